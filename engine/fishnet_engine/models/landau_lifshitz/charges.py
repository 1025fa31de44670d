"""The densities of the local charges of a homogeneous spin chain.

Near λ = i/2, with δ = 2i(λ − i/2), the Lax matrix is similar to (v v† + D(δ)) / sh(1 − δ), where
v = (a, b) and D = diag(sh(1 ∓ S³ − δ) − sh(1 ∓ S³)) is of order δ. Its action on a carried vector,

    Λ_l = v_l† w_{l−1},    w_l = v_l + D_l w_{l−1} / Λ_l,

is solved order by order in δ, for all sites at once, and log T = Σ_l log(Λ_l / sh(1 − δ)).
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.models.landau_lifshitz.coordinates import ch, pole_distances, sh, to_spinor

if TYPE_CHECKING:
    from fishnet_engine.models.landau_lifshitz.model import LandauLifshitz


def local_names(orders: int) -> list[str]:
    """q_k is the coefficient of (λ − i/2)^(k−1) in log T; the energy stands for q_1."""
    higher = [f"q{order}_{part}" for order in range(2, orders + 1) for part in ("re", "im")]
    return ["s3", "energy", *higher]


def energy_density(model: "LandauLifshitz", spins: Floats) -> Floats:
    """−log h on the bonds l, l+1, with h = |a ā′ + b b̄′|² / sh(2)²; +∞ for opposite spins."""
    return _energy_density(model, spins, *to_spinor(model, spins))


def _energy_density(model: "LandauLifshitz", spins: Floats, a: Complexes, b: Floats) -> Floats:
    next_a, next_b, scale = np.roll(a, -1, axis=-1), np.roll(b, -1, axis=-1), sh(model, 2.0)
    # Where h is close to 1, Lagrange's identity gives 1 − h with all its digits:
    # 1 − h = |a b′ − b a′|² / sh(2)² + u + u′ − u u′, with u = 1 − ch(S³) / ch(1).
    deficit = (np.abs(a * next_b - b * next_a) / scale) ** 2
    faint = deficit < 0.1
    if model.rho_squared:
        near, far = pole_distances(spins)
        u = 2 * model.rho_squared / ch(model, 1.0) * sh(model, near / 2) * sh(model, far / 2)
        next_u = np.roll(u, -1, axis=-1)
        faint &= np.abs(u) + np.abs(next_u) < 0.1
        deficit += u + next_u - u * next_u
    with np.errstate(divide="ignore"):
        direct = -2 * np.log(np.abs(a * next_a.conj() + b * next_b) / scale)
    density: Floats = np.where(faint, -np.log1p(-np.minimum(deficit, 0.5)), direct)
    return density


def densities(model: "LandauLifshitz", spins: Floats, orders: int) -> list[Floats]:
    """The densities [..., site] of the charges in `local_names`."""
    a, b = to_spinor(model, spins)
    result = [spins[..., 2], _energy_density(model, spins, a, b)]
    if orders == 1:
        return result
    v, s3 = np.array([a, b]), spins[..., 2]
    weights = [_shift_weight(model, k) for k in range(orders)]
    diagonals = (np.abs(v) ** 2, ch(model, np.array([1 - s3, 1 + s3])))
    factors: list[Complexes] = []  # the series of Λ_l
    carried: list[Complexes] = []  # the series of w_{l−1} / Λ_l
    w: Any = v
    for k in range(orders):
        if k:
            w = sum(weights[j] * diagonals[j % 2] * carried[k - j] for j in range(1, k + 1))
        w = np.roll(w, 1, axis=-1)
        factors.append(a.conj() * w[0] + b * w[1])
        if k < orders - 1:
            known = sum(factors[j] * carried[k - j] for j in range(1, k + 1))
            carried.append((w - known) / factors[0])
    norm = [weights[k] * (ch if k % 2 else sh)(model, 1.0) for k in range(orders)]
    for k, (top, bottom) in enumerate(zip(_log(factors), _log(norm), strict=True), start=1):
        coefficient = (2j) ** k * (top - bottom)
        result += [coefficient.real, coefficient.imag]
    return result


def _shift_weight(model: "LandauLifshitz", k: int) -> float:
    """The coefficient of δᵏ in sh(u − δ), in units of sh(u) for even k and of ch(u) for odd k."""
    return float((-1) ** k * model.rho_squared ** (k // 2) / math.factorial(k))


def _log(series: list[Any]) -> list[Any]:
    """The coefficients 1, 2, … of the logarithm of a power series."""
    logs: list[Any] = []
    for k in range(1, len(series)):
        known = sum(j / k * logs[j - 1] * series[k - j] for j in range(1, k))
        logs.append((series[k] - known) / series[0])
    return logs
