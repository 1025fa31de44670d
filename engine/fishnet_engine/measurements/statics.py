"""The correlation C(l, 0) of the initial states, whose width is no spreading."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.measurements.measurement import GROUPS, Measurement
from fishnet_engine.measurements.records import Record
from fishnet_engine.models import Model


@dataclass
class StaticSums(Record):
    groups: Floats
    """[group, bin]."""


@dataclass
class StaticCorrelation(Measurement[StaticSums, StaticSums]):
    model: Model
    observable: str
    mean: float | Floats | None
    """⟨O⟩. Where it is not known, each chain's own mean stands in, which is off by χ/L."""
    binned: Callable[[Floats], Floats]
    """From C[chain, l], with l ascending from −(L // 2), to its sums over bins of distance."""

    name = "statics"
    notes_type = sums_type = StaticSums

    def begin(self, values: Floats, samples: range) -> StaticSums:
        field, sites = self.model.observable(self.observable, values), values.shape[1]
        field = field - (field.mean(axis=1, keepdims=True) if self.mean is None else self.mean)
        spectrum = np.abs(np.fft.rfft(field)) ** 2 / sites
        binned = self.binned(np.fft.fftshift(np.fft.irfft(spectrum, sites), axes=-1))
        groups = np.zeros((GROUPS, binned.shape[1]))
        np.add.at(groups, np.array(samples) % GROUPS, binned)
        return StaticSums(groups)

    def needs(self, notes: StaticSums) -> Needs:
        return Needs()

    def observe(self, notes: StaticSums, net_steps: Integers, frames: Frames) -> None:
        pass

    def conclude(self, notes: StaticSums, samples: range) -> StaticSums:
        return notes
