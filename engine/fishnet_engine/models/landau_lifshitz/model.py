"""The lattice Landau-Lifshitz chain of unit spins."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Complexes, Floats, Integers
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.base import Spreading
from fishnet_engine.models.landau_lifshitz import charges, lax, measure
from fishnet_engine.models.landau_lifshitz.dynamics import SpinDynamics
from fishnet_engine.models.landau_lifshitz.geometry import SpinGeometry
from fishnet_engine.models.unit_vectors import UnitVectorChain
from fishnet_engine.sampling.ensembles import Ensemble

MAX_EASY_AXIS = 20.0


class LandauLifshitz(UnitVectorChain):
    """H = −Σ log h(S_l, S_{l+1}). A state has rows of S¹, S², S³.

    `anisotropy` is ϱ in the regime "easy_axis", and γ = ϱ/i in the regime "easy_plane".
    """

    components = ("s1", "s2", "s3")
    observables: tuple[str, ...] = ("s1", "s2", "s3", "energy")
    linear_charges = ("s3",)
    site_name = "spin"
    singular_bond = "opposite"

    def __init__(
        self,
        regime: str = "isotropic",
        anisotropy: float = 0.0,
        inhomogeneities: ArrayLike | None = None,
    ) -> None:
        super().__init__(inhomogeneities)
        ranges = {
            "isotropic": (anisotropy == 0, "0"),
            "easy_axis": (0 < anisotropy <= MAX_EASY_AXIS, f"in (0, {MAX_EASY_AXIS:g}]"),
            "easy_plane": (0 < anisotropy < math.pi / 2, "in (0, π/2)"),
        }
        if regime not in ranges:
            raise PhysicsError(f"no regime {regime!r}: choose from {', '.join(ranges)}")
        suits, allowed = ranges[regime]
        if not suits:
            raise PhysicsError(f"the {regime} anisotropy must be {allowed}, not {anisotropy}")
        self.regime, self.anisotropy = regime, float(anisotropy)
        self.rho_squared = self.anisotropy**2 * (-1 if regime == "easy_plane" else 1)
        self.title = "spin chain"
        self.conserved_densities = ("s3", "s1", "s2") if regime == "isotropic" else ("s3",)
        if self.inhomogeneities is None:
            self.conserved_densities += ("energy",)
            self.propagators += ("brickwork",)
        else:
            self.title = "inhomogeneous spin chain"

    @cached_property
    def dynamics(self) -> SpinDynamics:
        return SpinDynamics(self)

    @property
    def geometry(self) -> SpinGeometry:
        return SpinGeometry(self.dynamics)

    def with_shifts(self, shifts: Floats) -> Self:
        return type(self)(self.regime, self.anisotropy, shifts)

    def spreading(self, observable: str, **thermal: Any) -> Spreading | None:
        """Only the easy plane has charges that are odd under spin reversal, and so carry S³."""
        unmagnetised = not thermal.get("mu") and not thermal.get("potentials")
        is_spin = observable != "energy" and observable in self.conserved_densities
        if is_spin and unmagnetised and self.regime != "easy_plane":
            return "kpz" if self.regime == "isotropic" else "diffusive"
        return super().spreading(observable)

    @property
    def small_step(self) -> float:
        """On the easy axis D = π/2ϱ − |dt|/2, which is off by the fraction ϱ|dt|/π."""
        return super().small_step / max(1.0, self.anisotropy)

    def charge_warnings(self, charges: dict[str, float], energy: float, sites: int) -> list[str]:
        warnings = super().charge_warnings(charges, energy, sites)
        if uncertain := self.uncertain_charges(np.array([*charges.values()]), sites):
            warnings.append(
                f"At this anisotropy the charges from {uncertain[0]} on may have lost most of "
                "their digits to rounding. Lower `orders`, or use log T at points near λ = i/2."
            )
        return warnings

    def uncertain_charges(self, totals: Floats, sites: int) -> list[str]:
        """The names of the local charges in which rounding may have left under 9 digits."""
        if self.inhomogeneities is not None:
            return []
        orders = len(totals) // 2
        sizes = np.maximum(np.hypot(*totals.reshape(-1, 2).T).repeat(2) / sites, 1)
        uncertain = charges.rounding(self, orders) > 1e-9 * sizes
        return list(compress(self.charge_names(orders), uncertain))

    def thermal(
        self,
        sites: int,
        *,
        beta: float = 0.0,
        mu: float = 0.0,
        potentials: Mapping[str, float] | None = None,
        sweeps: int | None = None,
    ) -> Ensemble:
        """The measure exp(μ ΣS³ − βH − Σ potential × charge) over uniform spins."""
        self.check_sites(sites)
        return measure.thermal(self, sites, beta, mu, potentials or {}, sweeps)

    def _check_soliton(self) -> None:
        if self.regime != "isotropic":
            raise PhysicsError(
                "exact spin solitons are known here only for the isotropic regime: use it, or a "
                "gaussian state, which fans out into solitons"
            )

    def _from_spins(self, spins: Floats) -> Floats:
        return spins

    def _charge_densities(self, window: Floats, orders: int) -> list[Floats]:
        return charges.densities(self, window, orders)

    def _short_ring_charges(self, values: Floats, orders: int) -> Floats:
        return charges.short_ring_charges(self, values, orders)

    def _energy_density(self, window: Floats, sites: Integers) -> Floats:
        return charges.energy_density(self, window)

    def _lax(self, window: Floats, lams: Complexes) -> Complexes:
        return lax.lax(self, window, lams)
