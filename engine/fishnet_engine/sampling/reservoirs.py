"""Two ensembles side by side: the partitioning protocol."""

from typing import Any

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.sampling.ensembles import Ensemble


class Reservoirs(Ensemble):
    """Two independent rings, cut open and joined end to end.

    Sample i is sample 2i of the left one and sample 2i + 1 of the right one. Their Markov chains,
    if any, run one after the other.
    """

    def __init__(self, left: Ensemble, right: Ensemble) -> None:
        self.left, self.right = left, right
        self.sites, self.rounds = left.sites + right.sites, left.rounds + right.rounds
        self.trace_size = left.trace_size + right.trace_size
        self.relaxing_gates = left.relaxing_gates + right.relaxing_gates
        self.warnings = _by_side("left", *left.warnings) + _by_side("right", *right.warnings)

    @property
    def seconds_per_sample(self) -> float:
        return self.left.seconds_per_sample + self.right.seconds_per_sample

    def draw(self, seed: int, sample: int) -> Floats:
        return np.vstack([self.left.draw(seed, 2 * sample), self.right.draw(seed, 2 * sample + 1)])

    def relax(self, values: Floats, seed: int, sample: int, round: int) -> tuple[Floats, Floats]:
        left, right = np.split(values, [self.left.sites])
        if round < self.left.rounds:
            left, trace = self.left.relax(left, seed, 2 * sample, round)
        else:
            right, trace = self.right.relax(right, seed, 2 * sample + 1, round - self.left.rounds)
        return np.vstack([left, right]), trace

    def trace_start(self, round: int) -> int:
        if round < self.left.rounds:
            return self.left.trace_start(round)
        return self.left.trace_size + self.right.trace_start(round - self.left.rounds)

    def digest(self, traces: Floats) -> Floats:
        left, right = np.split(traces, [self.left.trace_size])
        return np.concatenate([self.left.digest(left), self.right.digest(right)])

    def diagnose(
        self, mean: Floats, variance: Floats, count: int
    ) -> tuple[dict[str, Any], list[str]]:
        cut = len(self.left.digest(np.zeros(self.left.trace_size)))
        reports, warnings = {}, []
        for side, ensemble, part in (
            ("left", self.left, slice(cut)),
            ("right", self.right, slice(cut, None)),
        ):
            summary, doubts = ensemble.diagnose(mean[part], variance[part], count)
            warnings += _by_side(side, *doubts)
            if summary:
                reports[side] = summary["markov_chain"]
        if not reports:
            return {}, warnings
        both = {key: all(report[key] for report in reports.values()) for key in ("mixed", "exact")}
        sweeps = max(report["sweeps"] for report in reports.values())
        return {"markov_chain": {"sweeps": sweeps, **both, **reports}}, warnings


def _by_side(side: str, *warnings: str) -> list[str]:
    named = (warning.replace("state.sweeps", f"state.{side}.sweeps") for warning in warnings)
    return [f"In the {side} reservoir: {text[0].lower()}{text[1:]}" for text in named]
