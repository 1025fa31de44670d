"""Several chains side by side in the vector lanes, and the calls of the kernels that move them."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from fishnet_engine.arrays import Arrays, Floats, Integers
from fishnet_engine.circuits.noise import Swaps
from fishnet_engine.circuits.passages import NO_MARKS, Course, Log, Passage
from fishnet_engine.circuits.step_rule import StepRule
from fishnet_engine.errors import PhysicsError
from fishnet_engine.kernels.fields import Field, lane_array
from fishnet_engine.kernels.layout import Layout
from fishnet_engine.models.dynamics import DEGENERATE

CLOSURE = 45
"""A warmed-up y must close the ring to this many machine epsilons: 1e-14 in doubles."""

MANY_LOOKS = 24
"""With more in a stretch, it pays to skip numba's check of the types at each."""


class Chains:
    def __init__(
        self,
        circuit: StepRule,
        values: Floats,
        layout: Layout,
        samples: range | None = None,
        steps: int = 0,
    ) -> None:
        """Start from values[chain, site, component]. The `samples` and `steps` key the noise."""
        from fishnet_engine.kernels import circuits
        from fishnet_engine.kernels.sweeps import Pack

        self.circuit, self.layout, self.count = circuit, layout, len(values)
        samples = samples or range(self.count)
        self.dynamics = dynamics = circuit.model.dynamics
        self.gate, self.guard = dynamics.gate(circuit.dtype), dynamics.guard(values, circuit.dtype)
        self.initial, self.steps, self._first_step = values, steps, steps
        # Idle lanes repeat the first chain, so they fail only if it does.
        self.lane_chain = np.arange(layout.lanes) % layout.chains
        self.lane_chain[self.lane_chain >= self.count] = 0

        self.frozen: dict[int, Floats] = {}
        self.degenerate = False
        self._course: Course | None = None
        self.density = cache(dynamics.density)
        coordinates = np.array(dynamics.encode(values, circuit.dtype), order="C")
        for chain, ring in enumerate(values):
            if stationary := circuit.stationary(ring):
                self.degenerate |= stationary.contraction == 0
                self.frozen[chain] = coordinates[:, chain].copy()
                coordinates[:, chain] = dynamics.encode(stationary.stand_in, circuit.dtype)

        shifts = dynamics.site_coefficients()
        epsilon = float(np.finfo(circuit.dtype).eps)
        self.components = len(coordinates)
        variables, offsets = np.split(coordinates, [len(self.gate.shape)])
        self.pack = Pack(
            state=self._packed(variables, self.lane_chain),
            shifts=None if shifts is None else self._packed(shifts[:, None], 0 * self.lane_chain),
            chains=layout.chains,
            full_lanes=layout.full_lanes,
            warm_up=np.zeros(2, dtype=np.int64),
            longest_warm_up=layout.longest_warm_up,
            tolerance=(CLOSURE * dynamics.closure_slack * epsilon) ** 2,
            last_resort=(CLOSURE * epsilon) ** 2 * (1e10 if epsilon < 1e-10 else 1e5),
            least_contrast=8 * epsilon * math.sqrt(layout.sites),
            idle_below=dynamics.idle_below,
            thin=layout.thin or None,
            offsets=dynamics.offsets(self._packed(offsets, self.lane_chain)),
        )
        self._kernel = circuits.run_brickwork if circuit.is_brickwork else circuits.run_sweeps
        self._kernel_for_looks = self._kernel
        self._signs, self._inverses = np.array(circuit.sweeps, dtype=np.int64).T.copy()
        self._no_frames, self._no_log = self.room_for_frames(0), self.log(0, 0)
        if circuit.noise:
            if self.frozen:
                raise PhysicsError(
                    "the noise would take this collinear state through others whose sweeps are "
                    "degenerate: tilt it a little, or use a smooth wall"
                )
            self._swap = Swaps(circuit.noise, dynamics, self.pack.state, layout, samples)
        self.start = self.frame()

    def restore(self, saved: Arrays) -> None:
        """Carry on from the `save` of chains that started as these did."""
        for name, array in self._changing().items():
            array[...] = saved[name]
        self.steps = int(saved["steps"])

    def save(self) -> Arrays:
        copies = {name: array.copy() for name, array in self._changing().items()}
        return copies | {"steps": np.array(self.steps)}

    def _changing(self) -> Arrays:
        """The arrays that the kernels write to."""
        offsets = self.pack.offsets._asdict().items()
        arrays = {name: field for name, field in offsets if isinstance(field, np.ndarray)}
        return {"state": self.pack.state, "warm_up": self.pack.warm_up, **arrays}

    def frame(self) -> Floats:
        """The present state, as [1, row, component, lane]."""
        self._check_finite()
        frames = self.room_for_frames(1)
        self.keep(frames)
        return frames

    def room_for_frames(self, count: int) -> Floats:
        return self._empty(count, self.layout.rows, self.components)

    def keep(self, frames: Floats) -> None:
        """Copy the present state into the first of these frames."""
        no_sweeps, empty = np.zeros(1, dtype=np.int64), self._no_log.carried
        self._kernel(
            self.gate, self.pack, empty, self._inverses, 0, no_sweeps, frames, empty, empty
        )

    def values(self) -> Floats:
        return self.dynamics.decode(self.coordinates(self.frame(), np.array([self.steps]))[:, 0])

    def advance(
        self,
        taus: Floats,
        repeats: int = 1,
        marks: Integers = NO_MARKS,
        *,
        carry: bool = False,
        look: Callable[[int], None] | None = None,
    ) -> Passage:
        """Take the steps taus[step, sub-step, chain or 1], or a single one `repeats` times.

        `marks` counts the steps, ascending, after which the state is wanted. Without noise,
        `look` may be called with the number of each mark as it is reached, in the place of a copy.
        """
        course, count = self._same_course(taus if repeats else taus[:0]), len(taus) * repeats
        wanted = np.append(marks, count)
        stops = course.before[wanted] if repeats == 1 else wanted * course.before[-1]
        frames = self._no_frames if look else self.room_for_frames(len(marks))
        log = self.log(stops[-1], count) if carry else self._no_log
        if self.circuit.noise:
            assert look is None
            self._run_with_noise(course, wanted, frames, log)
        else:
            if look:
                self._run_and_look(course, stops, log, look)
            else:
                self._run(course, course.coefficients, stops, frames, log)
            self.steps += count
        self._check_finite()
        passage = self.passage(log, course.swept)
        return passage._replace(packed=frames, marks=marks, sweeps=stops[:-1])

    def repeat(self, course: Course, repeats: int, log: Log) -> None:
        """The least that it takes to advance by a course of one step."""
        if self.circuit.noise:
            self._run_with_noise(course, np.array([repeats]), self._no_frames, log)
        else:
            self._run(
                course, course.coefficients, repeats * course.before[1:], self._no_frames, log
            )
            self.steps += repeats

    def _same_course(self, taus: Floats) -> Course:
        """Equal steps are checked and prepared only once."""
        if self._course is None or not np.array_equal(self._course.taus, taus):
            self._course = self.course(taus.copy())
        return self._course

    def course(self, taus: Floats) -> Course:
        """Raises if these chains cannot take the steps taus[step, sub-step, chain or 1]."""
        circuit, signs = self.circuit, self._signs
        # A step of no time is the identity, but its gates can be 0/0.
        moving = (
            circuit.step_time(taus).any(axis=(1, 2))
            if circuit.has_time
            else np.ones(len(taus), bool)
        )
        before = taus.shape[1] * len(signs) * np.concatenate([[0], np.cumsum(moving)])
        swept = (taus[moving][:, :, None] * signs[:, None]).reshape(-1, taus.shape[2])
        if len(swept):
            self.guard(swept)
            if self.frozen and not swept.all():
                raise PhysicsError(
                    "a sweep with τ = 0 is degenerate on opposite neighbours: shift the state "
                    "yourself, or change τ"
                )
            if self.degenerate:
                raise PhysicsError(DEGENERATE)
        contrast = self.pack.least_contrast * self.dynamics.cancellation(swept)
        pack = self.pack._replace(least_contrast=contrast)
        return Course(taus, swept, before, self.coefficients(swept), pack)

    def log(self, sweeps: int, steps: int) -> Log:
        """Room for so many sweeps in so many steps."""
        swapped = np.zeros((steps if self.circuit.noise else 0, 2, self.components, self.count))
        met = self._empty(sweeps, self.pack.state.shape[1])
        return Log(self._empty(sweeps, self.components), met, swapped)

    def passage(self, log: Log, swept: Floats) -> Passage:
        """A full log, read out of its lanes."""
        y, x = (lanes[:, :, : self.count].swapaxes(0, 1) for lanes in (log.carried, log.met))
        return Passage(self._no_frames, y.astype(float), x, swept, log.swapped.swapaxes(0, 2))

    def _run(
        self, course: Course, coefficients: Floats, stops: Integers, frames: Floats, log: Log
    ) -> None:
        done, status = self._kernel(
            self.gate, course.pack, coefficients, self._inverses, 0, stops, frames, *log[:2]
        )
        if status:
            raise self._failure_of_sweep(course, done, status)

    def _run_and_look(
        self, course: Course, stops: Integers, log: Log, look: Callable[[int], None]
    ) -> None:
        """Return from the kernel at each stop. The last is the end, and no mark."""
        from fishnet_engine.kernels.compiler import machine_code

        inputs = self.gate, course.pack, course.coefficients, self._inverses
        outputs = self._no_frames, log.carried, log.met
        if self._kernel_for_looks is self._kernel and len(stops) > MANY_LOOKS:
            self._kernel_for_looks = machine_code(self._kernel, *inputs, 0, stops, *outputs)
        done = 0
        for mark, stop in enumerate(stops[:, None]):
            done, status = self._kernel_for_looks(*inputs, done, stop, *outputs)
            if status:
                raise self._failure_of_sweep(course, done, status)
            if mark < len(stops) - 1:
                look(mark)

    def _failure_of_sweep(self, course: Course, done: int, status: int) -> PhysicsError:
        from fishnet_engine.kernels import sweeps

        rounds, done = divmod(done, course.before[-1])
        step = rounds * len(course.taus) + np.searchsorted(course.before, done, "right")
        step = 1 if self.circuit.noise else int(step)  # Noise takes one step at a time.
        return self._failure(self.steps + step, status == sweeps.DEGENERATE)

    def _run_with_noise(self, course: Course, wanted: Integers, frames: Floats, log: Log) -> None:
        """The kernels take one step at a time, so that noise needs none of its own for a model."""
        before, lengths = course.before.tolist(), np.diff(course.before)
        step = sweeps = 0
        for frame, mark in enumerate(wanted.tolist()):
            while step < mark:
                k, rest = step % len(lengths), log.beyond(sweeps, step)
                coefficients = course.coefficients[before[k] :]
                self._run(course, coefficients, lengths[k : k + 1], self._no_frames, rest)
                self.steps += 1
                self.dynamics.before_exchange(self.pack, self.steps)
                self._swap(self.steps, self._turn(self.steps), rest.swapped)
                step, sweeps = step + 1, sweeps + before[k + 1] - before[k]
            if frame < len(frames):
                self.keep(frames[frame:])

    def _turn(self, step: int) -> int:
        """By how many sites the state after this step lies turned from its place in the lanes."""
        return self.circuit.shift * (step - self._first_step)

    def _check_finite(self) -> None:
        if not np.isfinite(self.pack.state).all():
            raise self._failure(self.steps, False)

    def coefficients(self, taus: Floats) -> Floats:
        """From τ[sweep, chain or 1] to the kernels' [sweep, coefficient, lane]."""
        plain = np.moveaxis(self.dynamics.coefficients(taus, self.circuit.dtype), 0, 1)
        lanes = self._empty(len(taus), 2)
        with np.errstate(over="ignore"):
            plain = plain.astype(lanes.dtype)
        if taus.shape[1] == 1:
            lanes[...] = plain
        else:  # In its default mode `take` would fill a second array first.
            plain.take(self.lane_chain, axis=2, out=lanes, mode="clip")
        return lanes

    def _failure(self, step: int, degenerate: bool) -> PhysicsError:
        remedy = "change τ" + (
            ", or use double precision" if self.circuit.precision == "single" else ""
        )
        if not np.isfinite(self.pack.state).all():
            return PhysicsError(
                f"the state turned non-finite at step {step}, where a gate was singular or "
                f"overflowed: {remedy}"
            )
        if degenerate:
            return PhysicsError(f"at step {step} {DEGENERATE}")
        return PhysicsError(
            f"at step {step} no fixed point closes the ring, because rounding errors hide it. "
            "That happens if the state is nearly degenerate, as with almost exactly opposite "
            f"neighbours, or has extreme values. Start from a less extreme state, or {remedy}"
        )

    def _empty(self, *shape: int) -> Floats:
        return lane_array(*shape, self.layout.lanes, dtype=self.circuit.dtype)

    @np.errstate(over="ignore")  # A number too large for the lanes fails the first sweep.
    def _packed(self, plain: Floats, lane_chain: Integers) -> Floats:
        """From [component, chain, site] to [row, component, lane]."""
        from fishnet_engine.kernels.circuits import pack_lanes

        layout = self.layout
        packed = self._empty(layout.rows, len(plain))
        pack_lanes(np.ascontiguousarray(plain, float), layout.starts, lane_chain, packed)
        packed[-1, :, layout.full_lanes :] = packed[0, :, layout.full_lanes :]
        return packed

    def decodes(self, name: str, mean: float | Floats) -> bool:
        """Whether an observable less this `mean` comes straight from the lanes."""
        in_place = not (self.frozen or self.circuit.shift)
        return in_place and self.density(name) is not None and not np.ndim(mean)

    def field(self, name: str, frames: Floats, steps: Integers, mean: float | Floats) -> Field:
        """An observable less its `mean`, of the packed states after these steps."""
        from fishnet_engine.kernels.densities import decode

        layout = self.layout
        if not self.decodes(name, mean):
            return Field.of(self.dynamics.observable(name, self.coordinates(frames, steps)) - mean)
        values = lane_array(len(frames), layout.rows, layout.lanes)
        decode(self.density(name), frames, layout.chains, layout.full_lanes, float(mean), values)
        return Field(values, layout.starts, self.count)

    def coordinates(self, frames: Floats, steps: Integers) -> Floats:
        """The packed states after these steps, as [component, frame, chain, site]."""
        from fishnet_engine.kernels.circuits import unpack

        plain = np.empty((frames.shape[2], len(frames), self.count, self.layout.sites))
        unpack(frames, self.layout.starts, self.layout.chains, plain)
        for chain, coordinates in self.frozen.items():
            plain[:, :, chain] = coordinates[:, None]
        if self.circuit.shift:
            for frame, step in enumerate(steps):
                plain[:, frame] = np.roll(plain[:, frame], self._turn(step), axis=-1)
        return plain
