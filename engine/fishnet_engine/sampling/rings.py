"""Rings with one weight for each bond, drawn exactly as open chains that are then closed.

An open chain is drawn site after site, but lacks one of the L bonds. So make each of the others
stronger: with c a bond's weight to the power L/(L − 1), draw from the product of L − 1 of the c,
and turn the ring by a random number of sites. That proposal is Πc times the arithmetic mean of
1/c, and the ring's own weight is Πc times the geometric mean. The second is never the larger, so
keeping a chain with the probability of their ratio gives the ring exactly, at any length and for
either sign of β.
"""

import math
from typing import Any, ClassVar

from fishnet_engine.arrays import Floats
from fishnet_engine.sampling.ensembles import Ensemble

_MOST_TRIES = 2000
"""With more than these for each sample, a Markov chain is quicker."""
_MOST_SITES, _FEW_TRIES = 2**23, 16
"""A draw has no checkpoint, so a long ring is drawn this way only if it soon closes."""


class ClosedRings(Ensemble):
    """An ensemble that is drawn this way."""

    seconds_per_step: ClassVar[float]

    def __init__(self, sites: int, tries: float) -> None:
        """`tries` is about how many open chains are drawn for each ring."""
        self.sites, self.tries = sites, tries
        self.relaxing_gates = 100 * sites * round(tries)

    @property
    def seconds_per_sample(self) -> float:
        return 5e-5 + self.tries * self.sites * self.seconds_per_step

    def diagnose(
        self, mean: Floats, variance: Floats, count: int
    ) -> tuple[dict[str, Any], list[str]]:
        """The same keys as from a Markov chain, which draws such measures in extreme cases."""
        return {"markov_chain": {"sweeps": 0, "mixed": True, "exact": True}}, []


def open_exponent(beta: float, sites: int) -> float:
    """The power of a bond's weight in the open chain, if it is β in the ring."""
    return beta * sites / (sites - 1)


def closing_probability(log_bonds: Floats) -> float:
    """The chance to keep a chain, from log c of all L bonds.

    Kernels inline this. Naming fishnet_engine.kernels.compiler here ties their cache to this file.
    """
    weakest, total, inverses = log_bonds[0], 0.0, 0.0
    for bond in log_bonds:
        weakest = min(weakest, bond)
    for bond in log_bonds:
        total += weakest - bond
        inverses += math.exp(weakest - bond)
    return math.exp(total / len(log_bonds)) * len(log_bonds) / inverses


def worth_closing(tries: float, sites: int) -> bool:
    """Whether to draw rings this way. A long one takes exp(mutual information of a bond) tries."""
    return tries <= min(_MOST_TRIES, max(_FEW_TRIES, _MOST_SITES / sites))
