"""Where the initial states of a run come from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from fishnet_engine.arrays import Floats

__all__ = ["Ensemble", "Fixed"]


class Ensemble(ABC):
    """A measure on states. A sample is `draw`, then `relax` for each of the `rounds`."""

    sites: int
    random: bool = True
    """Whether samples differ."""
    rounds: int = 0
    """The pieces of a sample's Markov chain; 0 when `draw` is exact."""
    trace_size: int = 0
    """How many numbers are kept of the traces of all its rounds."""
    relaxing_gates: int = 0
    """How many gates take about as long as a sample, if it is a costly one."""
    memory_bytes: int = 0
    """What it holds besides the samples under way, if that is much."""
    warnings: Sequence[str] = ()
    """What is known to be amiss before any sample is drawn."""

    @abstractmethod
    def draw(self, seed: int, sample: int) -> Floats:
        """A new array [L, component]: the sample, or the start of its Markov chain."""

    def relax(self, values: Floats, seed: int, sample: int, round: int) -> tuple[Floats, Floats]:
        """One piece of the Markov chain: the new state, and a trace for `digest`."""
        return values, np.empty(0)

    def trace_start(self, round: int) -> int:
        """Where a round's trace is kept. In a long chain, the next round may write over it."""
        return 0

    def sample(self, seed: int, sample: int) -> tuple[Floats, Floats]:
        """A finished sample, and the digest of its Markov chain."""
        values, traces = self.draw(seed, sample), np.zeros(self.trace_size)
        for piece in range(self.rounds):
            values, trace = self.relax(values, seed, sample, piece)
            traces[self.trace_start(piece) :][: len(trace)] = trace
        return values, self.digest(traces)

    def digest(self, traces: Floats) -> Floats:
        """What `diagnose` needs of one sample's traces, as a vector of fixed length."""
        return np.empty(0)

    def diagnose(
        self, mean: Floats, variance: Floats, count: int
    ) -> tuple[dict[str, Any], list[str]]:
        """Summary entries and warnings, from the mean and variance of `count` digests."""
        return {}, []

    @property
    def seconds_per_sample(self) -> float:
        """An estimate of the time that a finished sample takes."""
        return 3e-5 + 6e-8 * self.sites

    def mean(self, observable: str) -> float | Floats | None:
        """⟨O⟩, for all sites or for each; None if it is not known exactly."""
        return None

    def susceptibility(self, observable: str) -> float | None:
        """Σ_l C(l) of a conserved density; None if it is not known exactly."""
        return None

    def reflection_symmetric(self, observable: str) -> bool:
        """Whether C(l) = C(−l) holds exactly under the homogeneous combined step."""
        return False


class Fixed(Ensemble):
    """The ensemble of one state."""

    random = False

    def __init__(self, values: Floats, warnings: Sequence[str] = ()) -> None:
        self.values = np.asarray(values, dtype=float)
        self.sites = len(self.values)
        self.warnings = warnings

    def draw(self, seed: int, sample: int) -> Floats:
        return self.values.copy()

    @property
    def seconds_per_sample(self) -> float:
        return 3e-9 * self.sites
