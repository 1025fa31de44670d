"""Averages over two reservoirs, and over the Lax spectra of a thermal state."""

from collections.abc import Iterator

import numpy as np
from scipy.special import digamma, polygamma

from fishnet_client import Result
from validation.comparison import Comparison, near, within
from validation.runs import Run

WALL_TOLERANCE = 0.08
PUBLISHED_WALL = {-0.51522: -0.903213, -0.279641: -0.641628, 0.799384: -0.219289}
"""The mean stretch at three l/t, from the plot data of Mendl and Spohn, SciPost Phys. Core 5, 002
(2022)."""


def stretch_on_ray(result: Result, ray: float, half_width: float) -> tuple[float, float]:
    """The last row's mean near l/t = `ray`, and its error for independent bonds."""
    sites = result["sites"]
    inside = np.abs((sites + 1 - len(sites) / 2) / result["time"][-1] - ray) < half_width
    values, errors = (result[f"profile_stretch{part}"][-1, inside] for part in ("", "_error"))
    return float(values.mean()), float(np.linalg.norm(errors) / len(errors))


def toda_wall(run: Run) -> Iterator[Comparison]:
    """Toda between the pressures 0.5 and 2: the mean stretch outside the fan and within it."""
    result = run("two_reservoirs")
    for ray, pressure in ((-1.8, 0.5), (2.2, 2.0)):
        measured = stretch_on_ray(result, ray, 0.2)
        yield near(f"at l/t = {ray:g}, in a reservoir", *measured, float(digamma(pressure)))
    for ray, published in PUBLISHED_WALL.items():
        measured = stretch_on_ray(result, ray, 0.05)
        yield within(f"at l/t = {ray:.2f}", *measured, published, WALL_TOLERANCE)


def lax_density_of_states(run: Run) -> Iterator[Comparison]:
    """Toda: the moments of the Lax density of states, and the variances of the charges."""
    for beta, pressure in ((1.0, 1.0), (2.0, 0.2)):
        result = run("lax_spectrum", state={"beta": beta, "pressure": pressure})
        s, where = beta * pressure, f"at β = {beta:g}, P = {pressure:g}"
        eigenvalues, sites = result["eigenvalue"], result.spec["state"]["sites"]
        for power, exact in ((2, (1 + 2 * s) / beta), (4, (3 + 10 * s + 6 * s**2) / beta**2)):
            moment = np.trapezoid(eigenvalues**power * result["density_of_states"], eigenvalues)
            error = result["charges_error"][power] / sites
            yield within(f"⟨λ^{power}⟩ {where}", float(moment), error, exact, exact / 100)
        variances = float(polygamma(1, s)), 1 / beta, (2 + 4 * s) / beta**2
        for k, (name, exact) in enumerate(zip(("Σr", "tr J", "tr J²"), variances, strict=True)):
            variance, error = (result[f"charge_covariance{end}"][k, k] for end in ("", "_error"))
            yield near(f"the variance of {name} a site {where}", variance, error, exact)
