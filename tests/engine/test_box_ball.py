"""The box-ball system, against its rules as they would be played by hand."""

import itertools

import numpy as np
import pytest

from fishnet_engine import BoxBall, Circuit, PhysicsError, find_fixed_points
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.kernels.layout import Layout
from tests.engine.reference import step_by_search

MODEL = BoxBall()


def ring(text):
    return np.array([[float(box == "1")] for box in text])


def random_ring(sites, balls, seed=0):
    return np.random.default_rng(seed).permutation(np.arange(sites) < balls)[:, None] * 1.0


def solitons_by_elimination(values, longest):
    """Striking out every pair "10" shortens each soliton by one ball."""
    text, pairs = "".join(str(int(box)) for box in values[:, 0]), []
    for _ in range(longest + 1):
        if text.startswith("0") and text.endswith("1"):
            text = text[-1] + text[:-1]
        pairs.append(text.count("10"))
        text = text.replace("10", "")
    return -np.diff(pairs)


def test_a_long_soliton_overtakes_a_short_one_and_both_are_shifted():
    """Lengths 3 and 1 are shifted by ±2, which is twice the shorter length."""
    later = Circuit(MODEL).evolve(ring("111...1" + "." * 23), [100] * 6)
    np.testing.assert_array_equal(later, ring("." * 10 + "1" + "." * 9 + "111" + "." * 7))


@pytest.mark.parametrize(("length", "tau", "speed"), [(4, 9, 4), (4, 2, 2), (3, -7, -3), (5, 0, 0)])
def test_a_soliton_moves_by_its_length_or_the_capacity(length, tau, speed):
    later = Circuit(MODEL).evolve(MODEL.soliton(41, length, center=20), [tau] * 30)
    np.testing.assert_array_equal(later, MODEL.soliton(41, length, center=20 + 30 * speed))


@pytest.mark.parametrize("tau", [1, 2, -3, 9])
def test_every_state_of_a_small_ring_follows_the_rule(tau):
    states = np.array(list(itertools.product([0.0, 1.0], repeat=8)))[..., None]
    want = [step_by_search(values, tau)[0] for values in states]
    np.testing.assert_array_equal(Circuit(MODEL).evolve(states, [tau]), want)


@pytest.mark.parametrize("balls", [0, 20, 50, 51, 52, 90, 102])
@pytest.mark.parametrize("segments", [1, 4, 32])
def test_states_and_loads_are_right_however_the_ring_is_cut(segments, balls):
    taus = np.array([3, 1, -2, 1000, 0, 5, -40, 1e15, 2, -1e15] * 3)
    values = random_ring(102, balls, seed=segments)
    chains = Chains(Circuit(MODEL), values[None], Layout(102, 32, segments))
    for tau in taus:
        loads = chains.advance(np.full((1, 1, 1), tau), carry=True).carried[0, :, 0]
        values, current = step_by_search(values, tau)
        np.testing.assert_array_equal(chains.values()[0], values)
        assert np.dot(loads, [1, -1][: len(loads)]) == current[-1]


def test_the_right_propagator_undoes_the_left_one():
    values, taus = random_ring(50, 17), [3, -1, 8]
    later = Circuit(MODEL, "left").evolve(values, taus)
    np.testing.assert_array_equal(later, Circuit(MODEL).evolve(values, taus))
    np.testing.assert_array_equal(Circuit(MODEL, "right").evolve(later, taus), values)


@pytest.mark.parametrize("balls", [0, 1, 60, 100, 150, 200])
def test_the_charges_give_the_soliton_content_and_no_step_changes_it(balls):
    values = random_ring(200, balls, seed=balls)
    later = Circuit(MODEL).evolve(values, [2, 7, -3, 100] * 5)
    want = solitons_by_elimination(values, 100)
    assert want @ np.arange(1, 101) == min(balls, 200 - balls)
    np.testing.assert_array_equal(MODEL.solitons([values, later], 100), [want, want])
    energies = [want @ np.minimum(np.arange(1, 101), k) for k in (1, 2, 3)]
    assert list(MODEL.charges(later, 3).values()) == [balls, *energies]


@pytest.mark.parametrize("method", ["eigenvector", "iteration"])
@pytest.mark.parametrize("balls", [9, 15, 22])
def test_one_pass_finds_the_fixed_point(balls, method):
    for seed, tau in itertools.product(range(4), (0, 1, 4, -4, 50)):
        values = random_ring(30, balls, seed)
        for chirality, way in (("left", 1), ("right", -1)):
            found = find_fixed_points(MODEL, values, tau, chirality=chirality, method=method)
            assert found.points.tolist() == [[abs(step_by_search(values, way * tau)[1][-1])]]
            assert (found.iterations, found.residuals.tolist()) == (1, [0])


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Circuit(MODEL).evolve([[0], [0.5]], [1]), "site 1 holds 0.5 balls: give 0 or 1"),
        (lambda: Circuit(MODEL).evolve(ring("1.."), [2, -1.5]), "is 1.5: give a whole number"),
        (lambda: Circuit(MODEL).evolve(ring("1.."), [1e16]), "at most 1e"),
        (lambda: find_fixed_points(MODEL, ring("1.."), 0.5), "whole number"),
        (lambda: Circuit(MODEL).flow_taus(1.0, 10), "no Hamiltonian flow"),
        (lambda: Circuit(MODEL, "brickwork"), "choose from combined, left, right"),
        (lambda: Circuit(MODEL, branch="repulsive"), "choose from attractive"),
        (lambda: MODEL.energy(ring("1..")), "choose from ball"),
        (lambda: MODEL.ensemble("gaussian", sites=8), "choose from thermal"),
        (lambda: MODEL.thermal(8, density=1.0), "between 0 and 1"),
        (lambda: MODEL.soliton(8, 5), "from 1 to half the ring"),
    ],
)
def test_what_makes_no_sense_is_refused(attempt, words):
    with pytest.raises(PhysicsError, match=words):
        attempt()
