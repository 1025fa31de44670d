"""Exact currents, the transport coefficients that they give, and what noise does to them."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fishnet_client import Result
from fishnet_engine import BoxBall, Circuit, Exchange, LandauLifshitz, MatrixChain, Toda
from validation.comparison import Comparison, above, below, near, within
from validation.runs import Run

ISOTROPIC = {"regime": "isotropic", "anisotropy": 0.0}
DRUDE_WEIGHTS = {
    "ϱ = 1": ({}, 0.10702),
    "isotropic": ({"model": ISOTROPIC}, 0.2010),
    "ϱ = 1, brickwork with τ = 0.5": (
        {"propagator": "brickwork", "time_steps": {"tau": 0.5}},
        0.07856,
    ),
}
"""From an independent evaluation of generalised hydrodynamics."""
COLD_DIFFUSION = 0.0070, 0.0005
"""Measured with an independent prototype, and its uncertainty."""
ROUNDING = 1e-11

CIRCUITS = [
    (LandauLifshitz("isotropic", 0.0), 0.25),
    (LandauLifshitz("easy_axis", 1.0), 0.25),
    (LandauLifshitz("easy_plane", 1.0), 0.25),
    (MatrixChain(3), 0.25),
    (Toda(), -20.0),
    (BoxBall(), 3.0),
]


def entry(result: Result, name: str) -> tuple[float, float]:
    return result.summary[name], result.summary[f"{name}_error"]


def drude_weights(run: Run, precision: float = 0.02) -> Iterator[Comparison]:
    """Spins at μ = 1 and infinite temperature: the Drude weight of S³."""
    for name, (changes, expected) in DRUDE_WEIGHTS.items():
        weight, error = entry(run("drude_weight", **changes), "drude_weight")
        yield near(f"the Drude weight, {name}", weight, error, expected)
        yield below("its relative error", error / weight, precision)


def cold_diffusion(run: Run) -> Iterator[Comparison]:
    """Easy axis at β = 3: the diffusion constant from the total current."""
    result = run("diffusion")
    yield within("D after 100 steps", *entry(result, "diffusion_constant"), *COLD_DIFFUSION)
    yield near("the Drude weight", *entry(result, "drude_weight"), 0)


def continuity(run: Run) -> Iterator[Comparison]:
    """Every current of every chain, without noise and with it."""
    for model, tau in CIRCUITS:
        for noise in (None, Exchange(1.0)):
            circuit = Circuit(model, noise=noise)
            what = f"{model.title}{' with noise' * bool(noise)}: {', '.join(circuit.currents)}"
            yield below(what, _continuity_residual(circuit, tau), ROUNDING)


def _continuity_residual(circuit: Circuit, tau: float, sites: int = 16) -> float:
    """The kernels read a current on the last bond, so each second bond gets a turned ring.

    At the rate 1 every bond swaps, and a turn by two sites leaves the noise as it is.
    """
    ring = circuit.model.thermal(sites).draw(0, 0)
    stepper = circuit.stepper([np.roll(ring, -site, axis=0) for site in range(0, sites, 2)])
    stepper.step(tau, 3)
    residuals = []
    for density in circuit.currents:
        entering = stepper.transferred(density)[:, -1]
        gained = stepper.observable(density)[0] - circuit.model.observable(density, ring)
        residuals.append(gained.reshape(-1, 2).sum(axis=1) - (entering - np.roll(entering, -1)))
    return float(np.abs(residuals).max())


def noise_crossover(run: Run, rates: tuple[float, ...] = (0, 0.1, 0.6)) -> Iterator[Comparison]:
    """Isotropic chain with exchange noise: the exponent leaves 3/2 for 2."""
    results = [run("noise", noise={"rate": rate}, fit={"curve": "gaussian"}) for rate in rates]
    exponents = [entry(result, "dynamical_exponent") for result in results]
    # Both limits are asymptotic, and are still some hundredths away after 256 steps.
    yield near("z without noise", *exponents[0], 1.5, slack=0.05)
    for rate, (before, after) in zip(rates[1:], pairwise(exponents), strict=True):
        error = math.hypot(before[1], after[1])
        yield above(f"its rise up to the rate {rate:g}", after[0] - before[0], 0, error)
    yield near(f"z at the rate {rates[-1]:g}", *exponents[-1], 2, slack=0.05)
