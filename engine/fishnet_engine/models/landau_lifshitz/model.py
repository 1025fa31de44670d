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
from fishnet_engine.models import profiles, ring
from fishnet_engine.models.base import Spreading, check_orders
from fishnet_engine.models.landau_lifshitz import charges, lax, measure, states
from fishnet_engine.models.landau_lifshitz.dynamics import SpinDynamics
from fishnet_engine.models.landau_lifshitz.geometry import SpinGeometry
from fishnet_engine.models.lax_model import LaxModel
from fishnet_engine.sampling.ensembles import Ensemble

UNIT_LENGTH_TOLERANCE = 1e-6
MAX_EASY_AXIS = 20.0

TRANSFER_POINTS = (0.31 + 0.83j, -0.57 + 0.67j)
"""Where `transfer_charges` looks: off the lines on which T has its poles, and the zeros of
symmetric states. The modulus alone is kept, since the phase would jump at the branch cut."""


class LandauLifshitz(LaxModel):
    """H = −Σ log h(S_l, S_{l+1}). A state has rows of S¹, S², S³.

    `anisotropy` is ϱ in the regime "easy_axis", and γ = ϱ/i in the regime "easy_plane".
    """

    components = ("s1", "s2", "s3")
    observables: tuple[str, ...] = ("s1", "s2", "s3", "energy")
    states = ("thermal", "gaussian", "domain_wall", "spin_wave", "soliton")
    transfer_charge_names = ("s3", *(f"log|T({z.real}{z.imag:+}i)|" for z in TRANSFER_POINTS))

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

    def charge_names(self, orders: int) -> list[str]:
        check_orders(orders)
        if self.inhomogeneities is not None:
            return list(self.transfer_charge_names)
        return charges.local_names(orders)

    def charge_shares(self, values: Floats, orders: int, sites: range) -> Floats:
        count = len(self.charge_names(orders))
        if self.inhomogeneities is not None:
            # These are not sums over sites, so the stretch that starts the ring has them whole.
            if sites.start:
                return np.zeros((count, *values.shape[:-2]))
            return np.array(list(self.transfer_charges(values).values()))
        # Opposite neighbours have infinite energy, and no higher charges.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            shares = ring.local_sums(
                lambda window, _: charges.densities(self, window, orders),
                values,
                sites,
                count=count,
                halo=orders,
            )
            if values.shape[-2] < orders:
                shares[2:] = 0 if sites.start else charges.short_ring_charges(self, values, orders)
        return shares

    def charges_during_run(self, coordinates: Floats, orders: int) -> Floats:
        if orders > 1 or self.inhomogeneities is not None:
            return super().charges_during_run(coordinates, orders)
        densities = (self.dynamics.observable(name, coordinates) for name in ("s3", "energy"))
        return np.stack([density.sum(axis=-1) for density in densities], axis=-1)

    def charge_warnings(self, charges: dict[str, float], energy: float, sites: int) -> list[str]:
        warnings = super().charge_warnings(charges, energy, sites)
        if not math.isfinite(energy):
            warnings = [
                "Two neighbouring spins are exactly opposite, so the energy is infinite and the "
                "local charges built on it do not exist. Tilt one of them."
            ]
        if self.inhomogeneities is not None:
            warnings.append(
                "An inhomogeneous spin chain does not conserve the energy, and has no local "
                "charge but ΣS³: `charges` holds log|T| at fixed λ, whatever `orders` is."
            )
        elif uncertain := self.uncertain_charges(np.array([*charges.values()]), sites):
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

    def transfer_charges(self, values: Floats) -> dict[str, Floats]:
        """ΣS³ and log|T| at fixed λ: the charges that inhomogeneities leave."""
        moduli = np.moveaxis(self.log_transfer(values, TRANSFER_POINTS).real, -1, 0)
        totals = [self.observable("s3", values).sum(axis=-1), *moduli]
        return dict(zip(self.transfer_charge_names, totals, strict=True))

    def gaussian(self, sites: int, amplitude: float, width: float) -> Floats:
        """S³ = amplitude · exp(−(l − L/2)²/(2 width²)), with S² = 0."""
        self.check_sites(sites)
        return states.tilted(profiles.bump(sites, width), amplitude)

    def domain_wall(
        self, sites: int, amplitude: float = 1.0, width: float = 0.0, position: int | None = None
    ) -> Floats:
        """S³ = +amplitude before the site `position` and −amplitude from it on, with S² = 0."""
        self.check_sites(sites)
        return states.tilted(profiles.wall(sites, width, position), amplitude)

    def spin_wave(self, sites: int, amplitude: float, mode: int = 1) -> Floats:
        """S¹ + iS² = amplitude · exp(2πi mode l/L), round the north pole."""
        self.check_sites(sites)
        return states.spin_wave(sites, amplitude, mode)

    def soliton(
        self,
        sites: int,
        kappa: float,
        wavenumber: float = 0.0,
        center: float | None = None,
        time: float = 0.0,
    ) -> Floats:
        """The isotropic soliton that starts at `center`, after the Hamiltonian time `time`."""
        self.check_sites(sites)
        if self.regime != "isotropic":
            raise PhysicsError(
                "exact spin solitons are known here only for the isotropic regime: use it, or a "
                "gaussian state, which fans out into solitons"
            )
        center = sites / 2 if center is None else center
        return states.soliton(sites, kappa, wavenumber, center, time)

    def soliton_velocity(self, kappa: float, wavenumber: float = 0.0) -> float:
        """Sites per unit of Hamiltonian time."""
        return states.soliton_velocity(kappa, wavenumber)

    def soliton_warnings(self, sites: int, kappa: float) -> list[str]:
        """Why `soliton` is not exact on this ring; empty if it is."""
        warnings = profiles.soliton_warnings(sites, kappa, decay=1)
        if self.inhomogeneities is not None:
            warnings.append("The soliton is exact only without inhomogeneities: remove them.")
        return warnings

    def state_warnings(self, state: str, **fields: Any) -> list[str]:
        return self.soliton_warnings(fields["sites"], fields["kappa"]) if state == "soliton" else []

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

    def _in_phase_space(self, values: Floats) -> Floats:
        lengths = np.sqrt(np.einsum("...i,...i", values, values))
        if (wrong := np.abs(lengths - 1) > UNIT_LENGTH_TOLERANCE).any():
            where = tuple(np.argwhere(wrong)[0])
            raise PhysicsError(
                f"the spin at site {where[-1]} has length {lengths[where]:.8g}: spins are unit "
                "vectors, so divide each row by its norm"
            )
        # A spin that is a unit vector to rounding keeps its bits, so a run can be carried on.
        lengths[np.abs(lengths - 1) < 1e-15] = 1
        unit: Floats = values / lengths[..., None]
        return unit

    def _energy_density(self, window: Floats, sites: Integers) -> Floats:
        return charges.energy_density(self, window)

    def _lax(self, window: Floats, lams: Complexes) -> Complexes:
        return lax.lax(self, window, lams)
