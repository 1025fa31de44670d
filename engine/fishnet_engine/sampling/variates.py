"""NumPy's normal, exponential and gamma variates inside a kernel: the same numbers, sooner.

The first two are by Marsaglia and Tsang's ziggurat (J. Stat. Softw. 5, 8), with NumPy's tables as
numba holds them. The third is by their method of ACM Trans. Math. Softw. 26, 363.
"""

import math

import numpy as np
from numba.np.random import _constants as tables

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.sampling.uniforms import Words, next_word, uniform

_NORMAL_CORE, _NORMAL_HEIGHTS = tables.ki_double.astype(np.int64), tables.fi_double
_NORMAL_WIDTHS = np.concatenate([tables.wi_double, -tables.wi_double])
"""With the sign as the ninth bit of the layer, since a branch on it is guessed wrong too often."""
_NORMAL_EDGE, _OVER_NORMAL_EDGE = tables.ziggurat_nor_r, tables.ziggurat_nor_inv_r
_EXPONENTIAL_CORE, _EXPONENTIAL_HEIGHTS = tables.ke_double.astype(np.int64), tables.fe_double
_EXPONENTIAL_WIDTHS, _EXPONENTIAL_EDGE = tables.we_double, tables.ziggurat_exp_r


@inlined
def _bits(word: int, lowest: int, count: int) -> int:
    return int(np.int64(word >> np.uint64(lowest)) & (1 << count) - 1)


@inlined
def _height_in(heights: Floats, layer: int, words: Words) -> float:
    return float((heights[layer - 1] - heights[layer]) * uniform(words) + heights[layer])


@inlined
def _normal(words: Words) -> float:
    while True:
        word = next_word(words)
        layer, place = _bits(word, 0, 8), _bits(word, 9, 52)
        x = float(place * _NORMAL_WIDTHS[_bits(word, 0, 9)])
        if place < _NORMAL_CORE[layer]:
            return x
        while layer == 0:
            beyond = -_OVER_NORMAL_EDGE * math.log1p(-uniform(words))
            if -2 * math.log1p(-uniform(words)) > beyond * beyond:
                return float((1 - 2 * _bits(word, 17, 1)) * (_NORMAL_EDGE + beyond))
        if _height_in(_NORMAL_HEIGHTS, layer, words) < math.exp(-0.5 * x * x):
            return x


@inlined
def _exponential(words: Words) -> float:
    while True:
        word = next_word(words)
        layer, place = _bits(word, 3, 8), _bits(word, 11, 53)
        x = float(place * _EXPONENTIAL_WIDTHS[layer])
        if place < _EXPONENTIAL_CORE[layer]:
            return x
        if layer == 0:
            return float(_EXPONENTIAL_EDGE - math.log1p(-uniform(words)))
        if _height_in(_EXPONENTIAL_HEIGHTS, layer, words) < math.exp(-x):
            return x


@kernel
def fill_normal(words: Words, numbers: Floats) -> None:
    for index in range(len(numbers)):
        numbers[index] = _normal(words)


@kernel
def fill_gamma(words: Words, shape: float, numbers: Floats) -> None:
    """For a shape of at least 1, which itself gives the exponential distribution."""
    offset = shape - 1 / 3
    slope, filled = 1 / math.sqrt(9 * offset), 0
    while filled < len(numbers) and shape == 1:
        numbers[filled] = _exponential(words)
        filled += 1
    while filled < len(numbers):
        x = _normal(words)
        root = 1 + slope * x
        if root > 0:
            cube, level = root * root * root, uniform(words)
            numbers[filled] = offset * cube
            if level < 1 - 0.0331 * (x * x) * (x * x):
                filled += 1
            else:
                filled += math.log(level) < 0.5 * x * x + offset * (1 - cube + math.log(cube))
