"""A number type for kernels that holds one value for each of many independent chains.

A sweep is a serial recurrence, so one chain alone waits on latency. `Lanes` is an LLVM vector,
real or complex, with ordinary arithmetic; LLVM splits it over whatever registers the CPU has.
The functions here also take NumPy arrays, so a gate written with them runs in plain Python too.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, register_model, type_callable

from fishnet_engine.kernels.layout import LANE_BYTES

Lanes = Any
"""In a kernel, a vector of lanes; outside, a number or an array."""

Parts = tuple[Any, Any]
"""The LLVM vectors of a real and an imaginary part; the latter is None for real lanes."""


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, width: int = LANE_BYTES, is_complex: bool = False) -> None:
        self.dtype, self.width, self.is_complex = dtype, width, is_complex
        super().__init__(f"Lanes({dtype}, {width} bytes, complex={is_complex})")

    @property
    def vector(self) -> Any:
        element = ir.DoubleType() if self.dtype.bitwidth == 64 else ir.FloatType()
        return ir.VectorType(element, 8 * self.width // self.dtype.bitwidth)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        stored = ir.ArrayType(lanes.vector, 2) if lanes.is_complex else lanes.vector
        super().__init__(manager, lanes, stored)


class Emitter:
    """Writes vector instructions, which LLVM may neither reorder nor fuse.

    A gate then rounds alike wherever it is inlined, and a warmed-up y can close to the last bit.
    """

    def __init__(self, context: Any, builder: Any, lanes: LanesType) -> None:
        self.context, self.builder, self.lanes = context, builder, lanes

    def parts(self, value: Any, kind: Any) -> Parts:
        builder, vector = self.builder, self.lanes.vector
        if not isinstance(kind, LanesType):
            scalar = self.context.cast(builder, value, kind, self.lanes.dtype)
            first = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
            zeros = ir.VectorType(ir.IntType(32), vector.count)(None)
            return builder.shuffle_vector(first, first, zeros), None
        if kind.is_complex:
            return builder.extract_value(value, 0), builder.extract_value(value, 1)
        return value, None

    def join(self, parts: Parts) -> Any:
        return parts[0] if parts[1] is None else cgutils.pack_array(self.builder, parts)

    def call(self, name: str, *values: Any) -> Any:
        vector = self.lanes.vector
        name = f"llvm.{name}.v{vector.count}f{self.lanes.dtype.bitwidth}"
        signature = ir.FunctionType(vector, [vector] * len(values))
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, values)

    def negative(self, a: Any) -> Any:
        return a and self.builder.fneg(a)

    def plus(self, a: Any, b: Any) -> Any:
        return self.builder.fadd(a, b) if a and b else a or b

    def fused(self, a: Any, b: Any, c: Any = None) -> Any:
        """a b + c, where None stands for zero."""
        if not (a and b):
            return c
        return self.call("fmuladd", a, b, c) if c else self.builder.fmul(a, b)

    def multiply_add(self, a: Parts, b: Parts, c: Parts = (None, None)) -> Parts:
        return (
            self.fused(a[0], b[0], self.fused(self.negative(a[1]), b[1], c[0])),
            self.fused(a[0], b[1], self.fused(a[1], b[0], c[1])),
        )

    def select(self, a: Any, comparison: str, b: Any, then: Any, otherwise: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(comparison, a, b), then, otherwise)


def _define(
    function: Callable[..., Any],
    arity: int,
    emit: Callable[..., Any],
    is_complex: Callable[..., bool] = lambda *operands: any(operands),
) -> None:
    """Give `function` a meaning for lanes, and for lanes mixed with real scalars."""

    def result(*kinds: Any) -> LanesType | None:
        lanes = [kind for kind in kinds if isinstance(kind, LanesType)]
        if not lanes:
            return None
        flags = (getattr(kind, "is_complex", False) for kind in kinds)
        return LanesType(lanes[0].dtype, lanes[0].width, is_complex(*flags))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        emitter = Emitter(context, builder, signature.return_type)
        return emitter.join(emit(emitter, *map(emitter.parts, values, signature.args)))

    typers = {
        1: lambda a: result(a),
        2: lambda a, b: result(a, b),
        3: lambda a, b, c: result(a, b, c),
    }
    type_callable(function)(lambda context: typers[arity])
    rest = [types.Any] * (arity - 1)
    lower_builtin(function, LanesType, *rest)(lower)
    if arity > 1:
        lower_builtin(function, types.Number, LanesType, *rest[1:])(lower)


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = LanesType

    def generic_resolve(self, lanes: LanesType, name: str) -> LanesType | None:
        return LanesType(lanes.dtype, lanes.width) if name in ("real", "imag") else None


@lower_getattr(LanesType, "real")  # type: ignore[untyped-decorator]
def _real(context: Any, builder: Any, lanes: LanesType, value: Any) -> Any:
    return Emitter(context, builder, lanes).parts(value, lanes)[0]


@lower_getattr(LanesType, "imag")  # type: ignore[untyped-decorator]
def _imag(context: Any, builder: Any, lanes: LanesType, value: Any) -> Any:
    return builder.extract_value(value, 1) if lanes.is_complex else lanes.vector(None)


def pair(real: Lanes, imag: Lanes) -> Lanes:
    """The complex number with these parts."""
    return real + 1j * imag


def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a b + c, in fused instructions."""
    return a * b + c


def scaled_product(a: Lanes, b: Lanes, scale: Lanes) -> Lanes:
    """a b × scale. Doubles form a b while they wait for the scale, but singles would overflow."""
    return a * b * scale


def conj(z: Lanes) -> Lanes:
    return np.conj(z)


