"""The gate of the matrix chain, on vectors as `algebra` has them. Its inverse is ψ_{−τ}.

Of the coefficients c only the first, τ, is used.
"""

from typing import NamedTuple

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import compiled_methods
from fishnet_engine.kernels.lanes import Lanes, conj, multiply_add, norm, sqrt
from fishnet_engine.kernels.memory import load
from fishnet_engine.kernels.sweeps import Pack, Variable
from fishnet_engine.models.matrix.algebra import combination, overlap, plus_multiple, squared_length
from fishnet_engine.models.matrix.eigenvector import GUESS, eigenvector


@compiled_methods
class MatrixGate(NamedTuple):
    shape: tuple[int, ...]
    workspace: Floats
    """See `eigenvector.workspace`. Chains that run at the same time need a gate each."""

    def at_site(self, c: Variable, xi: Variable) -> Variable:
        return c[0] - xi[0], c[1]

    def apply(
        self, x: Variable, y: Variable, c: Variable, inverse: bool
    ) -> tuple[Variable, Variable]:
        """x′ = (s y + iτ x)/d and y′ = (s̄ x + iτ y)/d, with s = y†x and d² = τ² + |s|².

        That only mixes the errors of the two lengths, so rounding would pile up in them. A further
        factor (1 + |x|²)/2 in d², which is 1 for a unit vector, lets them die out.
        """
        tau, s = -c[0] if inverse else c[0], overlap(y, x)
        scale = sqrt(2 / (multiply_add(tau, tau, norm(s)) * (1 + squared_length(x))))
        s, tau = scale * s, scale * tau
        return combination(s, y, tau, x), combination(conj(s), x, tau, y)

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
