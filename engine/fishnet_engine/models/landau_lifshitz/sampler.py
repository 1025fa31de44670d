"""The Markov chain for spins. Nothing in it needs tuning.

A sweep moves each spin along a random great circle by slice sampling (Neal, Ann. Statist. 31,
705), and then reflects whole clusters (Swendsen and Wang, PRL 58, 86; Wolff, PRL 62, 361), which
turns the long domains of a cold chain. Clusters need a weight that is a product over bonds, so a
measure with powers of |T_λ| has the first move alone.

`chain` is (β, μ, anisotropy, the sign of ϱ², sh 2). A spinor is (a, b), up to a phase.
"""

import math
from typing import Any

import numpy as np

from fishnet_engine.kernels.compiler import inlined, kernel, outlined

_SHRINKS = 120
"""By then the slice is narrower than rounding, and the spin stays."""


@inlined
def _sh_over_argument(u: float, chain: Any) -> float:
    z = chain[2] * u
    if z < 1e-9:
        return 1.0
    if chain[3] < 0:
        return float(math.sin(z) / z)
    grown = math.expm1(z)
    return float((grown + grown / (1 + grown)) / (2 * z))


@outlined
def _spinor(spin: Any, chain: Any) -> Any:
    """That of `to_spinor`, up to a phase."""
    x, y, z = spin
    far = 1 + abs(z)
    large = math.sqrt(far * _sh_over_argument(far, chain))
    small = math.sqrt(_sh_over_argument((x * x + y * y) / far, chain) / far)
    if z >= 0:
        return complex(small * x, -small * y), complex(large)
    return complex(large), complex(small * x, small * y)


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@outlined
def _bond(one: Any, other: Any, chain: Any) -> Any:
    """h, kept above zero so that its logarithm is finite."""
    overlap = one[0] * other[0].conjugate() + one[1] * other[1].conjugate()
    return max(_square(overlap) / chain[4] ** 2, 1e-150)


@inlined
def _row(spins: Any, site: int) -> Any:
    return spins[site, 0], spins[site, 1], spins[site, 2]


@inlined
def _dot(u: Any, v: Any) -> Any:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inlined
def _mix(c: float, u: Any, s: float, v: Any) -> Any:
    return c * u[0] + s * v[0], c * u[1] + s * v[1], c * u[2] + s * v[2]


@inlined
def _unit(v: Any) -> Any:
    return _mix(1 / math.sqrt(_dot(v, v)), v, 0.0, v)


@outlined
def _normal_vector(rng: Any) -> Any:
    return rng.standard_normal(), rng.standard_normal(), rng.standard_normal()


@outlined
def _lax(spinor: Any, weights: Any, point: int, site: int) -> Any:
    """L_λ up to a factor: sh(2iλ ± S³) is linear in |a|² and |b|²."""
    at = site if weights.shape[1] > 1 else 0
    plus, minus, off = weights[point, at, 0], weights[point, at, 1], weights[point, at, 2]
    up, down, lowering = _square(spinor[1]), _square(spinor[0]), spinor[0] * spinor[1].conjugate()
    corners = plus * up + minus * down, plus * down + minus * up
    return corners[0], off * lowering, off * lowering.conjugate(), corners[1]


@outlined
def _multiply(left: Any, right: Any, product: Any) -> None:
    """2×2 matrices as four entries, row by row. The product is rescaled, and may be a factor."""
    a, b = left[0] * right[0] + left[1] * right[2], left[0] * right[1] + left[1] * right[3]
    c, d = left[2] * right[0] + left[3] * right[2], left[2] * right[1] + left[3] * right[3]
    scale = 1 / math.sqrt(_square(a) + _square(b) + _square(c) + _square(d) + 1e-300)
    product[0], product[1], product[2], product[3] = scale * a, scale * b, scale * c, scale * d


