"""What rounding and a finite step do to the first trajectories of a job, from twins of them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.circuits.time_steps import PIECE, Constant, Halved, TimeSteps
from fishnet_engine.circuits.trajectory import Trajectory
from fishnet_engine.errors import PhysicsError
from fishnet_engine.kernels.layout import Layout
from fishnet_engine.measurements.measurement import Measurement
from fishnet_engine.measurements.records import Record
from fishnet_engine.measurements.statistical_errors import FINE_ENOUGH, StepError

MOST_COMPARISONS = 32
MOST_KEPT_SITES = 2**19
"""A long ring is compared less often rather than keep more sites than this of a twin."""
MOST_CHAINS = 32
ALIKE = 0.5
"""States are nearly one if they scatter by less than this share of their mean's contrast."""
MOST_PIECES = 256
"""Of more steps than these, the later ones are taken to add errors at the same rate."""


@dataclass
class TwinRun(Record):
    states: Floats
    """[visit, chain, site, component], and NaN where the twin failed."""
    gaps: Floats
    """The largest difference from the run itself, at each visit."""
    saved: dict[str, Floats] = field(default_factory=dict)
    progress: float = 0.0


@dataclass
class TwinNotes(Record):
    start: Floats | None = None
    """[chain, site, component]."""
    end: Floats | None = None
    runs: dict[str, TwinRun] = field(default_factory=dict)


@dataclass
class TrajectoryErrors(Record):
    """Each is relative to how far the state has moved."""

    rounding: Floats | None = None
    """At each of the compared visits."""
    step: StepError | None = None


