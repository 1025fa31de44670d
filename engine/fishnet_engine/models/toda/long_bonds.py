"""Bonds so long that exp r is no floating-point number.

The gate holds a = exp r. Of a long bond it holds only a tiny stand-in, and a binary exponent is
kept beside it: exp r = a · 2^exponent. The stand-in's force is below rounding, as the true one is,
so the bond is a free flight. Every sweep multiplies it by the same factor as it would exp r, so its
particles meet again at the right step. `offsets.py` renews the exponents as the run goes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats

LOG_2 = math.log(2)


class Band(NamedTuple):
    """Stand-ins are put between 2^bottom and 2^(bottom + width), and stray by at most `width`."""

    bottom: int
    width: int

    @property
    def greatest_stand_in(self) -> float:
        return 2.0 ** (self.bottom + 2 * self.width)


BANDS = {8: Band(-600, 128), 4: Band(-85, 24)}
"""By the bytes of a number. The bottom, divided by the largest τ, is still a normal number. The
width holds the greatest factor that one sweep can bring, the reciprocal of the machine epsilon."""


def band_of(dtype: Any) -> Band:
    return BANDS[np.dtype(dtype).itemsize]


def split(r: Floats, dtype: Any = np.float64) -> tuple[Floats, Floats]:
    """a and the exponent, with exp r = a · 2^exponent. The exponent of an ordinary bond is 0."""
    band = band_of(dtype)
    bottom = band.bottom * LOG_2
    if r.min(initial=0) >= bottom:
        return np.exp(r), np.zeros_like(r)
    widths, rest = np.divmod(r - bottom, band.width * LOG_2)
    return np.exp(np.where(widths < 0, bottom + rest, r)), band.width * np.minimum(widths, 0)


def logarithm(a: Floats, exponent: Floats) -> Floats:
    """log(a · 2^exponent), which undoes `split`."""
    return np.asarray(np.log(a) + LOG_2 * exponent)
