"""Initial states under way: samples are drawn, and their Markov chains run, in short pieces."""

from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.measurements.records import Record
from fishnet_engine.sampling.ensembles import Ensemble

PIECE_SECONDS = 0.25


@dataclass
class Drawing(Record):
    """All that a checkpoint needs of some samples. Give every method the same ones."""

    values: Floats | None = None
    """The states, as [sample, site, component]."""
    drawn: int = 0
    rounds: int = 0
    """Those of all their Markov chains, one chain after another."""
    traces: Floats | None = None

    @property
    def states(self) -> Floats:
        """The `values`, once the first is drawn."""
        assert self.values is not None
        return self.values

    def done(self, ensemble: Ensemble, samples: range) -> bool:
        return self.drawn == len(samples) and self.rounds == ensemble.rounds * len(samples)

    def progress(self, ensemble: Ensemble, samples: range) -> float:
        return (self.drawn + self.rounds) / ((1 + ensemble.rounds) * len(samples))

    def advance(self, ensemble: Ensemble, seed: int, samples: range) -> None:
        if self.drawn < len(samples):
            self._draw(ensemble, seed, samples)
        else:
            self._relax(ensemble, seed, samples)

    def digests(self, ensemble: Ensemble) -> Floats:
        """What `Ensemble.diagnose` needs, as [sample, n]."""
        if self.traces is None:
            return np.empty((self.drawn, 0))
        return np.array([ensemble.digest(traces) for traces in self.traces])

    def _draw(self, ensemble: Ensemble, seed: int, samples: range) -> None:
        count = max(1, int(PIECE_SECONDS / ensemble.seconds_per_sample))
        for sample in samples[self.drawn :][:count]:
            state = ensemble.draw(seed, sample)
            if self.values is None:
                self.values = np.zeros((len(samples), *state.shape))
            self.values[self.drawn] = state
            self.drawn += 1

    def _relax(self, ensemble: Ensemble, seed: int, samples: range) -> None:
        chain, piece = divmod(self.rounds, ensemble.rounds)
        self.states[chain], trace = ensemble.relax(self.states[chain], seed, samples[chain], piece)
        if self.traces is None:
            self.traces = np.zeros((len(samples), ensemble.trace_size))
        self.traces[chain, ensemble.trace_start(piece) :][: len(trace)] = trace
        self.rounds += 1
