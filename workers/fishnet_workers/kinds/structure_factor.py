"""The correlation C(l, t) = ⟨O_l(t) O_0(0)⟩ − ⟨O⟩² in a thermal state."""

from functools import cached_property

import numpy as np

from fishnet_client.specs import StructureFactor
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.correlations import Correlation, Correlator
from fishnet_engine.measurements.statics import StaticCorrelation
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.correlation_analysis import CorrelationAnalysis, unused_by_samples
from fishnet_workers.kinds.correlation_spectra import Spectra
from fishnet_workers.kinds.ensembles.block import Measurements
from fishnet_workers.kinds.ensembles.plan import EnsemblePlan
from fishnet_workers.kinds.ensembles.workload import Workload


class Plan(EnsemblePlan[StructureFactor]):
    def __init__(self, spec: StructureFactor, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.observable = str(spec.observable)
        self.span = max(self.run.reach())
        self.spacing = spec.origin_spacing or max(1, self.span // spec.origins)

    @property
    def family(self) -> str | None:
        return self.spec.canonical(without=("samples", *unused_by_samples(self.run.row_count)))

    @cached_property
    def analysis(self) -> CorrelationAnalysis:
        return CorrelationAnalysis(self.spec, self.run.steps)

    @cached_property
    def measurement(self) -> Correlation:
        run, spec, name = self.run, self.spec, self.observable
        mean = run.ensemble.mean(name)
        achiral = spec.propagator == "combined" and run.model.inhomogeneities is None
        conserved = mean is not None and not (run.circuit.is_brickwork and name == "energy")
        return Correlation(
            Correlator(run.rows, run.sites, spec.origins, self.spacing),
            name,
            mean,
            even=spec.symmetries and achiral and run.ensemble.reflection_symmetric(name),
            susceptibility=(
                run.ensemble.susceptibility(name) if spec.symmetries and conserved else None
            ),
            digest=self.analysis.digest,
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
        return self.measurement.correlator.visits

    @cached_property
    def workload(self) -> Workload:
        run, origins, rows = self.run, self.spec.origins, self.run.row_count
        steps = self.span + (origins - 1) * self.spacing
        visits = origins * (self.span + 1 if run.exact_average else rows + 1)
        fourier = self.spec.fourier
        spectra = Spectra(fourier, run.sites, rows).result_bytes // 8 if fourier else 0
        return Workload(
            run,
            steps=steps,
            # Visits that origins share are measured once, but each origin takes its own products.
            visits=min(visits, steps + 1) + visits // 4,
            kept_rows=rows + origins,
            result_numbers=(2 * rows + 1) * (run.sites + 2) + spectra + 80 * min(rows, 32),
        )

    def last_errors(self, total: Arrays) -> Floats:
        return np.asarray(self.measurement.sums_in(total).connected()[1][-1])

    def report(self, outcome: Outcome, total: Arrays) -> None:
        sums, sites = self.measurement.sums_in(total), self.run.sites
        correlation, error = sums.connected()
        outcome.add("sites", np.arange(sites) - sites // 2, "sites")
        outcome.add("correlation", correlation, "steps", "sites")
        outcome.add("correlation_error", error, "steps", "sites")
        outcome.summary["symmetrised"] = self.measurement.even
        outcome.summary["sum_rule_imposed"] = self.measurement.susceptibility is not None
        if self.spec.origins > 1:
            outcome.summary["origin_spacing"] = self.spacing
        digest_of_one = self.analysis.digest(np.ones((1, *correlation.shape)))
        digests, counts = sums.group_means(outcome.summary["samples"], digest_of_one)
        static = self.statics.sums_in(total).groups if self.statics else None
        self.analysis.extend(outcome, digests, counts, static)
