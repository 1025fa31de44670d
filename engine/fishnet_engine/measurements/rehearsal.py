"""A short run on a few typical rings, from which a job learns about its long one."""

from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.composition import weights
from fishnet_engine.circuits.time_steps import TimeSteps
from fishnet_engine.circuits.trajectory import Trajectory

LONGEST_SECONDS = 0.1
"""What one run may cost, by the model's own estimate and not by a clock."""


@dataclass(frozen=True)
class Rehearsal:
    circuit: Circuit
    rings: Floats
    """[chain, site, component]."""

    @property
    def sites(self) -> int:
        return int(self.rings.shape[1])

    def most_steps(self, order: int) -> int:
        gates = self.circuit.gates_per_step(self.sites) * len(self.rings) * len(weights(order))
        return max(16, int(LONGEST_SECONDS / (gates * self.circuit.model.dynamics.gate_seconds)))

    def history(self, time_steps: TimeSteps, visits: Integers, names: list[str]) -> Floats:
        """The observables `names` at the steps `visits`, as [name, visit, chain, site]."""
        layout = self.circuit.layout(self.sites, len(self.rings))
        chains = Chains(self.circuit, self.rings[: layout.chains], layout)
        run = Trajectory(chains, time_steps, range(chains.count), visits, batch=len(visits))
        stretches = []
        while not run.done:
            if len((frames := run.advance()).steps):
                stretches.append([frames.field(name).plain() for name in names])
        return np.concatenate(stretches, axis=1)
