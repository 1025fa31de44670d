"""What a model supplies so that the sweeps, which are written once, can move it.

Kernels keep a state in the gate's own coordinates, as [component, ..., site]. A model's
offsets, if it has any, are the last components.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError

MOST_ITERATED_GATES = 2**24
"""Iteration that needs more gates than this, and more than a few rounds, counts as stalled."""
LARGEST_WHOLE_TAU = 1e15
"""For a discrete model: up to here, doubles hold sums of a few whole numbers exactly."""

_SWEEPS = {
    "combined": ((1, True), (-1, False)),  # Φ_τ = Φ⁻_{−τ} Φ⁺_τ
    "left": ((1, False),),
    "right": ((1, True),),
    "brickwork": ((-1, False), (-1, False)),  # two layers of ψ_{−τ}
}

DEGENERATE = (
    "the sweep is degenerate: two fixed points attract equally, so neither is singled out. That "
    "holds for the Néel state, a sharp wall with equal halves, and any state at an enormous |τ|. "
    "Tilt the state a little, use a smooth wall, or change τ"
)

Guard = Callable[[Floats], None]
"""Raises if some chain has no sweep with one of the parameters τ[sweep, chain]."""


class SpectrumError(PhysicsError):
    """A sweep's parameter is too small for a chain."""

    def __init__(self, cause: str, chain: int, least_tau: float) -> None:
        super().__init__(f"{cause}: any |τ| above {least_tau:.6g} works for this state")
        self.cause, self.chain, self.least_tau = cause, chain, least_tau


class Stationary(NamedTuple):
    """A state that no sweep changes, though rounding would tear it apart."""

    stand_in: Floats
    """A harmless state with the same fixed points."""
    contraction: float
    """The state's log of the eigenvalue ratio, over the stand-in's. At 0 it is degenerate."""


@dataclass(frozen=True)
class FixedPoints:
    points: Floats
    """A row for each, from the attractive to the repulsive one."""
    residuals: Floats
    """How far each moves in one round of the ring, in the direction in which it is stable."""
    log_eigenvalue_ratio: float
    """The log of the second largest modulus over the largest."""
    iterations: int
    """The rounds of the ring that iteration took; 0 for the eigenvector."""
    further_ratios: tuple[float, ...] = ()
    """The same ratio for the third fixed point and the later ones."""

    @property
    def log_moduli(self) -> Floats:
        """The log of each point's eigenvalue over the attractive one's, in modulus."""
        return np.array([0, self.log_eigenvalue_ratio, *self.further_ratios][: len(self.points)])


def iteration_rounds(log_ratio: float, gates_per_round: int) -> int:
    """Each round shrinks the error by the ratio. These bring it well below the last digit."""
    rounds = 1 + math.ceil(math.log(1e-20) / min(log_ratio, -1e-300))
    if rounds > 8 and rounds * gates_per_round > MOST_ITERATED_GATES:
        raise PhysicsError(
            f"iteration stalls: a round shrinks its error by only {-log_ratio:.2g} in the "
            'logarithm, since the sweep is nearly degenerate. Use method = "eigenvector"'
        )
    return rounds


