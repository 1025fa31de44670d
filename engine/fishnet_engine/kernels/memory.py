"""Moving tuples of lanes between registers and arrays laid out as [row, component, lane].

Tuples of full width take column 0. A loop works on a band of four columns, each one register
wide: with AVX-512 that is all the lanes, and otherwise half of them.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from fishnet_engine.kernels.lanes import Emitter, LanesType
from fishnet_engine.kernels.layout import LANE_BYTES, THIN_SEGMENTS

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2]
BANDS = 1 if "+avx512f" in _FEATURES else 2
COLUMN_BYTES = LANE_BYTES // (4 * BANDS)


def _addresses(context: Any, builder: Any, signature: Any, values: Any, lanes: Any) -> Any:
    """Where the items of a tuple of lanes lie, given an array, a row and a column."""
    array, row, column = values[:3]
    data = context.make_array(signature.args[0])(context, builder, array).data
    vectors = builder.bitcast(data, lanes.dtype.vector.as_pointer())
    columns = LANE_BYTES // lanes.dtype.width
    first = builder.add(builder.mul(row, row.type(len(lanes) * columns)), column)
    return [
        builder.gep(vectors, [builder.add(first, row.type(k * columns))]) for k in range(len(lanes))
    ]


@_intrinsic
def load(typer: Any, array: Any, row: Any, column: Any, shape: Any) -> Any:
    """`array[row]`, with as many components as the tuple `shape` has items."""
    width = shape.dtype.width if isinstance(shape.dtype, LanesType) else LANE_BYTES
    lanes = types.UniTuple(LanesType(array.dtype, width), len(shape))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values, lanes)
        return cgutils.pack_array(builder, [builder.load(a, align=4) for a in addresses])

    return lanes(array, types.intp, types.intp, shape), emit


@_intrinsic
def store(typer: Any, array: Any, row: Any, column: Any, lanes: Any) -> Any:
    """`array[row] = lanes`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        addresses = _addresses(context, builder, signature, values, lanes)
        for address, value in zip(addresses, cgutils.unpack_tuple(builder, values[3]), strict=True):
            builder.store(value, address, align=4)

    return types.void(array, types.intp, types.intp, lanes), emit


def _indices(*bounds: int) -> Any:
    numbers = list(range(*bounds))
    return ir.VectorType(ir.IntType(32), len(numbers))(numbers)


def _columns(builder: Any, whole: Any) -> list[Any]:
    count = whole.type.count // (4 * BANDS)
    starts = range(0, whole.type.count, count)
    return [builder.shuffle_vector(whole, whole, _indices(k, k + count)) for k in starts]


def _joined(builder: Any, *vectors: Any) -> Any:
    if len(vectors) == 1:
        return vectors[0]
    middle = len(vectors) // 2
    first, second = _joined(builder, *vectors[:middle]), _joined(builder, *vectors[middle:])
    return builder.shuffle_vector(first, second, _indices(2 * first.type.count))


@_intrinsic
def band_of(typer: Any, lanes: Any, band: Any) -> Any:
    """The four columns of band 0 or 1, each a tuple like `lanes`."""
    part = LanesType(lanes.dtype.dtype, COLUMN_BYTES, lanes.dtype.is_complex)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        second = builder.trunc(values[1], ir.IntType(1))

        def column(k: int) -> Any:
            def cut(whole: Any) -> Any:
                columns = _columns(builder, whole)
                return builder.select(second, columns[k - 4], columns[k])

            return _each(context, builder, lanes, cut, values[0])

        return cgutils.pack_array(builder, [column(k) for k in range(4)])

    return types.UniTuple(types.UniTuple(part, len(lanes)), 4)(lanes, types.intp), emit


