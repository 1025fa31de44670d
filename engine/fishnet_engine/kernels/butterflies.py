"""X_k = Σ_l exp(−2πi kl/n) x_l of eight complex sequences side by side, in place.

A row of `work` holds the eight real parts of one x_l, and then the imaginary ones. The modes come
out in the scrambled order that `fishnet_engine.kernels.stages` gives.
"""

import math

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.kernels.lanes import Lanes, like, multiply_add, pair
from fishnet_engine.kernels.layout import VECTOR
from fishnet_engine.kernels.stages import Stages
from fishnet_engine.kernels.vectors import read_complex, write_complex

SIN_THIRD = math.sin(2 * math.pi / 3)
COS_FIFTH, SIN_FIFTH = math.cos(2 * math.pi / 5), math.sin(2 * math.pi / 5)
COS_TWO_FIFTHS, SIN_TWO_FIFTHS = math.cos(4 * math.pi / 5), math.sin(4 * math.pi / 5)


@inlined
def get(work: Floats, row: int) -> Lanes:
    return read_complex(work, 2 * VECTOR * row, VECTOR)


@inlined
def put(work: Floats, row: int, z: Lanes) -> None:
    write_complex(work, 2 * VECTOR * row, VECTOR, z)


@inlined
def times_i(z: Lanes) -> Lanes:
    return pair(-z.imag, z.real)


@inlined
def _put_turned(work: Floats, row: int, z: Lanes, roots: Floats, power: int) -> None:
    put(work, row, z * pair(like(z.real, roots[2 * power]), like(z.real, roots[2 * power + 1])))


@kernel
def transform(work: Floats, stages: Stages) -> None:
    """Decimation in frequency. A butterfly joins `radix` rows that lie `span` apart."""
    roots, passes = stages.roots, stages.passes
    for index in range(len(passes)):
        start, stop = passes[index, 0], passes[index, 1]
        radix, span = passes[index, 2], passes[index, 3]
        stride = len(stages.places) // (radix * span)
        for block in range(start, stop, radix * span):
            for offset in range(span):
                row, power = block + offset, offset * stride
                a, b = get(work, row), get(work, row + span)
                if radix == 4:
                    c, d = get(work, row + 2 * span), get(work, row + 3 * span)
                    even, odd, real, imag = a + c, b + d, a - c, times_i(b - d)
                    first, second = even + odd, real - imag
                    _put_turned(work, row + 2 * span, even - odd, roots, 2 * power)
                    _put_turned(work, row + 3 * span, real + imag, roots, 3 * power)
                elif radix == 2:
                    first, second = a + b, a - b
                elif radix == 3:
                    c = get(work, row + 2 * span)
                    real, imag = multiply_add(-0.5, b + c, a), times_i(SIN_THIRD * (b - c))
                    first, second = a + (b + c), real - imag
                    _put_turned(work, row + 2 * span, real + imag, roots, 2 * power)
                else:
                    c, d = get(work, row + 2 * span), get(work, row + 3 * span)
                    e = get(work, row + 4 * span)
                    outer, inner, outer_odd, inner_odd = b + e, c + d, b - e, c - d
                    real = multiply_add(COS_TWO_FIFTHS, outer, multiply_add(COS_FIFTH, inner, a))
                    imag = times_i(multiply_add(SIN_TWO_FIFTHS, outer_odd, -SIN_FIFTH * inner_odd))
                    _put_turned(work, row + 2 * span, real - imag, roots, 2 * power)
                    _put_turned(work, row + 3 * span, real + imag, roots, 3 * power)
                    real = multiply_add(COS_FIFTH, outer, multiply_add(COS_TWO_FIFTHS, inner, a))
                    imag = times_i(multiply_add(SIN_FIFTH, outer_odd, SIN_TWO_FIFTHS * inner_odd))
                    first, second = a + (outer + inner), real - imag
                    _put_turned(work, row + 4 * span, real + imag, roots, 4 * power)
                put(work, row, first)
                _put_turned(work, row + span, second, roots, power)
