"""Ensembles that are sampled by a Markov chain, and the tests of whether it has mixed.

Every sample has a chain of its own, so samples are independent whatever the chain does, and the
one risk is that they remember how they started. The first half of a chain is discarded; on the
second, a few averages over the ring (the monitors) must pass three tests:

- they decorrelate many times within the chain;
- different samples' chains agree as closely as that autocorrelation time predicts;
- averaged over samples, they do not drift.
"""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_engine.sampling.streams import Purpose, stream

_ROUND_SECONDS = 0.25
_RECORDS = 512
"""A longer chain is thinned to about this many records."""
_FEWEST_SWEEPS = 32
_CORRELATION_TIMES = 12
"""The least length of a mixed chain, in integrated autocorrelation times."""
_BENEFIT_OF_DOUBT = 0.2
_FALSE_ALARM = 1e-4
"""The chance that one monitor of a mixed chain fails one of the tests across samples."""


class MarkovEnsemble(Ensemble):
    monitors: ClassVar[tuple[str, ...]]

    def __init__(self, sites: int, wanted: int, seconds_per_site: float) -> None:
        """`seconds_per_site` is nominal. It cuts the random streams, so results depend on it."""
        if wanted < 1:
            raise PhysicsError(f"sweeps is {wanted}: a Markov chain needs at least one")
        self.sites, self._seconds_per_sweep = sites, sites * seconds_per_site
        per_round = max(1, int(_ROUND_SECONDS / self._seconds_per_sweep))
        self._stride = min(math.ceil(wanted / _RECORDS), per_round)
        records = math.ceil(wanted / self._stride)
        self.rounds = math.ceil(records / (per_round // self._stride))
        self._records_per_round = math.ceil(records / self.rounds)
        self._rounds_per_trace = math.ceil(self.rounds / _RECORDS)
        self.rounds += -self.rounds % self._rounds_per_trace
        self._trace_length = self._records_per_round * len(self.monitors)
        self.trace_size = self.rounds // self._rounds_per_trace * self._trace_length
        self.sweeps = self.rounds * self._records_per_round * self._stride
        """As asked, but rounded up to make equal rounds."""
        self.relaxing_gates = round(1e9 * self.sweeps * self._seconds_per_sweep)

    @abstractmethod
    def _run(self, values: Floats, rng: np.random.Generator, stride: int, trace: Floats) -> None:
        """Fill each row of `trace` with the monitors after `stride` more sweeps of `values`."""

    @property
    def seconds_per_sample(self) -> float:
        return 5e-4 + self.sweeps * self._seconds_per_sweep

    def relax(self, values: Floats, seed: int, sample: int, round: int) -> tuple[Floats, Floats]:
        values = np.array(values, dtype=float, order="C")
        trace = np.zeros((self._records_per_round, len(self.monitors)))
        self._run(values, stream(seed, sample, Purpose.MARKOV_CHAIN, round), self._stride, trace)
        return values, trace.ravel()

    def trace_start(self, round: int) -> int:
        return round // self._rounds_per_trace * self._trace_length

    def digest(self, traces: Floats) -> Floats:
        """For each monitor: its mean, its drift, and its autocovariances from lag 0 on."""
        series = traces.reshape(-1, len(self.monitors))
        kept = series[len(series) // 2 :]
        count, mean = len(kept), kept.mean(axis=0)
        centred, half = kept - mean, max(1, count // 2)
        drift = centred[-half:].mean(axis=0) - centred[:half].mean(axis=0)
        power = np.abs(np.fft.rfft(centred, 2 * count, axis=0)) ** 2
        covariances = np.fft.irfft(power, axis=0)[: min(half, _RECORDS)] / count
        return np.vstack([mean, drift, covariances]).T.ravel()

    def diagnose(
        self, mean: Floats, variance: Floats, count: int
    ) -> tuple[dict[str, Any], list[str]]:
        means, variances = (np.reshape(x, (len(self.monitors), -1)) for x in (mean, variance))
        report: dict[str, Any] = {"sweeps": self.sweeps, "exact": False}
        faults = []
        if self.sweeps < _FEWEST_SWEEPS:
            faults.append(f"{self.sweeps} sweeps are too few to judge it")
        else:
            for name, *moments in zip(self.monitors, means, variances, strict=True):
                figures, fault = self._judge(*moments, count=count)
                for figure, value in figures.items():
                    report.setdefault(figure, {})[name] = value
                faults += [f"the {name} {fault}"] * bool(fault)
        report["mixed"] = not faults
        slowest = max(report.get("autocorrelation_sweeps", {}).values(), default=0)
        enough = max(4 * self.sweeps, 200, round(5 * _CORRELATION_TIMES * slowest))
        warnings = [
            f"The Markov chain of the initial state has not mixed: {fault}. The samples may be "
            f"biased, and the error bars do not show it. Set state.sweeps to {enough} or more."
            for fault in faults[:1]
        ]
        return {"markov_chain": report}, warnings

    def _judge(self, mean: Floats, variance: Floats, *, count: int) -> tuple[dict[str, Any], str]:
        """The figures of one monitor, and what is wrong with it, if anything."""
        from scipy.special import chdtri, stdtrit

        within, between = float(mean[2]), float(variance[0]) if count > 1 else 0.0
        if not within > 0:
            return {}, "is frozen" if between else ""
        time = self._stride * self._rounds_per_trace * autocorrelation_time(mean[2:] / within)
        figures = {"autocorrelation_sweeps": time}
        fault = ""
        if count > 1:
            scatter = math.sqrt(variance[1] / count)
            figures["r_hat"] = math.sqrt(1 + between / within)
            figures["drift_sigmas"] = abs(float(mean[1])) / scatter if scatter else 0.0
            # The variance of a chain's mean. The factor 3 below allows for this estimate's noise.
            expected = 2 * within * time / self.sweeps
            if between > 3 * expected * chdtri(count - 1, _FALSE_ALARM) / (count - 1):
                fault = f"differs from chain to chain (R̂ = {figures['r_hat']:.2f})"
            if figures["drift_sigmas"] > -stdtrit(count - 1, _FALSE_ALARM / 2):
                fault = f"still drifts, by {figures['drift_sigmas']:.1f} standard errors"
        # From one chain the time is itself uncertain, and may come out two or three times too long.
        if self.sweeps < _CORRELATION_TIMES * (1 - _BENEFIT_OF_DOUBT / count) * time:
            fault = f"takes at least {time:.0f} of the {self.sweeps} sweeps to decorrelate"
        return figures, fault


def autocorrelation_time(correlations: Floats) -> float:
    """1 + 2 Σ ρ_k, up to the first lag at which ρ is no longer positive."""
    positive = np.logical_and.accumulate(correlations[1:] > 0)
    return float(1 + 2 * correlations[1:][positive].sum())
