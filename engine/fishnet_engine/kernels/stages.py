"""The plan of a Fourier transform whose length has no prime factor but 2, 3 and 5."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats, Integers

CACHED_ROWS = 192
"""A part of the transform with this many rows is finished within the first-level cache."""


class Stages(NamedTuple):
    passes: Integers
    """Rows of (first row, end, radix, span), in the order in which they are done."""
    roots: Floats
    """The real and the imaginary part of each exp(−2πi k/n), in turn."""
    places: Integers
    """The row in which each mode ends up."""


def smooth_length(least: int) -> int:
    """The shortest length from `least` on that has a plan."""
    odd = (3**j * 5**k for j in range(least.bit_length()) for k in range(least.bit_length()))
    return int(min(factor << (-(-least // factor) - 1).bit_length() for factor in odd))


def _radices(length: int) -> list[int]:
    """A 4 or an 8 comes last, where a butterfly has no roots of unity to multiply by."""
    if length in (1, 8):
        return [8] * (length == 8)
    radix = next(radix for radix in (5, 3, 4, 2) if length % radix == 0)
    return [radix, *_radices(length // radix)]


def _passes(start: int, length: int, radices: list[int]) -> Iterator[tuple[int, int, int, int]]:
    span = length
    for done, radix in enumerate(radices, 1):
        span //= radix
        yield start, start + length, radix, span
        if length > CACHED_ROWS:
            for part in range(radix):
                yield from _passes(start + part * span, span, radices[done:])
            return


@lru_cache(maxsize=8)
def stages_of(length: int) -> Stages:
    radices, modes = _radices(length), np.arange(length)
    roots = np.exp(-2j * np.pi * np.fft.fftfreq(length)).view(float)
    places, span = np.zeros(length, np.int64), length
    for radix in radices:
        modes, digit = np.divmod(modes, radix)
        span //= radix
        places += digit * span
    return Stages(np.array([*_passes(0, length, radices)], np.int64).reshape(-1, 4), roots, places)
