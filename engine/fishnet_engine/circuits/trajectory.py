"""A pack of chains on its way through a sequence of steps, in short, resumable stretches."""

from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Arrays, Floats, Integers
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.composition import weights
from fishnet_engine.circuits.currents import crossed_by_marks
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Lookout, Needs
from fishnet_engine.circuits.passages import Passage
from fishnet_engine.circuits.time_steps import PIECE, Constant, TimeSteps
from fishnet_engine.errors import PhysicsError

ROWS_PER_CALL = 2**22
"""Rows of gates in one stretch: a tenth of a second or two."""
SWEEPS_PER_CALL = 2**14
"""A bound on the sweeps whose coefficients or carried variables are held at once."""


class Trajectory:
    def __init__(
        self,
        chains: Chains,
        time_steps: TimeSteps,
        samples: range,
        visits: Integers,
        *,
        batch: int,
        currents: tuple[str, ...] = (),
        needs: Needs | None = None,
    ) -> None:
        """Stop at the ascending steps `visits`, at most `batch` of them in a stretch.

        The densities named in `currents` are counted as they pass from the last site to site 0.
        With `needs`, the frames may hold nothing else.
        Where the stretches end depends on these arguments alone, so resuming changes no bit.
        """
        circuit = chains.circuit
        if currents and circuit.shift:
            raise PhysicsError(
                f"a lone sweep of the {circuit.model.title} on the repulsive branch has no current "
                "here: use the attractive branch or the combined propagator"
            )
        self.chains, self.time_steps, self.samples = chains, time_steps, samples
        self.visits, self.batch = visits, batch
        self.densities = currents
        self.needs = needs if needs and needs.can_be_met_in_passing(chains) else None
        self.visited = 0
        self.elapsed = np.zeros(len(samples))
        self.crossed = np.zeros((len(self.densities), len(samples)))
        self._piece: tuple[int, Floats] | None = None

        sweeps = len(circuit.sweeps) * len(weights(time_steps.order))
        most = ROWS_PER_CALL // int(chains.layout.sweep_cost)
        if currents or not isinstance(time_steps, Constant):
            most = min(most, SWEEPS_PER_CALL)
        if circuit.noise:  # Its swaps, and its return from the kernel at each step, take time too.
            most //= 8
        self.stride = max(1, most // sweeps)

    @property
    def done(self) -> bool:
        return self.visited == len(self.visits)

    @property
    def progress(self) -> float:
        return self.chains.steps / max(1, int(self.visits[-1]))

    def save(self) -> Arrays:
        own = {"visited": np.array(self.visited), "elapsed": self.elapsed, "crossed": self.crossed}
        return self.chains.save() | own

    def restore(self, saved: Arrays) -> None:
        self.chains.restore(saved)
        self.visited = int(saved["visited"])
        self.elapsed, self.crossed = saved["elapsed"], saved["crossed"]

    def advance(self) -> Frames:
        """Go on for a stretch. The frames are those visited on the way, and may be none."""
        start, circuit, plan = self.chains.steps, self.chains.circuit, self.time_steps
        coming = self.visits[self.visited : self.visited + self.batch]
        stop = min(start + self.stride, int(coming[-1]))
        if isinstance(plan, Constant):
            taus, repeats = self._constant_taus, stop - start
        else:
            sizes, repeats = self._sizes(start)[: stop - start], 1
            taus, stop = plan.taus(circuit, sizes), start + len(sizes)
        steps = coming[coming <= stop]
        lookout = Lookout(self.chains, self.needs, steps) if self.needs else None
        look, carry = lookout.look if lookout else None, bool(self.densities)
        passage = self.chains.advance(taus, repeats, steps - start, carry=carry, look=look)
        self.visited += len(steps)

        elapsed: Floats = np.zeros((len(steps), 1))
        if circuit.has_time and not isinstance(plan, Constant):
            clock = _running_sum(self.elapsed, plan.times(circuit, sizes))
            elapsed, self.elapsed = clock[steps - start], clock[-1]
        return Frames(self.chains, steps, passage.packed, elapsed, self._count(passage), lookout)

    @cached_property
    def _constant_taus(self) -> Floats:
        assert isinstance(self.time_steps, Constant)
        return self.time_steps.taus(self.chains.circuit, np.full((1, 1), self.time_steps.size))

    def _sizes(self, start: int) -> Floats:
        index, offset = divmod(start, PIECE)
        if self._piece is None or self._piece[0] != index:
            self._piece = index, self.time_steps.piece(index, self.samples)
        return self._piece[1][offset:]

    def _count(self, passage: Passage) -> dict[str, Floats]:
        crossed: dict[str, Floats] = {}
        for density, so_far in zip(self.densities, self.crossed, strict=True):
            totals = so_far + crossed_by_marks(self.chains.circuit, density, passage)
            crossed[density], so_far[...] = totals[:-1], totals[-1]
        return crossed


def _running_sum(before: Floats, terms: Floats) -> Floats:
    """`before`, and then the total after each term."""
    return np.asarray(before + np.cumulative_sum(terms, axis=0, include_initial=True))
