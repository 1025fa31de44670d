"""The time origins that give the least error for the work.

If the estimates from origins s steps apart have the correlation g(s), then n origins d apart leave

    V(n, d) = (1 + 2 Σ_k (1 − k/n) g(kd)) / n

of the variance of one. The work for a given error is V times the work of a sample. The numbers here
decide results, so they do not follow the cost estimates, and a change needs a new numerics version.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.composition import weights
from fishnet_engine.measurements.origins import Origins
from fishnet_workers.kinds.ensembles.run import Run

COUNTS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256])
SAMPLE_WORK = 60.0
"""To draw a sample, but for a Markov chain. Work is counted in gates a site."""
NEAR_ENOUGH = 1.15
"""The least work lies in a wide valley. Of the choices this near it, the shortest run is taken."""
MOST_LISTED_ROWS = 2**12


@dataclass(frozen=True)
class Economy:
    """What further origins bring to a kind, and what they cost it."""

    correlation: Callable[[Floats], Floats]
    """g, of the steps between two origins."""
    visit_work: float
    """To read the state at a step, however many origins need it."""
    term_work: float
    """To add one origin to one row."""
    row_work: float = 0.0
    """To finish a sample's row."""


def best_origins(run: Run, economy: Economy, spacing: int | None = None) -> Origins:
    """With this `spacing`, if one is given."""
    span = max(run.reach())
    if not span:
        return Origins()
    listed = run.row_count <= MOST_LISTED_ROWS and not run.exact_average
    lags = np.append(run.steps, 0) if listed else np.arange(2)
    terms = span + 1 if run.exact_average else run.row_count
    step_work = len(weights(run.time_steps.order)) * run.circuit.gates_per_step(1)
    spacings = np.array([spacing]) if spacing else _spacings(span, lags)

    apart = np.arange(COUNTS[-1])
    g = economy.correlation(np.outer(spacings, apart).astype(float))
    # Σ_k (n − k) g_k, over k < n, is the running sum of the running sum.
    variance = (2 * g.cumsum(axis=1).cumsum(axis=1)[:, COUNTS - 1] - COUNTS) / COUNTS**2

    steps = span + np.outer(spacings, COUNTS - 1.0)
    # Rows that lie whole spacings apart share their visits.
    offsets = [len(np.unique(lags % d)) if listed else min(d, terms) for d in spacings]
    visits = np.minimum(terms * COUNTS, (steps + 1) * (offsets / spacings)[:, None])
    drawing = SAMPLE_WORK + run.ensemble.relaxing_gates / run.sites
    work = drawing + economy.row_work * run.row_count + step_work * steps
    work += economy.visit_work * visits + economy.term_work * terms * COUNTS
    good = variance * work <= NEAR_ENOUGH * (variance * work).min()
    row, column = np.unravel_index(np.where(good, work, np.inf).argmin(), work.shape)
    return Origins(int(COUNTS[column]), int(spacings[row])) if column else Origins()


def _spacings(span: int, lags: Integers) -> Integers:
    """From one step to the span, and the same rounded to the grid that the rows lie on."""
    even, grid = np.geomspace(1, span, 24), max(1, int(np.gcd.reduce(lags)))
    rounded = np.concatenate([even.round(), np.maximum((even / grid).round(), 1) * grid])
    return np.unique(rounded.astype(np.int64))
