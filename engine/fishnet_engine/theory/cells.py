"""From the displacements of modes to the weight in each site's cell, l − ½ < X < l + ½.

Weights have a leading axis, with a channel for each pair of observables. Results are
[channel, site], with the sites of a ring in the order −L/2 … L/2 − 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy import fft
from scipy.special import expit, ndtr

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.theory.meshes import Cubic, quantiles, totals

MOST_TURNS = 16
"""Weight that has gone round the ring more often than this is taken to be spread evenly."""
POINT_SPREAD = 0.08
"""A Gaussian as narrow as this lies within one cell."""


def farthest_cell(sites: int) -> int:
    return max(MOST_TURNS, 2**14 // sites) * sites


def on_ring(
    below: Callable[[Floats], Floats], low: float, middle: float, high: float, sites: int
) -> Floats:
    """`below` gives the weight[channel, x] below each x. All of it lies between low and high."""
    farthest = farthest_cell(sites)
    first = max(math.floor(low), round(middle) - farthest)
    count = min(math.ceil(high), round(middle) + farthest - 1) - first + 1
    cumulative = below(np.append(first - 0.5 + np.arange(count + 1.0), high + 1))
    cells = np.diff(cumulative[:, :-1])
    rest: Floats = cumulative[:, -1:] - cells.sum(axis=1, keepdims=True)
    return _wrapped(first % sites + np.arange(count), cells, sites) + rest / sites


def _wrapped(positions: Integers, weights: Floats, sites: int) -> Floats:
    cells = (positions + sites // 2) % sites
    return np.array([np.bincount(cells, channel, sites) for channel in weights])


@dataclass(frozen=True)
class Peaks:
    """The distribution of a displacement over discrete modes."""

    positions: Floats
    weights: Floats

    def cells(self, scales: Floats, chances: Floats, sites: int) -> Floats:
        """The mean over `scales` for the displacement × scale."""
        places = np.floor(np.outer(scales, self.positions) % sites + 0.5).astype(np.int64)
        weights = self.weights[:, None] * chances[:, None]
        return _wrapped(places.ravel(), weights.reshape(len(weights), -1), sites)

    def blurred(self, scale: float, spreads: Floats, sites: int) -> Floats:
        """A normal distribution about each position × scale."""
        centres, spreads = scale * self.positions, np.maximum(spreads, POINT_SPREAD)
        # The edges of a few cells across each Gaussian are enough.
        edges = np.unique(np.floor(centres + np.outer(np.linspace(-7, 7, 281), spreads))) + 0.5
        edges = np.union1d(edges[:: 1 + len(edges) // 2048], [edges[0] - 1, edges[-1] + 1])
        below = self.weights @ ndtr((edges - centres[:, None]) / spreads[:, None])
        middle = float(np.average(centres, weights=np.abs(self.weights).sum(axis=0)))
        return on_ring(Cubic.monotone(edges, below), edges[0], middle, edges[-1], sites)


@dataclass(frozen=True)
class Continuum:
    """The distribution of a displacement over a continuum of modes."""

    below: Cubic
    """The weight[channel] of the modes that have moved less than x."""
    middle: float

    @classmethod
    def of(cls, field: Floats, weights: Floats, count: int) -> Self:
        """The field is taken to be linear on each segment or triangle of its mesh."""
        nodes, middle = _nodes(field, np.abs(weights).sum(axis=0), count)
        field = field.clip(nodes[1], nodes[-2])

        corners = _corners(field.shape)
        values = np.sort(field.ravel()[corners], axis=0)
        first, last = np.searchsorted(nodes, values[0], "right"), np.searchsorted(nodes, values[-1])
        spans = np.maximum(last - first, 0)
        piece = np.repeat(np.arange(len(spans)), spans)
        node = np.arange(len(piece)) - np.repeat(spans.cumsum() - spans - first, spans)
        shares = _share_below(values[:, piece], nodes[node])
        pieces_at = np.bincount(corners.ravel())

        def table(weight: Floats) -> Floats:
            of_piece: Floats = (weight.ravel() / pieces_at)[corners].sum(axis=0)
            whole = totals(last, of_piece, len(nodes)).cumsum()
            return np.asarray(whole + totals(node, of_piece[piece] * shares, len(nodes)))

        return cls(Cubic.monotone(nodes, np.array([table(weight) for weight in weights])), middle)

    def cells(self, scales: Floats, chances: Floats, sites: int) -> Floats:
        """The mean over `scales` for the displacement × scale."""
        nodes, total = self.below.nodes, self.below.values[:, -1:]
        scales = np.where(scales == 0, 1e-100, scales)

        def below(x: Floats) -> Floats:
            forwards = self.below(x / scales[:, None]).transpose(0, 2, 1) @ (
                np.sign(scales) * chances
            )
            return np.asarray(forwards + total * chances[scales < 0].sum())

        ends = np.outer(scales, nodes[[0, -1]])
        low, middle, high = ends.min(), float(chances @ scales) * self.middle, ends.max()
        if len(scales) == 1:
            return on_ring(below, low, middle, high, sites)
        # A mixture is smoother than its parts, so the edges of a few cells are enough.
        typical = nodes[:: 1 + len(nodes) // 1024] * math.sqrt(chances @ scales**2)
        edges = np.concatenate([typical, -typical, np.linspace(low - 1, high + 1, 64), [-1, 0]])
        edges = np.unique(np.floor(edges)) + 0.5
        return on_ring(Cubic.monotone(edges, below(edges)), low, middle, high, sites)


def _nodes(field: Floats, weights: Floats, count: int) -> tuple[Floats, float]:
    """Values of a field at which to tabulate its distribution, and its median.

    They follow the weight far into its tails, span the bulk evenly, and crowd towards 0, where
    the modes that hardly move can make a singular peak.
    """
    odds = np.linspace(-16, 16, count)
    places = quantiles(field, weights, expit(odds))
    middle, low, high = np.interp([0, -7, 7], odds, places)
    width = high - low + 1e-12 * abs(middle) + 1e-30
    probes = np.union1d(places, 1e-6 * width * np.sinh(np.linspace(-15, 15, count)))
    probes = probes[(places[0] <= probes) & (probes <= places[-1])]
    odds, bulk = np.interp(probes, places, odds), probes.clip(low, high) / width
    measure = expit(odds) + odds / 32 + bulk + np.arcsinh(1e6 * bulk) / 20
    nodes = np.interp(np.linspace(measure[0], measure[-1], count), measure, probes)
    margin = 1e-9 * width + 1e-13 * np.abs(nodes).max()
    nodes = nodes[np.diff(nodes, prepend=-math.inf) > margin]
    return np.concatenate([[nodes[0] - margin], nodes, [nodes[-1] + margin]]), float(middle)


def _corners(shape: tuple[int, ...]) -> Integers:
    """[corner, piece]: the points of a mesh that bound each of its segments or triangles."""
    index = np.arange(math.prod(shape)).reshape(shape)
    if len(shape) == 1:
        return np.stack([index[:-1], index[1:]])
    halves = [[index[:-1, :-1], side, index[1:, 1:]] for side in (index[1:, :-1], index[:-1, 1:])]
    return np.moveaxis(np.array(halves), 1, 0).reshape(3, -1)


def _share_below(corners: Floats, x: Floats) -> Floats:
    """The share of a segment or triangle on which a linear function is below x."""
    low, high = corners[0], corners[-1]
    if len(corners) == 2:
        return np.asarray((x - low) / (high - low))
    rising = x < corners[1]
    end = np.where(rising, low, high)
    tip: Floats = (x - end) ** 2 / (np.abs(corners[1] - end) * (high - low))
    return np.asarray(np.where(rising, tip, 1 - tip))


def gaussians(spreads: Floats, weights: Floats, sites: int) -> Floats:
    """Normal distributions about the origin, with weights[channel, spread]."""
    spreads = np.maximum(spreads, POINT_SPREAD)
    reach = 7 * spreads.max()

    # Far out, the edges of a few cells are enough.
    edges = np.unique(np.floor(np.exp(np.arange(-1, math.log(reach + 2), 0.004)))) + 0.5
    edges = np.append(-edges[::-1], edges)
    below = Cubic.monotone(edges, weights @ ndtr(edges / spreads[:, None]))
    return on_ring(below, -reach, 0, reach, sites)


def blurred(means: Continuum, scale: float, spreads: Floats, sites: int) -> Floats:
    """Normal distributions about many centres. `means` has a channel for each pair and spread."""
    reach, nodes = 6 * spreads.max() + 1, means.below.nodes
    low, high = math.floor(scale * nodes[0] - reach), math.ceil(scale * nodes[-1] + reach)
    # An odd number of points in each cell keeps the weight that stays put at its centre.
    length = high - low + 1
    count = 2**12 if length < 2**12 else 2**14
    spacing = length / count if length > count else 1 / ((count // length - 1) | 1)
    edges = low - 0.5 + spacing * np.arange(count + 1)
    sharp = np.diff(means.below(edges / scale)).reshape(-1, len(spreads), count)
    offsets = spacing * (np.arange(count + 1) - count // 2 - 0.5)
    blurs = fft.ifftshift(np.diff(ndtr(offsets / spreads[:, None])), axes=-1)
    smooth = fft.irfft((fft.rfft(sharp) * fft.rfft(blurs)).sum(axis=1), count)
    below = np.pad(smooth.cumsum(axis=1), ((0, 0), (1, 0)))
    return on_ring(Cubic.monotone(edges, below), low, scale * means.middle, high, sites)
