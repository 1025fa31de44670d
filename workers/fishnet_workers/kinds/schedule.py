"""From the `time_steps` and `record` of a spec to the engine's steps and rows."""

from typing import Any

import numpy as np

from fishnet_client import specs
from fishnet_client.specs.dynamics import CircuitSpec
from fishnet_engine.arrays import Integers
from fishnet_engine.circuits import time_steps

EVEN_ROWS = 200


def build_time_steps(spec: CircuitSpec) -> time_steps.TimeSteps:
    given = spec.time_steps
    common: dict[str, Any] = {"hamiltonian": given.hamiltonian, "order": given.order}
    if isinstance(given, specs.Sequence):
        return time_steps.Sequence(np.array(given.taus or given.dts or [], dtype=float), **common)
    if isinstance(given, specs.Random):
        law = given.law, given.mean, given.scale, given.alpha or 2.0, spec.model.is_discrete
        return time_steps.Independent(*law, seed=spec.seed, shared=given.shared, **common)
    size = given.tau or given.dt or 0.0
    if isinstance(given, specs.TwoPoint):
        return time_steps.TwoPoint(size, given.eta, seed=spec.seed, shared=given.shared, **common)
    return time_steps.Constant(size, **common)


def count_rows(record: specs.Record, last: int) -> int:
    """The number of rows, or a bound on it, without listing them."""
    if record.steps:
        return len(record.steps)
    if record.every:
        return last // record.every + 1
    return min(record.log or EVEN_ROWS, last + 1)


def recorded_steps(record: specs.Record, last: int) -> Integers:
    if record.steps:
        return np.array(record.steps)
    if record.every:
        return np.arange(0, last + 1, record.every)
    if record.log and last:
        return np.unique(np.geomspace(last, 1, record.log).round().astype(np.int64))
    # One spacing throughout, but for the last row.
    spacing = max(1, -(-last // (EVEN_ROWS - 1)))
    return np.append(np.arange(0, last, spacing), last)
