"""Carrying a whole orthonormal basis round the ring: a periodic QR iteration.

The span of its first k vectors turns towards that of the k most attractive fixed points. A plain
product of the matrices would lose all but the first of them to rounding.
"""

import math

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.kernels.compiler import inlined, kernel

_STEEPEST = 60.0
"""A bound on log (d_j/d_k) that keeps T finite. It binds only while the basis is far off."""


@inlined
def _orthonormalise(basis: Complexes) -> None:
    n = len(basis)
    for k in range(n):
        for j in range(k + 1):
            overlap = 0j
            for i in range(n):
                overlap += basis[j, i].conjugate() * basis[k, i]
            factor = overlap if j < k else 1 - 1 / math.sqrt(overlap.real)
            for i in range(n):
                basis[k, i] -= factor * basis[j, i]


@kernel
def carry_basis(
    z: Complexes, taus: Floats, rounds: int, basis: Complexes, logs: Floats, triangle: Complexes
) -> None:
    """M Q = Q′ D T, for M the product of the 1 + P_l/iτ_l, and Q with the columns `basis[k]`.

    The basis becomes Q′. Of the last round, `logs` gets log D, and `triangle` gets T, which has
    ones on its diagonal. With w = Q†z and u_k = τ² + |w_1|² + … + |w_k|², a site's QR factors are

        q′_k ∝ q_k − (iτ z + Σ_{j<k} w_j q_j) w̄_k/u_{k−1},
        R_kk² = u_k/u_{k−1},    R_kj = R_kk w_k w̄_j/u_k,

    in which nothing cancels, however small or large τ is.
    """
    n = len(basis)
    w, passed = np.empty(n, np.complex128), np.empty(n, np.complex128)
    falls = np.empty(n)
    for _ in range(rounds):
        for k in range(n):
            logs[k] = 0
            for j in range(n):
                triangle[k, j] = j == k
        for site in range(len(z)):
            for k in range(n):
                w[k], passed[k] = 0, 1j * taus[site] * z[site, k]
                for i in range(n):
                    w[k] += basis[k, i].conjugate() * z[site, i]
                falls[k] = math.exp(min(logs[k] - logs[k - 1], _STEEPEST))
            u = taus[site] ** 2
            for k in range(n):
                weight = w[k].real ** 2 + w[k].imag ** 2
                pull, shrink = w[k].conjugate() * (1 / u), math.sqrt(u / (u + weight))
                for i in range(n):
                    old = basis[k, i]
                    basis[k, i] = shrink * (old - passed[i] * pull)
                    passed[i] += w[k] * old
                logs[k] += 0.5 * math.log1p(weight / u)
                u += weight
                coupling = w[k] * (1 / u)
                for j in range(k + 1, n):
                    coupling *= falls[j]
                    for i in range(j, n):
                        triangle[k, i] += coupling * w[j].conjugate() * triangle[j, i]
            _orthonormalise(basis)
