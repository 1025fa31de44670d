"""The conserved charges along a run, which show what rounding has done to it."""

import math
from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.measurements.measurement import Measurement
from fishnet_engine.measurements.records import OfFirstSample, Record
from fishnet_engine.models import Model


@dataclass
class ChargeHistory(OfFirstSample):
    initial: Floats
    """[charge]."""
    later: Floats
    """[watched visit, charge]."""
    final_state: Floats | None = None

    def drift(self, sites: int) -> float | None:
        """max |Q(t) − Q(0)| / max(L, |Q(0)|), over the charges that exist."""
        exist = np.isfinite(self.initial)
        scale = np.maximum(sites, np.abs(self.initial[exist]))
        drift = float((np.abs(self.later[:, exist] - self.initial[exist]) / scale).max(initial=0))
        return drift if math.isfinite(drift) else None


@dataclass
class Charges(Record):
    first_sample: ChargeHistory | None


@dataclass
class ChargeWatch(Measurement[Charges, Charges]):
    model: Model
    """The chain whose charges the circuit conserves."""
    orders: int
    watched: Integers
    """The visits at which the charges of sample 0 are taken. The last is its end."""
    keeps_final_state: bool = False

    name = "charges"
    notes_type = sums_type = Charges

    def begin(self, values: Floats, samples: range) -> Charges:
        if samples[0]:
            return Charges(None)
        initial = self.model.charges_during_run(self.model.dynamics.encode(values[0]), self.orders)
        return Charges(ChargeHistory(initial, np.tile(initial, (len(self.watched), 1))))

    def observe(self, notes: Charges, net_steps: Integers, frames: Frames) -> None:
        history = notes.first_sample
        if history is None:
            return
        order = np.argsort(net_steps)
        places = order[np.searchsorted(net_steps, self.watched, sorter=order) % len(net_steps)]
        seen = np.flatnonzero(net_steps[places] == self.watched)
        if len(seen):
            distinct, repeats = np.unique(places[seen], return_inverse=True)
            states = frames.coordinates[:, distinct, 0]
            history.later[seen] = self.model.charges_during_run(states, self.orders)[repeats]
            if self.keeps_final_state and seen[-1] == len(self.watched) - 1:
                history.final_state = frames.model.dynamics.decode(states[:, repeats[-1]])

    def conclude(self, notes: Charges, samples: range) -> Charges:
        return notes
