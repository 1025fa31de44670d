"""Each step of the open chain by rejection, under a bound that is constant on small cells.

The density of a step is a smooth function of the heights, which is tabulated in cells of t and
u = t + t′, times (D over its largest value)^β′, which is tabulated in cells of |u| and ψ. The
second is monotonic in both, so a corner bounds it. For β < 0 its cells close in on D = 0.
The angle is drawn as v = tan(ψ/4), with dψ ∝ dv/(1 + v²), which takes no sine.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.models.landau_lifshitz.gibbs import cylinder
from fishnet_engine.models.landau_lifshitz.gibbs.cylinder import LEAST_D, Weight
from fishnet_engine.models.landau_lifshitz.gibbs.transfer import solve
from fishnet_engine.sampling import grids
from fishnet_engine.sampling.alias import alias_tables, pick
from fishnet_engine.sampling.rings import closing_probability
from fishnet_engine.sampling.streams import Purpose
from fishnet_engine.sampling.uniforms import Words, stream_words, uniform

_closing_probability = inlined(closing_probability)
_POWERS = len(grids.STENCIL)
_WIDEST_CELL = 1 / 16
"""With this, about one trial in eight is rejected."""


class Tables(NamedTuple):
    """Each `…_picks` is an alias table, and each `…_bounds` the logarithm of its cells' bounds."""

    exponent: float
    spacing: float
    polynomials: Floats
    """[cell, power, (log χ, log arrival)]."""
    first_picks: Floats
    first_bounds: Floats
    height_picks: Floats
    height_bounds: Floats
    """[cell of t, grid point nearest to t′]."""
    u_edges: Floats
    """The pieces of |u|: the parts of the innermost cell, and then whole cells."""
    innermost_picks: Floats
    turn_edges: Floats
    turn_picks: Floats
    turn_bounds: Floats
    """[piece of |u|, cell of v]."""


def _bulge(values: Floats) -> Floats:
    """Twice what a function can rise above its chord in the cells next to each inner point."""
    bends = np.pad(np.abs(np.diff(values, 2)), 1, mode="edge")
    bulges: Floats = sliding_window_view(bends, 3).max(axis=1) / 4
    return bulges


def _rounded_up(bounds: Floats) -> Floats:
    """So that the last bits of the linear algebra, which vary with its threads, move no draw."""
    rounded: Floats = np.ceil(512 * bounds + 0.3) / 512
    return rounded


def _picks(bounds: Floats, areas: Floats | float) -> Floats:
    return alias_tables(np.exp(np.maximum(bounds - bounds.max(axis=1)[:, None], -200)) * areas)


@lru_cache(maxsize=4)
def tables(weight: Weight) -> Tables:
    steps = solve(weight)
    assert steps is not None
    exponent, spacing, log_chi, log_arrival, _ = steps
    if spacing > _WIDEST_CELL:
        spacing, log_chi, log_arrival = spacing / 2, *map(grids.refined, (log_chi, log_arrival))
    points = len(log_chi)
    smallest = cylinder.resolution(exponent) if exponent < 0 else math.inf

    u_edges = grids.graded_edges(points * spacing, points, min(smallest, spacing))
    cells = math.ceil(max(64, 24 * math.sqrt(abs(exponent))))
    turn_edges = grids.graded_edges(1.0, cells, min(smallest / 4, 1.0))
    corners = exponent * cylinder.log_turned(u_edges, 4 * np.arctan(turn_edges))
    largest = corners[1:, 1:] if exponent > 0 else corners[:-1, :-1]
    turn_bounds = _rounded_up(largest - np.log1p(turn_edges[:-1] ** 2))
    masses = np.exp(turn_bounds) @ np.diff(turn_edges) * np.diff(u_edges)
    innermost, outer = np.split(masses, [len(masses) - points + 1])
    by_cell = np.concatenate([outer[::-1], [innermost.sum()] * 2, outer[:-1]])

    chi, arrival = grids.extended(log_chi, 1), grids.extended(log_arrival, 1)
    aligned = exponent * cylinder.log_aligned(cylinder.grid(spacing, 2 * points + 1))
    smooth = sliding_window_view(aligned, points + 2) + arrival - log_chi[:, None]
    bounds = np.maximum(
        np.maximum(smooth[:-1, 1:-1], smooth[:-1, 2:]),
        np.maximum(smooth[1:, :-2], smooth[1:, 1:-1]),
    )
    bounds += cylinder.pairs(_bulge(aligned))[:-1] + 2 * _bulge(arrival) + _bulge(chi)[:-1, None]
    bounds = _rounded_up(bounds)

    density = log_chi + log_arrival
    first = _rounded_up(np.maximum(density[:-1], density[1:]) + _bulge(chi + arrival)[:-1])[None]
    polynomials = [grids.cell_polynomials(logs) for logs in (log_chi, log_arrival)]
    return Tables(
        exponent,
        spacing,
        np.stack(polynomials, axis=-1),
        _picks(first, 1.0),
        first,
        _picks(bounds, sliding_window_view(by_cell[1:], points)),
        bounds,
        u_edges,
        alias_tables(innermost[None]),
        turn_edges,
        _picks(turn_bounds, np.diff(turn_edges)),
        turn_bounds,
    )


