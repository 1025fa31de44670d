"""C(l, t) = ⟨O_{l₀+l}(t₀ + t) O_{l₀}(t₀)⟩ of each chain, averaged over l₀ and some origins t₀."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Arrays, Floats, Integers
from fishnet_engine.measurements.rows import Rows


@dataclass(frozen=True)
class Correlator:
    """Sums products of Fourier modes in a tally, a dict of arrays that a checkpoint can hold."""

    rows: Rows
    sites: int
    origins: int = 1
    spacing: int = 1

    @cached_property
    def visits(self) -> Integers:
        """A stationary ensemble has C(l, −t) = C(−l, t), so the run need not go backwards."""
        lags = np.unique(np.abs(np.append(self.rows.needed, 0)))
        return np.unique(lags + self.spacing * np.arange(self.origins)[:, None])

    def tally(self, chains: int) -> Arrays:
        shape = (chains, self.sites // 2 + 1)
        return {
            "origins": np.zeros((self.origins, *shape), dtype=complex),
            "products": np.zeros((len(self.rows.steps), *shape), dtype=complex),
        }

    def observe(self, tally: Arrays, steps: Integers, field: Floats) -> None:
        """Add field[frame, chain, site], seen at consecutive `visits`."""
        modes = np.fft.rfft(field)
        longest = self.visits[-1] - self.spacing * (self.origins - 1)
        first = max(0, -((longest - steps[0]) // self.spacing))
        for origin in range(first, min(self.origins, steps[-1] // self.spacing + 1)):
            lags = steps - origin * self.spacing
            start, later = np.searchsorted(lags, [0, 1])
            if start < later:
                tally["origins"][origin] = modes[start].conj()
            rows, forward = self.rows.combine(lags[start:], modes[start:])
            tally["products"][rows] += forward * tally["origins"][origin]
            if later < len(lags):
                rows, backward = self.rows.combine(-lags[later:], modes[later:])
                tally["products"][rows] += (backward * tally["origins"][origin]).conj()

    def correlations(
        self, tally: Arrays, *, even: bool = False, susceptibility: float | None = None
    ) -> Floats:
        """[chain, row, l], with l ascending from −(L // 2).

        `even` imposes C(l) = C(−l), and a susceptibility the sum rule Σ_l C(l) = χ.
        """
        products = np.swapaxes(tally["products"], 0, 1)
        spectrum = (products.real if even else products) / (self.origins * self.sites)
        if susceptibility is not None:
            spectrum[..., 0] = susceptibility
        return np.fft.fftshift(np.fft.irfft(spectrum, self.sites), axes=-1)

    def mean_field(self, tally: Arrays) -> Floats:
        """The mean of O over the sites and the origins of each chain."""
        mean: Floats = tally["origins"][:, :, 0].real.mean(axis=0) / self.sites
        return mean