def norm(z: Lanes) -> Lanes:
    """|z|²."""
    return z.real**2 + z.imag**2


def size(z: Lanes) -> Lanes:
    """|Re z| + |Im z|: a magnitude that neither overflows nor needs a root."""
    return abs(z.real) + abs(z.imag)


def sqrt(x: Lanes) -> Lanes:
    """The square root of a real number."""
    return np.sqrt(x)


def either_root(z: Lanes) -> Lanes:
    """One of the two square roots. For real lanes, that of a negative number is given as 0."""
    return np.sqrt(z if np.iscomplexobj(z) else np.maximum(z, 0))


def rough_reciprocal(x: Lanes) -> Lanes:
    """The power of 2 that brings a positive x into [1, 2): far quicker than a division."""
    return np.ldexp(2.0, -np.frexp(x)[1])


def clamp(x: Lanes, bound: Lanes) -> Lanes:
    """A real number brought into [−bound, bound]. NaN stays NaN."""
    return np.clip(x, -bound, bound)


def lesser(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


def greater(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


def where_positive(x: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(x > 0, then, otherwise)


def like(model: Lanes, z: Lanes) -> Lanes:
    """z as lanes that are real or complex as `model` is. A real result drops Im z."""
    return z + 0 * model if np.iscomplexobj(model) else np.real(z) + 0 * model


def _emit_scaled_product(e: Emitter, a: Parts, b: Parts, scale: Parts) -> Parts:
    if e.lanes.dtype.bitwidth == 64:
        return e.multiply_add(e.multiply_add(a, b), scale)
    return e.multiply_add(a, e.multiply_add(b, scale))


def _emit_either_root(e: Emitter, z: Parts) -> Parts:
    builder, vector, (x, y) = e.builder, e.lanes.vector, z
    zero, half = vector(None), vector([0.5] * vector.count)
    if y is None:
        return e.call("sqrt", e.select(zero, ">", x, zero, x)), None
    modulus = e.call("sqrt", e.fused(y, y, e.fused(x, x)))
    larger = e.call("sqrt", e.fused(half, e.plus(modulus, e.call("fabs", x))))
    smaller = builder.fdiv(e.fused(half, y), larger)
    return e.select(x, ">", zero, larger, smaller), e.select(x, ">", zero, smaller, larger)


def _emit_rough_reciprocal(e: Emitter, x: Parts) -> Parts:
    """2ⁿ has the exponent's bits bias + n, and so 2⁻ⁿ has twice the bias less those."""
    vector, bits = e.lanes.vector, e.lanes.dtype.bitwidth
    whole, limits = ir.VectorType(ir.IntType(bits), vector.count), np.finfo(f"float{bits}")
    unit, all_ones = 1 << limits.nmant, (1 << limits.nexp) - 1
    exponent = e.builder.and_(
        e.builder.bitcast(x[0], whole), whole([all_ones * unit] * whole.count)
    )
    twice_the_bias = whole([(all_ones - 1) * unit] * whole.count)
    return e.builder.bitcast(e.builder.sub(twice_the_bias, exponent), vector), None


def _emit_clamp(e: Emitter, x: Parts, bound: Parts) -> Parts:
    below = e.select(bound[0], "<", x[0], bound[0], x[0])
    floor = e.negative(bound[0])
    return e.select(floor, ">", below, floor, below), None


def _emit_where(e: Emitter, x: Parts, then: Parts, otherwise: Parts) -> Parts:
    zero = e.lanes.vector(None)
    real, imag = (
        e.select(x[0], ">", zero, a or zero, b or zero)
        for a, b in zip(then, otherwise, strict=True)
    )
    return real, imag if e.lanes.is_complex else None


def _emit_like(e: Emitter, model: Parts, z: Parts) -> Parts:
    return z[0], (z[1] or e.lanes.vector(None)) if e.lanes.is_complex else None


def _emit_quotient(e: Emitter, a: Parts, b: Parts) -> Parts:
    if a[1] is not None or b[1] is not None:
        raise TypeError("complex lanes do not divide: multiply by a reciprocal")
    return e.builder.fdiv(a[0], b[0]), None


def _never(*operands: bool) -> bool:
    return False


_define(operator.add, 2, lambda e, a, b: tuple(map(e.plus, a, b)))
_define(operator.sub, 2, lambda e, a, b: tuple(map(e.plus, a, map(e.negative, b))))
_define(operator.neg, 1, lambda e, a: tuple(map(e.negative, a)))
_define(operator.mul, 2, Emitter.multiply_add)
_define(operator.truediv, 2, _emit_quotient)
_define(multiply_add, 3, Emitter.multiply_add)
_define(scaled_product, 3, _emit_scaled_product)
_define(pair, 2, lambda e, a, b: (a[0], b[0]), lambda a, b: True)
_define(conj, 1, lambda e, z: (z[0], e.negative(z[1])))
_define(norm, 1, lambda e, z: (e.fused(z[1], z[1], e.fused(z[0], z[0])), None), _never)
_define(size, 1, lambda e, z: (e.plus(*(x and e.call("fabs", x) for x in z)), None), _never)
_define(sqrt, 1, lambda e, x: (e.call("sqrt", x[0]), None))
_define(either_root, 1, _emit_either_root)
_define(rough_reciprocal, 1, _emit_rough_reciprocal)
_define(clamp, 2, _emit_clamp)
_define(lesser, 2, lambda e, a, b: (e.select(a[0], "<", b[0], a[0], b[0]), None))
_define(greater, 2, lambda e, a, b: (e.select(a[0], ">", b[0], a[0], b[0]), None))
_define(where_positive, 3, _emit_where)
_define(like, 2, _emit_like, lambda model, z: model)
