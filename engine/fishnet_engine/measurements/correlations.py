"""The connected correlations C_ab(l, t) of some observables, summed over samples.

Nothing is imposed on the sums. They keep apart what a sum rule or a mirror would replace, so that
`fishnet_engine.measurements.connected` can test each before it uses it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from fishnet_engine.arrays import Complexes, Floats, Integers
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.measurements.correlator import Correlator, ModeSums
from fishnet_engine.measurements.measurement import GROUPS, Measurement
from fishnet_engine.measurements.moments import Moments
from fishnet_engine.measurements.origins import Timetable
from fishnet_engine.measurements.records import Record
from fishnet_engine.measurements.symmetries import Laws, count_octaves
from fishnet_engine.measurements.transforms import RingTransform


@dataclass
class Scatter(Record):
    """Like `Moments`, for large arrays that the kernels add to in place."""

    count: int
    moments: Floats
    """[..., mean or Σ(x − mean)², l]."""

    def __add__(self, later: Self) -> Self:
        count, both = self.count + later.count, self.moments + later.moments
        shift = later.moments[..., 0, :] - self.moments[..., 0, :]
        both[..., 0, :] = self.moments[..., 0, :] + shift * (later.count / count)
        both[..., 1, :] += shift * shift * (self.count * later.count / count)
        return type(self)(count, both)


@dataclass
class Greatest(Record):
    values: Floats

    def __add__(self, later: Self) -> Self:
        return type(self)(np.maximum(self.values, later.values))


@dataclass
class CorrelationSums(Record):
    """Of each sample's correlation c, from which only known means were taken."""

    parts: Scatter
    """[a, b, row, variant, …]: as a `Mirror` splits c, with the area that a sum rule gives it.

    Where a mean is not known, further variants hold c + ā and c + b̄, with the sample's own means
    over sites and origins. They give the covariances with those.
    """
    areas: Moments
    """Of Σ_l c, as [a, b, row]."""
    asymmetries: Floats
    """[sum or sum of squares, a, b, row, octave] of what a mirror forbids."""
    drift: Greatest
    """The most that Σ_l a_l changed in any sample, as [a]."""
    paired_means: Moments
    """Of (ā + b̄)/2, as [a, b]."""
    group_means: Floats
    """The sums of ā, as [group, a]."""
    group_areas: Floats
    """The sums of Σ_l c, as [group, a, b, row]."""
    group_bins: Floats
    """The sums of the first observable's c over bins, as [group, binned row, bin]."""
    group_modes: Complexes
    """The sums of the chosen modes of c, as [group, a, b, row, mode]."""


@dataclass
class CorrelationNotes(Record):
    modes: ModeSums
    sums: CorrelationSums
    """Those of the earlier packs, to which this one's rows are added as they are finished."""
    groups: Integers
    """The group of each chain."""


