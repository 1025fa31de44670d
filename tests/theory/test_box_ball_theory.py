"""The hydrodynamics of the box-ball system, against the plain formulas and the carrier's law."""

import numpy as np
import pytest
from scipy.special import ndtr

from fishnet_engine import BoxBall, Circuit, PhysicsError
from fishnet_engine.circuits.time_steps import Independent
from fishnet_engine.theory import Hydrodynamics


def balls(density, time_steps, steps=100, propagator="combined"):
    ensemble = BoxBall().thermal(64, density=density)
    return Hydrodynamics(Circuit(BoxBall(), propagator), ensemble, time_steps, [steps])


def solitons(density, capacities):
    """W[k] and ξ[capacity, k], as Kuniba, Misguich and Pasquier write them."""
    z, k = density / (1 - density), np.arange(1, 200)
    holes = (1 - z) * (1 + z ** (k + 1)) / ((1 + z) * (1 - z ** (k + 1)))
    rho = holes * z**k * (1 - z) ** 2 / ((1 - z**k) * (1 - z ** (k + 2)))

    def v(k):
        lag = 2 * z * (1 + z) * (1 - z**k) / ((1 - z) ** 2 * (1 + z ** (k + 1)))
        return k * (1 + z) / (1 - z) - lag

    kappa = np.abs(capacities)[:, None]
    speeds = v(np.minimum(k, kappa)) * (1 + z ** (kappa + 1)) / (1 - z ** (kappa + 1))
    return rho * holes * (rho + holes) * v(k) ** 2, np.sign(capacities)[:, None] * speeds


@pytest.mark.parametrize(("density", "capacity"), [(0.2, 3), (0.4, -5), (0.6, 5), (0.3, 1)])
def test_the_peaks_are_those_of_the_plain_formulas(density, capacity):
    weights, (speeds,) = solitons(min(density, 1 - density), np.array([capacity]))
    expected = np.bincount(np.rint(100 * speeds).astype(int) + 2048, weights, 4096)
    found = balls(density, capacity).correlations(4096).matrix[0, 0, 0]
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("density", [1e-9, 0.1, 0.49, 0.499999, 0.501, 0.9])
@pytest.mark.parametrize("capacity", [1, 4, 1000])
def test_the_mean_speed_is_the_variance_of_the_load(density, capacity):
    """The load c has the weight zᶜ, and Σ W ξ = χ d⟨c⟩/dp = Var c."""
    load = np.arange(capacity + 1)
    chances = (min(density, 1 - density) / max(density, 1 - density)) ** load
    limits = balls(density, capacity).limits()
    assert limits.susceptibility == pytest.approx(density * (1 - density), rel=1e-5)
    assert limits.self_weight == pytest.approx(np.cov(load, aweights=chances, ddof=0), rel=1e-5)


@pytest.mark.parametrize("mean", [0, 1.5])
def test_random_capacities_blur_each_peak(mean):
    capacities = np.arange(-20, 21)
    chances = np.diff(ndtr((np.append(capacities - 0.5, 20.5) - mean) / 2))
    weights, speeds = solitons(0.3, capacities)
    drift = chances @ speeds
    spread = np.sqrt(400 * (chances @ speeds**2 - drift**2))
    edges = np.arange(-4096, 4097)[:, None] - 0.5
    expected = np.diff(ndtr((edges - 400 * drift) / spread) @ weights)
    theory = balls(0.3, Independent("normal", mean, 2, whole=True), 400)
    found = theory.correlations(8192).matrix[0, 0, 0]
    np.testing.assert_allclose(found, expected, atol=2e-3 * expected.max())
    assert theory.exponent == (1 if mean else 2)


def test_the_right_propagator_is_the_mirror_image():
    left, right = (balls(0.3, 3, 10, side).correlations(255).matrix for side in ("left", "right"))
    np.testing.assert_equal(left, right[..., ::-1])
    np.testing.assert_equal(left, balls(0.3, 3, 10).correlations(255).matrix)


@pytest.mark.parametrize(("density", "tau", "cause"), [(0.5, 2, "at ½"), (0.3, 1.5, "whole")])
def test_refusals(density, tau, cause):
    with pytest.raises(PhysicsError, match=cause):
        balls(density, tau)
