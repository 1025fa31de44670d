import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from fishnet_engine.analysis import ElapsedTime, dress, gaussian, kpz, m_wright
from fishnet_engine.analysis.elapsed_time import stable_density
from fishnet_engine.errors import PhysicsError
from validation.find_kpz import scaling_function


def test_kpz_function_has_the_published_values_and_moments():
    """Prähofer and Spohn, J. Stat. Phys. 115, 255 (2004)."""
    assert kpz([0, -1, 2]) == pytest.approx([0.5424613764, 0.2197436452, 0.0090126489], abs=6e-11)
    assert kpz(6.0) == pytest.approx(4.354406199e-31, rel=1e-9, abs=0)
    y = np.linspace(-7, 7, 1401)
    assert np.trapezoid(kpz(y), y) == pytest.approx(1, abs=1e-11)
    assert np.trapezoid(y**2 * kpz(y), y) == pytest.approx(0.510523264188, abs=1e-11)


def test_stored_kpz_expansion_follows_from_painleve():
    y = [0.3, 0.9, 1.7, 2.2]
    with mpmath.workdps(30):
        f = scaling_function(first=32, last=-9, per_unit=3, terms=24, powers=90)
        assert kpz(y) == pytest.approx([float(f(x)) for x in y], rel=1e-11, abs=0)


@pytest.mark.parametrize(("nu", "far"), [(0.1, 40), (0.25, 60), (0.4, 25), (0.75, 4)])
def test_m_wright_function_equals_its_series_far_into_the_tail(nu, far):
    def series(x):
        x, v = mpmath.mpf(x), mpmath.mpf(nu)
        terms = ((-x) ** n / mpmath.factorial(n) * mpmath.rgamma(1 - v - v * n) for n in range(800))
        return float(mpmath.fsum(terms))

    x = [0, 0.999, 1, 2.5, far]
    with mpmath.workdps(130):
        assert m_wright(x, nu) == pytest.approx([series(at) for at in x], rel=1e-12, abs=0)


def test_m_wright_function_has_its_closed_forms():
    x = np.linspace(0, 50, 201)
    assert m_wright(x, 1 / 2) == pytest.approx(np.exp(-(x**2) / 4) / np.pi**0.5, rel=1e-12, abs=0)
    airy = 3 ** (2 / 3) * special.airy(x / 3 ** (1 / 3))[0]
    assert m_wright(-x, 1 / 3) == pytest.approx(airy, rel=1e-12, abs=0)
    assert m_wright(1e300) == 0


def test_stable_density_is_cauchys_and_has_the_known_peak_and_tail():
    x = np.array([0, 1e-9, 0.5, 1, 1.5, 30, 1e12])
    assert stable_density(x, 1.0) == pytest.approx(1 / (np.pi * (1 + x**2)), rel=1e-12, abs=0)
    for alpha in (0.1, 0.5, 1.5, 1.99):
        far = 1e14 ** (1 / alpha)
        tail = math.gamma(1 + alpha) * math.sin(math.pi * alpha / 2) / far ** (1 + alpha)
        expected = np.array([math.gamma(1 + 1 / alpha), tail]) / math.pi
        assert stable_density(np.array([0, far]), alpha) == pytest.approx(expected, rel=1e-9, abs=0)
    assert stable_density(x[2:6], 1.5) == pytest.approx(stats.levy_stable.pdf(x[2:6], 1.5, 0))


def test_dressed_gaussian_is_the_m_wright_function():
    sigma, positions = 3.0, np.array([0, 1e-3, -0.5, 2, 10, 40])
    b = math.sqrt(0.5 * sigma / math.sqrt(2))
    dressed = dress(gaussian, 2, ElapsedTime(0, sigma), positions)
    assert dressed == pytest.approx(m_wright(positions / b) / (2 * b), rel=1e-11, abs=0)


@pytest.mark.parametrize("mean", [0, 0.7, -2.5])
@pytest.mark.parametrize("z", [0.5, 1, 1.5, 4])
@pytest.mark.parametrize("alpha", [None, 1.0])
def test_dressing_of_a_lopsided_function_equals_a_plain_sum_over_times(mean, z, alpha):
    law = stats.cauchy(mean, 0.8) if alpha else stats.norm(mean, 0.8)
    log_times = np.linspace(-40, 40, 16001)

    def lopsided(y):
        return gaussian(y - 1)

    def reference(position):
        times, lengths = np.exp(log_times), np.exp(log_times / z)
        both = sum(law.pdf(s * times) * lopsided(s * position / lengths) for s in (1, -1))
        return integrate.trapezoid(both * times / lengths, log_times)

    positions = [-3, -0.2, 0.2, 3]
    dressed = dress(lopsided, z, ElapsedTime(mean, 0.8, alpha), positions)
    assert dressed == pytest.approx([reference(at) for at in positions], rel=1e-9)


@pytest.mark.parametrize(("z", "alpha"), [(1.01, 2.0), (1.5, 1.5), (2, 0.5), (8, 0.1)])
def test_dressed_peak_is_a_negative_moment_of_the_stable_law(z, alpha):
    p = -1 / z
    moment = 2**p * math.gamma((1 + p) / 2) * math.gamma(1 - p / alpha) / math.gamma(1 - p / 2)
    peak = dress(kpz, z, ElapsedTime(0, 1, alpha), [0.0])
    assert peak == pytest.approx(kpz([0]) * moment / math.sqrt(math.pi), rel=1e-9)


@pytest.mark.parametrize("alpha", [None, 1.5])
def test_a_sharp_elapsed_time_leaves_the_function_bare(alpha):
    y = np.array([0, 0.5, 3])
    assert dress(gaussian, 2, ElapsedTime(4, 1e-20, alpha), y) == pytest.approx(gaussian(y / 2) / 2)


def test_the_singular_peak_of_ballistic_dressing_is_refused():
    with pytest.raises(PhysicsError, match="singular"):
        dress(gaussian, 1, ElapsedTime(), [0.0, 1.0])
