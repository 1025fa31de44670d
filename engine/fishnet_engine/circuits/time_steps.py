"""Sequences of time steps. A step's size is its τ or, if `hamiltonian`, its Hamiltonian time."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.composition import weights
from fishnet_engine.circuits.step_rule import StepRule
from fishnet_engine.models.dynamics import LARGEST_WHOLE_TAU
from fishnet_engine.sampling.streams import Purpose, stream

PIECE = 4096
"""Steps come in pieces of this many, each from its own random stream."""

Elapsed = tuple[Floats, Floats] | None
"""The mean and the spread of the Hamiltonian time at some steps; None without a closed form."""


@dataclass(frozen=True, kw_only=True)
class TimeSteps(ABC):
    random: ClassVar[bool] = False

    hamiltonian: bool = False
    order: int = 2
    """With Hamiltonian sizes, the order to which each step follows the flow."""

    @abstractmethod
    def piece(self, index: int, samples: range) -> Floats:
        """The sizes from step `index * PIECE` on, as [step, sample or 1]."""

    def elapsed(self, circuit: StepRule, steps: Integers) -> Elapsed:
        return None

    def taus(self, circuit: StepRule, sizes: Floats) -> Floats:
        """From sizes[step, chain] to τ[step, sub-step, chain]."""
        if not self.hamiltonian:
            return sizes[:, None]
        return circuit.step_tau(sizes[:, None] * weights(self.order)[:, None])

    def times(self, circuit: StepRule, sizes: Floats | float) -> Floats:
        return np.asarray(sizes) if self.hamiltonian else circuit.step_time(sizes)


@dataclass(frozen=True)
class Constant(TimeSteps):
    size: float

    def piece(self, index: int, samples: range) -> Floats:
        return np.full((PIECE, 1), self.size)

    def elapsed(self, circuit: StepRule, steps: Integers) -> Elapsed:
        return _times(steps, self.times(circuit, self.size)), np.zeros(len(steps))


@dataclass(frozen=True)
class Sequence(TimeSteps):
    sizes: Floats

    def piece(self, index: int, samples: range) -> Floats:
        return self.sizes[index * PIECE : (index + 1) * PIECE, None]


@dataclass(frozen=True)
class Halved(TimeSteps):
    """Steps in Hamiltonian time, each taken as two halves."""

    whole: TimeSteps

    def piece(self, index: int, samples: range) -> Floats:
        return self.whole.piece(index, samples)

    def taus(self, circuit: StepRule, sizes: Floats) -> Floats:
        return np.tile(self.whole.taus(circuit, sizes / 2), (1, 2, 1))


@dataclass(frozen=True, kw_only=True)
class RandomSteps(TimeSteps):
    random = True

    seed: int = 0
    shared: bool = False
    """Whether every sample takes the steps of sample 0."""

    def piece(self, index: int, samples: range) -> Floats:
        owners = range(1) if self.shared else samples
        streams = (stream(self.seed, sample, Purpose.TIME_STEPS, index) for sample in owners)
        return np.stack([self.draw(numbers) for numbers in streams], axis=1)

    @abstractmethod
    def draw(self, numbers: np.random.Generator) -> Floats: ...


@dataclass(frozen=True)
class TwoPoint(RandomSteps):
    """±size with the probabilities (1 ± η)/2."""

    size: float
    eta: float = 0.0

    def draw(self, numbers: np.random.Generator) -> Floats:
        return np.where(numbers.random(PIECE) < (1 + self.eta) / 2, self.size, -self.size)

    def elapsed(self, circuit: StepRule, steps: Integers) -> Elapsed:
        dt = self.times(circuit, self.size)
        return _times(self.eta * steps, dt), _times(np.sqrt((1 - self.eta**2) * steps), abs(dt))


@dataclass(frozen=True)
class Independent(RandomSteps):
    """mean + scale · X, with X standard normal, uniform on [−1, 1], or ⟨exp ikX⟩ = exp −|k|^α."""

    law: Literal["normal", "uniform", "stable"]
    mean: float
    scale: float
    alpha: float = 2.0
    whole: bool = False
    """Whether each draw is rounded to the nearest whole number."""

    def draw(self, numbers: np.random.Generator) -> Floats:
        x: Floats
        if self.law == "normal":
            x = numbers.standard_normal(PIECE)
        elif self.law == "uniform":
            x = numbers.uniform(-1, 1, PIECE)
        else:
            angles = numbers.uniform(-math.pi / 2, math.pi / 2, PIECE)
            x = stable_variates(self.alpha, angles, numbers.exponential(size=PIECE))
        return self.sizes_of(x)

    def sizes_of(self, x: Floats) -> Floats:
        sizes = self.mean + self.scale * x
        return np.rint(sizes).clip(-LARGEST_WHOLE_TAU, LARGEST_WHOLE_TAU) if self.whole else sizes

    def elapsed(self, circuit: StepRule, steps: Integers) -> Elapsed:
        """A stable law has an infinite spread, and its centre stands in for the mean."""
        unit, double = self.times(circuit, np.array([1.0, 2.0]))
        if double != 2 * unit:  # the time is not linear in what is drawn
            return None
        variance = {"normal": 1, "uniform": 1 / 3, "stable": 2 if self.alpha == 2 else math.inf}
        spread = abs(unit) * self.scale * math.sqrt(variance[self.law])
        return _times(steps, unit * self.mean), _times(np.sqrt(steps), spread)


def stable_variates(alpha: float, angles: Floats, waits: Floats) -> Floats:
    """From uniform angles within ±π/2 and exponential waits: Chambers, Mallows and Stuck (1976)."""
    tail = (np.cos((1 - alpha) * angles) / waits) ** (1 / alpha - 1)
    return np.asarray(np.sin(alpha * angles) / np.cos(angles) ** (1 / alpha) * tail)


def _times(counts: Floats | Integers, each: Floats | float) -> Floats:
    """counts × each, where no step takes no time, even if one takes for ever."""
    return counts * np.where(counts == 0, 0.0, each) + 0.0
