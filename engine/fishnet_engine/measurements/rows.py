"""The rows of a result, as combinations of the states along a run."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishnet_engine.arrays import Floats, Integers


class Rows:
    """Each row is the state after its number of steps. `steps` must not descend."""

    def __init__(self, steps: Integers) -> None:
        self.steps = steps

    @property
    def needed(self) -> Integers:
        """The net numbers of steps, ascending, whose states enter some row."""
        return np.unique(self.steps)

    def combine(self, net: Integers, frames: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
        """Which rows some consecutive frames of a run add to, and what they add.

        `net` must hold every needed number between its first and its last.
        """
        if net[-1] < 0:
            return slice(0), frames[:0]
        rows = slice(*np.searchsorted(self.steps, [net[0], net[-1] + 1]))
        if np.array_equal(self.steps[rows], net):
            return rows, frames
        return rows, frames[np.searchsorted(net, self.steps[rows])]


def binomial_window(steps: Any, eta: float) -> tuple[Any, Any]:
    """The least and the most forward steps that matter: 8σ either way, and more for rare steps."""
    mean, sigma = steps * (1 + eta) / 2, np.sqrt(steps * (1 - eta**2)) / 2
    reach = 8 * sigma + 12 * abs(eta) * (abs(eta) < 1)
    return np.maximum(np.floor(mean - reach), 0), np.minimum(np.ceil(mean + reach), steps)


class BinomialRows(Rows):
    """The exact average over t steps ±τ, taken with the probabilities (1 ± η)/2.

    Steps commute and Φ_{−τ} inverts Φ_τ, so k forward steps out of t give Φ_τⁿ with n = 2k − t:
    the average is Σ_k binom(t, k) ((1 + η)/2)ᵏ ((1 − η)/2)ᵗ⁻ᵏ O(Φ_τⁿ), along one plain run.
    """

    def __init__(self, steps: Integers, eta: float) -> None:
        super().__init__(steps)
        self.eta = eta
        self.least, self.most = (k.astype(np.int64) for k in binomial_window(steps, eta))

    @cached_property
    def needed(self) -> Integers:
        """Each row needs every other n, from 2·least − t to 2·most − t."""
        low, high = 2 * self.least - self.steps, 2 * self.most - self.steps
        covered = {0: -math.inf, 1: -math.inf}
        pieces = []
        for first, last in sorted(zip(low.tolist(), high.tolist(), strict=True)):
            pieces.append(np.arange(max(first, covered[first % 2] + 2), last + 1, 2))
            covered[first % 2] = max(covered[first % 2], last)
        return np.sort(np.concatenate(pieces).astype(np.int64))

    @property
    def omitted_weight(self) -> float:
        """The largest probability that a row leaves out."""
        from scipy.special import betainc

        t, p, lo, hi = self.steps, (1 + self.eta) / 2, self.least, self.most
        below = np.where(lo > 0, betainc(t - lo + 1, np.maximum(lo, 1), 1 - p), 0)
        above = np.where(hi < t, betainc(hi + 1, np.maximum(t - hi, 1), p), 0)
        return float((below + above).max())

    @cached_property
    def _weights(self) -> tuple[Floats, Integers]:
        """All rows' weights end to end, and where each row's begin."""
        tables = []
        for t, least, most in zip(self.steps, self.least, self.most, strict=True):
            # From ratios of neighbours, which unlike factorials keep their digits at large t.
            k = np.arange(least, most)
            ratios = (t - k) * (1 + self.eta) / ((k + 1) * (1 - self.eta))
            logs = np.concatenate([[0], np.cumsum(np.log(ratios))])
            table = np.exp(logs - logs.max())
            tables.append(table / table.sum())
        return np.concatenate(tables), np.cumsum([0, *map(len, tables[:-1])])

    def combine(self, net: Integers, frames: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
        near = (2 * self.least - self.steps <= net.max()) & (
            2 * self.most - self.steps >= net.min()
        )
        rows = np.flatnonzero(near)
        k, odd = np.divmod(net + self.steps[rows, None], 2)
        inside = (odd == 0) & (k >= self.least[rows, None]) & (k <= self.most[rows, None])
        table, starts = self._weights
        places = (starts - self.least)[rows, None] + k
        weights = np.where(inside, table.take(places, mode="clip"), 0)
        flat = np.ascontiguousarray(frames).reshape(len(frames), -1).view(float)
        return rows, (weights @ flat).view(frames.dtype).reshape(len(rows), *frames.shape[1:])

    def realisation(self, numbers: np.random.Generator) -> Integers:
        """The net number of steps at each row, in one sequence of steps."""
        forward = np.cumsum(numbers.binomial(np.diff(self.steps, prepend=0), (1 + self.eta) / 2))
        net: Integers = 2 * np.clip(forward, self.least, self.most) - self.steps
        return net
