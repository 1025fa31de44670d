"""Real series on a ring to their Fourier modes, products of those, and back.

Modes are kept as [slot, real or imaginary, mode × width + chain], for the modes 0 … n/2. `width`
is a power of two. Sixteen (series, chain) columns go through a transform together, as the real
and the imaginary parts of eight.
"""

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.butterflies import get, put, times_i, transform
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.kernels.lanes import Lanes, conj, like, multiply_add, pair
from fishnet_engine.kernels.layout import COLUMNS, VECTOR
from fishnet_engine.kernels.stages import Stages
from fishnet_engine.kernels.summaries import Reading, Summary, summarise
from fishnet_engine.kernels.vectors import gather, read, read_complex, scatter, write, write_complex

CACHED_NUMBERS, STREAMED_NUMBERS = 256, 4096
"""Products are taken for so many numbers of every slot at a time. Few stay in the cache from one
term to the next. If the terms seldom share a slot, longer runs of memory are read faster."""


@inlined
def _place_columns(first: int, width: int, slots: Integers, stride: int, columns: Integers) -> None:
    """Where each of sixteen columns starts. Those beyond the last slot repeat it."""
    for k in range(COLUMNS):
        index, chain = divmod(first + k, width)
        columns[k] = slots[min(index, len(slots) - 1)] * stride + chain


@inlined
def _fetch(source: Floats, place: int, columns: Integers, width: int) -> Lanes:
    if width >= VECTOR:
        return pair(read(source, place + columns[0]), read(source, place + columns[VECTOR]))
    return pair(gather(source, place, columns, 0), gather(source, place, columns, VECTOR))


@inlined
def _deliver(target: Floats, place: int, columns: Integers, width: int, z: Lanes) -> None:
    if width >= VECTOR:
        write(target, place + columns[VECTOR], z.imag)
        write(target, place + columns[0], z.real)
    else:
        scatter(target, place, columns, VECTOR, z.imag)
        scatter(target, place, columns, 0, z.real)


@inlined
def _clear(work: Floats, first: int, end: int) -> None:
    zero = like(get(work, 0), 0)
    for row in range(first, end):
        put(work, row, zero)


@kernel
def to_modes(
    values: Floats,
    starts: Integers,
    width: int,
    stages: Stages,
    work: Floats,
    modes: Floats,
    slots: Integers,
) -> None:
    """Transform values[frame, row, lane], whose segments begin at the sites `starts`, into slots.

    If the transform is longer than the ring, zeros follow the last site.
    """
    frames, rows, lanes = values.shape
    length, plane, segments = len(stages.places), modes.shape[2], len(starts) - 1
    columns, chains, in_order = np.empty(COLUMNS, np.int64), lanes // segments, np.arange(frames)
    for first in range(0, frames * width, COLUMNS):
        _place_columns(first, width, in_order, rows * lanes, columns)
        for row in range(rows):
            for segment in range(np.uintp(segments)):
                site, place = starts[segment] + row, row * lanes + np.intp(segment) * chains
                if row + 1 < rows or site < starts[np.intp(segment) + 1]:
                    put(work, site, _fetch(values, place, columns, width))
        _clear(work, starts[segments], length)
        transform(work, stages)

        _place_columns(first, width, slots, 2 * plane, columns)
        for mode in range(length // 2 + 1):
            # Z = X + iY, where X and Y are Hermitian: X_q = (Z_q + Z*_{−q})/2.
            z = 0.5 * get(work, stages.places[np.uintp(mode)])
            opposite = 0.5 * get(work, stages.places[np.uintp(length - mode if mode else 0)])
            _deliver(modes, mode * width, columns, width, z + opposite)
            _deliver(modes, mode * width + plane, columns, width, times_i(opposite - z))


@kernel
def from_modes(
    modes: Floats,
    slots: Integers,
    first_row: int,
    width: int,
    stages: Stages,
    work: Floats,
    reading: Reading,
    out: Summary,
) -> None:
    """Summarise the rows that have their modes in these slots, and clear the slots."""
    length, plane, count = len(stages.places), modes.shape[2], len(slots) * width
    columns, areas = np.empty(COLUMNS, np.int64), np.empty(COLUMNS)
    for first in range(0, count, COLUMNS):
        _place_columns(first, width, slots, 2 * plane, columns)
        for k in range(length // 2 + 1):
            real = _fetch(modes, k * width, columns, width)
            imag = times_i(_fetch(modes, k * width + plane, columns, width))
            put(work, length - k, real - imag)
            put(work, k, real + imag)
        end = min(count, first + COLUMNS)
        for index in range(first // width, end // width):
            modes[slots[index]].reshape(-1)[:] = 0
        put(areas, 0, (length * reading.scale) * get(work, 0))
        transform(work, stages)  # A second transform forwards gives the series reversed.
        column = first_row * width + first
        summarise(work, COLUMNS, areas[: end - first], column, width, reading, out)


@kernel
def add_products(modes: Floats, terms: Integers, weights: Floats, sums: Floats) -> None:
    """sums[i] += weight × modes[j] × modes[k]*, for each row (i, j, k) of `terms`."""
    plane = modes.shape[2]
    numbers = CACHED_NUMBERS if len(terms) > 2 * (len(modes) + len(sums)) else STREAMED_NUMBERS
    for start in range(0, plane, numbers):
        end = min(plane, start + numbers)
        for term in range(len(terms)):
            target, later = 2 * plane * terms[term, 0], 2 * plane * terms[term, 1]
            earlier, weight = 2 * plane * terms[term, 2], weights[term]
            for k in range(start, end, VECTOR):
                x = weight * read_complex(modes, later + k, plane)
                y = conj(read_complex(modes, earlier + k, plane))
                total = multiply_add(x, y, read_complex(sums, target + k, plane))
                write_complex(sums, target + k, plane, total)


@kernel
def add_time_correlation(
    modes: Floats,
    later: Integers,
    earlier: Integers,
    lags: Integers,
    stages: Stages,
    work: Floats,
    sums: Floats,
) -> None:
    """`add_products` of all pairs on a cyclic grid of times at once, by a transform along it.

    `later` and `earlier` have rows of (slot of `modes`, time), and `lags` of (slot of `sums`, lag).
    """
    length, plane = len(stages.places), modes.shape[2]
    for k in range(0, plane, VECTOR):
        for side in range(2):
            buffer, visits = work[side], earlier if side else later
            _clear(buffer, 0, length)
            for visit in range(len(visits)):
                z = read_complex(modes, 2 * plane * visits[visit, 0] + k, plane)
                put(buffer, visits[visit, 1], z)
            transform(buffer, stages)
        x, y, products = work[0], work[1], work[2]
        for frequency in range(length):
            row = stages.places[frequency]
            put(products, frequency, conj(get(x, row)) * get(y, row))
        transform(products, stages)
        for lag in range(len(lags)):
            target, z = 2 * plane * lags[lag, 0] + k, get(products, stages.places[lags[lag, 1]])
            total = multiply_add(1 / length, conj(z), read_complex(sums, target, plane))
            write_complex(sums, target, plane, total)
