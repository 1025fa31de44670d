"""Simulations against the predictions that they carry, for each model and each sort of steps."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from fishnet_client import Result
from fishnet_engine.arrays import Floats
from validation.comparison import Comparison, above, below, near, within
from validation.runs import Run

FINITE_TIME = 0.02
"""What a ballistic run of some hundred steps may still lack of its limit."""
DIFFUSIVE_STEPS = ((1.0, 0.1), (1.0, 0.25), (1.0, 0.4), (2.0, 0.1), (3.0, 0.1))
"""Pairs of ϱ and τ."""


def spins(rho: float) -> dict[str, Any]:
    return {"regime": "easy_axis" if rho else "isotropic", "anisotropy": rho}


def random_steps(law: str, scale: float, steps: int, **fields: Any) -> dict[str, Any]:
    return {"type": "random", "law": law, "scale": scale, "steps": steps, **fields}


def _at_its_limit(what: str, result: Result, slack: float = FINITE_TIME) -> Comparison:
    summary = result.summary
    ratio, error = 1 + summary["distance_from_limit"], summary["distance_from_limit_error"]
    return near(f"{what}, over its prediction", ratio, error, 1, slack=slack)


def _same_shape(what: str, result: Result, limit: float) -> Comparison:
    """Noise adds to this distance, so its limit grows with the error."""
    distance, error = (result.summary[f"shape_distance{end}"] for end in ("", "_error"))
    return near(what, distance, error, 0, slack=limit)


def in_bins(row: Floats, size: int) -> Floats:
    return np.asarray(row.reshape(*row.shape[:-1], -1, size).mean(axis=-1))


def toda_correlators(run: Run, noise: float = 0.0) -> Iterator[Comparison]:
    """Toda, β = 2, P = 0.75: the largest distance of each correlator from its prediction."""
    result = run("toda_correlators", predictions=True)
    measured, predicted = (
        in_bins(result[name][-1], 32)
        for name in ("correlation_matrix", "predicted_correlation_matrix")
    )
    for (a, one), (b, other) in combinations_with_replacement(
        enumerate(result.summary["observables"]), 2
    ):
        distance = np.abs(measured[a, b] - predicted[a, b]).max() / np.abs(predicted[a, b]).max()
        yield below(f"{one} with {other}, over the peak", distance, 0.05 + noise)


def flow_dressing(run: Run, result: Result) -> Floats:
    """The paper's dressing: the flow's correlator, averaged over a normal time of this spread."""
    steps = 10**8
    dt = result["time_spread"][-1] / math.sqrt(steps)
    small = {"type": "two_point", "dt": dt, "steps": steps}
    changes = {"kind": "hydrodynamics", "time_steps": small, "record": {"steps": [steps]}}
    return np.asarray(run("toda_uniform_steps", **changes)["predicted_correlation"][-1])


def toda_random_steps(run: Run) -> Iterator[Comparison]:
    """Toda, β = 10, P = 1, uniform dt within ±0.6: the energy correlator."""
    result = run("toda_uniform_steps", predictions=True)
    yield _at_its_limit("mean distance", result)
    yield _same_shape("shape distance", result, FINITE_TIME)
    dressed, predicted = flow_dressing(run, result), result["predicted_correlation"][-1]
    scale = predicted @ np.abs(result["sites"]) / (dressed @ np.abs(result["sites"]))
    excess, error = (result.summary[f"distance_from_limit{end}"] for end in ("", "_error"))
    yield above("mean distance, over the dressed flow's", scale * (1 + excess), 1, scale * error)


def drude_run(run: Run, rho: float, mu: float, steps: dict[str, Any], **fields: Any) -> Result:
    shape = {"state": {"mu": mu, "sites": 512}, "time_steps": steps | {"steps": 48}}
    return run("drude_weight", model=spins(rho), predictions=True, **shape, **fields)


def spin_drude_weights(run: Run, samples: int = 16384) -> Iterator[Comparison]:
    """Spins in a field: the Drude weight from the total current."""
    for what, rho, mu, steps, fields in (
        ("ϱ = 0.5, μ = 2, τ = 0.6", 0.5, 2.0, {"tau": 0.6}, {}),
        ("ϱ = 0, μ = 3, τ = 0.4", 0.0, 3.0, {"tau": 0.4}, {}),
        ("ϱ = 1, μ = 2, τ = 1.2", 1.0, 2.0, {"tau": 1.2}, {}),
        ("brickwork, ϱ = 1, μ = 2, τ = 0.7", 1.0, 2.0, {"tau": 0.7}, {"propagator": "brickwork"}),
        ("ϱ = 1, μ = 2, τ = 0.3 ± 0.2", 1.0, 2.0, random_steps("uniform", 0.2, 48, mean=0.3), {}),
    ):
        yield _at_its_limit(what, drude_run(run, rho, mu, steps, samples=samples, **fields))


def spin_transfers(run: Run, samples: int = 512) -> Iterator[Comparison]:
    """Spins at μ = 2: the variance of the charge carried over a bond."""
    for what, rho, steps, propagator in (
        ("ϱ = 0.5, τ = 0.25", 0.5, {"tau": 0.25, "steps": 256}, "combined"),
        ("ϱ = 1, left sweeps, τ = 0.5", 1.0, {"tau": 0.5, "steps": 128}, "left"),
        ("ϱ = 1, normal τ = ±0.4", 1.0, random_steps("normal", 0.4, 1024), "combined"),
    ):
        result = run(
            "counting_statistics",
            model=spins(rho),
            state={"mu": 2.0, "sites": 2048},
            time_steps=steps,
            record={"steps": [steps["steps"]]},
            propagator=propagator,
            samples=samples,
            origins=1,
            predictions=True,
        )
        yield _at_its_limit(what, result)


def diffusive_run(run: Run, rho: float, steps: dict[str, Any]) -> Result:
    """A larger ϱ takes more steps to spread, and needs fewer sites."""
    last = round(400 * rho)
    return run(
        "demo",
        model=spins(rho),
        state={"sites": 2048 if rho < 2 else 1024},
        time_steps=steps | {"steps": last},
        record={"steps": [last // 2**halvings for halvings in range(5)]},
        samples=256,
        predictions=True,
    )


def spin_diffusion_constants(run: Run, chosen: slice = slice(None)) -> Iterator[Comparison]:
    """Easy axis, μ = 0: the extrapolated D."""
    cases = [(f"ϱ = {rho:g}, τ = {tau:g}", rho, {"tau": tau}) for rho, tau in DIFFUSIVE_STEPS]
    cases.append(("ϱ = 2, τ = 0.15 ± 0.1", 2.0, random_steps("uniform", 0.1, 0, mean=0.15)))
    for what, rho, steps in cases[chosen]:
        summary = diffusive_run(run, rho, steps).summary
        limit, error = (
            summary[f"extrapolated_diffusion_constant{end}"] or math.nan for end in ("", "_error")
        )
        # Most of the error is the doubt about the form, which is a range and not a noise.
        yield within(what, limit, error, summary["predicted_diffusion_constant"], 2 * error)


def box_ball_peaks(run: Run) -> Iterator[Comparison]:
    """Box-ball system: the correlation under equal and under random capacities."""
    for what, density, steps in (
        ("p = 0.2, τ = 4", 0.2, {}),
        ("p = 0.55, τ = −3", 0.55, {"tau": -3}),
        ("p = 0.7, τ = 1 ± 2", 0.7, random_steps("normal", 2.0, 800, mean=1.0)),
    ):
        changes = {"state": {"density": density}, "time_steps": steps}
        result = run("box_ball_peaks", predictions=True, **changes)
        yield _at_its_limit(f"{what}: mean distance", result)
        yield _same_shape(f"{what}: shape distance", result, 0.04)
