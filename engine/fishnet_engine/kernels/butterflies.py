"""X_k = Σ_l exp(−2πi kl/n) x_l of eight complex sequences side by side, in place.

A row of `work` holds the eight real parts of one x_l, and then the imaginary ones. The modes come
out in the scrambled order that `fishnet_engine.kernels.stages` gives.
"""

import math

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.kernels.lanes import Lanes, like, multiply_add, pair
from fishnet_engine.kernels.layout import COLUMNS, VECTOR
from fishnet_engine.kernels.stages import Stages
from fishnet_engine.kernels.vectors import REGISTER, read_complex, read_register, write_complex

SIN_THIRD, SIN_EIGHTH = math.sin(2 * math.pi / 3), math.sqrt(0.5)
COS_FIFTH, SIN_FIFTH = math.cos(2 * math.pi / 5), math.sin(2 * math.pi / 5)
COS_TWO_FIFTHS, SIN_TWO_FIFTHS = math.cos(4 * math.pi / 5), math.sin(4 * math.pi / 5)


@inlined
def get(work: Floats, row: int) -> Lanes:
    return read_complex(work, COLUMNS * row, VECTOR)


@inlined
def put(work: Floats, row: int, z: Lanes) -> None:
    write_complex(work, COLUMNS * row, VECTOR, z)


@inlined
def times_i(z: Lanes) -> Lanes:
    return pair(-z.imag, z.real)


@inlined
def _read(work: Floats, place: int) -> Lanes:
    return pair(read_register(work, place), read_register(work, place + VECTOR))


@inlined
def _write(work: Floats, place: int, z: Lanes, roots: Floats, power: int) -> None:
    """z exp(−2πi power/n)."""
    real, imag = roots[np.uintp(2 * power)], roots[np.uintp(2 * power + 1)]
    write_complex(work, place, VECTOR, z * pair(like(z.real, real), like(z.real, imag)))


@inlined
def _four(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    even, odd, real, imag = a + c, b + d, a - c, times_i(b - d)
    return even + odd, real - imag, even - odd, real + imag


@inlined
def _write_four(work: Floats, at: int, step: int, z: tuple[Lanes, Lanes, Lanes, Lanes]) -> None:
    for k, value in enumerate(z):
        write_complex(work, at + k * step, VECTOR, value)


@inlined
def _last_four(work: Floats, at: int) -> None:
    a, b = _read(work, at), _read(work, at + COLUMNS)
    c, d = _read(work, at + 2 * COLUMNS), _read(work, at + 3 * COLUMNS)
    _write_four(work, at, COLUMNS, _four(a, b, c, d))


@inlined
def _last_eight(work: Floats, at: int) -> None:
    a, e = _read(work, at), _read(work, at + 4 * COLUMNS)
    b, f = _read(work, at + COLUMNS), _read(work, at + 5 * COLUMNS)
    c, g = _read(work, at + 2 * COLUMNS), _read(work, at + 6 * COLUMNS)
    d, h = _read(work, at + 3 * COLUMNS), _read(work, at + 7 * COLUMNS)
    second, fourth = SIN_EIGHTH * (b - f), SIN_EIGHTH * (h - d)
    odd = _four(a - e, second - times_i(second), times_i(g - c), fourth + times_i(fourth))
    _write_four(work, at + COLUMNS, 2 * COLUMNS, odd)
    _write_four(work, at, 2 * COLUMNS, _four(a + e, b + f, c + g, d + h))


@inlined
def _butterfly(work: Floats, radix: int, at: int, step: int, roots: Floats, power: int) -> None:
    a, b = _read(work, at), _read(work, at + step)
    if radix == 4:
        c, d = _read(work, at + 2 * step), _read(work, at + 3 * step)
        first, second, third, fourth = _four(a, b, c, d)
        _write(work, at + 2 * step, third, roots, 2 * power)
        _write(work, at + 3 * step, fourth, roots, 3 * power)
    elif radix == 2:
        first, second = a + b, a - b
    elif radix == 3:
        c = _read(work, at + 2 * step)
        real, imag = multiply_add(-0.5, b + c, a), times_i(SIN_THIRD * (b - c))
        first, second = a + (b + c), real - imag
        _write(work, at + 2 * step, real + imag, roots, 2 * power)
    else:
        c, d, e = _read(work, at + 2 * step), _read(work, at + 3 * step), _read(work, at + 4 * step)
        outer, inner, outer_odd, inner_odd = b + e, c + d, b - e, c - d
        real = multiply_add(COS_TWO_FIFTHS, outer, multiply_add(COS_FIFTH, inner, a))
        imag = times_i(multiply_add(SIN_TWO_FIFTHS, outer_odd, -SIN_FIFTH * inner_odd))
        _write(work, at + 2 * step, real - imag, roots, 2 * power)
        _write(work, at + 3 * step, real + imag, roots, 3 * power)
        real = multiply_add(COS_FIFTH, outer, multiply_add(COS_TWO_FIFTHS, inner, a))
        imag = times_i(multiply_add(SIN_FIFTH, outer_odd, SIN_TWO_FIFTHS * inner_odd))
        first, second = a + (outer + inner), real - imag
        _write(work, at + 4 * step, real + imag, roots, 4 * power)
    write_complex(work, at, VECTOR, first)
    _write(work, at + step, second, roots, power)


@inlined
def _pass(work: Floats, stages: Stages, start: int, stop: int, radix: int, span: int) -> None:
    stride, step = len(stages.places) // (radix * span), span * COLUMNS
    while start < stop:
        for offset in range(span):
            for lane in range(0, VECTOR, REGISTER):
                at = (start + offset) * COLUMNS + lane
                _butterfly(work, radix, at, step, stages.roots, offset * stride)
        start += radix * span


@kernel
def transform(work: Floats, stages: Stages) -> None:
    """Decimation in frequency. A butterfly joins `radix` rows that lie `span` apart."""
    passes = stages.passes
    for index in range(len(passes)):
        start, stop = passes[index, 0], passes[index, 1]
        radix, span = passes[index, 2], passes[index, 3]
        if radix == 8:
            for row in range(start, stop, 8):
                for lane in range(0, VECTOR, REGISTER):
                    _last_eight(work, row * COLUMNS + lane)
        elif radix == 4 and span == 1:
            for row in range(start, stop, 4):
                for lane in range(0, VECTOR, REGISTER):
                    _last_four(work, row * COLUMNS + lane)
        elif radix == 4:  # A constant radix makes a loop of its own.
            _pass(work, stages, start, stop, 4, span)
        else:
            _pass(work, stages, start, stop, radix, span)
