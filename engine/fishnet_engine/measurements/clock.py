"""The Hamiltonian time that random steps have taken by each row."""

from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.measurements.measurement import Measurement
from fishnet_engine.measurements.moments import Moments
from fishnet_engine.measurements.records import Record
from fishnet_engine.measurements.rows import Rows


@dataclass
class Readings(Record):
    time: Floats
    """[row, chain]."""


class Clock(Measurement[Readings, Moments]):
    name, notes_type, sums_type = "time", Readings, Moments

    def __init__(self, steps: Integers) -> None:
        self.rows = Rows(steps)

    def begin(self, values: Floats, samples: range) -> Readings:
        return Readings(np.zeros((len(self.rows.steps), len(samples))))

    def needs(self, notes: Readings) -> Needs:
        return Needs()

    def observe(self, notes: Readings, net_steps: Integers, frames: Frames) -> None:
        if frames.elapsed.any():
            rows, elapsed = self.rows.combine(net_steps, frames.elapsed)
            notes.time[rows] = elapsed

    def conclude(self, notes: Readings, samples: range) -> Moments:
        return Moments.of(notes.time.T)
