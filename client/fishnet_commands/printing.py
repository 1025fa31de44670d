"""Jobs, results, sweeps and comparisons as text for a terminal."""

import textwrap
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from rich.filesize import decimal

from fishnet_client.comparison import letter
from fishnet_client.fields import flatten, written
from fishnet_client.progress import duration
from fishnet_client.quantities import Quantity, quantity
from fishnet_client.result import brief
from fishnet_client.sweeps.grid import label
from fishnet_client.sweeps.table import Row, main_numbers
from fishnet_commands.session import printable


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Plain columns that never wrap or shorten an id, so that grep and cut work on them."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def local_time(text: str) -> str:
    return f"{datetime.fromisoformat(text).astimezone():%Y-%m-%d %H:%M}"


def print_jobs(jobs: Sequence[Mapping[str, Any]]) -> None:
    rows = [["ID", "KIND", "STATUS", "SENT", "NAME", "TAGS", "SWEEP", "RUN"]]
    for job in jobs:
        status = f"running {job['progress']:.0%}" if job["status"] == "running" else job["status"]
        labels = [job["name"] or "", ", ".join(job["tags"]), (job.get("sweep") or {}).get("id", "")]
        sent = local_time(job["created_at"])
        rows.append([job["id"], job["kind"], status, sent, *labels, job.get("description", "")])
    print_table(rows if any(row[6] for row in rows[1:]) else [row[:6] + row[7:] for row in rows])


def print_run(about: Mapping[str, Any]) -> None:
    _print_job(about["job"])
    if about["spec"]:
        _print_spec(about["spec"])
    if "summary" in about:
        _print_result(about)
    print_warnings(about.get("warnings", about["job"].get("notes", ())))


def _print_job(job: Mapping[str, Any]) -> None:
    facts = {
        "job": job.get("id"),
        "status": job.get("status"),
        "error": (job.get("error") or {}).get("message"),
        "waiting": job.get("waiting"),
        "name": job.get("name"),
        "tags": ", ".join(job.get("tags", ())),
        "sweep": (job.get("sweep") or {}).get("id"),
        "sent": job.get("created_at") and local_time(job["created_at"]),
        "finished": job.get("finished_at") and local_time(job["finished_at"]),
    }
    print_table([[name, text] for name, text in facts.items() if text])


def _print_spec(spec: Mapping[str, Any]) -> None:
    print("\nspec")
    fields = [(path, value) for path, value in flatten(spec).items() if value is not None]
    print_table([["", path, written(value)] for path, value in fields])


def _explained(outline: Mapping[str, Any]) -> dict[str, list[list[str]]]:
    """Rows of name, value or shape, unit and meaning, for a result's summary and its arrays."""
    dimensions = outline["provenance"].get("dimensions", {})
    shapes = {}
    for name, shape in outline["shapes"].items():
        axes = zip(shape, dimensions.get(name, "?" * len(shape)), strict=True)
        shapes[name] = " × ".join(f"{size} {axis}" for size, axis in axes)
    sections: dict[str, list[list[str]]] = {}
    for title, entries in (("summary", brief(outline["summary"])), ("arrays", shapes)):
        about = {name: quantity(name) or Quantity("") for name in entries}
        sections[title] = [
            [n, text, about[n].unit, about[n].meaning] for n, text in entries.items()
        ]
    return sections


def _print_result(outline: Mapping[str, Any]) -> None:
    for title, rows in _explained(outline).items():
        print(f"\n{title}")
        for name, text, unit, meaning in rows:
            print(printable(f"  {name}: {text}" + f"  [{unit}]" * bool(unit)))
            print(textwrap.fill(meaning, 100, initial_indent=" " * 6, subsequent_indent=" " * 6))


def print_warnings(warnings: Sequence[str], heading: str = "warning") -> None:
    for warning in warnings:
        print(printable(f"{heading}: {warning}"))


def print_sweep(rows: Sequence[Row]) -> None:
    names = [
        shown
        for name in main_numbers(rows)
        for shown in (name, f"extrapolated_{name}", f"predicted_{name}")
        if any(row.numbers.get(shown) is not None for row in rows)
    ]
    lines = [[*rows[0].point, *names, "status"]]
    for row in rows:
        numbers = brief({name: v for name, v in row.numbers.items() if v is not None})
        status = row.status + ", with a warning" * bool(row.warnings)
        lines.append(
            [*map(written, row.point.values()), *(numbers.get(n, "—") for n in names), status]
        )
    print_table(lines)
    places: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        point = ", ".join(map(written, row.point.values()))
        messages = [("error", row.error)] if row.error else [("warning", w) for w in row.warnings]
        for message in messages + [("note", note) for note in row.notes.values()]:
            places.setdefault(message, []).append(point)
    for (heading, text), points in places.items():
        where = "every point" if len(points) == len(rows) else "; ".join(points)
        print_warnings([text], f"{heading} at {where}")


def print_comparison(sources: Sequence[str], comparison: Mapping[str, Any]) -> None:
    letters = [letter(place) for place in range(len(sources))]
    print_table(list(zip(letters, sources, strict=True)))
    print()
    fields = [[path, *values] for path, values in comparison["fields"].items()]
    if not fields:
        print("The specs are the same.\n")
    rows = [["FIELD", *letters], *fields, [""] * (len(letters) + 1)] * bool(fields)
    rows.append(["SUMMARY", *letters])
    for name, cells in comparison["summary"].items():
        rows.append([name, *map(_compared, cells)])
    print_table(rows)
    if any(cell["sigmas"] is not None for row in comparison["summary"].values() for cell in row):
        print("\nIn brackets is the distance from A, in standard errors σ of the difference.")
    print_warnings(comparison["notes"], "note")


def _compared(cell: Mapping[str, Any]) -> str:
    if cell["value"] is None:
        return "—"
    text = brief({"x": cell["value"], "x_error": cell["error"]})["x"]
    return text if cell["sigmas"] is None else f"{text} ({cell['sigmas']:+.1f}σ)"


def print_cost(cost: Mapping[str, Any]) -> None:
    for one in cost.get("points", ()):
        print(printable(f"{label(one['point'])}: {duration(one['core_seconds'])}"))
    print_table(
        [["points", str(len(cost.get("points", ())))]] * ("points" in cost)
        + [
            ["gates", f"{cost['gates']:.3g}"],
            ["time on one core", duration(cost["core_seconds"])],
            ["memory of a worker", decimal(cost["memory_bytes"])],
            ["size of the result", decimal(cost["result_bytes"])],
        ]
    )
