"""Histograms and moments of a transferred charge, summed by groups of independent samples.

No range is known beforehand. So a row's bins are aligned to a power of two that depends only on
its least and greatest value: a wider range merges whole bins, and no count is ever split.
"""

from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.moments import merged, moments_from
from fishnet_engine.measurements.records import Record

CUMULANTS = 6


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
        from fishnet_engine.kernels.tallies import tally

        extremes = np.array([charges.min(axis=(1, 2)), charges.max(axis=(1, 2))])
        if not np.isfinite(extremes).all():
            raise OverflowError("no bin holds a value that is not finite")
        centre = charges.mean(axis=(1, 2))
        grids = np.column_stack([*_grid(extremes, bins, whole), centre])
        histograms = np.zeros((group_count, len(charges), bins))
        sums = np.zeros((CUMULANTS + 1, group_count, len(charges)))
        tally(np.ascontiguousarray(charges), np.ascontiguousarray(groups), grids, histograms, sums)
        return cls(extremes, histograms, moments_from(sums, centre), whole)

    def __add__(self, other: "Counts") -> "Counts":
        low, high = np.stack([self.extremes, other.extremes], axis=1)
        extremes = np.array([low.min(axis=0), high.max(axis=0)])
        histograms = self._rebinned(extremes) + other._rebinned(extremes)
        return Counts(extremes, histograms, merged(self.moments, other.moments), self.whole)

    def _rebinned(self, extremes: Floats) -> Floats:
        groups, rows, bins = shape = self.histograms.shape
        width, first = (part[:, None] for part in _grid(extremes, bins, self.whole))
        places = np.floor((self.edges[:, :-1] + self.whole / 2) / width) - first
        targets = np.minimum(places, bins - 1).astype(np.int64)  # those beyond are empty
        cells = bins * np.arange(groups * rows).reshape(groups, rows, 1) + targets
        coarse = np.bincount(cells.ravel(), self.histograms.ravel(), groups * rows * bins)
        return np.asarray(coarse, float).reshape(shape)

    @property
    def edges(self) -> Floats:
        """[row, edge]."""
        bins = self.histograms.shape[2]
        width, first = _grid(self.extremes, bins, self.whole)
        edges: Floats = (first[:, None] + np.arange(bins + 1)) * width[:, None]
        return edges - self.whole / 2
