"""Vectors of doubles from any place in a contiguous array, for the kernels that measure.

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
from fishnet_engine.kernels.memory import COLUMN_BYTES

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
_INDEX = ir.IntType(32)

REGISTER = COLUMN_BYTES // 8
"""The doubles in a register: the width for arithmetic that keeps many values at once."""
BAND = 4 * REGISTER
"""The width for a long chain of operations, whose latency four registers hide."""
DOUBLES = LanesType(types.float64, 8 * VECTOR)


def _element(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [place])


def _load(context: Any, builder: Any, kind: Any, array: Any, place: Any, count: int) -> Any:
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    address = builder.bitcast(_element(context, builder, kind, array, place), vector.as_pointer())
    value = builder.load(address, align=4)
    wide = ir.VectorType(ir.DoubleType(), count)
    return value if kind.dtype == types.float64 else builder.fpext(value, wide)


def _reader(count: int) -> Callable[..., Any]:
    def typed(typer: Any, array: Any, place: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _load(context, builder, array, values[0], values[1], count)

        lanes = LanesType(types.float64, 8 * count)
        return (lanes(array, types.intp), emit) if array.layout == "C" else None

    return _intrinsic(typed)


read, read_register = _reader(VECTOR), _reader(REGISTER)
"""(array, place): the numbers from `place` on. Single precision is widened."""


@_intrinsic
def read_bands(typer: Any, array: Any, place: Any, stride: Any, shape: Any) -> Any:
    """A band for each item of the tuple `shape`, from places `stride` apart."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, first, step, _ = values
        places = (builder.add(first, builder.mul(step, step.type(k))) for k in range(len(shape)))
        vectors = [_load(context, builder, array, data, place, BAND) for place in places]
        return cgutils.pack_array(builder, vectors)

    bands = types.UniTuple(LanesType(types.float64, 8 * BAND), len(shape))
    return (bands(array, types.intp, types.intp, shape), emit) if array.layout == "C" else None


@_intrinsic
def write(typer: Any, array: Any, place: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _element(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(first, lanes.vector.as_pointer()), align=8)

    suits = array.layout == "C" and array.dtype == lanes.dtype == types.float64
    return (types.void(array, types.intp, lanes), emit) if suits else None


def _scattered(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The addresses at `place + offsets[first + lane]`, of (array, place, offsets, first)."""
    array, place, offsets, first = values[:4]
    table = _element(context, builder, signature.args[2], offsets, first)
    start = _element(context, builder, signature.args[0], array, place)
    entries = (builder.load(builder.gep(table, [_INDEX(lane)])) for lane in range(VECTOR))
    return [builder.gep(start, [entry]) for entry in entries]


@_intrinsic
def gather(typer: Any, array: Any, place: Any, offsets: Any, first: Any) -> Any:
    """Each lane from `place + offsets[first + lane]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = DOUBLES.vector(None)
        for lane, address in enumerate(_scattered(context, builder, signature, values)):
            vector = builder.insert_element(vector, builder.load(address), _INDEX(lane))
        return vector

    return DOUBLES(array, types.intp, offsets, types.intp), emit


@_intrinsic
def scatter(typer: Any, array: Any, place: Any, offsets: Any, first: Any, lanes: Any) -> Any:
    """The inverse of `gather`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, address in enumerate(_scattered(context, builder, signature, values)):
            builder.store(builder.extract_element(values[4], _INDEX(lane)), address)

    return types.void(array, types.intp, offsets, types.intp, DOUBLES), emit


@_intrinsic
def sums_of_lanes(typer: Any, one: Any, other: Any) -> Any:
    """Of two vectors at once: by halves, in the same order on every CPU."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def picked(a: Any, b: Any, places: Any) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(places))([*places]))

        def halved(vector: Any) -> Any:
            half = vector.type.count // 2
            low, high = range(half), range(half, 2 * half)
            return builder.fadd(picked(vector, vector, low), picked(vector, vector, high))

        a, b = map(halved, values)
        both = halved(builder.fadd(picked(a, b, [0, 4, 2, 6]), picked(a, b, [1, 5, 3, 7])))
        return cgutils.pack_array(
            builder, [builder.extract_element(both, _INDEX(k)) for k in (0, 1)]
        )

    return types.UniTuple(types.float64, 2)(DOUBLES, DOUBLES), emit


@inlined
def read_complex(array: Any, place: int, to_imaginary: int) -> Lanes:
    return pair(read(array, place), read(array, place + to_imaginary))


@inlined
def write_complex(array: Any, place: int, to_imaginary: int, z: Lanes) -> None:
    write(array, place, z.real)
    write(array, place + to_imaginary, z.imag)
