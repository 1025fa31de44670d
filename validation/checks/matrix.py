"""The matrix chain at infinite temperature: its superdiffusion, and its fixed points."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import stats

from fishnet_engine.arrays import Floats
from validation.comparison import Comparison, near
from validation.runs import Run

KPZ_WIDTH = {50: (30.06, 0.09), 100: (48.2, 0.1), 200: (77.0, 0.3), 400: (122.7, 0.6)}
"""By steps, with their errors, from an independent prototype of the same circuit."""


def matrix_superdiffusion(run: Run) -> Iterator[Comparison]:
    """Matrix chain, N = 3, τ = 0.25: the width of the KPZ function."""
    result = run("matrix_kpz")
    rows = zip(result["fit_steps"], result["width"], result["width_error"], strict=True)
    for steps, width, error in rows:
        expected, its_error = KPZ_WIDTH[steps]
        slack = 3 * (math.hypot(error, its_error) - error)
        yield near(f"width after {steps} steps", width, error, expected, slack=slack)


def log_moduli_per_site(dimension: int, tau: float) -> Floats:
    """A site stretches the volume of k vectors by √(1 + u/τ²), with u of the law Beta(k, N − k)."""

    def growth(u: float) -> float:
        return math.log1p(u / tau**2) / 2

    volumes = [stats.beta(k, dimension - k).expect(growth) for k in range(1, dimension)]
    exponents = np.diff([0, *volumes, growth(1)])
    return np.asarray(exponents - exponents[0])


def matrix_fixed_points(run: Run, seeds: int = 16) -> Iterator[Comparison]:
    """Matrix chain, N = 5, τ = 0.25: the moduli of all fixed points, a site."""
    results = [run("matrix_fixed_points", seed=seed) for seed in range(seeds)]
    spec = results[0].spec
    rates = np.array([result["log_moduli"] for result in results]) / spec["state"]["sites"]
    expected = log_moduli_per_site(spec["model"]["dimension"], spec["tau"])
    for k in range(1, len(expected)):
        what = f"log of modulus {k + 1} over modulus 1"
        yield near(what, rates[:, k].mean(), stats.sem(rates[:, k]), expected[k])
