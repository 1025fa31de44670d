"""The observables in the lanes. See `fishnet_engine.kernels.densities`."""

from typing import NamedTuple

from fishnet_engine.kernels.compiler import compiled_methods
from fishnet_engine.kernels.elementary import log_ratio
from fishnet_engine.kernels.lanes import Lanes, like, norm, pair
from fishnet_engine.kernels.sweeps import Variable
from fishnet_engine.models.matrix.algebra import overlap


@compiled_methods
class Population(NamedTuple):
    shape: tuple[int, ...]
    """Ends with the component that is wanted."""

    def density(self, x: Variable, right: Variable) -> Lanes:
        return norm(pair(x[-2], x[-1]))


@compiled_methods
class Energy(NamedTuple):
    shape: tuple[int, ...]

    def density(self, x: Variable, right: Variable) -> Lanes:
        """−log |z†z′|²."""
        weight = norm(overlap(x, right))
        return log_ratio(like(weight, 1), weight)
