"""What the identities need to know about the matrix chain."""

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.models.geometry import SphereGeometry
from fishnet_engine.models.matrix import rays
from fishnet_engine.models.matrix.dynamics import MatrixDynamics


class MatrixGeometry(SphereGeometry):
    dynamics: MatrixDynamics

    def random_state(self, rng: np.random.Generator, shifts: Floats) -> Floats:
        rows = rng.standard_normal((len(shifts), 2 * self.dynamics.dimension))
        return rays.standard_rows(rays.vectors(rows))

    def canonical_pairs(self, values: Floats) -> Floats:
        """The bracket is Σ e ∧ ie over an orthonormal basis e of the vectors orthogonal to z."""
        z = rays.vectors(values)
        across = np.linalg.qr(z[..., None], mode="complete")[0][..., 1:]
        single = np.einsum("lkn,lm->nmlk", across, np.eye(len(z))).reshape(-1, *z.shape)
        return rays.rows(np.array([single, 1j * single]))

    def aligned(self, values: Floats, nearby: Floats) -> Floats:
        z = rays.vectors(values)
        return rays.rows(z * np.sign(rays.overlap(z, rays.vectors(nearby)))[..., None])
