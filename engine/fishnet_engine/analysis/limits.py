"""How far a finite run is from its long-time limit. Arrays start with the jackknife's replicas."""

from dataclasses import dataclass

import numpy as np

from fishnet_engine.analysis.distances import DistanceBins
from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.arrays import Floats, Integers

COMPARED = 0.9
"""Profiles are compared out to this share of the predicted weight. Beyond it lies mostly noise."""
SPANS = 4, 16.5
"""An extrapolation takes the rows within the larger factor of the last time, and needs the less."""
OTHER_POWERS = 1 / 3, 1
"""Simulations near their limit like T^(−p), with p about 1/2 but not outside this range."""
STEEPEST = 0.16
"""A D that grows faster than this power of T shows no sign of a limit. Under KPZ it is 1/3."""


@dataclass(frozen=True)
class Extrapolation:
    """The straight line D(T) = limit + slope/√T through some `rows`."""

    limit: float
    slope: float
    statistical_error: float
    form_error: float
    """The most by which the limit changes under the `OTHER_POWERS` of T."""
    rows: Integers


def extrapolate(times: Floats, running: Floats, jackknife: Jackknife) -> Extrapolation | None:
    """From running[replica, row] at ascending times. None if the rows do not tell the limit."""
    errors = jackknife.error(running)
    rows = np.flatnonzero((times > 0) & (running[0] > 0) & (errors > 0))
    rows = rows[times[rows] * SPANS[1] >= times[rows].max(initial=0)]
    if len(rows) < 3 or times[rows].max() < SPANS[0] * times[rows].min():
        return None
    times, running = times[rows], running[:, rows]
    # An early row is precise but far from the limit: trust none to better than 1%. Crowded rows
    # repeat each other, so each counts by its share of log T.
    shares = np.abs(np.gradient(np.log(times)))
    weights = np.sqrt(shares) / np.hypot(errors[rows] / running[0], 0.01)

    def line(x: Floats, y: Floats) -> Floats:
        return np.asarray(np.polynomial.polynomial.polyfit(x, y.T, 1, w=weights))

    if abs(line(np.log(times), np.log(running[0]))[1]) > STEEPEST:
        return None
    limits, slopes = line(times**-0.5, running)
    others = np.array([line(times**-power, running[0])[0] for power in OTHER_POWERS])
    doubt = np.abs(others - limits[0]).max()
    return Extrapolation(
        float(limits[0]), float(slopes[0]), float(jackknife.error(limits)), float(doubt), rows
    )


def profile_misses(sums: Floats, predicted: Floats, bins: DistanceBins) -> tuple[Floats, Floats]:
    """Compare the weights in the `bins`, through the weight W(d) beyond each distance d.

    Σ_d W(d) is the mean distance of the weight from the origin. This gives its relative excess over
    the prediction, and Σ_d |W − W_predicted|, the earth mover's distance, on the same scale.
    """
    total = predicted.sum()
    count = np.searchsorted(predicted.cumsum(), COMPARED * total) + 2
    beyond = (total - predicted.cumsum())[:-1][:count]
    excess = (predicted - sums).cumsum(axis=-1)[:, :-1][:, :count]
    gaps = np.diff(bins.centres)[:count]
    scale = beyond @ gaps if beyond @ gaps > 1e-6 * total else np.nan
    return excess @ gaps / scale, np.abs(excess) @ gaps / scale
