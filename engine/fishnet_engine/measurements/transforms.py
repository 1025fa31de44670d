"""From fields on a ring to their Fourier modes, and from products of modes to correlations."""

from functools import cached_property
from typing import Any

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.fields import Field, lane_zeros, width_for
from fishnet_engine.kernels.layout import COLUMNS, VECTOR
from fishnet_engine.kernels.stages import smooth_length, stages_of
from fishnet_engine.measurements.symmetries import Laws, part_weights

LONGEST_IN_LANES = 2**17
"""Sixteen series go through the lanes at once. Longer ones go one by one through NumPy."""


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

    def zeros(self, slots: int, chains: int) -> Floats:
        return lane_zeros(slots, 2, VECTOR * (self.modes * width_for(chains) // VECTOR + 2))

    @cached_property
    def _work(self) -> Floats:
        return lane_zeros(self.length + 1, COLUMNS)

    def forward(self, field: Field, modes: Floats, slots: Integers) -> None:
        """Put the modes of each frame into its slot."""
        from fishnet_engine.kernels.modes import to_modes

        if self.in_lanes:
            stages, width = stages_of(self.length), width_for(field.chains)
            to_modes(field.values, field.starts, width, stages, self._work, modes, slots)
            return
        for slot, frame in zip(slots, field.plain(), strict=True):
            spectrum, parts = np.fft.rfft(frame, self.length), self._parts(modes, slot, len(frame))
            parts[0], parts[1] = spectrum.real, spectrum.imag

    def reading(self, laws: Laws, scale: float, bins: Integers, modes: Integers) -> Any:
        """To take C(l) = scale × Σ_j x_{j+l} y_j from X Y*, with l ascending from −(L // 2)."""
        from fishnet_engine.kernels.summaries import Reading

        mirror, sites = laws.mirror, np.arange(self.sites) - self.sites // 2
        both = np.column_stack([sites, mirror.shift - sites] if mirror else [sites])
        windings = np.array([0] if self.length == self.sites else [0, self.sites])
        places: Integers = (both[..., None] % self.sites - windings) % self.length
        if self.in_lanes:
            places = stages_of(self.length).places[-places]
        angles = np.fft.fftfreq(self.sites) if len(modes) else np.empty(0)
        return Reading(
            sources=np.ascontiguousarray(places),
            weights=part_weights(mirror, self.sites),
            octaves=mirror.octaves(self.sites) if mirror else np.empty(0, np.int64),
            bins=bins,
            modes=modes % self.sites,
            roots=np.exp(-2j * np.pi * angles).view(float).reshape(-1, 2),
            scale=scale / self.length,
            area=np.nan if laws.area is None else float(laws.area),
        )

    def summarise(
        self, products: Floats, slots: Integers, rows: range, reading: Any, out: Any
    ) -> None:
        """Add the rows in these slots to a `fishnet_engine.kernels.summaries.Summary`.

        The slots are left clear.
        """
        from fishnet_engine.kernels.modes import from_modes
        from fishnet_engine.kernels.summaries import summarise

        chains = len(out.groups)
        width = width_for(chains)
        if self.in_lanes:
            stages = stages_of(self.length)
            from_modes(products, slots, rows.start, width, stages, self._work, reading, out)
            return
        series = np.zeros((self.length + COLUMNS, 1))
        for row, slot in zip(rows, slots.tolist(), strict=True):
            for chain in range(chains):
                real, imag = self._parts(products, slot, chains)[:, chain]
                np.fft.irfft(
                    real + 1j * imag, self.length, norm="forward", out=series[:-COLUMNS, 0]
                )
                area = real[:1] * (self.length * reading.scale)
                summarise(series, 1, area, row * width + chain, width, reading, out)
            products[slot] = 0

    def _parts(self, modes: Floats, slot: int, chains: int) -> Floats:
        """A view [real or imaginary, chain, mode]."""
        by_mode = modes[slot, :, : self.modes * width_for(chains)].reshape(2, self.modes, -1)
        return np.swapaxes(by_mode, 1, 2)[:, :chains]
