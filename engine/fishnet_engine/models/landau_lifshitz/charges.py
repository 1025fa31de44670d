"""The densities of the local charges of a homogeneous spin chain.

Near λ = i/2, take δ = 2i(λ − i/2) and ε = sh δ / (ch δ − κ sh δ), which is δ at ϱ = 0. For any κ
the Lax matrix is then similar to (v v† + εN) / (sh 1 + ε n(1)), with v = (a, b) and

    N = [[n(1 − S³), (κ + ϱ) a b̄], [(κ − ϱ) ā b, n(1 + S³)]],    n(u) = κ sh u − ch u.

Its action on a carried vector,

    Λ_l = v_l† w_{l−1},    w_l = v_l + ε N_l w_{l−1} / Λ_l,

is solved order by order for all sites at once. Up to order L − 1, T is the product of the
Λ_l / (sh 1 + ε n(1)). We take κ = Re ϱ, or on an easy axis powers of ϱ would cancel at the poles.
"""

from typing import Any

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.models.landau_lifshitz.coordinates import (
    SpinChain,
    ch,
    pole_distances,
    sh,
    to_spinor,
)
from fishnet_engine.models.series import series_log


def energy_density(model: SpinChain, spins: Floats) -> Floats:
    """−log h on the bonds l, l+1, with h = |a ā′ + b b̄′|² / sh(2)²; +∞ for opposite spins."""
    return _energy_density(model, spins, *to_spinor(model, spins))


def _energy_density(model: SpinChain, spins: Floats, a: Complexes, b: Floats) -> Floats:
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


def densities(model: SpinChain, spins: Floats, orders: int) -> list[Floats]:
    """The densities [..., site] of S³, the energy and q_2 and above."""
    a, b = to_spinor(model, spins)
    result = [spins[..., 2], _energy_density(model, spins, a, b)]
    if orders == 1:
        return result
    return result + _higher_charges(model, _factors(model, spins, a, b, orders), 1)


def short_ring_charges(model: SpinChain, spins: Floats, orders: int) -> Floats:
    """q_2 and above, as [charge, ...], where paths wind round the ring: T is multiplied out."""
    v = np.array(to_spinor(model, spins))
    laxes = np.array([v[:, None] * v.conj(), _slope(model, spins, v[0], v[1])])
    series = np.zeros((orders, *spins.shape[:-2], 2, 2), dtype=complex)
    series[0] = np.eye(2)
    for constant, slope in np.moveaxis(laxes / sh(model, 2.0), (-1, 1, 2), (0, -2, -1)):
        raised = slope @ series[:-1]
        series = constant @ series
        series[1:] += raised
    traces = list(series[..., 0, 0] + series[..., 1, 1])
    return np.array(_higher_charges(model, traces, spins.shape[-2]))


def rounding(model: SpinChain, orders: int) -> Floats:
    """What each local charge may lose a site. Across a wall, powers of a large ϱ cancel."""
    k = np.arange(1, orders).repeat(2)
    growth = 5 * _kappa(model)
    return np.concatenate([np.zeros(2), 2e-16 * growth**k / k])


def _kappa(model: SpinChain) -> float:
    return model.anisotropy if model.regime == "easy_axis" else 0.0


def _n(model: SpinChain, u: Any) -> Any:
    return -ch(model, u) if model.regime == "easy_plane" else -np.exp(-model.anisotropy * u)


def _slope(model: SpinChain, spins: Floats, a: Complexes, b: Any) -> list[list[Any]]:
    """N, row by row."""
    kappa, s3 = _kappa(model), spins[..., 2]
    rho = 1j * model.anisotropy if model.regime == "easy_plane" else kappa
    return [
        [_n(model, 1 - s3), (kappa + rho) * a * b],
        [(kappa - rho) * a.conj() * b, _n(model, 1 + s3)],
    ]


def _factors(
    model: SpinChain, spins: Floats, a: Complexes, b: Floats, orders: int
) -> list[Complexes]:
    """The series of Λ_l in ε."""
    slope = _slope(model, spins, a, b)
    factors: list[Complexes] = []
    carried: list[Complexes] = []  # the series of w_{l−1} / Λ_l
    w = np.array([a, b])
    for k in range(orders):
        w = np.roll(w, 1, axis=-1)
        factors.append(a.conj() * w[0] + b * w[1])
        if k < orders - 1:
            known = sum(factors[j] * carried[k - j] for j in range(1, k + 1))
            carried.append((w - known) / factors[0])
            w = np.array([row[0] * carried[k][0] + row[1] * carried[k][1] for row in slope])
    return factors


def _higher_charges(model: SpinChain, factor: list[Complexes], sites: int) -> list[Floats]:
    """Re and Im of q_2, q_3, … in log(factor / (sh 1 + ε n(1))^sites), from its series in ε."""
    pole, count = -_n(model, 1.0) / sh(model, 1.0), len(factor) - 1
    series = [log + sites * pole**k / k for k, log in enumerate(series_log(factor), start=1)]
    # ε and its powers as series in λ − i/2, from dε/dδ = 1 + 2κε + (κ² − ϱ²) ε².
    kappa, epsilon = _kappa(model), np.zeros(count + 1, dtype=complex)
    for k in range(count):
        square = epsilon[: k + 1] @ epsilon[k::-1]
        rate = (k == 0) + 2 * kappa * epsilon[k] + (kappa**2 - model.rho_squared) * square
        epsilon[k + 1] = 2j * rate / (k + 1)
    powers = [epsilon]
    while len(powers) < count:
        powers.append(np.convolve(powers[-1], epsilon)[: count + 1])
    coefficients = (sum(powers[j][k + 1] * series[j] for j in range(k + 1)) for k in range(count))
    return [part(coefficient) for coefficient in coefficients for part in (np.real, np.imag)]
