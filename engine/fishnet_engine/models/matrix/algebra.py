"""Complex vectors of any length in the lanes, as tuples (Re z₁, Im z₁, …, Re z_N, Im z_N).

Numba cannot build a tuple in a loop, so these three write their instructions out for each N. Like
the functions of `fishnet_engine.kernels.lanes`, they also take NumPy arrays.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from fishnet_engine.kernels.compiler import inlined
from fishnet_engine.kernels.lanes import Emitter, Lanes, LanesType, Parts, pair
from fishnet_engine.kernels.sweeps import Variable


def _numbers(z: Variable) -> list[Lanes]:
    return [pair(real, imag) for real, imag in zip(z[::2], z[1::2], strict=True)]


def _flat(numbers: list[Lanes]) -> Variable:
    return tuple(chain.from_iterable((z.real, z.imag) for z in numbers))


def overlap(y: Variable, x: Variable) -> Lanes:
    """y†x."""
    return sum(a.conj() * b for a, b in zip(_numbers(y), _numbers(x), strict=True))


def multiple(a: Lanes, x: Variable) -> Variable:
    """a x. The factor may be real or complex."""
    return _flat([a * u for u in _numbers(x)])


def plus_multiple(x: Variable, a: Lanes, y: Variable) -> Variable:
    """x + a y."""
    return _flat([u + a * v for u, v in zip(_numbers(x), _numbers(y), strict=True)])


@inlined
def squared_length(x: Variable) -> Lanes:
    return overlap(x, x).real


def _emit_overlap(e: Emitter, y: list[Parts], x: list[Parts]) -> Any:
    """The terms of Re y and of Im y are summed apart, which halves the wait."""
    first: Parts = None, None
    second: Parts = None, None
    for (real, imag), number in zip(y, x, strict=True):
        first = e.multiply_add((real, None), number, first)
        second = e.multiply_add((None, e.negative(imag)), number, second)
    return e.join((e.plus(first[0], second[0]), e.plus(first[1], second[1])))


def _emit_multiple(e: Emitter, a: Parts, x: list[Parts]) -> Any:
    return _emit_plus_multiple(e, [(None, None)] * len(x), a, x)


def _emit_plus_multiple(e: Emitter, x: list[Parts], a: Parts, y: list[Parts]) -> Any:
    sums = (e.multiply_add(a, v, u) for u, v in zip(x, y, strict=True))
    return cgutils.pack_array(e.builder, list(chain.from_iterable(sums)))


def _define(function: Any, result: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Give `function`, whose last argument is a vector, a meaning in kernels."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        emitter = Emitter(context, builder, signature.args[-1].dtype)

        def operand(value: Any, kind: Any) -> Any:
            if not isinstance(kind, types.UniTuple):
                return emitter.parts(value, kind)
            items = cgutils.unpack_tuple(builder, value)
            return list(zip(items[::2], items[1::2], strict=True))

        return emit(emitter, *map(operand, values, signature.args))

    type_callable(function)(lambda context: result)
    lower_builtin(function, types.VarArg(types.Any))(lower)


_define(overlap, lambda y, x: LanesType(x.dtype.dtype, x.dtype.width, True), _emit_overlap)
_define(multiple, lambda a, x: x, _emit_multiple)
_define(plus_multiple, lambda x, a, y: y, _emit_plus_multiple)
