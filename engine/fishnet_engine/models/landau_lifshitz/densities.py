"""Spin observables in the lanes. See `fishnet_engine.kernels.densities`."""

from typing import NamedTuple

from fishnet_engine.kernels.compiler import compiled_methods
from fishnet_engine.kernels.elementary import arctan_ratio, log_ratio, small_artanh
from fishnet_engine.kernels.lanes import Lanes, conj, like, multiply_add, norm, pair
from fishnet_engine.kernels.sweeps import Variable

SHRINK = 2.0**-250
"""Two neighbours on the south pole would otherwise overflow the square of their overlap."""


@compiled_methods
class IsotropicComponent(NamedTuple):
    axis: int
    shape: tuple[int, int, int] = (0, 0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        return x[self.axis]


@compiled_methods
class IsotropicEnergy(NamedTuple):
    shape: tuple[int, int, int] = (0, 0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        """−log h, with h = |S + S′|²/4."""
        square = norm(x[0] + right[0]) + norm(x[1] + right[1]) + norm(x[2] + right[2])
        return log_ratio(like(square, 4), square)


@compiled_methods
class EasyAxisS3(NamedTuple):
    epsilon: float
    """exp −2ϱ."""
    scale: float
    """1/2ϱ."""
    shape: tuple[int, int] = (0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        """S³ = log((1 + ε|ζ|²)/(ε + |ζ|²))/2ϱ."""
        n = norm(pair(x[0], x[1]))
        return self.scale * log_ratio(multiply_add(n, self.epsilon, 1), n + self.epsilon)


@compiled_methods
class NearlyIsotropicS3(NamedTuple):
    """For an easy axis with ϱ up to 1/4, where the logarithm would cancel."""

    tangent: float
    """tanh ϱ."""
    scale: float
    """1/ϱ."""
    shape: tuple[int, int] = (0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        """tanh ϱS³ = tanh ϱ · (1 − |ζ|²)/(1 + |ζ|²)."""
        n = norm(pair(x[0], x[1]))
        return self.scale * small_artanh(self.tangent * (1 - n) / (1 + n))


@compiled_methods
class EasyPlaneS3(NamedTuple):
    tangent: float
    """tan γ."""
    scale: float
    """1/γ."""
    shape: tuple[int, int] = (0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        """tan γS³ = tan γ · (1 − |ζ|²)/(1 + |ζ|²)."""
        n = norm(pair(x[0], x[1]))
        return self.scale * arctan_ratio(self.tangent * (1 - n), 1 + n)


@compiled_methods
class AnisotropicEnergy(NamedTuple):
    four_cosh_squared: float
    """4 cosh²ϱ."""
    shape: tuple[int, int] = (0, 0)

    def density(self, x: Variable, right: Variable) -> Lanes:
        """−log h, with h = |1 + ζ ζ̄′|²/(N N′) and N² = (1 − |ζ|²)² + 4|ζ|² cosh²ϱ."""
        u, v = pair(x[0], x[1]), pair(right[0], right[1])
        n, m, overlap = norm(u), norm(v), SHRINK * norm(1 + u * conj(v))
        here = SHRINK * multiply_add(self.four_cosh_squared, n, norm(1 - n))
        there = SHRINK * multiply_add(self.four_cosh_squared, m, norm(1 - m))
        return 0.5 * log_ratio(here * there, overlap * overlap)
