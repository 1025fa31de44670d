"""The identities that make a circuit integrable, measured on the gates and kernels that jobs use.

A residual is the largest difference between the two sides, over the larger of 1 and their size.
"""

import math
from functools import partial
from typing import Any, cast

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.step_rule import Propagator
from fishnet_engine.models.base import Model
from fishnet_engine.models.lax_model import LaxModel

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


def identity_names(model: Model) -> tuple[str, ...]:
    has_lax = isinstance(model, LaxModel)
    return (
        *["zero_curvature"] * has_lax,
        *["yang_baxter"] * model.geometry.carries_a_site,
        "inversion",
        "commutation",
        "parity",
        *["canonicity"] * has_lax,
        "conservation",
        "continuity",
    )


class Identities:
    """One trial of every identity, on a random ring."""

    def __init__(
        self, model: Model, sites: int, rng: np.random.Generator, tau: float | None
    ) -> None:
        model.check_sites(sites)
        self.model, self.geometry, self.rng = model, model.geometry, rng
        self.shifts = np.zeros(sites) if model.inhomogeneities is None else model.inhomogeneities
        drawn, self.other_tau = self.geometry.random_taus(rng)
        self.tau = float(drawn if tau is None else tau)
        self.lams = rng.uniform(-1, 1, 3) + 1j * rng.uniform(0.2, 0.8, 3)
        self.values = self.geometry.random_state(rng, self.shifts)

    @property
    def lax_model(self) -> LaxModel:
        """For the identities that only such a model has."""
        return cast(LaxModel, self.model)

    def residuals(self) -> dict[str, float]:
        self.geometry.check_tau(self.tau)
        return {name: getattr(self, name)() for name in identity_names(self.model)}

    def zero_curvature(self) -> float:
        """Lᵃ_{λ−τ/2}(y′) L_{λ+τ/2}(x′) = L_{λ+τ/2}(x) Lᵃ_{λ−τ/2}(y)."""
        x, y, lam = self.values, self.random_carried(), complex(self.lams[0])
        site, carried = self.exchanged_laxes(x, y, lam)
        new_site, new_carried = self.exchanged_laxes(*self.gate(x, y, self.tau), lam)
        return max(map(residual, new_carried @ new_site, site @ carried))

    def yang_baxter(self) -> float:
        """ψ³²_σ ψ³¹_{σ+τ} ψ²¹_τ = ψ²¹_τ ψ³¹_{σ+τ} ψ³²_σ."""
        start = np.array([self.random_carried() for _ in range(3)])
        gates = [(1, 0, self.tau), (2, 0, self.tau + self.other_tau), (2, 1, self.other_tau)]
        sides = [start.copy(), start]
        for sites, order in zip(sides, (gates, gates[::-1]), strict=True):
            for x, y, tau in order:
                sites[x], sites[y] = self.gate(sites[x], sites[y], tau)
        return residual(*sides)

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
        """P Φ_{τ,ξ} P = Φ_{τ,−Pξ}, or its inverse if the step has a direction."""
        mirrored = self.model.with_shifts(-self.shifts[::-1])
        tau = self.geometry.reflected_tau * self.tau
        after = self.evolve(self.geometry.reflect(self.values), [tau], model=mirrored)
        return residual(self.geometry.reflect(after), self.evolve(self.values, [self.tau]))

    def canonicity(self) -> float:
        """A left sweep and a step each carry the Poisson tensor at X to the one at Φ(X)."""
        return max(map(self._canonicity, _PROPAGATORS))

    def _canonicity(self, propagator: Propagator) -> float:
        geometry = self.lax_model.geometry
        step = partial(self.evolve, taus=[self.tau], propagator=propagator)
        directions = geometry.canonical_pairs(self.values)
        after = step(self.values)
        exact = _poisson_tensor(geometry.canonical_pairs(after))
        offsets = np.multiply.outer(np.outer([1, -1], 1 + np.arange(len(_STENCIL))), directions)

        def error(spacing: float) -> float:
            moved = step(geometry.project(self.values + spacing * offsets))
            ahead, behind = geometry.aligned(moved, after)
            pushed = np.tensordot(_STENCIL, ahead - behind, axes=1) / spacing
            return residual(_poisson_tensor(pushed), exact)

        # The best spacing depends on the state. A map that is not canonical fails at all of them.
        return min(map(error, _SPACINGS))

    def conservation(self) -> float:
        """The charges are unchanged by a left sweep and by a step. T_λ vouches for the higher."""
        later = [self.evolve(self.values, [self.tau], which) for which in _PROPAGATORS]
        states, model = np.array([self.values, *later]), self.model
        if isinstance(model, LaxModel):
            offset = model.geometry.spectral_offset(self.shifts)
            logs = model.log_transfer(states, self.lams + offset)
            kept = [np.exp(logs - logs[0]), *model.charges(states, 1).values()]
        else:
            kept = [*model.charges(states, len(self.values)).values()]
        return max(residual(charge[1:], charge[0]) for charge in kept)

    def continuity(self) -> float:
        """In a sweep a site gains what y brings over one bond, less what it takes away."""
        return max(self._continuity("left"), self._continuity("right"))

    def _continuity(self, propagator: Propagator) -> float:
        carried = np.stack([self._carried(propagator, n) for n in range(len(self.values))], axis=-1)
        directions = [-1 if right else 1 for _, right in self.model.dynamics.sweeps(propagator)]
        states = np.array([self.values, self.evolve(self.values, [self.tau], propagator)])
        residuals = []
        for density in self.model.dynamics.carried_densities:
            before, after = self.model.observable(density, states)
            current = np.dot(directions, self.model.dynamics.carried_charge(density, carried))
            residuals.append(residual(after - before, current - np.roll(current, -1)))
        return max(residuals)

    def _carried(self, propagator: Propagator, site: int) -> Floats:
        """Each sweep's y before `site`. The kernels give that of site 0, so the ring is turned."""
        circuit = Circuit(self.model.with_shifts(np.roll(self.shifts, -site)), propagator)
        turned = np.roll(self.values, -site, axis=0)
        chains = Chains(circuit, turned[None], circuit.layout(len(turned), 1))
        return chains.advance(np.full((1, 1, 1), self.tau), carry=True).carried[:, :, 0]

    def gate(
        self, x: Floats, y: Floats, tau: float, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        return self.geometry.gate(x, y, tau, self.shifts, inverse)

    def random_carried(self) -> Floats:
        return self.geometry.random_carried(self.rng, self.shifts, self.tau)

    def exchanged_laxes(self, x: Floats, y: Floats, lam: complex) -> tuple[Complexes, Complexes]:
        lax = self.lax_model.with_shifts(0 * self.shifts).lax
        return self.lax_model.geometry.exchanged_laxes(lax, x, y, lam, self.tau, self.shifts)

    def evolve(
        self,
        values: Floats,
        taus: list[float],
        propagator: Propagator = "combined",
        model: Model | None = None,
    ) -> Floats:
        return Circuit(model or self.model, propagator).evolve(values, taus)


def _poisson_tensor(pairs: Floats) -> Floats:
    e, f = pairs.reshape(*pairs.shape[:2], -1)
    tensor: Floats = e.T @ f - f.T @ e
    return tensor
