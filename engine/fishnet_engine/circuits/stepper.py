"""Chains that stay in their lanes while a program takes them through one step after another."""

import operator

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats, real_array
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.currents import crossed_by_marks, over_every_bond
from fishnet_engine.circuits.passages import Course, Log
from fishnet_engine.circuits.step_rule import StepRule
from fishnet_engine.errors import PhysicsError

LOGGED_STEPS = 256
"""What crosses the last bond is noted by the kernels, and added up after so many steps."""
REMEMBERED_TAUS = 16


class Stepper:
    """Made by `Circuit.stepper`. Arrays have the leading axes of the states that it started from.

    >>> from fishnet_engine import Circuit, Toda
    >>> stepper = Circuit(Toda()).stepper(Toda().thermal(64).draw(seed=0, sample=0))
    >>> for _ in range(10):
    ...     stepper.step(tau=-16.0)
    >>> float(stepper.time), stepper.transferred("energy").shape
    (1.25, (64,))
    """

    def __init__(self, circuit: StepRule, values: ArrayLike) -> None:
        self.circuit = circuit
        self.steps = 0
        """How many steps have been taken."""
        states = circuit.model.checked(values)
        self._shape = states.shape
        if not states.size:
            raise PhysicsError(f"the states have shape {states.shape}: give at least one")
        rings, packs, done = self._rings(states), [], 0
        while done < len(rings):
            chains = circuit.layout(rings.shape[1], len(rings) - done).chains
            samples = range(len(rings))[done : done + chains]
            packs.append(_Pack(circuit, rings[done : done + chains], samples))
            done += chains
        self._intact: list[_Pack] | None = packs

    def step(self, tau: ArrayLike, count: int = 1) -> None:
        """Take `count` steps with τ, which is one number or one for each chain.

        A τ that the chains cannot take is refused before any of them moves.
        """
        if operator.index(count) < 0:
            raise PhysicsError(f"the count is {count}: to go back, change the sign of τ")
        if isinstance(tau, float | int):
            courses = [pack.course_for(tau) for pack in self._packs]
        else:
            taus = real_array(tau, "τ")
            if taus.shape not in ((), self._shape[:-2]):
                raise PhysicsError(
                    f"τ has shape {taus.shape}: give one number, or one for each chain, in the "
                    f"shape {self._shape[:-2]}. For several steps, call step for each"
                )
            taus = np.broadcast_to(taus, self._shape[:-2]).reshape(1, 1, -1)
            courses = [pack.chains.course(taus[..., pack.samples]) for pack in self._packs]
        try:
            for pack, course in zip(self._packs, courses, strict=True):
                pack.step(course, count)
        except BaseException:
            self._intact = None
            raise
        self.steps += count

    @property
    def state(self) -> Floats:
        """A copy of the states, as [..., site, component]. Assign to it to change them.

        What you change is not a current: `transferred` and `time` go on from where they are.
        """
        return self._joined([pack.chains.values() for pack in self._packs])

    @state.setter
    def state(self, values: ArrayLike) -> None:
        states = self.circuit.model.checked(values)
        if states.shape != self._shape:
            raise PhysicsError(f"the states have shape {states.shape}: keep it {self._shape}")
        rings = self._rings(states)
        self._intact = [pack.continued_from(rings[pack.samples]) for pack in self._packs]

    @property
    def time(self) -> Floats:
        """The Hamiltonian time that has passed for each chain, as [...]."""
        self.circuit.step_time(1.0)  # refuses a circuit that has none
        return self._joined([pack.settled().time for pack in self._packs])

    def observable(self, name: str) -> Floats:
        """One of the model's observables, as [..., site]."""
        self.circuit.model.require("observable", name, self.circuit.model.observables)
        return self._joined([pack.observable(name) for pack in self._packs])

    def transferred(self, density: str) -> Floats:
        """How much of a conserved density has passed from each site l to l + 1, as [..., site].

        The current in some steps is what this gains in them.
        """
        if density not in (offered := self.circuit.currents):
            raise PhysicsError(
                f"this circuit has no exact current of {density!r}"
                + (f": choose from {', '.join(offered)}" if offered else ", nor any other")
            )
        return self._joined([pack.transferred(density) for pack in self._packs])

    @property
    def _packs(self) -> "list[_Pack]":
        if self._intact is None:
            raise PhysicsError(
                "a step failed or was interrupted half way, which spoilt the chains: make a new "
                "stepper"
            )
        return self._intact

    def _rings(self, states: Floats) -> Floats:
        return states.reshape(-1, *self._shape[-2:])

    def _joined(self, parts: list[Floats]) -> Floats:
        return np.concatenate(parts).reshape((*self._shape[:-2], *parts[0].shape[1:]))


