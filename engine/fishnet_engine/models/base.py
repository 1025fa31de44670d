"""What every chain offers. A state is a float array [..., L, component]."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Complexes, Floats, Integers
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import ring
from fishnet_engine.models.monodromy import Scaled, ordered_product

if TYPE_CHECKING:
    from fishnet_engine.circuits.identities import Identities
    from fishnet_engine.models.dynamics import Dynamics


def real_array(numbers: ArrayLike, what: str) -> Floats:
    """`numbers` as finite doubles."""
    try:
        array = np.asarray(numbers)
    except ValueError:
        raise PhysicsError(f"the rows of {what} differ in length: make them equal") from None
    if array.dtype.kind not in "fiu":
        raise PhysicsError(f"{what} must hold real numbers, not {array.dtype}")
    array = array.astype(float, copy=False)
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise PhysicsError(f"entry {where} of {what} is not finite: give finite numbers")
    return array


class Model(ABC):
    """A chain on a ring. Every method broadcasts over the leading axes of a state."""

    components: ClassVar[tuple[str, ...]]
    """The columns of a state."""
    observables: ClassVar[tuple[str, ...]]
    """The names that `observable` takes."""

    def __init__(self, inhomogeneities: ArrayLike | None = None) -> None:
        self.inhomogeneities: Floats | None = None
        """The shifts ξ_l of the spectral parameter; None if all are zero."""
        if inhomogeneities is not None:
            shifts = real_array(inhomogeneities, "the inhomogeneities")
            if shifts.ndim != 1:
                raise PhysicsError("the inhomogeneities are one number a site: give a flat list")
            self.inhomogeneities = shifts.copy() if shifts.any() else None

    @property
    @abstractmethod
    def dynamics(self) -> "Dynamics":
        """The gate and its kernels, loaded on first use."""

    @property
    @abstractmethod
    def identities(self) -> "type[Identities[Any]]":
        """The class that tries the identities of this chain's circuit."""

    def check_sites(self, sites: int) -> None:
        """Refuse a length that this chain cannot have."""
        if sites < 2:
            raise PhysicsError(f"a ring needs at least 2 sites, not {sites}")
        if self.inhomogeneities is not None and len(self.inhomogeneities) != sites:
            raise PhysicsError(
                f"there are {len(self.inhomogeneities)} inhomogeneities for {sites} sites: "
                "give one a site"
            )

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
        if name not in self.observables:
            raise PhysicsError(f"no observable {name!r}: choose from {', '.join(self.observables)}")
        values = self._state(values)
        if name == "energy":
            return ring.local_map(self._energy_density, values)
        return values[..., self.observables.index(name)].copy()

    def energy(self, values: Floats) -> Floats:
        """H, as [...]."""
        total: Floats = self.observable("energy", values).sum(axis=-1)
        return total

    def lax(self, values: Floats, lam: complex) -> Complexes:
        """L_{λ−ξ_l} of every site, as [..., L, 2, 2]."""
        values = self._state(values)
        shifted = np.asarray(lam, dtype=complex) - self._shifts(np.arange(values.shape[-2]))
        return np.moveaxis(self._lax(values, shifted), (0, 1), (-2, -1))

    def monodromy(self, values: Floats, lams: ArrayLike) -> Scaled:
        """M_λ = L_{λ−ξ_{L−1}} ⋯ L_{λ−ξ_0}, as [row, column, ..., λ]."""
        values, points = self._state(values), np.asarray(lams, dtype=complex)
        if not np.isfinite(points).all():
            raise PhysicsError("a spectral parameter is not finite: give finite numbers")
        length = values.shape[-2]
        rings = values.reshape(-1, *values.shape[-2:])
        shape = (2, 2, len(rings), points.size)
        mantissa, exponent = np.empty(shape, dtype=complex), np.empty(shape)
        for columns in ring.row_groups(points.size, length):
            group = points.reshape(-1, 1)[columns]
            for rows in ring.row_groups(len(rings), length * len(group)):
                product = None
                for window in ring.windows(range(length), length, halo=1):
                    piece = rings[rows, None].take(window, axis=2)
                    matrices = self._lax(piece, group - self._shifts(window))
                    factor = ordered_product(matrices[..., 1:-1])
                    product = factor if product is None else factor @ product
                assert product is not None
                mantissa[:, :, rows, columns] = product.mantissa
                exponent[:, :, rows, columns] = product.exponent
        final = (2, 2, *values.shape[:-2], *points.shape)
        return Scaled(mantissa.reshape(final), exponent.reshape(final))

    def log_transfer(self, values: Floats, lams: ArrayLike) -> Complexes:
        """The principal logarithm of T_λ = tr M_λ, as [..., λ]. It is −∞ where T vanishes."""
        return self.monodromy(values, lams).trace().log()

    @abstractmethod
    def charge_names(self, orders: int) -> list[str]:
        """The keys of `charges`, in order."""

    def charges(self, values: Floats, orders: int) -> dict[str, Floats]:
        """The conserved charges up to the order `orders`, each as [...]."""
        values = self._state(values)
        shares = self.charge_shares(values, orders, range(values.shape[-2]))
        return dict(zip(self.charge_names(orders), shares, strict=True))

    @abstractmethod
    def charge_shares(self, values: Floats, orders: int, sites: range) -> Floats:
        """What a stretch of `sites` adds to each charge, as [charge, ...]."""

    def _state(self, values: Floats) -> Floats:
        values = np.asarray(values, dtype=float)
        self.check_shape(values.shape)
        return values

    def _shifts(self, sites: Integers) -> Floats:
        return np.zeros(1) if self.inhomogeneities is None else self.inhomogeneities[sites]

    @abstractmethod
    def _in_phase_space(self, values: Floats) -> Floats: ...

    @abstractmethod
    def _energy_density(self, window: Floats, sites: Integers) -> Floats: ...

    @abstractmethod
    def _lax(self, window: Floats, lams: Complexes) -> Complexes:
        """[row, column, ..., site], for `lams` that broadcast against [..., site]."""


def check_orders(orders: int) -> None:
    if orders < 1:
        raise PhysicsError(f"orders is {orders}: the charges start at order 1")
