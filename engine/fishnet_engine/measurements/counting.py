"""Histograms and moments of a transferred charge, summed by groups of independent samples.

No range is known beforehand. So a row's bins are aligned to a power of two that depends only on
its least and greatest value: a wider range merges whole bins, and no count is ever split.
"""

from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.measurements.measurement import GROUPS, Measurement
from fishnet_engine.measurements.moments import merged, moments_of
from fishnet_engine.measurements.records import Record
from fishnet_engine.measurements.rows import Rows

CUMULANTS = 4


def _grid(extremes: Floats, bins: int, whole: bool) -> tuple[Floats, Floats]:
    """The narrowest width that holds each row in `bins` bins, and the index of its first bin."""
    low, high = extremes
    needed = np.maximum((high - low) / bins, 2.0**-40 * np.maximum(1, np.maximum(high, -low)))
    width = np.ldexp(1.0, np.frexp(needed)[1])
    if whole:  # Narrower bins would be empty by turns.
        width = np.maximum(width, 1)
    width[np.floor(high / width) - np.floor(low / width) >= bins] *= 2
    return width, np.floor(low / width)


@dataclass
class Counts(Record):
    extremes: Floats
    """The least and the greatest value of each row."""
    histograms: Floats
    """[group, row, bin]."""
    moments: Floats
    """[power, group, row]."""
    whole: bool = False
    """Whether the values are whole numbers. The edges then lie half way between them."""

    @classmethod
    def of(
        cls, charges: Floats, groups: Integers, group_count: int, bins: int, whole: bool = False
    ) -> "Counts":
        """From charges[row, sample, bond], where each sample belongs to one of the `groups`."""
        rows = len(charges)
        extremes = np.array([charges.min(axis=(1, 2)), charges.max(axis=(1, 2))])
        width, first = (part[:, None, None] for part in _grid(extremes, bins, whole))
        cells = (groups[:, None] * rows + np.arange(rows)[:, None, None]) * bins
        places = cells + (np.floor(charges / width) - first).astype(np.int64)
        histograms = np.bincount(places.ravel(), minlength=group_count * rows * bins)
        moments = np.zeros((CUMULANTS + 1, group_count, rows))
        for group in np.unique(groups):
            pooled = charges[:, groups == group].reshape(rows, -1)
            moments[:, group] = moments_of(pooled.T, CUMULANTS)
        return cls(
            extremes, histograms.reshape(group_count, rows, bins).astype(float), moments, whole
        )

    def __add__(self, other: "Counts") -> "Counts":
        low, high = np.stack([self.extremes, other.extremes], axis=1)
        extremes = np.array([low.min(axis=0), high.max(axis=0)])
        histograms = self._rebinned(extremes) + other._rebinned(extremes)
        return Counts(extremes, histograms, merged(self.moments, other.moments), self.whole)

    def _rebinned(self, extremes: Floats) -> Floats:
        _, rows, bins = self.histograms.shape
        width, first = (part[:, None] for part in _grid(extremes, bins, self.whole))
        places = np.floor((self.edges[:, :-1] + self.whole / 2) / width) - first
        coarse = np.zeros_like(self.histograms)
        targets = np.minimum(places, bins - 1).astype(np.int64)  # those beyond are empty
        groups, row = np.arange(len(coarse))[:, None, None], np.arange(rows)[:, None]
        np.add.at(coarse, (groups, row, targets), self.histograms)
        return coarse

    @property
    def edges(self) -> Floats:
        """[row, edge]."""
        bins = self.histograms.shape[2]
        width, first = _grid(self.extremes, bins, self.whole)
        edges: Floats = (first[:, None] + np.arange(bins + 1)) * width[:, None]
        return edges - self.whole / 2


@dataclass
class Transferred(Record):
    charges: Floats
    """[row, chain, bond]."""


@dataclass
class Counter(Measurement[Transferred, Counts]):
    """Counts how much of a density has crossed some bonds, which must be equivalent."""

    density: str
    rows: Rows
    bonds: slice
    bins: int
    whole: bool = False
    """Whether the charge comes in whole numbers."""

    name = "counts"
    notes_type = Transferred
    sums_type = Counts

    def begin(self, values: Floats, samples: range) -> Transferred:
        bonds = len(range(values.shape[1])[self.bonds])
        return Transferred(np.zeros((len(self.rows.steps), len(samples), bonds)))

    def observe(self, notes: Transferred, net_steps: Integers, frames: Frames) -> None:
        rows, charges = self.rows.combine(net_steps, frames.transferred(self.density))
        notes.charges[rows] = charges[..., self.bonds]

    def conclude(self, notes: Transferred, samples: range) -> Counts:
        return Counts.of(notes.charges, np.array(samples) % GROUPS, GROUPS, self.bins, self.whole)
