"""The correlations C_ab(l, t) = ⟨a_l(t) b_0(0)⟩ − ⟨a⟩⟨b⟩ in a thermal state."""

from functools import cached_property

import numpy as np

from fishnet_client.specs import StructureFactor
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.connected import Connected
from fishnet_engine.measurements.correlations import Correlation
from fishnet_engine.measurements.origins import Timetable
from fishnet_engine.measurements.statics import StaticCorrelation
from fishnet_workers.kinds import correlation_laws, expectations, predictions
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.correlation_analysis import CorrelationAnalysis, unused_by_samples
from fishnet_workers.kinds.correlation_spectra import PAIR_AXES, Spectra
from fishnet_workers.kinds.correlation_workload import CorrelationWorkload
from fishnet_workers.kinds.ensembles.block import Measurements
from fishnet_workers.kinds.ensembles.origins import Economy
from fishnet_workers.kinds.ensembles.theory import Theory
from fishnet_workers.kinds.ensembles.workload import Workload
from fishnet_workers.kinds.predicted_plan import PredictedPlan


class Plan(PredictedPlan[StructureFactor]):
    def __init__(self, spec: StructureFactor, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.observable, self.observables = str(spec.observable), spec.all_observables

    def origin_economy(self) -> Economy:
        count = len(self.spec.all_observables)
        return Economy(
            expectations.overlap(self.run),
            visit_work=3.0 * count,
            term_work=1.0 * count**2,
            row_work=15.0 * count**2,
        )

    @property
    def family(self) -> str | None:
        return self.spec.canonical(
            without=("samples", "predictions", *unused_by_samples(self.run.row_count))
        )

    @cached_property
    def analysis(self) -> CorrelationAnalysis:
        return CorrelationAnalysis(self.spec, self.run.steps)

    @cached_property
    def spectra(self) -> Spectra | None:
        spec, run = self.spec, self.run
        matrix = len(spec.observables or ())
        return Spectra(spec.fourier, run.sites, run.row_count, matrix) if spec.fourier else None

    @cached_property
    def measurement(self) -> Correlation:
        run, spec, names = self.run, self.spec, self.observables
        return Correlation(
            Timetable(run.rows, run.origins.count, run.origins.spacing),
            means={name: run.ensemble.mean(name) for name in names},
            laws=correlation_laws.exact_laws(run, names) if spec.symmetries else {},
            bins=self.analysis.bins.of_sites,
            binned_rows=self.analysis.rows,
            modes=np.array((spec.fourier and spec.fourier.modes) or [], np.int64),
            batch=self.workload.batch,
        )

    @cached_property
    def statics(self) -> StaticCorrelation | None:
        model, spec = self.run.model, self.spec
        if model.has_independent_sites(**spec.model.fields_of(spec.state)):
            return None
        mean = self.run.ensemble.mean(self.observable)
        return StaticCorrelation(model, self.observable, mean, self.analysis.bins.sums)

    @cached_property
    def measurements(self) -> Measurements:
        return [*super().measurements, *filter(None, [self.statics])]

    @property
    def visits(self) -> Integers:
        return self.measurement.timetable.visits

    @cached_property
    def workload(self) -> Workload:
        spectra = self.spectra.result_bytes // 8 if self.spectra else 0
        return CorrelationWorkload.of(self.run, self.spec, spectra)

    def _connected(self, total: Arrays) -> Connected:
        return Connected(self.measurement, self.measurement.sums_in(total))

    def last_errors(self, total: Arrays) -> Floats:
        return self._connected(total).matrix(slice(-1, None))[1]

    def predict_rows(self, theory: Theory, outcome: Outcome) -> None:
        if theory.has_profile:
            rows = theory.correlations(self.run.sites)
            predictions.add_correlations(outcome, rows.matrix, rows.error, self.spec)

    def report(self, outcome: Outcome, total: Arrays) -> None:
        connected, names, sites = self._connected(total), self.observables, self.run.sites
        outcome.add("sites", np.arange(sites) - sites // 2, "sites")
        for suffix, matrix in zip(("", "_error"), connected.matrix(), strict=True):
            outcome.add(f"correlation{suffix}", matrix[:, 0, 0], "steps", "sites")
            if self.spec.observables:
                outcome.add(f"correlation_matrix{suffix}", matrix, "steps", *PAIR_AXES, "sites")
        if self.spec.observables:
            outcome.summary["observables"] = list(names)
        mirror, area = connected.imposed((0, 0))
        outcome.summary |= {"symmetrised": bool(mirror), "sum_rule_imposed": area is not None}
        outcome.warnings += [
            correlation_laws.warning(self.run, names, breach) for breach in connected.breaches
        ]
        groups = connected.groups()
        self.add_predictions(outcome)
        static = self.statics.sums_in(total).groups if self.statics else None
        self.analysis.extend(outcome, groups.bins, groups.counts, static)
        if self.spectra:
            self.spectra.extend(outcome, groups.modes, groups.counts)
