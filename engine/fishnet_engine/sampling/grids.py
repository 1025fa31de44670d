"""Smooth functions on an even grid, and quadrature that closes in on a singular point."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre, polynomial

from fishnet_engine.arrays import Floats

STENCIL = np.arange(-5, 7)
"""The points through which the polynomial of the cell from 0 to 1 passes."""


@cache
def _lagrange_basis() -> Floats:
    """[point of the stencil, power of the distance from the middle of the cell]."""
    others = [STENCIL[point != STENCIL] for point in STENCIL]
    return np.array(
        [
            polynomial.polyfromroots(roots - 0.5) / np.prod(point - roots)
            for point, roots in zip(STENCIL, others, strict=True)
        ]
    )


def extended(values: Floats, points: int) -> Floats:
    """With so many more points at both ends, where the slope is kept."""
    return np.pad(values, points, mode="reflect", reflect_type="odd")


def cell_polynomials(values: Floats) -> Floats:
    """[cell, power] of the distance from the middle of each cell, in units of the spacing."""
    stencils = sliding_window_view(extended(values, -STENCIL[0]), len(STENCIL))
    # Without the cell's own first value, a large constant costs the higher powers no digits.
    coefficients: Floats = (stencils - values[:-1, None]) @ _lagrange_basis()
    coefficients[:, 0] += values[:-1]
    return coefficients


def refined(values: Floats) -> Floats:
    """On the grid of half the spacing."""
    finer = np.empty(2 * len(values) - 1)
    finer[::2], finer[1::2] = values, cell_polynomials(values)[:, 0]
    return finer


def spread(places: Floats, weights: Floats, reach: int) -> Floats:
    """Weights on the points −reach … reach that give an interpolated function the same sum."""
    cells = np.floor(places).astype(int)
    shares = polynomial.polyvander(places - cells - 0.5, len(STENCIL) - 1) @ _lagrange_basis().T
    points = cells[:, None] + STENCIL + reach
    sums = np.bincount(points.ravel(), (weights[:, None] * shares).ravel(), 2 * reach + 1)
    return sums.astype(float)


def graded_edges(end: float, cells: int, smallest: float) -> Floats:
    """Equal cells from 0 to `end`, of which the first is halved until it is below `smallest`."""
    width = end / cells
    halvings = max(0, math.ceil(math.log2(width / smallest)))
    edges: Floats = np.concatenate([[0], 2.0 ** np.arange(-halvings, 0), np.arange(1, cells + 1)])
    return width * edges


@cache
def _gauss_rule() -> tuple[Floats, Floats]:
    return legendre.leggauss(7)


def gauss_panels(edges: Floats) -> tuple[Floats, Floats]:
    """The points and weights of a Gauss rule in every cell."""
    (points, weights), halves = _gauss_rule(), np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()