class Dynamics(ABC):
    carried_densities: tuple[str, ...]
    """The densities whose exact current the carried variable gives; the default first."""
    repulsive_shift: ClassVar[int] = 0
    """A repulsive left sweep is the attractive right one, then a shift by this many sites."""
    exchanged: ClassVar[slice] = slice(None)
    """The gate's components that noise swaps between neighbours."""
    exchange_keeps_energy: ClassVar[bool] = False
    gate_seconds: float
    """The time of a gate in doubles, for estimates."""
    fixed_point_seconds = 1.2e-6
    """The same for finding all fixed points, a site."""
    idle_below: ClassVar[float] = 0.0
    """If not 0: a sweep whose first coefficient is less changes nothing, and y is its `guess`."""
    closure_slack: ClassVar[float] = 1.0
    """How much more rounding than usual a warmed-up y may show when it closes the ring."""

    @abstractmethod
    def gate(self, dtype: Any) -> Any:
        """The gate, as `fishnet_engine.kernels.sweeps` describes it. This imports numba."""

    @abstractmethod
    def coefficients(self, taus: Floats, dtype: Any = np.float64) -> Floats:
        """The gate's two coefficients for each τ, as [2, ...]."""

    def sweeps(self, propagator: str) -> tuple[tuple[int, bool], ...]:
        """A step's sweeps: the sign of τ, and whether it is a right one, with the inverse gate."""
        return _SWEEPS[propagator]

    def site_coefficients(self) -> Floats | None:
        """Those of the inhomogeneities, if the gate needs them."""
        return None

    def offsets(self, packed: Floats) -> Any:
        """The offsets of a pack, from their first values [row, offset, lane]."""
        from fishnet_engine.kernels.offsets import NoOffsets

        return NoOffsets()

    def cancellation(self, taus: Floats) -> float:
        """The most by which rounding grows when the gate combines these τ with a site's ξ."""
        return 1.0

    @abstractmethod
    def step_time(self, taus: Floats) -> Floats:
        """The Hamiltonian time of the combined step on the attractive branch; else ±1."""

    def step_tau(self, times: Floats) -> Floats:
        """The inverse of `step_time`, for a model that has a flow."""
        raise PhysicsError("this chain has no Hamiltonian flow: give each step as its τ")

    @abstractmethod
    def encode(self, values: Floats, dtype: Any = np.float64) -> Floats:
        """From a state to the gate's coordinates, which must suit the precision `dtype`."""

    @abstractmethod
    def decode(self, coordinates: Floats) -> Floats: ...

    @abstractmethod
    def observable(self, name: str, coordinates: Floats) -> Floats:
        """One of the model's observables, straight from the coordinates, as [..., site]."""

    def density(self, name: str) -> Any:
        """The same in the lanes, as `fishnet_engine.kernels.densities` describes it.

        None leaves it to `observable`, at several times the cost. This imports numba.
        """
        return None

    @abstractmethod
    def carried_charge(self, density: str, y: Floats) -> Floats:
        """How much of a conserved density the carried variable y[component, ...] holds."""

    def energy_current(self, x: Floats, y: Floats, taus: Floats) -> Floats:
        """The energy that passes to a site's density from that of the site before it.

        That is in a left sweep with τ, where y enters the site and finds x there.
        """
        raise NotImplementedError

    @abstractmethod
    def apply_gate(
        self, x: ArrayLike, y: ArrayLike, tau: float, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        """(x′, y′) = ψ_τ(x, y) on arrays [..., component]: the kernels' gate, run by NumPy."""

    def _apply(self, x: Floats, y: Floats, tau: float, inverse: bool) -> tuple[Floats, Floats]:
        c = self.coefficients(np.array(tau, dtype=float))
        new_x, new_y = self.gate(np.float64).apply(x, y, c, inverse)
        return np.array(np.broadcast_arrays(*new_x)), np.array(np.broadcast_arrays(*new_y))

    def solve_fixed_points(
        self, values: Floats, tau: float, inverse: bool, iterate: bool
    ) -> FixedPoints:
        """All fixed points of one ring's sweep. `MobiusDynamics` leaves that to the kernels."""
        raise NotImplementedError

    @abstractmethod
    def fixed_point_components(self, inverse: bool) -> tuple[str, ...]:
        """The columns of a fixed point."""

    def signal_speed(self, values: Floats) -> float:
        """An estimate of the fastest signal that matters, in sites per Hamiltonian time."""
        raise NotImplementedError

    def step_reach(self, values: Floats, tau: float) -> float:
        """The same in sites a step, for steps that follow no flow. A sweep shifts all by a site."""
        return 2.0

    def charge_seconds(self, orders: int) -> float:
        """For estimates: the time of `charges`, a site."""
        return 8e-9 * orders**2

    @abstractmethod
    def warm_up_sites(self, taus: Floats) -> Floats:
        """For estimates: the thermal sites after which y has forgotten its start, to rounding."""

    def safe_tau(self, values: Floats) -> float:
        """A quick bound: all sweeps of these states exist for every larger |τ|."""
        return 0.0

    def guard(self, values: Floats, dtype: Any = np.float64) -> Guard:
        """The check of all later sweeps of the chains values[chain, site, component]."""
        return lambda taus: None

    def before_exchange(self, pack: Any, step: int) -> None:
        """Noise changes the charges: check the step just taken, and forget what relied on them."""
        return

    def stationary(self, values: Floats) -> Stationary | None:
        return None

    def is_delicate(self, values: Floats) -> bool:
        """Whether a sweep might amplify rounding enormously, so that it is worth finding out."""
        return False


class MobiusDynamics(Dynamics):
    """The gate acts on y by 2 × 2 matrices, as `fishnet_engine.kernels.mobius` describes."""

    @abstractmethod
    def log_determinant(self, coordinates: Floats, tau: float) -> float:
        """log |det| of the product of the gate's Möbius matrices, free of cancellation."""

    @abstractmethod
    def fixed_points(
        self, values: Floats, tau: float, own: Floats, opposite: Floats, inverse: bool
    ) -> Floats:
        """The attractive and the repulsive row, from the attractive y of both directions."""
