"""From C(l, t) to S(q, t) and S(q, ω)."""

import math
from typing import Any

import numpy as np

from fishnet_engine.arrays import Complexes, Floats, Integers


def to_wavenumber(correlation: Floats, modes: Integers) -> Complexes:
    """S(q, t) = Σ_l e^{−iql} C(l, t) at q = 2π modes/L. The sites ascend from −(L // 2)."""
    sites = correlation.shape[-1]
    half = np.fft.rfft(np.fft.ifftshift(np.asarray(correlation, float), axes=-1))
    modes = modes % sites
    spectrum: Complexes = half.take(np.minimum(modes, sites - modes), axis=-1)
    spectrum.imag *= np.where(2 * modes > sites, -1, 1)
    return spectrum


def frequencies(spacing: float, count: int) -> Floats:
    """One period of ω for rows `spacing` apart in time, ascending through 0."""
    return 2 * math.pi * np.fft.fftshift(np.fft.fftfreq(count, abs(spacing)))


def to_frequency(rows: Complexes, spacing: float, count: int, window: str) -> Floats:
    """S(q, ω) = ∫ dt e^{iωt} W(t) S(q, t)/2π, from rows[..., time, q] at t = 0, spacing, ….

    Times of the other sign come from S(q, −t) = S(q, t)*, so S(q, ω) is real. With an even `count`
    of at least twice the number of rows, they do not wrap round onto the given ones.
    """
    fraction = np.linspace(0, 1, rows.shape[-2])[:, None]
    taper = {
        "hann": np.cos(math.pi * fraction / 2) ** 2,
        "gaussian": np.exp(-8 * fraction**2),
        "none": np.ones_like(fraction),
    }[window]
    # With times last the transforms are contiguous. The signs put ω = 0 in the middle.
    weights = taper[:, 0] * (-1.0) ** np.arange(len(taper)) * abs(spacing) / (2 * math.pi)
    series = np.multiply(
        (rows if spacing > 0 else rows.conj()).swapaxes(-1, -2), weights, order="C"
    )
    return np.fft.irfft(series, count, norm="forward").swapaxes(-1, -2)


def matrix_to_frequency(rows: Complexes, spacing: float, count: int, window: str) -> Any:
    """The same from rows[..., time, a, b, q], where S_ab(q, −t) = S_ba(q, t)*.

    S_ab(q, ω) is Hermitian in a and b, and so real for one observable.
    """

    def each(series: Complexes) -> Floats:
        flat = to_frequency(series.reshape(*series.shape[:-3], -1), spacing, count, window)
        return flat.reshape(*flat.shape[:-1], *series.shape[-3:])

    if rows.shape[-2] == 1:
        return each(rows)
    # The correlations of a + b and of a + ib with themselves obey the rule for one observable.
    swapped = rows.swapaxes(-2, -3)
    return each((rows + swapped) / 2) + 1j * each((rows - swapped) / 2j)
