"""Which sweeps make one step of a circuit, and how much time that step takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.composition import weights
from fishnet_engine.circuits.noise import Exchange
from fishnet_engine.errors import PhysicsError
from fishnet_engine.kernels.layout import LANE_BYTES, THIN_SEGMENTS, THIN_SITES, Layout
from fishnet_engine.models import LaxModel
from fishnet_engine.models.base import Model
from fishnet_engine.models.dynamics import MobiusDynamics, Stationary

Propagator = Literal["combined", "left", "right", "brickwork"]
Branch = Literal["attractive", "repulsive"]
Precision = Literal["double", "single"]

LEAST_THIN_STEPS = 2000
"""A shorter run of one short chain is over before a kernel of its own could be loaded."""


@dataclass(frozen=True)
class StepRule:
    """A model with a propagator.

    The repulsive branch is never swept, since that would lose all digits. Its left propagator is
    the attractive right one, up to a shift, so its combined step runs backwards.
    """

    model: Model
    propagator: Propagator = "combined"
    branch: Branch = "attractive"
    precision: Precision = "double"
    noise: Exchange | None = None

    def __post_init__(self) -> None:
        model = self.model
        model.require("propagator", self.propagator, model.propagators)
        model.require("branch", self.branch, model.branches)
        model.require("precision", self.precision, model.precisions)
        if self.is_brickwork and self.branch != "attractive":
            raise PhysicsError("the brickwork has no fixed points: leave out the branch")

    def step_time(self, taus: ArrayLike) -> Floats:
        """The signed Hamiltonian time that a step with each τ takes."""
        return self._pace * self.model.dynamics.step_time(np.asarray(taus, dtype=float))

    def step_tau(self, times: ArrayLike) -> Floats:
        """The τ of a step that takes each Hamiltonian time, to second order."""
        return self.model.dynamics.step_tau(np.asarray(times, dtype=float) / self._pace)

    def flow_taus(self, time: float, steps: int, *, order: int = 2) -> Floats:
        """The τ of all sub-steps that follow the Hamiltonian flow for `time`, to this order."""
        if self.is_brickwork and order != 2:
            raise PhysicsError("the brickwork has no commuting sub-steps: leave out the order")
        return np.tile(self.step_tau(weights(order) * time / steps), steps)

    @property
    def _pace(self) -> float:
        if not self.has_time:
            raise PhysicsError("a lone sweep has no Hamiltonian time: use the combined propagator")
        return 0.5 if self.is_brickwork else 1.0 if self.branch == "attractive" else -1.0

    @property
    def has_time(self) -> bool:
        return self.propagator not in ("left", "right")

    @property
    def is_brickwork(self) -> bool:
        return self.propagator == "brickwork"

    @property
    def dtype(self) -> Any:
        return np.float64 if self.precision == "double" else np.float32

    @cached_property
    def sweeps(self) -> tuple[tuple[int, bool], ...]:
        """The attractive sweeps of a step, as (the sign of τ, whether it is a right sweep)."""
        mirrored = self.branch == "repulsive"
        attractive = self.model.dynamics.sweeps(self.propagator)
        return tuple((sign, right != mirrored) for sign, right in attractive)

    @property
    def shift(self) -> int:
        """The sites by which the state moves after the `sweeps` of each step."""
        direction = {"left": 1, "right": -1}.get(self.propagator, 0)
        return direction * self.model.dynamics.repulsive_shift * (self.branch == "repulsive")

    @property
    def conserved_densities(self) -> tuple[str, ...]:
        """Those of the model's that a step keeps. Swaps change what couples two sites."""
        keeps_energy = not self.is_brickwork and (
            self.noise is None or self.model.dynamics.exchange_keeps_energy
        )
        kept = self.model.conserved_densities
        return tuple(density for density in kept if density != "energy" or keeps_energy)

    @property
    def currents(self) -> tuple[str, ...]:
        """The densities whose exact currents are known."""
        return () if self.shift else self.conserved_densities

    def conserving_model(self, sites: int, tau: float) -> Model:
        """The chain whose charges a step conserves. For the brickwork, ξ_l = −(−1)ˡ τ/2."""
        if not self.is_brickwork:
            return self.model
        assert isinstance(self.model, LaxModel)
        # At τ = 0 nothing moves; a shift below rounding keeps the same kind of charges.
        staggered = np.resize([-0.5, 0.5], sites) * (tau or 1e-300)
        return self.model.with_shifts(staggered)

    def gates_per_step(self, sites: int) -> int:
        return sites if self.is_brickwork else sites * len(self.sweeps)

    def layout(self, sites: int, count: int, most_chains: int = 64, *, steps: int = 0) -> Layout:
        """For `count` chains. Given many `steps`, one short chain gets a kernel of its own."""
        if self.is_brickwork and sites % 2:
            raise PhysicsError(f"the brickwork pairs the sites: give an even number, not {sites}")
        lanes = LANE_BYTES // np.dtype(self.dtype).itemsize
        thin = count == 1 and sites in THIN_SITES and steps >= LEAST_THIN_STEPS
        # Its long segments amplify the eigenvector's rounding more than single precision can bear.
        thin &= self.precision == "double"
        if thin and isinstance(self.model.dynamics, MobiusDynamics) and not self.is_brickwork:
            return Layout(sites, lanes, THIN_SEGMENTS, thin=True)
        return Layout.choose(sites, lanes, count, most_chains=most_chains, paired=self.is_brickwork)

    def stationary(self, values: Floats) -> Stationary | None:
        """Only sweeps keep a collinear state: the brickwork exchanges opposite neighbours."""
        return None if self.is_brickwork else self.model.dynamics.stationary(values)
