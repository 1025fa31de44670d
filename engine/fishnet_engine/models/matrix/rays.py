"""Unit vectors in Cᴺ up to a phase, and their rows Re z₁, Im z₁, …, Re z_N, Im z_N."""

from typing import Any, NamedTuple

import numpy as np

from fishnet_engine.arrays import Complexes, Floats, Integers

PARALLEL = 1e-30
"""Within this squared distance two vectors are parallel, or orthogonal, to rounding."""


def vectors(rows: Floats) -> Complexes:
    """From [..., 2N] to [..., N]."""
    return np.ascontiguousarray(rows, dtype=float).view(complex)


def rows(z: Complexes) -> Floats:
    """The inverse of `vectors`."""
    return np.ascontiguousarray(z, dtype=complex).view(float)


def standard_rows(z: Complexes) -> Floats:
    """The rows of the unit vectors along z whose largest component is real and positive."""
    populations = square(z)
    largest = populations.argmax(axis=-1, keepdims=True)
    pivot = np.take_along_axis(z, largest, axis=-1)
    size, length = np.abs(pivot), np.sqrt(populations.sum(axis=-1, keepdims=True))
    turned = z * (pivot.conj() / (size * length))
    np.put_along_axis(turned, largest, size / length, axis=-1)
    return rows(turned)


def square(z: Any) -> Floats:
    """|z|² of each number."""
    return np.asarray(z.real**2 + z.imag**2)


def overlap(a: Complexes, b: Complexes) -> Complexes:
    """a†b, over the last axis."""
    return np.asarray(np.einsum("...k,...k", a.conj(), b))


def squared_distance(a: Complexes, b: Complexes) -> Floats:
    """1 − |a†b|², with all its digits where it is small."""
    return np.asarray(square(b - a * overlap(a, b)[..., None]).sum(axis=-1))


def projectors(z: Complexes) -> Complexes:
    """P = z z†, as [..., N, N]."""
    return z[..., :, None] * z[..., None, :].conj()


def generic_basis(dimension: int) -> Complexes:
    """Orthonormal rows that no symmetry singles out, lest one be a fixed point that repels."""
    k = np.arange(1.0, dimension**2 + 1).reshape(dimension, dimension)
    return np.linalg.qr(np.cos(k * k) + 1j * np.sin(k * k * k))[0].T.copy()


def from_spins(spins: Floats, dimension: int) -> Floats:
    """The rows of z = (z₁, z₂, 0, …) with z†σz = S."""
    raising, s3 = spins[..., 0] + 1j * spins[..., 1], spins[..., 2]
    larger = np.sqrt((1 + np.abs(s3)) / 2)
    z = np.zeros((*s3.shape, dimension), dtype=complex)
    z[..., 0] = np.where(s3 >= 0, larger, raising.conj() / (2 * larger))
    z[..., 1] = np.where(s3 >= 0, raising / (2 * larger), larger)
    return rows(z)


class Colouring(NamedTuple):
    """A ring whose sites are all along a few orthogonal axes, so that their P commute."""

    axes: Complexes
    counts: Integers
    """The sites along each axis, the most first."""


def colouring(z: Complexes) -> Colouring | None:
    """That of the ring z[site, k], if it has one."""
    if len(z) > 8 and colouring(z[:8]) is None:
        return None
    axes, counts = [], []
    while len(z):
        along = squared_distance(z[0], z) < PARALLEL
        along[0] = True
        if not (along | (square(overlap(z[0], z)) < PARALLEL)).all():
            return None
        axes.append(z[0])
        counts.append(along.sum())
        z = z[~along]
    order = np.argsort(np.negative(counts), kind="stable")
    return Colouring(np.array(axes)[order], np.array(counts)[order])
