"""What is known exactly of a correlation, and the tests of whether the data agree with it."""

import math
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.moments import Moments

FALSE_ALARMS = 1e-3
"""The share of sound jobs that the test of the sum rules may fail, and that of the mirrors."""


class Mirror(NamedTuple):
    """The symmetry C(l) = sign × C(shift − l). Everywhere l ascends from −(L // 2).

    C is kept in two parts, in the space of one: of two sites that mirror each other, the first
    holds their half sum and the second their half difference. The sign says which should vanish.
    """

    sign: int = 1
    shift: int = 0

    def images(self, sites: int) -> Integers:
        """The index of each site's mirror image."""
        return (self.shift + 2 * (sites // 2) - np.arange(sites)) % sites

    def _doubled_distances(self, sites: int) -> Integers:
        """From the mirror, the long way round for the second site of each pair."""
        return (2 * (np.arange(sites) - sites // 2) - self.shift) % (2 * sites)

    def holds_sum(self, sites: int) -> Integers:
        return np.asarray(self._doubled_distances(sites) <= sites)

    def octaves(self, sites: int) -> Integers:
        """From 1 on, the octave of distance of the parts that should vanish; 0 for the others."""
        doubled = self._doubled_distances(sites)
        octave = np.frexp(np.maximum(np.minimum(doubled, 2 * sites - doubled), 1))[1]
        return np.where(self.holds_sum(sites) == (self.sign < 0), octave, 0).astype(np.int64)

    def joined(self, parts: Floats, variances: Floats, *, imposed: bool) -> tuple[Floats, Floats]:
        """C[..., l] and its variance, from those of the parts, which are uncorrelated."""
        own = np.arange(parts.shape[-1])
        images, first = self.images(len(own)), self.holds_sum(len(own))
        terms = []
        if self.sign > 0 or not imposed:
            terms.append((np.where(first, own, images), np.ones(len(own))))
        if self.sign < 0 or not imposed:
            terms.append((np.where(first, images, own), np.where(first, -1.0, 1) * (images != own)))
        values = [parts.take(places, axis=-1) * signs for places, signs in terms]
        spreads = [variances.take(places, axis=-1) * signs**2 for places, signs in terms]
        return sum(values[1:], values[0]), sum(spreads[1:], spreads[0])


def part_weights(mirror: Mirror | None, sites: int) -> Floats:
    """[l, own or mirrored]: how C(l) and its image make up the part at l."""
    if mirror is None:
        return np.tile([1.0, 0.0], (sites, 1))
    return np.column_stack([np.full(sites, 0.5), mirror.holds_sum(sites) - 0.5])


def count_octaves(sites: int) -> int:
    return sites.bit_length() + 1


class Laws(NamedTuple):
    """What holds exactly for one pair of observables."""

    mirror: Mirror | None = None
    area: float | None = None
    """The sum rule Σ_l C(l) = area."""


def area_is_plausible(areas: Moments, exact: float, tests: int) -> bool:
    """Whether the samples' Σ_l C_aa(l) = (Σ_l a_l − L⟨a⟩)²/L can have the mean `exact`.

    On a long ring each is `exact` times a χ² with one degree of freedom, so their mean has a gamma
    distribution. A short or a dilute ring has longer tails, which show in the scatter.
    """
    from scipy.special import gammainc

    mean = float(areas.mean)
    spread = float(np.nan_to_num(areas.variance)) / mean**2 if mean > 0 else 0.0
    shape = float(areas.count) / (2 * max(2.0, spread))  # twice the variance, for those tails
    below = gammainc(shape, shape * max(mean, 0) / exact)
    return bool(min(below, 1 - below) > FALSE_ALARMS / (2 * tests))


def mirror_significance(tests: int) -> float:
    """The bound on |Σx|/√Σx² for samples x that are as likely as −x.

    Whatever else their law is, they exceed t with a probability below 2 exp(−t²/2), by Hoeffding's
    inequality for random signs.
    """
    return math.sqrt(2 * math.log(2 * tests / FALSE_ALARMS))
