"""What a finite step and single precision do to a correlation, from twins of a rehearsal.

Trajectories of a random state soon part, harmlessly. So twins are compared by the statistic

    F(w, t) = Σ_q |O_q(t) − O_q(0)|² exp(−q²w²/2) / Σ_q 2|O_q|² exp(−q²w²/2),

the share of the correlation that has left a window of w sites. Where w is the correlation's width,
F = 1 − 1/√2, and its relative error is about that of the width.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.time_steps import Constant
from fishnet_engine.measurements.records import Record
from fishnet_engine.measurements.rehearsal import Rehearsal

AT_THE_WIDTH = 1 - 1 / math.sqrt(2)
PARTS = 16
"""The rings are cut into so many parts, whose scatter gives an error its own error."""
FINE_ENOUGH = 0.025
"""The error at a step that is recommended."""
TRAVEL = 16.0
"""A rehearsal lasts until its signals may have gone so many sites."""
MOST_STEPS = 64


@dataclass
class StepError(Record):
    error: float
    """Relative to the signal."""
    better_dt: float
    """A step at which it is small."""
    noise: float = 0.0
    """The standard error of `error`."""


def step_error(rehearsal: Rehearsal, step: Constant, names: list[str], steps: int) -> StepError:
    """From runs to one time with ever more steps, until two of them agree."""
    dt, model = abs(step.size), rehearsal.circuit.model
    time_to_travel = TRAVEL / model.dynamics.signal_speed(rehearsal.rings[0])
    count = max(1, min(steps, MOST_STEPS, math.ceil(time_to_travel / dt)))
    time, counts, runs = count * step.size, [count], [_ends(rehearsal, step, count, names)]
    while True:
        # Not 4n: where a step happens to freeze the chain, its quarter may do so too.
        counts.append(4 * counts[-1] + 1)
        runs.append(_ends(rehearsal, replace(step, size=time / counts[-1]), counts[-1], names))
        error, noise = _difference(runs[-2], runs[-1])
        agree = error < max(FINE_ENOUGH, 2 * noise) and abs(time) / counts[-1] <= model.small_step
        if agree or 4 * counts[-1] > rehearsal.most_steps(step.order):
            break
    errors = [_difference(run, runs[-1]) for run in runs]
    good = next(n for n, (e, noise) in zip(counts, errors, strict=True) if e < FINE_ENOUGH + noise)
    better = abs(time) / good
    if good == counts[-1]:  # Nothing has shown that the finest run is fine enough.
        better = min(better, model.small_step)
    return StepError(errors[0][0], better, errors[0][1])


def single_precision_error(
    rehearsal: Rehearsal, step: Constant, names: list[str], steps: int
) -> float:
    """A bias shows in F at once. Noise scrambles a share of the variance that grows with time."""
    count = min(steps, MOST_STEPS // 2)
    doubles = Rehearsal(replace(rehearsal.circuit, precision="double"), rehearsal.rings)
    rounded, exact = (_ends(twin, step, count, names) for twin in (rehearsal, doubles))
    noise = ((rounded - exact)[:, 1] ** 2).mean(axis=(1, 2))
    variance = exact[:, 0].var(axis=(1, 2))
    scrambled = (noise / np.where(variance > 0, variance, np.inf)).max()
    return min(1.0, _difference(rounded, exact)[0] + scrambled * steps / count)


def _ends(rehearsal: Rehearsal, step: Constant, count: int, names: list[str]) -> Floats:
    return rehearsal.history(step, np.array([0, count]), names)


def _difference(run: Floats, reference: Floats) -> tuple[float, float]:
    """The relative difference in F and its error, for the observable in which it is largest."""
    return max(_difference_in(*pair) for pair in zip(run, reference, strict=True))


def _difference_in(run: Floats, reference: Floats) -> tuple[float, float]:
    """Both are [start or end, chain, site]."""
    sites = run.shape[-1]
    start = reference[0] - reference[0].mean()
    modes = np.fft.rfft([start, reference[1] - reference[0], run[1] - run[0]])
    power = (np.abs(modes[:2]) ** 2).sum(axis=1)
    if not power[0].any():
        return 0.0, 0.0
    q = 2 * math.pi * np.fft.rfftfreq(sites)
    for width in [0.0, *2.0 ** np.arange(max(1, math.log2(sites / PARTS / 4)))]:
        window = np.exp(-((q * width) ** 2) / 2)
        if power[1] @ window <= 2 * AT_THE_WIDTH * power[0] @ window:
            break
    smoothed = np.fft.irfft(modes * np.sqrt(window), sites).reshape(3, -1) ** 2
    scale = max(smoothed[1].mean(), 2 * AT_THE_WIDTH * smoothed[0].mean())
    parts = np.array_split(smoothed[2] - smoothed[1], min(PARTS, smoothed.shape[1]))
    differences = np.array([part.mean() for part in parts]) / scale
    return abs(float(differences.mean())), float(differences.std(ddof=1) / math.sqrt(len(parts)))
