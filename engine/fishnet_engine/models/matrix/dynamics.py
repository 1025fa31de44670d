"""The matrix chain in the coordinates of its gate: its rows, with whatever phase a sweep leaves."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.dynamics import Dynamics, FixedPoints, Stationary
from fishnet_engine.models.matrix import charges, fixed_points, rays

LARGEST_TAU = {8: 1e100, 4: 1e15}
"""By the bytes of a number. τ² and 1/τ² must leave room."""


def _vectors(coordinates: Floats) -> Complexes:
    return rays.vectors(np.moveaxis(coordinates, 0, -1))


class MatrixDynamics(Dynamics):
    closure_slack = 4.0
    """y never forgets its phase, so its warm-up and its sweep round differently."""

    def __init__(self, components: tuple[str, ...], inhomogeneities: Floats | None) -> None:
        self.components, self.inhomogeneities = components, inhomogeneities
        self.dimension = len(components) // 2
        self.carried_densities = charges.population_names(self.dimension)
        self.gate_seconds = 1.15e-9 * self.dimension

    def gate(self, dtype: Any) -> Any:
        from fishnet_engine.models.matrix.eigenvector import workspace
        from fishnet_engine.models.matrix.gate import MatrixGate

        steepest = LARGEST_TAU[np.dtype(dtype).itemsize]
        return MatrixGate((0,) * len(self.components), workspace(self.dimension, dtype), steepest)

    def coefficients(self, taus: Floats, dtype: Any = np.float64) -> Floats:
        _check_range(taus, dtype)
        least = 1 / LARGEST_TAU[np.dtype(dtype).itemsize]
        return np.stack([taus, 1 / np.where(np.abs(taus) < least, least, taus)])

    def site_coefficients(self) -> Floats | None:
        return None if self.inhomogeneities is None else self.coefficients(self.inhomogeneities)

    def step_time(self, taus: Floats) -> Floats:
        """dt = −4τ."""
        return -4 * taus

    def step_tau(self, times: Floats) -> Floats:
        return times / -4

    def encode(self, values: Floats, dtype: Any = np.float64) -> Floats:
        return np.moveaxis(values, -1, 0)

    def decode(self, coordinates: Floats) -> Floats:
        return rays.standard_rows(_vectors(coordinates))

    def observable(self, name: str, coordinates: Floats) -> Floats:
        if name == "energy":
            return charges.energy_density(rays.vectors(self.decode(coordinates)))
        return self.carried_charge(name, coordinates)

    def density(self, name: str) -> Any:
        from fishnet_engine.models.matrix.densities import Energy, Population

        if name == "energy":
            return Energy((0,) * len(self.components))
        return Population((0, 0) * (self.carried_densities.index(name) + 1))

    def carried_charge(self, density: str, y: Floats) -> Floats:
        """The gate conserves the sum of the two P, whose diagonal holds the populations."""
        k = self.carried_densities.index(density)
        return np.asarray(y[2 * k] ** 2 + y[2 * k + 1] ** 2)

    def energy_current(self, x: Floats, y: Floats, taus: Floats) -> Floats:
        """−log(τ² + |y†x|²), less its value between equal vectors."""
        overlap = rays.square(rays.overlap(_vectors(y), _vectors(x)))
        return np.asarray(-np.log((taus**2 + overlap) / (1 + taus**2)))

    def apply_gate(
        self, x: ArrayLike, y: ArrayLike, tau: float, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        """x and y are rows of unit vectors."""
        site, carried = (self.encode(np.asarray(row, dtype=float)) for row in (x, y))
        site, carried = self._apply(site, carried, tau, inverse)
        return self.decode(site), self.decode(carried)

    def solve_fixed_points(
        self, values: Floats, tau: float, inverse: bool, iterate: bool
    ) -> FixedPoints:
        shifts = np.zeros(len(values)) if self.inhomogeneities is None else self.inhomogeneities
        z, taus = rays.vectors(values), tau - shifts
        _check_range(taus, np.float64)
        if inverse:
            z, taus = z[::-1], -taus[::-1]
        return fixed_points.solve(z, taus, iterate)

    def fixed_point_components(self, inverse: bool) -> tuple[str, ...]:
        return self.components

    def signal_speed(self, values: Floats) -> float:
        """Waves set the scale; disorder brings narrow solitons, which outrun them."""
        z = rays.vectors(values)
        roughness = np.sqrt(2 * np.mean(rays.squared_distance(z, np.roll(z, 1, axis=-2))))
        return float(1 + 2 * roughness)

    def charge_seconds(self, orders: int) -> float:
        if self.inhomogeneities is not None:
            return 1e-7 * self.dimension**3
        return 1e-8 * self.dimension * (orders + 1) ** 2

    def warm_up_sites(self, taus: Floats) -> Floats:
        return np.asarray(37.5 / contraction_rate(self.dimension, taus))

    def stationary(self, values: Floats) -> Stationary | None:
        """Sites along orthogonal axes stay so. Each undoes the map of one on another axis."""
        colouring = rays.colouring(rays.vectors(values)) if self.inhomogeneities is None else None
        if colouring is None or len(colouring.counts) == 1:
            return None
        excess = (colouring.counts[0] - colouring.counts[1]) / len(values)
        return Stationary(np.tile(rays.rows(colouring.axes[0]), (len(values), 1)), float(excess))

    def is_delicate(self, values: Floats) -> bool:
        """Between orthogonal neighbours, y arrives on a point that the next site repels."""
        z = rays.vectors(values)
        return bool(rays.square(rays.overlap(z, np.roll(z, 1, axis=-2))).min() < 2.5e-11)


def contraction_rate(dimension: int, taus: ArrayLike) -> Floats:
    """By how much a site at infinite temperature lowers the log of the distance of two y.

    That is ⟨log(1 + u₁/τ²)⟩ − ½⟨log(1 + u₂/τ²)⟩, with u_k ~ Beta(k, N − k). Integrating by parts
    twice leaves an integral of one sign, which keeps its digits at large τ:

        ½ ∫₀¹ u (1 − u)^(N−1) / (τ² + u)² du.
    """
    squares = np.clip(np.abs(taus), 1e-15, 1e30)[..., None] ** 2
    # With u = 1/(1 + e⁻ᵗ) the integrand is smooth and dies at both ends: equal steps converge fast.
    spacing = 0.5
    t = np.arange(math.log(min(squares.min(initial=1), 1)) - 20, 20, spacing)
    u, rest = 1 / (1 + np.exp(-t)), 1 / (1 + np.exp(t))
    return np.asarray(spacing / 2 * ((u / (squares + u)) ** 2 * rest**dimension).sum(axis=-1))


def _check_range(taus: Floats, dtype: Any) -> None:
    limit = LARGEST_TAU[np.dtype(dtype).itemsize]
    if (largest := np.abs(taus).max(initial=0)) > limit:
        raise PhysicsError(
            f"|τ| or |ξ| reaches {largest:.4g}, where the gate overflows: keep it below {limit:g}"
        )
