"""C_ab(l, t) = ⟨a_{l₀+l}(t₀ + t) b_{l₀}(t₀)⟩ of each chain, averaged over l₀ and some origins t₀.

Each visit is transformed once, and the sum over origins is taken in the space of modes. Origins
and rows hold a slot of modes only while the run still has a use for them.
"""

from collections.abc import Iterable
from dataclasses import dataclass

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


@dataclass
class ModeSums(Record):
    """What a `Correlator` keeps for a pack. Modes are laid out as `RingTransform` says."""

    modes: Floats
    """[slot × observable, …]: the open origins, and then the latest visits."""
    products: Floats
    """[slot × a × b, …]: the open rows."""
    totals: Floats
    """Σ_l of [observable, chain]: summed over the origins, and its least and its greatest value."""


class Correlator:
    def __init__(
        self, timetable: Timetable, ring: RingTransform, observables: int, chains: int, batch: int
    ) -> None:
        """For packs of so many chains, which are observed at most `batch` visits at a time."""
        self.timetable, self.ring, self.observables = timetable, ring, observables
        self.chains, self.batch = chains, min(batch, len(timetable.visits))
        self.origin_slots = timetable.most_open_origins(self.batch)
        self.row_slots = timetable.most_open_rows(self.batch)

    def start(self) -> ModeSums:
        count = self.observables
        return ModeSums(
            self.ring.zeros((self.origin_slots + self.batch) * count, self.chains),
            self.ring.zeros(self.row_slots * count**2, self.chains),
            np.array([0, np.inf, -np.inf])[:, None, None] + np.zeros((count, self.chains)),
        )

    def observe(self, sums: ModeSums, steps: Integers, fields: Iterable[Field]) -> range:
        """Add the fields seen at some consecutive visits. Gives the rows that are now finished.

        Those can be read until they are given to `release`, which must precede the next call.
        """
        timetable, count = self.timetable, self.observables
        origins, past = np.divmod(steps, timetable.spacing)
        is_origin = (past == 0) & (origins < timetable.origins)
        slots = self.origin_slots + np.arange(len(steps))
        slots[is_origin] = origins[is_origin] % self.origin_slots
        for index, field in enumerate(fields):
            self.ring.forward(field, sums.modes, slots * count + index)
        totals = sums.modes[slots[:, None] * count + np.arange(count), 0, : self.chains]
        sums.totals[0] += totals[is_origin].sum(axis=0)
        np.minimum(sums.totals[1], totals.min(axis=0), out=sums.totals[1])
        np.maximum(sums.totals[2], totals.max(axis=0), out=sums.totals[2])
        if not self._multiply_along_time(sums, steps, slots):
            self._multiply(sums, steps, slots)
        return timetable.finished_rows(int(steps[0]), int(steps[-1]))

    def _multiply(self, sums: ModeSums, steps: Integers, slots: Integers) -> None:
        from fishnet_engine.kernels.modes import add_products

        count = self.observables
        a, b = np.divmod(np.arange(count**2)[:, None], count)
        for terms in self.timetable.terms(int(steps[0]), int(steps[-1])):
            factors = slots[steps.searchsorted(terms.steps)], terms.origins % self.origin_slots
            left, right = factors[::-1] if terms.backwards else factors
            indices = self.slots(terms.rows, a, b), left * count + a, right * count + b
            table = np.stack(indices, axis=-1).reshape(-1, 3)
            add_products(sums.modes, table, np.tile(terms.weights, count**2), sums.products)

    def _multiply_along_time(self, sums: ModeSums, steps: Integers, slots: Integers) -> bool:
        """Many origins and rows on one grid are a correlation in time. Says whether that paid."""
        from fishnet_engine.kernels.modes import add_time_correlation

        timetable, count = self.timetable, self.observables
        first, last = int(steps[0]), int(steps[-1])
        origins, spacing = timetable.open_origins(first, last), timetable.spacing
        fewest = min(len(steps), len(origins))
        if fewest <= TERMS_FOR_TRANSFORM or isinstance(timetable.rows, BinomialRows):
            return False
        shortest, longest = first - spacing * origins[-1], last - spacing * origins[0]
        rows = np.arange(*timetable.rows.steps.searchsorted([shortest, longest + 1]))
        lags = timetable.rows.steps[rows]
        latest = np.minimum((last - lags) // spacing, origins[-1])
        terms = latest + 1 - np.maximum(-((lags - first) // spacing), origins[0])
        length = 1 << ((longest - shortest) // timetable.grid).bit_length()
        if terms.sum() <= TERMS_FOR_TRANSFORM * length:
            return False

        def table(places: Integers, times: Integers) -> Integers:
            return np.column_stack([places, times // timetable.grid % length])

        starts, work = np.array(origins), lane_array(3, length, COLUMNS)
        for a, b in np.ndindex(count, count):
            later = table(slots * count + a, steps)
            earlier = table(starts % self.origin_slots * count + b, starts * spacing)
            targets = table(self.slots(rows, a, b), lags)
            stages = stages_of(length)
            add_time_correlation(sums.modes, later, earlier, targets, stages, work, sums.products)
        return True

    def slots(self, rows: Integers | range, a: Integers | int, b: Integers | int) -> Integers:
        """Where the products of these open rows are."""
        count = self.observables
        return np.asarray((np.asarray(rows) % self.row_slots * count + a) * count + b)

    def areas(self, sums: ModeSums, rows: range, a: int, b: int) -> Floats:
        """Σ_l C_ab(l) of finished rows, as [row, chain]."""
        return sums.products[self.slots(rows, a, b), 0, : self.chains] * self.scale

    def release(self, sums: ModeSums, rows: range) -> None:
        """Clear the slots of finished rows for later ones, if there are any."""
        reused = range(rows.start, min(rows.stop, len(self.timetable.rows.steps) - self.row_slots))
        if reused:
            sums.products.reshape(self.row_slots, -1)[np.array(reused) % self.row_slots] = 0

    def mean_fields(self, sums: ModeSums) -> Floats:
        """The mean of each [observable, chain] over sites and origins, once a row is finished."""
        return np.asarray(sums.totals[0] * self.scale)

    def drifts(self, sums: ModeSums) -> Floats:
        """The range of Σ_l of each [observable, chain] over the visits."""
        return np.asarray(sums.totals[2] - sums.totals[1])

    @property
    def scale(self) -> float:
        """From the sums over sites and origins to their means."""
        return 1 / (self.timetable.origins * self.ring.sites)
