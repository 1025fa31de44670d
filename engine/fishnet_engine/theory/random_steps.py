"""The laws of sums of many independent steps."""

import math

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, xlogy

from fishnet_engine.arrays import Floats
from fishnet_engine.theory.step_counts import StepCounts


class NormalField:
    """The law of V = Σ_m weight(m) |X(m)| after many independent steps, when X is a normal field.

    It is sampled on a fixed lattice of points in the principal components of X.
    """

    def __init__(
        self,
        weights: Floats,
        displacements: Floats,
        counted: StepCounts,
        mean: Floats,
        spread: Floats,
        resolution: float,
    ) -> None:
        assert counted.chances is not None
        self.weights, self.mean, self.spread = weights, mean, spread
        # A few modes, chosen in proportion to what they add, stand for all.
        size = np.hypot(mean, spread).ravel()
        added = np.cumsum(weights.ravel() * size)
        count = round(600 * resolution)
        chosen = np.searchsorted(added, added[-1] * (np.arange(count) + 0.5) / count)
        scaled = displacements.reshape(len(displacements), -1)[:, chosen] / size[chosen]
        self._drift = counted.rates @ scaled
        # This matrix is a root of the covariance of one step, diag(chances) − rates ratesᵀ.
        values, vectors = np.linalg.eigh(
            np.diag(counted.chances) - np.outer(counted.rates, counted.rates)
        )
        root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
        _, strengths, shapes = np.linalg.svd(root @ scaled, full_matrices=False)
        components = strengths[:, None] * shapes
        points = np.arange(round(4096 * resolution)) + 0.5
        primes = [n for n in range(2, 320) if all(n % k for k in range(2, n))]
        others = components[1 : len(primes) + 1]
        self._rest = ndtri(np.outer(points, np.sqrt(primes[: len(others)])) % 1) @ others
        self._leading, self._even = components[0], points / len(points)

    def norms(self, steps: int) -> tuple[Floats, Floats]:
        """Values of V, and their probabilities."""
        if not steps:
            return np.zeros(1), np.ones(1)
        drift = math.sqrt(steps) * self._drift
        # The peak of C comes from small V, so the points crowd round the z that makes V least.
        least = np.clip(-drift @ self._leading / (self._leading @ self._leading), -5, 5)
        root = -math.sqrt(5 + least) + self._even * (math.sqrt(5 + least) + math.sqrt(5 - least))
        z = least + root * np.abs(root)
        chances = np.abs(root) * np.exp(-(z**2) / 2)
        chances /= chances.sum()
        field = np.outer(z, self._leading)
        field += self._rest
        field += drift
        norms = np.abs(field, out=field).sum(axis=1)
        exact = self.weights * mean_distance(steps * self.mean, math.sqrt(steps) * self.spread)
        return norms * exact.sum() / (chances @ norms), chances


def mean_distance(mean: Floats | float, spread: Floats) -> Floats:
    """⟨|X|⟩ of a normal X."""
    ratio = np.minimum(np.abs(mean) / (spread + 1e-100), 40)
    folded = spread * math.sqrt(2 / math.pi) * np.exp(-(ratio**2) / 2)
    return np.asarray(folded + np.abs(mean) * (2 * ndtr(ratio) - 1))


def binomial(steps: int, eta: float) -> tuple[Floats, Floats]:
    """The net number of steps ±1 with the probabilities (1 ± η)/2. Close values are merged."""
    spread = math.sqrt(steps * max(0, 1 - eta**2))
    window = (steps * (1 + eta) + np.array([-1, 1]) * (6 * spread + 12)).clip(0, 2 * steps) // 2
    forward = np.arange(window[0], window[1] + 1, 1 + spread // 2**13)
    logs = sum(
        xlogy(count, max(0, chance)) - gammaln(count + 1)
        for count, chance in ((forward, 1 + eta), (steps - forward, 1 - eta))
    )
    chances, net = np.exp(logs - np.max(logs)), 2 * forward - steps
    measure = 100 * np.arcsinh(net / 100) + 16 * (net - eta * steps) / max(1, spread)
    groups = np.unique(np.floor(measure), return_inverse=True)[1]
    total, sums = np.bincount(groups, chances), np.bincount(groups, chances * net)
    likely = total > 1e-9
    return sums[likely] / total[likely], total[likely] / total[likely].sum()
