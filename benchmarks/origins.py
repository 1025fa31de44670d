"""The cost of a given error, for `origins = "auto"` and for a grid of fixed choices."""

import time

import numpy as np

from benchmarks.harness import Spec, afresh, header, row, thermal_spec
from tests.kinds import running

SAMPLES, SEEDS = 128, 16
COUNTS = 4, 16, 64, 256
PARTS = 64, 16, 4, 1
"""The spacings that are tried, as parts of the last row's steps."""
LONGEST = 17
"""No run takes more than so many times the last row's steps."""
JOBS = {
    "the demo": thermal_spec(
        "easy_axis", 2048, 200, SAMPLES, record={"steps": [0, 6, 12, 25, 50, 100, 200]}
    ),
    "Toda, L = 1024, 1000 steps": thermal_spec("toda", 1024, 1000, SAMPLES),
}


def last_row(spec: Spec) -> tuple[np.ndarray, float, float]:
    """The last row, its variance summed over the sites, and the CPU time that its samples took."""
    job = running.plan(afresh(spec) | {"predictions": False})
    start = time.process_time()
    total = running.total(job)
    seconds = time.process_time() - start
    arrays = job.finish(total).arrays
    return arrays["correlation"][-1], float((arrays["correlation_error"][-1] ** 2).sum()), seconds


def main() -> None:
    header("job", "one origin", "best fixed choice", "auto", "its cost", "scatter / error bars")
    for name, spec in JOBS.items():
        last_row(spec)  # It compiles.
        steps, costs = spec["time_steps"]["steps"], {}
        grid = [(n, steps // part) for n in COUNTS for part in PARTS if n / part < LONGEST]
        for count, spacing in [(1, 1), *grid]:
            _, variance, seconds = last_row(spec | {"origins": count, "origin_spacing": spacing})
            costs[count, spacing] = variance * seconds
        auto = spec | {"origins": "auto"}
        rows, variances, times = zip(*(last_row(auto) for _ in range(SEEDS)), strict=True)
        best, chosen = min(costs, key=costs.get), running.plan(auto).run.origins
        row(
            name,
            costs[1, 1] / costs[best],
            "{} origins, {} apart".format(*best),
            f"{chosen.count} origins, {chosen.spacing} apart",
            float(np.mean(variances) * np.median(times) / costs[best]),
            float(np.sqrt(np.var(rows, axis=0, ddof=1).sum() / np.mean(variances))),
        )
