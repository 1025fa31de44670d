"""The time of a gate, the worker's memory and the estimate, far from the comfortable sizes."""

from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import (
    MODELS,
    Spec,
    count_gates,
    header,
    job_seconds,
    row,
    server,
    thermal_spec,
)


def stepping(steps: int = 1000, **time_steps: object) -> Spec:
    return thermal_spec(time_steps={"steps": steps, **time_steps})


def cases() -> dict[str, Spec]:
    """Easy axis, L = 1024, 1000 steps of τ = 0.25 and 256 samples, unless named otherwise."""
    found = {}
    for sites, samples in ((8, 10_000), (80, 2500), (1024, 256), (10_007, 25), (2**17, 4)):
        found[f"L = {sites:,}, {samples:,} samples"] = thermal_spec(
            "easy_axis", sites, 1000, samples
        )
    found["L = 2²², 1 sample"] = thermal_spec("easy_axis", 2**22, 1000, 1, record={"steps": [1000]})
    for sites, steps in ((8, 1_000_000), (80, 500_000), (1024, 100_000)):
        found[f"L = {sites:,}, 1 sample, {steps:,} steps"] = thermal_spec(
            "easy_axis", sites, steps, 1
        )
    for samples, steps in ((3, 50_000), (33, 8000), (1000, 250), (10_000, 250)):
        found[f"{samples:,} samples, {steps:,} steps"] = thermal_spec(steps=steps, samples=samples)
    for model, taus in (
        ("easy_axis", (0.01, 4)),
        ("easy_plane", (4,)),
        ("isotropic", (0.01, 1, 4)),
    ):
        for tau in taus:
            spec = stepping(type="constant", tau=tau) | {"model": MODELS[model]}
            found[f"{model.replace('_', ' ')}, τ = {tau}"] = spec
    shifts = np.random.default_rng(0).uniform(-0.3, 0.3, 1024).tolist()
    inhomogeneous = MODELS["easy_axis"] | {"inhomogeneities": shifts}
    every_step = {"record": {"every": 1}}
    return found | {
        "inhomogeneous": thermal_spec(steps=1000, model="easy_axis") | {"model": inhomogeneous},
        "one inhomogeneous chain, `evolve`, 200 rows of charges": thermal_spec(
            samples=1, kind="evolve", steps=20_000
        )
        | {"model": inhomogeneous},
        "normal steps for each sample": stepping(type="random", law="normal", scale=0.25),
        "every step recorded, `evolve`": thermal_spec(
            steps=1000, samples=32, kind="evolve", **every_step
        ),
        "every step recorded, `structure_factor`": thermal_spec(
            steps=1000, samples=32, **every_step
        ),
    }


def peak_megabytes() -> float:
    """The most that a worker's process has held. Needs Linux."""
    family = psutil.Process().children(recursive=True)
    workers = [process for process in family if "fishnet_workers" in process.cmdline()]
    reports = (Path(f"/proc/{worker.pid}/status").read_text() for worker in workers)
    return max(int(report.partition("VmHWM:")[2].split()[0]) for report in reports) / 1024


def main() -> None:
    header("work", "ns a gate", "worker's peak, MB", "time / estimate")
    for name, spec in cases().items():
        with server() as client:  # A new one has learnt nothing, and has held nothing.
            estimate = client.estimate(spec)["core_seconds"]
            time = min(job_seconds(client, spec) for _ in range(3))
            row(name, 1e9 * time / count_gates(spec), round(peak_megabytes()), time / estimate)
