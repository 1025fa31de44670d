"""The attractive fixed point in the lanes, for sweeps that a warm-up does not close.

A sweep acts on y by the ordered product M of the matrices P_l + iτ. Squaring M again and again
leaves a matrix of rank one, whose columns lie along the eigenvector of the largest modulus.

An N × N matrix is too large for the registers. It lies in the gate's workspace, a column in each
of N rows, and goes by the number of the first.
"""

from typing import Any

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import inlined, outlined
from fishnet_engine.kernels.fields import lane_array
from fishnet_engine.kernels.lanes import Lanes, like, pair, sqrt, where_positive
from fishnet_engine.kernels.layout import LANE_BYTES
from fishnet_engine.kernels.memory import BANDS, all_positive, band_of, load, rotate, splice, store
from fishnet_engine.kernels.sweeps import PAIR, Gate, Pack, Variable, local_coefficients
from fishnet_engine.models.matrix import rays
from fishnet_engine.models.matrix.algebra import multiple, overlap, plus_multiple, squared_length

GUESS, COEFFICIENTS, IDENTITY = range(3)
"""Rows of the workspace. Two more matrices follow the identity."""
RANK_ONE = 1 / 64
"""The part of the pack's tolerance within which a matrix has rank one."""
SEPARATED = 32
"""A power that multiplies the least contrast up to this must have told the eigenvalues apart."""


def workspace(dimension: int, dtype: Any) -> Floats:
    lanes = LANE_BYTES // np.dtype(dtype).itemsize
    rows = lane_array(IDENTITY + 3 * dimension, 2 * dimension, lanes, dtype=dtype)
    rows[GUESS] = rays.rows(rays.generic_basis(dimension)[0])[:, None]
    rows[IDENTITY:][:dimension] = rays.rows(np.eye(dimension, dtype=complex))[..., None]
    return rows


@outlined
def _segment_product(gate: Gate, pack: Pack, c: Variable, inverse: bool, product: int) -> None:
    """Each factor is divided by the norm of the product so far. A register's width at a time."""
    work, n, last = gate.workspace, len(gate.shape) // 2, len(pack.state) - 1
    shape, pair_shape = band_of(load(work, GUESS, 0, gate.shape), 0)[0], band_of(c, 0)[0]
    store(work, COEFFICIENTS * n, 0, c)
    for k in range(4 * BANDS):
        own = load(work, COEFFICIENTS * n, k, pair_shape)
        scale, source = like(own[0], 1), IDENTITY
        for done in range(last + 1):
            row = last - done if inverse else done
            x = load(pack.state, row, k, shape)
            tau = local_coefficients(gate, pack.shifts, row, k, own)[0]
            tau, total = scale * (-tau if inverse else tau), like(scale, 0)
            for j in range(n):
                old = load(work, source + j, k, shape)
                new = plus_multiple(multiple(pair(0, tau), old), scale * overlap(x, old), x)
                if row == last:
                    new = splice(pack.full_lanes, k, new, old)
                store(work, product + j, k, new)
                total = total + squared_length(new)
            scale, source = 1 / sqrt(total), product


@outlined
def _multiply(gate: Gate, matrix: int, by: int, product: int) -> None:
    """The matrix times that of the lane `by` further on, over its own squared norm."""
    work, n = gate.workspace, len(gate.shape) // 2
    total = like(load(work, GUESS, 0, PAIR)[0], 0)
    for j in range(n):
        total = total + squared_length(load(work, matrix + j, 0, gate.shape))
    scale = 1 / total
    for j in range(n):
        column = multiple(0, load(work, IDENTITY, 0, gate.shape))
        for i in range(n):
            entry = load(work, (matrix + j) * n + i, 0, PAIR)
            real, imag = rotate(entry, by) if by else entry
            factor = scale * pair(real, imag)
            column = plus_multiple(column, factor, load(work, matrix + i, 0, gate.shape))
        store(work, product + j, 0, column)


@inlined
def _chosen(condition: Lanes, then: Variable, otherwise: Variable) -> Variable:
    """`then` where the condition is positive."""
    weight = where_positive(condition, 1.0, 0.0)
    return plus_multiple(plus_multiple(otherwise, -weight, otherwise), weight, then)


@outlined
def _range(gate: Gate, matrix: int) -> tuple[Variable, Lanes]:
    """The unit vector along the longest column, and the squared part of the matrix across it."""
    work, n = gate.workspace, len(gate.shape) // 2
    y = load(work, matrix, 0, gate.shape)
    longest = squared_length(y)
    for j in range(1, n):
        column = load(work, matrix + j, 0, gate.shape)
        length = squared_length(column)
        y = _chosen(length - longest, column, y)
        longest = where_positive(length - longest, length, longest)
    across = like(longest, 0)
    for j in range(n):
        across = across + gate.mismatch(load(work, matrix + j, 0, gate.shape), y)
    return multiple(1 / sqrt(longest), y), across / longest


@outlined
def eigenvector(gate: Gate, pack: Pack, c: Variable, inverse: bool) -> tuple[Variable, bool]:
    """The attractive fixed point as it enters each segment, and whether it is singled out."""
    n = len(gate.shape) // 2
    matrix, spare = IDENTITY + n, IDENTITY + 2 * n
    _segment_product(gate, pack, c, inverse, matrix)

    # By doubling, each lane gets the product round the whole ring that ends with its segment.
    upstream, reach = 1 if inverse else -1, pack.chains
    while reach < pack.state.shape[2]:
        _multiply(gate, matrix, upstream * reach, spare)
        matrix, spare, reach = spare, matrix, 2 * reach

    # Squaring a matrix that has rank one already can only cost digits, so each lane keeps its best.
    y, error = _range(gate, matrix)
    contrast, singled_out = pack.least_contrast, all_positive(pack.last_resort - error)
    while contrast < 4 * SEPARATED and not all_positive(RANK_ONE * pack.tolerance - error):
        _multiply(gate, matrix, 0, spare)
        matrix, spare, contrast = spare, matrix, 2 * contrast
        newer, new_error = _range(gate, matrix)
        y = _chosen(error - new_error, newer, y)
        error = where_positive(error - new_error, new_error, error)
        if contrast < SEPARATED:
            singled_out = all_positive(pack.last_resort - error)
    return rotate(y, upstream * pack.chains), singled_out
