"""Exact rings without a field, closed as `fishnet_engine.sampling.rings` describes.

In an open chain the bonds h = |z†z′|² are independent, with the law Beta(β′ + 1, N − 1). So z′ lies
along √g z + w, where g has the law Gamma(β′ + 1), and w is a Gaussian vector across z.
"""

import math
from typing import Any

import numpy as np

from fishnet_engine.kernels.compiler import inlined, kernel, outlined
from fishnet_engine.sampling.rings import closing_probability

_closing_probability = inlined(closing_probability)


@outlined
def _remove_part_along(z: Any, w: Any) -> tuple[float, float]:
    """Gives the squared lengths of that part, and of what is left of w."""
    along, left = 0j, 0.0
    for k in range(len(z)):
        along += z[k].conjugate() * w[k]
    for k in range(len(z)):
        w[k] -= along * z[k]
        left += w[k].real ** 2 + w[k].imag ** 2
    return along.real**2 + along.imag**2, left


@outlined
def _open_chain(exponent: float, rng: Any, z: Any, log_bonds: Any, closing: Any) -> None:
    """One that starts at a random site."""
    sites, n = z.shape
    first = int(sites * rng.random())
    for step in range(sites):
        w, before = z[(first + step) % sites], z[(first + step - 1) % sites]
        for k in range(n):
            w[k] = complex(rng.standard_normal(), rng.standard_normal()) * math.sqrt(0.5)
        if step:
            # A Gamma variable of a small shape would underflow, but its logarithm does not.
            log_g = math.log(rng.standard_gamma(exponent + 2))
            log_g -= rng.standard_exponential() / (exponent + 1)
            root, across = math.exp(log_g / 2), _remove_part_along(before, w)[1]
            log_bonds[step] = exponent * (log_g - math.log(root * root + across))
            for k in range(n):
                w[k] += root * before[k]
        square = 0.0
        for k in range(n):
            square += w[k].real ** 2 + w[k].imag ** 2
        for k in range(n):
            w[k] *= 1 / math.sqrt(square)
    for k in range(n):
        closing[k] = z[first, k]
    h, rest = _remove_part_along(z[first - 1], closing)
    log_bonds[0] = -exponent * math.log1p(rest / max(h, 1e-300))


@kernel
def draw_vector_ring(exponent: float, rng: Any, z: Any) -> int:
    """Fill in z[site, k]. Returns the number of tries."""
    log_bonds, closing, tries = np.empty(len(z)), z[0].copy(), 0
    while True:
        tries += 1
        _open_chain(exponent, rng, z, log_bonds, closing)
        if rng.random() < _closing_probability(log_bonds):
            return tries
