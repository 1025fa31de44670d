"""Means and central moments that merge without losing digits.

Moments are an array [power, ...]: the count, the mean, and then Σ(x − mean)ᵏ for k = 2, 3, ….
"""

import math

import numpy as np

from fishnet_engine.arrays import Floats


def moments_of(samples: Floats, highest: int = 2) -> Floats:
    """Over the first axis."""
    moments = np.empty((highest + 1, *samples.shape[1:]))
    moments[0], moments[1] = len(samples), samples.mean(axis=0)
    deviations = power = samples - moments[1]
    for k in range(2, highest):
        power = power * deviations
        moments[k] = power.sum(axis=0)
    moments[highest] = np.einsum("i...,i...->...", power, deviations)
    return moments


def power_sums(moments: Floats, centre: Floats) -> Floats:
    """Σ(x − centre)ᵏ for k = 0, 1, …, by the binomial theorem."""
    shift = moments[1] - centre
    central = [moments[0], 0.0, *moments[2:]]
    sums = np.empty_like(moments)
    for k in range(len(moments)):
        total = central[0]
        for j in range(1, k + 1):
            total = total * shift + math.comb(k, j) * central[j]
        sums[k] = total
    return sums


def merged(one: Floats, other: Floats) -> Floats:
    count = one[0] + other[0]
    mean = one[1] + (other[1] - one[1]) * (other[0] / np.maximum(count, 1))
    both = power_sums(one, mean) + power_sums(other, mean)
    both[1] = mean
    return both


def variance(moments: Floats) -> Floats:
    """The unbiased variance of the samples; NaN from a single one."""
    with np.errstate(invalid="ignore"):
        return np.asarray(moments[2] / (moments[0] - 1))


def standard_error(moments: Floats) -> Floats:
    return np.asarray(np.sqrt(variance(moments) / moments[0]))
