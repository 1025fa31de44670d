"""Work on a long ring, or on many rings, in pieces that fit the cache."""

from collections.abc import Callable, Iterator

import numpy as np

from fishnet_engine.arrays import Floats, Integers

PIECE = 2**14
"""Sites in one piece, summed over its rings."""


def row_groups(rows: int, length: int) -> Iterator[slice]:
    """Groups of rings that together make about one piece."""
    size = max(1, PIECE // length)
    return (slice(first, first + size) for first in range(0, rows, size))


def windows(sites: range, length: int, halo: int) -> Iterator[Integers]:
    """The sites of each piece, with `halo` more on both sides, taken round the ring."""
    for first in sites[::PIECE]:
        yield np.arange(first - halo, min(first + PIECE, sites.stop) + halo) % length


def local_map(
    density: Callable[[Floats, Integers], Floats], values: Floats, halo: int = 1
) -> Floats:
    """density(window, its sites) -> [ring, site], put together as [..., L]."""
    length = values.shape[-2]
    rings = values.reshape(-1, *values.shape[-2:])
    result = np.empty(rings.shape[:2])
    for rows in row_groups(len(rings), length):
        for window in windows(range(length), length, halo):
            piece = density(rings[rows].take(window, axis=1), window)[:, halo:-halo]
            result[rows, window[halo] : window[halo] + piece.shape[1]] = piece
    return result.reshape(values.shape[:-1])


def local_sums(
    densities: Callable[[Floats, Integers], list[Floats]],
    values: Floats,
    sites: range,
    *,
    count: int,
    halo: int,
) -> Floats:
    """The sums over `sites` of `count` densities that reach `halo` sites, as [count, ...]."""
    length = values.shape[-2]
    rings = values.reshape(-1, *values.shape[-2:])
    totals = np.zeros((count, len(rings)))
    for rows in row_groups(len(rings), length):
        for window in windows(sites, length, halo):
            pieces = densities(rings[rows].take(window, axis=1), window)
            totals[:, rows] += [piece[:, halo:-halo].sum(axis=1) for piece in pieces]
    return totals.reshape(count, *values.shape[:-2])
