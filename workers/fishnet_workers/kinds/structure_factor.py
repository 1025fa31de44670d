"""The correlation C(l, t) = ⟨O_l(t) O_0(0)⟩ − ⟨O⟩² in a thermal state."""

from functools import cached_property

import numpy as np

from fishnet_client.specs import StructureFactor
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.measurements.correlations import Correlator
from fishnet_engine.measurements.moments import moments_of, standard_error, variance
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.correlation_analysis import CorrelationAnalysis, unused_by_samples
from fishnet_workers.kinds.correlation_spectra import Spectra
from fishnet_workers.kinds.ensemble import GROUPS, EnsemblePlan


class Plan(EnsemblePlan[StructureFactor]):
    def __init__(self, spec: StructureFactor, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.observable = str(spec.observable)
        self.span = max(self.reach())
        self.spacing = spec.origin_spacing or max(1, self.span // spec.origins)

    @property
    def family(self) -> str | None:
        return self.spec.canonical(without=("samples", *unused_by_samples(self.row_count)))

    @cached_property
    def correlator(self) -> Correlator:
        return Correlator(self.rows, self.sites, self.spec.origins, self.spacing)

    @cached_property
    def analysis(self) -> CorrelationAnalysis:
        return CorrelationAnalysis(self.spec, self.steps)

    @cached_property
    def mean(self) -> float | Floats | None:
        return self.ensemble.mean(self.observable)

    @property
    def visits(self) -> Integers:
        return self.correlator.visits

    def extent(self) -> tuple[int, int, int]:
        origins = self.spec.origins
        steps = self.span + (origins - 1) * self.spacing
        visits = origins * (self.span + 1 if self.exact else self.row_count + 1)
        # Visits that origins share are measured once, but each origin still takes its products.
        return steps, min(visits, steps + 1) + visits // 4, self.row_count + origins

    @property
    def result_numbers(self) -> int:
        fourier = self.spec.fourier and Spectra(self.spec.fourier, self.sites, self.row_count)
        spectra = fourier.result_bytes // 8 if fourier else 0
        return (2 * self.row_count + 1) * (self.sites + 2) + spectra + 80 * min(self.row_count, 32)

    def tally(self, chains: int) -> Arrays:
        return self.correlator.tally(chains)

    def observe(self, tally: Arrays, net: Integers, frames: Frames) -> None:
        field = frames.observable(self.observable)
        if self.mean is not None and np.any(self.mean):
            field = field - self.mean
        self.correlator.observe(tally, net, field)

    @cached_property
    def symmetries(self) -> tuple[bool, float | None]:
        """Whether C is exactly even, and its exact sum if that is known and conserved."""
        spec, name = self.spec, self.observable
        if not spec.symmetries:
            return False, None
        achiral = spec.propagator == "combined" and spec.model.inhomogeneities is None
        conserved = self.mean is not None and not (self.circuit.is_brickwork and name == "energy")
        return (
            achiral and self.ensemble.reflection_symmetric(name),
            self.ensemble.susceptibility(name) if conserved else None,
        )

    def conclude(self, tally: Arrays, samples: range) -> Arrays:
        even, susceptibility = self.symmetries
        correlations = self.correlator.correlations(tally, even=even, susceptibility=susceptibility)
        field = self.correlator.mean_field(tally)
        digests = np.column_stack([self.analysis.digest(correlations), field])
        groups = np.zeros((GROUPS, digests.shape[1]))
        for sample, digest in zip(samples, digests, strict=True):
            groups[sample % GROUPS] += digest
        sums = {"moments:correlation": moments_of(correlations), "sum:groups": groups}
        if self.mean is None:
            sums["moments:field"] = moments_of(field)
            sums["moments:both"] = moments_of(correlations + field[:, None, None])
        return sums

    def _connected(self, total: Arrays) -> tuple[Floats, Floats]:
        """C and its error. Where ⟨O⟩ is not known, it is the mean m of the samples' fields ō."""
        raw = total["moments:correlation"]
        if self.mean is not None:
            return raw[1], standard_error(raw)
        field = total["moments:field"]
        m, spread = field[1], variance(field)
        # To first order, a sample adds c − 2 m ō to the estimate.
        covariance = (variance(total["moments:both"]) - variance(raw) - spread) / 2
        scatter = variance(raw) - 4 * m * covariance + 4 * m**2 * spread
        return raw[1] - _square_of_mean(field), np.sqrt(np.maximum(scatter, 0) / field[0])

    def last_errors(self, total: Arrays) -> Floats:
        return np.asarray(self._connected(total)[1][-1])

    def report(self, outcome: Outcome, total: Arrays) -> None:
        correlation, error = self._connected(total)
        outcome.add("sites", np.arange(self.sites) - self.sites // 2, "sites")
        outcome.add("correlation", correlation, "steps", "sites")
        outcome.add("correlation_error", error, "steps", "sites")
        even, susceptibility = self.symmetries
        outcome.summary["symmetrised"] = even
        outcome.summary["sum_rule_imposed"] = susceptibility is not None
        if self.spec.origins > 1:
            outcome.summary["origin_spacing"] = self.spacing

        count = outcome.summary["samples"]
        counts = (count - np.arange(min(count, GROUPS)) - 1) // GROUPS + 1
        means = total["sum:groups"][: len(counts)] / counts[:, None]
        digests, fields = means[:, :-1], means[:, -1:]
        if self.mean is None:
            field = total["moments:field"]
            squares = _square_of_mean(field) + 2 * field[1] * (fields - field[1])
            digests = digests - squares * self.analysis.digest(np.ones((1, *correlation.shape)))
        self.analysis.extend(outcome, digests, counts)


def _square_of_mean(field: Floats) -> float:
    """An unbiased estimate of ⟨O⟩²."""
    return float(field[1] ** 2 - np.nan_to_num(variance(field)) / field[0])
