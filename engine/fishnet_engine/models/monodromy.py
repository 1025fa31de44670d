"""Long products of small matrices.

Each entry has a binary exponent of its own. A shared one would not do: across a domain wall the
entry that was 1e-400 of the largest becomes the largest.
"""

import math
import operator
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np

from fishnet_engine.arrays import Complexes, Floats

_EXPONENT_OF_ZERO = -1e18


@dataclass(frozen=True)
class Scaled:
    """The numbers mantissa · 2^exponent. Matrices are indexed [row, column, ...]."""

    mantissa: Complexes
    exponent: Floats

    @classmethod
    def of(cls, numbers: Complexes, exponent: Floats | float = 0.0) -> Self:
        size, shift = np.frexp(np.maximum(np.abs(numbers.real), np.abs(numbers.imag)))
        return cls(
            _times_power_of_two(numbers, -shift),
            np.where(size == 0, _EXPONENT_OF_ZERO, exponent + shift),
        )

    def __getitem__(self, index: Any) -> "Scaled":
        return Scaled(self.mantissa[index], self.exponent[index])

    def __mul__(self, other: "Scaled") -> "Scaled":
        return Scaled(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __add__(self, other: "Scaled") -> "Scaled":
        top = np.maximum(self.exponent, other.exponent)
        return Scaled.of(self._in_units_of(top) + other._in_units_of(top), top)

    def __matmul__(self, other: "Scaled") -> "Scaled":
        terms = (self[:, k, None] * other[None, k] for k in range(len(self.mantissa)))
        return reduce(operator.add, terms)

    def _in_units_of(self, exponent: Floats) -> Complexes:
        shift = np.maximum(self.exponent - exponent, -200).astype(np.int32)
        scaled: Complexes = self.mantissa * np.ldexp(1.0, shift)
        return scaled

    def log(self) -> Complexes:
        """The principal logarithm; −∞ for zero."""
        # Adding 0 turns an imaginary part of −0 into +0, so that a negative number has phase +π.
        with np.errstate(divide="ignore"):
            log: Complexes = np.log(self.mantissa + 0j) + self.exponent * math.log(2)
        return log

    def trace(self) -> "Scaled":
        return reduce(operator.add, (self[k, k] for k in range(len(self.mantissa))))

    def digits_lost_in_trace(self) -> Floats:
        """How far the trace lies below the entries, in decimal digits."""
        size = self.log().real
        entries = (size + size.swapaxes(0, 1)).max(axis=(0, 1)) / 2
        with np.errstate(invalid="ignore"):
            lost: Floats = (entries - self.trace().log().real) / math.log(10)
        return lost


def _times_power_of_two(numbers: Complexes, shift: Any) -> Complexes:
    result = np.empty_like(numbers)
    np.ldexp(numbers.real, shift, out=result.real)
    np.ldexp(numbers.imag, shift, out=result.imag)
    return result


def ordered_product(matrices: Complexes) -> Scaled:
    """A_{n−1} ⋯ A_0 of matrices [row, column, ..., n], multiplied in pairs."""
    level = Scaled.of(matrices)
    leftovers = []
    while (count := level.mantissa.shape[-1]) > 1:
        if count % 2:
            leftovers.append(level[..., -1])
        level = level[..., 1::2] @ level[..., : count - 1 : 2]
    product = level[..., 0]
    for factor in reversed(leftovers):
        product = factor @ product
    return product
