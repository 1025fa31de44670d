"""C_ab(l, t) = ⟨a_{l₀+l}(t₀ + t) b_{l₀}(t₀)⟩ of each chain, averaged over l₀ and some origins t₀.

Each visit is transformed once, and the sum over origins is taken in the space of modes. Origins
and rows hold a slot of modes only while the run still has a use for them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.fields import Field, lane_array
from fishnet_engine.kernels.layout import COLUMNS
from fishnet_engine.kernels.stages import stages_of
from fishnet_engine.measurements.origins import Timetable
from fishnet_engine.measurements.records import Record
from fishnet_engine.measurements.rows import BinomialRows
from fishnet_engine.measurements.transforms import RingTransform

TERMS_FOR_TRANSFORM = 16
"""With more terms than this for each point of the grid of times, a transform along it wins."""
KEPT_TERMS = 2**18
"""Every pack repeats the same steps, so its tables are kept, up to this many terms."""


@dataclass
class ModeSums(Record):
    """What a `Correlator` keeps for a pack. Modes are laid out as `RingTransform` says."""

    modes: Floats
    """[slot × observable, …]: the open origins, and then the latest visits."""
    products: Floats
    """[slot × a × b, …]: the open rows."""
    totals: Floats
    """Σ_l of [observable, chain]: summed over the origins, and its least and its greatest value."""


class Finished(NamedTuple):
    """The rows that no later visit adds to."""

    rows: range
    slots: Integers
    """Where their products are, as [a, b, row]."""


class _Orders(NamedTuple):
    """What to do with one batch of visits."""

    slots: Integers
    """Where the modes of each [observable, visit] go."""
    origins: Integers
    """Which of the visits are origins."""
    products: Iterable[tuple[Integers, Floats]]
    """The terms and the weights for `add_products`."""
    along_time: list[tuple[Integers, Integers, Integers, int]]
    """Or the tables and the length for `add_time_correlation`."""
    finished: Finished


class Correlator:
    def __init__(
        self, timetable: Timetable, ring: RingTransform, observables: int, chains: int, batch: int
    ) -> None:
        """For packs of so many chains, which are observed at most `batch` visits at a time."""
        self.timetable, self.ring, self.observables = timetable, ring, observables
        self.chains, self.batch = chains, min(batch, len(timetable.visits))
        self.origin_slots = timetable.most_open_origins(self.batch)
        self.row_slots = timetable.most_open_rows(self.batch)
        self._kept: dict[tuple[int, int], _Orders] = {}
        self._kept_terms = 0
        self._spare: list[tuple[Floats, Floats]] = []

    def start(self) -> ModeSums:
        count = self.observables
        totals = np.array([0, np.inf, -np.inf])[:, None, None] + np.zeros((count, self.chains))
        if self._spare:
            return ModeSums(*self._spare.pop(), totals)
        modes = self.ring.zeros((self.origin_slots + self.batch) * count, self.chains)
        return ModeSums(modes, self.ring.zeros(self.row_slots * count**2, self.chains), totals)

    def retire(self, sums: ModeSums) -> None:
        """Keep the arrays of a finished pack for the next. Its products are all cleared."""
        self._spare = [(sums.modes, sums.products)]

    def observe(self, sums: ModeSums, steps: Integers, fields: Iterable[Field]) -> Finished:
        """Add the fields seen at some consecutive visits.

        The slots of the rows that this finishes must be cleared before the next call.
        """
        from fishnet_engine.kernels.modes import add_products, add_time_correlation

        orders = self._kept.get((steps[0], steps[-1])) or self._orders(steps)
        for slots, field in zip(orders.slots, fields, strict=True):
            self.ring.forward(field, sums.modes, slots)
        totals = sums.modes[orders.slots, 0, : self.chains]
        if len(orders.origins):
            sums.totals[0] += totals[:, orders.origins].sum(axis=1)
        np.minimum(sums.totals[1], totals.min(axis=1), out=sums.totals[1])
        np.maximum(sums.totals[2], totals.max(axis=1), out=sums.totals[2])
        for terms, weights in orders.products:
            add_products(sums.modes, terms, weights, sums.products)
        for later, earlier, targets, length in orders.along_time:
            stages, work = stages_of(length), lane_array(3, length, COLUMNS)
            add_time_correlation(sums.modes, later, earlier, targets, stages, work, sums.products)
        return orders.finished

    def _orders(self, steps: Integers) -> _Orders:
        timetable, count = self.timetable, self.observables
        first, last = int(steps[0]), int(steps[-1])
        origins, past = np.divmod(steps, timetable.spacing)
        is_origin = (past == 0) & (origins < timetable.origins)
        slots = self.origin_slots + np.arange(len(steps))
        slots[is_origin] = origins[is_origin] % self.origin_slots
        along_time, rows = self._along_time(steps, slots), timetable.finished_rows(first, last)
        a, b = np.indices((count, count))[..., None]
        orders = _Orders(
            slots * count + np.arange(count)[:, None],
            np.flatnonzero(is_origin),
            () if along_time else self._products(steps, slots),
            along_time,
            Finished(rows, self._row_slots(np.arange(rows.start, rows.stop), a, b)),
        )
        # Each row meets each origin once, or in an exact average at every other visit.
        meetings = len(timetable.open_origins(first, last))
        meetings *= len(steps) if isinstance(timetable.rows, BinomialRows) else 1
        most = count**2 * len(timetable.open_rows(first, last)) * meetings
        self._kept_terms += 64 + count * len(steps) + most
        if self._kept_terms <= KEPT_TERMS:
            orders = self._kept[first, last] = orders._replace(products=list(orders.products))
        return orders

    def _products(self, steps: Integers, slots: Integers) -> Iterator[tuple[Integers, Floats]]:
        count = self.observables
        a, b = np.divmod(np.arange(count**2)[:, None], count)
        for terms in self.timetable.terms(int(steps[0]), int(steps[-1])):
            factors = slots[steps.searchsorted(terms.steps)], terms.origins % self.origin_slots
            left, right = factors[::-1] if terms.backwards else factors
            indices = self._row_slots(terms.rows, a, b), left * count + a, right * count + b
            yield np.stack(indices, axis=-1).reshape(-1, 3), np.tile(terms.weights, count**2)

    def _along_time(
        self, steps: Integers, slots: Integers
    ) -> list[tuple[Integers, Integers, Integers, int]]:
        """Many origins and rows on one grid are a correlation in time. Empty if that is slower."""
        timetable, count = self.timetable, self.observables
        first, last = int(steps[0]), int(steps[-1])
        origins, spacing = timetable.open_origins(first, last), timetable.spacing
        fewest = min(len(steps), len(origins))
        if fewest <= TERMS_FOR_TRANSFORM or isinstance(timetable.rows, BinomialRows):
            return []
        shortest, longest = first - spacing * origins[-1], last - spacing * origins[0]
        rows = np.arange(*timetable.rows.steps.searchsorted([shortest, longest + 1]))
        lags = timetable.rows.steps[rows]
        latest = np.minimum((last - lags) // spacing, origins[-1])
        terms = latest + 1 - np.maximum(-((lags - first) // spacing), origins[0])
        length = 1 << ((longest - shortest) // timetable.grid).bit_length()
        if terms.sum() <= TERMS_FOR_TRANSFORM * length:
            return []

        def table(places: Integers, times: Integers) -> Integers:
            return np.column_stack([places, times // timetable.grid % length])

        starts = np.array(origins)
        return [
            (
                table(slots * count + a, steps),
                table(starts % self.origin_slots * count + b, starts * spacing),
                table(self._row_slots(rows, a, b), lags),
                length,
            )
            for a, b in np.ndindex(count, count)
        ]

    def _row_slots(self, rows: Integers, a: Integers | int, b: Integers | int) -> Integers:
        count = self.observables
        return np.asarray((rows % self.row_slots * count + a) * count + b)
