"""How fast the signals of a stationary state travel and oscillate, as a rehearsal shows it."""

import math

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.time_steps import TimeSteps
from fishnet_engine.measurements.rehearsal import Rehearsal

WINDOWS = 4
"""Successive stretches of time, over which a reach is averaged."""
RESOLVED_REACH = 12.0
"""A shorter reach, in sites, tells more of the lattice than of a speed."""

SPECTRUM_ROWS = 128
NEGLIGIBLE_WEIGHT = 0.05
"""So much of a wavenumber's spectral weight may lie above its highest frequency."""


def reach_per_step(
    rehearsal: Rehearsal, time_steps: TimeSteps, densities: list[str], steps: int
) -> Floats:
    """How far all but a few percent of each conserved density's correlation moves in a step.

    It is measured over at most `steps` steps, or until the fastest of them has come far enough.
    """
    longest = max(1, min(steps, rehearsal.most_steps(time_steps.order) // WINDOWS))
    enough, window = min(RESOLVED_REACH, rehearsal.sites / 8), min(8, longest)
    while True:
        history = rehearsal.history(time_steps, window * np.arange(WINDOWS + 1), densities)
        reach = np.array([_reach(change) for change in np.diff(history, axis=1)])
        if reach.max() >= enough or window == longest:
            return np.asarray(reach / window)
        window = min(longest, math.ceil(window * 1.5 * max(1.0, enough / max(1.0, reach.max()))))


def _reach(change: Floats) -> float:
    """From the change δO[window, chain, site] of a conserved density.

    The charge J_l that crossed each bond is the running sum of δO, and Cov(J_0, J_d) is
    Σ_l (|l| − d)₊ C(l, t). That falls to zero where C ends, with far less noise than C has there.
    """
    sites = change.shape[-1]
    power = (np.abs(np.fft.rfft(np.cumsum(change, axis=-1))) ** 2).sum(axis=(0, 1))
    power[0] = 0
    covariance = np.fft.irfft(power, sites)[: sites // 2 + 1]
    if not covariance[0] > 0:
        return 0.0
    falling = np.minimum.accumulate(covariance / covariance[0])
    near, far = np.interp([-0.3, -0.1], -falling, np.arange(len(falling)))
    # This is 1.2 vt for a sharp peak at vt, and 2.2 standard deviations for a Gaussian.
    return float(far + 1.5 * (far - near))


def highest_frequency(
    rehearsal: Rehearsal, time_steps: TimeSteps, names: list[str], wavenumbers: Floats, every: int
) -> float:
    """The highest frequency, in radians a step, that matters in S(q, ω) at these wavenumbers.

    Rows start a step apart and move apart until they resolve it, or could not alias `every`.
    """
    lowest = 2 * math.pi / rehearsal.sites
    # Below the rehearsal's lowest wavenumber, a signal's frequency is its speed times q.
    probed = np.maximum(np.abs(wavenumbers), lowest)
    slower = np.abs(wavenumbers) / probed
    modes = lowest * np.arange(1, rehearsal.sites // 2 + 1)
    bands = np.abs(modes[:, None] - probed) <= 0.1 * probed + lowest / 2
    widest, spacing = min(every, rehearsal.most_steps(time_steps.order) // SPECTRUM_ROWS), 1
    while True:
        history = rehearsal.history(time_steps, spacing * np.arange(SPECTRUM_ROWS), names)
        fractions = _top_of_spectrum(history, bands)
        if fractions.max() > 1 / 6 or 4 * spacing > widest:
            return float((fractions * slower).max() * math.pi / spacing)
        spacing *= 4


def _top_of_spectrum(history: Floats, bands: Floats) -> Floats:
    """For each observable and band[mode, band], as a fraction of the rows' Nyquist frequency."""
    rows = history.shape[1]
    hann = np.sin(math.pi * (np.arange(rows) + 0.5) / rows)[:, None, None] ** 2
    power = np.abs(np.fft.fft(hann * np.fft.rfft(history)[..., 1:], axis=1)) ** 2
    frequencies = np.abs(2 * np.fft.fftfreq(rows))
    order = np.argsort(frequencies)
    below = np.cumsum(power.sum(axis=2)[:, order] @ bands, axis=1)
    top = (below >= (1 - NEGLIGIBLE_WEIGHT) * below[:, -1:]).argmax(axis=1)
    # The window alone spreads a line over the next frequency.
    return np.asarray(np.maximum(frequencies[order][top] - 2 / rows, 0))
