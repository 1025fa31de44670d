"""From the sums of a correlation to C_ab(l, t): check each law against the data, then impose it."""

import math
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from fishnet_engine.arrays import Complexes, Floats, Integers
from fishnet_engine.measurements.correlations import Correlation, CorrelationSums
from fishnet_engine.measurements.measurement import GROUPS
from fishnet_engine.measurements.moments import Moments
from fishnet_engine.measurements.symmetries import (
    Laws,
    area_is_plausible,
    mirror_significance,
    part_weights,
)

MOST_DRIFT = 1e-2
"""A total may change by this share of its spread between samples before its sum rule fails."""
ROUNDING = 1e-5
"""An asymmetry below this share of the peak counts as none, in single precision too."""


class Breach(NamedTuple):
    """A law that the data contradict."""

    law: Literal["conservation", "sum rule", "mirror"]
    pair: tuple[int, int]
    size: float
    """The drift over the total's spread, the area over its exact value, or the asymmetry over the
    peak."""


class Groups(NamedTuple):
    """Each group's own connected correlation, in the forms that fits and spectra resample."""

    counts: Integers
    bins: Floats
    """[group, binned row, bin], of the first observable."""
    modes: Complexes
    """[group, row, a, b, mode]."""


class Connected:
    def __init__(self, measurement: Correlation, sums: CorrelationSums) -> None:
        self.measurement, self.sums, self.sites = measurement, sums, len(measurement.bins)
        unknown = np.array([mean is None for mean in measurement.means.values()])
        self._estimated = (unknown[:, None] | unknown).astype(float)
        """1 for each pair [a, b] from which the samples' means are still to be taken."""
        self._pairs = [(a, b) for a in range(len(unknown)) for b in range(len(unknown))]

    # Check

    @cached_property
    def breaches(self) -> list[Breach]:
        found = (check(pair) for pair in self._pairs for check in (self._area, self._mirror))
        return [breach for breach in found if breach]

    def _known(self, pair: tuple[int, int]) -> Laws:
        return self.measurement.laws.get(pair, Laws())

    def _areas(self, a: int, b: int) -> Moments:
        """Of Σ_l c in each row."""
        (total, squares), count = self.sums.checks[a, b, :, :, 0].T, self.sums.parts.count
        scatter = np.maximum(squares - total**2 / count, 0)
        return Moments(np.array([np.full_like(total, count), total / count, scatter]))

    def _area(self, pair: tuple[int, int]) -> Breach | None:
        exact = self._known(pair).area
        if not exact:
            return None
        drift = float(self.sums.drift.values[pair[0]]) / math.sqrt(exact * self.sites)
        if not drift <= MOST_DRIFT:
            return Breach("conservation", pair, drift)
        areas = self._areas(*pair)[-1]
        if not area_is_plausible(areas, exact, tests=len(self._estimated)):
            return Breach("sum rule", pair, float(areas.mean) / exact)
        return None

    def _mirror(self, pair: tuple[int, int]) -> Breach | None:
        mirror = self._known(pair).mirror
        if mirror is None:
            return None
        total, squares = self.sums.checks[pair][..., 1:].swapaxes(0, 1)
        bound = mirror_significance(total.size * len(self._pairs))
        significant = total**2 > bound**2 * squares
        if not significant.any():
            return None
        peaks = [np.abs(self.sums.parts.moments[a, a, :, 0, 0]).max() for a in pair]
        sites = np.bincount(mirror.octaves(self.sites), minlength=total.shape[1] + 1)[1:]
        sizes = np.abs(total) / (self.sums.parts.count * np.maximum(sites, 1))
        size = float(sizes[significant].max() / math.sqrt(peaks[0] * peaks[1]))
        return Breach("mirror", pair, size) if size > ROUNDING else None

    def imposed(self, pair: tuple[int, int]) -> Laws:
        """The laws of this pair that the data bear out."""
        known = self._known(pair)
        broken = {breach.law for breach in self.breaches if breach.pair == pair}
        return Laws(
            None if "mirror" in broken else known.mirror,
            None if broken - {"mirror"} else known.area,
        )

    # Impose

    def matrix(self, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """C[row, a, b, l] and its error."""
        count = len(self._estimated)
        shape = (len(self.measurement.timetable.rows.steps[rows]), count, count, self.sites)
        values, variances = np.empty(shape), np.empty(shape)
        for a, b in self._pairs:
            known, imposed = self._known((a, b)), self.imposed((a, b))
            value, variance = self._parts(a, b, rows)
            if known.mirror:
                value, variance = known.mirror.joined(value, variance, imposed=bool(imposed.mirror))
            if known.area is not None and imposed.area is None:
                areas = self._areas(a, b)[rows]
                value = value + (areas.mean - known.area)[:, None] / self.sites
                variance = variance + areas.variance[:, None] / self.sites**2
            values[:, a, b], variances[:, a, b] = value, variance
        variances /= self.sums.parts.count
        return values, np.sqrt(variances, out=variances)

    def _parts(self, a: int, b: int, rows: slice) -> tuple[Floats, Floats]:
        """Their means, and the variances of one sample. An unknown ⟨a⟩ is the mean of the ā."""
        moments, count = self.sums.parts.moments[a, b, rows], self.sums.parts.count
        mean, variances = moments[:, 0, 0], moments[:, :, 1] / (count - 1 or math.nan)
        if not self._estimated[a, b]:
            return mean, variances[:, 0]
        # To first order, a sample adds c − ⟨b⟩ ā − ⟨a⟩ b̄ to the estimate.
        uniform = part_weights(self._known((a, b)).mirror, self.sites).sum(axis=1)
        means, covariance = self.sums.paired_means.mean.diagonal(), self._covariance
        of_a, of_b = uniform * means[b], uniform * means[a]
        plain, with_a, with_b = variances[:, 0], variances[:, 1], variances[:, -1]
        scatter = plain - of_a * (with_a - plain - covariance[a, a])
        scatter -= of_b * (with_b - plain - covariance[b, b])
        scatter += of_a**2 * covariance[a, a] + of_b**2 * covariance[b, b]
        scatter += 2 * of_a * of_b * covariance[a, b]
        return mean - uniform * self._product_of_means[a, b], np.maximum(scatter, 0)

    @cached_property
    def _covariance(self) -> Floats:
        """Of ā and b̄, from the variance of their mean."""
        paired = self.sums.paired_means.variance
        return np.asarray(2 * paired - (paired.diagonal()[:, None] + paired.diagonal()) / 2)

    @cached_property
    def _product_of_means(self) -> Floats:
        """An unbiased estimate of ⟨a⟩⟨b⟩."""
        means, count = self.sums.paired_means.mean.diagonal(), self.sums.parts.count
        return np.asarray(means[:, None] * means - np.nan_to_num(self._covariance) / count)

    def groups(self) -> Groups:
        sums, samples, chosen = self.sums, self.sums.parts.count, self.measurement.modes
        counts = (samples - np.arange(min(samples, GROUPS)) - 1) // GROUPS + 1
        totals = sums.group_means, sums.grouped, sums.binned
        own, grouped, bins = (
            np.moveaxis(total[..., : len(counts), :] / counts[:, None], -2, 0) for total in totals
        )
        areas, modes = grouped[..., 0], grouped[..., 1:].view(complex)

        # What is added at every site, as [group, a, b, row].
        means = sums.paired_means.mean.diagonal()
        shifts = (own - means)[:, :, None] * means
        products = self._estimated * (self._product_of_means + shifts + shifts.swapaxes(1, 2))
        uniform = np.zeros_like(areas) - products[..., None]
        for a, b in self._pairs:
            mirror, area = self.imposed((a, b))
            if area is not None:
                uniform[:, a, b] = (area - areas[:, a, b]) / self.sites
            modes[:, a, b] += uniform[:, a, b, :, None] * (self.sites * (chosen % self.sites == 0))
            if mirror:
                phase = np.exp(-2j * np.pi * (chosen * mirror.shift % self.sites) / self.sites)
                modes[:, a, b] = (modes[:, a, b] + mirror.sign * phase * modes[:, a, b].conj()) / 2
        binned = uniform[:, 0, 0, self.measurement.binned_rows, None]
        bins += binned * np.bincount(self.measurement.bins)
        return Groups(counts, bins, np.moveaxis(modes, 3, 1))
