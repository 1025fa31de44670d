"""What a job finds out before its first sample runs: its signals, and a statistic's errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.circuits.time_steps import Constant, RandomSteps, Sequence
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements import signals, statistical_errors
from fishnet_engine.measurements.measurement import Measurement
from fishnet_engine.measurements.records import OfFirstSample
from fishnet_engine.measurements.rehearsal import Rehearsal
from fishnet_engine.measurements.statistical_errors import StepError
from fishnet_engine.models import LaxModel
from fishnet_workers.kinds.ensembles import theory
from fishnet_workers.kinds.ensembles.run import Run

T = TypeVar("T")

REHEARSED_SITES, SPECTRUM_SITES = 2**13, 2**9
LONGEST_STEP = 4.0
"""A rare step that is nominally longer than this carries no signal further."""
REACH_QUANTILES = (0, 0.3, 0.6, 0.9, 1)
WAVENUMBERS = np.pi * np.arange(1, 9) / 8


@dataclass
class Findings(OfFirstSample):
    amplified_rounding: float = 0.0
    """How far a sweep of a delicate state moves when the state's last digit does."""
    signal_speed: float = 0.0
    """In sites per Hamiltonian time, or per step where there is no such time."""
    signal_distance: float | None = None
    """How far signals go by the last row, from the theory or in a chain that has no flow."""
    highest_frequency: float = 0.0
    """Of S(q, ω), in radians a step."""
    step_error: StepError | None = None
    rounding_error: float | None = None
    infinite_energy: bool = False
    """Whether a state of the first pack has a bond whose energy diverges."""


