from fractions import Fraction

import numpy as np
import pytest

from fishnet_engine.circuits.composition import weights
from fishnet_engine.errors import PhysicsError
from validation.find_weights import table

ORDERS = [2, 4, 6, 8, 10]


@pytest.mark.parametrize("order", ORDERS)
def test_order_conditions_hold_to_the_rounding_of_the_weights(order):
    w = [Fraction(x) for x in weights(order)]
    for power in range(1, order, 2):
        rounding = power * sum(abs(x) ** power for x in w) * 2**-53
        assert abs(sum(x**power for x in w) - (power == 1)) <= rounding


@pytest.mark.parametrize("order", ORDERS)
def test_cayley_factors_approach_the_exponential_at_the_stated_order(order):
    """A Toda sub-step advances the angle of the eigenvalue λ by 2 artanh(w dt λ/2)."""
    errors = [
        2 * np.arctanh(weights(order) * x / 2).sum() / x - 1 for x in (order / 10, order / 20)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


def test_fourth_order_is_suzukis_fractal():
    forward = 1 / (4 - 4 ** (1 / 3))
    assert weights(4) == pytest.approx([forward] * 4 + [1 - 4 * forward], abs=1e-15)


def test_the_generator_gives_the_stored_weights():
    counts, values = zip(*table(6), strict=True)
    assert np.array_equal(np.repeat(values, counts), weights(6))


def test_an_unknown_order_is_refused():
    with pytest.raises(PhysicsError, match="2, 4, 6, 8 or 10"):
        weights(3)
