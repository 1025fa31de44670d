"""Error per second on the paper's easy-axis structure factor, at time 80."""

import numpy as np

from benchmarks.harness import afresh, header, job_seconds, row, seconds, server, thermal_spec

STEPS, SEEDS, PEAK = 2000, 12, 40
SPEC = thermal_spec(
    sites=8192,
    samples=8,
    time_steps={"type": "constant", "tau": 0.01, "steps": STEPS},
    record={"steps": [STEPS]},
)
WAYS = {
    "one origin, no symmetries": {"symmetries": False},
    "one origin": {},
    "8 origins": {"origins": 8},
    "64 origins": {"origins": 64},
}


def main() -> None:
    header("estimator", "time for a given error, relative", "scatter between seeds / error bars")
    costs = []
    with server() as client:
        job_seconds(client, SPEC)
        for name, fields in WAYS.items():
            results = []

            def run(spec: dict[str, object], results: list[object] = results) -> None:
                results.append(client.run(afresh(spec), progress=False).arrays)

            time = min(seconds(run, SPEC | fields) for _ in range(SEEDS))
            peak = np.abs(results[0]["sites"]) <= PEAK
            values, errors = (
                np.array([result[array][0, peak] for result in results])
                for array in ("correlation", "correlation_error")
            )
            variance = np.mean(errors**2)
            costs.append(time * variance)
            row(name, costs[-1] / costs[0], np.sqrt(values.var(axis=0, ddof=1).mean() / variance))
