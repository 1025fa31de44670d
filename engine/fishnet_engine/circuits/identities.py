"""The identities that make a circuit integrable, measured on the gates and kernels that jobs use.

A residual is the largest difference between the two sides, over the larger of 1 and their size.
"""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.circuit import Circuit, Propagator
from fishnet_engine.models.base import Model

M = TypeVar("M", bound=Model)

_STENCIL = np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280])
"""The weights of f(kh) − f(−kh) in a first derivative of order 8."""
_PROPAGATORS: tuple[Propagator, ...] = ("left", "combined")
"""With inversion, these two vouch for the right sweep."""
_SPACINGS = (1e-2, 1e-3, 1e-4, 1e-5)


def tolerance(identity: str) -> float:
    """Far above rounding, and far below a wrong gate. Canonicity takes numerical derivatives."""
    return 1e-6 if identity == "canonicity" else 1e-9


def residual(one: Any, other: Any) -> float:
    """Infinite if either side is not finite: `max` would pass over a NaN."""
    if not (np.isfinite(one).all() and np.isfinite(other).all()):
        return math.inf
    return float(np.abs(one - other).max() / max(1, np.abs(one).max(), np.abs(other).max()))


class Identities(ABC, Generic[M]):
    """One trial of every identity, on a random ring. A subclass supplies the model's geometry."""

    names: ClassVar[tuple[str, ...]] = (
        "zero_curvature",
        "inversion",
        "commutation",
        "parity",
        "canonicity",
        "conservation",
        "continuity",
    )
    tau_range: ClassVar[tuple[float, float]]
    """Where |τ| is drawn."""

    def __init__(self, model: M, sites: int, rng: np.random.Generator, tau: float | None) -> None:
        model.check_sites(sites)
        self.model, self.rng = model, rng
        self.shifts = np.zeros(sites) if model.inhomogeneities is None else model.inhomogeneities
        drawn, self.other_tau = rng.uniform(*self.tau_range, 2) * rng.choice([-1, 1], 2)
        self.tau = float(drawn if tau is None else tau)
        self.lams = rng.uniform(-1, 1, 3) + 1j * rng.uniform(0.2, 0.8, 3)
        self.values = self.random_state()

    def residuals(self) -> dict[str, float]:
        return {name: getattr(self, name)() for name in self.names}

    def zero_curvature(self) -> float:
        """Lᵃ_{λ−τ/2}(y′) L_{λ+τ/2}(x′) = L_{λ+τ/2}(x) Lᵃ_{λ−τ/2}(y)."""
        x, y, lam = self.values, self.random_carried(), complex(self.lams[0])
        site, carried = self.exchanged_laxes(x, y, lam)
        new_site, new_carried = self.exchanged_laxes(*self.gate(x, y, self.tau), lam)
        return max(map(residual, new_carried @ new_site, site @ carried))

    def inversion(self) -> float:
        """ψ⁻¹ψ, Φ⁺_τ Φ⁻_τ and Φ_{−τ} Φ_τ are the identity."""
        before = self.values, self.random_carried()
        after = self.gate(*self.gate(*before, self.tau), self.tau, inverse=True)
        swept = self.evolve(self.evolve(self.values, [self.tau], "left"), [self.tau], "right")
        stepped = self.evolve(self.values, [self.tau, -self.tau])
        return max(map(residual, (*after, swept, stepped), (*before, self.values, self.values)))

    def commutation(self) -> float:
        """Sweeps with different τ commute, and so do steps."""
        taus = [self.tau, self.other_tau]
        return max(
            residual(*(self.evolve(self.values, order, propagator) for order in (taus, taus[::-1])))
            for propagator in _PROPAGATORS
        )

    def parity(self) -> float:
        """P Φ_{τ,ξ} P = Φ_{τ,−Pξ}."""
        mirrored = self.with_shifts(-self.shifts[::-1])
        after = self.evolve(self.reflect(self.values), [self.tau], model=mirrored)
        return residual(self.reflect(after), self.evolve(self.values, [self.tau]))

    def canonicity(self) -> float:
        """A left sweep and a step each carry the Poisson tensor at X to the one at Φ(X)."""
        return max(map(self._canonicity, _PROPAGATORS))

    def _canonicity(self, propagator: Propagator) -> float:
        step = partial(self.evolve, taus=[self.tau], propagator=propagator)
        directions = self.canonical_pairs(self.values)
        exact = _poisson_tensor(self.canonical_pairs(step(self.values)))
        offsets = np.multiply.outer(np.outer([1, -1], 1 + np.arange(len(_STENCIL))), directions)

        def error(spacing: float) -> float:
            ahead, behind = step(self.project(self.values + spacing * offsets))
            pushed = np.tensordot(_STENCIL, ahead - behind, axes=1) / spacing
            return residual(_poisson_tensor(pushed), exact)

        # The best spacing depends on the state. A map that is not canonical fails at all of them.
        return min(map(error, _SPACINGS))

    def conservation(self) -> float:
        """T_λ and the first local charges are unchanged by a left sweep and by a step."""
        later = [self.evolve(self.values, [self.tau], which) for which in _PROPAGATORS]
        states = np.array([self.values, *later])
        logs = self.model.log_transfer(states, self.lams + self.spectral_offset())
        charges = self.model.charges(states, 1).values()
        return max(
            residual(np.exp(logs[1:] - logs[0]), 1), *(residual(q[1:], q[0]) for q in charges)
        )

    def continuity(self) -> float:
        """In a sweep a site gains what y brings over one bond, less what it takes away."""
        return max(self._continuity("left", 1), self._continuity("right", -1))

    def _continuity(self, propagator: Propagator, direction: int) -> float:
        carried = np.transpose([self._carried(propagator, n) for n in range(len(self.values))])
        states = np.array([self.values, self.evolve(self.values, [self.tau], propagator)])
        residuals = []
        for density in self.model.dynamics.carried_densities:
            before, after = self.model.observable(density, states)
            current = direction * self.model.dynamics.carried_charge(density, carried)
            residuals.append(residual(after - before, current - np.roll(current, -1)))
        return max(residuals)

    def _carried(self, propagator: Propagator, site: int) -> Floats:
        """The y before `site`. The kernels report the one before site 0, so the ring is turned."""
        circuit = Circuit(self.with_shifts(np.roll(self.shifts, -site)), propagator)
        turned = np.roll(self.values, -site, axis=0)
        chains = Chains(circuit, turned[None], circuit.layout(len(turned), 1))
        return chains.advance(np.full((1, 1, 1), self.tau), carry=True).carried[:, 0, 0]

    def gate(
        self, x: Floats, y: Floats, tau: float, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        return self.model.dynamics.apply_gate(x, y, tau, inverse)

    def evolve(
        self,
        values: Floats,
        taus: list[float],
        propagator: Propagator = "combined",
        model: M | None = None,
    ) -> Floats:
        return Circuit(model or self.model, propagator).evolve(values, taus)

    def spectral_offset(self) -> float:
        """Where on the real axis T_λ is sensitive to the state."""
        return 0.0

    def project(self, values: Floats) -> Floats:
        """The nearest states."""
        return values

    @abstractmethod
    def random_state(self) -> Floats: ...

    @abstractmethod
    def random_carried(self) -> Floats:
        """One y for each site."""

    @abstractmethod
    def exchanged_laxes(self, x: Floats, y: Floats, lam: complex) -> tuple[Complexes, Complexes]:
        """The L(x) and Lᵃ(y) that ψ_τ exchanges, each as [site, 2, 2]."""

    @abstractmethod
    def with_shifts(self, shifts: Floats) -> M:
        """The same chain with other inhomogeneities."""

    @abstractmethod
    def reflect(self, values: Floats) -> Floats: ...

    @abstractmethod
    def canonical_pairs(self, values: Floats) -> Floats:
        """Directions e and f, as [2, n, site, component], with the bracket Σ_n e_n ∧ f_n."""


def _poisson_tensor(pairs: Floats) -> Floats:
    e, f = pairs.reshape(*pairs.shape[:2], -1)
    tensor: Floats = e.T @ f - f.T @ e
    return tensor
