"""Distances from a long-time limit, and extrapolations to it, on curves that are known."""

import numpy as np
import pytest
from scipy.special import ndtr

from fishnet_engine.analysis.distances import DistanceBins
from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.analysis.limits import extrapolate, profile_misses

TIMES = 25.0 * 2 ** np.arange(6)
JACKKNIFE = Jackknife(np.ones(16, dtype=int))


def noisy(running, seed=0, noise=1e-6):
    scatter = 4 * noise * np.random.default_rng(seed).standard_normal((16, len(running)))
    return JACKKNIFE.replicas(running * (1 + scatter))


@pytest.mark.parametrize("power", [1 / 3, 0.4, 1 / 2, 1])
def test_the_doubt_about_the_form_covers_each_approach(power):
    found = extrapolate(TIMES, noisy(2 - 0.5 * (TIMES / 50) ** -power), JACKKNIFE)
    assert abs(found.limit - 2) <= 1.001 * found.form_error
    assert found.form_error < 0.2
    assert TIMES[found.rows].tolist() == [50, 100, 200, 400, 800]


def test_the_statistical_error_is_the_scatter_of_the_limit():
    fits = [extrapolate(TIMES, noisy(2 - TIMES**-0.5, n, 0.02), JACKKNIFE) for n in range(300)]
    misses = [(fit.limit - 2) / fit.statistical_error for fit in fits]
    assert abs(np.mean(misses)) < 0.2
    assert 0.9 < np.std(misses) < 1.3  # Student's t for 16 groups, with estimated weights


@pytest.mark.parametrize(
    ("times", "running"),
    [(TIMES, TIMES ** (1 / 3)), (TIMES[:2], np.ones(2)), (np.arange(20.0, 30), np.ones(10))],
    ids=["superdiffusion", "two rows", "a short span"],
)
def test_rows_that_do_not_tell_the_limit_give_none(times, running):
    assert extrapolate(times, noisy(running), JACKKNIFE) is None


def test_profiles_are_compared_by_how_far_their_weight_lies_apart():
    bins, edges = DistanceBins(4096), np.arange(4097) - 2048.5
    peak, nearer, broad = (
        bins.sums(np.diff(ndtr((edges - centre) / spread)))
        for centre, spread in ((1000, 100), (900, 100), (1000, 150))
    )
    excess, distance = profile_misses(np.array([peak, nearer, broad]), peak, bins)
    assert excess == pytest.approx([0, -0.1, 0], abs=0.006)
    assert distance == pytest.approx([0, 0.1, 0.05 * np.sqrt(2 / np.pi)], abs=0.006)
