"""The histogram and the cumulants of the charge carried over a bond."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishnet_client.specs import CountingStatistics, TwoReservoirs
from fishnet_engine.analysis.cumulants import cumulants, pooled_covariance, probability_density
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements.counting import CUMULANTS
from fishnet_engine.measurements.measurement import GROUPS
from fishnet_engine.measurements.transfers import MOST_COVARIED, NUMBERS_AT_ONCE, Counter
from fishnet_workers.kinds import predictions
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.ensembles.origins import Economy
from fishnet_workers.kinds.ensembles.theory import Theory
from fishnet_workers.kinds.ensembles.workload import Workload
from fishnet_workers.kinds.predicted_plan import PredictedPlan

TARGETED_CUMULANTS = 4
"""The higher ones have far larger errors, in their own units, than a target is meant for."""
MERGE_SECONDS = 1.2e-8
"""To add a number of the groups' histograms to those so far."""
BATCH_SECONDS = 0.3


@dataclass(kw_only=True)
class CountingWorkload(Workload):
    """A few origins are counted at a time, and then merged with all histograms so far."""

    bonds: int

    def _origins_at_once(self, chains: int) -> int:
        return max(1, NUMBERS_AT_ONCE // (self.run.row_count * chains * self.bonds))

    def batch(self, chains: int) -> int:
        origins, batch = self.run.origins, super().batch(chains)
        merges = math.ceil(BATCH_SECONDS / (MERGE_SECONDS * self.result_numbers))
        most = merges * self._origins_at_once(chains)
        if origins.count <= most:
            return batch
        return min(batch, most * min(origins.spacing, self.run.row_count))

    def measuring_seconds(self, chains: int) -> float:
        merges = (self.run.origins.count - 1) / self._origins_at_once(chains) / chains
        return super().measuring_seconds(chains) + merges * MERGE_SECONDS * self.result_numbers


class Plan(PredictedPlan[CountingStatistics]):
    def __init__(self, spec: CountingStatistics, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        run, state = self.run, spec.state
        middle = (state.position if isinstance(state, TwoReservoirs) else run.sites // 2) - 1
        # Two layers, of the brickwork or of noise, tell even bonds from odd ones.
        period = 2 if run.circuit.is_brickwork or run.circuit.noise else 1
        uniform = run.model.inhomogeneities is None and run.sites % period == 0
        pooled = spec.bond is None and spec.state.type == "thermal" and uniform
        self.bond = None if pooled else middle if spec.bond is None else spec.bond
        if (self.bond or 0) >= run.sites:
            raise PhysicsError(f"there is no bond {self.bond}: give a site below {run.sites}")
        first, spacing = (middle % period, period) if self.bond is None else (self.bond, run.sites)
        self.bonds = range(first, run.sites, spacing)

    def origin_economy(self) -> Economy:
        """The long waves that carry most of J outlast the run, so origins mostly save drawing."""
        last = self.run.last_step
        return Economy(lambda apart: 1 / (1 + 3 * apart / last), visit_work=3.0, term_work=5.0)

    @cached_property
    def measurement(self) -> Counter:
        run, spec = self.run, self.spec
        return Counter(
            str(spec.observable),
            run.steps,
            run.origins,
            slice(self.bonds.start, None, self.bonds.step),
            spec.bins,
            self.workload.batch,
            whole=run.model.is_discrete,
            per_sample=spec.per_sample,
        )

    @property
    def visits(self) -> Integers:
        return self.measurement.visits

    @cached_property
    def workload(self) -> Workload:
        run, rows, origins = self.run, self.run.row_count, self.run.origins
        steps, share = run.last_step + origins.last, len(self.bonds) / run.sites
        visits = min((rows + 1) * origins.count, steps + 1)
        open_origins = min(origins.count, run.last_step // origins.spacing + 1)
        held = min((rows + 1) * open_origins, run.last_step + 1)
        covaried = min(rows, MOST_COVARIED) ** 2
        return CountingWorkload(
            run,
            steps=steps,
            visits=math.ceil(visits / 2 + share * rows * origins.count),
            kept_rows=math.ceil(share * (held + 2 * rows) / 3),
            # With the groups' histograms, which are far larger than the result.
            result_numbers=(GROUPS + 3) * (rows * (self.spec.bins + CUMULANTS + 1) + covaried),
            currents=(str(self.spec.observable),),
            sample_numbers=self.spec.per_sample * rows * len(self.bonds),
            bonds=len(self.bonds),
        )

    def last_errors(self, total: Arrays) -> Floats:
        counts = self.measurement.sums_in(total).counts
        assert counts
        errors = cumulants(counts)[1][-1, :TARGETED_CUMULANTS]
        return np.append(probability_density(counts)[1][-1], errors)

    def predict_rows(self, theory: Theory, outcome: Outcome) -> None:
        if (variance := theory.transfer_variance()) is not None:
            outcome.add("predicted_variance", variance, "steps")

    def report(self, outcome: Outcome, total: Arrays) -> None:
        sums = self.measurement.sums_in(total)
        counts = sums.counts
        assert counts
        assert sums.comoments
        outcome.add("bin_edges", counts.edges, "steps", "edge")
        for name, axis, (value, error) in (
            ("histogram", "bin", probability_density(counts)),
            ("cumulants", "cumulant", cumulants(counts)),
        ):
            outcome.add(name, value, "steps", axis)
            outcome.add(f"{name}_error", error, "steps", axis)
        outcome.add(
            "covariance_steps", self.run.steps[self.measurement.covaried], "covariance_steps"
        )
        outcome.add("other_steps", outcome.arrays["covariance_steps"], "other_steps")
        for suffix, matrix in zip(("", "_error"), pooled_covariance(sums.comoments), strict=True):
            outcome.add(f"covariance{suffix}", matrix, "covariance_steps", "other_steps")
        if sums.each and self.bond is None:
            outcome.add("bonds", np.array(self.bonds), "bonds")
            outcome.add("sample_transferred", sums.each.values, "sample", "steps", "bonds")
        elif sums.each:
            outcome.add("sample_transferred", sums.each.values[..., 0], "sample", "steps")
        outcome.summary["cumulant_names"] = [f"kappa_{k + 1}" for k in range(CUMULANTS)]
        outcome.summary["bond"] = self.bond
        self.add_predictions(outcome)
        if limit := outcome.arrays.get("predicted_variance", [0])[-1]:
            variance, error = (outcome.arrays[f"cumulants{end}"][-1, 1] for end in ("", "_error"))
            predictions.compare(outcome, "kappa_2", variance / limit - 1, error / limit)
