"""Profiles, charges and the final state of a run, or their means over samples."""

from functools import cached_property

import numpy as np

from fishnet_client.specs import Evolve
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.conservation import ChargeWatch
from fishnet_engine.measurements.profiles import Profiles
from fishnet_engine.measurements.rows import BinomialRows
from fishnet_engine.sampling.streams import Purpose, stream
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.ensembles.plan import EnsemblePlan
from fishnet_workers.kinds.ensembles.workload import Workload


class Plan(EnsemblePlan[Evolve]):
    def __init__(self, spec: Evolve, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.observables: list[str] = list(spec.record.observables or ())
        self.charge_orders = spec.orders or 1

    @cached_property
    def measurement(self) -> Profiles:
        run = self.run
        rows_before = run.rows_at(np.maximum(run.steps - 1, 0))
        lone = self.spec.samples == 1
        return Profiles(self.observables, run.rows, rows_before, lone, self.spec.per_sample)

    @cached_property
    def charge_watch(self) -> ChargeWatch:
        """At the rows and the last step; under the exact average, of one sequence of steps."""
        run = self.run
        rows = run.rows_at(np.append(run.steps, run.last_step))
        watched = rows.steps
        if isinstance(rows, BinomialRows):
            watched = rows.realisation(stream(self.spec.seed, 0, Purpose.NET_STEPS))
        return ChargeWatch(run.conserving, self.charge_orders, watched, keeps_final_state=True)

    @cached_property
    def visits(self) -> Integers:
        return np.union1d(self.measurement.visits, self.charge_watch.watched)

    @cached_property
    def workload(self) -> Workload:
        run, observables = self.run, len(self.observables)
        steps = sum(run.reach())
        profiles = observables * (1 + (self.spec.samples > 1))
        row_numbers = profiles * run.sites + 2 * self.charge_orders + 3
        flows = {"current", "transferred", "displacement"} & {*self.observables}
        return Workload(
            run,
            steps=steps,
            visits=(steps + 1 if run.exact_average else run.row_count) * observables,
            kept_rows=run.row_count * observables,
            result_numbers=run.row_count * row_numbers + 4 * run.sites,
            currents=run.model.dynamics.carried_densities if flows else (),
            sample_numbers=self.spec.per_sample * observables * run.row_count * run.sites,
            charge_orders=self.charge_orders,
            charge_surveys=2 + run.row_count,
        )

    @property
    def family(self) -> str | None:
        """A lone sample keeps no moments, so it shares nothing with larger jobs."""
        return super().family if self.spec.samples > 1 else None

    def last_errors(self, total: Arrays) -> Floats:
        averaged = self.measurement.sums_in(total).averaged
        return np.array([profile[-1].standard_error for profile in averaged.values()])

    def report(self, outcome: Outcome, total: Arrays) -> None:
        run, sums = self.run, self.measurement.sums_in(total)
        outcome.add("sites", np.arange(run.sites), "sites")
        for name, profile in sums.lone.items():
            outcome.add(f"profile_{name}", profile, "steps", "sites")
        for name, moments in sums.averaged.items():
            outcome.add(f"profile_{name}", moments.mean, "steps", "sites")
            outcome.add(f"profile_{name}_error", moments.standard_error, "steps", "sites")
        for name, each in sums.each.items():
            outcome.add(f"sample_profile_{name}", each.values, "sample", "steps", "sites")
        first = self.charge_watch.sums_in(total).first_sample
        assert first is not None
        assert first.final_state is not None
        outcome.add("final_state", first.final_state, "sites", "component")
        outcome.add("charges", first.later[:-1], "steps", "charge")
        outcome.summary["charge_names"] = run.conserving.charge_names(self.charge_orders)
        outcome.summary["component_names"] = list(run.model.components)
        if {"current", "transferred"} & {*self.observables}:
            outcome.summary["current_of"] = run.model.dynamics.carried_densities[0]
        if run.exact_average:
            outcome.summary["final_net_steps"] = int(self.charge_watch.watched[-1])
