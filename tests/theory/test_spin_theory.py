"""The hydrodynamics of spins, against closed forms and a plain sum of the defining series."""

import math

import numpy as np
import pytest
from scipy.special import erf

from fishnet_engine import Circuit, LandauLifshitz, PhysicsError
from fishnet_engine.analysis.curves import m_wright
from fishnet_engine.circuits.time_steps import Independent, Sequence, TwoPoint
from fishnet_engine.theory import Hydrodynamics

PROMISED = 2e-3


def spins(rho, mu, time_steps, steps=(1000,), **circuit):
    model = LandauLifshitz("easy_axis", rho) if rho else LandauLifshitz("isotropic")
    return Hydrodynamics(Circuit(model, **circuit), model.thermal(64, mu=mu), time_steps, steps)


def profile(theory, sites):
    return theory.correlations(sites).matrix[-1, 0, 0]


def series_moments(rho, mu, tau):
    """χ, the self-weight and the Drude weight, from the Fourier series of the Green function."""
    root, spacing = np.linspace(-1, 4, 250, endpoint=False, retstep=True)
    root += spacing / 2
    sigma = (1 + root * np.abs(root))[:, None]  # crowds at the peak
    kappa = 2 * rho * np.arange(513) + 1e-4
    low, high = np.minimum(sigma, 1), np.maximum(sigma, 1)
    rising = kappa - mu / np.tanh(mu * low)
    rising = rising + (kappa + mu / np.tanh(mu * low)) * np.exp(-2 * kappa * low)
    green = rising * np.exp(kappa * (low - high)) * (kappa + mu / np.tanh(mu * high))
    green /= 2 * kappa * (kappa**2 - mu**2)
    states = np.fft.irfft(green)
    moved = np.fft.irfft(green * 2j * np.sin(4 * rho * np.arange(513) * tau))
    weight = (2 * mu / np.sinh(mu * sigma) * (sigma / np.tanh(mu * sigma) - 1 / mu)) ** 2
    weight = weight * states * (2 * np.abs(root) * spacing)[:, None]
    return [(weight * np.abs(moved / states / (4 * tau)) ** n).sum() for n in range(3)]


@pytest.mark.parametrize(("rho", "mu", "tau"), [(1, 1, 0.25), (0.7, 2, 0.9), (2, 0.6, 1.0)])
def test_weights_are_those_of_the_defining_series(rho, mu, tau):
    limits = spins(rho, mu, tau).limits()
    found = limits.susceptibility, limits.self_weight, limits.drude_weight
    assert found == pytest.approx(series_moments(rho, mu, tau), rel=PROMISED)
    assert limits.diffusion_constant is None


@pytest.mark.parametrize(
    ("rho", "tau", "propagator", "drude_weight", "self_weight"),
    [
        (1, 0.25, "combined", 0.10702, 0.09635),
        (0, 0.25, "combined", 0.2010, 0.1708),
        (1, 0.5, "brickwork", 0.07856, 0.09635),
    ],
)
def test_weights_of_an_earlier_program(rho, tau, propagator, drude_weight, self_weight):
    """These were computed before this code, and confirmed by simulation to 1%."""
    limits = spins(rho, 1.0, tau, propagator=propagator).limits()
    assert limits.drude_weight == pytest.approx(drude_weight, rel=3e-4)
    assert limits.self_weight == pytest.approx(self_weight, rel=3e-4)


@pytest.mark.parametrize("rho", [0, 0.01, 1, 5])
@pytest.mark.parametrize("mu", [1e-3, -0.3, 5])
@pytest.mark.parametrize("tau", [0.01, 3.0])
def test_the_weights_sum_to_the_susceptibility(rho, mu, tau):
    limits = spins(rho, mu, tau).limits()
    assert limits.susceptibility == pytest.approx(1 / mu**2 - 1 / math.sinh(mu) ** 2, rel=2e-4)
    assert limits.error < PROMISED / 4


@pytest.mark.parametrize(("rho", "tau"), [(1, 0.01), (2, 0.2), (5, -0.1), (0.01, 0.3), (1, 0.78)])
def test_the_diffusion_constant_has_a_closed_form(rho, tau):
    limits = spins(rho, 0, tau).limits()
    closed = math.pi / (2 * rho) - 2 * abs(tau)
    assert limits.diffusion_constant == pytest.approx(closed, rel=PROMISED / 2)
    assert limits.drude_weight == limits.self_weight == 0


def test_a_step_beyond_half_a_period_spreads_like_its_image():
    image = math.pi / 2 - 1.2
    variance = 8 * image * (math.pi / 2 - 2 * image)
    found = spins(1, 0, 1.2).limits().diffusion_constant
    assert found == pytest.approx(variance / (8 * 1.2), rel=PROMISED / 2)


