"""The values of an observable, laid out in lanes as the state is."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from fishnet_engine.arrays import Floats, Integers

CACHE_LINE = 64


def lane_array(*shape: int, dtype: Any = np.float64) -> Floats:
    """An empty array that starts on a cache line, and past whose end a vector may be read."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 2 * CACHE_LINE, dtype=np.uint8)
    aligned: Floats = raw[-raw.ctypes.data % CACHE_LINE :][:size].view(dtype)
    return aligned.reshape(shape)


def lane_zeros(*shape: int) -> Floats:
    array = lane_array(*shape)
    array.fill(0)
    return array


def width_for(chains: int) -> int:
    """The lanes that so many chains take: the next power of two."""
    return 1 << (chains - 1).bit_length()


class Field(NamedTuple):
    values: Floats
    """[frame, row, lane], from `lane_array`. Lanes go by segment, and then by chain.

    A segment that lacks the last row has 0 there.
    """
    starts: Integers
    """The first site of each segment, and then the number of sites."""
    chains: int
    """The chains that are not idle."""

    @classmethod
    def of(cls, plain: Floats) -> Self:
        """From [frame, chain, site]."""
        frames, chains, sites = plain.shape
        values = lane_array(frames, sites, width_for(chains))
        values[..., :chains], values[..., chains:] = np.swapaxes(plain, 1, 2), 0
        return cls(values, np.array([0, sites]), chains)

    def totals(self) -> Floats:
        """Σ_l, as [frame, chain]."""
        by_lane = self.values.sum(axis=1).reshape(len(self.values), len(self.starts) - 1, -1)
        return np.asarray(by_lane.sum(axis=1)[:, : self.chains])

    def totals_and_dipoles(self) -> Floats:
        """Σ_l and Σ_l (l − l̄) of the values, with l̄ the middle of the ring: [2, frame, chain]."""
        frames, rows, _ = self.values.shape
        by_lane = np.stack([np.ones(rows), np.arange(rows)]) @ self.values
        by_segment = by_lane.reshape(frames, 2, len(self.starts) - 1, -1)[..., : self.chains]
        sums = by_segment.sum(axis=2).swapaxes(0, 1)
        sums[1] += (self.starts[:-1] - (self.starts[-1] - 1) / 2) @ by_segment[:, 0]
        return np.asarray(sums)

    def plain(self) -> Floats:
        """[frame, chain, site]."""
        from fishnet_engine.kernels.circuits import unpack

        frames, _, lanes = self.values.shape
        plain = np.empty((frames, self.chains, self.starts[-1]))
        unpack(self.values[:, :, None], self.starts, lanes // (len(self.starts) - 1), plain[None])
        return plain
