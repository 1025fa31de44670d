"""The width of a correlation, for all rows and resampled replicas at once.

Each trial width on a logarithmic grid is scored by one matrix product, and the best is refined on
the polynomial through its neighbours. That needs no starting guess and cannot diverge.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from fishnet_engine.analysis import curves
from fishnet_engine.analysis.distances import DistanceBins
from fishnet_engine.analysis.dressing import dress
from fishnet_engine.analysis.elapsed_time import ElapsedTime
from fishnet_engine.arrays import Floats, Integers

NARROWEST = 0.15
SPACING = 0.05
_STENCIL = np.arange(-3, 4)


@dataclass(frozen=True)
class Curve:
    """An even scaling function of area 1, its standard deviation and its dynamical exponent."""

    function: Callable[[Floats], Floats]
    deviation: float
    z: float


@cache
def curve(name: str) -> Curve:
    kpz_deviation = math.sqrt(0.510523)
    if name == "gaussian":
        return Curve(curves.gaussian, 1.0, 2.0)
    if name == "kpz":
        return Curve(curves.kpz, kpz_deviation, 1.5)
    if name == "m_wright":
        return Curve(_quick(lambda y: curves.m_wright(y) / 2, 20), 2 / math.pi**0.25, 4.0)
    moment = 2 ** (2 / 3) * math.gamma(7 / 6) / math.sqrt(math.pi)  # ⟨|T|^{4/3}⟩
    dressed = _quick(lambda y: dress(curves.kpz, 1.5, ElapsedTime(), y, reach=6, nodes=6), 12)
    return Curve(dressed, kpz_deviation * math.sqrt(moment), 3.0)


def _quick(function: Callable[[Floats], Floats], reach: float) -> Callable[[Floats], Floats]:
    """A Chebyshev interpolant of log f in √|y|, in which the cusp at 0 is smooth."""
    logarithm = np.polynomial.Chebyshev.interpolate(
        lambda root: np.log(function(root**2)), 23, domain=(0, math.sqrt(reach))
    )

    def interpolant(y: Floats) -> Floats:
        inside = np.abs(y) < reach
        f = np.zeros(y.shape)
        f[inside] = np.exp(logarithm(np.sqrt(np.abs(y[inside]))))
        return f

    return interpolant


def fit_curve(
    shape: Curve, bins: DistanceBins, sums: Floats, *, sum_rule: bool
) -> tuple[Floats, Floats]:
    """The width w and area A that minimise Σ_l (C_l − A f(l/w)/w)², or NaN where none does.

    Under a sum rule A is ΣC, and is not fitted.
    """
    trials = _trial_widths(bins)
    templates = shape.function(bins.centres[:, None] / trials) / trials
    overlaps, norms = sums @ templates, bins.counts @ templates**2
    areas = sums.sum(axis=-1, keepdims=True) if sum_rule else overlaps / norms
    scores = np.abs(areas) * (2 * overlaps - areas * norms)
    best = scores.argmax(axis=-1)
    offset = _root(polynomial.polyder(_around(scores, best)))
    area = polynomial.polyval(offset, _around(areas, best), tensor=False)
    return _width(trials, best, np.where(area > 0, offset, np.nan)), area


def window_width(bins: DistanceBins, sums: Floats) -> tuple[Floats, Floats]:
    """The least w at which Σ_l C_l exp(−l²/2w²) = ΣC/√2, or NaN where there is none; and ΣC.

    This assumes no shape, is the standard deviation of a Gaussian and, unlike the second moment,
    takes little noise from distant sites.
    """
    trials, area = _trial_widths(bins), sums.sum(axis=-1)
    windows = math.sqrt(2 * math.pi) * curves.gaussian(bins.centres[:, None] / trials)
    excess = sums @ windows - area[..., None] / math.sqrt(2)
    first = (excess > 0).argmax(axis=-1)
    return _width(trials, first, np.where(area > 0, _root(_around(excess, first)), np.nan)), area


def static_deviation(bins: DistanceBins, sums: Floats) -> Floats:
    """The standard deviation of C(l, 0) ∝ exp(−|l|/ξ), which is 1/(√2 sinh(1/2ξ)).

    A transfer operator gives that form, and a fit takes far less noise than a second moment does.
    """
    exponential = Curve(lambda y: np.exp(-np.abs(y)) / 2, math.sqrt(2), math.inf)
    length, _ = fit_curve(exponential, bins, sums, sum_rule=False)
    # No length is found if it is far below a site, or as large as the ring.
    wide = sums[..., 1] / bins.counts[1] > sums[..., 0] / 2
    deviation = 1 / (math.sqrt(2) * np.sinh(0.5 / length))
    return np.where(np.isfinite(length), deviation, np.where(wide, bins.sites / 2, 0.0))


def _trial_widths(bins: DistanceBins) -> Floats:
    count = math.ceil(math.log(bins.sites / (2 * NARROWEST)) / SPACING)
    return NARROWEST * np.exp(SPACING * np.arange(count, dtype=np.float64))


def _around(values: Floats, index: Integers) -> Floats:
    """The polynomial through the values next to `index`, with its coefficients on axis 0."""
    neighbours = np.clip(index[..., None] + _STENCIL, 0, values.shape[-1] - 1)
    to_coefficients = np.linalg.inv(np.vander(_STENCIL, increasing=True))
    return np.moveaxis(np.take_along_axis(values, neighbours, -1) @ to_coefficients.T, -1, 0)


def _root(coefficients: Floats) -> Floats:
    """The polynomial's root in [−1, 1], by Newton's method; NaN if it is flat or has none."""
    slope, x = polynomial.polyder(coefficients), np.zeros(coefficients.shape[1:])
    with np.errstate(all="ignore"):
        for _ in range(6):
            value, rise = (polynomial.polyval(x, c, tensor=False) for c in (coefficients, slope))
            x = np.clip(x - value / rise, -1.01, 1.01)
        return np.where(np.abs(value / rise) < 1e-6, x, np.nan)


def _width(trials: Floats, index: Integers, offset: Floats) -> Floats:
    inside = (index + _STENCIL[0] >= 0) & (index + _STENCIL[-1] < len(trials))
    return np.where(inside, trials[index] * np.exp(SPACING * offset), np.nan)
