"""What the identities need to know about the Toda chain."""

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.geometry import Lax, LaxGeometry
from fishnet_engine.models.toda.states import state


class TodaGeometry(LaxGeometry):
    tau_range = (5.0, 9.0)
    """The spectrum of a `random_state` lies within ±(1 + 2√e) = ±4.3."""

    def check_tau(self, tau: float) -> None:
        if abs(tau) < self.tau_range[0]:
            raise PhysicsError(
                f"at τ = {tau:g}, −τ may lie within the Lax spectrum of the random states "
                f"that are tried: give a |τ| of at least {self.tau_range[0]:g}"
            )

    def random_state(self, rng: np.random.Generator, shifts: Floats) -> Floats:
        r, p = rng.uniform(-1, 1, (2, len(shifts)))
        return state(r, p + shifts)

    def random_carried(self, rng: np.random.Generator, shifts: Floats, tau: float) -> Floats:
        r, u = rng.uniform(-1, 1, (2, len(shifts)))
        return state(u, np.exp(r) / (tau + u))

    def gate(
        self, x: Floats, y: Floats, tau: float, shifts: Floats, inverse: bool
    ) -> tuple[Floats, Floats]:
        offset = state(0.0, shifts)
        x, y = self.dynamics.apply_gate(x - offset, y, tau, inverse)
        return x + offset, y

    def exchanged_laxes(
        self, lax: Lax, x: Floats, y: Floats, lam: complex, tau: float, shifts: Floats
    ) -> tuple[Complexes, Complexes]:
        """[[λ + p_l, −1], [a_l, 0]], and [[λ + u, −1], [q(τ + u), −q]], which is singular at λ = τ.

        The first is the Lax matrix in the gauge diag(1, a_l), where it needs no other site.
        """
        gauge = state(1.0, np.exp(x[:, 0]))
        site = gauge[:, :, None] * lax(x, lam - shifts) / np.roll(gauge, 1, axis=0)[:, None]
        u, q = y.T
        carried = np.array([[lam + u, -np.ones_like(u)], [q * (tau + u), -q]])
        return site, np.moveaxis(carried, -1, 0)

    def reflect(self, values: Floats) -> Floats:
        """q_l → −q_{L−1−l}: momenta change sign, and a stretch goes with its bond."""
        r, p = values[::-1].T
        return state(np.roll(r, -1), -p)

    def canonical_pairs(self, values: Floats) -> Floats:
        """∂/∂q_l, which stretches the bond before l and shortens the next, and ∂/∂p_l."""
        here = np.eye(len(values))
        return np.array([state(np.roll(here, -1, axis=1) - here, 0.0), state(0.0, here)])
