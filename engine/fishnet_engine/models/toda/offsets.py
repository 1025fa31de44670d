"""The exponents of long bonds during a run. `long_bonds.py` says what they mean.

A sweep multiplies each a by a ratio α_l/α_{l−1}, and every α − τ lies within the Lax spectrum. So a
bound on the spectrum tells how many sweeps may pass before some a could underflow, or a stand-in
could grow into a force. Only then are the bonds looked at, and a dense state pays next to nothing.
That moment depends on the steps alone, and not on how a run is cut into calls.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.compiler import compiled_methods, inlined, kernel, outlined
from fishnet_engine.kernels.lanes import Lanes, greater, lesser, like, size, sqrt, where_positive
from fishnet_engine.kernels.memory import all_positive, load, rotate, splice, store
from fishnet_engine.kernels.sweeps import PAIR, Pack, Variable
from fishnet_engine.models.toda.long_bonds import band_of

_ONE = (0,)


@compiled_methods
class TodaOffsets(NamedTuple):
    exponents: Floats
    """[row, 1, lane]."""
    in_use: Integers
    """One number, which is 0 until the first exponent is needed, and 1 from then on."""
    bounds: Floats
    """[1, 2, lane]: a number below every a of the lane's chain, and one above its |eigenvalues|."""
    bottom: float
    """The least a that a renewal leaves."""
    width: int
    factor: float
    """2^width."""
    epsilon: float
    tiny: float
    """The least normal number."""

    @classmethod
    def starting_from(cls, exponents: Floats) -> Self:
        """The first sweep finds the bounds."""
        band, limits = band_of(exponents.dtype), np.finfo(exponents.dtype)
        return cls(
            exponents,
            in_use=np.array([exponents.any()], dtype=np.int64),
            bounds=np.zeros((1, 2, exponents.shape[-1]), exponents.dtype),
            bottom=2.0**band.bottom,
            width=band.width,
            factor=2.0**band.width,
            epsilon=float(limits.eps),
            tiny=float(limits.tiny),
        )

    def before_sweep(self, pack: Pack, c: Variable, inverse: bool) -> Any:
        tau = size(c[0])
        least_a, radius = load(self.bounds, 0, 0, PAIR)
        least_a = least_a * _least_ratio(self, tau, radius)
        # The gate divides a by about τ, and the quotient must be a normal number too.
        if not all_positive(least_a - greater(tau * self.tiny, self.bottom / self.factor)):
            least_a, radius = _renew(self, pack)
            least_a = least_a * _least_ratio(self, tau, radius)
        store(self.bounds, 0, 0, (least_a, radius))
        if self.in_use[0]:
            return _move_with_the_bonds(self.exponents, pack, inverse)
        return (like(tau, 0),)

    def of_row(self, row: int) -> Any:
        return load(self.exponents, row, 0, _ONE)


@kernel
def stays_positive(state: Floats, bounds: Floats) -> bool:
    """Whether every a is. The next sweep will find fresh `bounds`."""
    bounds[...] = 0
    least_a = load(state, 0, 0, PAIR)[0]
    for row in range(len(state)):
        least_a = lesser(least_a, load(state, row, 0, PAIR)[0])
    return bool(all_positive(least_a))


@inlined
def _least_ratio(offsets: Any, tau: Lanes, radius: Lanes) -> Lanes:
    """min |α| / max |α|. Where the spectrum may reach |τ|, only rounding keeps α from 0."""
    return greater((tau - radius) / (tau + radius), offsets.epsilon)


@outlined
def _renew(offsets: Any, pack: Pack) -> tuple[Lanes, Lanes]:
    """Bring every stand-in back into its band. Gives fresh `bounds`."""
    least_a, radius = _survey(pack)
    if not offsets.in_use[0] and all_positive(least_a - offsets.bottom):
        return least_a, radius
    offsets.in_use[0] = 1
    for row in range(len(pack.state)):
        a, p = load(pack.state, row, 0, PAIR)
        a, exponent = _renewed(offsets, a, offsets.of_row(row)[0])
        store(pack.state, row, 0, (a, p))
        store(offsets.exponents, row, 0, (exponent,))
    # Before a stand-in can rise a width above the band, this bound falls a width below it.
    return like(least_a, offsets.bottom), radius


@inlined
def _survey(pack: Pack) -> tuple[Lanes, Lanes]:
    """The least a of each chain, and Gershgorin's bound max |p| + 2 max √a on its eigenvalues."""
    least_a = most_a = load(pack.state, 0, 0, PAIR)[0]
    most_p = like(most_a, 0)
    for row in range(len(pack.state)):
        a, p = load(pack.state, row, 0, PAIR)
        least_a, most_a = lesser(least_a, a), greater(most_a, a)
        most_p = greater(most_p, size(p))
    reach = pack.chains
    while reach < pack.state.shape[2]:  # by doubling, over the segments of a chain
        others = rotate((least_a, most_a, most_p), reach)
        least_a, most_a = lesser(least_a, others[0]), greater(most_a, others[1])
        most_p = greater(most_p, others[2])
        reach *= 2
    return least_a, most_p + 2 * sqrt(most_a)


@inlined
def _renewed(offsets: Any, a: Lanes, exponent: Lanes) -> tuple[Lanes, Lanes]:
    """The same a · 2^exponent, with a in the band or the exponent 0. Powers of 2 lose no digit."""
    below = offsets.bottom - a
    above = where_positive(-exponent, a - offsets.bottom * offsets.factor, 0)
    scale = where_positive(below, offsets.factor, where_positive(above, 1 / offsets.factor, 1))
    change = where_positive(below, -offsets.width, where_positive(above, offsets.width, 0))
    return a * scale, exponent + change


@outlined
def _move_with_the_bonds(exponents: Floats, pack: Pack, inverse: bool) -> Any:
    """A left sweep takes a_{l−1} to l, and a right one a_{l+1}. Gives what crosses each start."""
    last = len(exponents) - 1
    if inverse:
        crossing = load(exponents, 0, 0, _ONE)
        for row in range(last):
            store(exponents, row, 0, load(exponents, row + 1, 0, _ONE))
        # The segments that lack the last row end in the one before it.
        arriving, kept = rotate(crossing, pack.chains), load(exponents, last - 1, 0, _ONE)
        store(exponents, last - 1, 0, splice(pack.full_lanes, 0, kept, arriving))
        store(exponents, last, 0, arriving)
        return crossing
    ends = load(exponents, last, 0, _ONE), load(exponents, last - 1, 0, _ONE)
    crossing = rotate(splice(pack.full_lanes, 0, ends[0], ends[1]), -pack.chains)
    for row in range(last, 0, -1):
        store(exponents, row, 0, load(exponents, row - 1, 0, _ONE))
    store(exponents, 0, 0, crossing)
    return crossing
