"""Averages over samples, and their error bars."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from fishnet_client import Result
from fishnet_engine.arrays import Floats
from validation.comparison import SIGMAS, Comparison, below, near, ratio
from validation.runs import Run

SEEDS = 200


def _largest_pull(what: str, difference: Floats, error: Floats) -> Comparison:
    """The largest of many pulls, against a limit as rarely passed as three errors are by one."""
    limit = -ndtri(ndtr(-SIGMAS) / difference.size)
    pull = np.abs(difference / error).max()
    return below(f"{what}, largest of {difference.size} pulls", pull, limit)


def exact_against_sampled(run: Run, sequences: int = 2048) -> Iterator[Comparison]:
    """The binomial sum against sampled sequences of steps, from independent seeds."""
    for name in ("biased", "brownian"):
        short = {"time_steps": {"steps": 400}, "record": {"every": 200}}
        exact = run(f"solitons_{name}", average="exact", **short)
        sampled = run(f"solitons_{name}", samples=sequences, **short)
        error = sampled["profile_s3_error"][1:]
        difference = (sampled["profile_s3"] - exact["profile_s3"])[1:]
        # Where only rare sequences arrive, the samples do not know their own error.
        reached = error > error.max() / 20
        what = f"profile at η = {exact.spec['time_steps']['eta']:g}"
        yield _largest_pull(what, difference[reached], error[reached])

    exact, sampled = run("two_point_steps"), run("two_point_steps", average="sampled", seed=2)
    core = np.abs(exact["sites"] - 20) <= 20
    difference = sampled["correlation"] - exact["correlation"]
    error = np.hypot(sampled["correlation_error"], exact["correlation_error"])
    yield _largest_pull("correlation", difference[:, core], error[:, core])
    widths = [(result["width"][-1], result["width_error"][-1]) for result in (sampled, exact)]
    yield near(
        f"sampled over exact width at step {exact['steps'][-1]}", *ratio(*widths[0], *widths[1]), 1
    )


def error_bars(run: Run, seeds: int = SEEDS) -> Iterator[Comparison]:
    """The scatter between seeds of a small structure factor, over the error that it reports."""
    small = {
        "state": {"sites": 256},
        "time_steps": {"steps": 32},
        "record": {"steps": [8, 16, 32]},
        "fit": {"window": [8, 32]},
        "samples": 80,  # The resampled groups are then unequal.
        "origins": 4,
    }
    results = [run("exponent_constant", seed=seed, **small) for seed in range(seeds)]
    for what, name, index in (
        ("C(0, t)", "correlation", (-1, 128)),
        ("the width", "width", -1),
        ("the local exponent", "local_exponent", -1),
        ("z", "dynamical_exponent", ()),
        ("D", "diffusion_constant", ()),
    ):
        values, errors = (
            np.array([_field(result, field)[index] for result in results])
            for field in (name, f"{name}_error")
        )
        scatter = values.std(ddof=1) / math.sqrt(np.mean(errors**2))
        yield near(f"scatter over error of {what}", scatter, (2 * seeds - 2) ** -0.5, 1)


def _field(result: Result, name: str) -> Floats:
    return np.asarray(result[name] if name in result else result.summary[name])
