"""Errors of nonlinear statistics, from groups of independent samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishnet_engine.arrays import Floats, Integers


class Jackknife:
    """Replica 0 is the mean of all groups; replica g + 1 is the mean without group g."""

    def __init__(self, counts: Integers) -> None:
        self.counts = np.asarray(counts, float)

    @np.errstate(invalid="ignore")  # Sums that overflowed give NaN.
    def replicas(self, means: NDArray[Any]) -> NDArray[Any]:
        counts = self.counts.reshape(-1, *[1] * (means.ndim - 1))
        whole = (counts * means).sum(axis=0, keepdims=True) / counts.sum()
        if len(counts) == 1:
            return np.asarray(whole)
        return np.concatenate([whole, whole + (whole - means) * counts / (counts.sum() - counts)])

    def unbiased(self, statistic: Floats) -> Floats:
        """A statistic of each replica, less its bias of order 1/samples."""
        rest = (1 - self.counts / self.counts.sum())[: len(statistic) - 1]
        return np.asarray(statistic - np.tensordot(rest, statistic[1:] - statistic[0], axes=1))

    def error(self, statistic: Floats) -> Floats:
        """The standard error of a statistic of each replica; NaN from a single group."""
        if len(self.counts) == 1:
            return np.full(statistic.shape[1:], np.nan)
        # Weighted for unequal groups, so that a linear statistic's variance is unbiased.
        rest = (self.counts.sum() - self.counts).reshape(-1, *[1] * (statistic.ndim - 1))
        centre = (rest * statistic[1:]).sum(axis=0) / rest.sum()
        shares = rest**2 / ((self.counts.sum() - rest) * rest.sum())
        return np.asarray(np.sqrt((shares * (statistic[1:] - centre) ** 2).sum(axis=0)))
