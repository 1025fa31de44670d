"""What the kinds that run a circuit share: blocks of samples, their sums, and common reports.

Sums are named by how they fold: `moments:` merge, `sum:` add, and `first:` belong to sample 0.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import TypeVar

import numpy as np

from fishnet_client.specs import TwoPoint
from fishnet_client.specs.dynamics import CircuitSpec
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.composition import weights
from fishnet_engine.circuits.time_steps import PIECE
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.kernels.layout import Layout
from fishnet_engine.measurements import moments
from fishnet_engine.measurements.rows import BinomialRows, Rows, binomial_window
from fishnet_engine.models import Model
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_workers.kinds import cautions
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, Uploads
from fishnet_workers.kinds.block import Block
from fishnet_workers.kinds.chain import build_ensemble, build_model, count_sites
from fishnet_workers.kinds.schedule import build_time_steps, count_rows, recorded_steps

S = TypeVar("S", bound=CircuitSpec)

GROUPS = 32
"""Sample i belongs to group i mod this. Resampling the groups gives the errors of fits."""
TALLY_NUMBERS = 2**22
"""A pack holds fewer chains rather than keep more numbers than this for them."""
DENSE_SITES = 2**13
BLOCK_GATES = 2**28
"""The least work of a block: some tenths of a second."""
MOST_IN_BLOCK = 1024
LEAST_FOR_TARGET = 16
"""An error from fewer samples is itself too uncertain to stop on."""
RECORD_SECONDS, STEP_SECONDS, SAMPLE_SECONDS = 7e-9, 2e-8, 6e-5
"""For estimates: to measure a site, a sweep's own τ or current, to set a sample up."""


