"""What the chains share whose sites are unit vectors, with H = −Σ log h over the bonds."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import profiles, ring, spin_states
from fishnet_engine.models.base import check_orders
from fishnet_engine.models.lax_model import LaxModel

UNIT_LENGTH_TOLERANCE = 1e-6

TRANSFER_POINTS = (0.31 + 0.83j, -0.57 + 0.67j)
"""Where `transfer_charges` looks: off the lines on which T has its poles, and the zeros of
symmetric states. The modulus alone is kept, since the phase would jump at the branch cut."""


class UnitVectorChain(LaxModel):
    site_name: ClassVar[str]
    singular_bond: ClassVar[str]
    """What two neighbours are where h = 0."""
    linear_charges: tuple[str, ...]
    """The conserved densities of a single site that `charges` lists."""
    states = ("thermal", "gaussian", "domain_wall", "spin_wave", "soliton")

    @property
    def transfer_charge_names(self) -> tuple[str, ...]:
        return *self.linear_charges, *(f"log|T({z.real}{z.imag:+}i)|" for z in TRANSFER_POINTS)

    def charge_names(self, orders: int) -> list[str]:
        """q_k is a coefficient of order k − 1 in log T. The energy stands for q_1."""
        check_orders(orders)
        if self.inhomogeneities is not None:
            return list(self.transfer_charge_names)
        higher = [f"q{order}_{part}" for order in range(2, orders + 1) for part in ("re", "im")]
        return [*self.linear_charges, "energy", *higher]

    def charge_shares(self, values: Floats, orders: int, sites: range) -> Floats:
        count = len(self.charge_names(orders))
        if self.inhomogeneities is not None:
            # These are not sums over sites, so the stretch that starts the ring has them whole.
            if sites.start:
                return np.zeros((count, *values.shape[:-2]))
            return np.array(list(self.transfer_charges(values).values()))
        # A bond with h = 0 has infinite energy, and no higher charges.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            shares = ring.local_sums(
                lambda window, _: self._charge_densities(window, orders),
                values,
                sites,
                count=count,
                halo=orders,
            )
            if values.shape[-2] < orders:
                higher = shares[len(self.linear_charges) + 1 :]
                higher[...] = 0 if sites.start else self._short_ring_charges(values, orders)
        return shares

    def charges_during_run(self, coordinates: Floats, orders: int) -> Floats:
        if orders > 1 or self.inhomogeneities is not None:
            return super().charges_during_run(coordinates, orders)
        densities = (self.dynamics.observable(name, coordinates) for name in self.charge_names(1))
        return np.stack([density.sum(axis=-1) for density in densities], axis=-1)

    def charges_without_variance(self, orders: int, **thermal: Any) -> list[str]:
        """Near h = 0, |q_k|² grows like h^(1 − k), and h has the density h^β."""
        beta = thermal.get("beta", 0) + thermal.get("potentials", {}).get("energy", 0)
        finite = self.charge_names(max(1, min(orders, math.ceil(beta + 1))))
        return self.charge_names(orders)[len(finite) :]

    def charge_warnings(self, charges: dict[str, float], energy: float, sites: int) -> list[str]:
        warnings = super().charge_warnings(charges, energy, sites)
        if not math.isfinite(energy):
            warnings = [
                f"Two neighbouring {self.site_name}s are exactly {self.singular_bond}, so the "
                "energy is infinite and the local charges built on it do not exist. Tilt one of "
                "them."
            ]
        if self.inhomogeneities is not None:
            warnings.append(
                f"An {self.title} does not conserve the energy, and has no local charge but "
                f"{', '.join(self.linear_charges)}: `charges` holds log|T| at fixed λ, whatever "
                "`orders` is."
            )
        return warnings

    def transfer_charges(self, values: Floats) -> dict[str, Floats]:
        """The linear charges and log|T| at fixed λ: the charges that inhomogeneities leave."""
        moduli = np.moveaxis(self.log_transfer(values, TRANSFER_POINTS).real, -1, 0)
        totals = [self.observable(name, values).sum(axis=-1) for name in self.linear_charges]
        return dict(zip(self.transfer_charge_names, [*totals, *moduli], strict=True))

    def gaussian(self, sites: int, amplitude: float, width: float) -> Floats:
        """S³ = amplitude · exp(−(l − L/2)²/(2 width²)), with S² = 0."""
        self.check_sites(sites)
        return self._from_spins(spin_states.tilted(profiles.bump(sites, width), amplitude))

    def domain_wall(
        self, sites: int, amplitude: float = 1.0, width: float = 0.0, position: int | None = None
    ) -> Floats:
        """S³ = +amplitude before the site `position` and −amplitude from it on, with S² = 0."""
        self.check_sites(sites)
        return self._from_spins(
            spin_states.tilted(profiles.wall(sites, width, position), amplitude)
        )

    def spin_wave(self, sites: int, amplitude: float, mode: int = 1) -> Floats:
        """S¹ + iS² = amplitude · exp(2πi mode l/L), round the north pole."""
        self.check_sites(sites)
        return self._from_spins(spin_states.spin_wave(sites, amplitude, mode))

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
        self._check_soliton()
        center = sites / 2 if center is None else center
        return self._from_spins(spin_states.soliton(sites, kappa, wavenumber, center, time))

    def soliton_velocity(self, kappa: float, wavenumber: float = 0.0) -> float:
        """Sites per unit of Hamiltonian time."""
        return spin_states.soliton_velocity(kappa, wavenumber)

    def soliton_warnings(self, sites: int, kappa: float) -> list[str]:
        """Why `soliton` is not exact on this ring; empty if it is."""
        warnings = profiles.soliton_warnings(sites, kappa, decay=1)
        if self.inhomogeneities is not None:
            warnings.append("The soliton is exact only without inhomogeneities: remove them.")
        return warnings

    def state_warnings(self, state: str, **fields: Any) -> list[str]:
        return self.soliton_warnings(fields["sites"], fields["kappa"]) if state == "soliton" else []

    def _in_phase_space(self, values: Floats) -> Floats:
        lengths = np.sqrt(np.einsum("...i,...i", values, values))
        if (wrong := np.abs(lengths - 1) > UNIT_LENGTH_TOLERANCE).any():
            where = tuple(np.argwhere(wrong)[0])
            raise PhysicsError(
                f"the {self.site_name} at site {where[-1]} has length {lengths[where]:.8g}: "
                "sites are unit vectors, so divide each row by its norm"
            )
        # A row that is a unit vector to rounding keeps its bits, so a run can be carried on.
        lengths[np.abs(lengths - 1) < 1e-15] = 1
        unit: Floats = values / lengths[..., None]
        return unit

    def _check_soliton(self) -> None:
        """Refuse the isotropic soliton if it solves no equation of this chain."""

    @abstractmethod
    def _from_spins(self, spins: Floats) -> Floats:
        """The state that stands for these spins."""

    @abstractmethod
    def _charge_densities(self, window: Floats, orders: int) -> list[Floats]:
        """Those of `charge_names`, each as [..., site]."""

    @abstractmethod
    def _short_ring_charges(self, values: Floats, orders: int) -> Floats:
        """q_2 and above, as [charge, ...], on a ring with fewer sites than `orders`."""


def unresolved_bonds(sites: int, beta: float, least: float, neighbours: str) -> list[str]:
    """The warning for a β so near the `least` that the weight h^β lies at h below rounding."""
    # Doubles resolve h down to 1e-30. One bond, or all at once, may have weight below that.
    margin = min(1 + beta, sites * (beta - least))
    if (unresolved := 1e-30**margin) <= 1e-5:
        return []
    return [
        f"At beta = {beta:g}, about {unresolved:.1g} of the bonds join {neighbours} "
        "to within rounding. The sampler cannot resolve them, so energies come "
        "out too low. Raise beta."
    ]
