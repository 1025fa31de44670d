"""Profiles, charges and the final state of a run, or their means over samples."""

from functools import cached_property

import numpy as np

from fishnet_client.specs import Evolve
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.measurements.moments import moments_of, standard_error
from fishnet_engine.measurements.rows import BinomialRows, Rows
from fishnet_engine.sampling.streams import Purpose, stream
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.ensemble import EnsemblePlan


class Plan(EnsemblePlan[Evolve]):
    keeps_final_state = True

    def __init__(self, spec: Evolve, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.observables: list[str] = list(spec.record.observables or ())
        self.needs_currents = bool({"current", "transferred", "displacement"} & {*self.observables})
        self.charge_orders = spec.orders or 1

    @cached_property
    def rows_before(self) -> Rows:
        """The current in a step is what is transferred by its end, less that by its start."""
        return self.rows_at(np.maximum(self.steps - 1, 0))

    @cached_property
    def watched(self) -> Integers:
        """The rows and the last step; under the exact average, of one drawn sequence of steps."""
        rows = self.rows_at(np.append(self.steps, self.last))
        if isinstance(rows, BinomialRows):
            return rows.realisation(stream(self.spec.seed, 0, Purpose.NET_STEPS))
        return rows.steps

    @cached_property
    def visits(self) -> Integers:
        needed = [self.rows.needed, self.watched]
        if "current" in self.observables:
            needed.append(self.rows_before.needed)
        return np.unique(np.concatenate(needed))

    def extent(self) -> tuple[int, int, int]:
        steps = sum(self.reach())
        visits = steps + 1 if self.exact else self.row_count
        return steps, visits * len(self.observables), self.row_count * len(self.observables)

    @property
    def result_numbers(self) -> int:
        profiles = len(self.observables) * (1 + (self.spec.samples > 1))
        return (
            self.row_count * (profiles * self.sites + 2 * self.charge_orders + 3) + 4 * self.sites
        )

    @property
    def family(self) -> str | None:
        """A lone sample keeps no moments, so it shares nothing with larger jobs."""
        return super().family if self.spec.samples > 1 else None

    def tally(self, chains: int) -> Arrays:
        return {name: np.zeros((len(self.steps), chains, self.sites)) for name in self.observables}

    def observe(self, tally: Arrays, net: Integers, frames: Frames) -> None:
        for name in self.observables:
            field = frames.observable("transferred" if name == "current" else name)
            rows, added = self.rows.combine(net, field)
            tally[name][rows] += added
            if name == "current":
                rows, added = self.rows_before.combine(net, field)
                tally[name][rows] -= added

    def conclude(self, tally: Arrays, samples: range) -> Arrays:
        if self.spec.samples == 1:
            return {f"first:{name}": tally[name][:, 0] for name in self.observables}
        return {f"moments:{o}": moments_of(tally[o].swapaxes(0, 1)) for o in self.observables}

    def last_errors(self, total: Arrays) -> Floats:
        return np.array([standard_error(total[f"moments:{o}"][:, -1]) for o in self.observables])

    def report(self, outcome: Outcome, total: Arrays) -> None:
        outcome.add("sites", np.arange(self.sites), "sites")
        for name in self.observables:
            if self.spec.samples == 1:
                outcome.add(f"profile_{name}", total[f"first:{name}"], "steps", "sites")
                continue
            moments = total[f"moments:{name}"]
            outcome.add(f"profile_{name}", moments[1], "steps", "sites")
            outcome.add(f"profile_{name}_error", standard_error(moments), "steps", "sites")
        outcome.add("final_state", total["first:final_state"], "sites", "component")
        outcome.add("charges", total["first:charges"][:-1], "steps", "charge")
        outcome.summary["charge_names"] = self.conserving.charge_names(self.charge_orders)
        outcome.summary["component_names"] = list(self.model.components)
        if self.exact:
            outcome.summary["final_net_steps"] = int(self.watched[-1])
