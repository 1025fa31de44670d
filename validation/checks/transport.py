"""Spin transport at infinite temperature, under equal steps and under unbiased ones."""

import math
from collections.abc import Iterator

import numpy as np

from fishnet_client import Result
from validation.comparison import Comparison, above, below, near, ratio, within
from validation.runs import Run

# Measured with an independent prototype of the same circuits, by Hamiltonian time.
DIFFUSION = {40: 1.22, 80: 1.30, 160: 1.37, 320: 1.42}
KPZ_WIDTH = {100: 46.0, 200: 73.9, 400: 118.2}

PROTOTYPE_NOISE = 0.01
"""Its figures have no error bars. They are trusted to this fraction, or to their last digit."""


def exponent(result: Result) -> tuple[float, float]:
    return result.summary["dynamical_exponent"], result.summary["dynamical_exponent_error"]


def _against_prototype(result: Result, array: str, table: dict[int, float]) -> Iterator[Comparison]:
    times = np.abs(result["time"][np.isin(result["steps"], result["fit_steps"])]).round()
    for time, value, error in zip(times, result[array], result[f"{array}_error"], strict=True):
        expected = table[time]
        what = f"{array} at time {time:g}"
        yield near(what, value, error, expected, slack=PROTOTYPE_NOISE * expected)


def easy_axis_diffusion(run: Run) -> Iterator[Comparison]:
    """Easy axis, τ = 0.01: the diffusion constant and the local exponent."""
    result = run("easy_axis_gaussian")
    yield from _against_prototype(result, "diffusion", DIFFUSION)
    early, late = np.abs(result["time"][-2:]).round()
    expected = 2 / (1 + math.log(DIFFUSION[late] / DIFFUSION[early], late / early))
    local, error = result["local_exponent"][-1], result["local_exponent_error"][-1]
    what = f"local z from time {early:g} to {late:g}"
    yield near(what, local, error, expected, slack=PROTOTYPE_NOISE * expected)


def isotropic_superdiffusion(run: Run) -> Iterator[Comparison]:
    """Isotropic chain, τ = 0.25: the width of the KPZ function and its exponent."""
    result = run("isotropic_kpz")
    yield from _against_prototype(result, "width", KPZ_WIDTH)
    yield near("z", *exponent(result), 1.48, slack=PROTOTYPE_NOISE * 1.48)


def easy_axis_exponents(
    run: Run, rising: tuple[str, ...] = ("equal", "unbiased")
) -> Iterator[Comparison]:
    """Easy axis, τ = 0.25: exponents of Gaussian fits."""
    equal, unbiased = run("exponent_constant"), run("exponent_unbiased", fit={"curve": "gaussian"})
    for name, result, expected in (("equal", equal, 1.8), ("unbiased", unbiased, 3.5)):
        first, last = result.summary["fit_window"]
        yield near(
            f"z over {first} to {last} {name} steps", *exponent(result), expected, slack=0.05
        )
        z, error = exponent(result)
        rise = z - result["local_exponent"][0]
        noise = math.hypot(error, result["local_exponent_error"][0])
        if name in rising:
            yield above("its rise from the first local z", rise, 0, noise)


def doubled_exponent(run: Run) -> Iterator[Comparison]:
    """The exponent under unbiased steps, against twice that of equal steps at the same times."""
    unbiased, rows = run("exponent_unbiased"), run("exponent_constant")
    spreads = unbiased["time_spread"][np.isin(unbiased["steps"], unbiased.summary["fit_window"])]
    window = np.interp(spreads, np.abs(rows["time"]), rows["steps"]).round().astype(int).tolist()
    z, error = exponent(run("exponent_constant", fit={"window": window}))
    what = f"z of unbiased steps over 2z, times {spreads[0]:g} to {spreads[1]:g}"
    yield within(what, *ratio(*exponent(unbiased), 2 * z, 2 * error), 1, 0.05)


def m_wright_profile(run: Run) -> Iterator[Comparison]:
    """Easy axis, τ = ±0.01: the last row against the M-Wright function."""
    result = run("easy_axis_m_wright")
    # The first bin is left out: the lattice rounds the cusp.
    misfit = np.abs(result["collapse"][-1] - result["collapse_curve"])[1:]
    peak = 1 / (2 * math.gamma(3 / 4))
    yield below("largest distance from M-Wright, over its peak", misfit.max() / peak, 0.05)
