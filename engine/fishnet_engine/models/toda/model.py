"""The Toda chain."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from fishnet_engine.arrays import Complexes, Floats, Integers
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import profiles, ring
from fishnet_engine.models.base import check_orders
from fishnet_engine.models.lax_model import LaxModel
from fishnet_engine.models.toda import charges, lax, measure, states
from fishnet_engine.models.toda.dynamics import TodaDynamics
from fishnet_engine.models.toda.geometry import TodaGeometry
from fishnet_engine.sampling.ensembles import Ensemble

MAX_STRETCH = 600.0
MAX_MOMENTUM = 1e130
"""With these, the energy of any chain that fits in memory is a finite double."""


class Toda(LaxModel):
    """H = Σ (p − ξ)²/2 + exp r. A state has rows of the stretch r and the momentum p."""

    title = "Toda chain"
    components = ("r", "p")
    observables = ("stretch", "momentum", "energy")
    conserved_densities = observables
    odd_observables = ("momentum",)
    bond_observables = ("stretch",)
    states = ("thermal", "gaussian", "domain_wall", "spin_wave", "soliton")
    has_spectrum = True
    has_mean_current = True

    @cached_property
    def dynamics(self) -> TodaDynamics:
        return TodaDynamics(self.inhomogeneities)

    @property
    def geometry(self) -> TodaGeometry:
        return TodaGeometry(self.dynamics)

    def with_shifts(self, shifts: Floats) -> Self:
        return type(self)(shifts)

    def has_independent_sites(self, **thermal: Any) -> bool:
        return not thermal.get("potentials")

    def pace(self, **thermal: Any) -> float:
        """The mean of the speed of sound and the particles' own."""
        return float(thermal.get("pressure", 1) ** 0.5 + thermal.get("beta", 1) ** -0.5) / 2

    def charge_names(self, orders: int) -> list[str]:
        check_orders(orders)
        return charges.local_names(orders)

    def charge_shares(self, values: Floats, orders: int, sites: range) -> Floats:
        def densities(window: Floats, at: Integers) -> list[Floats]:
            p = window[..., 1] - self._shifts(at)
            return charges.densities(window[..., 0], p, orders, values.shape[-2])

        count = len(self.charge_names(orders))
        with np.errstate(over="ignore", invalid="ignore"):
            return ring.local_sums(densities, values, sites, count=count, halo=orders)

    def spectrum(self, values: Floats) -> Floats:
        """The eigenvalues of the periodic Jacobi matrix J, ascending, as [..., L]. O(L²)."""
        spectra: Floats = self._each_jacobi(lax.eigenvalues, values)
        return spectra

    def spectrum_edges(self, values: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest point of the spectrum of J, repeated without end. O(L).

        A sweep exists if −τ lies outside them. They are the ends of `spectrum`, except that on
        an odd ring the lowest belongs to the antiperiodic matrix and lies a little below.
        """
        low, high = np.moveaxis(self._each_jacobi(lax.spectrum_edges, values), -1, 0)
        return low, high

    def outside_spectrum(self, values: Floats, point: float) -> Any:
        """Whether `point` lies outside `spectrum_edges`, at a hundredth of their cost."""
        return self._each_jacobi(partial(lax.outside_spectrum, point=point), values)

    def gaussian(self, sites: int, amplitude: float, width: float) -> Floats:
        """p = amplitude · exp(−(l − L/2)²/(2 width²)), with r = 0."""
        self.check_sites(sites)
        return self.checked(states.state(0.0, amplitude * profiles.bump(sites, width).shape))

    def domain_wall(
        self, sites: int, amplitude: float = 1.0, width: float = 0.0, position: int | None = None
    ) -> Floats:
        """r = +amplitude before the site `position` and −amplitude from it on, with p = 0."""
        self.check_sites(sites)
        r = amplitude * profiles.wall(sites, width, position).shape
        return self.checked(states.state(r, 0.0))

    def spin_wave(self, sites: int, amplitude: float, mode: int = 1) -> Floats:
        """p = amplitude · cos(2π mode l/L), with r = 0."""
        self.check_sites(sites)
        return self.checked(states.state(0.0, amplitude * np.cos(profiles.wave_phase(sites, mode))))

    def soliton(
        self, sites: int, kappa: float, center: float | None = None, time: float = 0.0
    ) -> Floats:
        """The soliton in (r, p − ξ) that starts at `center`, after the Hamiltonian time `time`."""
        self.check_sites(sites)
        values = states.soliton(sites, kappa, sites / 2 if center is None else center, time)
        values[:, 1] += self._shifts(np.arange(sites))
        return values

    def soliton_velocity(self, kappa: float) -> float:
        """Sites per unit of Hamiltonian time; it has the sign of `kappa`."""
        return states.soliton_velocity(kappa)

    def soliton_warnings(self, sites: int, kappa: float) -> list[str]:
        """Why `soliton` is not exact on this ring; empty if it is."""
        return profiles.soliton_warnings(sites, kappa, decay=2)

    def state_warnings(self, state: str, **fields: Any) -> list[str]:
        return self.soliton_warnings(fields["sites"], fields["kappa"]) if state == "soliton" else []

    def thermal(
        self,
        sites: int,
        *,
        beta: float = 1.0,
        pressure: float = 1.0,
        potentials: Mapping[str, float] | None = None,
        sweeps: int | None = None,
    ) -> Ensemble:
        """The measure exp(−β(H − P Σr) − Σ potential × charge)."""
        self.check_sites(sites)
        return measure.thermal(self, sites, beta, pressure, potentials or {}, sweeps)

    def _each_jacobi(self, function: Callable[[Floats, Floats], Any], values: Floats) -> Any:
        """function(diagonal, off-diagonal) of every ring."""
        values = self._state(values)
        shifts = 0.0 if self.inhomogeneities is None else self.inhomogeneities
        rings = values.reshape(-1, *values.shape[-2:])
        results = np.array([function(one[:, 1] - shifts, np.exp(one[:, 0] / 2)) for one in rings])
        return results.reshape(values.shape[:-2] + results.shape[1:])[()]

    def _in_phase_space(self, values: Floats) -> Floats:
        for name, sizes, limit in (
            ("stretch", values[..., 0], MAX_STRETCH),
            ("size of the momentum", np.abs(values[..., 1]), MAX_MOMENTUM),
        ):
            if (sizes > limit).any():
                where = tuple(np.argwhere(sizes > limit)[0])
                raise PhysicsError(
                    f"the {name} at site {where[-1]} is {sizes[where]:g}, and the energy "
                    f"p²/2 + exp r would overflow: keep it below {limit:g}"
                )
        return values.copy()

    def _energy_density(self, window: Floats, sites: Integers) -> Floats:
        density: Floats = (window[..., 1] - self._shifts(sites)) ** 2 / 2 + np.exp(window[..., 0])
        return density

    def _lax(self, window: Floats, lams: Complexes) -> Complexes:
        return lax.lax(window, lams)
