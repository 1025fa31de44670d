"""What the identities need to know about spins."""

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.models.geometry import SphereGeometry


class SpinGeometry(SphereGeometry):
    def random_state(self, rng: np.random.Generator, shifts: Floats) -> Floats:
        return self.project(rng.standard_normal((len(shifts), 3)))

    def canonical_pairs(self, values: Floats) -> Floats:
        """{Sᵃ, Sᵇ} = εᵃᵇᶜ Sᶜ is e ∧ (S × e), for any unit tangent e."""
        tangent = self.project(np.cross(values, np.eye(3)[np.abs(values).argmin(axis=-1)]))
        frames = np.array([tangent, np.cross(values, tangent)])
        pairs: Floats = frames[:, None] * np.eye(len(values))[:, :, None]
        return pairs