@outlined
def _slice_sweep(
    spins: Any, rng: Any, chain: Any, powers: Any, weights: Any, products: Any
) -> None:
    """T = tr(L_l · behind · ahead_l), so that a spin's move costs O(1) even though T is global."""
    length, points = len(spins), len(powers)
    ahead, behind, rest = products
    for k in range(points):
        for entry in range(4):
            behind[k, entry] = ahead[k, length - 1, entry] = entry % 3 == 0
        for site in range(length - 1, 0, -1):
            lax = _lax(_spinor(_row(spins, site), chain), weights, k, site)
            _multiply(ahead[k, site], lax, ahead[k, site - 1])

    left, spinor = _spinor(_row(spins, length - 1), chain), _spinor(_row(spins, 0), chain)
    for site in range(length):
        right = _spinor(_row(spins, site + 1 if site + 1 < length else 0), chain)
        for k in range(points):
            _multiply(behind[k], ahead[k, site], rest[k])
        start, noise = _row(spins, site), _normal_vector(rng)
        tangent = _unit(_mix(1.0, noise, -_dot(noise, start), start))
        high = 2 * math.pi * rng.random()
        low, level = high - 2 * math.pi, 0.0
        spin, trial = start, spinor
        for attempt in range(_SHRINKS):
            angle = 0.0
            if attempt:  # attempt 0 is the spin as it stands, which sets the level of the slice
                angle = low + (high - low) * rng.random()
                spin = _unit(_mix(math.cos(angle), start, math.sin(angle), tangent))
                trial = _spinor(spin, chain)
            weight = chain[1] * spin[2]
            if chain[0]:
                weight += chain[0] * math.log(
                    _bond(left, trial, chain) * _bond(trial, right, chain)
                )
            for k in range(points):
                a, b, c, d = _lax(trial, weights, k, site)
                trace = a * rest[k, 0] + b * rest[k, 2] + c * rest[k, 1] + d * rest[k, 3]
                weight += powers[k] / 2 * math.log(_square(trace) + 1e-300)
            if not attempt:
                level = weight - rng.standard_exponential()
            elif weight >= level:
                spins[site, 0], spins[site, 1], spins[site, 2] = spin
                spinor = trial
                break
            elif angle < 0:
                low = angle
            else:
                high = angle
        for k in range(points):
            _multiply(_lax(spinor, weights, k, site), behind[k], behind[k])
        left, spinor = spinor, right


@outlined
def _reflect_clusters(spins: Any, rng: Any, chain: Any, normal: Any, cut: Any) -> None:
    """Reflect clusters in the plane with this unit normal, which must be a symmetry of h."""
    length, first = len(spins), 0
    behind = _spinor(_row(spins, length - 1), chain)
    for site in range(length):
        spin = _row(spins, site)
        spinor = _spinor(spin, chain)
        image = _spinor(_mix(1.0, spin, -2 * _dot(spin, normal), normal), chain)
        # The bond before this site is cut with probability min(1, its weight if reflected / now).
        ratio = _bond(behind, image, chain) / _bond(behind, spinor, chain)
        cut[site] = chain[0] * math.log(ratio) > -rng.standard_exponential()
        first, behind = site if cut[site] else first, spinor

    start, along = first, 0.0
    for step in range(first, first + length):
        along += _dot(_row(spins, step % length), normal)
        if step == first + length - 1 or cut[(step + 1) % length]:
            gain = -2 * chain[1] * normal[2] * along
            if rng.random() * (1 + math.exp(min(-gain, 700.0))) < 1:
                for member in range(start, step + 1):
                    site = member % length
                    spin = _row(spins, site)
                    image = _mix(1.0, spin, -2 * _dot(spin, normal), normal)
                    spins[site, 0], spins[site, 1], spins[site, 2] = image
            start, along = step + 1, 0.0


@outlined
def _monitor(spins: Any, chain: Any, row: Any) -> None:
    """Those of `GeneralisedGibbs.monitors`."""
    energy = twist = squares = 0.0
    total, last = (0.0, 0.0, 0.0), _row(spins, len(spins) - 1)
    behind = _spinor(last, chain)
    for site in range(len(spins)):
        spin = _row(spins, site)
        spinor = _spinor(spin, chain)
        energy -= math.log(_bond(behind, spinor, chain))
        twist += last[0] * spin[1] - last[1] * spin[0]
        squares += spin[2] ** 2
        total, last, behind = _mix(1.0, total, 1.0, spin), spin, spinor
    row[0], row[1], row[2], row[3] = energy, twist, squares, total[2]
    row[4], row[5] = abs(total[2]), math.hypot(total[0], total[1])
    for monitor in range(len(row)):
        row[monitor] /= len(spins)


@kernel
def run(
    spins: Any, rng: Any, stride: int, trace: Any, chain: Any, powers: Any, weights: Any
) -> None:
    """Sample h^β exp(μS³) Π_k |T_k|^powers[k]. `weights[k, site]` are the three of `_lax`."""
    ahead = np.empty((len(powers), len(spins), 4), dtype=np.complex128)
    behind = np.empty((len(powers), 4), dtype=np.complex128)
    products = ahead, behind, np.empty_like(behind)
    cut = np.empty(len(spins), dtype=np.bool_)
    for record in range(len(trace)):
        for _ in range(stride):
            _slice_sweep(spins, rng, chain, powers, weights, products)
            if len(powers) == 0:
                x, y, z = _normal_vector(rng)
                _reflect_clusters(spins, rng, chain, _unit((x, y, 0.0)), cut)
                normal = _unit((-y, x, z)) if chain[3] == 0 else (0.0, 0.0, 1.0)
                _reflect_clusters(spins, rng, chain, normal, cut)
        _monitor(spins, chain, trace[record])
