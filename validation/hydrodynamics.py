"""The Toda chain's momentum correlator at the Euler scale, from generalised hydrodynamics.

This is theory to compare with, and shares no code with the engine. At β = P = 1,

    t C(l, t) = ∫ dw ρ(w) w^dr(w)² δ(l/t − v(w)),    ρ = ν n 1^dr,    v = u^dr/(ν 1^dr),

with ν such that ∫ρ = 1. The occupation is n(w) = 1/(√(2π) |D₋₁(iw)|²), where D is the parabolic
cylinder function, and it dresses a function by f^dr(w) = f(w) + 2 ∫ dw′ log|w − w′| n(w′) f^dr(w′).
The bare velocity is u = w in the flow, and (2/dt) artanh(w dt/2) under steps dt.
"""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.linalg import toeplitz
from scipy.special import erfc, xlogy

from fishnet_engine.arrays import Floats

REACH, POINTS = 7.0, 1121


def momentum_weight(rays: Floats, dt: float = 0.0) -> Floats:
    """Σ C(l, t) between each ray l/t and the next, as t → ∞."""
    w, spacing = np.linspace(-REACH, REACH, POINTS, retstep=True)
    cylinder = math.sqrt(math.pi / 2) * np.exp(-(w**2) / 4) * erfc(1j * w / math.sqrt(2))
    n = 1 / (math.sqrt(2 * math.pi) * np.abs(cylinder) ** 2)
    bare = np.column_stack([w**0, w, 2 / dt * np.arctanh(w * dt / 2) if dt else w])

    # The logarithm is integrated exactly against the hat function of each point.
    x = spacing * np.arange(-1, POINTS + 1)
    kernel = toeplitz(np.diff(xlogy(x**2, np.abs(x)) - 1.5 * x**2, 2) / spacing)
    one, momentum, u = np.linalg.solve(np.eye(POINTS) - kernel * n, bare).T
    nu = 1 / (spacing * n @ one)
    weights, velocity = spacing * nu * n * one * momentum**2, u / (nu * one)
    slower = PchipInterpolator(velocity, weights.cumsum() - weights / 2)
    return np.asarray(np.diff(slower(np.clip(rays, velocity[0], velocity[-1]))))
