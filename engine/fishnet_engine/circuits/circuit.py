"""A circuit: a model and a propagator, which take states through a sequence of steps."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats, real_array
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.step_rule import StepRule
from fishnet_engine.circuits.stepper import Stepper
from fishnet_engine.errors import PhysicsError


@dataclass(frozen=True)
class Circuit(StepRule):
    """Circuit(model, propagator, branch, precision, noise)."""

    def evolve(self, values: ArrayLike, taus: ArrayLike) -> Floats:
        """The states values[..., site, component] after one step for each τ."""
        states = self.model.checked(values)
        steps = real_array(taus, "the time steps").reshape(-1, 1, 1)
        rings = states.reshape(-1, *states.shape[-2:])
        done = 0
        while done < len(rings):
            layout = self.layout(rings.shape[1], len(rings) - done, steps=len(steps))
            samples = range(len(rings))[done : done + layout.chains]
            chains = Chains(self, rings[samples], layout, samples)
            for first in range(0, len(steps), 1024):
                chains.advance(steps[first : first + 1024])
            rings[done : done + layout.chains] = chains.values()
            done += layout.chains
        return rings.reshape(states.shape)

    def stepper(self, values: ArrayLike) -> Stepper:
        """Hold the states values[..., site, component], to step and measure them as you please."""
        return Stepper(self, values)

    def rounding_error(self, values: Floats, tau: float, steps: int = 1) -> float:
        """How far a run of a delicate state moves when its input changes in the last digit.

        Raises if that leaves nothing of the result. Ordinary states give 0, untested. A sweep
        amplifies rounding from site to site, so one step shows it; the brickwork, step by step.
        """
        if not self.model.dynamics.is_delicate(values) or self.stationary(values):
            return 0.0
        tried = min(steps, max(256, 2**26 // len(values))) if self.is_brickwork else 1
        jiggle = 2e-16 * np.cos(np.arange(values.size) ** 2).reshape(values.shape)
        exact = replace(self, precision="double", noise=None)
        plain, jiggled = exact.evolve([values, values + jiggle], np.full(tried, tau))
        error = float(np.abs(plain - jiggled).max())
        error *= float(np.finfo(self.dtype).eps / np.finfo(float).eps)
        if error > 1e-2:
            raise PhysicsError(
                "the state is degenerate to within rounding, which would decide where the circuit "
                "takes it: tilt the exactly opposite neighbours, or use a smooth wall"
            )
        return error
