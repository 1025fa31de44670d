"""The law of the Hamiltonian time that many small random steps add up to."""

import math
from dataclasses import dataclass

import numpy as np

from fishnet_engine.analysis.curves import GAUSSIAN_REACH, gaussian
from fishnet_engine.arrays import Floats


@dataclass(frozen=True)
class ElapsedTime:
    """T = mean + spread · X, with X standard normal or, given α, ⟨e^{ikX}⟩ = e^{−|k|^α}."""

    mean: float = 0.0
    spread: float = 1.0
    alpha: float | None = None

    def after(self, steps: int) -> "ElapsedTime":
        """The law of the sum of so many independent times."""
        spread = self.spread * float(steps) ** (1 / (self.alpha or 2))
        return ElapsedTime(self.mean * steps, spread, self.alpha)

    @property
    def typical(self) -> float:
        return abs(self.mean) + self.spread

    @property
    def exponent(self) -> float:
        """The typical time grows as steps^{1/exponent} in the end."""
        alpha = self.alpha or 2.0
        return min(alpha, 1.0) if self.mean else alpha

    def density(self, offset: Floats) -> Floats:
        """At T = mean + offset."""
        if self.alpha is not None and self.alpha < 2:
            return stable_density(offset / self.spread, self.alpha) / self.spread
        deviation = self.spread * math.sqrt(2 if self.alpha else 1)
        return gaussian(offset / deviation) / deviation

    def landmarks(self) -> Floats:
        """Positive offsets between which the density is smooth. Next to nothing lies beyond."""
        near = np.arange(0.5, 1.5 * GAUSSIAN_REACH, 0.5)
        if self.alpha is None or self.alpha == 2:
            return self.spread * near
        return self.spread * np.append(near[:30], np.exp(np.arange(-45, 32 / self.alpha)))


def stable_density(x: Floats, alpha: float) -> Floats:
    """p(x) = Re ∫₀^∞ exp(ikx − k^α) dk/π, along a ray of complex k on which nothing oscillates."""
    distances, back = np.unique(np.abs(x), return_inverse=True)
    angle, spacing = math.pi / (4 * max(alpha, 1)), 0.07
    k = np.exp(np.arange(-38, max(5.3, 4.2 / alpha), spacing) + 1j * angle)
    short = k[np.abs(k) < 200]
    damped, turning = k * np.exp(-(k**alpha)), short * np.exp(1j * short)
    powers = short**alpha

    def integral(distance: float) -> float:
        if distance <= 1:
            return float((damped * np.exp(1j * distance * k)).sum().real)
        # ∫ exp(ikx) dk is imaginary. Leaving it out keeps the digits of the power-law tail.
        return float((turning * np.expm1(-powers / distance**alpha)).sum().real) / distance

    density = np.array([integral(distance) for distance in distances]) * spacing / math.pi
    return np.asarray(np.maximum(density, 0)[back])
