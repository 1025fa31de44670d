"""The matrix chain of rank one: a unit vector in Cᴺ, up to a phase, on each site."""

import operator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Complexes, Floats, Integers
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.base import Spreading
from fishnet_engine.models.matrix import charges, measure, rays
from fishnet_engine.models.matrix.dynamics import MatrixDynamics
from fishnet_engine.models.matrix.geometry import MatrixGeometry
from fishnet_engine.models.unit_vectors import UnitVectorChain
from fishnet_engine.sampling.ensembles import Ensemble

DIMENSIONS = range(2, 9)


class MatrixChain(UnitVectorChain):
    """H = −Σ log |z_l† z_{l+1}|². A state has rows of Re z₁, Im z₁, …, Re z_N, Im z_N.

    The states from a formula are those of isotropic spins S = z†σz in the first two components.
    """

    site_name = "vector"
    singular_bond = "orthogonal"

    def __init__(self, dimension: int = 3, inhomogeneities: ArrayLike | None = None) -> None:
        super().__init__(inhomogeneities)
        if not isinstance(dimension, int | np.integer) or dimension not in DIMENSIONS:
            raise PhysicsError(f"the dimension is {dimension!r}: give a whole number from 2 to 8")
        self.dimension = self.lax_size = operator.index(dimension)
        self.linear_charges = self.conserved_densities = charges.population_names(self.dimension)
        self.components = tuple(
            f"{part}_z{k + 1}" for k in range(self.dimension) for part in ("re", "im")
        )
        self.observables = (*self.linear_charges, "energy")
        if self.dimension > 2:  # Only for N = 2 is the repulsive sweep the opposite attractive one.
            self.branches = ("attractive",)
        self.title = "matrix chain"
        if self.inhomogeneities is None:
            self.conserved_densities += ("energy",)
            self.propagators += ("brickwork",)
        else:
            self.title = "inhomogeneous matrix chain"

    @cached_property
    def dynamics(self) -> MatrixDynamics:
        return MatrixDynamics(self.components, self.inhomogeneities)

    @property
    def geometry(self) -> MatrixGeometry:
        return MatrixGeometry(self.dynamics)

    def with_shifts(self, shifts: Floats) -> Self:
        return type(self)(self.dimension, shifts)

    def spreading(self, observable: str, **thermal: Any) -> Spreading | None:
        """Where the state keeps all of SU(N), no local charge carries a population."""
        mu = measure.chemical_potentials(self.dimension, thermal.get("mu", 0.0))
        if observable in self.linear_charges and not np.ptp(mu):
            return "kpz"
        return super().spreading(observable)

    def thermal(
        self,
        sites: int,
        *,
        beta: float = 0.0,
        mu: ArrayLike = 0.0,
        sweeps: int | None = None,
    ) -> Ensemble:
        """The measure exp(Σ μ_k n_k − βH) over uniform vectors. A lone `mu` is μ₁."""
        self.check_sites(sites)
        fields = measure.chemical_potentials(self.dimension, mu)
        homogeneous = self.inhomogeneities is None
        return measure.thermal(sites, beta, fields, sweeps, homogeneous=homogeneous)

    def _site_density(self, name: str, values: Floats) -> Floats:
        return self.dynamics.carried_charge(name, np.moveaxis(values, -1, 0))

    def _from_spins(self, spins: Floats) -> Floats:
        return rays.from_spins(spins, self.dimension)

    def _charge_densities(self, window: Floats, orders: int) -> list[Floats]:
        return charges.densities(rays.vectors(window), orders)

    def _short_ring_charges(self, values: Floats, orders: int) -> Floats:
        return charges.short_ring_charges(rays.vectors(values), orders)

    def _energy_density(self, window: Floats, sites: Integers) -> Floats:
        return charges.energy_density(rays.vectors(window))

    def _lax(self, window: Floats, lams: Complexes) -> Complexes:
        return charges.lax(rays.vectors(window), lams)
