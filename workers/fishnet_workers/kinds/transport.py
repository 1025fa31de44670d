"""The spread of the total current, and the Drude weight or the diffusion constant that it gives."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fishnet_client.specs import Transport
from fishnet_engine.analysis.limits import extrapolate
from fishnet_engine.analysis.transport import Fluctuations
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.time_steps import Sequence
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements.measurement import GROUPS
from fishnet_engine.measurements.rows import BinomialRows, Rows
from fishnet_engine.measurements.total_current import TotalCurrent
from fishnet_workers.kinds import expectations, predictions
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.ensembles.origins import Economy
from fishnet_workers.kinds.ensembles.workload import Workload
from fishnet_workers.kinds.predicted_plan import PredictedPlan
from fishnet_workers.kinds.transport_limits import NO_LIMITS, RUNGS, TIME_CANCELS, Curves, Limits

ROW_SECONDS, WEIGHT_SECONDS = 1e-5, 3e-7
"""To analyse a row, and under the exact average each of the net steps that make it up."""
REGRESSION_SECONDS = 7e-6
"""To take out of a row what unequal steps explain, in one replica of the jackknife."""
LONGEST_ANALYSIS = 120
"""Seconds. It is one call, which makes way for nobody and would in the end count as stalled."""


class Plan(PredictedPlan[Transport]):
    def __init__(self, spec: Transport, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.density, steps = str(spec.observable), self.run.time_steps
        if isinstance(steps, Sequence):  # The current at the last row needs one more step.
            self.run.time_steps = replace(steps, sizes=np.append(steps.sizes, steps.sizes[-1]))

    def origin_economy(self) -> Economy:
        """Overlapping windows share their currents, and all share what the charges carry."""
        span = max(self.run.reach()) / (16 if self.run.exact_average else 2)  # A middle rung.
        lasting = 0.7 if expectations.final_spreading(self.spec) == "ballistic" else 0.01
        return Economy(
            lambda apart: lasting + (1 - lasting) * np.maximum(1 - apart / span, 0) ** 2,
            visit_work=1.0,
            term_work=200 / self.run.sites,
        )

    @cached_property
    def ladder(self) -> Integers:
        """The last row, and the earlier steps at which the time is a half, a quarter, … of its."""
        halving = 4 if expectations.is_brownian(self.spec) else 2
        return np.asarray(self.run.steps[-1] // halving ** np.arange(RUNGS)[::-1])

    @cached_property
    def steps(self) -> Integers:
        """The rows and the ladder."""
        return np.union1d(self.run.steps, self.ladder)

    @cached_property
    def measurement(self) -> TotalCurrent:
        run, lags = self.run, self.steps
        if run.exact_average:
            around = np.add.outer(self._step_before.needed, [-1, 0, 1])
            lags = np.union1d(run.rows_at(lags).needed, around)
        lags = np.union1d(np.abs(lags), 0)
        return TotalCurrent(self.density, lags, run.origins, run.circuit, run.steps_taken(1))

    @cached_property
    def _step_before(self) -> BinomialRows:
        rows = self.run.rows_at(np.maximum(self.steps - 1, 0))
        assert isinstance(rows, BinomialRows)
        return rows

    @property
    def visits(self) -> Integers:
        return self.measurement.visits

    @cached_property
    def workload(self) -> Workload:
        run, span = self.run, max(self.run.reach()) + 1
        lags = span + 1 if run.exact_average else run.row_count + RUNGS + 1
        visits = min(2 * lags * run.origins.count, span + run.origins.last + 1)
        products = 2 * (4 if run.steps_differ else 2) ** 2 + 2
        windows = lags * run.origins.count * products
        analysis = run.row_count * (ROW_SECONDS + WEIGHT_SECONDS * (run.mean_window - 1))
        if run.exact_average and analysis > LONGEST_ANALYSIS:
            raise PhysicsError(
                f"the exact average of {run.row_count:,} rows would take about {analysis:,.0f} s "
                "without a checkpoint: record fewer rows, as with record.log, or set average to "
                "sampled"
            )
        if run.steps_differ:
            analysis += REGRESSION_SECONDS * lags * (1 + min(GROUPS, self.spec.samples))
        return Workload(
            run,
            steps=span + run.origins.last,
            # A visit only decodes and adds, in a fifth of the time that a profile takes.
            visits=visits // 5 + windows // run.sites + 1,
            kept_rows=1 + (visits + lags * products) // run.sites,
            result_numbers=lags * GROUPS * products,
            analysis_seconds=analysis,
            currents=(self.density,),
        )

    def last_errors(self, total: Arrays) -> Floats:
        curves = self._curves(total)
        return curves.jackknife.error(curves.diffusion[:, -1:])

    def _curves(self, total: Arrays) -> Curves:
        run, lags = self.run, self.measurement.lags
        found = Fluctuations.of(self.measurement.sums_in(total), run.sites)
        exact = run.ensemble.susceptibility(self.density) if self.spec.symmetries else None

        def at_rows(values: Floats) -> Floats:
            """All are even in time, so the exact average needs no run backwards."""
            rows = run.rows_at(self.steps)
            return _averaged(rows, values[:, np.searchsorted(lags, np.abs(rows.needed))])

        return Curves(
            found.jackknife,
            self.steps,
            np.full_like(found.susceptibility, exact) if exact else found.susceptibility,
            at_rows(found.spread),
            (self._mixed_currents if run.exact_average else at_rows)(found.current_correlation),
            at_rows(found.absolute_time),
            at_rows(found.square_time),
        )

    def _mixed_currents(self, correlation: Floats) -> Floats:
        """Steps s and s′ with n net steps between them lie n + (s + s′)/2 apart in a plain run."""
        between, lags = self._step_before, self.measurement.lags
        forward = (1 + between.eta) / 2
        weights = {1: forward**2, 0: 2 * forward * (1 - forward), -1: (1 - forward) ** 2}
        mixed = sum(
            weight * correlation[:, np.searchsorted(lags, np.abs(between.needed + shift))]
            for shift, weight in weights.items()
        )
        return np.where(self.steps == 0, correlation[:, :1], _averaged(between, np.asarray(mixed)))

    def report(self, outcome: Outcome, total: Arrays) -> None:
        curves, rows = self._curves(total), np.searchsorted(self.steps, self.run.steps)
        for name in ("spread", "diffusion", "current_correlation"):
            replicas = getattr(curves, name)[:, rows]
            outcome.add(name, replicas[0], "steps")
            outcome.add(f"{name}_error", curves.jackknife.error(replicas), "steps")
        outcome.add("absolute_time", curves.absolute_time[0, rows], "steps")
        limits = Limits(curves, self.ladder, expectations.final_spreading(self.spec))
        outcome.summary |= limits.summary()
        if self.spec.breaks_integrability and expectations.is_brownian(self.spec):
            outcome.summary |= NO_LIMITS
            outcome.warnings.append(TIME_CANCELS)
            return
        outcome.warnings += limits.warnings()
        self.add_predictions(outcome)
        for name in ("drude_weight", "diffusion_constant"):
            predictions.compare_entry(outcome, name)
        if expectations.expected_curve(self.spec) == "gaussian":
            times, running = curves.absolute_time[0, rows], curves.diffusion[:, rows]
            if "time_spread" in outcome.arrays:  # While the time is Brownian, D follows no line.
                sharp = expectations.is_sharp(outcome.arrays["time"], outcome.arrays["time_spread"])
                times = np.where(sharp, times, 0)
            limit = extrapolate(times, running, curves.jackknife)
            predictions.add_extrapolation(outcome, limit, self.run.steps)


def _averaged(rows: Rows, values: Floats) -> Floats:
    """From [replica, needed net step] to [replica, row]."""
    averaged = np.zeros((len(rows.steps), len(values)))
    # A few net steps at a time, since their weights in all rows are held at once.
    for first in range(0, len(rows.needed), 256):
        part = slice(first, first + 256)
        touched, added = rows.combine(rows.needed[part], values[:, part].T)
        averaged[touched] += added
    return averaged.T
