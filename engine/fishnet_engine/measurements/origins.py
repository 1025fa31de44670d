"""Which states of a run make up which rows of a correlation, from evenly spaced time origins."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.rows import MOST_WEIGHTS, Rows, enumerate_runs


@dataclass(frozen=True)
class Origins:
    """In a stationary state any step can serve as the start."""

    count: int = 1
    spacing: int = 1

    @property
    def steps(self) -> Integers:
        return self.spacing * np.arange(self.count)

    @property
    def last(self) -> int:
        return self.spacing * (self.count - 1)

    def visits(self, lags: Integers) -> Integers:
        """The origins, and every step that lies one of the ascending `lags` after one."""
        return Timetable(Rows(lags), self.count, self.spacing).visits


class Terms(NamedTuple):
    """Each adds weight × ⟨a(step) b(origin)⟩ to its row, or ⟨a(origin) b(step)⟩ if `backwards`."""

    rows: Integers
    steps: Integers
    origins: Integers
    weights: Floats
    backwards: bool


@dataclass(frozen=True)
class Timetable:
    """A stationary ensemble has ⟨a(−t) b(0)⟩ = ⟨a(0) b(t)⟩, so the run need not go backwards."""

    rows: Rows
    origins: int = 1
    spacing: int = 1

    @cached_property
    def lags(self) -> Integers:
        """The steps after an origin at which it needs the state."""
        return np.unique(np.abs(np.append(self.rows.needed, 0)))

    @cached_property
    def visits(self) -> Integers:
        """A lag is visited from each origin, until a lag some whole spacings longer takes over."""
        lags = self.lags[np.argsort(self.lags % self.spacing, kind="stable")]
        gaps, apart = np.divmod(
            np.diff(lags, append=lags[-1] + self.spacing * self.origins), self.spacing
        )
        lag, origin = enumerate_runs(np.where(apart, self.origins, np.minimum(gaps, self.origins)))
        return np.sort(lags[lag] + self.spacing * origin)

    @cached_property
    def grid(self) -> int:
        """Every visit is a multiple of this."""
        return math.gcd(self.spacing, int(np.gcd.reduce(self.lags)))

    @cached_property
    def _lives(self) -> tuple[Integers, Integers]:
        """Ascending steps before and after which each row gets no term."""
        lowest, highest = self.rows.lowest, self.rows.highest
        nearest, farthest = (
            np.maximum(np.maximum(lowest, -highest), 0),
            np.maximum(highest, -lowest),
        )
        ends = np.maximum.accumulate(farthest) + self.spacing * (self.origins - 1)
        return np.minimum.accumulate(nearest[::-1])[::-1].copy(), ends

    def open_rows(self, first: int, last: int) -> range:
        """The rows that the visits from step `first` to step `last` may add to."""
        begins, ends = self._lives
        return range(ends.searchsorted(first), begins.searchsorted(last, "right"))

    def finished_rows(self, first: int, last: int) -> range:
        """Those of them that no later visit adds to."""
        return range(*self._lives[1].searchsorted([first, last + 1]))

    def most_open_rows(self, visits: int) -> int:
        """A bound on the `open_rows` of so many consecutive visits."""
        begins, ends = self._lives
        reached = self.lags.take(self.lags.searchsorted(ends) + visits, mode="clip")
        return int((begins.searchsorted(reached, "right") - np.arange(len(ends))).max())

    def open_origins(self, first: int, last: int) -> range:
        earliest = -((int(self.lags[-1]) - first) // self.spacing)
        return range(max(0, earliest), min(self.origins, last // self.spacing + 1))

    def most_open_origins(self, visits: int) -> int:
        return min(self.origins, int(self.lags[-1]) // self.spacing + 1 + visits)

    def terms(self, first: int, last: int) -> Iterator[Terms]:
        """All terms of the visits from step `first` to step `last`, in pieces, ordered by row."""
        rows, spacing = self.open_rows(first, last), self.spacing
        shortest = max(0, first - spacing * (self.origins - 1))
        most = MOST_WEIGHTS // min(self.origins, (last - first) // spacing + 1)
        sides = [(shortest, last)]
        if self.rows.needed[0] < 0:
            sides.append((-last, -max(1, shortest)))
        for low, high in sides:
            for row, net in self.rows.pairs(rows, low, high, most):
                lags = np.abs(net)
                earliest = np.maximum(-((lags - first) // spacing), 0)
                latest = np.minimum((last - lags) // spacing, self.origins - 1)
                pair, place = enumerate_runs(latest + 1 - earliest)
                origins, weights = earliest[pair] + place, self.rows.weights(row, net)[pair]
                yield Terms(row[pair], lags[pair] + spacing * origins, origins, weights, low < 0)
