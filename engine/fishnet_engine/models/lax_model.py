"""What a chain with a Lax matrix offers besides: its monodromy, and inhomogeneities."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Complexes, Floats, Integers, real_array
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import ring
from fishnet_engine.models.base import Model
from fishnet_engine.models.geometry import LaxGeometry
from fishnet_engine.models.monodromy import Scaled, ordered_product


class LaxModel(Model):
    has_spectrum: ClassVar[bool] = False
    """Whether the charges are the moments of a real `spectrum`."""
    lax_size = 2
    """The rows of its Lax matrix."""

    def __init__(self, inhomogeneities: ArrayLike | None = None) -> None:
        if inhomogeneities is not None:
            shifts = real_array(inhomogeneities, "the inhomogeneities")
            if shifts.ndim != 1:
                raise PhysicsError(
                    "the inhomogeneities are one number for each site: give a flat list"
                )
            self.inhomogeneities = shifts.copy() if shifts.any() else None

    @abstractmethod
    def with_shifts(self, shifts: Floats) -> Self:
        """The same chain with other inhomogeneities."""

    @property
    @abstractmethod
    def geometry(self) -> LaxGeometry: ...

    def check_sites(self, sites: int) -> None:
        super().check_sites(sites)
        if self.inhomogeneities is not None and len(self.inhomogeneities) != sites:
            raise PhysicsError(
                f"there are {len(self.inhomogeneities)} inhomogeneities for {sites} sites: give "
                "one for each site"
            )

    def lax(self, values: Floats, lam: complex) -> Complexes:
        """L_{λ−ξ_l} of every site, as [..., L, row, column]."""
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
        shape = (self.lax_size, self.lax_size, len(rings), points.size)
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
        final = (*shape[:2], *values.shape[:-2], *points.shape)
        return Scaled(mantissa.reshape(final), exponent.reshape(final))

    def log_transfer(self, values: Floats, lams: ArrayLike) -> Complexes:
        """The principal logarithm of T_λ = tr M_λ, as [..., λ]. It is −∞ where T vanishes."""
        return self.monodromy(values, lams).trace().log()

    def spectrum(self, values: Floats) -> Floats:
        raise PhysicsError(f"the {self.title} has no real Lax spectrum: use `log_transfer`")

    def _stretch(self, sites: range) -> Self:
        shifts = self.inhomogeneities
        return self if shifts is None else self.with_shifts(shifts[sites])

    def _shifts(self, sites: Integers) -> Floats:
        return np.zeros(1) if self.inhomogeneities is None else self.inhomogeneities[sites]

    @abstractmethod
    def _lax(self, window: Floats, lams: Complexes) -> Complexes:
        """[row, column, ..., site], for `lams` that broadcast against [..., site]."""
