"""What a model supplies so that the identities of its circuit can be tried on random states."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.models.dynamics import Dynamics

Lax = Callable[[Floats, Any], Complexes]
"""The Lax matrices [site, row, column] of a homogeneous chain, at one λ or at one for each site."""


class Geometry(ABC):
    """Each method that takes `shifts` works on a ring with those inhomogeneities."""

    reflected_tau: ClassVar[int] = 1
    """The sign that τ takes when a step is seen in a mirror."""
    carries_a_site: ClassVar[bool] = False
    """Whether y is a variable of the same kind as x, so that the gate is a Yang-Baxter map."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics

    def check_tau(self, tau: float) -> None:  # noqa: B027
        """Refuse a τ for which a random state may have no sweep."""

    def gate(
        self, x: Floats, y: Floats, tau: float, shifts: Floats, inverse: bool
    ) -> tuple[Floats, Floats]:
        return self.dynamics.apply_gate(x, y, tau, inverse)

    @abstractmethod
    def random_taus(self, rng: np.random.Generator) -> Floats:
        """Two different τ."""

    @abstractmethod
    def random_state(self, rng: np.random.Generator, shifts: Floats) -> Floats: ...

    def random_carried(self, rng: np.random.Generator, shifts: Floats, tau: float) -> Floats:
        """One y for each site."""
        return self.random_state(rng, shifts)

    def reflect(self, values: Floats) -> Floats:
        return values[::-1]


class LaxGeometry(Geometry):
    """For a chain with a Lax matrix and a Poisson bracket."""

    tau_range: ClassVar[tuple[float, float]]
    """Where |τ| is drawn."""

    def random_taus(self, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.uniform(*self.tau_range, 2) * rng.choice([-1, 1], 2))

    def spectral_offset(self, shifts: Floats) -> float:
        """Where on the real axis T_λ is sensitive to the state."""
        return 0.0

    def project(self, values: Floats) -> Floats:
        """The nearest states."""
        return values

    def exchanged_laxes(
        self, lax: Lax, x: Floats, y: Floats, lam: complex, tau: float, shifts: Floats
    ) -> tuple[Complexes, Complexes]:
        """The L(x) and Lᵃ(y) that ψ_τ exchanges, each as [site, row, column]."""
        return lax(x, lam + tau / 2), lax(y, lam - tau / 2)

    def aligned(self, values: Floats, nearby: Floats) -> Floats:
        """The same states, with any arbitrary phase chosen to bring them closest to `nearby`."""
        return values

    @abstractmethod
    def canonical_pairs(self, values: Floats) -> Floats:
        """Directions e and f, as [2, n, site, component], with the bracket Σ_n e_n ∧ f_n."""


class SphereGeometry(LaxGeometry):
    """For sites that are unit vectors."""

    tau_range = (0.1, 1.2)
    carries_a_site = True

    def spectral_offset(self, shifts: Floats) -> float:
        return float(shifts.mean())

    def project(self, values: Floats) -> Floats:
        unit: Floats = values / np.linalg.norm(values, axis=-1, keepdims=True)
        return unit
