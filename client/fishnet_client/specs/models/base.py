"""What every chain declares, and the one place that refuses what a chain cannot do."""

import math
from collections.abc import Collection, Mapping
from typing import Any, ClassVar, Self

from fishnet_client.specs.base import Part, Real
from fishnet_client.specs.states import Explicit, Generated, Initial, Shaped, Thermal

UNIT_LENGTH_TOLERANCE = 1e-6
LARGEST_WHOLE_TAU = 1e15


class Chain(Part):
    title: ClassVar[str]
    """What messages and figures call it."""
    states: ClassVar[Mapping[str, tuple[str, ...]]]
    """The types of state that it can make, each with the fields that it takes beside `sites`."""
    propagators: ClassVar[tuple[str, ...]] = ("combined", "left", "right")
    branches: ClassVar[tuple[str, ...]] = ("attractive", "repulsive")
    precisions: ClassVar[tuple[str, ...]] = ("double", "single")
    has_flow: ClassVar[bool] = True
    """Whether a step can be given as a Hamiltonian time."""
    is_discrete: ClassVar[bool] = False
    """Whether its states and its τ are whole numbers. Random steps are then rounded."""
    energy_order: ClassVar[int] = 1
    """The order of the local charges that reaches the energy."""
    exchange_keeps_energy: ClassVar[bool] = False
    exchange_keeps: ClassVar[tuple[str, ...]] = ()
    """The charges, of those that take potentials, that swaps of neighbours conserve."""
    unit_vector: ClassVar[str | None] = None
    """What a site is called, if its row is a vector of length 1."""

    @classmethod
    def fullest(cls) -> Self:
        """The chain of this kind that has the most observables."""
        return cls()

    @property
    def variant(self) -> str:
        """Chains of one variant run the same kernels."""
        return self.title

    @property
    def components(self) -> tuple[str, ...]:
        """The columns of a state."""
        raise NotImplementedError

    @property
    def observables(self) -> tuple[str, ...]:
        """The profiles that a run can record. The default comes first."""
        raise NotImplementedError

    @property
    def densities(self) -> tuple[str, ...]:
        """The observables that depend on the state alone, and not on the steps that led to it."""
        flows = ("current", "transferred", "displacement")
        return tuple(name for name in self.observables if name not in flows)

    @property
    def carried(self) -> tuple[str, ...]:
        """The densities whose exact current the carried variable gives."""
        raise NotImplementedError

    @property
    def shifts(self) -> list[float] | None:
        """The inhomogeneities, if it has any."""
        return None

    @property
    def conserves_energy(self) -> bool:
        """Whether its sweeps conserve a local energy, which then has an exact current too."""
        return "energy" in self.observables

    def changed_by_exchange(self, state: Thermal) -> list[str]:
        """The fields of a thermal state that swaps of neighbours would not leave stationary."""
        potentials = state.potentials or {}
        broken = [
            name for name in potentials if potentials[name] and name not in self.exchange_keeps
        ]
        heats = bool(state.beta) and not self.exchange_keeps_energy
        return ["beta"] * heats + [f"potential for {name}" for name in broken]

    def description(self) -> list[str]:
        """Phrases for the heading of a figure."""
        return [self.title]

    def require(self, field: str, wanted: str, offered: Collection[str]) -> None:
        """Refuse what this chain cannot do, with a list of what it can."""
        if wanted not in offered:
            message = f"the {self.title} does not have {wanted}: use {', '.join(offered)}"
            self.refuse(field, wanted, message)

    def check_tau(self, field: str, tau: float | None) -> None:
        if self.is_discrete and tau and (tau % 1 or abs(tau) > LARGEST_WHOLE_TAU):
            message = f"the {self.title} takes a whole number as tau, of size at most 1e15"
            self.refuse(field, tau, message)

    def settle(self, state: Initial) -> None:
        """Fill in the defaults of a state that depend on the chain, and refuse what it lacks."""
        if isinstance(state, Explicit):
            for site, row in enumerate(state.values):
                self.check_row(site, row)
        if isinstance(state, Generated):
            self.require("state.type", state.type, self.states)
            taken = self.states[state.type]
            for name, value in state.essentials(without=("type", "sites", *taken)).items():
                message = (
                    f"the {self.title} has no {name}: remove it. Its {state.type} state takes "
                    f"{', '.join(taken)}"
                )
                self.refuse(f"state.{name}", value, message)
        if isinstance(state, Thermal):
            self.settle_mu(state)

    def settle_mu(self, state: Thermal) -> None:
        if isinstance(state.mu, list):
            message = f"the {self.title} has one chemical potential: give a number, not a list"
            self.refuse("state.mu", state.mu, message)

    def check_row(self, site: int, row: list[float]) -> None:
        if len(row) != len(self.components):
            message = f"row {site} has {len(row)} numbers: give {', '.join(self.components)}"
            self.refuse("state.values", row, message)
        if self.unit_vector and abs(math.hypot(*row) - 1) > UNIT_LENGTH_TOLERANCE:
            self.refuse(
                "state.values",
                row,
                f"the {self.unit_vector} at site {site} has length {math.hypot(*row):.8g}: "
                "sites are unit vectors, so divide each row by its norm",
            )

    def fields_of(self, state: Initial) -> dict[str, Any]:
        """The fields of a state that this chain takes, less `sites`."""
        taken = self.states.get(state.type, ())
        return state.model_dump(include=set(taken), exclude_none=True)


class LaxChain(Chain):
    inhomogeneities: list[Real] | None = None
    """One shift ξ of the spectral parameter for each site."""

    @property
    def shifts(self) -> list[float] | None:
        return self.inhomogeneities

    def settle(self, state: Initial) -> None:
        shifts, sites = self.inhomogeneities, state.length
        if shifts is not None and sites is not None and len(shifts) != sites:
            self.refuse(
                "model.inhomogeneities",
                shifts[:8],
                f"there are {len(shifts)} inhomogeneities for {sites} sites: give one for each "
                "site",
            )
        if shifts is not None and not any(shifts):
            self.inhomogeneities = None
        super().settle(state)

    def description(self) -> list[str]:
        return [*super().description(), *["inhomogeneous"] * bool(self.inhomogeneities)]


class UnitVectorChain(LaxChain):
    states: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "thermal": ("beta", "mu", "potentials", "sweeps"),
        "gaussian": ("amplitude", "width"),
        "domain_wall": ("amplitude", "width", "position"),
        "spin_wave": ("amplitude", "mode"),
        "soliton": ("kappa", "wavenumber", "center"),
    }
    propagators = ("combined", "left", "right", "brickwork")

    @property
    def conserves_energy(self) -> bool:
        return not any(self.inhomogeneities or ())

    def settle(self, state: Initial) -> None:
        super().settle(state)
        if isinstance(state, Thermal):
            state.beta = state.beta or 0.0
            if self.inhomogeneities and state.beta:
                self.refuse(
                    "state.beta",
                    state.beta,
                    f"an inhomogeneous {self.title} conserves no local energy: remove the "
                    "inhomogeneities, or beta",
                )
        if isinstance(state, Shaped) and abs(state.amplitude) > 1:
            self.refuse(
                "state.amplitude",
                state.amplitude,
                f"{self.unit_vector}s have unit length: give an amplitude between -1 and 1",
            )
