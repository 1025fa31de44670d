"""The rows of a result, as combinations of the states along a run."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishnet_engine.arrays import Floats, Integers

MOST_WEIGHTS = 2**17
"""Weights are worked out when they are needed, about so many at a time."""


class Rows:
    """Each row is the state after its number of steps. `steps` must not descend."""

    def __init__(self, steps: Integers) -> None:
        self.steps = steps
        self.lowest = self.highest = steps
        """A row takes every other net number of steps from its lowest to its highest."""

    @cached_property
    def needed(self) -> Integers:
        """The net numbers of steps, ascending, whose states enter some row."""
        return np.unique(self.steps)

    def weights(self, rows: Integers, net: Integers) -> Floats:
        """The weight in each of these rows of the state after its `net` steps, which it needs."""
        return np.ones(len(rows))

    def pairs(
        self, rows: range, low: int, high: int, most: int = MOST_WEIGHTS
    ) -> Iterator[tuple[Integers, Integers]]:
        """Each of these rows with each net number that it needs from `low` to `high`, in pieces."""
        lowest, highest = (ends[rows.start : rows.stop] for ends in (self.lowest, self.highest))
        first = np.maximum(lowest, low + (low - lowest) % 2)
        counts = np.maximum((np.minimum(highest, high) - first) // 2 + 1, 0)
        for piece in _pieces(counts, most):
            row, place = enumerate_runs(counts[piece])
            yield rows.start + piece.start + row, first[piece][row] + 2 * place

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


def enumerate_runs(counts: Integers) -> tuple[Integers, Integers]:
    """For runs of these lengths, end to end: each item's run, and its place in the run."""
    runs = np.repeat(np.arange(len(counts)), counts)
    return runs, np.arange(len(runs)) - (np.cumsum(counts) - counts)[runs]


def _pieces(counts: Integers, most: int) -> Iterator[slice]:
    """Stretches that together hold all the counts, each at most `most` beyond its first."""
    totals, done = np.cumsum(counts), 0
    while (start := int(totals.searchsorted(done, "right"))) < len(totals):
        end = int(totals.searchsorted(totals[start] + most, "right"))
        yield slice(start, end)
        done = totals[end - 1]


def binomial_window(steps: Any, eta: float) -> tuple[Any, Any]:
    """The least and the most forward steps that matter: 8σ either way, and more for rare steps."""
    mean, sigma = steps * (1 + eta) / 2, np.sqrt(steps * (1 - eta**2)) / 2
    reach = 8 * sigma + 12 * abs(eta) * (abs(eta) < 1)
    return np.maximum(np.floor(mean - reach), 0), np.minimum(np.ceil(mean + reach), steps)


_SMALL = 32
_SMALL_REMAINDERS = np.array(
    [math.log(math.factorial(n) / n**n * math.exp(n)) for n in range(_SMALL)]
)


def _stirling_remainder(n: Integers) -> Floats:
    """log n! − n log n + n."""
    x = 1 / np.maximum(n, _SMALL)
    xx = x * x
    series = x * (1 / 12 - xx * (1 / 360 - xx * (1 / 1260 - xx / 1680))) - np.log(x / math.tau) / 2
    return np.where(n < _SMALL, _SMALL_REMAINDERS.take(n, mode="clip"), series)


def _deviance(count: Integers, mean: Floats) -> Floats:
    """count log(count/mean) − (count − mean)."""
    excess = count - mean
    ratio = np.divide(excess, mean, out=np.zeros_like(excess), where=count > 0)
    return np.asarray(count * np.log1p(ratio) - excess)


class BinomialRows(Rows):
    """The exact average over t steps ±τ, taken with the probabilities (1 ± η)/2.

    Steps commute and Φ_{−τ} inverts Φ_τ, so k forward steps out of t give Φ_τⁿ with n = 2k − t:
    the average is Σ_k binom(t, k) ((1 + η)/2)ᵏ ((1 − η)/2)ᵗ⁻ᵏ O(Φ_τⁿ), along one plain run.
    """

    def __init__(self, steps: Integers, eta: float) -> None:
        super().__init__(steps)
        self.eta = eta
        self.least, self.most = (k.astype(np.int64) for k in binomial_window(steps, eta))
        self.lowest, self.highest = 2 * self.least - steps, 2 * self.most - steps

    @cached_property
    def needed(self) -> Integers:
        covered = {0: -math.inf, 1: -math.inf}
        pieces = []
        for first, last in sorted(zip(self.lowest.tolist(), self.highest.tolist(), strict=True)):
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

    def weights(self, rows: Integers, net: Integers) -> Floats:
        """In the saddle-point form of C. Loader (2000), which keeps its digits at large t."""
        t = self.steps[rows]
        logs = _stirling_remainder(t)
        for sign in (1, -1):
            count = (t + sign * net) // 2
            logs -= _stirling_remainder(count) + _deviance(count, t * ((1 + sign * self.eta) / 2))
        return np.exp(logs)

    def combine(self, net: Integers, frames: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
        near = np.flatnonzero((self.lowest <= net.max()) & (self.highest >= net.min()))
        flat = np.ascontiguousarray(frames).reshape(len(frames), -1).view(float)
        sums, step = np.empty((len(near), flat.shape[1])), MOST_WEIGHTS // len(net) + 1
        for first in range(0, len(near), step):
            rows = near[first : first + step]
            lowest, highest = self.lowest[rows, None], self.highest[rows, None]
            row, frame = np.nonzero((lowest <= net) & (net <= highest) & ((net - lowest) % 2 == 0))
            weights = np.zeros((len(rows), len(net)))
            weights[row, frame] = self.weights(rows[row], net[frame])
            sums[first : first + step] = weights @ flat
        return near, sums.view(frames.dtype).reshape(len(near), *frames.shape[1:])

    def realisation(self, numbers: np.random.Generator) -> Integers:
        """The net number of steps at each row, in one sequence of steps."""
        forward = np.cumsum(numbers.binomial(np.diff(self.steps, prepend=0), (1 + self.eta) / 2))
        net: Integers = 2 * np.clip(forward, self.least, self.most) - self.steps
        return net
