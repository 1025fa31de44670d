"""The covariance of a few numbers of each sample, summed by groups of independent samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.measurements.measurement import GROUPS
from fishnet_engine.measurements.records import Record


@dataclass
class Comoments(Record):
    counts: Floats
    """[group]."""
    means: Floats
    """[group, a]."""
    products: Floats
    """Σ (x_a − mean_a)(x_b − mean_b), as [group, a, b]."""

    @classmethod
    def of(cls, numbers: Floats, samples: range) -> Self:
        """From numbers[sample, a]."""
        size = numbers.shape[1]
        sums = cls(np.zeros(GROUPS), np.zeros((GROUPS, size)), np.zeros((GROUPS, size, size)))
        for first, sample in enumerate(samples[:GROUPS]):
            members, group = numbers[first::GROUPS], sample % GROUPS
            sums.counts[group], sums.means[group] = len(members), members.mean(axis=0)
            deviations = members - sums.means[group]
            sums.products[group] = np.einsum("ia,ib->ab", deviations, deviations)
        return sums

    def __add__(self, later: Self) -> Self:
        counts, gap = self.counts + later.counts, later.means - self.means
        share = later.counts / np.maximum(counts, 1)
        between = (self.counts * share)[:, None, None] * outer(gap)
        products = self.products + later.products + between
        return type(self)(counts, self.means + share[:, None] * gap, products)


def outer(vectors: Floats) -> Floats:
    """[..., a, b] from [..., a]."""
    return vectors[..., :, None] * vectors[..., None, :]
