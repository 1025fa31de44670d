"""What every chain offers. A state is a float array [..., L, component]."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats, Integers, real_array
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import ring
from fishnet_engine.models.dynamics import Dynamics
from fishnet_engine.models.geometry import Geometry
from fishnet_engine.sampling.ensembles import Ensemble, Fixed
from fishnet_engine.sampling.reservoirs import Reservoirs

Spreading = Literal["ballistic", "kpz", "diffusive"]


class Model(ABC):
    """A chain on a ring. Every method broadcasts over the leading axes of a state."""

    title: str
    """What messages call it, after "the"."""
    components: tuple[str, ...]
    """The columns of a state."""
    observables: tuple[str, ...]
    """The names that `observable` takes."""
    conserved_densities: tuple[str, ...]
    """The observables whose sum over the ring every sweep keeps."""
    odd_observables: tuple[str, ...] = ()
    """Those that change sign when the ring is reflected."""
    bond_observables: tuple[str, ...] = ("energy",)
    """Those whose value at l belongs to the bond from l to l + 1."""
    states: tuple[str, ...]
    """The methods that make a state, or an ensemble of them, from a number of sites."""
    propagators: tuple[str, ...] = ("combined", "left", "right")
    branches: tuple[str, ...] = ("attractive", "repulsive")
    precisions: tuple[str, ...] = ("double", "single")
    has_flow: ClassVar[bool] = True
    """Whether small steps follow a Hamiltonian flow."""
    has_mean_current: ClassVar[bool] = False
    """Whether a thermal state has one. Then its sound is ballistic even without integrability."""
    is_discrete: ClassVar[bool] = False
    """Whether its states are whole numbers, which no step rounds, and its τ too."""
    has_solitons: ClassVar[bool] = False
    """Whether every state is made of `solitons` of whole lengths, which the charges count."""
    inhomogeneities: Floats | None = None
    """The shifts ξ_l of the spectral parameter; None if all are zero."""

    @property
    @abstractmethod
    def dynamics(self) -> Dynamics:
        """The gate and its kernels, loaded on first use."""

    @property
    @abstractmethod
    def geometry(self) -> Geometry:
        """What it takes to try the identities of this chain's circuit."""

    def with_shifts(self, shifts: Floats) -> Self:
        """The same chain with other inhomogeneities."""
        if shifts.any():
            raise PhysicsError(f"the {self.title} takes no inhomogeneities")
        return self

    def require(self, what: str, wanted: str, offered: Collection[str]) -> None:
        """Refuse what this chain cannot do, with a list of what it can."""
        if wanted not in offered:
            raise PhysicsError(
                f"the {self.title} has no {what} {wanted!r}: choose from {', '.join(offered)}"
            )

    def ensemble(self, state: str, **fields: Any) -> Ensemble:
        """One of the `states`, by its name."""
        self.require("state", state, self.states)
        made = getattr(self, state)(**fields)
        if isinstance(made, Ensemble):
            return made
        return Fixed(made, self.state_warnings(state, **fields))

    def two_reservoirs(
        self, sites: int, left: Mapping[str, Any], right: Mapping[str, Any]
    ) -> Ensemble:
        """Sites below L/2 from one thermal state, and the rest from another, by their fields."""
        self.check_sites(sites)
        junction, halves = (sites + 1) // 2, []
        for side, fields, part in (
            ("left", left, range(junction)),
            ("right", right, range(junction, sites)),
        ):
            try:
                halves.append(self._stretch(part).ensemble("thermal", sites=len(part), **fields))
            except PhysicsError as error:
                raise PhysicsError(
                    f"in the {side} reservoir, of {len(part)} sites: {error}"
                ) from None
        return Reservoirs(*halves)

    def _stretch(self, sites: range) -> Self:
        """The chain that consists of these sites alone."""
        return self

    def state_warnings(self, state: str, **fields: Any) -> list[str]:
        """Why a state from a formula is not what its name promises; empty if it is."""
        return []

    def spreading(self, observable: str, **thermal: Any) -> Spreading | None:
        """How a correlation spreads in the end, under equal steps, in this thermal state.

        An integrable chain carries a conserved density ballistically, unless a symmetry forbids.
        """
        return "ballistic" if observable in self.conserved_densities else None

    def pace(self, **thermal: Any) -> float:
        """A rough speed of the signals in this thermal state, in sites per Hamiltonian time."""
        return 1.0

    def has_independent_sites(self, **thermal: Any) -> bool:
        """Whether this thermal state is a product over the sites."""
        return not thermal.get("beta") and not thermal.get("potentials")

    @property
    def small_step(self) -> float:
        """The Hamiltonian time of a step up to which the circuit's D is the chain's, to 5%."""
        return 0.16

    def check_sites(self, sites: int) -> None:
        """Refuse a length that this chain cannot have."""
        if sites < 2:
            raise PhysicsError(f"a ring needs at least 2 sites, not {sites}")

    def check_shape(self, shape: tuple[int, ...]) -> None:
        """Refuse a shape that a state of this chain cannot have."""
        if len(shape) < 2 or shape[-1] != len(self.components):
            raise PhysicsError(
                f"the state has shape {shape}: give one row of {', '.join(self.components)} "
                "for each site"
            )
        self.check_sites(shape[-2])

    def checked(self, values: ArrayLike) -> Floats:
        """A copy of `values` as a state of this chain, or a `PhysicsError` that says why not."""
        array = real_array(values, "the state")
        self.check_shape(array.shape)
        return self._in_phase_space(array)

    def observable(self, name: str, values: Floats) -> Floats:
        """The density `name` on every site, as [..., L]."""
        self.require("observable", name, self.observables)
        values = self._state(values)
        if name == "energy":
            return ring.local_map(self._energy_density, values)
        return self._site_density(name, values)

    def energy(self, values: Floats) -> Floats:
        """H, as [...]."""
        total: Floats = self.observable("energy", values).sum(axis=-1)
        return total

    @abstractmethod
    def charge_names(self, orders: int) -> list[str]:
        """The keys of `charges`, in order."""

    def charges(self, values: Floats, orders: int) -> dict[str, Floats]:
        """The conserved charges up to the order `orders`, each as [...]."""
        values = self._state(values)
        shares = self.charge_shares(values, orders, range(values.shape[-2]))
        return dict(zip(self.charge_names(orders), shares, strict=True))

    def solitons(self, values: Floats, longest: int) -> Floats:
        """How many solitons have each length from 1 to `longest`, as [..., length − 1]."""
        raise PhysicsError(f"the solitons of the {self.title} cannot be counted: use `charges`")

    def charges_during_run(self, coordinates: Floats, orders: int) -> Floats:
        """The same from the gate's coordinates, as [..., charge]."""
        charges = self.charges(self.dynamics.decode(coordinates), orders)
        return np.stack([*charges.values()], axis=-1)

    def charges_without_variance(self, orders: int, **thermal: Any) -> list[str]:
        """The charges whose variance is infinite in this thermal state."""
        return []

    def charge_warnings(self, charges: dict[str, float], energy: float, sites: int) -> list[str]:
        """What a user must know before relying on these `charges` of one state."""
        overflowing = [name for name, charge in charges.items() if not np.isfinite(charge)]
        return [f"The charge {name} overflows. Lower `orders`." for name in overflowing[:1]]

    @abstractmethod
    def charge_shares(self, values: Floats, orders: int, sites: range) -> Floats:
        """What a stretch of `sites` adds to each charge, as [charge, ...]."""

    def _state(self, values: Floats) -> Floats:
        values = np.asarray(values, dtype=float)
        self.check_shape(values.shape)
        return values

    def _site_density(self, name: str, values: Floats) -> Floats:
        """By default, the observables begin with the components."""
        return values[..., self.observables.index(name)].copy()

    @abstractmethod
    def _in_phase_space(self, values: Floats) -> Floats: ...

    def _energy_density(self, window: Floats, sites: Integers) -> Floats:
        """For a chain that has "energy" among its observables."""
        raise NotImplementedError


def check_orders(orders: int) -> None:
    if orders < 1:
        raise PhysicsError(f"orders is {orders}: the charges start at order 1")