@inlined
def _interpolate(polynomials: Floats, place: float) -> tuple[float, float]:
    """log χ and log arrival, at a place in units of the grid from its lower end."""
    cell = int(place)
    offset, chi, arrival = place - cell - 0.5, 0.0, 0.0
    for power in range(_POWERS - 1, -1, -1):
        chi = chi * offset + polynomials[cell, power, 0]
        arrival = arrival * offset + polynomials[cell, power, 1]
    return chi, arrival


@inlined
def _between(edges: Floats, cell: int, fraction: float) -> float:
    return float(edges[cell] + (edges[cell + 1] - edges[cell]) * fraction)


@inlined
def _first_site(table: Tables, words: Words) -> tuple[float, float]:
    """Its place on the grid, and log χ."""
    while True:
        cell = pick(table.first_picks, 0, uniform(words))
        place = cell + uniform(words)
        if place < len(table.polynomials):
            chi, arrival = _interpolate(table.polynomials, place)
            if uniform(words) < math.exp(chi + arrival - table.first_bounds[0, cell]):
                return place, chi


@inlined
def _step(table: Tables, words: Words, place: float, chi: float) -> Any:
    """The next place and its log χ, the turn as a unit complex number, and log D^β′."""
    cells, row = len(table.polynomials), int(place)
    parts = table.innermost_picks.shape[1]
    while True:
        column = pick(table.height_picks, row, uniform(words))
        lower = row + column - cells  # u lies between this grid point and the next
        whole = max(lower, -1 - lower)
        piece = whole + parts - 1
        if (parts > 1) & (whole == 0):
            piece = pick(table.innermost_picks, 0, uniform(words))
        u = math.copysign(_between(table.u_edges, piece, uniform(words)), lower + 0.5)
        arrived = u / table.spacing + cells - place
        if not 0 <= arrived < cells:
            continue
        sector, side = pick(table.turn_picks, piece, uniform(words)), 2 * uniform(words) - 1
        v = _between(table.turn_edges, sector, abs(side))
        sine, cosine = 2 * v / (1 + v * v), (1 - v * v) / (1 + v * v)  # of ψ/2
        log_bond = table.exponent * math.log(_sinh_squared_half(u) + sine * sine + LEAST_D)
        next_chi, arrival = _interpolate(table.polynomials, arrived)
        bound = table.height_bounds[row, column] + table.turn_bounds[piece, sector]
        log_ratio, level = log_bond + arrival - chi - bound, uniform(words) * (1 + v * v)
        if level < _below_exp(log_ratio) or level < math.exp(log_ratio):
            turn = complex(2 * sine * sine - 1, math.copysign(2 * sine * cosine, side))
            return arrived, next_chi, turn, log_bond


@inlined
def _below_exp(x: float) -> float:
    """A lower bound that settles most trials."""
    return 1 + x * (1 + x * (1 / 2 + x * (1 / 6)))


@inlined
def _sinh_squared_half(u: float) -> float:
    if abs(u) < 1e-3:
        return u * u / 4 * (1 + u * u / 12)
    grown = math.exp(u)
    return (grown - 1) ** 2 / (4 * grown)


@inlined
def _open_chain(
    table: Tables, words: Words, heights: Floats, directions: Any, log_bonds: Any
) -> None:
    """One that starts at a random site, with the log c of its bonds and of the closing one."""
    sites, middle = len(heights), len(table.polynomials) / 2
    first = site = min(int(sites * uniform(words)), sites - 1)
    place, first_chi = _first_site(table, words)
    angle, chi = 2 * math.pi * uniform(words), first_chi
    direction = complex(math.cos(angle), math.sin(angle))
    for bond in range(sites):
        heights[site], directions[site] = (place - middle) * table.spacing, direction
        if bond < sites - 1:
            place, next_chi, turn, log_bond = _step(table, words, place, chi)
            log_bonds[bond], chi = log_bond - chi - next_chi, next_chi
            direction *= turn
            direction *= 1.5 - (direction.real**2 + direction.imag**2) / 2  # back to length 1
            site = site + 1 if site + 1 < sites else 0
    across = abs(directions[first] + direction) / 2
    closing = _sinh_squared_half(heights[first] + heights[site]) + across**2 + LEAST_D
    log_bonds[-1] = table.exponent * math.log(closing) - chi - first_chi


@kernel
def draw_ring(table: Tables, words: Words, heights: Floats, directions: Any) -> int:
    """Fill in each spin's height and its direction in the plane. Returns the number of tries."""
    log_bonds, tries = np.empty(len(heights)), 0
    while True:
        tries += 1
        _open_chain(table, words, heights, directions, log_bonds)
        if uniform(words) < _closing_probability(log_bonds):
            return tries


def draw(weight: Weight, seed: int, sample: int) -> Floats:
    heights, directions = np.empty(weight.sites), np.empty(weight.sites, dtype=complex)
    draw_ring(tables(weight), stream_words(seed, sample, Purpose.STATE), heights, directions)
    near, spins = weight.from_pole(heights), np.empty((weight.sites, 3))
    radius = np.sqrt(near * (2 - near))
    spins[:, 0], spins[:, 1] = radius * directions.real, radius * directions.imag
    spins[:, 2] = np.copysign(1 - near, heights)
    return spins
