"""The steps of the box-ball system. τ is the carrier's capacity, and its sign the direction."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.dynamics import LARGEST_WHOLE_TAU, Dynamics, FixedPoints

# A sweep with τ ≤ 0 has no capacity and changes nothing. So of these two only one acts, and chains
# that lie side by side in the lanes can go opposite ways.
_UP_OR_DOWN = ((1, False), (-1, True))


class BoxBallDynamics(Dynamics):
    carried_densities = ("ball",)
    gate_seconds = 0.15e-9
    idle_below = 1.0

    def sweeps(self, propagator: str) -> tuple[tuple[int, bool], ...]:
        return tuple((sign, down != (propagator == "right")) for sign, down in _UP_OR_DOWN)

    def gate(self, dtype: Any) -> Any:
        from fishnet_engine.models.box_ball.gate import BoxBallGate

        return BoxBallGate()

    def coefficients(self, taus: Floats, dtype: Any = np.float64) -> Floats:
        if (wrong := (taus != np.rint(taus)) | (np.abs(taus) > LARGEST_WHOLE_TAU)).any():
            raise PhysicsError(
                f"the carrier's capacity |τ| is {abs(taus[wrong][0]):.16g}: give a whole number of "
                f"at most {LARGEST_WHOLE_TAU:g}"
            )
        return np.stack([np.maximum(taus, 0), np.zeros_like(taus)])

    def step_time(self, taus: Floats) -> Floats:
        return np.asarray(np.sign(taus))

    def encode(self, values: Floats, dtype: Any = np.float64) -> Floats:
        return np.moveaxis(values, -1, 0)

    def decode(self, coordinates: Floats) -> Floats:
        return np.moveaxis(coordinates, 0, -1).copy()

    def observable(self, name: str, coordinates: Floats) -> Floats:
        return np.array(coordinates[0])

    def density(self, name: str) -> Any:
        from fishnet_engine.models.box_ball.gate import Balls

        return Balls()

    def carried_charge(self, density: str, y: Floats) -> Floats:
        return np.asarray(y[0])

    def apply_gate(
        self, x: ArrayLike, y: ArrayLike, tau: float, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        box, load = self._apply(self.encode(np.array(x)), self.encode(np.array(y)), abs(tau), False)
        return self.decode(box), self.decode(load)

    def solve_fixed_points(
        self, values: Floats, tau: float, inverse: bool, iterate: bool
    ) -> FixedPoints:
        """The load between the last site and site 0. One pass wipes out any error altogether."""
        from fishnet_engine.models.box_ball import carrier

        capacity = self.coefficients(np.array([abs(tau)], dtype=float))[0].astype(np.int64)
        ring = (values[::-1] if inverse != (tau < 0) else values).T
        load = carrier.fixed_loads(ring, capacity)
        moved = np.abs(carrier.pass_ring(ring, capacity, load)[0] - load)[0]
        return FixedPoints(load.astype(float), moved.astype(float), -math.inf, iterations=1)

    def fixed_point_components(self, inverse: bool) -> tuple[str, ...]:
        return ("load",)

    def step_reach(self, values: Floats, tau: float) -> float:
        """The speed of a lone soliton as long as the longest row of the rarer kind of box."""
        rarer = values[:, 0] == (values.mean() <= 0.5)
        others = np.flatnonzero(~rarer)
        return float(min(abs(tau), np.diff(others, append=others[0] + len(rarer)).max() - 1))

    def charge_seconds(self, orders: int) -> float:
        return 4e-9 * orders

    def warm_up_sites(self, taus: Floats) -> Floats:
        """A load forgets its start once it has been empty or full."""
        return np.asarray(4 + 4 * np.minimum(np.abs(taus), 50))
