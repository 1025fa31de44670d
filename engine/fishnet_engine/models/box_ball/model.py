"""The box-ball system."""

import math
from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import profiles
from fishnet_engine.models.base import Model, check_orders
from fishnet_engine.models.box_ball.dynamics import BoxBallDynamics
from fishnet_engine.models.box_ball.geometry import BoxBallGeometry
from fishnet_engine.models.box_ball.measure import IndependentBoxes
from fishnet_engine.sampling.ensembles import Ensemble


class BoxBall(Model):
    """Boxes that hold 0 or 1 ball, and a carrier of capacity |τ| that moves the balls along."""

    title = "box-ball system"
    components = observables = conserved_densities = ("ball",)
    states = ("thermal", "domain_wall", "soliton")
    branches = ("attractive",)
    precisions = ("double",)
    has_flow = False
    is_discrete = has_solitons = True
    has_mean_current = True

    @cached_property
    def dynamics(self) -> BoxBallDynamics:
        return BoxBallDynamics()

    @property
    def geometry(self) -> BoxBallGeometry:
        return BoxBallGeometry(self.dynamics)

    def charge_names(self, orders: int) -> list[str]:
        check_orders(orders)
        return ["balls", *(f"energy_{k}" for k in range(1, orders + 1))]

    def charge_shares(self, values: Floats, orders: int, sites: range) -> Floats:
        """A carrier needs the whole ring, so the stretch that begins at site 0 gets everything."""
        from fishnet_engine.models.box_ball.carrier import energies

        if sites.start:
            return np.zeros((orders + 1, *values.shape[:-2]))
        balls = values[..., 0]
        return np.array([balls.sum(axis=-1), *np.moveaxis(energies(balls, orders), -1, 0)])

    def solitons(self, values: Floats, longest: int) -> Floats:
        """2E_k − E_{k−1} − E_{k+1} have length k. Above half filling they are of empty boxes."""
        check_orders(longest)
        _, *energies = self.charges(self.checked(values), longest + 1).values()
        return 0.0 - np.diff(np.stack(energies, axis=-1), 2, prepend=0)

    def thermal(self, sites: int, *, density: float = 0.25) -> Ensemble:
        """Independent boxes, each with a ball at the probability `density`."""
        self.check_sites(sites)
        return IndependentBoxes(sites, density)

    def domain_wall(self, sites: int, position: int | None = None) -> Floats:
        """Full boxes before the site `position`, and empty ones from it on."""
        self.check_sites(sites)
        return (profiles.wall(sites, 0, position).shape[:, None] > 0).astype(float)

    def soliton(self, sites: int, kappa: float, center: float | None = None) -> Floats:
        """A row of `kappa` balls round `center`. It moves min(kappa, |τ|) sites a step."""
        self.check_sites(sites)
        if not (1 <= kappa <= sites / 2 and kappa == math.floor(kappa)):
            raise PhysicsError(
                f"kappa is {kappa:g}, and a soliton is a row of so many balls: give a whole number "
                f"from 1 to half the ring, which is {sites // 2}"
            )
        first = math.ceil((sites / 2 if center is None else center) - kappa / 2)
        return np.roll(np.arange(sites) < kappa, first % sites)[:, None].astype(float)

    def _in_phase_space(self, values: Floats) -> Floats:
        if (wrong := (values != 0) & (values != 1)).any():
            where = tuple(np.argwhere(wrong)[0])
            raise PhysicsError(
                f"the box at site {where[-2]} holds {values[where]:.16g} balls: give 0 or 1"
            )
        return np.abs(values)
