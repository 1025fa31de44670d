"""What a model supplies to the theory: its modes, their weights, and how far a step moves them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.errors import PhysicsError

BALLISTIC, KPZ, DIFFUSIVE = 1.0, 1.5, 2.0
"""Dynamical exponents."""

COVERED = (
    "It covers the Gibbs state of the Toda chain, S³ of isotropic and easy-axis spins at β = 0, "
    "and the box-ball system, each without inhomogeneities or noise. Simulate anything else"
)


def refuse(what: str) -> NoReturn:
    raise PhysicsError(f"hydrodynamics has no formula for {what}. {COVERED}")


@dataclass(frozen=True)
class Modes:
    """The modes of a stationary state, on a mesh of one or two dimensions."""

    weights: Floats
    """The share of each point of the mesh in a sum over modes."""
    amplitudes: dict[str, Floats]
    """h_a for each observable a. A mode adds weight × h_a h_b to the correlation of a and b."""
    displacement: Callable[[Floats], Floats]
    """ξ[step, *mesh]: the sites by which a step with each τ moves each mode."""
    discrete: bool = False
    """Whether the points are all the modes there are, rather than samples of a continuum."""


class Gas(ABC):
    """A stationary state, as a gas of modes that a circuit moves.

    If it is ballistic, the modes carry the observables. If it is diffusive, they only push a
    frozen pattern to and fro: a mode that passes X sites of it adds weight × |X| to its variance.
    """

    observables: tuple[str, ...]
    exponent = BALLISTIC
    pattern_shift = 0
    """The sites by which every step moves the slowest modes. Displacements are relative to that."""
    period = math.inf
    """Steps whose τ differ by this are the same."""
    dimensions = 1
    """Of the mesh."""
    most_sizes = 128
    """More sizes of step are represented by about so many, with linear interpolation."""
    has_remote_modes = False
    """Whether there are modes that only a very large step moves, and then very far."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit

    @abstractmethod
    def modes(self, taus: Floats, resolution: float) -> Modes:
        """The modes on a mesh that suits steps with these τ, and is finer as `resolution` grows."""

    @abstractmethod
    def points(self, taus: Floats) -> int:
        """For estimates: the size of that mesh at resolution 1."""

    def check(self, taus: Floats) -> None:  # noqa: B027
        """Refuse steps for which the formulas fail."""

    def has_mean_current(self, observable: str) -> bool:
        return True

    def step(self, left_sweep: Callable[[Floats], Floats], taus: Floats) -> Floats:
        """The displacement by a step, from that by a left sweep. A right sweep is its inverse."""
        total = self.circuit.shift + sum(
            (-1 if right else 1) * left_sweep(sign * taus) for sign, right in self.circuit.sweeps
        )
        assert not isinstance(total, int)
        return total
