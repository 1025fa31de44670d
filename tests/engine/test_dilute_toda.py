"""Toda chains with bonds so long that exp r is no floating-point number."""

import math

import numpy as np
import pytest

from fishnet_engine import Circuit, PhysicsError, Toda, find_fixed_points
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.kernels.layout import Layout
from tests.engine import reference
from tests.engine.chains import assert_close
from tests.engine.test_densities import check_fields


def dilute(sites, seed=0, pressure=1e-3):
    """A Gibbs sample, in which a few pairs are about to collide."""
    rng = np.random.default_rng(seed)
    r = np.where(np.arange(sites) % 3 == 1, -3.0, -rng.exponential(1 / pressure, sites))
    return np.stack([r, rng.uniform(-2, 2, sites)], axis=-1)


def steps_in_logarithms(values, taus):
    """The combined step with r itself as the variable, and α and β by iteration round the ring."""
    r, p = np.array(values).T
    for tau in taus:
        a, beta = np.exp(r), p + tau
        for _ in range(16):
            beta = p + tau - a / np.roll(beta, -1)
        ahead = np.roll(beta, -1)
        r, p = np.roll(r, -1) + np.log(ahead / np.roll(beta, -2)), a / ahead + ahead - tau
        a, alpha = np.roll(np.exp(r), 1), p - tau
        for _ in range(16):
            alpha = p - tau - a / np.roll(alpha, 1)
        behind = np.roll(alpha, 1)
        r, p = np.roll(r, 1) + np.log(alpha / behind), a / behind + behind + tau
    return np.stack([r, p], axis=-1)


@pytest.mark.parametrize("branch", ["attractive", "repulsive"])
@pytest.mark.parametrize("propagator", ["combined", "left", "right"])
def test_long_bonds_follow_the_reference(propagator, branch):
    values, shifts, taus = (
        dilute(5) - [[600, 0], *[[0, 0]] * 4],
        np.linspace(-0.3, 0.4, 5),
        [7.0, -9.0],
    )
    assert values[:, 0].min() < -1000
    with reference.mp.workdps(2000):  # the repulsive sweep burns the digits of Π a
        want = reference.TodaChain(shifts).evolve(values, taus, propagator, branch)
    assert_close(Circuit(Toda(shifts), propagator, branch).evolve(values, taus), want, 1e-13)


def test_two_particles_bounce_with_the_period_of_a_free_flight():
    """A step adds log((τ + p₁)(τ − p₀)/((τ + p₀)(τ − p₁))) to r₀, and a collision swaps the p."""
    values, tau = np.array([[-2000.0, -1.0], [-1500.0, 1.0]]), -10.0
    per_step = 2 * math.log(11 / 9)
    circuit = Circuit(Toda())
    before = math.floor(1960 / per_step)
    near = circuit.evolve(values, [tau] * before)
    assert_close(near, values + np.array([[1, 0], [-1, 0]]) * before * per_step, 1e-11)
    assert_close(circuit.evolve(near, [tau] * 200)[:, 1], [1, -1], 1e-13)


@pytest.mark.parametrize(
    ("segments", "thin"), [(1, False), (2, False), (4, False), (4, True), (8, False)]
)
def test_particles_meet_again_however_the_ring_is_cut(segments, thin):
    values, taus = dilute(19, seed=1), np.tile([7.0, 9.0, -20.0], 400)
    want = steps_in_logarithms(values, taus)
    woken = (values[:, 0] < -500) & (want[:, 0] > -400)
    assert woken.any()
    assert np.abs(want[:, 1] - values[:, 1]).max() > 1
    chains = Chains(Circuit(Toda()), values[None], Layout(19, 32, segments, thin))
    chains.advance(taus[:, None, None])
    assert_close(chains.values()[0], want, 1e-9)


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-9), ("single", 1e-3)])
def test_a_dense_state_that_opens_long_bonds_comes_back(precision, tolerance):
    """Cold halves fly apart, so that no offset is needed at first."""
    values = np.array([[-40.0, -2.0]] * 40 + [[-40.0, 2.0]] * 40)
    circuit, taus = Circuit(Toda(), precision=precision), [-5.0] * 700
    apart = circuit.evolve(values, taus)
    assert apart[:, 0].min() < -900
    assert_close(apart[:, 0].sum(), -3200, tolerance / 100)
    assert_close(apart, steps_in_logarithms(values, taus), 100 * tolerance)
    assert_close(circuit.evolve(apart, np.negative(taus)), values, 100 * tolerance)


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-13), ("single", 1e-6)])
def test_fields_in_the_lanes_count_the_whole_length(precision, tolerance):
    states = np.array([dilute(13, seed) for seed in range(3)])
    check_fields(Circuit(Toda(), precision=precision), states, 4, tolerance)


def test_each_chain_of_a_pack_keeps_its_own_bonds():
    states = np.array([dilute(12, seed, pressure) for seed, pressure in enumerate([1, 1e-2, 1e-3])])
    taus = Circuit(Toda()).flow_taus(60.0, 100, order=4)
    want = [steps_in_logarithms(values, taus) for values in states]
    assert_close(Circuit(Toda()).evolve(states, taus), want, 1e-10)


@pytest.mark.parametrize("tau", [2.0 + 1e-6, 1e119])
def test_steps_next_to_the_spectrum_and_far_from_it_lose_no_bond(tau):
    values = np.array([[-3000.0, -2.0], [-415.0, 0.5], [-900.0, 2.0], [-5000.0, 0.0]])
    with reference.mp.workdps(200):
        want = reference.TodaChain().evolve(values, [tau] * 12)
    assert_close(Circuit(Toda()).evolve(values, [tau] * 12), want, 1e-9)


@pytest.mark.parametrize("method", ["eigenvector", "iteration"])
@pytest.mark.parametrize("chirality", ["left", "right"])
def test_fixed_points_and_their_rate_count_the_whole_length(chirality, method):
    for last in (-2.0, -500.0, -1200.0):
        values = np.vstack([dilute(4), [last, 0.3]])
        with reference.mp.workdps(2500):
            points, ratio = reference.TodaChain().fixed_points(values, 8.0, chirality)
        found = find_fixed_points(Toda(), values, 8.0, chirality=chirality, method=method)
        np.testing.assert_allclose(found.points, points, rtol=1e-12)
        assert_close(found.log_eigenvalue_ratio, ratio, 1e-13)
        assert found.residuals.max() < 1e-14


def test_the_spectrum_of_free_particles_is_their_momenta():
    values = dilute(6, seed=3)
    values[:, 0] -= 800
    assert_close(Toda().spectrum(values), np.sort(values[:, 1]), 1e-15)
    assert_close(
        Toda().log_transfer(values, [1j]).real, np.log(abs(1j + values[:, 1])).sum(), 1e-14
    )
    assert_close(Toda().charges(values, 3)["trace_3"], np.sum(values[:, 1] ** 3), 1e-14)


def test_single_precision_refuses_what_it_cannot_hold():
    circuit = Circuit(Toda(), precision="single")
    with pytest.raises(PhysicsError, match=r"−r reaches 1e\+08.*double precision"):
        circuit.evolve([[-1e8, 0.0], [0.0, 1.0]], [9.0])


@pytest.mark.parametrize(("precision", "scale"), [("double", 1e-100), ("single", 1e-9)])
def test_a_chain_so_slow_that_stand_ins_would_push_it_is_refused(precision, scale):
    values = dilute(5) * [1, scale] + [2 * math.log(scale), 0]
    with pytest.raises(PhysicsError, match="Rescale"):
        Circuit(Toda(), precision=precision).evolve(values, [9 * scale])
