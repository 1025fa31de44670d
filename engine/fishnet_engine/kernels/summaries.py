"""Correlations of sixteen columns side by side, summed over chains and over sites as they lie.

A column is one chain of one row: `row × width + chain`. No chain's own series is ever stored.
"""

from typing import Any, NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.butterflies import get, put
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.kernels.lanes import Lanes, multiply_add
from fishnet_engine.kernels.layout import COLUMNS, VECTOR
from fishnet_engine.kernels.vectors import read, read_complex, sums_of_lanes

TILE = 64
"""The sites that are taken at a time, and stay in the first-level cache."""


class Reading(NamedTuple):
    """How to read C(l) and its mirror image from a transform, and which sums to take of them."""

    sources: Integers
    """[l, own or mirrored, term]: the rows of the transform that add up to the value."""
    weights: Floats
    """[l, own or mirrored]: how the two make up the part of C that is kept at l."""
    octaves: Integers
    """The octave that each part is added to; empty without a mirror."""
    bins: Integers
    """The bin that each C(l) is added to."""
    modes: Integers
    """The m of each Σ_l exp(−2πi m l/L) C(l)."""
    roots: Floats
    """exp(−2πi k/L), as [k, real or imaginary]."""
    scale: float
    area: float
    """A constant is added to C to give its parts this area, unless that is NaN."""


class Summary(NamedTuple):
    """The sums over chains that one pair of observables adds to."""

    moments: Floats
    """[row, variant, mean or Σ(x − mean)², l] of the parts."""
    checks: Floats
    """[row, sum or sum of squares, the area and then the octaves from 1 on]."""
    grouped: Floats
    """[row, group, the area and then the real and the imaginary part of each mode]."""
    binned: Floats
    """[place, group, bin]."""
    places: Integers
    """The place of each row in `binned`, or −1."""
    groups: Integers
    """The group of each chain."""
    added: Floats
    """[variant, chain]: what each variant adds to C."""
    earlier: int
    """How many chains of earlier packs are in the moments."""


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
    offsets: Floats,
    columns: tuple[int, int],
    before: int,
    moments: Floats,
) -> None:
    """Join some columns to the moments of `before` chains. Their mean keeps the terms small."""
    (start, size), (first, count) = sites, columns
    in_vectors, each = count - count % VECTOR, 1 / (before + count)
    for row in range(size):
        site = np.uintp(start + row)  # unsigned: no check for wrapping
        uniform = weights[site, 0] + weights[site, 1]
        centre = moments[0, site] if before else tile[row, first] + uniform * offsets[first]
        total = squares = 0.0
        if in_vectors:
            x = read(tile, row * COLUMNS + first) + multiply_add(
                uniform, read(offsets, first), -centre
            )
            xx = x * x
            if in_vectors > VECTOR:
                y = multiply_add(uniform, read(offsets, VECTOR), -centre)
                y = y + read(tile, row * COLUMNS + VECTOR)
                x, xx = x + y, multiply_add(y, y, xx)
            total, squares = sums_of_lanes(x, xx)
        for column in range(first + in_vectors, first + count):
            deviation = tile[np.uintp(row), np.uintp(column)] + uniform * offsets[np.uintp(column)]
            deviation -= centre
            total, squares = total + deviation, squares + deviation * deviation
        moments[0, site] = centre + total * each
        moments[1, site] += squares - total * total * each


@inlined
def _add_to_sums(tile: Floats, start: int, size: int, targets: Integers, sums: Floats) -> None:
    """Neighbours mostly share their target, whose sum so stays in the registers."""
    target = targets[start]
    total = get(sums, target)
    for row in range(size):
        if targets[np.uintp(start + row)] != target:
            put(sums, target, total)
            target = targets[np.uintp(start + row)]
            total = get(sums, target)
        total = total + get(tile, row)
    put(sums, target, total)


@inlined
def _add_modes(tile: Floats, start: int, size: int, reading: Reading, sums: Floats) -> None:
    sites, roots = len(reading.roots), reading.roots
    for index in range(len(reading.modes)):
        mode, real, imag = reading.modes[index], get(sums, 2 * index), get(sums, 2 * index + 1)
        phase = mode * (start - sites // 2) % sites
        for row in range(size):
            real = multiply_add(roots[np.uintp(phase), 0], get(tile, row), real)
            imag = multiply_add(roots[np.uintp(phase), 1], get(tile, row), imag)
            phase += mode - sites if phase + mode >= sites else mode
        put(sums, 2 * index, real)
        put(sums, 2 * index + 1, imag)


@inlined
def _add_column(sums: Floats, column: int, totals: Floats, first: int) -> None:
    for place in range(len(sums)):
        totals[np.uintp(first + place)] += sums[np.uintp(place), np.uintp(column)]


@kernel
def summarise(
    series: Floats,
    stride: int,
    areas: Floats,
    first: int,
    width: int,
    reading: Reading,
    out: Summary,
) -> None:
    """Take a column for each of the `areas`, from the `first` on.

    The rows of `series` lie `stride` numbers apart.
    """
    sites, chains, count, weights = len(reading.bins), len(out.groups), len(areas), reading.weights
    whole, parts = np.empty((TILE, COLUMNS)), np.empty((TILE, COLUMNS))
    offsets, binned = np.zeros((len(out.added), COLUMNS)), False
    for column in range(count):
        row, chain = divmod(first + column, width)
        binned |= out.places[row] >= 0
        missing = 0.0 if np.isnan(reading.area) else (reading.area - areas[column]) / sites
        for variant in range(len(offsets) if chain < chains else 0):
            offsets[variant, column] = missing + out.added[variant, chain]
    octaves = np.zeros((out.checks.shape[2], COLUMNS))
    bins = np.zeros((out.binned.shape[2] if binned else 0, COLUMNS))
    modes = np.zeros((2 * len(reading.modes), COLUMNS))

    for start in range(0, sites, TILE):
        size = min(TILE, sites - start)
        for row in range(size):
            site = np.uintp(start + row)
            here = part = reading.scale * _value(series, stride, reading.sources, site, 0)
            if len(reading.octaves):
                there = _value(series, stride, reading.sources, site, 1)
                part = multiply_add(
                    weights[site, 1] * reading.scale, there, weights[site, 0] * here
                )
            put(parts, row, part)
            if len(bins) + len(modes):
                put(whole, row, here)
        if len(reading.octaves):
            _add_to_sums(parts, start, size, reading.octaves, octaves)
        if binned:
            _add_to_sums(whole, start, size, reading.bins, bins)
        _add_modes(whole, start, size, reading, modes)
        for column in range(0, count, width):
            row, chain = divmod(first + column, width)
            columns, before = (column, min(count - column, chains - chain)), out.earlier + chain
            for variant in range(len(offsets) if chain < chains else 0):
                moments = out.moments[row, variant]
                _add_moments(
                    parts, (start, size), weights, offsets[variant], columns, before, moments
                )

    for column in range(count):
        row, chain = divmod(first + column, width)
        if chain < chains:
            group, octaves[0, column] = out.groups[chain], areas[column]
            for octave in range(len(octaves)):
                out.checks[row, 0, octave] += octaves[octave, column]
                out.checks[row, 1, octave] += octaves[octave, column] ** 2
            out.grouped[row, group, 0] += areas[column]
            _add_column(modes, column, out.grouped[row, group], 1)
            if out.places[row] >= 0:
                _add_column(bins, column, out.binned[out.places[row], group], 0)