@dataclass
class Twins(Measurement[TwinNotes, TrajectoryErrors]):
    circuit: Circuit
    time_steps: TimeSteps
    visits: Integers
    """The steps, ascending and positive, at which the run is compared."""
    follows_flow: bool
    """Whether the run stands for the Hamiltonian flow, so that its finite step is an error."""
    chains: int = 1
    """How many of the first samples get twins: more than one only if their states differ."""

    name = "twins"
    notes_type, sums_type = TwinNotes, TrajectoryErrors

    @staticmethod
    def some_of(visits: Integers, sites: int) -> Integers:
        """The last of a run's visits, and others evenly spread before it."""
        later = visits[visits > 0]
        count = min(len(later), MOST_COMPARISONS, max(1, MOST_KEPT_SITES // sites))
        return np.unique(later[np.linspace(len(later) - 1, 0, count).astype(int)])

    @staticmethod
    def most_chains(sites: int) -> int:
        return min(MOST_CHAINS, max(2, MOST_KEPT_SITES // (MOST_COMPARISONS * sites)))

    def begin(self, values: Floats, samples: range) -> TwinNotes:
        start = values[: self.chains].copy()
        if samples[0] or not len(self.visits) or any(map(self.circuit.stationary, start)):
            return TwinNotes()
        # Brickwork steps do not commute, so nothing but a run can tell their error.
        names = ["rounding", "step"][: 1 + (self.follows_flow and self.circuit.is_brickwork)]
        # Noise parts any two runs, so the twins go without it and have a plain run of their own.
        names += ["plain"] * bool(self.circuit.noise)
        shape = len(self.visits), *start.shape
        runs = {name: TwinRun(np.full(shape, np.nan), np.zeros(shape[0])) for name in names}
        return TwinNotes(start, runs=runs)

    def prepare(self, notes: TwinNotes) -> float:
        for name, twin in notes.runs.items():
            if twin.progress < 1:
                assert notes.start is not None
                try:
                    self._advance(name, twin, notes.start)
                except PhysicsError:  # If the run itself gets further, it does so by luck.
                    twin.progress = 1.0
                break
        return float(np.mean([twin.progress for twin in notes.runs.values()] or [1]))

    @property
    def _in_doubles(self) -> Circuit:
        return replace(self.circuit, precision="double", noise=None)

    def _advance(self, name: str, twin: TwinRun, start: Floats) -> None:
        circuit, time_steps, count = self._in_doubles, self.time_steps, len(start)
        if name == "plain":
            circuit = replace(self.circuit, noise=None)
        elif name == "step":
            time_steps = Halved(time_steps, hamiltonian=True)
        elif self.circuit.precision == "double":
            start = jiggled(start)
        layout = circuit.layout(start.shape[1], count, steps=int(self.visits[-1]))
        if layout.chains < count:  # The quickest layout would take them in several packs.
            layout = Layout(layout.sites, layout.lanes, 1)
        chains = Chains(circuit, start, layout)
        run = Trajectory(chains, time_steps, range(count), self.visits, batch=len(self.visits))
        if twin.saved:
            run.restore(twin.saved)
        frames = run.advance()
        twin.states[run.visited - len(frames.steps) : run.visited] = _states(frames, count)
        twin.saved, twin.progress = {} if run.done else run.save(), run.progress

    def needs(self, notes: TwinNotes) -> Needs:
        return Needs() if notes.start is None else Needs(states=self.visits)

    def observe(self, notes: TwinNotes, net_steps: Integers, frames: Frames) -> None:
        if notes.start is None or "plain" in notes.runs:
            return
        _, mine, theirs = np.intersect1d(self.visits, net_steps, return_indices=True)
        if len(mine):
            _compare(notes, mine, _states(frames.at(theirs), len(notes.start)))

    def conclude(self, notes: TwinNotes, samples: range) -> TrajectoryErrors:
        if plain := notes.runs.get("plain"):
            _compare(notes, np.arange(len(self.visits)), plain.states)
        if notes.start is None or notes.end is None or not np.isfinite(notes.end).all():
            return TrajectoryErrors()
        signal = _signal(notes.start, [*notes.runs.values()][-1].states)
        errors = {name: np.fmin(twin.gaps / signal, 1.0) for name, twin in notes.runs.items()}
        # The mean of unlike states is a statistic, which errs less than each of them.
        if not self.follows_flow or (self.chains > 1 and not _are_alike(notes.start)):
            return TrajectoryErrors(errors["rounding"])
        dt, count = _equivalent_steps(self.time_steps, int(self.visits[-1]))
        if "step" in errors:  # It is of first order, since the layers do not end symmetrically.
            error = min(1.0, 2 * float(errors["step"].max()))
            step = StepError(error, dt * FINE_ENOUGH / max(error, FINE_ENOUGH))
        else:
            step = self._commuting_step_error(notes.end, dt, count / signal)
        return TrajectoryErrors(errors["rounding"], step)

    def _commuting_step_error(self, state: Floats, dt: float, weight: float) -> StepError:
        """A step errs by the flow of a higher charge, which commutes with all other steps.

        So n steps err by n times what one does on the final state, and no long twin is needed.
        """
        circuit, order = self._in_doubles, self.time_steps.order

        def error_at(step: float) -> float:
            taken = circuit.evolve(state, circuit.flow_taus(step, 1, order=order))
            exact = circuit.evolve(state, circuit.flow_taus(step, 2, order=min(10, order + 2)))
            return float(np.abs(taken - exact).max()) * weight * dt / step

        if not dt * weight:
            return StepError(0.0, dt)
        try:
            error = left = error_at(dt)
            better = dt
            for _ in range(6):
                if left <= FINE_ENOUGH:
                    break
                better *= 0.9 * (FINE_ENOUGH / left) ** (1 / order)
                left = error_at(better)
        except PhysicsError:  # The final state is too delicate for a step of another size.
            return StepError(1.0, dt / 4)
        return StepError(min(1.0, error), better)


def jiggled(values: Floats) -> Floats:
    """The same state, but for its last digit."""
    pattern = np.cos(np.arange(values.size, dtype=float) ** 2).reshape(values.shape)
    return values + 2e-16 * np.maximum(1, np.abs(values)) * pattern


def _states(frames: Frames, chains: int) -> Floats:
    return frames.model.dynamics.decode(frames.coordinates[:, :, :chains])


def _compare(notes: TwinNotes, visits: Integers, states: Floats) -> None:
    for twin in notes.runs.values():
        twin.gaps[visits] = np.abs(states - twin.states[visits]).max(axis=(1, 2, 3))
    notes.end = states[-1]


def _are_alike(states: Floats) -> bool:
    scatter, contrast = states.var(axis=0).mean(axis=0), states.mean(axis=0).var(axis=0)
    return len(states) > 1 and bool(scatter.sum() < ALIKE**2 * contrast.sum())


def _signal(start: Floats, states: Floats) -> float:
    """How far the state moves. For one that stands still, its contrast from site to site."""
    contrast = float(np.ptp(start, axis=1).max()) or 1.0
    movement = float(np.nan_to_num(np.abs(states - start)).max())
    return movement if movement > 1e-6 * contrast else contrast


def _equivalent_steps(time_steps: TimeSteps, steps: int) -> tuple[float, float]:
    """The longest step, and how many of it err as much: the largest |Σ (dt_i/dt)^(order+1)|."""
    if isinstance(time_steps, Constant):
        return abs(time_steps.size), steps
    pieces = range(min(MOST_PIECES, math.ceil(steps / PIECE)))
    sizes = np.concatenate([time_steps.piece(index, range(1))[:, 0] for index in pieces])[:steps]
    dt = float(np.abs(sizes).max())
    shares = (sizes / (dt or 1)) ** (time_steps.order + 1)
    return dt, float(np.abs(np.cumsum(shares)).max()) * steps / len(sizes)
