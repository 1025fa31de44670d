"""Toda observables in the lanes, from x = (a, p, exponent). See `kernels/densities.py`."""

from typing import NamedTuple

from fishnet_engine.kernels.compiler import compiled_methods
from fishnet_engine.kernels.elementary import log_ratio
from fishnet_engine.kernels.lanes import Lanes, like, multiply_add
from fishnet_engine.kernels.sweeps import Variable
from fishnet_engine.models.toda.long_bonds import LOG_2


@compiled_methods
class Stretch(NamedTuple):
    shape: tuple[int, int, int] = (0, 0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        return multiply_add(x[2], LOG_2, log_ratio(x[0], like(x[0], 1)))


@compiled_methods
class Momentum(NamedTuple):
    shape: tuple[int, int] = (0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        return x[1]


@compiled_methods
class Energy(NamedTuple):
    shape: tuple[int, int] = (0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        return multiply_add(0.5 * x[1], x[1], x[0])