@dataclass
class Survey(Measurement[Findings, Findings]):
    run: Run

    name = "survey"
    notes_type = sums_type = Findings

    def begin(self, values: Floats, samples: range) -> Findings:
        run, found = self.run, Findings()
        if samples[0]:
            return found
        if "energy" in run.model.observables and run.model.dynamics.is_delicate(values):
            found.infinite_energy = bool(np.isinf(run.model.observable("energy", values)).any())
        if not run.last_step:
            return found
        found.signal_speed = self._guessed_speed(values[0])
        found.signal_distance = theory.signal_distance(run)
        if found.signal_distance is None and not run.model.has_flow:
            found.signal_distance = self._distance(values)
        if not run.ensemble.random:
            error = run.circuit.rounding_error(values[0], run.first_tau, run.last_step)
            found.amplified_rounding = error
        elif run.steps[-1] and self._time_of(self._typical_step):
            self._rehearse(found, _Stage(run, values))
        return found

    def needs(self, notes: Findings) -> Needs:
        return Needs()

    def observe(self, notes: Findings, net_steps: Integers, frames: Frames) -> None:
        pass

    def conclude(self, notes: Findings, samples: range) -> Findings:
        return notes

    def _rehearse(self, found: Findings, stage: "_Stage") -> None:
        run, names, steps = self.run, self.run.densities, int(self.run.steps[-1])
        if found.signal_distance is None:
            guess = found.signal_speed
            found.signal_speed = max(stage.tried(lambda on: self._speed(on, guess)), default=guess)
        if getattr(run.spec, "fourier", None) and len(run.steps) > 1:
            found.highest_frequency = max(stage.tried(self._frequency, SPECTRUM_SITES), default=0.0)
        if run.spec.twin_runs and run.follows_flow:
            step = self._erring_step
            errors = stage.tried(lambda on: statistical_errors.step_error(on, step, names, steps))
            found.step_error = max(errors, key=lambda step: step.error, default=None)
        if run.spec.twin_runs and run.spec.precision == "single":
            twins, typical = statistical_errors.single_precision_error, self._typical_step
            rounding = stage.tried(lambda on: twins(on, typical, names, steps))
            found.rounding_error = max(rounding, default=None)

    def _guessed_speed(self, values: Floats) -> float:
        run = self.run
        if run.circuit.has_time and run.model.has_flow:
            return run.model.dynamics.signal_speed(values)
        return run.model.dynamics.step_reach(values, run.first_tau)

    def _distance(self, values: Floats) -> float:
        """Each step moves signals by its own reach, which is found for a few sizes of τ."""
        run, last = self.run, int(self.run.steps[-1])
        given = run.time_steps
        taus = given.sizes[:last] if isinstance(given, Sequence) else given.piece(0, range(1))[:, 0]
        if not taus.any():
            return 0.0
        stage = _Stage(run, values) if run.ensemble.random else None

        def reach(tau: float) -> float:
            step, guess = Constant(tau), run.model.dynamics.step_reach(values[0], tau)
            probe = partial(signals.reach_per_step, time_steps=step, densities=names, steps=last)
            found = stage.tried(probe) if stage else []
            # A junction can send out faster signals than either reservoir holds.
            return float(np.max(found, initial=0.0 if len(found) == 1 else guess))

        names = list(run.model.conserved_densities)
        sizes = np.unique(np.quantile(np.abs(taus[taus != 0]), REACH_QUANTILES, method="higher"))
        moves = np.sign(taus) * np.interp(np.abs(taus), sizes, [reach(tau) for tau in sizes])
        if isinstance(given, Sequence):
            return float(np.abs(np.cumsum(moves)).max())
        # A drift within the noise of these draws is none.
        drift = abs(moves.mean()) * (abs(moves.mean()) > 4 * moves.std() / math.sqrt(len(moves)))
        return float(last * drift + 2 * math.sqrt(last) * moves.std())

    def _speed(self, rehearsal: Rehearsal, guess: float) -> float:
        """The observable's own, or half that of the fastest density if that is more.

        A spin diffuses as magnons cross it. That changes once they come all the way round.
        """
        run, step = self.run, self._typical_step
        conserved = list(run.conserving.conserved_densities)
        if "energy" not in conserved:  # The spin alone does not show the magnons.
            return guess
        steps = int(run.steps[-1])
        if run.model.has_flow and run.circuit.has_time and guess:
            # Shorter steps than this follow the same flow, and only take longer.
            fine, dynamics = 0.1 / guess, run.model.dynamics
            if safe_tau := dynamics.safe_tau(rehearsal.rings):
                fine = min(fine, abs(float(run.circuit.step_time(4 * safe_tau))))
            if (longer := fine / self._time_of(step)) > 1:
                step, steps = Constant(fine, hamiltonian=True), math.ceil(steps / longer)
        names = [name for name in conserved if name in run.densities or name == "energy"]
        reach = signals.reach_per_step(rehearsal, step, names, steps)
        shares = [1.0 if name in run.densities else 0.5 for name in names]
        if not set(run.densities) <= set(conserved):
            shares = [1.0]
        return float((reach * shares).max()) / self._time_of(step)

    def _frequency(self, rehearsal: Rehearsal) -> float:
        run = self.run
        modes = run.spec.fourier.modes  # type: ignore[attr-defined]
        wavenumbers = 2 * np.pi * np.array(modes) / run.sites if modes else WAVENUMBERS
        wavenumbers = np.abs(np.angle(np.exp(1j * wavenumbers)))
        steps = run.time_steps if isinstance(run.time_steps, RandomSteps) else self._typical_step
        every = int(run.steps[1] - run.steps[0])
        return signals.highest_frequency(rehearsal, steps, run.densities, wavenumbers, every)

    def _time_of(self, step: Constant) -> float:
        circuit = self.run.circuit
        time = abs(float(step.times(circuit, step.size))) if circuit.has_time else 1.0
        return time if math.isfinite(time) else 0.0

    @property
    def _typical_step(self) -> Constant:
        """An equal step that moves signals about as the run's steps do."""
        run, given = self.run, self.run.time_steps
        sizes = np.abs(given.piece(0, range(1))[: run.last_step])
        if np.ptp(sizes) and run.model.has_flow and run.circuit.has_time:
            times = run.step_times.clip(-LONGEST_STEP, LONGEST_STEP)
            return Constant(math.sqrt(np.mean(times**2)), hamiltonian=True, order=given.order)
        size = float(np.quantile(sizes, 0.5, method="higher"))
        return Constant(size, hamiltonian=given.hamiltonian, order=given.order)

    @property
    def _erring_step(self) -> Constant:
        """An equal step that errs as the run's steps do, in which the long ones count for more."""
        longest = float(np.abs(self.run.step_times).max())
        squares = (self.run.step_times / longest) ** 2
        dt = longest * math.sqrt((squares**2).sum() / squares.sum())
        return Constant(dt, hamiltonian=True, order=self.run.time_steps.order)


class _Stage:
    """The rings on which a run is rehearsed."""

    def __init__(self, run: Run, own_rings: Floats) -> None:
        self.run, self.own_rings = run, own_rings
        self.long_rings = []
        # A fresh long ring shows what a short one cannot, and is the same for every seed.
        if not run.ensemble.rounds and run.model.inhomogeneities is None:
            for state in run.reservoirs:
                fields = run.spec.model.fields_of(state)
                ensemble = run.model.ensemble("thermal", sites=REHEARSED_SITES, **fields)
                self.long_rings.append(ensemble.draw(0, 0)[None])

    def tried(self, probe: Callable[[Rehearsal], T], sites: int = REHEARSED_SITES) -> list[T]:
        """What a probe finds on each long ring or, failing that, on the job's own rings."""
        for choice in (self.long_rings, [self.own_rings]):
            try:
                if choice:
                    return [probe(self._cut(rings, sites)) for rings in choice]
            except PhysicsError:  # A longer ring has a wider spectrum, which may hold the step.
                continue
        return []

    def _cut(self, rings: Floats, sites: int) -> Rehearsal:
        # Twins take different numbers of steps, and so could not share their noise.
        circuit, model = replace(self.run.circuit, noise=None), self.run.model
        if isinstance(model, LaxModel) and model.inhomogeneities is not None:
            circuit = replace(circuit, model=model.with_shifts(model.inhomogeneities[:sites]))
        return Rehearsal(circuit, rings[: max(1, sites // rings.shape[1]), :sites])
