"""What the long-time result of a run must be."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.time_steps import (
    Constant,
    Independent,
    RandomSteps,
    TimeSteps,
    TwoPoint,
)
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.box_ball.measure import IndependentBoxes
from fishnet_engine.models.landau_lifshitz.measure import FreeSpins
from fishnet_engine.models.toda.measure import Gibbs
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_engine.theory.box_ball import BoxBallGas
from fishnet_engine.theory.cells import farthest_cell
from fishnet_engine.theory.modes import BALLISTIC, KPZ, Gas, refuse
from fishnet_engine.theory.motion import Ballistic, Diffusive, Motion, Rows
from fishnet_engine.theory.spins import SpinGas
from fishnet_engine.theory.step_counts import StepCounts, count_steps, is_averaged
from fishnet_engine.theory.toda import TodaGas

GASES: dict[type[Ensemble], Callable[[Circuit, Any], Gas]] = {
    Gibbs: TodaGas,
    FreeSpins: SpinGas,
    IndependentBoxes: BoxBallGas,
}
"""The stationary states whose modes are known."""

CHECK = 0.7
"""Everything is computed at the resolution 1, and checked at this one."""
ROUGH = 0.3
"""This resolution is enough for the reach of the signals."""
MESH_SECONDS = 0.5
"""The mesh of modes is as fine as this estimated time allows, between the two `FINENESSES`."""
FINENESSES = 0.55, 2.0
TABLE_SECONDS = 1.5e-6
"""For each point of the mesh, to tabulate where the modes have gone."""


@dataclass(frozen=True)
class Limits:
    """The long-time limits for an observable. None stands for one that does not exist.

    T is the Hamiltonian time, or the number of steps where there is none. J_l is the charge carried
    over the bond l.
    """

    susceptibility: float
    """χ = Σ W."""
    drude_weight: float | None
    """Σ W v², the limit of Var(Σ_l J_l)/(L T²)."""
    self_weight: float | None
    """Σ W |v|, the limit of Var J_l/|T|. None also where random steps make a mean current noisy."""
    diffusion_constant: float | None
    """The limit of Var(Σ_l J_l)/(2χL|T|)."""
    error: float
    """The largest relative miss of the sum rule, or change at a second resolution."""


@dataclass(frozen=True)
class Correlations:
    """The weight in each site's cell, on a ring with the sites −L/2 … L/2 − 1."""

    matrix: Floats
    """[row, a, b, site]"""
    error: float
    """How much the last row's weight up to any site changes at a second resolution, over χ."""
    cell_error: float
    """The same for a single cell, over the peak."""


@dataclass(frozen=True)
class Effort:
    setup_seconds: float
    row_seconds: float
    memory_bytes: int
    """Besides the result."""


