"""States and steps on which a naive sweep goes wrong."""

import numpy as np
import pytest

from fishnet_engine import Circuit, PhysicsError, find_fixed_points
from fishnet_engine.chains import Chains
from tests.engine.chains import (
    EASY_AXIS,
    ISOTROPIC,
    TODA,
    Chain,
    assert_close,
    every_chain,
    every_spin_chain,
    unit,
)


def collinear(signs):
    return np.outer(signs, [0.0, 0.0, 1.0])


@every_spin_chain
@pytest.mark.parametrize(
    "signs", [[1, -1] * 4, [1] * 4 + [-1] * 4, [1] * 500 + [-1] * 500], ids=len
)
def test_the_neel_state_and_an_even_wall_are_refused_as_degenerate(chain, signs):
    model, values = chain.model(), collinear(signs)
    for attempt in (Circuit(model).evolve, lambda *given: find_fixed_points(model, *given)):
        with pytest.raises(PhysicsError, match=r"degenerate.*Tilt.*smooth wall"):
            attempt(values, 0.3)


@every_spin_chain
@pytest.mark.parametrize(("up", "down"), [(5, 3), (2, 7), (501, 500)])
def test_a_sharp_wall_with_unequal_halves_is_stationary(chain, up, down):
    values = collinear([1] * up + [-1] * down)
    assert_close(Circuit(chain.model()).evolve(values, [0.3] * 20), values, 1e-14)


@every_spin_chain
def test_a_tilted_neel_state_moves_as_the_reference_does(chain):
    rng = np.random.default_rng(1)
    values = unit(collinear([1, -1] * 3) + 0.05 * rng.normal(size=(6, 3)))
    got = Circuit(chain.model()).evolve(values, [0.3, 0.3])
    assert_close(got, chain.reference().evolve(values, [0.3, 0.3]), 1e-10)


def test_iteration_that_would_stall_is_refused_where_the_eigenvector_serves():
    values = ISOTROPIC.state(np.random.default_rng(2), 4)
    values[2:] = -values[:2]  # no net spin, so the ratio of the eigenvalues nears 1 fastest
    with pytest.raises(PhysicsError, match="eigenvector"):
        find_fixed_points(ISOTROPIC.model(), values, 300.0, method="iteration")
    found = find_fixed_points(ISOTROPIC.model(), values, 300.0)
    assert_close(found.points, ISOTROPIC.reference().fixed_points(values, 300.0, "left")[0], 1e-6)


@every_chain
def test_a_warm_up_that_is_too_short_is_caught_and_changes_nothing(chain):
    rng, circuit = np.random.default_rng(3), Circuit(chain.model())
    values, tau = chain.state(rng, 40), 4.0 if chain.is_toda else 0.9
    chains = Chains(circuit, values[None], circuit.layout(40, 32))
    for _ in range(3):
        chains.pack.warm_up[0] = 1
        chains.advance(np.full((1, 1, 1), tau))
        assert chains.pack.warm_up[0] > 1
    assert_close(chains.values()[0], chain.reference().evolve(values, [tau] * 3), 1e-11)


def test_a_non_finite_state_fails_at_once_with_its_step():
    circuit = Circuit(EASY_AXIS.model())
    values = EASY_AXIS.state(np.random.default_rng(4), 1, 64)
    chains = Chains(circuit, values, circuit.layout(64, 1))
    chains.advance(np.full((1, 1, 1), 0.3), 6)
    chains.pack.state[1, 0] = np.nan
    with pytest.raises(PhysicsError, match="non-finite at step 7"):
        chains.advance(np.full((1, 1, 1), 0.3), 10**9)


@pytest.mark.parametrize("propagator", ["left", "right", "combined"])
def test_a_toda_sweep_is_refused_within_the_spectrum_and_in_its_gaps(propagator):
    values = np.array([[0.0, 3.0], [0.0, -3.0]] * 3)  # bands at ±[3, √13], and a gap between
    circuit = Circuit(TODA.model(), propagator)
    for tau in (3.3, -3.3, 1.0, 0.0):
        with pytest.raises(PhysicsError, match=r"spectrum.*above 3\.6055"):
            circuit.evolve(values, [tau])
    got = circuit.evolve(values, [3.61])
    assert_close(got, TODA.reference().evolve(values, [3.61], propagator), 1e-11)


def test_the_easy_plane_keeps_its_digits_up_to_the_angle_that_is_refused():
    widest, values = Chain("easy_plane", 1.5703), ISOTROPIC.state(np.random.default_rng(5), 6)
    got = Circuit(widest.model()).evolve(values, [0.3])
    assert_close(got, widest.reference().evolve(values, [0.3]), 1e-9)
    with pytest.raises(PhysicsError, match=r"at most 1\.5703"):
        Circuit(Chain("easy_plane", 1.5707).model()).evolve(values, [0.3])
