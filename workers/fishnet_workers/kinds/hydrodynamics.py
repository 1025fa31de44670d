"""The job kind `hydrodynamics`: what a structure factor must be at long times."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from fishnet_client import specs
from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.time_steps import Constant
from fishnet_engine.theory import Hydrodynamics
from fishnet_engine.theory.step_counts import is_averaged, possible_sizes
from fishnet_workers.kinds import predictions
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, Uploads
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.theory import theory_of

ADVANCE_SECONDS = 0.3
WRAPPED = 1e-2
"""The share of the weight that may pass the far side of the ring without a warning."""


class Plan(Kind[specs.Hydrodynamics]):
    def __init__(self, spec: specs.Hydrodynamics, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.run = Run(spec, uploads)
        self._cost = predictions.cost_of(self.run)

    @cached_property
    def theory(self) -> Hydrodynamics:
        return theory_of(self.run, self.run.steps)

    def cost(self) -> Cost:
        cost, coordinates = self._cost, 8 * (self.run.sites + 3 * self.run.row_count)
        return replace(
            cost,
            core_seconds=3e-3 + cost.core_seconds,
            memory_bytes=cost.memory_bytes + coordinates + 2**25,
            result_bytes=cost.result_bytes + coordinates,
        )

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        return _Rows(self.theory, self.run.sites, checkpoint)

    def finish(self, total: Arrays) -> Outcome:
        run, outcome = self.run, Outcome()
        outcome.add("steps", run.steps, "steps")
        if run.circuit.has_time:
            time, spread = _elapsed(run)
            outcome.add("time", time, "steps")
            if run.time_steps.random:
                outcome.add("time_spread", spread, "steps")
        outcome.add("sites", np.arange(run.sites) - run.sites // 2, "sites")
        limits = (name for name in total if name.startswith("predict"))
        outcome.summary = {
            name: None if np.isnan(total[name]) else float(total[name]) for name in limits
        }
        if "matrix" in total:
            error = float(total["error"])
            predictions.add_correlations(outcome, total["matrix"], error, self.spec)
            if self.spec.observables:
                outcome.summary["observables"] = list(self.spec.all_observables)
            outcome.warnings += _about_the_ring(float(total["reach"]), run.sites)
        else:
            outcome.warnings.append(
                "There is no predicted_correlation. This state is superdiffusive: nothing moves "
                "ballistically, D is infinite, and hydrodynamics gives the correlation no width. "
                "Simulate it with the kind structure_factor, which fits the KPZ function."
            )
        outcome.warnings += predictions.doubts_about(outcome)
        return outcome


class _Rows:
    """Computes the limits, and then a few rows of the correlation at a time."""

    def __init__(self, theory: Hydrodynamics, sites: int, checkpoint: Arrays | None) -> None:
        self.theory, self.sites, self.found = theory, sites, dict(checkpoint or {})
        self.pieces = [self.found.pop("matrix")] if "matrix" in self.found else []
        self.wanted = len(theory.steps) * theory.has_profile

    @property
    def rows_done(self) -> int:
        return sum(len(piece) for piece in self.pieces)

    @property
    def done(self) -> bool:
        return bool(self.found) and self.rows_done == self.wanted

    @property
    def progress(self) -> float:
        return (bool(self.found) + self.rows_done) / (1 + self.wanted)

    def advance(self) -> None:
        theory, first = self.theory, self.rows_done
        if not self.found:
            numbers = predictions.limits_of(theory) | {"reach": theory.reach(WRAPPED)}
            self.found = {name: np.array(value, dtype=float) for name, value in numbers.items()}
            return
        count = math.ceil(ADVANCE_SECONDS / theory.effort(self.wanted, self.sites).row_seconds)
        rows = theory.correlations(self.sites, slice(first, first + count))
        self.pieces.append(rows.matrix)
        self.found["error"] = np.array(rows.error)

    def checkpoint(self) -> Arrays:
        return self.found | ({"matrix": np.concatenate(self.pieces)} if self.pieces else {})

    def sums(self) -> Arrays:
        return self.checkpoint()


def _elapsed(run: Run) -> tuple[Floats, Floats]:
    """The mean and the spread of the Hamiltonian time at each row."""
    law, steps = run.time_steps, run.steps
    one_sequence = not (isinstance(law, Constant) or is_averaged(law))
    if not one_sequence and (exact := law.elapsed(run.circuit, steps)):
        return exact
    sizes, chances = possible_sizes(law, int(steps[-1]))
    times = law.times(run.circuit, sizes)
    if one_sequence:
        return np.append(0, times.cumsum())[steps], np.zeros(len(steps))
    mean = chances @ times
    return steps * mean, np.sqrt(steps * (chances @ (times - mean) ** 2))


def _about_the_ring(reach: float, sites: int) -> list[str]:
    if reach <= sites / 2:
        return []
    return [
        f"The ring is too small: by the last row the fastest signals have crossed half of its "
        f"{sites} sites. The prediction is that of an infinite chain, wrapped round the ring. "
        f"{2 ** math.ceil(math.log2(2 * reach))} sites would do."
    ]
