"""Bins in the distance |l| on a ring: single sites near the origin, a few per cent wide far off."""

import numpy as np

from fishnet_engine.arrays import Floats, Integers

SINGLE_SITES = 32
WIDE_BINS = 160


class DistanceBins:
    def __init__(self, sites: int) -> None:
        self.sites = sites
        end = sites // 2 + 1
        wide = np.geomspace(SINGLE_SITES, max(end, SINGLE_SITES), WIDE_BINS + 1).round()
        edges = np.unique(np.minimum(np.append(np.arange(SINGLE_SITES), wide), end)).astype(int)
        self._starts = edges[:-1]
        self.centres: Floats = (edges[:-1] + edges[1:] - 1) / 2
        self.counts: Floats = 2.0 * np.diff(edges)
        self.counts[0] -= 1
        self.counts[-1] -= 1 - sites % 2

    @property
    def of_sites(self) -> Integers:
        """The bin of each site, ascending from −(L // 2)."""
        distances = np.abs(np.arange(self.sites) - self.sites // 2)
        return self._starts.searchsorted(distances, "right") - 1

    def sums(self, correlation: Floats) -> Floats:
        """Sum the last axis, whose sites ascend from −(L // 2), over each bin."""
        origin = self.sites // 2
        folded = correlation[..., origin::-1].astype(float)
        folded[..., 1 : self.sites - origin] += correlation[..., origin + 1 :]
        return np.add.reduceat(folded, self._starts, axis=-1)

    def profile(self, sums: Floats, edges: Floats) -> Floats:
        """The mean of C between distances: sums[..., row, bin] and edges[row, edge]."""
        # C is linear between the centres of the bins, so its integral is quadratic there.
        heights, gaps = sums / self.counts, np.diff(self.centres)
        areas = (heights[..., 1:] + heights[..., :-1]) * gaps / 2
        left = np.clip(np.searchsorted(self.centres, edges, "right") - 1, 0, len(gaps) - 1)
        rows, past = np.arange(len(edges))[:, None], edges - self.centres[left]
        low, high = heights[..., rows, left], heights[..., rows, left + 1]
        before = (areas.cumsum(axis=-1) - areas)[..., rows, left]
        integral = before + past * (low + (high - low) * past / (2 * gaps[left]))
        return np.asarray(np.diff(integral, axis=-1) / np.diff(edges, axis=-1))
