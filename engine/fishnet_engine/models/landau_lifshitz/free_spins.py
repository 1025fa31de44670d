"""Independent spins with the weight exp(μS³).

A point of the unit disc gives a direction, and its squared radius a uniform number, at a fraction
of the cost of a sine and a cosine (Marsaglia's method).
"""

import math

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import kernel
from fishnet_engine.sampling.streams import Purpose
from fishnet_engine.sampling.uniforms import Words, stream_words, uniform

_TRIALS = 4096
"""Points drawn at once. The draws depend on it."""


def free_spins(seed: int, sample: int, sites: int, mu: float) -> Floats:
    points, spins, field = np.empty((3, sites + 1)), np.empty((sites, 3)), abs(mu)
    _points_in_disc(stream_words(seed, sample, Purpose.STATE), points)
    # The distance from the favoured pole, by inverting its distribution function.
    near = 2 * points[2, :-1]
    if field > 1e-17:
        near = np.minimum(np.log1p(points[2, :-1] * math.expm1(-2 * field)) / -field, 2)
    _lift(points, near, -1.0 if mu < 0 else 1.0, spins)
    return spins


@kernel
def _points_in_disc(words: Words, points: Floats) -> None:
    """The rows are x, y and x² + y². The last column is left over."""
    wanted, filled, xs = points.shape[1] - 1, 0, np.empty(_TRIALS)
    while filled < wanted:
        trials = min(_TRIALS, 16 + 4 * (wanted - filled) // 3)
        for trial in range(trials):
            xs[trial] = 2 * uniform(words) - 1
        for trial in range(trials):
            x, y = xs[trial], 2 * uniform(words) - 1
            square = x * x + y * y
            # A point outside is written too, and then overwritten, which takes no branch.
            points[0, filled], points[1, filled], points[2, filled] = x, y, square
            filled += (square > 0) & (square < 1) & (filled < wanted)


@kernel
def _lift(points: Floats, near: Floats, pole: float, spins: Floats) -> None:
    for site in range(len(spins)):
        stretch = math.sqrt(near[site] * (2 - near[site]) / points[2, site])
        spins[site, 0], spins[site, 1] = stretch * points[0, site], stretch * points[1, site]
        spins[site, 2] = pole - pole * near[site]
