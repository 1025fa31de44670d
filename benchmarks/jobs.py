"""The jobs of real studies through the whole service, on one core, against plain C."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.harness import (
    Spec,
    baseline,
    header,
    job_seconds,
    row,
    seconds,
    server,
    thermal_spec,
)
from fishnet_engine.circuits.chains import Chains
from tests.kinds.running import plan

ROUNDS = 5
BARE_GATES = 2**27


class Job(NamedTuple):
    title: str
    least_ratio: float
    spec: Spec


def _thermal(beta: float, *sizes: object, **fields: object) -> Spec:
    spec = thermal_spec(*sizes, **fields)
    spec["state"]["beta"] = beta
    return spec


def _origins(spacing: int) -> Spec:
    return {"origins": 16, "origin_spacing": spacing}


_DEMO_ROWS = {"steps": [0, 6, 12, 25, 50, 100, 200]}
_TODA_DENSITIES = ["stretch", "momentum", "energy"]
JOBS = {
    "demo": Job(
        "easy axis, L = 2048, 200 steps, 7 rows, 512 samples, 16 origins 12 steps apart",
        10,
        thermal_spec("easy_axis", 2048, 200, 512, record=_DEMO_ROWS, **_origins(12)),
    ),
    "phonons": Job(
        "Toda at β = 20, L = 512, 800 steps, `every` = 8, `fourier`, 512 samples, "
        "16 origins 50 apart",
        10,
        _thermal(20, "toda", 512, 800, 512, record={"every": 8}, fourier={}, **_origins(50)),
    ),
    "dense_rows": Job(
        "Toda, L = 1024, 1000 steps, `every` = 2, `fourier`, 256 samples",
        5,
        thermal_spec("toda", 1024, 1000, 256, record={"every": 2}, fourier={}),
    ),
    "prime_ring": Job(
        "the same at the prime L = 1021",
        5 / 3,
        thermal_spec("toda", 1021, 1000, 256, record={"every": 2}, fourier={}),
    ),
    "energy": Job(
        "the easy axis's energy, L = 2048, 256 steps, 256 samples, 16 origins 16 apart",
        9,
        thermal_spec("easy_axis", 2048, 256, 256, observable="energy", **_origins(16)),
    ),
    "counting": Job(
        "`counting_statistics`, easy axis, L = 2048, 256 steps, 1024 samples",
        10,
        thermal_spec("easy_axis", 2048, 256, 1024, kind="counting_statistics"),
    ),
    "short_runs": Job(
        "Toda, L = 2048, 100 steps, 4096 samples", 10, thermal_spec("toda", 2048, 100, 4096)
    ),
    "warm_isotropic": Job(
        "isotropic at β = 1, L = 2048, 1000 steps, 128 samples",
        15,
        _thermal(1, "isotropic", 2048, 1000, 128),
    ),
    "warm_easy_axis": Job(
        "easy axis at β = 1, L = 2048, 1000 steps, 64 samples",
        8,
        _thermal(1, "easy_axis", 2048, 1000, 64),
    ),
    "transport": Job(
        "`transport`, easy axis, L = 2048, 1000 steps, 256 samples",
        10,
        thermal_spec("easy_axis", 2048, 1000, 256, kind="transport"),
    ),
    "toda_matrix": Job(
        "Toda's three `observables`, L = 2048, 1000 steps, 256 samples",
        5,
        thermal_spec("toda", 2048, 1000, 256, observables=_TODA_DENSITIES),
    ),
}


def bare_nanoseconds(spec: Spec) -> Callable[[], float]:
    """Times a gate of the job's first pack, where nothing is measured."""
    job = plan(spec)
    run, layout = job.run, job.workload.layout(spec["samples"])
    values = np.array([run.ensemble.draw(0, sample) for sample in range(layout.chains)])
    chains, taus = Chains(run.circuit, values, layout), np.full((1, 1, 1), run.first_tau)
    gates = 2 * run.sites * layout.chains
    steps = BARE_GATES // gates
    return lambda: 1e9 * seconds(chains.advance, taus, steps) / (steps * gates)


def main(names: Sequence[str] = tuple(JOBS)) -> None:
    header("name", "job", "ns a gate", "C, ns a gate", "ratio", "at least", "time in the gates")
    with baseline() as plain_c, server() as client:
        for name in names:
            title, least_ratio, spec = JOBS[name]
            gates, bare = plan(spec).cost().gates, bare_nanoseconds(spec)
            model = "toda" if spec["model"]["name"] == "toda" else "easy_axis"
            rounds = [
                (1e9 * job_seconds(client, spec) / gates, plain_c(model), bare())
                for _ in range(ROUNDS)
            ]
            ours, theirs, in_gates = map(min, zip(*rounds, strict=True))
            row(
                f"`{name}`",
                title,
                ours,
                theirs,
                theirs / ours,
                least_ratio,
                f"{in_gates / ours:.0%}",
            )
