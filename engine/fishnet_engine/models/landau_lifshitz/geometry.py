"""What the identities need to know about spins."""

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.models.geometry import SphereGeometry


class SpinGeometry(SphereGeometry):
    def random_state(self, rng: np.random.Generator, shifts: Floats) -> Floats:
        from fishnet_engine.models.landau_lifshitz.free_spins import free_spins

        return free_spins(rng, len(shifts), mu=0)

    def canonical_pairs(self, values: Floats) -> Floats:
        """{Sᵃ, Sᵇ} = εᵃᵇᶜ Sᶜ is e ∧ (S × e), for any unit tangent e."""
        tangent = self.project(np.cross(values, np.eye(3)[np.abs(values).argmin(axis=-1)]))
        frames = np.array([tangent, np.cross(values, tangent)])
        pairs: Floats = frames[:, None] * np.eye(len(values))[:, :, None]
        return pairs