@dataclass
class Correlation(Measurement[CorrelationNotes, CorrelationSums]):
    timetable: Timetable
    means: Mapping[str, float | Floats | None]
    """⟨a⟩ of each observable, where it is known exactly."""
    laws: Mapping[tuple[int, int], Laws]
    bins: Integers
    """The bin of each l, which ascends from −(L // 2)."""
    binned_rows: Integers
    modes: Integers
    batch: Callable[[int], int]
    """The most frames that are observed at once, for a pack of so many chains."""
    _correlators: dict[int, Correlator] = field(default_factory=dict, init=False)

    name = "correlation"
    notes_type = CorrelationNotes
    sums_type = CorrelationSums
    carries_sums = True

    @cached_property
    def _ring(self) -> RingTransform:
        return RingTransform(len(self.bins))

    def _correlator(self, chains: int) -> Correlator:
        if chains not in self._correlators:
            sizes = len(self.means), chains, self.batch(chains)
            self._correlators[chains] = Correlator(self.timetable, self._ring, *sizes)
        return self._correlators[chains]

    def begin(self, values: Floats, samples: range) -> CorrelationNotes:
        rows, count, sites = len(self.timetable.rows.steps), len(self.means), len(self.bins)
        variants = count_variants(count, any(mean is None for mean in self.means.values()))
        nothing = CorrelationSums(
            parts=Scatter(0, np.zeros((count, count, rows, variants, 2, sites))),
            areas=Moments(np.zeros((3, count, count, rows))),
            asymmetries=np.zeros((2, count, count, rows, count_octaves(sites) - 1)),
            drift=Greatest(np.zeros(count)),
            paired_means=Moments(np.zeros((3, count, count))),
            group_means=np.zeros((GROUPS, count)),
            group_areas=np.zeros((GROUPS, count, count, rows)),
            group_bins=np.zeros((GROUPS, len(self.binned_rows), self.bins.max() + 1)),
            group_modes=np.zeros((GROUPS, count, count, rows, len(self.modes)), complex),
        )
        return self.carry_on(nothing, values, samples)

    def carry_on(self, sums: CorrelationSums, values: Floats, samples: range) -> CorrelationNotes:
        modes = self._correlator(len(samples)).start()
        return CorrelationNotes(modes, sums, np.array(samples) % GROUPS)

    def observe(self, notes: CorrelationNotes, net_steps: Integers, frames: Frames) -> None:
        correlator = self._correlator(frames.chains.count)
        fields = (frames.field(name, 0.0 if m is None else m) for name, m in self.means.items())
        rows = correlator.observe(notes.modes, net_steps, fields)
        if rows:
            for a, b in np.ndindex(len(self.means), len(self.means)):
                self._finish(notes, correlator, rows, a, b)
            correlator.release(notes.modes, rows)

    def _finish(
        self, notes: CorrelationNotes, correlator: Correlator, rows: range, a: int, b: int
    ) -> None:
        """Add some finished rows of one pair to the sums."""
        sums, laws = notes.sums, self.laws.get((a, b), Laws())
        these, moments = slice(rows.start, rows.stop), sums.parts.moments[a, b]
        areas = correlator.areas(notes.modes, rows, a, b)
        sums.areas.powers[:, a, b, these] = (
            Moments(sums.areas.powers[:, a, b, these]) + Moments.of(areas.T)
        ).powers
        offsets = np.zeros((moments.shape[1], *areas.shape))
        if laws.area is not None:
            offsets += (laws.area - areas) / len(self.bins)
        offsets[1:] += correlator.mean_fields(notes.modes)[[a, b][: len(offsets) - 1], None]

        binned = slice(*self.binned_rows.searchsorted([rows.start, rows.stop]))
        has_bins = a == b == 0 and binned.start < binned.stop
        found = self._ring.summarise(
            notes.modes.products,
            correlator.slots(rows, a, b),
            correlator.scale,
            mirror=laws.mirror,
            bins=self.bins if has_bins else None,
            modes=self.modes,
            offsets=offsets,
            moments=moments[these],
            earlier=sums.parts.count,
        )
        by_group: list[tuple[Any, Any]] = [(sums.group_areas[:, a, b, these], areas)]
        if len(self.modes):
            by_group.append((sums.group_modes[:, a, b, these], found.modes))
        if has_bins:
            by_row = found.bins[self.binned_rows[binned] - rows.start]
            by_group.append((sums.group_bins[:, binned], by_row))
        for totals, by_chain in by_group:
            _add_to_groups(totals, notes.groups, by_chain.swapaxes(0, 1))
        if laws.mirror:
            sums.asymmetries[0, a, b, these] += found.octaves.sum(axis=1)
            sums.asymmetries[1, a, b, these] += (found.octaves**2).sum(axis=1)

    def conclude(self, notes: CorrelationNotes, samples: range) -> CorrelationSums:
        sums, correlator = notes.sums, self._correlator(len(samples))
        means = correlator.mean_fields(notes.modes).T
        sums.parts.count += len(samples)
        sums.paired_means += Moments.of((means[:, :, None] + means[:, None]) / 2)
        sums.drift += Greatest(correlator.drifts(notes.modes).max(axis=1))
        _add_to_groups(sums.group_means, notes.groups, means)
        return sums


def count_variants(observables: int, estimates_means: bool) -> int:
    return min(3, 1 + observables) if estimates_means else 1


def _add_to_groups(
    totals: Floats | Complexes, groups: Integers, by_chain: Floats | Complexes
) -> None:
    for first in range(0, len(groups), GROUPS):  # So many chains in a row share no group.
        totals[groups[first : first + GROUPS]] += by_chain[first : first + GROUPS]