class EnsemblePlan(Kind[S]):
    needs_currents = False
    keeps_final_state = False
    charge_orders = 2

    def __init__(self, spec: S, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.model, self.sites = build_model(spec.model), count_sites(spec, uploads)
        self.circuit = Circuit(self.model, spec.propagator, spec.branch, spec.precision)
        self.time_steps = build_time_steps(spec)
        self.last = spec.time_steps.steps
        self.row_count = count_rows(spec.record, self.last)
        self.exact = getattr(spec, "average", None) == "exact"

    # What a kind supplies

    @property
    @abstractmethod
    def visits(self) -> Integers:
        """The net steps, ascending, at which a run is observed. Negative ones run backwards."""

    @abstractmethod
    def extent(self) -> tuple[int, int, int]:
        """For estimates: a sample's steps, its visits, and the rows of L numbers that it keeps."""

    @abstractmethod
    def tally(self, chains: int) -> Arrays:
        """What is kept for a pack while it runs."""

    @abstractmethod
    def observe(self, tally: Arrays, net: Integers, frames: Frames) -> None: ...

    @abstractmethod
    def conclude(self, tally: Arrays, samples: range) -> Arrays:
        """The sums of a finished pack."""

    @abstractmethod
    def last_errors(self, total: Arrays) -> Floats:
        """The errors of the last row."""

    @abstractmethod
    def report(self, outcome: Outcome, total: Arrays) -> None: ...

    @property
    @abstractmethod
    def result_numbers(self) -> int: ...

    @property
    def watched(self) -> Integers:
        """The visits at which the charges of sample 0 are taken. The last is its end."""
        return self.visits[-1:]

    # The plan

    @cached_property
    def ensemble(self) -> Ensemble:
        return build_ensemble(self.spec, self.model, self.uploads)

    @cached_property
    def steps(self) -> Integers:
        return recorded_steps(self.spec.record, self.last)

    @cached_property
    def rows(self) -> Rows:
        return self.rows_at(self.steps)

    def rows_at(self, steps: Integers) -> Rows:
        return BinomialRows(steps, self._eta) if self.exact else Rows(steps)

    @property
    def _eta(self) -> float:
        assert isinstance(self.spec.time_steps, TwoPoint)
        return self.spec.time_steps.eta

    def reach(self) -> tuple[int, int]:
        """Roughly how many net steps a row can lie before and after its origin."""
        if not self.exact:
            return 0, self.last
        least, most = binomial_window(float(self.last), self._eta)
        return max(0, self.last - 2 * int(least)), max(0, 2 * int(most) - self.last)

    def layout(self, count: int) -> Layout:
        steps, visits, kept = self.extent()
        # Where measuring outweighs the gates, small packs keep the measured frames in the cache.
        most_sites = min(TALLY_NUMBERS // kept, DENSE_SITES if 4 * visits > steps else math.inf)
        return self.circuit.layout(self.sites, count, max(1, int(most_sites // self.sites)))

    @property
    def _sweeps(self) -> int:
        """A sample's gates on each site."""
        sub_steps = len(weights(self.time_steps.order))
        return self.extent()[0] * sub_steps * self.circuit.gates_per_step(1)

    @cached_property
    def block_size(self) -> int:
        """Whole packs, enough to outweigh handing their sums on. It never depends on `samples`.

        It sets the order of the sums, so a change here or in the layout needs new numerics.
        """
        layout, (_, visits, kept) = self.layout(MOST_IN_BLOCK), self.extent()
        gates = self._sweeps * layout.sweep_cost * layout.segments
        relaxing = self.ensemble.relaxing_gates if self.spec.state.type == "thermal" else 0
        work = gates + 8 * self.sites * (visits + 3 * kept + 16) + relaxing
        size = layout.chains
        while size < MOST_IN_BLOCK and size * work < max(BLOCK_GATES, 400 * self.result_numbers):
            size *= 2
        return size

    def _seconds(self) -> float:
        samples, (_, visits, kept) = self.spec.samples, self.extent()
        layout, dynamics = self.layout(samples), self.model.dynamics
        rows = layout.rows_swept(self._warm_up()) * layout.lanes * -(-samples // layout.chains)
        gate = dynamics.gate_seconds * np.dtype(self.circuit.dtype).itemsize / 8
        drawing = self.ensemble.seconds_per_sample if self.spec.state.type == "thermal" else 0
        measuring = RECORD_SECONDS * self.sites * (visits + 2 * kept + 8) + SAMPLE_SECONDS
        varying = self.spec.time_steps.type != "constant" and not self.exact
        stepping = STEP_SECONDS * (
            (self._sweeps + PIECE) * varying + self._sweeps * self.needs_currents
        )
        surveys = 2 + self.row_count * self.keeps_final_state
        charges = surveys * self.sites * self.conserving.dynamics.charge_seconds(self.charge_orders)
        each = drawing + measuring + stepping
        return float(3e-3 + self._sweeps * rows * gate + samples * each + charges)

    def _warm_up(self) -> float:
        """For one of the less favourable steps, since the warm-up shortens only slowly."""
        sizes = self.time_steps.piece(0, range(1))[: min(512, self.last)]
        if self.circuit.is_brickwork or not sizes.size:
            return 0.0
        with np.errstate(all="ignore"):
            sites = self.model.dynamics.warm_up_sites(self.time_steps.taus(self.circuit, sizes))
        return float(np.nan_to_num(sites, nan=math.inf).max())

    @property
    def shards(self) -> int:
        return -(-self.spec.samples // self.block_size)

    @property
    def whole_shards(self) -> int:
        return self.spec.samples // self.block_size

    @property
    def family(self) -> str | None:
        return self.spec.canonical(without=("samples",))

    def cost(self) -> Cost:
        samples = self.spec.samples
        chains = min(samples, self.layout(samples).chains)
        kept = chains * self.sites * (5 * self.extent()[2] + 40)
        return Cost(
            sites=self.sites,
            gates=samples * self._sweeps * self.sites,
            core_seconds=self._seconds(),
            memory_bytes=8 * (kept + 8 * self.result_numbers + 4 * self.extent()[1]) + 2**26,
            result_bytes=8 * self.result_numbers,
        )

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        samples = range(self.spec.samples)[index * self.block_size :][: self.block_size]
        return Block(self, samples, checkpoint)

    def fold(self, total: Arrays, sums: Arrays) -> Arrays:
        folded = sums | total
        for name in total.keys() & sums.keys():
            if name.startswith("moments:"):
                folded[name] = moments.merged(total[name], sums[name])
            elif name.startswith("sum:"):
                folded[name] = total[name] + sums[name]
        return folded

    def reached_target(self, total: Arrays) -> bool:
        target = self.spec.target_error
        if target is None or total["sum:samples"] < LEAST_FOR_TARGET:
            return False
        return bool(np.all(self.last_errors(total) <= target))

    # The result

    @cached_property
    def conserving(self) -> Model:
        return self.circuit.conserving_model(self.sites, self._first_tau)

    @cached_property
    def _first_tau(self) -> float:
        sizes = self.time_steps.piece(0, range(1))[:1]
        return float(self.time_steps.taus(self.circuit, sizes).flat[0]) if sizes.size else 0.0

    def rounding_error(self, values: Floats) -> float:
        return self.circuit.rounding_error(values, self._first_tau, self.last) if self.last else 0.0

    def finish(self, total: Arrays) -> Outcome:
        outcome, count = Outcome(), int(total["sum:samples"])
        outcome.add("steps", self.steps, "steps")
        self._add_time(outcome, total)
        drift = _drift(total["first:initial_charges"], total["first:charges"], self.sites)
        outcome.summary = {"samples": count, "charge_drift": drift}
        if isinstance(self.rows, BinomialRows):
            outcome.summary["omitted_weight"] = self.rows.omitted_weight
        if self.spec.target_error is not None:
            outcome.summary["target_reached"] = self.reached_target(total)
        if self.spec.state.type in ("thermal", "soliton"):
            digest = total["moments:markov_chain"]
            spread = np.nan_to_num(moments.variance(digest))
            diagnostics, doubts = self.ensemble.diagnose(digest[1], spread, count)
            outcome.summary |= diagnostics
            outcome.warnings += [*self.ensemble.warnings, *doubts]
        outcome.warnings += cautions.about(self, outcome, total)
        self.report(outcome, total)
        return outcome

    def _add_time(self, outcome: Outcome, total: Arrays) -> None:
        """One realisation reports the time that it took; an average, its law's mean and spread."""
        if not self.circuit.has_time:
            return
        random, measured = self.time_steps.random, total["moments:time"]
        alone = self.spec.samples == 1 and getattr(self.spec, "origins", 1) == 1
        realised = (
            random and not self.exact and (alone or getattr(self.time_steps, "shared", False))
        )
        law = None if realised else self.time_steps.elapsed(self.circuit, self.steps)
        time, spread = law or (measured[1], np.sqrt(measured[2] / measured[0]))
        outcome.add("time", time, "steps")
        if random:
            outcome.add("time_spread", np.zeros_like(time) if realised else spread, "steps")


def _drift(initial: Floats, later: Floats, sites: int) -> float | None:
    """max |Q(t) − Q(0)| / max(L, |Q(0)|), over the charges that exist."""
    exist = np.isfinite(initial)
    scale = np.maximum(sites, np.abs(initial[exist]))
    drift = float((np.abs(later[:, exist] - initial[exist]) / scale).max(initial=0))
    return drift if math.isfinite(drift) else None
