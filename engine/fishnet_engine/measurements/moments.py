"""Means and central moments that merge without losing digits.

Moments are an array [power, ...]: the count, the mean, and then Σ(x − mean)ᵏ for k = 2, 3, ….
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.measurements.records import Record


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


def _shifted(sums: Sequence[Any] | Floats, shift: Floats) -> Floats:
    """Σ(x + shift)ᵏ from the Σxᵏ, for k = 0, 1, …, by the binomial theorem."""
    shifted = np.empty((len(sums), *np.shape(sums[0])))
    for k in range(len(sums)):
        total = sums[0]
        for j in range(1, k + 1):
            total = total * shift + math.comb(k, j) * sums[j]
        shifted[k] = total
    return shifted


def power_sums(moments: Floats, centre: Floats) -> Floats:
    """Σ(x − centre)ᵏ for k = 0, 1, …"""
    return _shifted([moments[0], 0.0, *moments[2:]], moments[1] - centre)


def moments_from(sums: Floats, centre: Floats) -> Floats:
    """The inverse of `power_sums`. It loses digits unless the centre is near the mean."""
    offset = sums[1] / np.maximum(sums[0], 1)
    moments = _shifted(sums, -offset)
    moments[1] = np.where(sums[0] > 0, centre + offset, 0)
    return moments


def merged(one: Floats, other: Floats) -> Floats:
    count = one[0] + other[0]
    mean = one[1] + (other[1] - one[1]) * (other[0] / np.maximum(count, 1))
    both = power_sums(one, mean) + power_sums(other, mean)
    both[1] = mean
    return both


@dataclass
class Moments(Record):
    """The mean and the scatter of some samples of an array."""

    powers: Floats

    @classmethod
    def of(cls, samples: Floats) -> Self:
        """Over the first axis."""
        return cls(moments_of(samples))

    def __add__(self, later: Self) -> Self:
        return type(self)(merged(self.powers, later.powers))

    def __getitem__(self, index: Any) -> Self:
        """Those of a part of the array, chosen along its first axis."""
        return type(self)(self.powers[:, index])

    @property
    def count(self) -> Floats:
        return np.asarray(self.powers[0])

    @property
    def mean(self) -> Floats:
        return np.asarray(self.powers[1])

    @property
    def spread(self) -> Floats:
        """The root of the mean square deviation."""
        return np.asarray(np.sqrt(self.powers[2] / self.count))

    @property
    def variance(self) -> Floats:
        """The unbiased variance of the samples; NaN from a single one."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.powers[2] / (self.count - 1))

    @property
    def standard_error(self) -> Floats:
        return np.asarray(np.sqrt(self.variance / self.count))
