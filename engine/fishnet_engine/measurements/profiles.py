"""Observables on every site at the rows of a run, and their means over samples."""

from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.measurements.measurement import Measurement
from fishnet_engine.measurements.moments import Moments
from fishnet_engine.measurements.records import EachSample, Record
from fishnet_engine.measurements.rows import Rows


@dataclass
class ProfileNotes(Record):
    profiles: dict[str, Floats]
    """Each observable as [row, chain, site]."""


@dataclass
class ProfileSums(Record):
    averaged: dict[str, Moments]
    """Each observable as [row, site]."""
    lone: dict[str, Floats]
    """The same for a job of one sample, whose moments would triple its size."""
    each: dict[str, EachSample]
    """Each observable as [sample, row, site], if that is asked for."""


@dataclass
class Profiles(Measurement[ProfileNotes, ProfileSums]):
    observables: list[str]
    rows: Rows
    rows_before: Rows
    """The current in a step is what is transferred by its end, less that by its start."""
    lone: bool
    per_sample: bool = False

    name = "profiles"
    notes_type = ProfileNotes
    sums_type = ProfileSums

    @property
    def visits(self) -> Integers:
        if "current" in self.observables:
            return np.union1d(self.rows.needed, self.rows_before.needed)
        return self.rows.needed

    def begin(self, values: Floats, samples: range) -> ProfileNotes:
        shape = (len(self.rows.steps), *values.shape[:2])
        return ProfileNotes({name: np.zeros(shape) for name in self.observables})

    def observe(self, notes: ProfileNotes, net_steps: Integers, frames: Frames) -> None:
        for name, profile in notes.profiles.items():
            field = frames.observable("transferred" if name == "current" else name)
            rows, added = self.rows.combine(net_steps, field)
            profile[rows] += added
            if name == "current":
                rows, added = self.rows_before.combine(net_steps, field)
                profile[rows] -= added

    def conclude(self, notes: ProfileNotes, samples: range) -> ProfileSums:
        by_sample = {name: profile.swapaxes(0, 1) for name, profile in notes.profiles.items()}
        each = {name: EachSample(rows) for name, rows in by_sample.items() if self.per_sample}
        if self.lone:
            return ProfileSums({}, {name: rows[0] for name, rows in by_sample.items()}, each)
        return ProfileSums({name: Moments.of(rows) for name, rows in by_sample.items()}, {}, each)
