"""The charge J carried over some equivalent bonds, from each time origin to each row."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements.counting import Counts
from fishnet_engine.measurements.covariances import Comoments
from fishnet_engine.measurements.measurement import GROUPS, Measurement
from fishnet_engine.measurements.origins import Origins
from fishnet_engine.measurements.records import EachSample, Record

MOST_COVARIED = 64
"""Of more rows than these, evenly spread ones enter the covariance."""
NUMBERS_AT_ONCE = 2**18


@dataclass
class TransferSums(Record):
    counts: Counts | None = None
    comoments: Comoments | None = None
    each: EachSample | None = None
    """J from the first origin, as [sample, row, bond], if that is asked for."""


@dataclass
class TransferNotes(Record):
    initial: Floats
    """The density at step 0, as [chain, site]."""
    passed: Floats
    """J since step 0, as [slot, chain, bond]. The visits take the slots in turn."""
    groups: Integers
    sums: TransferSums


@dataclass
class Counter(Measurement[TransferNotes, TransferSums]):
    density: str
    steps: Integers
    origins: Origins
    bonds: slice
    bins: int
    batch: Callable[[int], int]
    """The most frames that a pack of so many chains brings at once."""
    whole: bool = False
    """Whether the charge comes in whole numbers."""
    per_sample: bool = False

    name = "counts"
    notes_type = TransferNotes
    sums_type = TransferSums

    @cached_property
    def visits(self) -> Integers:
        return self.origins.visits(self.steps)

    @cached_property
    def covaried(self) -> Integers:
        """The rows that enter the covariance."""
        count = min(len(self.steps), MOST_COVARIED)
        return np.linspace(0, len(self.steps) - 1, count).round().astype(np.int64)

    def begin(self, values: Floats, samples: range) -> TransferNotes:
        visits, starts = self.visits, self.origins.steps
        longest = (visits.searchsorted(starts + self.steps[-1]) - visits.searchsorted(starts)).max()
        slots = min(len(visits), longest + self.batch(len(samples)))
        bonds = len(range(values.shape[1])[self.bonds])
        passed, groups = np.zeros((slots, len(samples), bonds)), np.array(samples) % GROUPS
        return TransferNotes(np.zeros(values.shape[:2]), passed, groups, TransferSums())

    def needs(self, notes: TransferNotes) -> Needs:
        return Needs({self.density: 0.0})

    def observe(self, notes: TransferNotes, net_steps: Integers, frames: Frames) -> None:
        from fishnet_engine.kernels.tallies import pass_on

        passed = frames.field(self.density).plain()
        if net_steps[0] == 0:
            notes.initial[...] = passed[0]
        pass_on(passed, notes.initial, np.ascontiguousarray(frames.crossed[self.density]))
        notes.passed[self._slots(notes, net_steps)] = passed[..., self.bonds]

        # The origins whose last row has just come, a few at a time.
        first, last = (net_steps[[0, -1]] - self.steps[-1]).tolist()
        spacing = self.origins.spacing
        ended = range(self.origins.count)[
            max(0, -(-first // spacing)) : max(0, last // spacing + 1)
        ]
        at_once = max(1, NUMBERS_AT_ONCE // (len(self.steps) * notes.passed[0].size))
        for place in range(0, len(ended), at_once):
            notes.sums += self._sums(notes, spacing * np.array(ended[place : place + at_once]))

    def _slots(self, notes: TransferNotes, steps: Integers) -> Integers:
        return np.asarray(self.visits.searchsorted(steps) % len(notes.passed))

    def _sums(self, notes: TransferNotes, starts: Integers) -> TransferSums:
        _, chains, bonds = notes.passed.shape
        charges = np.empty((len(self.steps), chains, len(starts), bonds))
        for origin, start in enumerate(starts):
            later = notes.passed[self._slots(notes, start + self.steps)]
            np.subtract(later, notes.passed[self._slots(notes, start)], out=charges[:, :, origin])
        each = None
        if self.per_sample and starts[0] == 0:
            each = EachSample(charges[:, :, 0].swapaxes(0, 1).copy())
        pooled = charges.reshape(len(self.steps), chains, -1)
        try:
            counts = Counts.of(pooled, notes.groups, GROUPS, self.bins, self.whole)
        except OverflowError:
            raise PhysicsError(
                f"an infinite {self.density} has passed a bond, as it does beside exactly opposite "
                "neighbours: tilt them, or count another density"
            ) from None
        covaried = pooled if len(self.covaried) == len(pooled) else pooled[self.covaried]
        return TransferSums(counts, _comoments(covaried.swapaxes(0, 1), notes.groups), each)

    def conclude(self, notes: TransferNotes, samples: range) -> TransferSums:
        return notes.sums


def _comoments(charges: Floats, groups: Integers) -> Comoments:
    """From [chain, row, n], which this overwrites. Consecutive chains have different groups."""
    _, rows, count = charges.shape
    means = charges.mean(axis=-1)
    charges -= means[..., None]
    products = charges @ charges.swapaxes(1, 2)
    sums = Comoments(np.zeros(GROUPS), np.zeros((GROUPS, rows)), np.zeros((GROUPS, rows, rows)))
    own = groups[:GROUPS]
    sums.counts[own], sums.means[own], sums.products[own] = count, means[:GROUPS], products[:GROUPS]
    if len(groups) > GROUPS:
        sums += _comoments(charges[GROUPS:] + means[GROUPS:, :, None], groups[GROUPS:])
    return sums
