"""Solitons under random steps."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.signal import find_peaks

from fishnet_client import Result
from fishnet_engine.arrays import Floats
from validation.comparison import Comparison, above, below, near
from validation.runs import Run


def soliton_panels(run: Run) -> Iterator[Comparison]:
    """Easy plane: a bump fans out into solitons, which random steps move to and fro."""
    ballistic = run("solitons_ballistic")
    peaks, _ = find_peaks(ballistic["profile_s3"][-1], prominence=0.2)
    yield above(f"solitons after {ballistic['steps'][-1]} equal steps", len(peaks), 4)

    # Steps commute, so a row after a net n steps is the row of n equal steps.
    dt = ballistic["time"][1]
    for name in ("biased", "brownian"):
        result = run(f"solitons_{name}")
        net = (result["time"] / dt).round().astype(int)
        equal = {"type": "constant", "tau": -dt / 4, "steps": int(np.abs(net).max())}
        forwards = run("solitons_ballistic", time_steps=equal)["profile_s3"]
        backwards = run("solitons_ballistic", time_steps=equal | {"tau": dt / 4})["profile_s3"]
        rows = np.where(net[:, None] < 0, backwards[np.abs(net)], forwards[np.abs(net)])
        what = f"η = {result.spec['time_steps']['eta']:g}:"
        distance = np.abs(result["profile_s3"] - rows).max()
        yield below(f"{what} rows against equal steps at the net count", distance, 1e-9)

        eta, gaps = result.spec["time_steps"]["eta"], np.diff(result["steps"])
        squares = (np.diff(net) - eta * gaps) ** 2 / gaps
        error = squares.std(ddof=1) / math.sqrt(len(squares))
        yield near(f"{what} variance of the net count, a step", squares.mean(), error, 1 - eta**2)


def displacement(result: Result, power: int) -> Floats:
    """A moment of the stretch about the soliton's first position, less that of the first row."""
    stretch = result["profile_stretch"] / result["profile_stretch"][0].sum()
    offsets = result["sites"] - stretch[0] @ result["sites"]
    moments: Floats = (stretch - stretch[0]) @ offsets**power
    return moments


def soliton_velocity(result: Result) -> float:
    kappa: float = result.spec["state"]["kappa"]
    return math.sinh(kappa) / kappa


def brownian_soliton(run: Run) -> Iterator[Comparison]:
    """A Toda soliton under normal steps is displaced by its velocity times the elapsed time."""
    one, many = run("brownian_soliton", samples=1, time_steps={"order": 8}), run("brownian_soliton")
    velocity = soliton_velocity(one)
    distance = np.abs(displacement(one, 1) - velocity * one["time"]).max()
    yield below("one path against v × its elapsed time, in sites", distance, 1e-4)

    squares = displacement(many, 2)
    for row in (len(squares) // 10, -1):
        predicted = (velocity * many["time_spread"][row]) ** 2
        error = predicted * math.sqrt(2 / many.summary["samples"])  # of a normal law's variance
        what = f"mean-square displacement after {many['steps'][row]} steps"
        yield near(what, squares[row], error, predicted)
