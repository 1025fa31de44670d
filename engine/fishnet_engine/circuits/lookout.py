"""Measuring a run as it passes its visits, so that its state need not be copied at each."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.passages import NO_MARKS
from fishnet_engine.kernels.fields import Field, lane_array

LEAST_SITES_IN_PASSING = 2**13
"""A smaller pack is copied in less time than it takes to return from the kernel."""


class Needs(NamedTuple):
    """All that some measurements will ask of the frames."""

    fields: Mapping[str, float | Floats] = {}
    """The observables of every visit, each with the mean that is taken off."""
    states: Integers = NO_MARKS
    """The net steps at which they need the whole state."""

    @classmethod
    def together(cls, all_needs: Iterable["Needs | None"], sign: int) -> "Needs | None":
        """For the run in this direction. None stands for the whole state at every visit."""
        fields: dict[str, float | Floats] = {}
        states = NO_MARKS
        for needs in all_needs:
            if needs is None or fields.keys() & needs.fields.keys():  # Their means may differ.
                return None
            fields |= needs.fields
            states = np.union1d(states, sign * needs.states)
        return cls(fields, states)

    def can_be_met_in_passing(self, chains: Chains) -> bool:
        large = chains.layout.chains * chains.layout.sites >= LEAST_SITES_IN_PASSING
        in_lanes = all(chains.decodes(name, mean) for name, mean in self.fields.items())
        return large and in_lanes and not chains.circuit.noise


class Lookout:
    """Meets the `needs` for the visits of one stretch."""

    def __init__(self, chains: Chains, needs: Needs, steps: Integers) -> None:
        self._chains, self._steps, layout = chains, steps.tolist(), chains.layout
        self._decoders, self.fields = [], {}
        for name, mean in needs.fields.items():
            values = lane_array(len(steps), layout.rows, layout.lanes)
            self.fields[name, float(mean)] = Field(values, layout.starts, chains.count)
            self._decoders.append((_decoder(chains, name, float(mean)), values[:, None]))
        whole = sorted(set(needs.states.tolist()).intersection(self._steps))
        self.places = {step: place for place, step in enumerate(whole)}
        """Where the whole states of some steps are in `packed`."""
        self.packed = chains.room_for_frames(len(whole))

    def look(self, visit: int) -> None:
        for decode, values in self._decoders:
            decode(values[visit])
        if self._steps[visit] in self.places:
            self._chains.keep(self.packed[self.places[self._steps[visit]] :])


def _decoder(chains: Chains, name: str, mean: float) -> Callable[[Floats], None]:
    """A function that puts a field of the state, as it then is, into values[1, row, lane]."""
    from fishnet_engine.kernels.densities import decode

    layout, density, frame = chains.layout, chains.density(name), chains.pack.state[None]
    reads_offsets, ragged = len(density.shape) > frame.shape[2], layout.full_lanes < layout.lanes
    if not (reads_offsets or ragged):
        return partial(decode, density, frame, layout.chains, layout.full_lanes, mean)
    # The offsets lie apart from the state, and decoding would fill in a ragged last row.
    frame = chains.room_for_frames(1)

    def copy_and_decode(values: Floats) -> None:
        chains.keep(frame)
        decode(density, frame, layout.chains, layout.full_lanes, mean, values)

    return copy_and_decode
