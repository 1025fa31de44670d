"""Correlations of sixteen columns side by side, summed over chains and over sites as they lie.

A column is one chain of one slot: `slot × width + chain`. No chain's own series is ever stored.
"""

from typing import Any, NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.butterflies import get, put
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.kernels.lanes import Lanes, multiply_add, pair
from fishnet_engine.kernels.layout import COLUMNS, VECTOR
from fishnet_engine.kernels.vectors import read_complex, sum_of_lanes

TILE = 64
"""The sites that are taken at a time, and stay in the first-level cache."""


class Reading(NamedTuple):
    """How to read C(l) and its mirror image from a transform, and which sums to take of them."""

    sources: Integers
    """[l, own or mirrored, term]: the rows of the transform that add up to the value."""
    weights: Floats
    """[l, own or mirrored]: how the two make up the part of C that is kept at l."""
    scale: float
    bins: Integers
    """The sum that each C(l) goes to."""
    octaves: Integers
    """The same for the part at each l."""
    modes: Integers
    """The last sums are Σ_l exp(−2πi mode l/L) C(l), as real and imaginary parts."""
    roots: Floats
    """exp(−2πi k/L), as [k, real or imaginary]."""


class Summary(NamedTuple):
    offsets: Floats
    """[variant, column], and sixteen to spare: constants that are added to C for its moments."""
    moments: Floats
    """[slot, variant, mean or Σ(x − mean)², l] of the parts, over chains."""
    earlier: int
    """How many chains are in the moments already."""
    sums: Floats
    """[slot, chain, sum]."""


@inlined
def _value(series: Floats, stride: int, sources: Integers, site: Any, side: int) -> Lanes:
    value = read_complex(series, stride * sources[site, side, 0], VECTOR)
    if sources.shape[2] > 1:
        value = value + read_complex(series, stride * sources[site, side, 1], VECTOR)
    return value


@inlined
def _add_moments(
    tile: Floats,
    sites: tuple[int, int],
    weights: Floats,
    offset: Lanes,
    mask: Lanes,
    chains: tuple[int, int],
    moments: Floats,
) -> None:
    """Join the moments of some new chains to those of the `before` ones, as T. Chan et al. do."""
    (start, size), (before, new) = sites, chains
    each, share = 1 / new, new / (before + new)
    for row in range(size):
        site = np.uintp(start + row)  # unsigned: no check for wrapping
        x = multiply_add(weights[site, 0] + weights[site, 1], offset, get(tile, row))
        x = pair(x.real * mask.real, x.imag * mask.imag)
        mean = sum_of_lanes(x.real + x.imag) * each
        real, imag = multiply_add(-mean, mask.real, x.real), multiply_add(-mean, mask.imag, x.imag)
        squares = sum_of_lanes(multiply_add(real, real, imag * imag))
        if before:
            shift = mean - moments[0, site]
            mean = moments[0, site] + shift * share
            squares += moments[1, site] + shift * shift * (before * share)
        moments[0, site], moments[1, site] = mean, squares


@inlined
def _add_modes(tile: Floats, start: int, size: int, reading: Reading, sums: Floats) -> None:
    sites, roots = len(reading.roots), reading.roots
    for index, mode in enumerate(reading.modes):
        place = len(sums) - 2 * (len(reading.modes) - index)
        real, imag = get(sums, place), get(sums, place + 1)
        phase = mode * (start - sites // 2) % sites
        for row in range(size):
            real = multiply_add(roots[np.uintp(phase), 0], get(tile, row), real)
            imag = multiply_add(roots[np.uintp(phase), 1], get(tile, row), imag)
            phase += mode - sites if phase + mode >= sites else mode
        put(sums, place, real)
        put(sums, place + 1, imag)


@kernel
def summarise(
    series: Floats, stride: int, first: int, count: int, width: int, reading: Reading, out: Summary
) -> None:
    """Take `count` columns from the `first` on. The rows of `series` lie `stride` numbers apart."""
    sites, chains, run = len(reading.bins), out.sums.shape[1], min(width, COLUMNS)
    whole, parts = np.empty((TILE, COLUMNS)), np.empty((TILE, COLUMNS))
    sums, masks = np.zeros((out.sums.shape[2], COLUMNS)), np.zeros((COLUMNS // run, COLUMNS))
    for column in range(count):
        masks[column // run, column] = (first + column) % width < chains
    weights = reading.weights

    for start in range(0, sites, TILE):
        size = min(TILE, sites - start)
        for row in range(size):
            site = np.uintp(start + row)
            here = reading.scale * _value(series, stride, reading.sources, site, 0)
            there = _value(series, stride, reading.sources, site, 1)
            part = multiply_add(weights[site, 1] * reading.scale, there, weights[site, 0] * here)
            put(whole, row, here)
            put(parts, row, part)
            put(sums, reading.bins[site], get(sums, reading.bins[site]) + here)
            put(sums, reading.octaves[site], get(sums, reading.octaves[site]) + part)
        _add_modes(whole, start, size, reading, sums)
        for column in range(0, count, run):
            slot, before = divmod(first + column, width)
            new = min(run, chains - before, count - column)
            for variant in range(len(out.offsets) if new > 0 else 0):
                offset = read_complex(out.offsets, variant * out.offsets.shape[1] + first, VECTOR)
                mask, counts = get(masks, column // run), (out.earlier + before, new)
                moments = out.moments[slot, variant]
                _add_moments(parts, (start, size), weights, offset, mask, counts, moments)

    for column in range(count):
        slot, chain = divmod(first + column, width)
        if chain < chains:
            for place in range(len(sums)):
                out.sums[slot, chain, place] = sums[place, column]