class _Pack:
    def __init__(self, circuit: StepRule, values: Floats, samples: range, steps: int = 0) -> None:
        layout = circuit.layout(values.shape[1], len(values))
        self.chains, self.samples = Chains(circuit, values, layout, samples, steps), samples
        self.time = np.zeros(len(samples))
        self.crossed = {density: np.zeros(len(samples)) for density in circuit.currents}
        self.earlier: dict[str, Floats | float] = dict.fromkeys(circuit.currents, 0.0)
        """What was transferred before the state was last assigned."""
        self._initial: dict[str, Floats] = {}
        self._courses: dict[float, Course] = {}
        self._log: Log = self.chains.log(LOGGED_STEPS * len(circuit.sweeps), LOGGED_STEPS)
        self._logged: list[tuple[Course, int]] = []
        self._sweeps = self._steps = 0

    def course_for(self, tau: float) -> Course:
        if tau not in self._courses:
            if len(self._courses) == REMEMBERED_TAUS:
                self._courses.clear()
            self._courses[tau] = self.chains.course(real_array(tau, "τ").reshape(1, 1, 1))
        return self._courses[tau]

    def step(self, course: Course, count: int) -> None:
        while count:
            if self._steps == LOGGED_STEPS:
                self.settled()
            repeats = min(count, LOGGED_STEPS - self._steps)
            self.chains.repeat(course, repeats, self._log.beyond(self._sweeps, self._steps))
            self._logged.append((course, repeats))
            self._sweeps += repeats * len(course.swept)
            self._steps += repeats
            count -= repeats

    def settled(self) -> "_Pack":
        """Add up what has been logged."""
        if not self._logged:
            return self
        circuit, chains = self.chains.circuit, len(self.samples)
        taus, swept = np.empty((self._steps, chains)), np.empty((self._sweeps, chains))
        step = sweep = 0
        for course, repeats in self._logged:
            taus[step : step + repeats] = course.taus[0]
            sweeps = repeats * len(course.swept)
            swept[sweep : sweep + sweeps].reshape(repeats, -1, chains)[...] = course.swept
            step, sweep = step + repeats, sweep + sweeps
        if circuit.has_time:
            self.time = self.time + circuit.step_time(taus).sum(axis=0)
        passage = self.chains.passage(self._log.up_to(self._sweeps, self._steps), swept)
        for density, crossed in self.crossed.items():
            crossed += crossed_by_marks(circuit, density, passage)[-1]
        self._logged, self._sweeps, self._steps = [], 0, 0
        return self

    def observable(self, name: str) -> Floats:
        chains = self.chains
        field = chains.field(name, chains.frame(), np.array([chains.steps]), 0.0)
        return np.asarray(field.plain()[0])

    def transferred(self, density: str) -> Floats:
        if density not in self._initial:
            model = self.chains.circuit.model
            self._initial[density] = model.observable(density, self.chains.initial)
        gained = self.observable(density) - self._initial[density]
        return self.earlier[density] + over_every_bond(self.settled().crossed[density], gained)

    def continued_from(self, values: Floats) -> "_Pack":
        later = _Pack(self.chains.circuit, values, self.samples, self.chains.steps)
        later.earlier = {density: self.transferred(density) for density in self.crossed}
        later.time = self.settled().time
        return later
