"""The circuits against a 400-digit reference, Hamilton's equations, and their laws."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.fixed_points import find_fixed_points
from fishnet_engine.circuits.identities import Identities, tolerance
from tests.engine.chains import (
    BOX_BALL,
    BRICKWORKS,
    EASY_AXIS,
    EASY_PLANE,
    ISOTROPIC,
    SOLITONS,
    SPINS,
    TODA,
    assert_close,
    every_branch,
    every_brickwork,
    every_lax_chain,
    every_model,
    every_spin_chain,
    extreme_spins_too,
    flow,
    on_random_rings,
    shifts_for,
    with_poles,
)

both_branches = pytest.mark.parametrize("branch", ["attractive", "repulsive"])


def assert_as_reference(chain, values, taus, *circuit, shifts=None, within=1e-11):
    got = Circuit(chain.model(shifts), *circuit).evolve(values, taus)
    assert_close(got, chain.reference(shifts).evolve(values, taus, *circuit), within)


@every_branch
@pytest.mark.parametrize("propagator", ["left", "right", "combined"])
@on_random_rings(examples=5)
def test_propagators_agree_with_the_reference(chain, propagator, branch, rng, sites, shifted):
    values, taus = chain.state(rng, sites), chain.taus(rng, 2)
    shifts = shifts_for(rng, sites, shifted)
    assert_as_reference(chain, values, taus, propagator, branch, shifts=shifts)


@every_lax_chain
@pytest.mark.parametrize("chirality", ["left", "right"])
@pytest.mark.parametrize("method", ["eigenvector", "iteration"])
@on_random_rings(examples=5)
def test_fixed_points_agree_with_the_reference(chain, chirality, method, rng, sites, shifted):
    values, (tau,) = chain.state(rng, sites), chain.taus(rng, 1)
    shifts = shifts_for(rng, sites, shifted)
    found = find_fixed_points(chain.model(shifts), values, tau, chirality=chirality, method=method)
    points, ratio = chain.reference(shifts).fixed_points(values, tau, chirality)
    assert_close(found.points, points, 1e-11)
    assert_close(found.log_eigenvalue_ratio, ratio, 1e-11)


@every_brickwork
@pytest.mark.parametrize("sites", [2, 10])
def test_the_brickwork_agrees_with_the_reference(chain, sites):
    rng = np.random.default_rng(sites)
    assert_as_reference(chain, chain.state(rng, sites), chain.taus(rng, 3), "brickwork")


@extreme_spins_too
@pytest.mark.parametrize("distance", [0, 1e-9])
@pytest.mark.parametrize("propagator", ["combined", "brickwork"])
def test_spins_on_and_near_the_poles_are_ordinary(chain, distance, propagator):
    values = with_poles(chain.state(np.random.default_rng(4), 6), distance)
    assert_as_reference(chain, values, [0.3, -0.45], propagator)


@every_spin_chain
@pytest.mark.parametrize("pole", [1, -1])
def test_a_faint_wave_round_either_pole_keeps_its_digits(chain, pole):
    values = chain.model().spin_wave(7, 1e-9, mode=2) * [1, 1, pole]
    got = Circuit(chain.model()).evolve(values, [0.4] * 3)
    assert_close(1e9 * got[:, :2], 1e9 * chain.reference().evolve(values, [0.4] * 3)[:, :2], 1e-12)


@pytest.mark.parametrize(
    ("chain", "tau"),
    [(ISOTROPIC, 40.0), (EASY_AXIS, 1000.3), (EASY_PLANE, 6.0), (TODA, 1e9), (TODA, -1e14)]
    + [(chain, 1e-9) for chain in SPINS],
    ids=str,
)
@both_branches
@pytest.mark.parametrize("sites", [2, 9])
def test_large_and_small_tau_lose_no_digits(chain, tau, branch, sites):
    values = chain.state(np.random.default_rng(5), sites)
    assert_as_reference(chain, values, [tau, tau], "combined", branch)


@every_branch
def test_a_long_ring_agrees_with_the_reference(chain, branch):
    """Long enough to be cut into segments, and for a forward repulsive sweep to fail in doubles."""
    rng, tau = np.random.default_rng(6), {TODA: 5.0, BOX_BALL: 4.0}.get(chain, 0.7)
    sites = 61 if branch == "repulsive" else 301
    shifts, values = shifts_for(rng, sites, shifted=True), chain.state(rng, sites)
    got = Circuit(chain.model(shifts), branch=branch).evolve(values, [tau])
    assert_close(got, chain.reference(shifts).evolve(values, [tau], branch=branch), 1e-11)


@every_model
@on_random_rings(examples=8)
def test_every_identity_holds(chain, rng, sites, shifted):
    model = chain.model(shifts_for(rng, sites, shifted))
    residuals = Identities(model, sites, rng, None).residuals()
    assert not {name: size for name, size in residuals.items() if not size < tolerance(name) / 100}


@every_model
@on_random_rings(examples=6)
def test_charges_outlast_many_different_steps(chain, rng, sites, shifted):
    model, values = chain.model(shifts_for(rng, sites, shifted)), chain.state(rng, 8, sites)
    taus = chain.taus(rng, 200)
    states = np.array([Circuit(model).evolve(values, taus[:steps]) for steps in (0, 1, 200)])
    assert np.abs(states[1] - states[0]).max() > 1e-3
    for before, _, after in model.charges(states, 3).values():
        assert_close(after, before, 1e-9)


@every_brickwork
def test_the_brickwork_keeps_its_staggered_charges_for_one_tau_alone(chain):
    values, circuit = chain.state(np.random.default_rng(7), 8), Circuit(chain.model(), "brickwork")
    staggered = chain.model([-0.15, 0.15] * 4)
    states = [values, circuit.evolve(values, [0.3] * 50), circuit.evolve(values, [0.3, 0.6] * 25)]
    start, steady, varied = np.transpose([*staggered.transfer_charges(np.array(states)).values()])
    assert_close(steady, start, 1e-11)
    assert np.abs(varied - start).max() > 1e-2


@pytest.mark.parametrize(
    ("chain", "propagator", "branch", "time_of_step"),
    [(chain, "combined", "attractive", lambda tau: -4 * tau) for chain in BRICKWORKS]
    + [(chain, "combined", "repulsive", lambda tau: 4 * tau) for chain in SPINS]
    + [(chain, "brickwork", "attractive", lambda tau: -2 * tau) for chain in BRICKWORKS]
    + [(TODA, "combined", "attractive", lambda tau: -2 / tau)]
    + [(TODA, "combined", "repulsive", lambda tau: 2 / tau)],
    ids=lambda value: "" if callable(value) else str(value),
)
def test_steps_follow_the_flow_with_the_right_sign_and_scale(
    chain, propagator, branch, time_of_step
):
    values, circuit = (
        chain.state(np.random.default_rng(8), 6),
        Circuit(chain.model(), propagator, branch),
    )
    values = chain.smoothed(values)
    errors = []
    for steps in (400, 800):
        tau = 2.0 * steps if chain.is_toda else 0.25 / steps
        assert circuit.step_time(tau) == pytest.approx(time_of_step(tau), rel=1e-15)
        exact = flow(chain, values, steps * time_of_step(tau))
        errors.append(np.abs(circuit.evolve(values, [tau] * steps) - exact).max())
    assert errors[1] < 1e-2 * np.abs(exact - values).max()
    assert np.log2(errors[0] / errors[1]) == pytest.approx(
        1 if circuit.is_brickwork else 2, abs=0.05
    )


@pytest.mark.parametrize(("chain", "shape"), SOLITONS, ids=str)
def test_a_soliton_moves_as_predicted_under_the_circuit(chain, shape):
    """Steps of either sign and any size carry it, to second order, by their total time."""
    model = chain.model()
    circuit, times = Circuit(model), np.random.default_rng(9).uniform(-0.005, 0.015, 800)
    start, end = (model.soliton(72, center=70, time=t, **shape) for t in (0, times.sum()))
    errors = [
        np.abs(circuit.evolve(start, circuit.step_tau(times.repeat(n) / n)) - end).max()
        for n in (1, 2)
    ]
    assert errors[0] < 1e-2 * np.abs(end - start).max()
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(("chain", "shape"), SOLITONS, ids=str)
def test_a_soliton_keeps_its_exact_shape_under_a_large_step(chain, shape):
    """Its charges allow it only to move, and a spin soliton to turn about the third axis."""
    model, profile = chain.model(), 0 if chain.is_toda else 2
    after = Circuit(model).evolve(model.soliton(80, **shape), [5.0 if chain.is_toda else 0.6])

    def misfit(center):
        return (model.soliton(80, center=center[0], **shape) - after)[:, profile]

    guess = np.abs(after - after[0])[:, profile].argmax()
    assert np.abs(least_squares(misfit, [guess], xtol=1e-15, gtol=1e-15).fun).max() < 1e-11


@pytest.mark.parametrize(
    ("chain", "parameters", "stationary"),
    [
        (ISOTROPIC, {"mu": 0.8}, True),
        (EASY_AXIS, {"beta": 1.5, "mu": 0.3}, True),
        (EASY_PLANE, {"beta": -0.4}, True),
        (EASY_AXIS, {"beta": 0.5, "potentials": {"log|T(0.3+0.8i)|": -3}}, True),
        (TODA, {"beta": 2, "pressure": 0.6}, True),
        (TODA, {"potentials": {"trace_3": 0.4, "trace_4": 0.3}}, True),
        (EASY_AXIS, {"beta": 1.5, "mu": 0.3}, False),
        (TODA, {"potentials": {"trace_3": 0.4, "trace_4": 0.3}}, False),
    ],
    ids=str,
)
def test_averages_stay_constant_in_an_invariant_measure_and_only_there(
    chain, parameters, stationary
):
    model = chain.model()
    ensemble = model.thermal(24, sweeps=40, **parameters)
    values = np.array([ensemble.sample(9, index)[0] for index in range(400)])
    if not stationary and chain.is_toda:
        values[..., 1] *= 1.15
    elif not stationary:  # the same one-site distributions, without their correlations
        values = np.stack([np.roll(values[:, site], site, axis=0) for site in range(24)], axis=1)

    def unconserved(states):
        first, last = states[..., 0], states[..., -1]
        ahead = np.roll(states, -1, axis=1)
        products = [last**2, last**4, last * ahead[..., -1], first * ahead[..., 0], first * last]
        return np.mean(products, axis=-1)

    later = Circuit(model).evolve(values, [12.0 if chain.is_toda else 0.35] * 15)
    change = unconserved(later) - unconserved(values)
    sigmas = np.abs(change.mean(axis=1)) / change.std(axis=1, ddof=1) * np.sqrt(len(values))
    assert (sigmas.max() < 4) == stationary
