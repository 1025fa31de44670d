"""Spins in the coordinates of their gate: the components if isotropic, else ζ = a/b."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import ring
from fishnet_engine.models.dynamics import MobiusDynamics, Stationary
from fishnet_engine.models.landau_lifshitz.charges import energy_density
from fishnet_engine.models.landau_lifshitz.coordinates import (
    SpinChain,
    ch,
    from_spinor,
    sh,
    to_zeta,
)

POLE = {8: 1e44, 4: 1e7}
"""The |ζ| of the south pole, by the bytes of a number. The gate forms |ζ|⁵ in doubles and |ζ|⁴ in
singles, which must leave room for the coefficients."""
SINGLE_COEFFICIENT = 1e4
SINGLE_ANISOTROPY = 3.0
WIDEST_ANGLE = {8: 1.5703, 4: 1.5}
"""As γ nears π/2 all ζ crowd onto the unit circle, and a step errs by about ε/cos²γ."""
SATURATED = 60.0
"""Beyond this 2γ|τ|, an easy-plane gate no longer changes."""
MOST_CANCELLATION = 1.6e5
LEAST_FOR_LOGARITHM = 0.25
"""From this ϱ on, a logarithm gives S³ to rounding, and far more quickly than artanh does."""
FAINT = 1e-2
"""A chain with less energy on every bond needs the slower formula that keeps relative accuracy."""


def _square(components: Floats) -> Any:
    return np.einsum("i...,i...->...", components, components)


class SpinDynamics(MobiusDynamics):
    def __init__(self, model: SpinChain) -> None:
        self.model = model
        self.isotropic = model.regime == "isotropic"
        self.carried_densities = ("s3", "s1", "s2") if self.isotropic else ("s3",)
        self.gate_seconds = 1e-9 if self.isotropic else 1.9e-9
        self.sh2, self.ch2 = float(sh(model, 2.0)), float(ch(model, 2.0))
        shifts = model.inhomogeneities
        self._largest_shift = 0.0 if shifts is None else float(np.abs(shifts).max())

    def gate(self, dtype: Any) -> Any:
        from fishnet_engine.models.landau_lifshitz.gate import AnisotropicGate, IsotropicGate

        if self.isotropic:
            return IsotropicGate()
        sinh_squared = self.model.rho_squared * self.sh2**2
        return AnisotropicGate(self.ch2, sinh_squared, POLE[np.dtype(dtype).itemsize])

    def coefficients(self, taus: Floats, dtype: Any = np.float64) -> Floats:
        if self.model.regime == "easy_plane":
            self._check_easy_plane(taus, dtype)
        return self._coefficients(taus)

    def site_coefficients(self) -> Floats | None:
        shifts = self.model.inhomogeneities
        return None if shifts is None else self._coefficients(shifts)

    def _coefficients(self, taus: Floats) -> Floats:
        if self.isotropic:
            return np.stack([4 * taus * taus, taus])
        rate, scale = 2 * self.model.anisotropy, self.model.anisotropy * self.sh2
        if self.model.regime == "easy_axis":
            cosine, sine = _cosine_and_sine(rate, taus)
            return np.stack([cosine, sine / scale])
        angle = np.clip(rate * taus, -SATURATED, SATURATED)
        return np.stack([np.cosh(angle), np.sinh(angle) / scale])

    def cancellation(self, taus: Floats) -> float:
        """In the easy plane, cosh 2γ(τ − ξ) is a difference of terms like exp 2γ(|τ| + |ξ|)."""
        if self.model.regime != "easy_plane":
            return 1.0
        lesser = min(float(np.abs(taus).max(initial=0)), self._largest_shift)
        return math.exp(min(4 * self.model.anisotropy * lesser, 700))

    def _check_easy_plane(self, taus: Floats, dtype: Any) -> None:
        """There the coefficients grow like exp 2γ|τ|."""
        shift, rate = self._largest_shift, 2 * self.model.anisotropy
        room = math.log(SINGLE_COEFFICIENT * min(1, self.sh2))
        if np.dtype(dtype).itemsize == 4 and rate * (np.abs(taus).max(initial=0) + shift) > room:
            raise PhysicsError("this easy-plane gate overflows in single precision: use double")
        if self.cancellation(taus) > MOST_CANCELLATION or rate * shift > SATURATED / 3:
            raise PhysicsError(
                "τ and the inhomogeneities are so large that the easy-plane gate of their "
                "difference would lose its digits: make either smaller"
            )

    def step_time(self, taus: Floats) -> Floats:
        """dt = −4τ."""
        return -4 * taus

    def step_tau(self, times: Floats) -> Floats:
        return times / -4

    def encode(self, values: Floats, dtype: Any = np.float64) -> Floats:
        if self.isotropic:
            return np.moveaxis(values, -1, 0)
        size = np.dtype(dtype).itemsize
        if size == 4 and self.model.anisotropy > SINGLE_ANISOTROPY:
            raise PhysicsError(
                f"single precision holds for an anisotropy up to {SINGLE_ANISOTROPY:g}: use double"
            )
        if self.model.regime == "easy_plane" and self.model.anisotropy > WIDEST_ANGLE[size]:
            raise PhysicsError(
                f"so near γ = π/2 the gate loses its digits: give an anisotropy of at most "
                f"{WIDEST_ANGLE[8]:g}, or {WIDEST_ANGLE[4]:g} in single precision"
            )
        return to_zeta(self.model, values, POLE[size])

    def decode(self, coordinates: Floats) -> Floats:
        if self.isotropic:
            lengths = np.sqrt(_square(coordinates))
            return np.stack([component / lengths for component in coordinates], axis=-1)
        zeta = coordinates[0] + 1j * coordinates[1]
        return from_spinor(self.model, zeta, np.abs(zeta) < 1e-5 * POLE[8])

    def observable(self, name: str, coordinates: Floats) -> Floats:
        """S³ and the energy are recorded most, so they come straight from the coordinates."""
        if name == "s3":
            return self.carried_charge(name, coordinates)
        if name == "energy":
            with np.errstate(divide="ignore"):
                energy = -np.log(self._bond_weight(coordinates))
            if np.abs(energy).max(axis=-1).min() > FAINT:
                return np.asarray(energy)
        spins = self.decode(coordinates)
        if name == "energy":
            return ring.local_map(lambda window, _: energy_density(self.model, window), spins)
        return spins[..., self.model.observables.index(name)].copy()

    def density(self, name: str) -> Any:
        from fishnet_engine.models.landau_lifshitz import densities

        model, g = self.model, self.model.anisotropy
        if name == "energy":
            if self.isotropic:
                return densities.IsotropicEnergy()
            return densities.AnisotropicEnergy(4 * float(ch(model, 1.0)) ** 2)
        if self.isotropic:
            return densities.IsotropicComponent(model.observables.index(name))
        if name != "s3":
            return None
        if model.regime == "easy_plane":
            return densities.EasyPlaneS3(math.tan(g), 1 / g)
        if g > LEAST_FOR_LOGARITHM:
            return densities.EasyAxisS3(math.exp(-2 * g), 0.5 / g)
        return densities.NearlyIsotropicS3(math.tanh(g), 1 / g)

    def _bond_weight(self, here: Floats) -> Any:
        from fishnet_engine.models.landau_lifshitz.bonds import bond_weights

        if self.isotropic:
            return _square(here + np.roll(here, -1, axis=-1)) / 4
        real, imag = np.ascontiguousarray(here, float).reshape(2, -1, here.shape[-1])
        h = np.empty_like(real)
        bond_weights(real, imag, float(ch(self.model, 1.0)) ** 2, h)
        return h.reshape(here.shape[1:])

    def carried_charge(self, density: str, y: Floats) -> Floats:
        """S³, from tanh ϱS³ = tanh ϱ · (1 − |ζ|²)/(1 + |ζ|²)."""
        if self.isotropic:
            return np.asarray(y[self.model.observables.index(density)])
        arc: np.ufunc
        g, n = self.model.anisotropy, np.asarray(_square(y))
        if self.model.rho_squared > LEAST_FOR_LOGARITHM**2:
            # As log((1 + εn)/(ε + n))/2ϱ with ε = exp −2ϱ, which holds where tanh ϱ rounds to 1.
            s3, arc, scale = np.asarray(1 + n * math.exp(-2 * g)), np.log, 0.5 / g
            n += math.exp(-2 * g)
        else:
            tan, arc = (np.tan, np.arctan) if self.model.rho_squared < 0 else (np.tanh, np.arctanh)
            s3, scale = np.asarray((1 - n) * tan(g)), 1 / g
            n += 1
        s3 /= n
        arc(s3, out=s3)
        s3 *= scale
        return s3

    def energy_current(self, x: Floats, y: Floats, taus: Floats) -> Floats:
        """−log(τ² + Δ²) if isotropic, less its value between spins along the third axis.

        In general −log N(M x)/(N(x) N(y)), where M is the gate's matrix for y, and
        N(a, b)² = (|a|² − |b|²)² + 4|ab|² cosh²ϱ is the same for the rays of all unit spins.
        """
        if self.isotropic:
            return np.asarray(-np.log((taus**2 + _square(x + y) / 4) / (1 + taus**2)))

        def size(a: Any, b: Any) -> Any:
            a, b = np.abs(a), np.abs(b)
            return np.hypot((a - b) * (a + b), 2 * float(ch(self.model, 1.0)) * a * b)

        c, zeta = self._coefficients(taus), x[0] + 1j * x[1]
        upper, v, v_bar, lower = self.gate(np.float64).mobius(y, c, False)
        grown = size(upper * zeta + v, v_bar * zeta + lower) / size(zeta, 1) / size(v, 1) ** 2
        return np.asarray(-np.log(grown / (c[0] ** 2 + (self.ch2 * c[1]) ** 2)))

    def apply_gate(
        self, x: ArrayLike, y: ArrayLike, tau: float, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        """x and y are unit spins."""
        site, carried = (self.encode(np.asarray(spin, dtype=float)) for spin in (x, y))
        site, carried = self._apply(site, carried, tau, inverse)
        return self.decode(site), self.decode(carried)

    def log_determinant(self, coordinates: Floats, tau: float) -> float:
        """A site's determinant is −BC (1 + 2|ζ|² cosh 2ϱ + |ζ|⁴), and −4BC if isotropic."""
        shifts = self.model.inhomogeneities
        taus = np.full(coordinates.shape[-1], tau) - (0 if shifts is None else shifts)
        with np.errstate(divide="ignore"):
            if self.isotropic:
                return float((np.log(4 * np.abs(taus)) + np.log(np.hypot(1, taus))).sum())
            cosine, sine = self._coefficients(taus)
            n = _square(coordinates)
            factors = np.hypot(cosine, self.ch2 * sine), np.abs(sine), 1 + n * (2 * self.ch2 + n)
            return float(np.log(factors).sum())

    def fixed_points(
        self, values: Floats, tau: float, own: Floats, opposite: Floats, inverse: bool
    ) -> Floats:
        """The repulsive spin is minus the attractive one of the opposite sweep."""
        return np.stack([self.decode(own), 0.0 - self.decode(opposite)])

    def fixed_point_components(self, inverse: bool) -> tuple[str, ...]:
        return ("s1", "s2", "s3")

    def signal_speed(self, values: Floats) -> float:
        """Spin waves set the scale; disorder brings narrow solitons, which outrun them."""
        roughness = np.sqrt(np.mean((values - np.roll(values, 1, axis=-2)) ** 2) * 1.5)
        return float(max(2 / abs(self.sh2), 1.0) * (1 + 2 * roughness))

    def charge_seconds(self, orders: int) -> float:
        return 2e-8 * orders**2 if self.model.inhomogeneities is None else 7e-7

    def warm_up_sites(self, taus: Floats) -> Floats:
        """A site shrinks log |δy|² by −2 − (1 + s)/(1 − s) log s, s = |C/B|²: exactly at ϱ = 0."""
        cosine, sine = (1.0, taus) if self.isotropic else self._coefficients(taus)
        s = np.clip(sine**2 / (cosine**2 + (self.ch2 * sine) ** 2), 1e-30, 1e30)
        return np.asarray(75 / np.abs(-2 - (1 + s) / (1 - s) * np.log(s)))

    def stationary(self, values: Floats) -> Stationary | None:
        """Spins up and down an axis of symmetry stay so. Each down spin undoes an up spin's map."""
        if self.model.inhomogeneities is not None:
            return None
        axis = values[0]
        if np.abs(np.abs(values[:8]) - np.abs(axis)).max() > 1e-15:
            return None
        signs = np.sign(values @ axis)
        excess = signs.sum() / len(signs)
        if excess == 1 or np.abs(values - signs[:, None] * axis).max() > 1e-15:
            return None
        if excess and not self.isotropic and np.abs(axis[:2]).max() > 1e-15:
            return None
        return Stationary(np.tile(axis if excess > 0 else -axis, (len(signs), 1)), abs(excess))

    def is_delicate(self, values: Floats) -> bool:
        """Between opposite neighbours, y arrives on the repulsive point of the next site."""
        sums = values + np.roll(values, 1, axis=-2)
        return bool(np.einsum("...i,...i", sums, sums).min() < 1e-10)


def _cosine_and_sine(rate: float, taus: Floats) -> tuple[Floats, Floats]:
    """Of rate × τ. A large product would lose its phase to rounding, so it is taken in parts."""
    angle = rate * taus
    large = np.abs(angle) > 1e3
    if not large.any():
        return np.cos(angle), np.sin(angle)
    parts = [np.exp(1j * (a * b)) for a in _halves(np.array(rate)) for b in _halves(taus)]
    phase = np.prod(parts, axis=0)
    return np.where(large, phase.real, np.cos(angle)), np.where(large, phase.imag, np.sin(angle))


def _halves(numbers: Floats) -> tuple[Floats, Floats]:
    """Dekker's split into the leading and the trailing digits, whose products are exact."""
    scaled = numbers * (2.0**27 + 1)
    leading = scaled - (scaled - numbers)
    return leading, numbers - leading
