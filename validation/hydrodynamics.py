"""The Toda chain's momentum correlator at the Euler scale, from generalised hydrodynamics.

This is theory to compare with, and shares no code with the engine. At β = 1 and pressure P,

    t C(l, t) = ∫ dw ρ(w) h(w)² δ(l/t − v(w)),    ρ = ν n g,    v = h/(ν g),    1/ν = ∫ n g.

The occupation is n(w) = 1/(√(2π) Γ(P) |D_{−P}(iw)|²), with D the parabolic cylinder function.
g and h are 1 and w dressed by it: f^dr(w) = f(w) + 2 ∫ dw′ log|w − w′| n(w′) f^dr(w′).
"""

import math
from functools import cache

import mpmath
import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.linalg import toeplitz
from scipy.special import xlogy

from fishnet_engine.arrays import Floats

REACH, POINTS = 7.0, 1121


def momentum_weight(rays: Floats, pressure: float = 1.0) -> Floats:
    """Σ C(l, t) between each ray l/t and the next, as t → ∞."""
    slower = _weight_below(pressure)
    return np.diff(slower(np.clip(rays, slower.x[0], slower.x[-1])))


@cache
def _weight_below(pressure: float) -> PchipInterpolator:
    w, spacing = np.linspace(-REACH, REACH, POINTS, retstep=True)
    cylinder = np.array([abs(complex(mpmath.pcfd(-pressure, 1j * at))) for at in w])
    n = 1 / (math.sqrt(2 * math.pi) * math.gamma(pressure) * cylinder**2)

    # The logarithm is integrated exactly against the hat function of each point.
    x = spacing * np.arange(-1, POINTS + 1)
    kernel = toeplitz(np.diff(xlogy(x**2, np.abs(x)) - 1.5 * x**2, 2) / spacing)
    g, h = np.linalg.solve(np.eye(POINTS) - kernel * n, np.column_stack([w**0, w])).T
    nu = 1 / (spacing * n @ g)
    weights, velocity = spacing * nu * n * g * h**2, h / (nu * g)
    return PchipInterpolator(velocity, weights.cumsum() - weights / 2)
