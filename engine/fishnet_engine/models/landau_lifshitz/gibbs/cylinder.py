"""The Gibbs weight on Mercator's cylinder, where one bond factor serves every regime.

A spin has the height t = log|b/a| and its angle about the third axis. Then

    h = R(t) R(t′) D,   R² = 1/(sinh²t + cosh²ϱ),   D = sinh²(u/2) + sin²(ψ/2),

where u = t + t′ and ψ is π less the angle between the two spins, so that D vanishes if they are
opposite. Since dS³ is proportional to R² dt, a ring weighs Π D^β times Π R^(2β+2) exp(μS³).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fishnet_engine.arrays import Floats
from fishnet_engine.models.landau_lifshitz.coordinates import ch, pole_distance
from fishnet_engine.sampling import grids

LEAST_D = 1e-31
"""Added to D. Doubles cannot tell closer spins from opposite ones."""
_SMOOTH = 3.5
"""From this exponent on, the zero of D costs the trapezoidal rule less than 10⁻¹²."""
_WINDOW, _EDGE = 9, 1.7
"""The singular part of a bond's weight is cut out by an error function, in grid spacings."""


class Weight(NamedTuple):
    """exp(μ ΣS³ − βH) on a ring."""

    regime: str
    anisotropy: float
    beta: float
    mu: float
    sites: int

    def log_radius(self, heights: Floats) -> Floats:
        logs: Floats = -np.log(np.sinh(heights) ** 2 + ch(self, 1.0) ** 2) / 2
        return logs

    def from_pole(self, heights: Floats) -> Floats:
        """1 − |S³|."""
        near: Floats = pole_distance(self, np.exp(-2 * np.abs(heights)))
        return near

    def log_site(self, heights: Floats) -> Floats:
        """log R^(2β+2) exp(μS³), less a constant that would cost a strong field its digits."""
        near = self.from_pole(heights)
        from_favoured_pole = np.where(self.mu * heights > 0, near, 2 - near)
        return (2 * self.beta + 2) * self.log_radius(heights) - abs(self.mu) * from_favoured_pole


def grid(spacing: float, points: int) -> Floats:
    """An odd number of heights, symmetric about 0."""
    return spacing * (np.arange(points) - points // 2)


def log_aligned(u: Floats) -> Floats:
    """log D between spins of equal angle, where it is largest."""
    logs: Floats = 2 * np.log(np.cosh(u / 2))
    return logs


def log_turned(u: Floats, psi: Floats) -> Floats:
    """log D − `log_aligned`, as [u, ψ]."""
    apart = np.sinh(u / 2)[:, None] ** 2
    logs: Floats = np.log((apart + LEAST_D + np.sin(psi / 2) ** 2) / (apart + 1))
    return logs


def resolution(exponent: float) -> float:
    """Within this distance of opposite spins lies under 10⁻¹² of the weight, or only rounding."""
    return float(max(math.sqrt(LEAST_D), 1e-12 ** (1 / (2 * exponent + 2))))


def pairs(by_sum: Floats) -> Floats:
    """A function of u = t + t′ as the matrix [t, t′]."""
    return sliding_window_view(by_sum, len(by_sum) // 2 + 1)


class BondRule:
    """A rule for ∫ dt′ dψ/π D^exponent × a factor × a smooth function of t′, on a grid.

    It is the trapezoidal rule, but for a window round u = 0. There the smooth function is
    interpolated, and integrated against the singular rest in cells that close in on the zero.
    """

    def __init__(self, exponent: float, spacing: float, points: int) -> None:
        self.exponent, self.spacing = exponent, spacing
        sums, smallest = spacing * np.arange(points), resolution(exponent)
        panels = 6 + int(2 * math.sqrt(abs(exponent)))
        self._psi, self._arcs = grids.gauss_panels(grids.graded_edges(math.pi, panels, smallest))
        self._near: Floats = np.empty(0)
        self._widths, self._outside = np.empty(0), np.ones(points)
        if exponent < _SMOOTH:
            cells = 2 * _WINDOW
            near, widths = grids.gauss_panels(grids.graded_edges(cells * spacing, cells, smallest))
            self._near, self._widths = near, widths * self._window(near)
            self._outside -= self._window(sums)
        u = np.concatenate([sums, self._near])
        self._log_aligned, turned = log_aligned(u), log_turned(u, self._psi)
        self._log_d, self._turned = self._log_aligned[:, None] + turned, np.exp(exponent * turned)

    def _window(self, u: Floats) -> Floats:
        """Falls from exactly 1 at u = 0 to 0 at twice `_WINDOW` spacings."""
        steps = (u / self.spacing - _WINDOW) / _EDGE
        return np.where(u > 0, [math.erfc(step) / 2 for step in steps], 1.0)

    @property
    def log_scales(self) -> Floats:
        """The logarithm of the factor that `weights` leaves out, lest it overflow; as [t, t′]."""
        logs = self.exponent * self._log_aligned[: len(self._outside)]
        return pairs(np.concatenate([logs[:0:-1], logs]))

    def weights(self, factor: Callable[[Floats, Floats], Floats] | None = None) -> Floats:
        """[t, t′], for a factor that is a function of log D and ψ."""
        integrand = self._turned * factor(self._log_d, self._psi) if factor else self._turned
        points = len(self._outside)
        regular, singular = np.split(integrand @ self._arcs / math.pi, [points])
        weights = regular * self._outside * self.spacing
        if len(singular):
            scales, reach = self.exponent * self._log_aligned, 2 * _WINDOW + len(grids.STENCIL)
            parts = singular * self._widths * np.exp(scales[points:])
            one_side = grids.spread(self._near / self.spacing, parts, reach)
            both = (one_side + one_side[::-1])[reach:][:points]
            weights[: len(both)] += both * np.exp(-scales[: len(both)])
        return pairs(np.concatenate([weights[:0:-1], weights]))
