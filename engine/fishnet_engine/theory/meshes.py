"""Meshes, and interpolation on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fishnet_engine.arrays import Floats, Integers


def totals(bins: Integers, amounts: Floats, count: int) -> Floats:
    """The sum of the amounts in each of `count` bins."""
    return np.asarray(np.bincount(bins.ravel(), amounts.ravel(), count), dtype=float)


@dataclass(frozen=True)
class Stencil:
    """Lagrange interpolation on an even grid: f(point) ≈ Σ_k weights[k, point] f[nodes[k, point]].

    Read the other way, it shares out a weight at each point among the nodes.
    """

    grid: Floats
    nodes: Integers
    weights: Floats

    @classmethod
    def on(cls, grid: Floats, points: Floats, order: int) -> Self:
        position = (points - grid[0]) / (grid[1] - grid[0])
        first = np.clip(position.astype(np.int64) + 1 - order // 2, 0, len(grid) - order)
        offsets = [position - first - k for k in range(order)]
        weights = np.ones((order, *points.shape))
        for k in range(order):
            for other in range(order):
                if other != k:
                    weights[k] *= offsets[other] / (k - other)
        return cls(grid, np.add.outer(np.arange(order), first), weights)

    @classmethod
    def covering(cls, points: Floats, spacing: float, order: int) -> Self:
        count = int(np.ptp(points) / spacing) + order + 1
        return cls.on(points.min() + spacing * (np.arange(count) + 1 - order // 2), points, order)

    def interpolate(self, values: Floats) -> Floats:
        """From values[..., node] to [..., point]."""
        total: Floats = values[..., self.nodes[0]] * self.weights[0]
        for nodes, weights in zip(self.nodes[1:], self.weights[1:], strict=True):
            total += values[..., nodes] * weights
        return total

    def share_out(self, amounts: Floats) -> Floats:
        """From amounts[point] to [node]."""
        return totals(self.nodes, self.weights * amounts, len(self.grid))


@dataclass(frozen=True)
class Cubic:
    """Hermite interpolation of values[..., node], which is constant beyond the nodes.

    SciPy has this too, but importing it takes longer than most predictions.
    """

    nodes: Floats
    values: Floats
    slopes: Floats

    @classmethod
    def monotone(cls, nodes: Floats, values: Floats) -> Self:
        """With slopes so limited that it overshoots nowhere (Hyman 1983)."""
        secants = np.diff(values) / np.diff(nodes)
        left, right = secants[..., :-1], secants[..., 1:]
        share = np.diff(nodes)[1:] / (nodes[2:] - nodes[:-2])
        limit = 3 * np.minimum(np.abs(left), np.abs(right)) * (np.sign(left) == np.sign(right))
        inner = (share * left + (1 - share) * right).clip(-limit, limit)
        return cls(nodes, values, np.concatenate([secants[..., :1], inner, secants[..., -1:]], -1))

    def __call__(self, x: Floats) -> Floats:
        x = x.clip(self.nodes[0], self.nodes[-1])
        piece = np.searchsorted(self.nodes[1:-1], x)
        offset, total = x - self.nodes[piece], self._coefficients[0].take(piece, axis=-1)
        for coefficient in self._coefficients[1:]:
            total = total * offset + coefficient.take(piece, axis=-1)
        return np.asarray(total)

    @cached_property
    def _coefficients(self) -> tuple[Floats, ...]:
        widths, left, right = np.diff(self.nodes), self.slopes[..., :-1], self.slopes[..., 1:]
        secants = np.diff(self.values) / widths
        cube = (left + right - 2 * secants) / widths
        return cube / widths, (secants - left) / widths - cube, left, self.values[..., :-1]


def graded_mesh(
    density: Callable[[Floats], Floats], low: float, high: float, centres: Floats, finest: float
) -> tuple[Floats, Floats]:
    """Points from `low` to `high`, `density` of them a unit, and the weights of a quadrature.

    This is the trapezoidal rule in the variable that counts the points, so it converges quickly
    for smooth integrands. The density may peak at the `centres`, with a width down to `finest`.
    """
    distances = finest * np.sinh(np.arange(0, np.arcsinh((high - low) / finest) + 0.02, 0.02))
    probes = np.add.outer(centres, np.concatenate([-distances, distances]))
    probes = np.unique(np.append(probes, np.linspace(low, high, 200)).clip(low, high))
    ends, middles = density(probes), density((probes[1:] + probes[:-1]) / 2)
    counted = np.append(0, np.cumsum(np.diff(probes) * (ends[1:] + 4 * middles + ends[:-1]) / 6))
    numbers, spacing = np.linspace(0, counted[-1], int(counted[-1]) + 2, retstep=True)
    distinct = np.diff(counted, prepend=-1) > 0
    points = Cubic(counted[distinct], probes[distinct], 1 / ends[distinct])(numbers)
    weights = spacing / density(points)
    weights[[0, -1]] /= 2
    return points, weights


def quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    order = np.argsort(values, axis=None)
    weights = weights.ravel()[order]
    below = np.cumsum(weights) - weights / 2
    return np.asarray(np.interp(levels * weights.sum(), below, values.ravel()[order]))
