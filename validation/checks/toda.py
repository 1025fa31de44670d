"""The thermal Toda chain: ballistic transport, and phonons."""

import math
from collections.abc import Iterator

import numpy as np

from fishnet_client import Result
from fishnet_engine.arrays import Floats
from validation.comparison import Comparison, below, near, within
from validation.hydrodynamics import momentum_weight
from validation.runs import Run

BIN = 32
SEEDS = 32
PUBLISHED_WEIGHTS = {
    ("stretch", "stretch"): 0.8225,
    ("momentum", "momentum"): 0.5000,
    ("energy", "energy"): 0.7500,
    ("stretch", "momentum"): 0.6059,
    ("stretch", "energy"): 0.5000,
    ("momentum", "energy"): 0.5171,
}
"""The integrals over l < 0 of the plot data of Mendl and Spohn, SciPost Phys. Core 5, 002 (2022),
in our signs."""


def binned(result: Result, name: str = "correlation") -> tuple[Floats, Floats]:
    """The edges l/t of bins of sites, and the sum of the last row over each bin."""
    edges = np.append(result["sites"][::BIN], result["sites"][-1] + 1) - 0.5
    last = result[name][-1]
    return edges / result["time"][-1], last.reshape(*last.shape[:-1], -1, BIN).sum(axis=-1)


def toda_hydrodynamics(run: Run, noise: float = 0.0) -> Iterator[Comparison]:
    """Toda, β = P = 1: the largest distance of the momentum correlator from hydrodynamics."""
    result = run("toda_ballistic")
    rays, sums = binned(result)
    step = result.spec["time_steps"]["dt"]
    for name, dt, limit in (("the flow", 0, 0.05), (f"steps dt = {step:g}", step, 0.02)):
        theory = momentum_weight(rays, dt)
        distance = np.abs(sums - theory).max() / theory.max()
        yield below(f"from that of {name}, over the peak", distance, limit + noise)


def toda_matrix(run: Run, noise: float = 0.0) -> Iterator[Comparison]:
    """Toda, β = P = 1: all six correlators, by way of the hydrodynamics that the table has too."""
    result = run("toda_matrix", predictions=True)
    names, sites = result.summary["observables"], result["sites"]
    measured, predicted = (
        binned(result, f"{prefix}correlation_matrix")[1] for prefix in ("", "predicted_")
    )
    left = result["predicted_correlation_matrix"][-1] @ ((1 - np.sign(sites)) / 2)
    for (one, other), weight in PUBLISHED_WEIGHTS.items():
        a, b = names.index(one), names.index(other)
        both, peak = ([a, b], [b, a]), np.abs(predicted[a, b]).max()
        distance = np.abs(measured[both] - predicted[both]).max() / peak
        yield below(f"{one} with {other}: distance over the peak", distance, 0.05 + noise)
        yield within("its predicted weight at l < 0", left[both].mean(), 0, weight, 0.005)


def _moments(result: Result) -> Floats:
    """∫ S dω and ∫ ω² S dω of each mode, without the −W″(0) that the window adds to ⟨ω²⟩."""
    omega, spectrum = result["frequency"], result["spectral_function"]
    window = (math.pi / result.summary["fourier_duration"]) ** 2 / 2
    return np.asarray([omega**0, omega**2 - window] @ spectrum * (omega[1] - omega[0]))


def toda_phonons(run: Run) -> Iterator[Comparison]:
    """Toda, β = 20: the two lowest moments of S(q, ω), which are known exactly."""
    small = {"state": {"sites": 32}, "fourier": {"modes": [2, 8, 16]}, "samples": 128}
    results = [run("toda_phonons", seed=seed, **small) for seed in range(SEEDS)]
    weights, squares = np.array([_moments(result) for result in results]).transpose(1, 2, 0)
    state = results[0].spec["state"]
    for q, weight, square in zip(results[0]["wavenumber"], weights, squares, strict=True):
        where = f"at q = {q / math.pi:g}π"
        yield near(f"β ∫ S dω {where}", *_mean(state["beta"] * weight), 1)
        # ṗ_l = a_l − a_{l−1} and Var a = P/β give ⟨ω²⟩ = 4P sin²(q/2). Steps are good to dt².
        exact = 4 * state["pressure"] * math.sin(q / 2) ** 2
        slack = exact * results[0].spec["time_steps"]["dt"] ** 2
        yield near(f"⟨ω²⟩ {where}", *_mean(square / weight), exact, slack=slack)


def _mean(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))
