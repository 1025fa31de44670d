"""A pack of chains on its way through a sequence of steps, in short, resumable stretches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Arrays, Floats, Integers
from fishnet_engine.circuits.chains import Chains, Passage
from fishnet_engine.circuits.composition import weights
from fishnet_engine.circuits.currents import crossed_by_marks, over_every_bond
from fishnet_engine.circuits.time_steps import PIECE, Constant, TimeSteps
from fishnet_engine.errors import PhysicsError
from fishnet_engine.kernels.fields import Field
from fishnet_engine.models import Model

ROWS_PER_CALL = 2**22
"""Rows of gates in one stretch: a tenth of a second or two."""
SWEEPS_PER_CALL = 2**14
"""A bound on the sweeps whose coefficients or carried variables are held at once."""


@dataclass(frozen=True)
class Frames:
    """The states of a pack at some steps."""

    chains: Chains
    steps: Integers
    packed: Floats
    """[frame, row, component, lane]."""
    elapsed: Floats
    """The Hamiltonian time, as [frame, chain or 1]."""
    crossed: dict[str, Floats]
    """How much of each density has passed from the last site to site 0, as [frame, chain]."""

    @property
    def model(self) -> Model:
        return self.chains.circuit.model

    @property
    def initial(self) -> Floats:
        return self.chains.initial

    @cached_property
    def coordinates(self) -> Floats:
        """[component, frame, chain, site]. This leaves the lanes, which `field` does not."""
        return self.chains.coordinates(self.packed, self.steps)

    def at(self, frames: Integers | slice) -> "Frames":
        """Only some of these frames."""
        crossed = {name: amounts[frames] for name, amounts in self.crossed.items()}
        steps, packed = self.steps[frames], self.packed[frames]
        return Frames(self.chains, steps, packed, self.elapsed[frames], crossed)

    def at_start(self) -> "Frames":
        """The same chains at step 0."""
        nothing: Floats = np.zeros((1, self.chains.count))
        crossed = dict.fromkeys(self.crossed, nothing)
        return Frames(self.chains, np.zeros(1, np.int64), self.chains.start, nothing, crossed)

    def field(self, name: str, mean: float | Floats = 0.0) -> Field:
        """One of the model's observables less its `mean`, in the lanes."""
        return self.chains.field(name, self.packed, self.steps, mean)

    def observable(self, name: str) -> Floats:
        """[frame, chain, site]."""
        if name == "transferred":
            return self.transferred(self.model.dynamics.carried_densities[0])
        if name == "displacement":
            # q_0 starts at 0, and moves by minus the stretch that passes it.
            stretch = self.observable("stretch")
            return np.cumsum(stretch, axis=-1) - stretch - self.crossed["stretch"][..., None]
        return self.model.dynamics.observable(name, self.coordinates)

    def transferred(self, density: str) -> Floats:
        """The charge carried from each site l to l + 1 since step 0.

        The carried variable gives it on one bond, and the continuity equation on the others.
        """
        gained = self.observable(density) - self.model.observable(density, self.initial)
        gained[self.steps == 0] = 0
        return over_every_bond(self.crossed[density], gained)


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
    ) -> None:
        """Stop at the ascending steps `visits`, at most `batch` of them in a stretch.

        The densities named in `currents` are counted as they pass from the last site to site 0.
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
        passage = self.chains.advance(taus, repeats, steps - start, carry=bool(self.densities))
        self.visited += len(steps)

        elapsed: Floats = np.zeros((len(steps), 1))
        if circuit.has_time and not isinstance(plan, Constant):
            clock = _running_sum(self.elapsed, plan.times(circuit, sizes))
            elapsed, self.elapsed = clock[steps - start], clock[-1]
        return Frames(self.chains, steps, passage.packed, elapsed, self._count(passage))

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
