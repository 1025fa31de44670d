"""The logarithm and the arctangent in lanes of doubles, each with one division, to 2 epsilons."""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fishnet_engine.kernels.compiler import inlined
from fishnet_engine.kernels.lanes import Lanes, like, multiply_add, size, where_positive

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
TAN_EIGHTH = math.tan(math.pi / 8)


@_intrinsic
def _scaled_towards(typer: Any, a: Any, b: Any) -> Any:
    """(a/2ⁿ, n), with the whole n that brings a within a factor 3/2 of b."""
    vector = a.vector
    whole = ir.VectorType(ir.IntType(64), vector.count)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def constant(number: int) -> Any:
            return whole([number] * vector.count)

        # The bits of a positive double are nearly 2⁵² times its logarithm to base 2.
        a_bits, b_bits = (builder.bitcast(value, whole) for value in values)
        rounded = builder.add(builder.sub(a_bits, b_bits), constant(2**51))
        scaled = builder.sub(a_bits, builder.and_(rounded, constant(-(2**52))))
        # As the low bits of 2⁵² + 2048 + n, since AVX2 cannot convert 64-bit integers.
        biased = builder.lshr(builder.xor(rounded, constant(-(2**63))), constant(52))
        n = builder.bitcast(builder.or_(biased, constant(0x433 << 52)), vector)
        n = builder.fsub(n, vector([2.0**52 + 2048] * vector.count))
        return cgutils.pack_array(builder, [builder.bitcast(scaled, vector), n])

    return (types.UniTuple(a, 2)(a, b), emit) if a == b and a.dtype == types.float64 else None


@inlined
def _odd_series(x: Lanes, square: Lanes, pairs: int) -> Lanes:
    """x Σ_k squareᵏ/(2k + 1) up to k = 2 pairs: artanh x for `square` = x², arctan x for −x²."""
    # The odd and the even k are summed apart, which halves the wait.
    fourth = square * square
    odd, even = like(x, 1 / (4 * pairs - 1)), like(x, 1 / (4 * pairs + 1))
    for k in range(pairs - 1, 0, -1):
        odd = multiply_add(odd, fourth, 1 / (4 * k - 1))
        even = multiply_add(even, fourth, 1 / (4 * k + 1))
    return multiply_add(x * square, multiply_add(even, square, odd), x)


@inlined
def small_artanh(x: Lanes) -> Lanes:
    """For |x| up to 1/4."""
    return _odd_series(x, x * x, 6)


@inlined
def log_ratio(a: Lanes, b: Lanes) -> Lanes:
    """log(a/b) = 2 artanh (a − b)/(a + b), for positive numbers that are not subnormal."""
    near, doublings = _scaled_towards(a, b)
    x = (near - b) / (near + b)  # at most 1/5
    return multiply_add(doublings, math.log(2), 2 * _odd_series(x, x * x, 5))


@inlined
def arctan_ratio(a: Lanes, b: Lanes) -> Lanes:
    """arctan(a/b), for a positive b."""
    height = size(a)
    steep, shallow = TAN_EIGHTH * height - b, TAN_EIGHTH * b - height
    # Turn the point (b, height) back by the nearest multiple of π/4.
    up = where_positive(steep, -b, where_positive(shallow, height, height - b))
    across = where_positive(steep, height, where_positive(shallow, b, height + b))
    turn = where_positive(steep, math.pi / 2, where_positive(shallow, 0.0, math.pi / 4))
    x = up / across
    angle = turn + _odd_series(x, -x * x, 10)
    return where_positive(a, angle, -angle)