@_intrinsic
def with_band(typer: Any, lanes: Any, band: Any, columns: Any) -> Any:
    """`lanes`, with these columns in the place of a band."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        second = builder.trunc(values[1], ir.IntType(1))

        def replace(whole: Any, *new: Any) -> Any:
            old = _columns(builder, whole)
            late, early = _joined(builder, *old[:-4], *new), _joined(builder, *new, *old[4:])
            return builder.select(second, late, early)

        parts = cgutils.unpack_tuple(builder, values[2])
        return _each(context, builder, lanes, replace, values[0], *parts)

    return lanes(lanes, types.intp, columns), emit


def _each(context: Any, builder: Any, kind: Any, change: Callable[..., Any], *tuples: Any) -> Any:
    """Apply `change` to corresponding real vectors of some tuples of lanes."""
    emitter = Emitter(context, builder, kind.dtype)
    items = []
    for values in zip(*(cgutils.unpack_tuple(builder, each) for each in tuples), strict=True):
        real, imag = zip(*(emitter.parts(value, kind.dtype) for value in values), strict=True)
        items.append(emitter.join((change(*real), imag[0] and change(*imag))))
    return cgutils.pack_array(builder, items)


@_intrinsic
def rotate(typer: Any, lanes: Any, by: Any) -> Any:
    """Lane j of each item takes the value of lane j + by, cyclically."""
    vector = lanes.dtype.vector

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        twice = cgutils.alloca_once(builder, vector, size=2)
        offset = builder.and_(values[1], values[1].type(vector.count - 1))
        start = builder.gep(builder.bitcast(twice, vector.element.as_pointer()), [offset])

        def turn(value: Any) -> Any:
            builder.store(value, twice)
            builder.store(value, builder.gep(twice, [offset.type(1)]))
            return builder.load(builder.bitcast(start, vector.as_pointer()), align=4)

        return _each(context, builder, lanes, turn, values[0])

    return lanes(lanes, types.intp), emit


def _shuffle(lanes: Any, sources: list[int]) -> Callable[..., Any]:
    """The code that picks these lanes from each item of a tuple."""
    indices = ir.VectorType(ir.IntType(32), len(sources))(sources)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _each(
            context, builder, lanes, lambda v: builder.shuffle_vector(v, v, indices), values[0]
        )

    return emit


@_intrinsic
def thinned(typer: Any, lanes: Any) -> Any:
    """The first lane of each segment of a thin pack."""
    chains = lanes.dtype.vector.count // THIN_SEGMENTS
    thin = types.UniTuple(LanesType(lanes.dtype.dtype, LANE_BYTES // chains), len(lanes))
    return thin(lanes), _shuffle(lanes, [k * chains for k in range(THIN_SEGMENTS)])


@_intrinsic
def thickened(typer: Any, lanes: Any) -> Any:
    """Each segment's value in all of its lanes, which undoes `thinned`."""
    chains = LANE_BYTES // lanes.dtype.width
    full = types.UniTuple(LanesType(lanes.dtype.dtype), len(lanes))
    return full(lanes), _shuffle(lanes, [k // chains for k in range(THIN_SEGMENTS * chains)])


@_intrinsic
def turned(typer: Any, lanes: Any, by: Any) -> Any:
    """`rotate` by a constant, which needs no trip through memory."""
    if not isinstance(by, types.IntegerLiteral):
        return None
    count = lanes.dtype.vector.count
    sources = [(lane + by.literal_value) % count for lane in range(count)]
    return lanes(lanes, by), _shuffle(lanes, sources)


@_intrinsic
def splice(typer: Any, count: Any, column: Any, first: Any, rest: Any) -> Any:
    """The first `count` lanes of one tuple, and the other lanes of another."""
    indices = ir.VectorType(ir.IntType(32), first.dtype.vector.count)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lane, before = (
            _indices(indices.count),
            builder.mul(values[1], values[1].type(indices.count)),
        )
        bound = builder.insert_element(lane, builder.sub(values[0], before), ir.IntType(32)(0))
        bounds = builder.shuffle_vector(bound, bound, indices(None))
        mask = builder.icmp_signed("<", lane, bounds)
        return _each(context, builder, first, lambda a, b: builder.select(mask, a, b), *values[2:])

    return first(types.int32, types.int32, first, rest), emit


@_intrinsic
def all_positive(typer: Any, lanes: Any) -> Any:
    """Whether every lane is above zero. NaN is not."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.fcmp_ordered(">", values[0], lanes.vector(None))
        bits = builder.bitcast(mask, ir.IntType(lanes.vector.count))
        return builder.icmp_signed("==", bits, bits.type(-1))

    return types.boolean(lanes), emit
