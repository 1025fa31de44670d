"""The connected correlations C_ab(l, t) of some observables, summed over samples.

Nothing is imposed on the sums. They keep apart what a sum rule or a mirror would replace, so that
`fishnet_engine.measurements.connected` can test each before it uses it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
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
    checks: Floats
    """[a, b, row, sum or sum of squares, …] of Σ_l c, then of octaves that a mirror forbids."""
    drift: Greatest
    """The most that Σ_l a_l changed in any sample, as [a]."""
    paired_means: Moments
    """Of (ā + b̄)/2, as [a, b]."""
    group_means: Floats
    """The sums of ā, as [group, a]."""
    grouped: Floats
    """The sums of Σ_l c and of the chosen modes, in real numbers: [a, b, row, group, …]."""
    binned: Floats
    """The sums of the first observable's c over bins, as [binned row, group, bin]."""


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
            self._correlators.clear()  # Each holds the arrays of a pack.
            sizes = len(self.means), chains, self.batch(chains)
            self._correlators[chains] = Correlator(self.timetable, self._ring, *sizes)
        return self._correlators[chains]

    def begin(self, values: Floats, samples: range) -> CorrelationNotes:
        rows, count, sites = len(self.timetable.rows.steps), len(self.means), len(self.bins)
        variants = count_variants(count, any(mean is None for mean in self.means.values()))
        nothing = CorrelationSums(
            parts=Scatter(0, np.zeros((count, count, rows, variants, 2, sites))),
            checks=np.zeros((count, count, rows, 2, count_octaves(sites))),
            drift=Greatest(np.zeros(count)),
            paired_means=Moments(np.zeros((3, count, count))),
            group_means=np.zeros((GROUPS, count)),
            grouped=np.zeros((count, count, rows, GROUPS, 1 + 2 * len(self.modes))),
            binned=np.zeros((len(self.binned_rows), GROUPS, self.bins.max() + 1)),
        )
        return self.carry_on(nothing, values, samples)

    def carry_on(self, sums: CorrelationSums, values: Floats, samples: range) -> CorrelationNotes:
        modes = self._correlator(len(samples)).start()
        return CorrelationNotes(modes, sums, np.array(samples) % GROUPS)

    def needs(self, notes: CorrelationNotes) -> Needs:
        return Needs({name: 0.0 if mean is None else mean for name, mean in self.means.items()})

    def observe(self, notes: CorrelationNotes, net_steps: Integers, frames: Frames) -> None:
        from fishnet_engine.kernels.summaries import Summary

        correlator, sums = self._correlator(len(notes.groups)), notes.sums
        fields = (frames.field(name, mean) for name, mean in self.needs(notes).fields.items())
        rows, slots = correlator.observe(notes.modes, net_steps, fields)
        if not rows:
            return
        added = np.zeros((sums.parts.moments.shape[3], len(notes.groups)))
        for (a, b), reading in self._readings.items():
            if len(added) > 1:  # Once a row is finished, all origins have been seen.
                added[1:] = notes.modes.totals[0, [a, b][: len(added) - 1]] * self._scale
            out = Summary(
                sums.parts.moments[a, b],
                sums.checks[a, b],
                sums.grouped[a, b],
                sums.binned,
                self._binned_places[int(a == b == 0)],
                notes.groups,
                added,
                sums.parts.count,
            )
            self._ring.summarise(notes.modes.products, slots[a, b], rows, reading, out)

    def conclude(self, notes: CorrelationNotes, samples: range) -> CorrelationSums:
        sums, (at_origins, least, greatest) = notes.sums, notes.modes.totals
        means = at_origins.T * self._scale
        sums.parts.count += len(samples)
        sums.paired_means += Moments.of((means[:, :, None] + means[:, None]) / 2)
        sums.drift += Greatest((greatest - least).max(axis=1))
        np.add.at(sums.group_means, notes.groups, means)
        self._correlator(len(samples)).retire(notes.modes)
        return sums

    @property
    def _scale(self) -> float:
        """From the sums over sites and origins to their means."""
        return 1 / (self.timetable.origins * len(self.bins))

    @cached_property
    def _readings(self) -> dict[tuple[int, int], Any]:
        pairs = [(a, b) for a in range(len(self.means)) for b in range(len(self.means))]
        laws = {pair: self.laws.get(pair, Laws()) for pair in pairs}
        distinct = {
            one: self._ring.reading(one, self._scale, self.bins, self.modes)
            for one in set(laws.values())
        }
        return {pair: distinct[laws[pair]] for pair in pairs}

    @cached_property
    def _binned_places(self) -> Integers:
        """Each row's place among the binned ones: for the other pairs, and then for the first."""
        places = np.full((2, len(self.timetable.rows.steps)), -1)
        places[1, self.binned_rows] = np.arange(len(self.binned_rows))
        return places


def count_variants(observables: int, estimates_means: bool) -> int:
    return min(3, 1 + observables) if estimates_means else 1
