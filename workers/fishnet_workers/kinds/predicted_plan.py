"""The plan of a simulation whose result carries the predictions of hydrodynamics."""

import logging
from dataclasses import replace
from functools import cached_property

import numpy as np

from fishnet_client.specs.dynamics import PredictedSpec
from fishnet_engine.errors import PhysicsError
from fishnet_workers.kinds import predictions
from fishnet_workers.kinds.base import Cost, Outcome
from fishnet_workers.kinds.ensembles import costs
from fishnet_workers.kinds.ensembles.plan import EnsemblePlan, S
from fishnet_workers.kinds.ensembles.theory import Theory, theory_of

LEAST_SECONDS = 0.02
"""A job whose samples cost less does not even ask what its predictions would cost."""
PARTIAL_SECONDS = 0.5
"""A partial result is made while its reader waits, and goes without slower predictions."""

log = logging.getLogger(__name__)


class PredictedPlan(EnsemblePlan[S]):
    """Estimates decide whether a result has predictions, so that follows from the spec alone."""

    def predict_rows(self, theory: Theory, outcome: Outcome) -> None:
        """Add the predictions that are arrays, if the kind has any."""

    @property
    def _asked(self) -> bool | None:
        assert isinstance(self.spec, PredictedSpec)
        return self.spec.predictions

    @cached_property
    def _prediction_cost(self) -> Cost | Exception | None:
        """Or why there can be no predictions, or None if they are not wanted."""
        budget = np.inf if self._asked else costs.estimate(self.workload).core_seconds
        if self._asked is False or budget < LEAST_SECONDS:
            return None
        try:
            with np.errstate(all="ignore"):
                cost = predictions.cost_of(self.run)
        except Exception as error:
            return error if self._asked else None
        return cost if cost.core_seconds <= budget else None

    def cost(self) -> Cost:
        cost, extra = super().cost(), self._prediction_cost
        if not isinstance(extra, Cost):
            return cost
        return replace(
            cost,
            core_seconds=cost.core_seconds + extra.core_seconds,
            memory_bytes=cost.memory_bytes + extra.memory_bytes,
            result_bytes=cost.result_bytes + extra.result_bytes,
        )

    def add_predictions(self, outcome: Outcome) -> None:
        """All of them or none: whatever goes wrong with a prediction is only a warning."""
        cost, summary = self._prediction_cost, outcome.summary
        partial = summary["samples"] < self.spec.samples and not summary.get("target_reached")
        if isinstance(cost, Exception):
            outcome.warnings.append(_failure(cost))
        elif cost and not (partial and cost.core_seconds > PARTIAL_SECONDS):
            try:
                found = self._predictions()
            except Exception as error:
                found = Outcome(warnings=[_failure(error)])
            outcome.arrays |= found.arrays
            outcome.dimensions |= found.dimensions
            outcome.summary |= found.summary
            outcome.warnings += found.warnings

    def _predictions(self) -> Outcome:
        with np.errstate(all="ignore"):
            theory = theory_of(self.run, self.run.steps)
            found = Outcome(summary=predictions.limits_of(theory))
            self.predict_rows(theory, found)
        numbers = [*found.arrays.values(), *filter(None, found.summary.values())]
        if not all(np.isfinite(number).all() for number in numbers):
            raise PhysicsError("their calculation overflowed")
        found.warnings += predictions.doubts_about(found)
        return found


def _failure(error: Exception) -> str:
    if isinstance(error, PhysicsError):
        return f"There are no predictions: {error}."
    log.error("a prediction failed", exc_info=error)
    return (
        f"There are no predictions, because their calculation failed ({type(error).__name__}). "
        "The simulation is not affected."
    )
