"""The plan of a kind that runs a circuit. The kind says what to measure and what to report."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fishnet_client.specs.dynamics import CircuitSpec, StationarySpec
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.clock import Clock
from fishnet_engine.measurements.conservation import ChargeWatch
from fishnet_engine.measurements.measurement import Measurement
from fishnet_engine.measurements.rows import BinomialRows
from fishnet_engine.measurements.twins import Twins
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, Uploads
from fishnet_workers.kinds.ensembles import accuracy, cautions, costs
from fishnet_workers.kinds.ensembles.block import Block, Drawn, Measurements, folded
from fishnet_workers.kinds.ensembles.origins import Economy, best_origins
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.survey import Survey
from fishnet_workers.kinds.ensembles.workload import Workload

S = TypeVar("S", bound=CircuitSpec)

LEAST_FOR_TARGET = 16
"""An error from fewer samples is itself too uncertain to stop on."""


class EnsemblePlan(Kind[S]):
    def __init__(self, spec: S, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.run = Run(spec, uploads)
        if isinstance(spec, StationarySpec) and spec.origins == "auto":
            self.run.origins = best_origins(self.run, self.origin_economy(), spec.origin_spacing)

    # What a kind supplies

    @property
    @abstractmethod
    def measurement(self) -> Measurement[Any, Any]: ...

    @property
    @abstractmethod
    def visits(self) -> Integers:
        """The net steps, ascending, at which a run is measured. Negative ones run backwards."""

    @property
    @abstractmethod
    def workload(self) -> Workload: ...

    @abstractmethod
    def last_errors(self, total: Arrays) -> Floats:
        """The errors of the last row."""

    @abstractmethod
    def report(self, outcome: Outcome, total: Arrays) -> None: ...

    def origin_economy(self) -> Economy:
        """For a kind that has time origins. It may use only `spec` and `run`."""
        raise NotImplementedError

    @cached_property
    def charge_watch(self) -> ChargeWatch:
        return ChargeWatch(self.run.conserving, self.workload.charge_orders, self.visits[-1:])

    # The plan

    @cached_property
    def twins(self) -> Twins:
        return accuracy.twins_of(self.run, self.visits)

    @cached_property
    def measurements(self) -> Measurements:
        """All that is measured: the kind's own `measurement`, and the checks on it."""
        run = self.run
        return Survey(run), self.twins, self.charge_watch, Clock(run.steps), self.measurement

    @property
    def shards(self) -> int:
        return -(-self.spec.samples // self.workload.block_size)

    @property
    def whole_shards(self) -> int:
        return self.spec.samples // self.workload.block_size

    @property
    def family(self) -> str | None:
        return self.spec.canonical(without=("samples", "predictions"))

    def cost(self) -> Cost:
        cost = costs.estimate(self.workload)
        seconds, memory = accuracy.cost_of_checks(self.workload)
        return replace(
            cost, core_seconds=cost.core_seconds + seconds, memory_bytes=cost.memory_bytes + memory
        )

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        size = self.workload.block_size
        samples = range(self.spec.samples)[index * size :][:size]
        return Block(self.workload, self.visits, self.measurements, samples, checkpoint)

    def fold(self, total: Arrays, sums: Arrays) -> Arrays:
        return folded(self.measurements, total, sums)

    def reached_target(self, total: Arrays) -> bool:
        target = self.spec.target_error
        if target is None or Drawn.of(total).samples < LEAST_FOR_TARGET:
            return False
        if self.run.records_only_the_start:
            return False
        return bool(np.all(self.last_errors(total) <= target))

    # The result

    def finish(self, total: Arrays) -> Outcome:
        run, spec, outcome, drawn = self.run, self.spec, Outcome(), Drawn.of(total)
        outcome.add("steps", run.steps, "steps")
        self._add_time(outcome, total)
        worst = self.charge_watch.sums_in(total).worst
        outcome.summary = {
            "samples": drawn.samples,
            "charge_drift": worst.drift if np.isfinite(worst.drift) else None,
            "charge_drift_sample": worst.sample,
        }
        if isinstance(run.rows, BinomialRows):
            outcome.summary["omitted_weight"] = run.rows.omitted_weight
        if run.origins.count > 1 or getattr(spec, "origins", 1) == "auto":
            outcome.summary |= {"origins": run.origins.count, "origin_spacing": run.origins.spacing}
        if spec.target_error is not None:
            outcome.summary["target_reached"] = self.reached_target(total)
        if run.has_ensemble or spec.state.type == "soliton":
            digest = drawn.markov_chain
            spread = np.nan_to_num(digest.variance)
            diagnostics, doubts = run.ensemble.diagnose(digest.mean, spread, drawn.samples)
            outcome.summary |= diagnostics
            outcome.warnings += [*run.ensemble.warnings, *doubts]
        self.report(outcome, total)
        # What may be wrong with the run comes before what may be wrong with its analysis.
        findings, twins = Survey(run).sums_in(total), self.twins
        outcome.warnings[:0] = [
            *accuracy.report(run, outcome, findings, twins.sums_in(total), twins.visits),
            *cautions.about(run, outcome, findings),
        ]
        missed = outcome.summary.get("target_reached") is False and drawn.samples == spec.samples
        if missed and not run.records_only_the_start:
            outcome.warnings.append(cautions.missed_target(spec, self.last_errors(total).max()))
        if "diffusion" in outcome.arrays and (note := cautions.whose_diffusion(run)):
            outcome.summary["diffusion_note"] = note
        return outcome

    def _add_time(self, outcome: Outcome, total: Arrays) -> None:
        """One realisation reports the time that it took; an average, its law's mean and spread."""
        run = self.run
        if not run.circuit.has_time:
            return
        random, measured = run.time_steps.random, Clock(run.steps).sums_in(total)
        alone = self.spec.samples == 1 and run.origins.count == 1
        shared = getattr(run.time_steps, "shared", False)
        realised = random and not run.exact_average and (alone or shared)
        law = None if realised else run.time_steps.elapsed(run.circuit, run.steps)
        time, spread = law or (measured.mean, measured.spread)
        outcome.add("time", time, "steps")
        if random:
            outcome.add("time_spread", np.zeros_like(time) if realised else spread, "steps")
