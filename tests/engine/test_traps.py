"""States and steps on which a naive sweep goes wrong."""

import numpy as np
import pytest

from fishnet_engine import Circuit, PhysicsError, find_fixed_points
from fishnet_engine.circuits.chains import Chains
from tests.engine.chains import (
    EASY_AXIS,
    ISOTROPIC,
    TODA,
    Chain,
    assert_close,
    every_lax_chain,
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


@every_spin_chain
@pytest.mark.parametrize("axis", [[0, 0, 1.0], [0.6, 0, 0.8]])
@pytest.mark.parametrize("signs", [[1, -1] * 3, [1] * 3 + [-1] * 5], ids=["neel", "wall"])
def test_the_brickwork_moves_collinear_states_as_the_reference_does(chain, axis, signs):
    values, taus = np.outer(signs, axis), [0.3] * 3
    got = Circuit(chain.model(), "brickwork").evolve(values, taus)
    assert_close(got, chain.reference().evolve(values, taus, "brickwork"), 1e-11)


@every_spin_chain
def test_a_sharp_wall_is_refused_once_the_brickwork_has_amplified_its_rounding(chain):
    circuit, values = Circuit(chain.model(), "brickwork"), collinear([1] * 40 + [-1] * 24)
    assert circuit.rounding_error(values, 0.3, 2) < 1e-13
    with pytest.raises(PhysicsError, match=r"rounding.*smooth wall"):
        circuit.rounding_error(values, 0.3, 500)


@pytest.mark.parametrize(("gamma", "shift"), [(1.0, 2.0), (1.5, 1.5), (1.2, 0.7)])
def test_an_inhomogeneous_easy_plane_never_takes_the_wrong_branch_at_large_tau(gamma, shift):
    chain, rng, refused = Chain("easy_plane", gamma), np.random.default_rng(6), []
    for tau in np.repeat([3.0, 4.5, 6.0, 7.0, 8.0, 10.0, 30.0], 3):
        values, shifts = chain.state(rng, 6), shift * np.array([1, -1, 0.5, -0.5, 1, 0])
        try:
            got = Circuit(chain.model(shifts)).evolve(values, [tau])
        except PhysicsError as error:
            refused.append((tau, "degenerate" in str(error)))
        else:
            assert_close(got, chain.reference(shifts).evolve(values, [tau]), 1e-8)
    assert min(refused)[0] > 3
    assert refused[-1] == (30, True)


def test_iteration_that_would_stall_is_refused_where_the_eigenvector_serves():
    values = ISOTROPIC.state(np.random.default_rng(2), 4)
    values[2:] = -values[:2]  # no net spin, so the ratio of the eigenvalues nears 1 fastest
    with pytest.raises(PhysicsError, match="eigenvector"):
        find_fixed_points(ISOTROPIC.model(), values, 300.0, method="iteration")
    found = find_fixed_points(ISOTROPIC.model(), values, 300.0)
    assert_close(found.points, ISOTROPIC.reference().fixed_points(values, 300.0, "left")[0], 1e-6)


@every_lax_chain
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


@every_spin_chain
def test_short_rings_close_in_single_precision_though_fixed_points_come_close(chain):
    """Among half a million sweeps, some have their two fixed points within 1e-3 of each other."""
    model, values = chain.model(), chain.state(np.random.default_rng(7), 64, 40)
    later = Circuit(model, precision="single").evolve(values, [0.3] * 4000)
    assert_close(model.energy(later) / 40, model.energy(values) / 40, 2e-3)
