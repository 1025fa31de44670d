"""A spin as the ray of (a, b) = (√sh(1−S³) S⁻/|S⁻|, √sh(1+S³)), with sh(u) = sinh(ϱu)/ϱ."""

import math
from typing import Any, Protocol

import numpy as np

from fishnet_engine.arrays import Complexes, Floats

_LINEAR = 1e-9
"""Below this, sinh z = z to the last digit."""
_LEAST_DISTANCE = 1e-100
"""Nearer a pole, 1 − |S³| and w = |ζ|^±2 are proportional, and only their quotient is needed."""


class Anisotropy(Protocol):
    @property
    def regime(self) -> str: ...

    @property
    def anisotropy(self) -> float: ...


class SpinChain(Anisotropy, Protocol):
    """The parameters of a spin chain."""

    rho_squared: float
    inhomogeneities: Floats | None
    observables: tuple[str, ...]


def _sh_over_argument(model: SpinChain, u: Any) -> Any:
    if model.regime == "isotropic":
        return 1.0
    z = model.anisotropy * np.asarray(u)
    z = np.where(np.abs(z) < _LINEAR, _LINEAR, z)
    return (np.sinh(z) if model.regime == "easy_axis" else np.sin(z)) / z


def sh(model: SpinChain, u: Any) -> Any:
    """sinh(ϱu)/ϱ, of a real or complex number or array."""
    return u * _sh_over_argument(model, u)


def ch(model: Anisotropy, u: Any) -> Any:
    """cosh ϱu."""
    return (np.cos if model.regime == "easy_plane" else np.cosh)(model.anisotropy * u)


def pole_distances(values: Floats) -> tuple[Floats, Floats]:
    """1 − |S³| and 1 + |S³|. The first comes from the transverse part, which keeps its digits."""
    far = 1 + np.abs(values[..., 2])
    return (values[..., 0] ** 2 + values[..., 1] ** 2) / far, far


def to_spinor(model: SpinChain, values: Floats) -> tuple[Complexes, Floats]:
    """(a, b) of unit spins [..., 3], with |a|² = sh(1−S³) and b = √sh(1+S³) real."""
    values = np.asarray(values, dtype=float)
    near, far = pole_distances(values)
    transverse = np.hypot(values[..., 0], values[..., 1])
    small = transverse * np.sqrt(_sh_over_argument(model, near) / far)
    large = np.sqrt(sh(model, far))
    north, on_axis = values[..., 2] >= 0, transverse == 0
    # S⁻/|S⁻|, which is 1 on the axis.
    length = transverse + on_axis
    phase = (values[..., 0] + on_axis) / length - 1j * (values[..., 1] / length)
    return np.where(north, small, large) * phase, np.where(north, large, small)


def to_zeta(model: SpinChain, values: Floats, pole: float) -> Floats:
    """[Re, Im] of ζ = a/b, with |ζ| at most `pole`. Real arithmetic makes this quick."""
    near, far = pole_distances(values)
    south = values[..., 2] < 0
    on_axis, near = south & (near < _LEAST_DISTANCE), np.maximum(near, _LEAST_DISTANCE)
    # |ζ|² is w in the north and 1/w in the south, and |S⁻|² is near × far.
    w = _pole_weight(model, near)
    scale = np.sqrt(np.where(south, 1 / np.maximum(w, pole**-2), w) / (near * far))
    real, imag = scale * values[..., 0], scale * -values[..., 1]
    return np.stack([np.where(on_axis, pole, real), np.where(on_axis, 0, imag)])


def from_spinor(model: SpinChain, a: Any, b: Any) -> Floats:
    """The unit spins [..., 3] on the rays (a, b), of any scale and phase."""
    a, b = np.asarray(a, dtype=complex), np.asarray(b, dtype=complex)
    north = np.abs(a) <= np.abs(b)
    ratio = np.where(north, a, b) / np.where(north, b, a)
    w = np.maximum(ratio.real**2 + ratio.imag**2, _LEAST_DISTANCE)
    near = pole_distance(model, w)
    stretch = np.sqrt(near / w * (2 - near))
    side = np.where(north, 1.0, -1.0)
    components = [stretch * ratio.real, -side * stretch * ratio.imag, side * (1 - near)]
    spins: Floats = np.stack(components, axis=-1) + 0.0  # no −0
    return spins


def pole_distance(model: Anisotropy, w: Floats) -> Any:
    """The d = 1 − |S³| that solves sh(d) = w sh(2 − d)."""
    g = model.anisotropy
    if g < _LINEAR:
        return 2 * w / (1 + w)
    if model.regime == "easy_axis":
        return np.log1p(2 * w * math.sinh(2 * g) / (1 + w * math.exp(-2 * g))) / (2 * g)
    return np.arctan2(w * math.sin(2 * g), 1 - w + 2 * w * math.cos(g) ** 2) / g


def _pole_weight(model: Anisotropy, d: Floats) -> Any:
    """w = sh(d)/sh(2 − d), which `pole_distance` undoes."""
    g = model.anisotropy
    if g < _LINEAR:
        return d / (2 - d)
    if model.regime == "easy_axis":
        grown = np.expm1(2 * g * d)
        return grown / (2 * math.sinh(2 * g) - grown * math.exp(-2 * g))
    return np.sin(g * d) / np.sin(g * (2 - d))
