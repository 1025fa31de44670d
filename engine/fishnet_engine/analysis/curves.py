"""Scaling functions."""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError

GAUSSIAN_REACH = 38.0
"""Beyond it the Gaussian underflows."""

KPZ_REACH = 6.0

# Chebyshev coefficients of log f in y² on [0, 36], from Painlevé II: validation/find_kpz.py.
_LOG_KPZ = (
    -31.2110106811912,
    -34.9353532867969,
    -4.0071489831342,
    0.2790461732241,
    -0.0406522923969,
    0.0073751954129,
    -0.0014406626861,
    0.0002754189101,
    -4.45805323e-05,
    2.9105774e-06,
    2.2393229e-06,
    -1.6385062e-06,
    7.976732e-07,
    -3.365858e-07,
    1.316612e-07,
    -4.90204e-08,
    1.75877e-08,
    -6.1176e-09,
    2.0683e-09,
    -6.798e-10,
    2.168e-10,
    -6.68e-11,
    1.97e-11,
    -5.5e-12,
    1.4e-12,
    -3e-13,
)


def gaussian(y: ArrayLike) -> Floats:
    """The standard normal density."""
    squares = np.minimum(np.abs(np.asarray(y, float)), 2 * GAUSSIAN_REACH) ** 2
    return np.asarray(np.exp(-squares / 2) / math.sqrt(2 * math.pi))


def kpz(y: ArrayLike) -> Floats:
    """The stationary KPZ function of Prähofer and Spohn, of area 1 and variance 0.510523.

    The relative error is below 1e-11 up to |y| = 6, where f = 4e-31. Beyond that it is given as 0.
    """
    distance = np.abs(np.asarray(y, float))
    inside = ~(distance > KPZ_REACH)
    f = np.zeros(distance.shape)
    f[inside] = np.exp(chebval(2 * (distance[inside] / KPZ_REACH) ** 2 - 1, _LOG_KPZ))
    return f


def m_wright(x: ArrayLike, nu: float = 0.25) -> Floats:
    """M_ν(|x|) = Σ (−|x|)ⁿ / (n! Γ(1 − ν − νn)), to a relative 1e-12 until it underflows."""
    if not 0.1 <= nu <= 0.75:
        raise PhysicsError(f"the M-Wright function is not computed for ν = {nu}: use 0.1 to 0.75")
    distance = np.abs(np.asarray(x, float))
    near = distance < 1
    m = np.empty(distance.shape)
    m[near] = _m_wright_series(distance[near], nu)
    m[~near] = _m_wright_integral(np.minimum(distance[~near], 1e4), nu)
    return m


def _m_wright_series(x: Floats, nu: float) -> Floats:
    # 1/Γ(1 − s) = Γ(s) sin(πs)/π has no poles to step round.
    terms = [
        math.gamma(nu * n) * math.sin(math.pi * nu * n) / (math.pi * math.gamma(n))
        for n in range(1, 81)
    ]
    return np.asarray(np.polynomial.polynomial.polyval(-x, terms))


def _m_wright_integral(x: Floats, nu: float) -> Floats:
    """Kanter's form, whose integrand is positive: the series cancels to nothing in the tail.

    M_ν(x) = X^ν/(π(1 − ν)) ∫₀^π A exp(−XA) dφ, with X = x^{1/(1−ν)} and
    A = (sin νφ / sin φ)^{1/(1−ν)} sin((1 − ν)φ) / sin νφ.
    """
    # In s, with φ = π tanh s, the integrand is even and dies quickly: midpoints converge fast.
    spacing = 1 / 96
    s = np.arange(spacing / 2, 4, spacing)
    phi, power = np.pi * np.tanh(s), 1 / (1 - nu)
    a = (np.sin(nu * phi) / np.sin(phi)) ** power * np.sin((1 - nu) * phi) / np.sin(nu * phi)
    weights = power * spacing * a / np.cosh(s) ** 2
    big_x = x**power
    return np.asarray(big_x**nu * (np.exp(-np.outer(big_x, a)) * weights).sum(axis=1))
