"""The histogram and the cumulants of the charge carried over a bond."""

from functools import cached_property

import numpy as np

from fishnet_client.specs import CountingStatistics
from fishnet_engine.analysis.cumulants import cumulants, probability_density
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements.counting import CUMULANTS, Counter
from fishnet_engine.measurements.measurement import GROUPS
from fishnet_workers.kinds import predictions
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.ensembles.workload import Workload
from fishnet_workers.kinds.predicted_plan import PredictedPlan


class Plan(PredictedPlan[CountingStatistics]):
    def __init__(self, spec: CountingStatistics, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        sites = self.run.sites
        uniform = self.run.model.inhomogeneities is None
        pooled = spec.bond is None and spec.state.type == "thermal" and uniform
        self.bond = None if pooled else sites // 2 - 1 if spec.bond is None else spec.bond
        if (self.bond or 0) >= sites:
            raise PhysicsError(f"there is no bond {self.bond}: give a site below {sites}")

    @cached_property
    def measurement(self) -> Counter:
        # The brickwork's two layers tell even bonds from odd ones: pool those like the middle one.
        period = 2 if self.run.circuit.is_brickwork else 1
        pooled = slice((self.run.sites // 2 - 1) % period, None, period)
        bonds = pooled if self.bond is None else slice(self.bond, self.bond + 1)
        spec, whole = self.spec, self.run.model.is_discrete
        return Counter(str(spec.observable), self.run.rows, bonds, spec.bins, whole)

    @property
    def visits(self) -> Integers:
        return self.run.steps

    @cached_property
    def workload(self) -> Workload:
        rows = self.run.row_count
        return Workload(
            self.run,
            steps=self.run.last_step,
            visits=2 * rows,
            kept_rows=rows if self.bond is None else 1,
            # With the groups' histograms, which are far larger than the result.
            result_numbers=rows * (GROUPS + 3) * (self.spec.bins + CUMULANTS + 1),
            currents=(str(self.spec.observable),),
        )

    def last_errors(self, total: Arrays) -> Floats:
        counts = self.measurement.sums_in(total)
        return np.append(probability_density(counts)[1][-1], cumulants(counts)[1][-1])

    def predict_rows(self, theory: predictions.Theory, outcome: Outcome) -> None:
        if (variance := theory.transfer_variance()) is not None:
            outcome.add("predicted_variance", variance, "steps")

    def report(self, outcome: Outcome, total: Arrays) -> None:
        counts = self.measurement.sums_in(total)
        outcome.add("bin_edges", counts.edges, "steps", "edge")
        for name, axis, (value, error) in (
            ("histogram", "bin", probability_density(counts)),
            ("cumulants", "cumulant", cumulants(counts)),
        ):
            outcome.add(name, value, "steps", axis)
            outcome.add(f"{name}_error", error, "steps", axis)
        outcome.summary["cumulant_names"] = [f"kappa_{k + 1}" for k in range(CUMULANTS)]
        outcome.summary["bond"] = self.bond
        self.add_predictions(outcome)
        if limit := outcome.arrays.get("predicted_variance", [0])[-1]:
            variance, error = (outcome.arrays[f"cumulants{end}"][-1, 1] for end in ("", "_error"))
            predictions.compare(outcome, "kappa_2", variance / limit - 1, error / limit)
