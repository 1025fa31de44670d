"""C(l, t) = ⟨O_{l₀+l}(t₀ + t) O_{l₀}(t₀)⟩ of each chain, averaged over l₀ and some origins t₀."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Complexes, Floats, Integers
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.measurements.measurement import GROUPS, Measurement
from fishnet_engine.measurements.moments import Moments
from fishnet_engine.measurements.records import Record
from fishnet_engine.measurements.rows import Rows


@dataclass
class Modes(Record):
    origins: Complexes
    """The conjugate Fourier modes at each origin, as [origin, chain, mode]."""
    products: Complexes
    """Their products with the later modes, as [row, chain, mode]."""


@dataclass(frozen=True)
class Correlator:
    """Sums products of Fourier modes."""

    rows: Rows
    sites: int
    origins: int = 1
    spacing: int = 1

    @cached_property
    def visits(self) -> Integers:
        """A stationary ensemble has C(l, −t) = C(−l, t), so the run need not go backwards."""
        lags = np.unique(np.abs(np.append(self.rows.needed, 0)))
        return np.unique(lags + self.spacing * np.arange(self.origins)[:, None])

    def begin(self, chains: int) -> Modes:
        shape = (chains, self.sites // 2 + 1)
        return Modes(
            origins=np.zeros((self.origins, *shape), dtype=complex),
            products=np.zeros((len(self.rows.steps), *shape), dtype=complex),
        )

    def observe(self, notes: Modes, steps: Integers, field: Floats) -> None:
        """Add field[frame, chain, site], seen at consecutive `visits`."""
        modes = np.fft.rfft(field)
        longest = self.visits[-1] - self.spacing * (self.origins - 1)
        first = max(0, -((longest - steps[0]) // self.spacing))
        for origin in range(first, min(self.origins, steps[-1] // self.spacing + 1)):
            lags = steps - origin * self.spacing
            start, later = np.searchsorted(lags, [0, 1])
            if start < later:
                notes.origins[origin] = modes[start].conj()
            rows, forward = self.rows.combine(lags[start:], modes[start:])
            notes.products[rows] += forward * notes.origins[origin]
            if later < len(lags):
                rows, backward = self.rows.combine(-lags[later:], modes[later:])
                notes.products[rows] += (backward * notes.origins[origin]).conj()

    def correlations(
        self, notes: Modes, *, even: bool = False, susceptibility: float | None = None
    ) -> Floats:
        """[chain, row, l], with l ascending from −(L // 2).

        `even` imposes C(l) = C(−l), and a susceptibility the sum rule Σ_l C(l) = χ.
        """
        products = np.swapaxes(notes.products, 0, 1)
        spectrum = (products.real if even else products) / (self.origins * self.sites)
        if susceptibility is not None:
            spectrum[..., 0] = susceptibility
        return np.fft.fftshift(np.fft.irfft(spectrum, self.sites), axes=-1)

    def mean_field(self, notes: Modes) -> Floats:
        """The mean of O over the sites and the origins of each chain."""
        mean: Floats = notes.origins[:, :, 0].real.mean(axis=0) / self.sites
        return mean


@dataclass
class CorrelationSums(Record):
    raw: Moments
    """Each sample's correlation c[row, l], less ⟨O⟩² only where that is known."""
    groups: Floats
    """[group, number]: the sums of the samples' digests, and last of their mean fields ō."""
    field: Moments | None = None
    """Of ō, where ⟨O⟩ is not known."""
    both: Moments | None = None
    """Of c + ō, which gives their covariance."""

    def connected(self) -> tuple[Floats, Floats]:
        """C and its error. Where ⟨O⟩ is not known, it is the mean m of the samples' ō."""
        raw, field = self.raw, self.field
        if field is None or self.both is None:
            return raw.mean, raw.standard_error
        m, spread = field.mean, field.variance
        # To first order, a sample adds c − 2 m ō to the estimate.
        covariance = (self.both.variance - raw.variance - spread) / 2
        scatter = raw.variance - 4 * m * covariance + 4 * m**2 * spread
        return raw.mean - _square_of_mean(field), np.sqrt(np.maximum(scatter, 0) / field.count)

    def group_means(self, samples: int, digest_of_one: Floats) -> tuple[Floats, Integers]:
        """The digest of each group's connected correlation, and the group's size."""
        counts = (samples - np.arange(min(samples, GROUPS)) - 1) // GROUPS + 1
        means = self.groups[: len(counts)] / counts[:, None]
        digests, fields = means[:, :-1], means[:, -1:]
        if self.field is not None:
            m = self.field.mean
            digests = digests - (_square_of_mean(self.field) + 2 * m * (fields - m)) * digest_of_one
        return digests, counts


def _square_of_mean(field: Moments) -> float:
    """An unbiased estimate of ⟨O⟩²."""
    return float(field.mean**2 - np.nan_to_num(field.variance) / field.count)


@dataclass
class Correlation(Measurement[Modes, CorrelationSums]):
    correlator: Correlator
    observable: str
    mean: float | Floats | None
    """⟨O⟩, if it is known exactly."""
    even: bool
    susceptibility: float | None
    digest: Callable[[Floats], Floats]
    """A linear map from correlations[chain, row, l] to the few numbers that fits need."""

    name = "correlation"
    notes_type = Modes
    sums_type = CorrelationSums

    def begin(self, values: Floats, samples: range) -> Modes:
        return self.correlator.begin(len(samples))

    def observe(self, notes: Modes, net_steps: Integers, frames: Frames) -> None:
        field = frames.observable(self.observable)
        if self.mean is not None and np.any(self.mean):
            field = field - self.mean
        self.correlator.observe(notes, net_steps, field)

    def conclude(self, notes: Modes, samples: range) -> CorrelationSums:
        correlations = self.correlator.correlations(
            notes, even=self.even, susceptibility=self.susceptibility
        )
        field = self.correlator.mean_field(notes)
        digests = np.column_stack([self.digest(correlations), field])
        groups = np.zeros((GROUPS, digests.shape[1]))
        for sample, digest in zip(samples, digests, strict=True):
            groups[sample % GROUPS] += digest
        sums = CorrelationSums(Moments.of(correlations), groups)
        if self.mean is None:
            sums.field = Moments.of(field)
            sums.both = Moments.of(correlations + field[:, None, None])
        return sums
