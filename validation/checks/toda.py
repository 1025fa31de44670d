"""The thermal Toda chain: ballistic transport, and phonons."""

import math
from collections.abc import Iterator

import numpy as np

from fishnet_client import Result
from fishnet_engine.arrays import Floats
from validation.comparison import Comparison, below, near
from validation.hydrodynamics import momentum_weight
from validation.runs import Run

BIN = 32
SEEDS = 32


def binned(result: Result, row: int = -1) -> tuple[Floats, Floats]:
    """Rays l/t that are `BIN` sites apart in the last row, and a row's sums between them."""
    size = round(BIN * result["time"][row] / result["time"][-1])
    edges = np.append(result["sites"][::size], result["sites"][-1] + 1) - 0.5
    return edges / result["time"][row], result["correlation"][row].reshape(-1, size).sum(axis=1)


def toda_hydrodynamics(run: Run) -> Iterator[Comparison]:
    """Toda, β = P = 1: the momentum correlator against generalised hydrodynamics."""
    result, distances = run("toda_ballistic"), []
    for row in (0, -1):
        rays, sums = binned(result, row)
        theory = momentum_weight(rays)
        distances.append(np.abs(sums - theory).max() / theory.max())
    yield below(f"largest distance in bins of {BIN} sites, over the peak", distances[1], 0.05)
    # What is left is diffusive broadening, which fades on the ballistic scale.
    what = f"that distance over the one at time {result['time'][0]:g}"
    yield below(what, distances[1] / distances[0], 0.5)


def _moments(result: Result) -> Floats:
    """∫ S dω and ∫ ω² S dω of each mode, without the −W″(0) that the window adds to ⟨ω²⟩."""
    omega, spectrum = result["frequency"], result["spectral_function"]
    window = (math.pi / result.summary["fourier_duration"]) ** 2 / 2
    return np.array([omega**0, omega**2 - window]) @ spectrum * (omega[1] - omega[0])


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
        exact = 2 * math.sqrt(state["pressure"]) * math.sin(q / 2)
        slack = exact * results[0].spec["time_steps"]["dt"] ** 2
        yield near(f"√⟨ω²⟩ {where}", *_mean(np.sqrt(square / weight)), exact, slack=slack)


def _mean(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))
