"""The Markov chain for the weight exp(Σ μ_k n_k) Π h^β, h = |z†z′|². Nothing in it needs tuning.

A sweep redraws each component of each vector by slice sampling (Neal, Ann. Statist. 31, 705), and
then reflects whole clusters (Wolff, PRL 62, 361), which turns the long domains of a cold chain.
"""

import math
from typing import Any

import numpy as np

from fishnet_engine.kernels.compiler import inlined, kernel, outlined

_SHRINKS = 120
"""By then the slice is narrower than rounding, and the component stays."""


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _bond(overlap: complex) -> float:
    """h, kept above zero so that its logarithm is finite."""
    return max(_square(overlap), 1e-150)


@outlined
def _overlap(one: Any, other: Any) -> complex:
    total = 0j
    for k in range(len(one)):
        total += one[k].conjugate() * other[k]
    return total


@outlined
def _redraw(z: Any, left: Any, right: Any, k: int, rng: Any, beta: float, mu: Any) -> None:
    """Move w = z_k in the unit disc, where its measure is (1 − |w|²)^(N−2). The rest scales."""
    rest, field, to_left, to_right = 0.0, 0.0, 0j, 0j
    for j in range(len(z)):
        if j != k:
            rest += _square(z[j])
            field += (mu[j] - mu[k]) * _square(z[j])
            to_left += left[j].conjugate() * z[j]
            to_right += right[j].conjugate() * z[j]
    if not rest > 0:
        return
    start = w = z[k]
    west, east, south, north, level, room = -1.0, 1.0, -1.0, 1.0, 0.0, rest
    for attempt in range(_SHRINKS):  # Attempt 0 is the vector as it stands, and sets the level.
        if room > 0:
            stretch = math.sqrt(room / rest)
            bonds = _bond(left[k].conjugate() * w + stretch * to_left)
            bonds *= _bond(right[k].conjugate() * w + stretch * to_right)
            weight = field * room / rest + beta * math.log(bonds) + (len(z) - 2) * math.log(room)
            if not attempt:
                level = weight - rng.standard_exponential()
            elif weight >= level:
                for j in range(len(z)):
                    z[j] = w if j == k else stretch * z[j]
                return
        if attempt:
            west, east = (w.real, east) if w.real < start.real else (west, w.real)
            south, north = (w.imag, north) if w.imag < start.imag else (south, w.imag)
        w = complex(west + (east - west) * rng.random(), south + (north - south) * rng.random())
        room = 1 - _square(w)


@outlined
def _draw_mirror(v: Any, rng: Any, mu: Any) -> None:
    """A unit vector among the few most favoured components, so that the field often allows it."""
    least = mu[int(rng.random() * len(mu))]
    for k in range(len(v)):
        v[k] = complex(rng.standard_normal(), rng.standard_normal()) if mu[k] >= least else 0j
    scale = 1 / math.sqrt(_overlap(v, v).real)
    for k in range(len(v)):
        v[k] *= scale


@outlined
def _reflect_clusters(z: Any, rng: Any, beta: float, mu: Any, v: Any, along: Any, cut: Any) -> None:
    """z → z − 2 v (v†z), which leaves the bonds within a cluster as they are."""
    length, first = len(z), 0
    for site in range(length):
        along[site] = _overlap(v, z[site])
    for site in range(length):
        # The bond before this site is cut with probability min(1, its weight if reflected / now).
        now = _overlap(z[site - 1], z[site])
        ratio = _bond(now - 2 * along[site - 1].conjugate() * along[site]) / _bond(now)
        cut[site] = beta * math.log(ratio) > -rng.standard_exponential()
        first = site if cut[site] else first

    start, gain = first, 0.0
    for step in range(first, first + length):
        site = step % length
        for k in range(len(v)):
            gain += mu[k] * (_square(z[site, k] - 2 * along[site] * v[k]) - _square(z[site, k]))
        if step == first + length - 1 or cut[(step + 1) % length]:
            if rng.random() * (1 + math.exp(min(-gain, 700.0))) < 1:
                for member in range(start, step + 1):
                    for k in range(len(v)):
                        z[member % length, k] -= 2 * along[member % length] * v[k]
            start, gain = step + 1, 0.0


@outlined
def _monitor(z: Any, mu: Any, row: Any) -> None:
    """Those of `GibbsVectors.monitors`."""
    energy = field = squares = first = order = 0.0
    for site in range(len(z)):
        energy -= math.log(_bond(_overlap(z[site - 1], z[site])))
        first += _square(z[site, 0])
        for k in range(len(mu)):
            field += mu[k] * _square(z[site, k])
            squares += _square(z[site, k]) ** 2
    for k in range(len(mu)):
        for j in range(k):
            total = 0j
            for site in range(len(z)):
                total += z[site, j].conjugate() * z[site, k]
            order += _square(total)
    row[0], row[1], row[2], row[3], row[4] = energy, field, squares, first, math.sqrt(order)
    for monitor in range(len(row)):
        row[monitor] /= len(z)


@kernel
def run_vectors(z: Any, rng: Any, stride: int, trace: Any, beta: float, mu: Any) -> None:
    """Fill each row of `trace` after `stride` more sweeps of z[site, k]."""
    length = len(z)
    v, along = np.empty(len(mu), np.complex128), np.empty(length, np.complex128)
    cut = np.empty(length, dtype=np.bool_)
    for record in range(len(trace)):
        for _ in range(stride):
            for _ in range(len(mu)):
                _draw_mirror(v, rng, mu)
                _reflect_clusters(z, rng, beta, mu, v, along, cut)
            for site in range(length):
                for k in range(len(mu)):
                    _redraw(z[site], z[site - 1], z[(site + 1) % length], k, rng, beta, mu)
        _monitor(z, mu, trace[record])
