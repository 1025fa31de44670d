"""What the theory needs of the time steps. They commute, so it is only how many have each size."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.time_steps import (
    PIECE,
    Constant,
    Independent,
    RandomSteps,
    TimeSteps,
    TwoPoint,
    stable_variates,
)
from fishnet_engine.errors import PhysicsError
from fishnet_engine.theory.meshes import quantiles, totals
from fishnet_engine.theory.modes import Gas

MOST_LISTED = 2**22


@dataclass(frozen=True)
class StepCounts:
    """A few sizes of step. Where a step and its opposite cancel, one size stands for both."""

    taus: Floats
    """[size, sub-step]"""
    net: Floats
    """[row, size]: the net number of steps of each size; for random steps, its mean."""
    rates: Floats
    """[size]: the same for one step, on average over the run."""
    chances: Floats | None
    """[size]: for random steps, the probability of each size, whatever its sign."""
    time: float
    """The mean time of a step, or 0 if the times cancel."""


def is_averaged(time_steps: TimeSteps) -> bool:
    """Whether a result is a mean over sequences of steps."""
    return isinstance(time_steps, RandomSteps) and not time_steps.shared


def possible_sizes(
    time_steps: TimeSteps, last: int, resolution: float = 1.0
) -> tuple[Floats, Floats]:
    """The sizes and their probabilities. For one sequence, these are its steps in order."""
    if isinstance(time_steps, Constant):
        return np.array([time_steps.size]), np.ones(1)
    if not is_averaged(time_steps):
        if last > MOST_LISTED:
            raise PhysicsError(
                f"hydrodynamics follows one sequence for at most {MOST_LISTED:,} steps, not "
                f"{last:,}. Take fewer, or average over the sequences with shared = false"
            )
        pieces = [time_steps.piece(index, range(1))[:, 0] for index in range(last // PIECE + 1)]
        sizes = np.concatenate(pieces)[:last] if last else np.zeros(0)
        return sizes, np.ones(last) / max(1, last)
    if isinstance(time_steps, TwoPoint):
        signs = np.array([1.0, -1.0])
        return signs * time_steps.size, (1 + signs * time_steps.eta) / 2
    assert isinstance(time_steps, Independent)
    return _quadrature(time_steps, round(2**14 * resolution))


def _quadrature(law: Independent, count: int) -> tuple[Floats, Floats]:
    index = np.arange(count) + 0.5
    x, chances = index / count, np.ones(count)
    if law.law == "stable" and law.alpha < 2:
        waits = -np.log(index * (math.sqrt(5) - 1) / 2 % 1)  # a golden lattice in the plane
        x = stable_variates(law.alpha, x * math.pi / 2, waits)
        return law.sizes_of(np.append(x, -x)), np.full(2 * count, 1 / (2 * count))
    deviation = math.sqrt(2) if law.law == "stable" else 1.0
    # Beyond five standard deviations lie 1.5 × 10⁻⁵ of the variance.
    end = 1.0 if law.law == "uniform" else 5 * deviation
    edges = np.linspace(-end, end, 2 * count + 1)
    if law.whole and law.scale * end < count:  # one piece for each whole number
        halves = np.arange(-count - 1, count + 1) + 0.5 + (round(law.mean) - law.mean)
        edges = np.unique((halves / law.scale).clip(-end, end))
    chances = np.diff(edges if law.law == "uniform" else ndtr(edges / deviation))
    return law.sizes_of((edges[1:] + edges[:-1]) / 2), chances / chances.sum()


def count_steps(gas: Gas, time_steps: TimeSteps, steps: Integers, resolution: float) -> StepCounts:
    """The steps of a run that is recorded at `steps`."""
    circuit, period, last = gas.circuit, gas.period, int(steps[-1])
    sizes, chances = possible_sizes(time_steps, last, resolution)
    time = _mean_time(circuit, time_steps, sizes, chances)
    if period < math.inf and time_steps.order == 2:
        length = abs(float(circuit.step_time(period))) if time_steps.hamiltonian else period
        length *= 2 if circuit.is_brickwork else 1
        sizes = sizes - length * np.round(sizes / length)
    opposites_cancel = len(circuit.sweeps) == 2 and not circuit.is_brickwork
    signs = np.sign(sizes) if opposites_cancel else 1.0
    sizes = sizes * signs
    nodes = _representatives(sizes, chances, round(gas.most_sizes * resolution))
    position = np.interp(sizes, nodes, np.arange(len(nodes))) if sizes.size else sizes
    lower, upper_share = position.astype(np.int64), position % 1

    def share_out(amounts: Floats, row: Integers | int = 0, rows: int = 1) -> Floats:
        """From an amount for each size to [row, node]."""
        entries, count = row * len(nodes) + lower, rows * len(nodes)
        shares = totals(entries, amounts * (1 - upper_share), count + 1)
        shares += totals(entries + 1, amounts * upper_share, count + 1)
        return shares[:count].reshape(rows, len(nodes))

    rates = share_out(signs * chances)[0]
    rates[np.abs(rates) < 1e-13] = 0
    if isinstance(time_steps, Constant) or is_averaged(time_steps):
        counts = np.outer(steps, rates)
    else:
        first_row = np.searchsorted(steps, np.arange(last), side="right")
        counts = share_out(signs * np.ones(last), first_row, len(steps)).cumsum(axis=0)
    taus = time_steps.taus(circuit, nodes[:, None])[..., 0]
    return StepCounts(
        taus, counts, rates, share_out(chances)[0] if is_averaged(time_steps) else None, time
    )


def _mean_time(circuit: Circuit, time_steps: TimeSteps, sizes: Floats, chances: Floats) -> float:
    """Without a Hamiltonian time, a step counts as 1."""
    if not circuit.has_time:
        return 1.0
    law = time_steps.elapsed(circuit, np.ones(1, dtype=np.int64))
    if law and (isinstance(time_steps, Constant) or is_averaged(time_steps)):
        return float(law[0][0])
    times = chances * time_steps.times(circuit, sizes)
    return float(times.sum()) if abs(times.sum()) > 1e-12 * np.abs(times).sum() else 0.0


def _representatives(sizes: Floats, chances: Floats, most: int) -> Floats:
    """Some of the sizes, close together where those are likely, and on both sides of each gap."""
    distinct, which = np.unique(sizes, return_inverse=True)
    if len(distinct) <= most:
        return distinct
    low, middle, high = quantiles(sizes, chances, np.array([0.1, 0.5, 0.9]))
    spread = np.arcsinh((distinct - middle) / ((high - low) or np.ptp(distinct)))
    measure = most / 2 * (np.bincount(which, chances).cumsum() + spread / np.ptp(spread))
    chosen = np.diff(np.floor(measure), prepend=-math.inf) > 0
    return np.asarray(distinct[chosen | (np.diff(measure, append=math.inf) > 1)])
