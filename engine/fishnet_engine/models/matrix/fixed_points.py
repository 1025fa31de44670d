"""All N fixed points of a sweep: the eigenvectors of the ordered product M of the P_l + iτ_l.

The functions take the sites z[site, k] and their τ_l in the order in which y meets them.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.dynamics import DEGENERATE, FixedPoints, iteration_rounds
from fishnet_engine.models.matrix import rays

_SEPARATED = 45.0
"""Once one direction has outgrown the next by this much in the logarithm, it has lost it."""
_CLOSE = 1.0
"""Eigenvalues whose log moduli differ by less are told apart by a dense solver, not by waiting."""
_MOST_ROUNDS = 64
_LEAST_TAU = 1e-100
"""At τ = 0 the product is singular, and this gives the limit of its eigenvectors."""


class _Round(NamedTuple):
    """M Q = Q′ D T. The rows of `start` and `end` are the columns of Q and Q′."""

    start: Complexes
    end: Complexes
    logs: Floats
    triangle: Complexes


def solve(z: Complexes, taus: Floats, iterate: bool) -> FixedPoints:
    singular = not taus.all()
    taus = np.where(np.abs(taus) < _LEAST_TAU, _LEAST_TAU, taus)
    colouring = rays.colouring(z) if np.ptp(taus) == 0 else None
    if colouring:
        points, logs = _along_axes(colouring, float(taus[0]))
    else:
        points, logs = _eigenvectors(*_converged_round(z, taus))
    if not logs[0] - logs[1] > 8 * np.finfo(float).eps * math.sqrt(len(z)):
        raise PhysicsError(DEGENERATE)

    rounds = 0
    if iterate and not colouring:
        rounds = iteration_rounds(float(np.diff(logs).max()), z.size)
        last = _go_round(z, taus, _go_round(z, taus, rays.generic_basis(z.shape[1]), rounds).end)
        points, logs = _eigenvectors(last, np.ones(z.shape[1] - 1, dtype=bool))
    residuals = np.zeros(len(points)) if colouring else _residuals(z, taus, points)
    ratios = np.full(len(logs) - 1, -np.inf) if singular else logs[1:] - logs[0]
    first, *further = ratios.tolist()
    return FixedPoints(rays.standard_rows(points), residuals, first, rounds, tuple(further))


def _along_axes(colouring: rays.Colouring, tau: float) -> tuple[Complexes, Floats]:
    """Commuting P share their eigenvectors. Rounding would pull an iteration off them."""
    axes, counts = colouring
    unused = np.linalg.qr(axes.T, mode="complete")[0].T[len(axes) :]
    logs = np.append(counts, np.zeros(len(unused))) * math.log1p(tau**-2) / 2
    return np.concatenate([axes, unused]), logs.astype(float)


def _go_round(z: Complexes, taus: Floats, start: Complexes, rounds: int = 1) -> _Round:
    from fishnet_engine.models.matrix.flags import carry_basis

    end, logs, triangle = start.copy(), np.empty(len(start)), np.empty(start.shape, dtype=complex)
    carry_basis(np.ascontiguousarray(z), np.ascontiguousarray(taus), rounds, end, logs, triangle)
    return _Round(start, end, logs, triangle)


def _converged_round(z: Complexes, taus: Floats) -> tuple[_Round, np.ndarray]:
    """A round, and for each k whether the span of its first k vectors came back unchanged."""
    basis, outgrown = rays.generic_basis(z.shape[1]), np.zeros(z.shape[1] - 1)
    for _ in range(_MOST_ROUNDS):
        last, separated = _go_round(z, taus, basis), outgrown > _SEPARATED
        gaps = -np.diff(last.logs)
        if (separated | (np.abs(gaps) < _CLOSE)).all():
            break
        basis, outgrown = last.end, outgrown + gaps
    return last, separated


def _eigenvectors(last: _Round, separated: np.ndarray) -> tuple[Complexes, Floats]:
    """By falling modulus, with the logs of the moduli.

    In the basis Q, M = (Q†Q′) D T is block triangular. Each block of rows has a scale of its own.
    """
    n = len(last.logs)
    blocks = [slice(*ends) for ends in pairwise([0, *np.flatnonzero(separated) + 1, n])]
    turn, scales = last.start.conj() @ last.end.T, [last.logs[block].max() for block in blocks]
    matrix = np.concatenate(
        [
            turn[block, block] * np.exp(last.logs[block] - scale) @ last.triangle[block]
            for block, scale in zip(blocks, scales, strict=True)
        ]
    )
    vectors, logs = np.zeros((n, n), dtype=complex), np.empty(n)
    for index, block in enumerate(blocks):
        eigenvalues, own = np.linalg.eig(matrix[block, block])
        vectors[block, block], logs[block] = own.T, scales[index] + np.log(np.abs(eigenvalues))
        for eigenvalue, vector in zip(eigenvalues, vectors[block], strict=True):
            for above, scale in zip(blocks[:index][::-1], scales[:index][::-1], strict=True):
                square = matrix[above, above]
                shift = eigenvalue * math.exp(scales[index] - scale) * np.eye(len(square))
                vector[above] = np.linalg.solve(shift - square, matrix[above] @ vector)
    order = np.argsort(-logs, kind="stable")
    points = vectors[order] @ last.start
    return points / np.linalg.norm(points, axis=1, keepdims=True), logs[order]


def _residuals(z: Complexes, taus: Floats, points: Complexes) -> Floats:
    """The k-th point is where two spans meet: that of the first k, and that of the k-th to last.

    The first is stable under the sweep. The complement of the second is stable under M†, which is
    the opposite sweep. The residual is how far a point lies from either after one round.
    """
    leading = np.linalg.qr(points.T)[0].T
    trailing = np.linalg.qr(points[::-1].T)[0].T
    ahead = points @ _go_round(z, taus, leading).end.conj().T
    behind = points @ _go_round(z[::-1], -taus[::-1], trailing[::-1]).end.conj().T
    return np.asarray(np.linalg.norm(np.triu(ahead, 1) + np.tril(behind, -1), axis=1))
