"""What is kept of a pack of chains at the steps where it is measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.currents import over_every_bond
from fishnet_engine.circuits.lookout import Lookout
from fishnet_engine.kernels.fields import Field
from fishnet_engine.models import Model


@dataclass(frozen=True)
class Frames:
    """The states of a pack at some steps."""

    chains: Chains
    steps: Integers
    packed: Floats
    """[frame, row, component, lane]."""
    elapsed: Floats
    """The Hamiltonian time, as [frame, chain or 1]."""
    crossed: dict[str, Floats]
    """How much of each density has passed from the last site to site 0, as [frame, chain]."""
    lookout: Lookout | None = None
    """If there is one, it holds all that was kept, and `packed` is empty."""

    @property
    def model(self) -> Model:
        return self.chains.circuit.model

    @property
    def initial(self) -> Floats:
        return self.chains.initial

    @cached_property
    def coordinates(self) -> Floats:
        """[component, frame, chain, site]. This leaves the lanes, which `field` does not."""
        assert not self.lookout, "a measurement takes more than its `needs`"
        return self.chains.coordinates(self.packed, self.steps)

    def at(self, frames: Integers | slice) -> "Frames":
        """Only some of these frames."""
        crossed = {name: amounts[frames] for name, amounts in self.crossed.items()}
        steps, lookout = self.steps[frames], self.lookout
        if lookout:
            packed = lookout.packed[[lookout.places[step] for step in steps]]
        else:
            packed = self.packed[frames]
        return Frames(self.chains, steps, packed, self.elapsed[frames], crossed)

    def at_start(self) -> "Frames":
        """The same chains at step 0."""
        nothing: Floats = np.zeros((1, self.chains.count))
        crossed = dict.fromkeys(self.crossed, nothing)
        return Frames(self.chains, np.zeros(1, np.int64), self.chains.start, nothing, crossed)

    def field(self, name: str, mean: float | Floats = 0.0) -> Field:
        """One of the model's observables less its `mean`, in the lanes."""
        if self.lookout:
            return self.lookout.fields[name, float(mean)]
        return self.chains.field(name, self.packed, self.steps, mean)

    def observable(self, name: str) -> Floats:
        """[frame, chain, site]."""
        if name == "transferred":
            return self.transferred(self.model.dynamics.carried_densities[0])
        if name == "displacement":
            # q_0 starts at 0, and moves by minus the stretch that passes it.
            stretch = self.observable("stretch")
            return np.cumsum(stretch, axis=-1) - stretch - self.crossed["stretch"][..., None]
        return self.model.dynamics.observable(name, self.coordinates)

    def transferred(self, density: str) -> Floats:
        """The charge carried from each site l to l + 1 since step 0.

        The carried variable gives it on one bond, and the continuity equation on the others.
        """
        gained = self.observable(density) - self.model.observable(density, self.initial)
        gained[self.steps == 0] = 0
        return over_every_bond(self.crossed[density], gained)
