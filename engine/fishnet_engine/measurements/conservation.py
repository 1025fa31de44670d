"""The conserved charges along a run, which show what rounding has done to it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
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


@dataclass
class WorstSample(Record):
    drift: float = 0.0
    sample: int = 0

    def __add__(self, later: Self) -> Self:
        return later if later.drift > self.drift else self


@dataclass
class Charges(Record):
    first_sample: ChargeHistory | None
    worst: WorstSample


@dataclass
class ChargeWatch(Measurement[Charges, Charges]):
    """It follows sample 0 closely, and compares every sample's end with its start."""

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
            return Charges(None, WorstSample())
        initial = self.model.charges_during_run(self.model.dynamics.encode(values[0]), self.orders)
        history = ChargeHistory(initial, np.tile(initial, (len(self.watched), 1)))
        return Charges(history, WorstSample())

    def needs(self, notes: Charges) -> Needs:
        return Needs(states=self.watched if notes.first_sample else self.watched[-1:])

    def observe(self, notes: Charges, net_steps: Integers, frames: Frames) -> None:
        order = np.argsort(net_steps)
        places = order[np.searchsorted(net_steps, self.watched, sorter=order) % len(net_steps)]
        seen = np.flatnonzero(net_steps[places] == self.watched)
        if not len(seen):
            return
        sites, is_the_end = frames.initial.shape[1], seen[-1] == len(self.watched) - 1
        if history := notes.first_sample:
            distinct, repeats = np.unique(places[seen], return_inverse=True)
            states = frames.at(distinct).coordinates[:, :, 0]
            history.later[seen] = self.model.charges_during_run(states, self.orders)[repeats]
            if not frames.chains.circuit.noise:
                drifts = _drift(history.initial, history.later[seen], sites)
                notes.worst += WorstSample(drifts.max())
            if self.keeps_final_state and is_the_end:
                history.final_state = frames.model.dynamics.decode(states[:, repeats[-1]])
        if is_the_end:
            initial = self._charges_of_all(frames.at_start())
            drifts = _drift(initial, self._charges_of_all(frames.at(places[-1:])), sites)
            notes.worst += WorstSample(drifts.max(), int(drifts.argmax()))

    def _charges_of_all(self, frame: Frames) -> Floats:
        """[chain, charge]: the conserved densities' totals, which the lanes give at little cost.

        A job that reports the charges has all of them checked, unless noise breaks them.
        """
        circuit = frame.chains.circuit
        charges = [frame.field(name).totals()[0] for name in circuit.conserved_densities]
        if self.keeps_final_state and frame.chains.count > 1 and not circuit.noise:
            charges += [*self.model.charges_during_run(frame.coordinates[:, 0], self.orders).T]
        return np.transpose(charges)

    def conclude(self, notes: Charges, samples: range) -> Charges:
        worst = WorstSample(float(notes.worst.drift), samples[notes.worst.sample])
        return Charges(notes.first_sample, worst)


def _drift(initial: Floats, later: Floats, sites: int) -> Floats:
    """max |Q(t) − Q(0)| / max(L, |Q(0)|) over the last axis, of the charges that exist."""
    with np.errstate(invalid="ignore"):
        change = np.abs(later - initial) / np.maximum(sites, np.abs(initial))
    change = np.where(np.isfinite(initial), np.nan_to_num(change, nan=np.inf, posinf=np.inf), 0)
    return np.asarray(change.max(axis=-1, initial=0))
