"""What the identities need to know about the box-ball system."""

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.models.geometry import Geometry


class BoxBallGeometry(Geometry):
    reflected_tau = -1

    def random_taus(self, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.permutation(np.arange(1.0, 7))[:2] * rng.choice([-1, 1], 2))

    def random_state(self, rng: np.random.Generator, shifts: Floats) -> Floats:
        return rng.integers(0, 2, (len(shifts), 1)).astype(float)

    def random_carried(self, rng: np.random.Generator, shifts: Floats, tau: float) -> Floats:
        return np.floor(rng.random((len(shifts), 1)) * (abs(tau) + 1))
