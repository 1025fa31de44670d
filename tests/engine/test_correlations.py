"""Transforms and sums over origins in the lanes, against direct sums."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from fishnet_engine.kernels.fields import Field
from fishnet_engine.measurements import correlator, origins, transforms
from fishnet_engine.measurements.connected import Connected
from fishnet_engine.measurements.correlations import Correlation
from fishnet_engine.measurements.origins import Timetable
from fishnet_engine.measurements.rows import BinomialRows, Rows
from fishnet_engine.measurements.symmetries import Laws, Mirror
from tests.engine.chains import assert_close


class Recorded(NamedTuple):
    """Stands in for `Frames`: values[frame, observable, chain, site]."""

    values: np.ndarray

    def field(self, name, mean):
        return Field.of(self.values[:, name] - mean)


def measured(timetable, history, batch, *, laws=(), mean=0.0, packs=1, modes=()):
    """Of history[step, observable, chain, site], whose chains are dealt into some packs."""
    _, count, chains, sites = history.shape
    measurement = Correlation(
        timetable,
        dict.fromkeys(range(count), mean),
        dict(laws),
        bins=np.abs(np.arange(sites) - sites // 2),
        binned_rows=np.arange(len(timetable.rows.steps)),
        modes=np.array(modes, int),
        batch=lambda chains: batch,
    )
    sums = None
    for pack in np.array_split(np.arange(chains), packs):
        samples = range(pack[0], pack[-1] + 1)
        notes = (
            measurement.carry_on(sums, None, samples) if sums else measurement.begin(None, samples)
        )
        for first in range(0, len(timetable.visits), batch):
            steps = timetable.visits[first : first + batch]
            measurement.observe(notes, steps, Recorded(history[steps][:, :, pack]))
        sums = measurement.conclude(notes, samples)
    return Connected(measurement, sums)


def assert_mean_and_error(connected, expected):
    """Of expected[row, a, b, chain, l]."""
    expected, (mean, error) = np.array(expected), connected.matrix()
    assert_close(mean, expected.mean(axis=3), 1e-14)
    if (chains := expected.shape[3]) > 1:
        assert_close(error, expected.std(axis=3, ddof=1) / np.sqrt(chains), 1e-14)


def direct(history, lag, starts):
    """[a, b, chain, l] = ⟨a_{j+l}(start + lag) b_j(start)⟩. A negative lag moves b instead."""
    sites = history.shape[-1]
    later, earlier = history[starts + max(lag, 0)], history[starts + max(-lag, 0)]
    moved = (np.arange(sites)[:, None] + np.arange(sites) - sites // 2) % sites
    return np.einsum("oacjl,obcj->abcl", later[..., moved], earlier) / (sites * len(starts))


def noise(timetable, *shape):
    return np.random.default_rng(1).standard_normal((timetable.visits[-1] + 1, *shape))


@pytest.mark.parametrize("sites", [2, 3, 5, 7, 8, 30, 31, 64, 77, 250, 257, 384])
@pytest.mark.parametrize("chains", [1, 3, 8, 19])
def test_any_ring_and_any_number_of_chains_give_the_direct_sum(sites, chains):
    timetable = Timetable(Rows(np.array([0, 1, 2])))
    history = noise(timetable, 1, chains, sites)
    expected = [direct(history, lag, np.array([0])) for lag in range(3)]
    assert_mean_and_error(measured(timetable, history, batch=3), expected)


@pytest.mark.parametrize("sites", [12, 13])
@pytest.mark.parametrize("in_lanes", [True, False])
@pytest.mark.parametrize("mirror", [Mirror(1, 0), Mirror(-1, 1), Mirror(1, -1)], ids=str)
def test_a_mirror_and_a_sum_rule_are_imposed_as_they_say(monkeypatch, sites, in_lanes, mirror):
    monkeypatch.setattr(transforms, "LONGEST_IN_LANES", 100 * in_lanes)
    timetable = Timetable(Rows(np.array([1])))
    history, modes = noise(timetable, 2, 7, sites), [-2, 0, 1, 6]
    plain = direct(history, 1, np.array([0]))
    expected = plain.copy()
    expected[0, 0] += (0.9 - plain[0, 0].sum(axis=-1, keepdims=True)) / sites
    at = np.arange(sites) - sites // 2
    reflected = plain[0, 1][:, (mirror.shift - at + sites // 2) % sites]
    expected[0, 1] = (plain[0, 1] + mirror.sign * reflected) / 2

    monkeypatch.setattr(Connected, "breaches", [])
    laws = {(0, 0): Laws(area=0.9), (0, 1): Laws(mirror)}
    connected = measured(timetable, history, 2, laws=laws, packs=2, modes=modes)
    assert_mean_and_error(connected, [expected])
    groups, waves = connected.groups(), np.exp(-2j * np.pi * np.outer(at, modes) / sites)
    assert_close(groups.modes[:, 0], np.moveaxis(expected @ waves, 2, 0), 1e-13)
    assert_close(groups.bins[:, 0], [np.bincount(np.abs(at), c) for c in expected[0, 0]], 1e-14)


@pytest.mark.parametrize("laws", [{}, {(0, 1): Laws(Mirror(1, 1))}], ids=["plain", "mirrored"])
def test_unknown_means_are_taken_from_the_samples_and_enter_the_errors(laws):
    """Against the jackknife of ⟨ab⟩ − ⟨a⟩⟨b⟩, which agrees to order 1/samples."""
    timetable, chains = Timetable(Rows(np.array([0]))), 2000
    history = noise(timetable, 2, chains, 4) + np.array([3, -5])[:, None, None]
    raw, (a, b) = direct(history, 0, np.array([0]))[0, 1], history[0].mean(axis=-1)[..., None]
    if laws:
        raw = (raw + raw[:, [1, 0, 3, 2]]) / 2
    raw, a, b = ((x.sum(axis=0) - x) / (chains - 1) for x in (raw, a, b))
    replicas = raw - a * b
    mean, error = measured(timetable, history, 1, laws=laws, mean=None, packs=40).matrix()
    assert_close(mean[0, 0, 1], replicas.mean(axis=0), 1e-4)
    np.testing.assert_allclose(error[0, 0, 1], replicas.std(axis=0) * np.sqrt(chains), rtol=5e-3)


@pytest.mark.parametrize("batch", [1, 5, 1000])
@pytest.mark.parametrize(
    ("steps", "count", "spacing"),
    [(range(40), 1, 1), ([3, 4, 9, 30], 25, 2), (range(0, 60, 4), 7, 6), ([0, 2], 9, 50)],
    ids=str,
)
def test_origins_and_rows_may_take_over_the_slots_of_earlier_ones(steps, count, spacing, batch):
    timetable = Timetable(Rows(np.array(steps)), count, spacing)
    starts = spacing * np.arange(count)
    assert set(timetable.visits) == {start + lag for start in starts for lag in [0, *steps]}
    history = noise(timetable, 2, 2, 6)
    expected = [direct(history, lag, starts) for lag in steps]
    assert_mean_and_error(measured(timetable, history, batch), expected)


@pytest.mark.parametrize("batch", [70, 1000])
def test_many_origins_on_a_grid_are_summed_by_a_transform_along_time(monkeypatch, batch):
    monkeypatch.setattr(correlator, "TERMS_FOR_TRANSFORM", 0)
    monkeypatch.delattr(correlator.Correlator, "_products")
    timetable = Timetable(Rows(np.arange(3, 200, 3)), 90, 6)
    history = noise(timetable, 2, 3, 7)
    expected = [direct(history, lag, 6 * np.arange(90)) for lag in timetable.rows.steps]
    assert_mean_and_error(measured(timetable, history, batch), expected)


@pytest.mark.parametrize("eta", [0.0, 0.6, -1.0])
@pytest.mark.parametrize("batch", [1, 4, 1000])
def test_the_exact_average_weighs_the_net_steps_of_either_sign(monkeypatch, eta, batch):
    monkeypatch.setattr(origins, "MOST_WEIGHTS", 7)
    timetable = Timetable(BinomialRows(np.array([0, 1, 6, 7, 12]), eta), 3, 5)
    history, p = noise(timetable, 2, 2, 5), (1 + eta) / 2
    expected = [
        sum(
            math.comb(t, k)
            * p**k
            * (1 - p) ** (t - k)
            * direct(history, 2 * k - t, 5 * np.arange(3))
            for k in range(t + 1)
        )
        for t in timetable.rows.steps.tolist()
    ]
    assert_mean_and_error(measured(timetable, history, batch), expected)


@pytest.mark.parametrize("t", [1, 31, 33, 70, 4000])
def test_binomial_weights_are_those_of_exact_arithmetic(t):
    rows = BinomialRows(np.array([t]), 0.5)
    forward = ((t + rows.needed) // 2).tolist()
    exact = [float(Fraction(math.comb(t, k) * 3**k, 4**t)) for k in forward]
    np.testing.assert_allclose(rows.weights(0 * rows.needed, rows.needed), exact, rtol=2e-13)


def test_binomial_weights_sum_to_one_after_very_many_steps():
    rows = BinomialRows(np.array([10**9]), 0.3)
    assert abs(rows.weights(0 * rows.needed, rows.needed).sum() - 1) < 1e-11
