"""What the identities need to know about spins, and the one that only spins have."""

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.circuits.identities import Identities, residual
from fishnet_engine.models.landau_lifshitz.measure import free_spins
from fishnet_engine.models.landau_lifshitz.model import LandauLifshitz


class SpinIdentities(Identities[LandauLifshitz]):
    names = (*Identities.names[:1], "yang_baxter", *Identities.names[1:])
    tau_range = (0.1, 1.2)

    def yang_baxter(self) -> float:
        """ψ³²_σ ψ³¹_{σ+τ} ψ²¹_τ = ψ²¹_τ ψ³¹_{σ+τ} ψ³²_σ."""
        start = np.array([self.random_state() for _ in range(3)])
        gates = [(1, 0, self.tau), (2, 0, self.tau + self.other_tau), (2, 1, self.other_tau)]
        sides = [start.copy(), start]
        for spins, order in zip(sides, (gates, gates[::-1]), strict=True):
            for x, y, tau in order:
                spins[x], spins[y] = self.gate(spins[x], spins[y], tau)
        return residual(*sides)

    def random_state(self) -> Floats:
        return free_spins(self.rng, len(self.shifts), mu=0)

    random_carried = random_state

    def exchanged_laxes(self, x: Floats, y: Floats, lam: complex) -> tuple[Complexes, Complexes]:
        uniform = self.with_shifts(0 * self.shifts)
        return uniform.lax(x, lam + self.tau / 2), uniform.lax(y, lam - self.tau / 2)

    def with_shifts(self, shifts: Floats) -> LandauLifshitz:
        return LandauLifshitz(self.model.regime, self.model.anisotropy, shifts)

    def spectral_offset(self) -> float:
        return float(self.shifts.mean())

    def reflect(self, values: Floats) -> Floats:
        return values[::-1]

    def project(self, values: Floats) -> Floats:
        unit: Floats = values / np.linalg.norm(values, axis=-1, keepdims=True)
        return unit

    def canonical_pairs(self, values: Floats) -> Floats:
        """{Sᵃ, Sᵇ} = εᵃᵇᶜ Sᶜ is e ∧ (S × e), for any unit tangent e."""
        tangent = self.project(np.cross(values, np.eye(3)[np.abs(values).argmin(axis=-1)]))
        frames = np.array([tangent, np.cross(values, tangent)])
        pairs: Floats = frames[:, None] * np.eye(len(values))[:, :, None]
        return pairs
