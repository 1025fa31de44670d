"""The isotropic chain without a field, whose open chain needs no transfer operator.

Each spin is its neighbour, turned by θ about a random axis at right angles to it. The bonds
h = cos²(θ/2) are independent, with the density (β′ + 1) h^β′ on (0, 1).
"""

import math

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.sampling.rings import closing_probability, open_exponent
from fishnet_engine.sampling.streams import Purpose
from fishnet_engine.sampling.uniforms import Words, stream_words, uniform

_closing_probability = inlined(closing_probability)


@inlined
def _point_in_disc(words: Words) -> tuple[complex, float]:
    """A point, and its squared radius, which is uniform and independent of its direction."""
    while True:
        x, y = 2 * uniform(words) - 1, 2 * uniform(words) - 1
        square = x * x + y * y
        if 0 < square < 1:
            return complex(x, y), square


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _open_chain(exponent: float, words: Words, spins: Floats, log_bonds: Floats) -> None:
    """One that starts at a random site. A spin is the spinor (a, b), of length 1."""
    sites = len(spins)
    site = min(int(sites * uniform(words)), sites - 1)
    point, square = _point_in_disc(words)
    a, b = first_a, first_b = point, complex(math.sqrt(1 - square))
    for bond in range(sites):
        # Dividing by the length keeps rounding from adding up along a long chain.
        lowering, scale = a * b.conjugate(), 1 / (_square(a) + _square(b))
        spins[site, 0], spins[site, 1] = 2 * scale * lowering.real, -2 * scale * lowering.imag
        spins[site, 2] = scale * (_square(b) - _square(a))
        if bond < sites - 1:
            point, square = _point_in_disc(words)
            log_h = math.log(square) / (exponent + 1)
            h = math.exp(log_h)
            rest = 1 - h if log_h < -0.01 else -math.expm1(log_h)
            along, across = math.sqrt(h), point * math.sqrt(rest / square)
            a, b = along * a - across * b.conjugate(), along * b + across * a.conjugate()
            log_bonds[bond] = exponent * log_h
            site = site + 1 if site + 1 < sites else 0
    # From the two overlaps, of which the smaller keeps its digits in the cold.
    h, rest = _square(a * first_a.conjugate() + b * first_b), _square(a * first_b - b * first_a)
    log_bonds[-1] = -exponent * math.log1p(rest / max(h, 1e-300))


@kernel
def draw_ring(exponent: float, words: Words, spins: Floats) -> int:
    """Fill in the spins. Returns the number of tries."""
    log_bonds, tries = np.empty(len(spins)), 0
    while True:
        tries += 1
        _open_chain(exponent, words, spins, log_bonds)
        if uniform(words) < _closing_probability(log_bonds):
            return tries


def draw(sites: int, beta: float, seed: int, sample: int) -> Floats:
    spins = np.empty((sites, 3))
    draw_ring(open_exponent(beta, sites), stream_words(seed, sample, Purpose.STATE), spins)
    return spins
