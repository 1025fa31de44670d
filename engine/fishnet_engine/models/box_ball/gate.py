"""The box-ball gate, on a box with x = 0 or 1 ball, and a carrier that holds y of at most κ.

The numbers are doubles, which hold whole numbers exactly. The first coefficient of c is κ.
"""

from typing import NamedTuple

from fishnet_engine.kernels.compiler import compiled_methods, inlined
from fishnet_engine.kernels.lanes import Lanes, greater, lesser, like, norm, where_positive
from fishnet_engine.kernels.memory import rotate
from fishnet_engine.kernels.sweeps import Pack, Variable, carry


@inlined
def _between(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return lesser(greater(value, low), high)


@compiled_methods
class BoxBallGate(NamedTuple):
    shape: tuple[int] = (0,)

    def at_site(self, c: Variable, xi: Variable) -> Variable:
        return c

    def apply(
        self, x: Variable, y: Variable, c: Variable, inverse: bool
    ) -> tuple[Variable, Variable]:
        """The carrier takes a ball if it has room, and drops one into an empty box if it has one.

        So y′ = y + min(x, κ − y) − min(y, 1 − x), and x′ + y′ = x + y. The gate is its own inverse.
        """
        load = _between(y[0] + (2 * x[0] - 1), 0, c[0])
        return (x[0] + (y[0] - load),), (load,)

    def fixed_point(self, pack: Pack, c: Variable, inverse: bool) -> tuple[Variable, bool]:
        """One pass from an empty carrier, or from a full one above half filling.

        All segments pass at once: each takes y to y + excess, held between `low` and `high`,
        where the excess is its balls less its empty boxes. So does a row of segments.
        """
        rows, capacity = len(pack.state), c[0]
        middle = like(capacity, rows)
        excess = carry(self, pack, (2 * middle, c[1]), (middle,), inverse, rows)[0] - middle
        low = carry(self, pack, c, (like(capacity, 0),), inverse, rows)[0]
        high = carry(self, pack, c, (capacity,), inverse, rows)[0]
        upstream, reach = 1 if inverse else -1, pack.chains
        while reach < pack.state.shape[2]:  # by doubling, up to the whole ring
            more, least, most = rotate((excess, low, high), upstream * reach)
            low, high = _between(least + excess, low, high), _between(most + excess, low, high)
            excess, reach = excess + more, 2 * reach
        return rotate((where_positive(excess, high, low),), upstream * pack.chains), True

    def guess(self, x: Variable) -> Variable:
        """Empty. Where several loads close the ring, this finds the least, as one pass does."""
        return (like(x[0], 0),)

    def mismatch(self, y: Variable, z: Variable) -> Lanes:
        return norm(y[0] - z[0])

    def restored(self, x: Variable) -> Variable:
        return x


@compiled_methods
class Balls(NamedTuple):
    """The observable in the lanes. See `kernels/densities.py`."""

    shape: tuple[int] = (0,)

    def density(self, x: Variable, right: Variable) -> Lanes:
        return x[0]
