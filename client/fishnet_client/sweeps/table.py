"""A sweep's table: a row for each point, with its swept values and the numbers of its summary."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from fishnet_client.errors import FishnetError
from fishnet_client.fields import flatten
from fishnet_client.job import Job
from fishnet_client.result import Result, is_note
from fishnet_client.side_by_side import of_one_job
from fishnet_client.sweeps.grid import Point, cell

_MAIN = {
    "structure_factor": ("dynamical_exponent", "diffusion_constant"),
    "transport": ("diffusion_constant", "drude_weight"),
    "hydrodynamics": ("diffusion_constant", "drude_weight", "self_weight"),
    "counting_statistics": ("kappa_2", "kappa_1", "self_weight"),
    "evolve": ("charge_drift",),
    "charges": ("energy",),
    "fixed_point": ("log_eigenvalue_ratio",),
    "dressing": ("dressed_exponent", "typical_time"),
}
"""The numbers that a sweep of each kind is drawn for."""


@dataclass
class Row:
    point: Point
    status: str
    job: str = ""
    kind: str = ""
    error: str = ""
    cached: bool = False
    description: str = ""
    numbers: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    """The summary's remarks on its numbers."""

    @classmethod
    def of(cls, point: Point, job: Mapping[str, Any]) -> Self:
        error = (job["error"] or {}).get("message", "")
        facts = job["status"], job["id"], job["kind"], error, job["cached"], job["description"]
        return cls(point, *facts)

    def take(self, summary: Mapping[str, Any], last_row: Callable[[str], Sequence[float]]) -> None:
        """The summary's numbers, and the final cumulants where there are any."""
        flat = flatten(summary).items()
        self.numbers = {name: v for name, v in flat if v is None or isinstance(v, int | float)}
        self.notes = {name: text for name, text in flat if is_note(name) and text}
        if self.numbers.get("diffusion_constant") is None:  # The table has no D to remark on.
            self.notes.pop("diffusion_note", None)
        for suffix in ("", "_error") if "cumulant_names" in summary else ():
            last = zip(summary["cumulant_names"], last_row(f"cumulants{suffix}"), strict=True)
            self.numbers |= {name + suffix: v if math.isfinite(v) else None for name, v in last}


def outcome(point: Point, job: Job | FishnetError) -> tuple[Row, Result | None]:
    """The row of a point that has finished or was refused, and its result if it has one."""
    if isinstance(job, FishnetError):
        return Row(point, "refused", error=str(job)), None
    row = Row.of(point, job.info)
    if job.status != "succeeded":
        return row, None
    try:
        result = job.result()
    except FishnetError as error:
        row.status, row.error = "lost", str(of_one_job(error))
        return row, None
    row.take(result.summary, lambda name: result[name][-1].tolist())
    row.warnings = result.warnings
    return row, result


def number_columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    """A number that shares its name with a swept field, as `samples` may, gets summary_ before."""
    names = dict.fromkeys(name for row in rows for name in row.numbers)
    return {
        f"summary_{name}" if name in rows[0].point else name: [r.numbers.get(name) for r in rows]
        for name in names
    }


def columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    swept = {path: [cell(row.point.get(path)) for row in rows] for path in rows[0].point}
    return swept | number_columns(rows) | text_columns(rows)


def text_columns(rows: Sequence[Row]) -> dict[str, list[str]]:
    notes = dict.fromkeys(name for row in rows for name in row.notes)
    return {
        **{name: [row.notes.get(name, "") for row in rows] for name in notes},
        "status": [row.status for row in rows],
        "warnings": [" ".join(row.warnings) for row in rows],
        "error": [row.error for row in rows],
        "job": [row.job for row in rows],
    }


def main_numbers(rows: Sequence[Row]) -> list[str]:
    """Those of the kind's main numbers that some point has or predicts; the commonest first."""

    def known(name: str) -> int:
        return sum(row.numbers.get(name) is not None for row in rows)

    names = dict.fromkeys(name for row in rows for name in _MAIN.get(row.kind, ()))
    found = [name for name in names if known(name) or known(f"predicted_{name}")]
    # A number that theory puts at zero throughout says nothing of the swept field.
    found = [n for n in found if {r.numbers.get(f"predicted_{n}") for r in rows} != {0}] or found
    others = [name for row in rows for name in row.numbers if known(name) and name != "samples"]
    return sorted(found, key=known, reverse=True) or others[:1]
