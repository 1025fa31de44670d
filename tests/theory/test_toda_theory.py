"""The hydrodynamics of the Toda chain, against its exact statics and an independent solver."""

import math

import numpy as np
import pytest
from scipy.special import digamma, ndtr, polygamma

from fishnet_engine import Circuit, PhysicsError, Toda
from fishnet_engine.circuits.time_steps import Constant, Independent, Sequence, TwoPoint
from fishnet_engine.theory import Hydrodynamics
from validation.hydrodynamics import momentum_weight

SITES = np.arange(4096) - 2048


def toda(time_steps, steps, beta=1.0, pressure=1.0, observables=None, **state):
    ensemble = Toda().thermal(64, beta=beta, pressure=pressure, **state)
    return Hydrodynamics(Circuit(Toda()), ensemble, time_steps, [steps], observables)


def dt(size, order=2):
    return Constant(size, hamiltonian=True, order=order)


def matrix(theory):
    return theory.correlations(len(SITES)).matrix[-1]


@pytest.mark.parametrize(
    ("beta", "s"), [(1, 0.01), (1, 1), (0.2, 3), (math.exp(digamma(2)), 2), (50, 100), (1, 100)]
)
def test_the_correlators_have_the_exact_statics(beta, s):
    """The fourth case has ⟨r⟩ = 0. The mean currents of r, p and e are −⟨p⟩, −P and −P⟨p⟩."""
    time, pressure = max(50, 20 / s), s / beta  # long enough to cross many sites
    theory = toda(dt(1e-4), round(1e4 * time), beta, pressure)
    cells = matrix(theory)
    chi = np.array([[polygamma(1, s), 0, 1 / beta], [0, 1 / beta, 0], [1 / beta, 0, 0]])
    chi[2, 2] = (s + 0.5) / beta**2
    scale = np.sqrt(np.outer(chi.diagonal(), chi.diagonal()))
    assert np.abs((cells.sum(axis=-1) - chi) / scale).max() < 1e-5
    assert cells[0, 1] @ SITES / time == pytest.approx(-1 / beta, rel=2e-3)
    assert cells[2, 1] @ SITES / time == pytest.approx(-pressure / beta, rel=2e-3)
    # The current of the stretch is the momentum, which is conserved.
    assert theory.limits("stretch").drude_weight == pytest.approx(1 / beta, rel=1e-4)
    assert max(theory.limits(name).error for name in theory.observables) < 1e-4


@pytest.mark.parametrize("size", [1e-4, 0.25])
def test_the_momentum_correlator_is_that_of_the_usual_dressing(size):
    cells = matrix(toda(dt(size), round(400 / size)))[1, 1]
    expected = momentum_weight(np.append(SITES - 0.5, 2047.5) / 400, size)
    np.testing.assert_allclose(cells, expected, atol=1e-3 * expected.max())


def test_composed_steps_approach_the_flow():
    flow = toda(dt(1e-4), 1).limits("momentum").drude_weight
    misses = [toda(dt(0.1, order), 1).limits("momentum").drude_weight - flow for order in (2, 4, 6)]
    assert abs(misses[0]) > 30 * abs(misses[1]) > 900 * abs(misses[2])


def test_a_listed_sequence_of_equal_steps_is_a_constant_one():
    listed = Sequence(np.array([0.2, -0.1, 0.1] * 100), hamiltonian=True)
    np.testing.assert_allclose(matrix(toda(listed, 300)), matrix(toda(dt(0.2), 100)), atol=1e-7)


def test_two_point_steps_are_a_binomial_sum():
    found = matrix(toda(TwoPoint(0.25, 0.5, hamiltonian=True), 3))
    chances = {-3: 1 / 64, -1: 9 / 64, 1: 27 / 64, 3: 27 / 64}
    parts = [p * matrix(toda(dt(math.copysign(0.25, n)), abs(n))) for n, p in chances.items()]
    np.testing.assert_allclose(found, sum(parts), atol=2e-4)


@pytest.mark.parametrize("mean", [0, 1e-5])
def test_small_random_steps_dress_the_flow_with_a_normal_time(mean):
    steps, scale = 10**7, 0.02
    law = Independent("uniform", mean, scale, hamiltonian=True)
    found = matrix(toda(law, steps, observables=["momentum"]))[0, 0]
    rays = np.linspace(-8, 8, 2001)
    speeds = (rays[1:] + rays[:-1])[:, None] / 2
    below = (SITES[::16] + 0.5 - speeds * mean * steps) / np.abs(speeds)
    expected = momentum_weight(rays) @ ndtr(below / (scale * math.sqrt(steps / 3)))
    np.testing.assert_allclose(found.cumsum()[::16], expected, atol=3e-4)


def test_random_steps_make_a_mean_current_noisy():
    theory = toda(TwoPoint(0.1, 0.5, hamiltonian=True), 10)
    assert theory.limits("momentum").self_weight is None
    assert theory.transfer_variance("momentum") is None
    assert theory.limits("stretch").self_weight > 0


@pytest.mark.parametrize(
    "time_steps", [Constant(3.0), Independent("normal", 0, 0.2, hamiltonian=True)]
)
def test_a_step_inside_the_spectrum_is_refused(time_steps):
    with pytest.raises(PhysicsError, match=r"inside the Lax spectrum.*It covers steps with"):
        toda(time_steps, 10)
