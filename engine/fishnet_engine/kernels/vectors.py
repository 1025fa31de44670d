"""Eight doubles at a time from any place in a contiguous array, for the kernels that measure.

Places count the numbers of the flattened array. Nothing checks the bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fishnet_engine.kernels.compiler import inlined
from fishnet_engine.kernels.lanes import Lanes, LanesType, pair
from fishnet_engine.kernels.layout import VECTOR

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
DOUBLES = LanesType(types.float64, 8 * VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), VECTOR)
    return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())


def _load(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    value = builder.load(_address(context, builder, kind, array, place), align=4)
    return value if kind.dtype == types.float64 else builder.fpext(value, DOUBLES.vector)


@_intrinsic
def read(typer: Any, array: Any, place: Any) -> Any:
    """The numbers from `place` on. Single precision is widened."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load(context, builder, array, *values)

    return (DOUBLES(array, types.intp), emit) if array.layout == "C" else None


@_intrinsic
def read_each(typer: Any, array: Any, place: Any, stride: Any, shape: Any) -> Any:
    """One `read` for each item of the tuple `shape`, at places `stride` apart."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, first, step, _ = values
        places = (builder.add(first, builder.mul(step, step.type(k))) for k in range(len(shape)))
        vectors = [_load(context, builder, array, data, place) for place in places]
        return cgutils.pack_array(builder, vectors)

    signature = types.UniTuple(DOUBLES, len(shape))(array, types.intp, types.intp, shape)
    return (signature, emit) if array.layout == "C" else None


@_intrinsic
def write(typer: Any, array: Any, place: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    suits = array.layout == "C" and array.dtype == types.float64 and lanes == DOUBLES
    return (types.void(array, types.intp, lanes), emit) if suits else None


@_intrinsic
def sum_of_lanes(typer: Any, lanes: Any) -> Any:
    """By halves, in the same order on every CPU."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, index = values[0], ir.IntType(32)
        while half := vector.type.count // 2:
            low, high = (
                builder.shuffle_vector(vector, vector, ir.VectorType(index, half)([*places]))
                for places in (range(half), range(half, 2 * half))
            )
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, index(0))

    return (types.float64(lanes), emit) if lanes == DOUBLES else None


@inlined
def read_complex(array: Any, place: int, to_imaginary: int) -> Lanes:
    return pair(read(array, place), read(array, place + to_imaginary))


@inlined
def write_complex(array: Any, place: int, to_imaginary: int, z: Lanes) -> None:
    write(array, place, z.real)
    write(array, place + to_imaginary, z.imag)
