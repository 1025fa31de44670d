"""The Toda gate, on a site x = (a, p) with a = exp r, and a carried y = (u, q).

In a left sweep u = α − τ and q = a/α of the site before. Carrying α − τ keeps its digits at
large τ. Of the coefficients c only the first, τ, is used; inhomogeneities are absorbed in p.
The gate is the same for a long bond, whose a is the stand-in of `long_bonds.py`.
"""

from typing import NamedTuple

from fishnet_engine.kernels.compiler import compiled_methods
from fishnet_engine.kernels.lanes import Lanes, like, norm, size
from fishnet_engine.kernels.memory import rotate
from fishnet_engine.kernels.mobius import Matrix, eigenvector
from fishnet_engine.kernels.sweeps import Pack, Variable, carry


@compiled_methods
class TodaGate(NamedTuple):
    shape: tuple[int, int] = (0, 0)

    def at_site(self, c: Variable, xi: Variable) -> Variable:
        return c

    def apply(
        self, x: Variable, y: Variable, c: Variable, inverse: bool
    ) -> tuple[Variable, Variable]:
        a, p = x
        u, q = y
        if inverse:
            # β_l = p_l + τ − a_l/β_{l+1}, with β_{l+1} = τ + u
            beta = c[0] + u
            ratio = a / beta
            return (q * beta, ratio + u), (p - ratio, ratio)
        # α_l = p_l + τ − a_{l−1}/α_{l−1}
        alpha = c[0] + (p - q)
        return (q * alpha, q + u), (p - q, a / alpha)

    def mobius(self, x: Variable, c: Variable, inverse: bool) -> Matrix:
        """On u ↦ p − a/(τ + u) for the inverse gate, else on q ↦ a/(τ + p − q)."""
        a, p = x[0], x[1]
        if inverse:
            return p, p * c[0] - a, like(p, 1), c[0]
        return like(p, 0), a, like(p, -1), c[0] + p

    def from_ray(self, a: Lanes, b: Lanes, inverse: bool) -> Variable:
        return a / b, a / b

    def fixed_point(self, pack: Pack, c: Variable, inverse: bool) -> tuple[Variable, bool]:
        """The eigenvector gives only part of y. The rest follows from passing a segment."""
        y, singled_out = eigenvector(self, pack, c, inverse)
        y = carry(self, pack, c, y, inverse, len(pack.state))
        return rotate(y, pack.chains if inverse else -pack.chains), singled_out

    def guess(self, x: Variable) -> Variable:
        """A cut ring. From here y nears the fixed point from one side, and meets no pole."""
        return like(x[0], 1e30), like(x[0], 0)

    def mismatch(self, y: Variable, z: Variable) -> Lanes:
        return norm((y[0] - z[0]) / (size(y[0]) + size(y[1]))) + norm((y[1] - z[1]) / y[1])

    def restored(self, x: Variable) -> Variable:
        return x
