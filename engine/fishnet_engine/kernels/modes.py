"""Real series on a ring to their Fourier modes, products of those, and back.

Modes are kept as [slot, real or imaginary, mode × width + chain], for the modes 0 … n/2. `width`
is a power of two. Sixteen (series, chain) columns go through a transform together, as the real
and the imaginary parts of eight. Where `width` is below a vector, a write spills over into what is
written next, so every array here ends with a vector to spare.
"""

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.butterflies import get, put, times_i, transform
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.kernels.lanes import conj, like, multiply_add
from fishnet_engine.kernels.layout import COLUMNS, VECTOR
from fishnet_engine.kernels.stages import Stages
from fishnet_engine.kernels.summaries import Reading, Summary, summarise
from fishnet_engine.kernels.vectors import read, read_complex, write, write_complex

CACHED_NUMBERS = 256
"""Products are taken for so many numbers of every slot at a time, which then stay in the cache."""


@inlined
def _gather(source: Floats, place: int, runs: Integers, work: Floats, row: int) -> None:
    """Fill a row of `work` with some equal runs of numbers, which lie `runs` after `place`."""
    if len(runs) == 2:
        put(work, row, read_complex(source, place + runs[0], runs[1] - runs[0]))
        return
    run, following = COLUMNS // len(runs), read(work, (row + 1) * COLUMNS)
    for k in range(len(runs)):
        write(work, row * COLUMNS + k * run, read(source, place + runs[k]))
    write(work, (row + 1) * COLUMNS, following)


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
    run, chains = min(width, VECTOR), lanes // segments
    runs = np.empty(COLUMNS // run, np.int64)
    for first in range(0, frames * width, COLUMNS):
        for k in range(len(runs)):
            frame, chain = divmod(first + k * run, width)
            runs[k] = min(frame, frames - 1) * rows * lanes + chain
        for row in range(rows):
            for segment in range(segments):
                if starts[segment] + row < starts[segment + 1]:
                    _gather(
                        values, row * lanes + segment * chains, runs, work, starts[segment] + row
                    )
        _clear(work, starts[segments], length)
        transform(work, stages)

        count = min(COLUMNS, frames * width - first) // run
        for k in range(count):
            frame, chain = divmod(first + k * run, width)
            runs[k] = 2 * slots[frame] * plane + chain
        for mode in range(length // 2 + 1):
            here, opposite = stages.places[mode], stages.places[length - mode if mode else 0]
            for k in range(count):
                # Z = X + iY, where X and Y are Hermitian: X_q = (Z_q + Z*_{−q})/2.
                lane = k * run & (VECTOR - 1)
                z = read_complex(work, here * COLUMNS + lane, VECTOR)
                mirrored = conj(read_complex(work, opposite * COLUMNS + lane, VECTOR))
                twice = z + mirrored if k * run < VECTOR else times_i(mirrored - z)
                write_complex(modes, runs[k] + mode * width, plane, 0.5 * twice)


@kernel
def from_modes(
    modes: Floats,
    slots: Integers,
    width: int,
    stages: Stages,
    work: Floats,
    spare: Floats,
    reading: Reading,
    out: Summary,
) -> None:
    """Summarise the series that have the modes in these slots. Their transform is them reversed."""
    count = len(slots)
    length, plane = len(stages.places), modes.shape[2]
    run, kept = min(width, VECTOR), length // 2 + 1
    runs = np.empty(COLUMNS // run, np.int64)
    for first in range(0, count * width, COLUMNS):
        for k in range(len(runs)):
            index, chain = divmod(first + k * run, width)
            runs[k] = 2 * slots[min(index, count - 1)] * plane + chain
        for k in range(kept):
            _gather(modes, k * width, runs, work, k)
            _gather(modes, k * width + plane, runs, spare, k)
        for k in range(kept):
            real, imag = get(work, k), times_i(get(spare, k))
            put(work, length - k, real - imag)
            put(work, k, real + imag)
        transform(work, stages)
        summarise(work, COLUMNS, first, min(COLUMNS, count * width - first), width, reading, out)


@kernel
def add_products(modes: Floats, terms: Integers, weights: Floats, sums: Floats) -> None:
    """sums[i] += weight × modes[j] × modes[k]*, for each row (i, j, k) of `terms`."""
    plane = modes.shape[2]
    for start in range(0, plane, CACHED_NUMBERS):
        end = min(plane, start + CACHED_NUMBERS)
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