def test_diffusion_is_a_gaussian():
    theory, variance = spins(1, 0, 0.25), 2 * (math.pi / 2 - 0.5) * 1000
    cells = np.diff(erf((np.arange(513) - 256.5) / math.sqrt(2 * variance))) / 6
    np.testing.assert_allclose(profile(theory, 512), cells, atol=cells.max() * PROMISED / 2)
    transferred = math.sqrt(2 * variance / math.pi) / 3
    assert theory.transfer_variance() == pytest.approx([transferred], rel=PROMISED / 2)


def test_two_point_steps_give_the_m_wright_function():
    steps = 10**8
    b = math.sqrt((math.pi / 2 - 0.5) * math.sqrt(steps / 2))
    expected = m_wright((np.arange(4096) - 2048) / b) / (6 * b)
    found = profile(spins(1, 0, TwoPoint(0.25), [steps]), 4096)
    assert np.abs(found - expected).sum() < PROMISED / 3


@pytest.mark.parametrize("mu", [0, 1])
def test_a_law_of_steps_gives_the_mean_over_its_sequences(mu):
    sequences = np.random.default_rng(0).uniform(-0.6, 0.6, (16, 100))
    each = [spins(1, mu, Sequence(taus), [100]).transfer_variance()[0] for taus in sequences]
    mean = spins(1, mu, Independent("uniform", 0, 0.6), [100]).transfer_variance()[0]
    assert abs(np.mean(each) - mean) < 3 * np.std(each) / math.sqrt(len(each))


@pytest.mark.parametrize("mu", [0, 1])
def test_a_sequence_that_returns_leaves_no_spread(mu):
    theory = spins(1, mu, Sequence(np.array([0.3, 0.7, -0.3, -0.7])), [2, 4])
    there, back = theory.correlations(32).matrix[:, 0, 0, 16] / theory.limits().susceptibility
    assert back == pytest.approx(1, abs=1e-3)
    assert there < 0.8


def test_the_profile_has_the_moments_of_the_modes():
    theory, sites = spins(1, 1, 0.25, [200]), np.arange(8192) - 4096
    cells = profile(theory, 8192)
    assert cells @ sites**2 / 200**2 == pytest.approx(0.10702, rel=PROMISED)
    assert cells @ np.abs(sites) / 200 == pytest.approx(0.09635, rel=PROMISED)
    beyond = cells[np.abs(sites) > theory.reach(0.01)].sum() / cells.sum()
    assert beyond == pytest.approx(0.01, rel=0.1)


def test_a_small_ring_wraps_the_profile_round():
    theory = spins(1, 1, 0.25, [100])
    wrapped = np.roll(profile(theory, 4096).reshape(-1, 64).sum(axis=0), 32)
    np.testing.assert_allclose(profile(theory, 64), wrapped, rtol=1e-6)


def test_the_isotropic_chain_without_a_field_has_no_width():
    theory = spins(0, 0, 0.25)
    assert (theory.limits().drude_weight, theory.limits().diffusion_constant) == (0, None)
    with pytest.raises(PhysicsError, match="superdiffusive"):
        theory.correlations(64)


@pytest.mark.parametrize(
    ("rho", "mu", "time_steps", "exponent"),
    [
        (0, 0, 0.25, 1.5),
        (0, 0, TwoPoint(0.25), 3),
        (1, 0, TwoPoint(0.25, 0.1), 2),
        (1, 0, Independent("stable", 0, 0.1, 1.2), 4),
        (1, 1, Independent("normal", 0, 0.1), 2),
        (1, 1, Independent("normal", 0.1, 0.1), 1),
        (1, 1, Independent("normal", math.pi / 4, 0.1), 2),  # the mean is half a period
    ],
)
def test_unbiased_steps_double_the_exponent(rho, mu, time_steps, exponent):
    assert spins(rho, mu, time_steps).exponent == exponent


@pytest.mark.parametrize(
    ("model", "state", "cause"),
    [
        (LandauLifshitz("easy_plane", 1.0), {}, "the easy plane"),
        (LandauLifshitz("isotropic"), {"beta": 1.0}, "in this state"),
        (LandauLifshitz("isotropic", inhomogeneities=[0.1, 0.2] * 4), {}, "inhomogeneities"),
    ],
)
def test_what_no_formula_covers_is_refused(model, state, cause):
    with pytest.raises(PhysicsError, match=f"{cause}.*It covers"):
        Hydrodynamics(Circuit(model), model.thermal(8, **state), 0.25, [10])


def test_each_of_many_large_steps_is_resolved():
    """On the line, steps far apart move different modes, so their Drude weights add."""
    taus = 40.0 * np.arange(1, 8) ** 2
    each = [spins(0, 2, tau).limits().drude_weight * (4 * tau) ** 2 for tau in taus]
    limits = spins(0, 2, Sequence(taus), [7]).limits()
    assert limits.drude_weight * (4 * taus.sum()) ** 2 == pytest.approx(sum(each), rel=0.01)
    assert limits.error < PROMISED


def test_stable_steps_on_the_line_have_no_predicted_variance():
    stable = Independent("stable", 0, 0.2, 1.2)
    assert spins(0, 2, stable).transfer_variance() is None
    assert spins(1, 2, stable).transfer_variance() > 0
