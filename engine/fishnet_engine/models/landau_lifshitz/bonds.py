"""The bond weights of anisotropic chains, straight from the coordinates of their gate."""

import math

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import kernel


@kernel
def bond_weights(real: Floats, imag: Floats, cosh_squared: float, h: Floats) -> None:
    """h = |1 + ζ ζ̄′|²/(N N′) with N² = (1 − |ζ|²)² + 4|ζ|² cosh²ϱ, on arrays [ring, site]."""
    sites = h.shape[1]
    x, y, scale = np.empty(sites + 1), np.empty(sites + 1), np.empty(sites + 1)
    for ring in range(len(h)):
        for site in range(sites):
            x[site], y[site] = real[ring, site], imag[ring, site]
            n = x[site] ** 2 + y[site] ** 2
            scale[site] = math.sqrt((1 - n) ** 2 + 4 * cosh_squared * n)
        x[sites], y[sites], scale[sites] = x[0], y[0], scale[0]
        for site in range(sites):
            dot = 1 + x[site] * x[site + 1] + y[site] * y[site + 1]
            cross = y[site] * x[site + 1] - x[site] * y[site + 1]
            h[ring, site] = (dot * dot + cross * cross) / (scale[site] * scale[site + 1])
