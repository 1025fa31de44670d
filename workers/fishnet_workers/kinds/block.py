"""A block of samples under way: pack after pack is drawn, run and added to the block's sums."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.time_steps import Constant, TwoPoint
from fishnet_engine.circuits.trajectory import Frames, Trajectory
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements.moments import moments_of
from fishnet_engine.measurements.rows import Rows
from fishnet_engine.models.dynamics import SpectrumError
from fishnet_workers.kinds import cautions
from fishnet_workers.kinds.base import Arrays

if TYPE_CHECKING:
    from fishnet_workers.kinds.ensemble import EnsemblePlan

FRAME_NUMBERS = 2**17
"""Sites × chains × frames that are measured at once: few enough to stay in the cache."""


class Block:
    def __init__(self, plan: "EnsemblePlan[Any]", samples: range, saved: Arrays | None) -> None:
        self.plan, self.samples = plan, samples
        self.legs = _legs(plan.visits)
        parts: dict[str, Arrays] = {"place": {}, "total": {}, "tally": {}, "run": {}}
        for key, array in (saved or {}).items():
            part, name = key.split("/", 1)
            parts[part][name] = array.copy()
        self.total, self.tally = parts["total"], parts["tally"]
        # Samples finished; then, within the pack, Markov rounds done and legs run.
        self.finished, self.relaxed, self.leg = map(int, parts["place"].get("at", (0, 0, 0)))
        self.trajectory: Trajectory | None = None
        if parts["run"]:
            self.trajectory = self._set_out()
            self.trajectory.restore(parts["run"])

    @property
    def done(self) -> bool:
        return self.finished == len(self.samples)

    @property
    def progress(self) -> float:
        if not self.tally:
            return self.finished / len(self.samples)
        rounds = self.plan.ensemble.rounds * len(self._pack)
        running = (self.leg + (self.trajectory.progress if self.trajectory else 0)) / len(self.legs)
        share = (self.relaxed / rounds + running) / 2 if rounds else running
        return (self.finished + share * len(self._pack)) / len(self.samples)

    def checkpoint(self) -> Arrays:
        parts = {
            "place": {"at": np.array([self.finished, self.relaxed, self.leg])},
            "total": self.total,
            "tally": self.tally,
            "run": self.trajectory.save() if self.trajectory else {},
        }
        return {f"{p}/{name}": array.copy() for p in parts for name, array in parts[p].items()}

    def sums(self) -> Arrays:
        return self.total

    def advance(self) -> None:
        if not self.tally:
            self._draw()
        elif self.relaxed < self.plan.ensemble.rounds * len(self._pack):
            self._relax()
        else:
            try:
                self._run()
            except SpectrumError as error:
                sample = self._pack[error.chain]
                raise PhysicsError(cautions.spectrum_remedy(self.plan, error, sample)) from None

    @property
    def _pack(self) -> range:
        left = self.samples[self.finished :]
        return left[: self.plan.layout(len(left)).chains]

    def _draw(self) -> None:
        plan, pack = self.plan, self._pack
        values = np.stack([plan.ensemble.draw(plan.spec.seed, sample) for sample in pack])
        time = np.zeros((len(plan.steps), len(pack)))
        self.tally = plan.tally(len(pack)) | {"values": values, "time": time}

    def _relax(self) -> None:
        ensemble, tally, pack = self.plan.ensemble, self.tally, self._pack
        chain, piece = divmod(self.relaxed, ensemble.rounds)
        tally["values"][chain], trace = ensemble.relax(
            tally["values"][chain], self.plan.spec.seed, pack[chain], piece
        )
        if "traces" not in tally:
            tally["traces"] = np.zeros((len(pack), ensemble.rounds, len(trace)))
        tally["traces"][chain, piece] = trace
        self.relaxed += 1

    def _set_out(self) -> Trajectory:
        plan, (sign, visits) = self.plan, self.legs[self.leg]
        steps, values = plan.time_steps, self.tally["values"]
        batch = FRAME_NUMBERS // (len(values) * plan.sites)
        if plan.exact:
            assert isinstance(steps, TwoPoint)
            steps = Constant(sign * steps.size, hamiltonian=steps.hamiltonian, order=steps.order)
            batch *= 4  # every batch adds to every row, so larger ones pay
        chains = Chains(plan.circuit, values, plan.layout(len(self.samples) - self.finished))
        return Trajectory(
            chains, steps, self._pack, visits, batch=max(1, batch), currents=plan.needs_currents
        )

    def _run(self) -> None:
        plan, pack = self.plan, self._pack
        if self.trajectory is None:
            if self.leg == 0 and pack[0] == 0:
                self._survey(self.tally["values"][0])
            self.trajectory = self._set_out()
        frames = self.trajectory.advance()
        if len(frames.steps):
            net = self.legs[self.leg][0] * frames.steps
            plan.observe(self.tally, net, frames)
            if not plan.exact:
                rows, elapsed = Rows(plan.steps).combine(net, frames.elapsed)
                self.tally["time"][rows] = elapsed
            if pack[0] == 0:
                self._watch(net, frames)
        if self.trajectory.done:
            self.trajectory, self.leg = None, self.leg + 1
            if self.leg == len(self.legs):
                self._conclude(pack)

    def _survey(self, values: Floats) -> None:
        plan, model = self.plan, self.plan.conserving
        charges = model.charges_during_run(model.dynamics.encode(values), plan.charge_orders)
        rounding = 0.0 if plan.ensemble.random else plan.rounding_error(values)
        self.tally |= {
            "first:initial_charges": charges,
            "first:charges": np.tile(charges, (len(plan.watched), 1)),
            "first:rounding_error": np.array(rounding),
            "first:signal_speed": np.array(plan.model.dynamics.signal_speed(values)),
        }

    def _watch(self, net: Integers, frames: Frames) -> None:
        """Take the charges of sample 0, and its state at the end."""
        plan, order = self.plan, np.argsort(net)
        places = order[np.searchsorted(net, plan.watched, sorter=order) % len(net)]
        seen = np.flatnonzero(net[places] == plan.watched)
        if len(seen):
            distinct, repeats = np.unique(places[seen], return_inverse=True)
            states = frames.coordinates[:, distinct, 0]
            charges = plan.conserving.charges_during_run(states, plan.charge_orders)
            self.tally["first:charges"][seen] = charges[repeats]
            if plan.keeps_final_state and seen[-1] == len(plan.watched) - 1:
                self.tally["first:final_state"] = plan.model.dynamics.decode(states[:, repeats[-1]])

    def _conclude(self, pack: range) -> None:
        plan, tally = self.plan, self.tally
        digests = [plan.ensemble.digest(traces) for traces in tally.get("traces", ())]
        sums = {name: array for name, array in tally.items() if name.startswith("first:")}
        sums |= plan.conclude(tally, pack) | {
            "sum:samples": np.array(len(pack)),
            "moments:time": moments_of(tally["time"].T),
            "moments:markov_chain": moments_of(np.array(digests) if digests else np.empty((1, 0))),
        }
        self.total = plan.fold(self.total, sums) if self.total else sums
        self.finished += len(pack)
        self.tally, self.relaxed, self.leg = {}, 0, 0


def _legs(visits: Integers) -> list[tuple[int, Integers]]:
    """The run forwards and the run backwards, as (sign, ascending steps), where there is one."""
    legs = (1, visits[visits >= 0]), (-1, -visits[visits < 0][::-1])
    return [(sign, steps) for sign, steps in legs if len(steps)]