class Hydrodynamics:
    """The theory of a stationary `ensemble` under a circuit, after each number of `steps`.

    `time_steps` may be a number, for equal steps with that τ. Making one is quick, and raises
    `PhysicsError` for whatever no formula covers.
    """

    def __init__(
        self,
        circuit: Circuit,
        ensemble: Ensemble,
        time_steps: TimeSteps | float,
        steps: ArrayLike,
        observables: Sequence[str] | None = None,
    ) -> None:
        self.circuit, self.ensemble, self.gas = circuit, ensemble, _gas(circuit, ensemble)
        self.time_steps = time_steps if isinstance(time_steps, TimeSteps) else Constant(time_steps)
        self.steps = np.atleast_1d(steps)
        if self.steps.dtype.kind not in "iu" or np.diff(self.steps, prepend=0).min(initial=0) < 0:
            raise PhysicsError("steps counts the steps taken: give whole numbers, in rising order")
        self.observables = tuple(observables or self.gas.observables)
        for name in self.observables:
            if name not in self.gas.observables:
                refuse(f"the observable {name} of this model")
        if circuit.is_brickwork and not isinstance(self.time_steps, Constant):
            refuse("a brickwork whose τ changes, which is not integrable")
        self._cells: dict[int, list[Rows]] = {}
        self._counted = self._count(1.0)
        self.gas.check(self._counted.taus)

    @property
    def exponent(self) -> float:
        """The dynamical exponent against the number of steps. Unbiased steps double it."""
        if len(self.circuit.sweeps) == 1:  # a lone sweep carries everything along
            return BALLISTIC
        counted = self._counted
        if isinstance(self.time_steps, RandomSteps) and self.time_steps.shared:
            law = replace(self.time_steps, shared=False)
            counted = count_steps(self.gas, law, self.steps, ROUGH)
        unbiased = not counted.rates.any()
        return self.gas.exponent * (2 if unbiased else 1)

    @property
    def is_ballistic(self) -> bool:
        """Whether the modes themselves carry the correlation, rather than push a pattern about."""
        return self.gas.exponent == BALLISTIC

    @property
    def has_profile(self) -> bool:
        """Whether the theory gives the correlation a width. It gives none to superdiffusion."""
        return self.gas.exponent != KPZ

    def limits(self, observable: str | None = None) -> Limits:
        """For one of the `observables`; by default the first."""
        name = self._known(observable)
        if isinstance(law := self.time_steps, TwoPoint) and not self._counted.time:
            # Each sequence amounts to a number of equal steps, and its own T is the clock.
            equal = Constant(law.size, hamiltonian=law.hamiltonian, order=law.order)
            limits = Hydrodynamics(self.circuit, self.ensemble, equal, 1, [name]).limits()
            return replace(limits, self_weight=None) if self._has_noisy_current(name) else limits
        chi, time = self._exact_susceptibility(name), abs(self._counted.time)
        if self.is_ballistic:
            fine, coarse = (self._moments(motion, name) for motion in self._for_moments())
            error = max(abs(fine[0] / chi - 1), *np.abs(fine - coarse) / (fine + 1e-100))
            chi, first, second = fine.tolist()
            if not time:
                return Limits(chi, None, None, None, float(error))
            self_weight = None if self._has_noisy_current(name) else first / time
            return Limits(chi, second / time**2, self_weight, None, float(error))
        if not time:
            return Limits(chi, None, None, None, 0.0)
        if (speed := abs(self.gas.pattern_shift)) or not self.has_profile:
            return Limits(chi, speed**2 * chi, speed * chi, None, 0.0)
        variance, check = (m.weight_passed(m.mean) for m in (self._fine, self._coarse))
        # A variance of rounding errors, as after a whole half period, counts as none.
        error = abs(variance - check) / (variance + 1e-9 * time)
        return Limits(chi, 0.0, 0.0, variance / (2 * time), error)

    def reach(self, share: float = 1e-3, *, currents: bool = False) -> float | None:
        """The sites that the fastest signal has crossed: only a `share` of the weight outruns it.

        That is the weight of the correlation or, with `currents`, the Drude weight. In diffusion it
        is the modes' push on the spin pattern. None if the theory has no modes for the run.
        """
        if not self.has_profile:
            return None
        motion = self._rough
        speeds, amplitudes = np.hypot(motion.mean, motion.spread), motion.modes.amplitudes
        factors = [speeds]
        if isinstance(motion, Ballistic):
            factors = [(amplitudes[name] * speeds**currents) ** 2 for name in self.observables]
        return max(motion.farthest(motion.modes.weights * factor, share) for factor in factors)

    def transfer_variance(self, observable: str | None = None) -> Floats | None:
        """Var J_l = Σ_l |l| C(l) for each row. None where that is not all of it."""
        name = self._known(observable)
        if not self.has_profile or self._has_noisy_current(name):
            return None
        law = self.time_steps
        heavy_tails = isinstance(law, Independent) and law.law == "stable" and law.alpha < 2
        if heavy_tails and self.gas.has_remote_modes:  # Σ |l| C is then far from its normal limit
            return None
        weights = self._weights(self._fine, [name])[0]
        return np.array([self._fine.distance(weights, row) for row in range(len(self.steps))])

    def correlations(self, sites: int, rows: slice = slice(None)) -> Correlations:
        """On a ring of so many sites, for all rows or for some."""
        if not self.has_profile:
            refuse("the width of a superdiffusive correlation")
        chosen, count = range(len(self.steps))[rows], len(self.observables)
        matrix, (a, b) = np.zeros((len(chosen), count, count, sites)), np.triu_indices(count)
        if sites not in self._cells:
            self._cells[sites] = [
                motion.cells(self._weights(motion, self.observables), sites)
                for motion in (self._fine, self._coarse)
            ]
        fine, coarse = self._cells[sites]
        for cells, row in zip(matrix, chosen, strict=True):
            cells[a, b] = cells[b, a] = fine(row)
        last = matrix[-1, a, b]
        change = last - coarse(chosen[-1])
        chi, peak = np.sqrt(last[a == b].sum(axis=1)), np.sqrt(last[a == b].max(axis=1))
        error = np.abs(change.cumsum(axis=1)).max(axis=1) / (chi[a] * chi[b])
        cell_error = np.abs(change).max(axis=1) / (peak[a] * peak[b])

        for same in range(count):  # interpolation leaves tails that dip just below zero
            own = matrix[:, same, same]
            own[:] = own.clip(0) * (own.sum(axis=1) / own.clip(0).sum(axis=1))[:, None]
        if shift := self.gas.pattern_shift:
            for cells, steps in zip(matrix, self.steps[rows], strict=True):
                cells[:] = np.roll(cells, shift * int(steps) % sites, axis=-1)
        return Correlations(matrix, float(error.max()), float(cell_error.max()))

    def effort(self, rows: int, sites: int = 0) -> Effort:
        """An estimate for so many rows of `correlations`; with no sites, of `transfer_variance`."""
        if not self.has_profile:
            return Effort(0.0, 0.0, 0)
        sizes, fineness = len(self._counted.taus), self._fineness(rows)
        points = self._points * fineness**self.gas.dimensions
        setup = 2e-3 + points * self._moving_seconds
        each_row = 2e-5 + points * (1e-9 if sizes == 1 else 3e-8 + 5e-10 * sizes)
        numbers = points * (1.5 * sizes + 30) + 4 * rows * sizes
        if self._is_listed:
            for_moments = self._points * self._fineness(0) ** self.gas.dimensions
            setup += for_moments * self._moving_seconds
            numbers += for_moments * (1.5 * sizes + 10)
        if sites:
            pairs = len(self.observables) * (len(self.observables) + 1) // 2
            each_row = pairs * (1e-4 + 3e-8 * sites)
            if self.is_ballistic:
                numbers += 100 * points
                # Signals that go round a short ring are tabulated all along their way.
                way = min(4 * abs(self._counted.time) * self.steps[-1], farthest_cell(sites))
                each_row += pairs * 5e-8 * max(0, 2 * float(way) - sites)
                if self._is_listed:
                    each_row += TABLE_SECONDS * points
                else:
                    setup += TABLE_SECONDS * points * self._tables(rows)
            if is_averaged(self.time_steps):
                each_row += 2e-2 if sizes > 1 else pairs * 1e-3
        return Effort(setup, each_row, round(8 * numbers) + 2**26 * (sizes > 1))

    @property
    def _is_listed(self) -> bool:
        """Whether each row needs a table of its own."""
        return self._counted.chances is None and len(self._counted.taus) > 1

    @cached_property
    def _points(self) -> int:
        return self.gas.points(self._counted.taus)

    def _tables(self, rows: int) -> int:
        """How often the modes are tabulated. Steps that drift need it for several spreads."""
        if not self.is_ballistic:
            return 0
        if self._is_listed:
            return rows
        return 6 if len(self._counted.taus) > 1 and self._counted.rates.any() else 1

    @cached_property
    def _moving_seconds(self) -> float:
        """To move one point of the mesh by each size of step."""
        return 1e-7 + 4e-8 * np.unique(self._counted.taus, axis=1).size

    def _fineness(self, rows: int) -> float:
        if self.gas.dimensions == 1:
            return 1.0
        tables = self._tables(rows)
        seconds = self._points * (self._moving_seconds + tables * TABLE_SECONDS)
        least = FINENESSES[0] * (0.7 if self._is_listed and tables > 1 else 1)
        most = FINENESSES[1] if self.is_ballistic else 1.0
        return float(np.clip(math.sqrt(MESH_SECONDS / seconds), least, most))

    @cached_property
    def _fine(self) -> Motion:
        return self._motion(self._counted, 1.0, self._fineness(len(self.steps)))

    @cached_property
    def _coarse(self) -> Motion:
        return self._motion(self._count(CHECK), CHECK, self._fineness(len(self.steps)))

    @cached_property
    def _rough(self) -> Motion:
        return self._motion(self._count(ROUGH), ROUGH, 1.0)

    def _for_moments(self) -> tuple[Motion, Motion]:
        """The Drude weight needs a finer mesh than a table for each of many rows allows."""
        if not self._is_listed:
            return self._fine, self._coarse
        fine, coarse = (self._motion(self._count(r), r, self._fineness(0)) for r in (1.0, CHECK))
        return fine, coarse

    def _count(self, resolution: float) -> StepCounts:
        return count_steps(self.gas, self.time_steps, self.steps, resolution)

    def _motion(self, counted: StepCounts, resolution: float, fineness: float) -> Motion:
        kind = Ballistic if self.is_ballistic else Diffusive
        return kind(self.gas, counted, self.steps, resolution, fineness)

    def _known(self, observable: str | None) -> str:
        name = observable or self.observables[0]
        self.circuit.model.require("prediction for", name, self.observables)
        return name

    def _has_noisy_current(self, name: str) -> bool:
        """Whether the mean charge that crosses a bond differs between sequences of steps."""
        return is_averaged(self.time_steps) and self.gas.has_mean_current(name)

    def _exact_susceptibility(self, name: str) -> float:
        chi = self.ensemble.susceptibility(name)
        assert chi is not None
        return chi

    def _weights(self, motion: Motion, names: Sequence[str]) -> Floats:
        """W[pair, *mesh] for the pairs a ≤ b; for a frozen pattern, χ[pair]."""
        if isinstance(motion, Diffusive):
            return np.array([self._exact_susceptibility(names[0])])
        h = np.array([motion.modes.amplitudes[name] for name in names])
        a, b = np.triu_indices(len(h))
        return np.asarray(motion.modes.weights * h[a] * h[b])

    def _moments(self, motion: Motion, name: str) -> Floats:
        """Σ W |ξ|ⁿ for n = 0, 1 and 2."""
        weights = self._weights(motion, [name])[0]
        distance = np.abs(motion.mean + self.gas.pattern_shift)
        distance[distance < 1e-13] = 0
        return np.array([(weights * distance**n).sum() for n in range(3)])


def _gas(circuit: Circuit, ensemble: Ensemble) -> Gas:
    if circuit.model.inhomogeneities is not None:
        refuse("a chain with inhomogeneities")
    if circuit.noise:
        refuse("a circuit with noise")
    if type(ensemble) not in GASES:
        refuse(f"the {circuit.model.title} in this state")
    return GASES[type(ensemble)](circuit, ensemble)
