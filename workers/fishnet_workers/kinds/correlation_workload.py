"""What a structure factor keeps and does for each sample, counted without listing its rows."""

import math
from dataclasses import dataclass
from typing import Self

from fishnet_client.specs import StructureFactor
from fishnet_engine.kernels.layout import VECTOR
from fishnet_engine.measurements.correlations import count_variants
from fishnet_engine.measurements.correlator import KEPT_TERMS, TERMS_FOR_TRANSFORM
from fishnet_engine.measurements.measurement import GROUPS
from fishnet_engine.measurements.symmetries import count_octaves
from fishnet_engine.measurements.transforms import RingTransform
from fishnet_workers.kinds.correlation_analysis import MOST_ROWS
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.workload import Workload

# The seconds that a site takes.
DECODING = 2e-9
TRANSFORMING = 1.3e-9
MULTIPLYING = 0.5e-9
SUMMARISING = 1.2e-9
EACH_MODE = 0.3e-9

TABLE_SECONDS = 2e-7
"""To find a product's places and its weight, once for all chains of a pack."""
SPECTRUM_SECONDS = 4e-8
"""To transform a replica of a chosen mode, for each frequency."""
MOST_PRODUCTS = 2**28
"""Of sites, in one batch of visits: a tenth of a second or two."""


@dataclass(kw_only=True)
class CorrelationWorkload(Workload):
    observables: int
    modes: int
    terms: int
    """The products of a visit with an origin, for one pair of observables."""
    open_origins: int
    grid: int
    """Every visit is a multiple of this."""

    @classmethod
    def of(cls, run: Run, spec: StructureFactor, spectra_numbers: int) -> Self:
        origins, rows, span, count = (
            run.origins,
            run.row_count,
            max(run.reach()),
            len(spec.all_observables),
        )
        steps, every = span + origins.last, spec.record.every or 1
        grid = 1 if run.exact_average else math.gcd(every, origins.spacing * (origins.count > 1))
        lags = span + 1 if run.exact_average else rows + 1
        open_origins = min(origins.count, span // origins.spacing + 1)
        in_turn = spec.record.every and not run.exact_average
        open_rows = min(rows, origins.last // every + 1) if in_turn else rows

        ring, modes = RingTransform(run.sites), len((spec.fourier and spec.fourier.modes) or ())
        means = [run.ensemble.mean(name) for name in spec.all_observables]
        variants = count_variants(count, any(mean is None for mean in means))
        each_row = (
            2 * variants * run.sites + 2 * count_octaves(run.sites) + GROUPS * (1 + 2 * modes)
        )
        arrays = 2 + 2 * count**2 * bool(spec.observables)
        replicas = 1 + min(GROUPS, spec.samples)
        frequencies = 2 * spec.fourier.padding * rows if spec.fourier else 0
        fitted = min(rows, MOST_ROWS)
        return cls(
            run,
            steps=steps,
            visits=min(origins.count * lags, steps // grid + 1),
            kept_rows=(open_rows * count**2 + open_origins * count) * ring.length // run.sites,
            result_numbers=(arrays * rows + 1) * (run.sites + 2) + spectra_numbers + 80 * fitted,
            sum_numbers=rows * count**2 * each_row + fitted * GROUPS * min(run.sites, 200),
            analysis_seconds=SPECTRUM_SECONDS * replicas * frequencies * modes * count**2,
            observables=count,
            modes=modes,
            terms=origins.count * math.ceil(rows * run.mean_window),
            open_origins=open_origins,
            grid=grid,
        )

    def batch(self, chains: int) -> int:
        """A transform along time pays in long batches, but none may take long."""
        batch = super().batch(chains)
        if self._along_time:
            return max(batch, self.open_origins // 2)
        each_visit = self.observables**2 * chains * self.run.sites * self.terms / self.visits
        return max(1, min(batch, int(MOST_PRODUCTS / each_visit)))

    @property
    def batches_add_to_all_rows(self) -> bool:
        return True

    @property
    def _along_time(self) -> bool:
        """Whether such a transform would need far fewer products."""
        batches = -(-2 * self.visits // self.open_origins)
        return not self.run.exact_average and self._products_along_time(batches) < self.terms / 2

    def _products_along_time(self, batches: int) -> int:
        """As many as take the time of those transforms."""
        lags = min(self.run.last_step, self.run.origins.last) // self.grid + self.visits // batches
        return batches * TERMS_FOR_TRANSFORM * (1 << lags.bit_length())

    @property
    def measuring_gates(self) -> int:
        each_pair = self.terms // 2 + 3 * self.run.row_count
        return self.observables * (4 * self.visits + self.observables * each_pair)

    def measuring_seconds(self, chains: int) -> float:
        run, pairs, terms = self.run, self.observables**2, self.terms
        ring = RingTransform(run.sites)
        padding = ring.length / run.sites
        transforming = TRANSFORMING * padding * (1 if chains >= VECTOR and ring.in_lanes else 3)
        tables = TABLE_SECONDS * terms * (pairs * terms > KEPT_TERMS) / chains
        if self._along_time:
            terms, tables = self._products_along_time(-(-self.visits // self.batch(chains))), 0
        visit = self.observables * (DECODING + transforming)
        row = pairs * (transforming + SUMMARISING + EACH_MODE * self.modes)
        products = pairs * terms * MULTIPLYING * padding
        return tables + run.sites * (self.visits * visit + run.row_count * row + products)
