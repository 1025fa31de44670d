"""From fields on a ring to their Fourier modes, and from products of modes to correlations."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Complexes, Floats, Integers
from fishnet_engine.kernels.fields import Field, lane_zeros, width_for
from fishnet_engine.kernels.layout import COLUMNS, VECTOR
from fishnet_engine.kernels.stages import smooth_length, stages_of
from fishnet_engine.measurements.symmetries import Mirror, count_octaves, part_weights

LONGEST_IN_LANES = 2**17
"""Sixteen series go through the lanes at once. Longer ones go one by one through NumPy."""
_NO_ROOTS = np.empty((0, 2))


class ChainSums(NamedTuple):
    """Sums over l of each correlation, as [slot, chain, sum]."""

    bins: Floats
    modes: Complexes
    octaves: Floats
    """Of the parts that the mirror forbids."""


class RingTransform:
    """Modes are arrays [slot, real or imaginary, mode × width + chain].

    If L has a prime factor above 5, zeros pad the ring to at least 2L. The correlation is then that
    of an open chain, and its values at l and l − L add up to the ring's.
    """

    def __init__(self, sites: int) -> None:
        self.sites = sites
        self.length = sites if smooth_length(sites) == sites else smooth_length(2 * sites)
        self.modes = self.length // 2 + 1
        self.in_lanes = self.length <= LONGEST_IN_LANES
        self._readings: dict[Mirror | None, tuple[Integers, Floats, Integers]] = {}

    def zeros(self, slots: int, chains: int) -> Floats:
        return lane_zeros(slots, 2, VECTOR * (self.modes * width_for(chains) // VECTOR + 2))

    @cached_property
    def _work(self) -> Floats:
        return lane_zeros(2, self.length + 2, COLUMNS)

    def forward(self, field: Field, modes: Floats, slots: Integers) -> None:
        """Put the modes of each frame into its slot."""
        from fishnet_engine.kernels.modes import to_modes

        if self.in_lanes:
            stages, width = stages_of(self.length), width_for(field.chains)
            to_modes(field.values, field.starts, width, stages, self._work[0], modes, slots)
            return
        for slot, frame in zip(slots, field.plain(), strict=True):
            spectrum, parts = np.fft.rfft(frame, self.length), self._parts(modes, slot, len(frame))
            parts[0], parts[1] = spectrum.real, spectrum.imag

    def summarise(
        self,
        products: Floats,
        slots: Integers,
        scale: float,
        *,
        mirror: Mirror | None,
        bins: Integers | None,
        modes: Integers,
        offsets: Floats,
        moments: Floats,
        earlier: int,
    ) -> ChainSums:
        """Of X Y* in each slot, C(l) = scale × Σ_j x_{j+l} y_j, with l ascending from −(L // 2).

        The `moments` of so many `earlier` chains gain these. They and offsets[variant, slot, chain]
        are as `fishnet_engine.kernels.summaries` has them.
        """
        from fishnet_engine.kernels.modes import from_modes
        from fishnet_engine.kernels.summaries import Reading, Summary, summarise

        variants, count, chains = offsets.shape
        width, first_bin = width_for(chains), count_octaves(self.sites)
        sources, weights, octaves = self._reading(mirror)
        bins = first_bin + (np.zeros(self.sites, np.int64) if bins is None else bins)
        first_mode = bins.max() + 1
        roots = self._roots if len(modes) else _NO_ROOTS
        scale /= self.length
        reading = Reading(sources, weights, scale, bins, octaves, modes % self.sites, roots)
        columns = np.zeros((variants, count + COLUMNS, width))
        columns[:, :count, :chains] = offsets
        sums = np.empty((count, chains, first_mode + 2 * len(modes)))
        out = Summary(columns.reshape(variants, -1), moments, earlier, sums)
        if self.in_lanes:
            work, spare = self._work
            from_modes(products, slots, width, stages_of(self.length), work, spare, reading, out)
        else:
            series = np.zeros((self.length + COLUMNS, 1))
            for index, chain in np.ndindex(count, chains):
                real, imag = self._parts(products, int(slots[index]), chains)[:, chain]
                np.fft.irfft(
                    real + 1j * imag, self.length, norm="forward", out=series[:-COLUMNS, 0]
                )
                summarise(series, 1, index * width + chain, 1, width, reading, out)
        of_modes = sums[..., first_mode:].view(complex)
        return ChainSums(sums[..., first_bin:first_mode], of_modes, sums[..., 1:first_bin])

    @cached_property
    def _roots(self) -> Floats:
        return np.exp(-2j * np.pi * np.fft.fftfreq(self.sites)).view(float).reshape(-1, 2)

    def _parts(self, modes: Floats, slot: int, chains: int) -> Floats:
        """A view [real or imaginary, chain, mode]."""
        by_mode = modes[slot, :, : self.modes * width_for(chains)].reshape(2, self.modes, -1)
        return np.swapaxes(by_mode, 1, 2)[:, :chains]

    def _reading(self, mirror: Mirror | None) -> tuple[Integers, Floats, Integers]:
        """The `sources`, the `weights` and the `octaves` of a `Reading`."""
        if mirror not in self._readings:
            sites = np.arange(self.sites) - self.sites // 2
            both = np.column_stack([sites, mirror.shift - sites if mirror else sites])
            windings = np.array([0] if self.length == self.sites else [0, self.sites])
            places: Integers = (both[..., None] % self.sites - windings) % self.length
            if self.in_lanes:  # There the transform back is a second one forwards.
                places = stages_of(self.length).places[-places]
            self._readings[mirror] = (
                places,
                part_weights(mirror, self.sites),
                (mirror or Mirror()).octaves(self.sites),
            )
        return self._readings[mirror]
