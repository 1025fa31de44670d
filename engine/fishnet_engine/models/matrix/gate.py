"""The gate of the matrix chain, on vectors as `algebra` has them. Its inverse is ψ_{−τ}.

Its coefficients are c = (τ, 1/τ).
"""

from typing import NamedTuple

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import compiled_methods
from fishnet_engine.kernels.lanes import Lanes, clamp, conj, multiply_add, norm, pair, sqrt
from fishnet_engine.kernels.memory import load
from fishnet_engine.kernels.sweeps import Pack, Variable
from fishnet_engine.models.matrix.algebra import multiple, overlap, plus_multiple, squared_length
from fishnet_engine.models.matrix.eigenvector import GUESS, eigenvector


@compiled_methods
class MatrixGate(NamedTuple):
    shape: tuple[int, ...]
    workspace: Floats
    """See `eigenvector.workspace`. Chains that run at the same time need a gate each."""
    steepest: float
    """The 1/τ that stands for τ = 0, where the gate swaps x and y."""

    def at_site(self, c: Variable, xi: Variable) -> Variable:
        return c[0] - xi[0], clamp(1 / (c[0] - xi[0]), self.steepest)

    def apply(
        self, x: Variable, y: Variable, c: Variable, inverse: bool
    ) -> tuple[Variable, Variable]:
        """x′ = (x + σ y)/d and y′ = (y − σ̄ x)/d, with σ = y†x/iτ and d² = 1 + |σ|².

        That only mixes the errors of the two lengths, so rounding would pile up in them. A further
        factor (1 + |x|²)/2 in d², which is 1 for a unit vector, lets them die out. Dividing last
        gives the processor work while it waits for the root.
        """
        s = overlap(y, x) * (-c[1] if inverse else c[1])
        sigma = pair(s.imag, -s.real)
        length = 1 + squared_length(x)
        scale = sqrt(2 / multiply_add(norm(s), length, length))
        new_x, new_y = plus_multiple(x, sigma, y), plus_multiple(y, -conj(sigma), x)
        return multiple(scale, new_x), multiple(scale, new_y)

    def fixed_point(self, pack: Pack, c: Variable, inverse: bool) -> tuple[Variable, bool]:
        return eigenvector(self, pack, c, inverse)

    def guess(self, x: Variable) -> Variable:
        return load(self.workspace, GUESS, 0, x)  # type: ignore[no-any-return]

    def mismatch(self, y: Variable, z: Variable) -> Lanes:
        """|y − z (z†y)/|z|²|², which ignores the phases."""
        return squared_length(plus_multiple(y, overlap(z, y) * (-1 / squared_length(z)), z))

    def restored(self, x: Variable) -> Variable:
        """One Newton step towards unit length."""
        return plus_multiple(x, 0.5 * (1 - squared_length(x)), x)
