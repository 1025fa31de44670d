"""The charge Q = Σ_l J_l that all bonds carry together, and its current, from many origins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.circuits.step_rule import StepRule
from fishnet_engine.circuits.time_steps import PIECE, Constant, RandomSteps, TimeSteps
from fishnet_engine.measurements.measurement import GROUPS, Measurement
from fishnet_engine.measurements.origins import Origins
from fishnet_engine.measurements.records import Record

WINDOWS_AT_ONCE = 2**16
"""Lags × origins × chains whose products are formed together."""


@dataclass
class Flow(Record):
    carried: Floats
    """Q at each [visit, chain], up to a constant."""
    charge: Floats
    """The charge of each whole chain."""


@dataclass
class FlowSums(Record):
    """Sums over each group's samples, of means over the origins. The first axis is the group.

    Products are (1, x, f) ⊗ (1, y, f), where f is what the mean of x and y depends on.
    """

    charge: Floats
    """[group, 2, 2], with x = y the charge of the chain. Its corner counts the samples."""
    transfer: Floats
    """[group, lag, ·, ·], with x = y what has been carried since the origin."""
    current: Floats
    """[group, lag, ·, ·], with x and y the currents in the steps after the origin and the lag."""
    times: Floats
    """[group, lag, 2]: |T| and T²."""

    @property
    def sizes(self) -> Floats:
        return self.charge[:, 0, 0]


@dataclass
class TotalCurrent(Measurement[Flow, FlowSums]):
    density: str
    lags: Integers
    """Ascending, from 0."""
    origins: Origins
    circuit: StepRule
    time_steps: TimeSteps

    name = "total_current"
    notes_type = Flow
    sums_type = FlowSums

    @cached_property
    def visits(self) -> Integers:
        return self.origins.visits(np.union1d(self.lags, self.lags + 1))

    def begin(self, values: Floats, samples: range) -> Flow:
        return Flow(np.zeros((len(self.visits), len(samples))), np.zeros(len(samples)))

    def needs(self, notes: Flow) -> Needs:
        return Needs({self.density: 0.0})

    def observe(self, notes: Flow, net_steps: Integers, frames: Frames) -> None:
        """By continuity Q = L J + Σ_l l q_l, where J has passed from the last site to site 0."""
        charge, dipole = frames.field(self.density).totals_and_dipoles()
        sites = frames.chains.layout.sites
        places = np.searchsorted(self.visits, net_steps)
        notes.carried[places] = sites * frames.crossed[self.density] + dipole
        if net_steps[0] == 0:
            notes.charge[...] = charge[0]

    def conclude(self, notes: Flow, samples: range) -> FlowSums:
        clock, *causes = self._step_sums(samples)
        series = np.stack(np.broadcast_arrays(clock, notes.carried, *causes))
        start = np.searchsorted(self.visits, self.origins.steps)[None]

        def currents(places: Integers) -> Floats:
            change = series[:, places + 1] - series[:, places]
            durations = np.where(change[0], change[0], np.nan)  # A step of no time has no current.
            return np.asarray(change[1:] / durations)

        first, pieces = currents(start), []
        at_once = max(1, WINDOWS_AT_ONCE // (self.origins.count * len(samples)))
        for lags in np.split(self.lags, range(at_once, len(self.lags), at_once)):
            end = np.searchsorted(self.visits, lags[:, None] + self.origins.steps)
            time, carried, *steps = series[:, end] - series[:, start]
            transfer = _products(carried, carried, *steps)
            current = _products(first[0], currents(end)[0], *first[1:])
            times = np.stack([np.abs(time).mean(axis=1).T, (time**2).mean(axis=1).T], axis=-1)
            pieces.append([_by_group(part, samples) for part in (transfer, current, times)])
        charge = notes.charge[None, None]
        return FlowSums(
            _by_group(_products(charge, charge)[:, 0], samples),
            *(np.concatenate(parts, axis=1) for parts in zip(*pieces, strict=True)),
        )

    def _step_sums(self, samples: range) -> Floats:
        """[sum, visit, chain or 1]: the time T and, if the samples' steps differ, Σ dt and Σ dt³.

        A mean current, such as the pressure, carries L × (c₁ Σ dt + c₃ Σ dt³ + …) in every state.
        That differs between sequences of steps, but it is no spreading.
        """
        circuit, steps, visits = self.circuit, self.time_steps, self.visits
        if isinstance(steps, Constant):
            each = steps.times(circuit, steps.size) if circuit.has_time else 1.0
            return np.asarray((visits * each)[None, :, None])
        differ = isinstance(steps, RandomSteps) and not steps.shared
        sums = np.zeros((3 if differ else 1, len(visits), len(samples)))
        before = sums[:, :1].copy()
        for index in range(-(-visits[-1] // PIECE)):
            sizes = steps.piece(index, samples)[: visits[-1] - index * PIECE]
            dt = steps.times(circuit, sizes) if circuit.has_time else np.sign(sizes)
            terms = [dt if circuit.has_time else np.ones_like(dt), dt, dt * dt * dt][: len(sums)]
            running = before + np.cumsum(terms, axis=1)
            within = slice(*np.searchsorted(visits, np.array([index, index + 1]) * PIECE, "right"))
            sums[:, within] = running[:, visits[within] - index * PIECE - 1]
            before = running[:, -1:]
        return sums


def _products(x: Floats, y: Floats, *causes: Floats) -> Floats:
    """From arrays [lag, origin, chain] to the mean over origins, as [chain, lag, ·, ·]."""
    one, x, y, *rest = np.broadcast_arrays(1.0, x, y, *causes)
    left, right = (np.array([one, z, *rest]).transpose(3, 1, 0, 2) for z in (x, y))
    return np.asarray(np.einsum("clio,cljo->clij", left, right) / x.shape[1])


def _by_group(values: Floats, samples: range) -> Floats:
    groups = np.zeros((GROUPS, *values.shape[1:]))
    for sample, value in zip(samples, values, strict=True):
        groups[sample % GROUPS] += value
    return groups
