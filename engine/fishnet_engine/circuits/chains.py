"""Several chains side by side in the vector lanes, and the calls of the kernels that move them."""

import math
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Arrays, Floats, Integers
from fishnet_engine.circuits.step_rule import StepRule
from fishnet_engine.errors import PhysicsError
from fishnet_engine.kernels.fields import Field, lane_array
from fishnet_engine.kernels.layout import Layout

CLOSURE = 45
"""A warmed-up y must close the ring to this many machine epsilons: 1e-14 in doubles."""

DEGENERATE = (
    "the sweep is degenerate: its two fixed points attract equally, so neither is singled out. "
    "That holds for the Néel state, a sharp wall with equal halves, and any state at an enormous "
    "|τ|. Tilt the spins a little, use a smooth wall, or change τ"
)
NO_MARKS: Integers = np.empty(0, dtype=np.int64)


class Passage(NamedTuple):
    """What `Chains.advance` saw."""

    packed: Floats
    """The states in their lanes, as [mark, row, component, lane]."""
    carried: Floats
    """The y of each sweep on the bond from the last site to site 0: [component, sweep, chain]."""
    met: Floats
    """Site 0 in the same layout, as it is while y is on that bond."""
    taus: Floats
    """The τ of each sweep, as [sweep, chain or 1]. They repeat if the steps did."""
    sweeps: Integers
    """How many sweeps came before each mark."""


class Chains:
    def __init__(self, circuit: StepRule, values: Floats, layout: Layout) -> None:
        """Start from values[chain, site, component]."""
        from fishnet_engine.kernels.sweeps import Pack

        self.circuit, self.layout, self.count = circuit, layout, len(values)
        self.dynamics = dynamics = circuit.model.dynamics
        self.gate, self.guard = dynamics.gate(circuit.dtype), dynamics.guard(values, circuit.dtype)
        self.initial, self.steps = values, 0
        # Idle lanes repeat the first chain, so they fail only if it does.
        self.lane_chain = np.arange(layout.lanes) % layout.chains
        self.lane_chain[self.lane_chain >= self.count] = 0

        self.frozen: dict[int, Floats] = {}
        self.degenerate = False
        coordinates = np.array(dynamics.encode(values, circuit.dtype))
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
            offsets=dynamics.offsets(self._packed(offsets, self.lane_chain)),
        )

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

    def values(self) -> Floats:
        now = self.advance(np.empty((0, 1, 1)), marks=np.zeros(1, dtype=np.int64))
        return self.dynamics.decode(self.coordinates(now.packed, np.array([self.steps]))[:, 0])

    def advance(
        self, taus: Floats, repeats: int = 1, marks: Integers = NO_MARKS, *, carry: bool = False
    ) -> Passage:
        """Take the steps taus[step, sub-step, chain or 1], or a single one `repeats` times.

        `marks` counts the steps after which the state is wanted.
        """
        from fishnet_engine.kernels import circuits, sweeps

        circuit = self.circuit
        signs, inverses = np.array(circuit.sweeps, dtype=np.int64).T.copy()
        per_step = taus.shape[1] * len(signs)
        # A step of no time is the identity, but its gates can be 0/0.
        moving = (
            circuit.step_time(taus).any(axis=(1, 2))
            if circuit.has_time
            else np.ones(len(taus), bool)
        )
        before = per_step * np.concatenate([[0], np.cumsum(moving)])
        count = len(taus) * repeats
        wanted = np.append(marks, count)
        stops = before[wanted] if repeats == 1 else wanted * before[-1]

        swept = (taus[moving][:, :, None] * signs[:, None]).reshape(-1, taus.shape[2])
        if stops[-1]:
            self.guard(swept)
            if self.frozen and not swept.all():
                raise PhysicsError(
                    "a sweep with τ = 0 is degenerate on opposite neighbours: shift the state "
                    "yourself, or change τ"
                )
            if self.degenerate:
                raise PhysicsError(DEGENERATE)
        frames = self._empty(len(marks), self.layout.rows, self.components)
        carried = self._empty(stops[-1] if carry else 0, self.components)
        met = self._empty(len(carried), self.pack.state.shape[1])
        run = circuits.run_brickwork if circuit.is_brickwork else circuits.run_sweeps
        coefficients = self.coefficients(swept)
        contrast = self.pack.least_contrast * self.dynamics.cancellation(swept)
        pack = self.pack._replace(least_contrast=contrast)
        done, status = run(self.gate, pack, coefficients, inverses, stops, frames, carried, met)
        if status != sweeps.CLOSED:
            step = np.searchsorted(before, done, "right") if repeats == 1 else done // per_step + 1
            raise self._failure(self.steps + int(step), status == sweeps.DEGENERATE)
        self.steps += count
        if not np.isfinite(self.pack.state).all():
            raise self._failure(self.steps, False)
        y, x = (np.moveaxis(lanes[:, :, : self.count], 1, 0) for lanes in (carried, met))
        return Passage(frames, y.astype(float), x, swept, stops[:-1])

    def coefficients(self, taus: Floats) -> Floats:
        """From τ[sweep, chain or 1] to the kernels' [sweep, coefficient, lane]."""
        plain = np.moveaxis(self.dynamics.coefficients(taus, self.circuit.dtype), 0, 1)
        lanes = self._empty(len(taus), 2)
        with np.errstate(over="ignore"):
            lanes[...] = plain if taus.shape[1] == 1 else plain[:, :, self.lane_chain]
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
            f"at step {step} no fixed point closes the ring: the sweep is so nearly degenerate, or "
            f"the state so extreme, that rounding prevails. Make the state milder, or {remedy}"
        )

    def _empty(self, *shape: int) -> Floats:
        return lane_array(*shape, self.layout.lanes, dtype=self.circuit.dtype)

    def _packed(self, plain: Floats, lane_chain: Integers) -> Floats:
        """From [component, chain, site] to [row, component, lane]."""
        layout = self.layout
        packed = self._empty(layout.rows, len(plain))
        for lane, chain in enumerate(lane_chain):
            start, end = layout.starts[lane // layout.chains :][:2]
            packed[: end - start, :, lane] = plain[:, chain, start:end].T
        packed[-1, :, layout.full_lanes :] = packed[0, :, layout.full_lanes :]
        return packed

    def field(self, name: str, frames: Floats, steps: Integers, mean: float | Floats) -> Field:
        """An observable less its `mean`, of the packed states after these steps."""
        from fishnet_engine.kernels.densities import decode

        layout, density = self.layout, self.dynamics.density(name)
        if density is None or self.frozen or self.circuit.shift or np.ndim(mean):
            return Field.of(self.dynamics.observable(name, self.coordinates(frames, steps)) - mean)
        values = lane_array(len(frames), layout.rows, layout.lanes)
        decode(density, frames, layout.chains, layout.full_lanes, float(mean), values)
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
                plain[:, frame] = np.roll(plain[:, frame], self.circuit.shift * step, axis=-1)
        return plain
