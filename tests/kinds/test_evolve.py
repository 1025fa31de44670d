import itertools
import re

import numpy as np
import pytest
from scipy import stats

from fishnet_engine import Circuit, PhysicsError
from tests.engine.chains import (
    EASY_AXIS,
    ISOTROPIC,
    MATRIX,
    TODA,
    assert_close,
    every_model,
    every_spin_chain,
    flow,
)
from tests.kinds.running import model_of, run


def evolve(chain, values, time_steps, **fields):
    state = values if isinstance(values, dict) else {"type": "explicit", "values": values.tolist()}
    spec = {"kind": "evolve", "model": model_of(chain), "state": state, "time_steps": time_steps}
    return run(spec | fields)


def constant(steps, **size):
    return {"type": "constant", "steps": steps, **size}


def state_of(chain, sites=8, seed=0):
    return chain.state(np.random.default_rng(seed), sites)


@every_model
def test_rows_are_the_references_states_at_their_steps(chain):
    values, tau = state_of(chain), chain.tau
    result = evolve(chain, values, constant(5, tau=tau), record={"steps": [0, 2, 3]})
    want = np.array([chain.reference().evolve(values, [tau] * n) for n in (0, 2, 3, 5)])
    profile = result.arrays[f"profile_{chain.density}"]
    assert_close(profile, chain.profile(want[:3]), 1e-12)
    assert_close(result.arrays["final_state"], want[3], 1e-12)
    dt = chain.step_time(tau)
    assert_close(result.arrays["time"], [0, 2 * dt, 3 * dt], 1e-15)
    assert result.summary["charge_drift"] < 1e-13
    assert not result.warnings


@pytest.mark.parametrize("steps", [0, 1, 199, 200, 1001])
def test_the_default_record_has_both_ends_and_at_most_200_rows(steps):
    rows = evolve(ISOTROPIC, state_of(ISOTROPIC), constant(steps, tau=0.3)).arrays["steps"]
    assert (rows[0], rows[-1]) == (0, steps)
    assert min(steps, 100) < len(rows) <= 200


@pytest.mark.parametrize("chain", [TODA, ISOTROPIC, EASY_AXIS, MATRIX], ids=str)
@pytest.mark.parametrize(("order", "steps"), [(2, 64), (4, 32), (6, 12), (8, 6), (10, 4)])
def test_each_order_shows_against_an_ode_solver_with_every_charge_exact(chain, order, steps):
    values = chain.smoothed(state_of(chain, 6, seed=1), by=4 / 3)
    time = 4.0 if chain.is_toda else 7.0  # puts the errors between 1e-2 and the solver's own
    exact, errors = flow(chain, values, time), []
    for count in (steps, 3 * steps // 2):
        result = evolve(chain, values, constant(count, dt=time / count, order=order), orders=3)
        errors.append(np.abs(result.arrays["final_state"] - exact).max())
        assert result.summary["charge_drift"] < 1e-11
    assert np.log(errors[0] / errors[1]) / np.log(1.5) == pytest.approx(order, rel=0.12)


@every_model
@pytest.mark.parametrize("eta", [0.0, 0.5, -1.0])
def test_the_exact_average_is_the_mean_over_all_sequences(chain, eta):
    values, tau, circuit = state_of(chain), chain.tau, Circuit(chain.model())
    want = 0
    for signs in itertools.product([1, -1], repeat=5):
        weight = np.prod([(1 + eta * sign) / 2 for sign in signs])
        want = want + weight * chain.profile(circuit.evolve(values, tau * np.array(signs)))
    steps = {"type": "two_point", "tau": tau, "eta": eta, "steps": 5}
    result = evolve(chain, values, steps, average="exact")
    assert_close(result.arrays[f"profile_{chain.density}"][-1], want, 1e-11)
    assert result.summary["omitted_weight"] == 0


def test_a_long_exact_average_is_the_binomial_sum_and_owns_up_to_its_tails():
    values, t, eta = state_of(ISOTROPIC), 900, 0.2
    steps = {"type": "two_point", "tau": 0.01, "eta": eta, "steps": t}
    result = evolve(ISOTROPIC, values, steps, average="exact", record={"steps": [t]})
    back, forth = (
        evolve(ISOTROPIC, values, constant(t, tau=tau), record={"every": 2}).arrays["profile_s3"]
        for tau in (-0.01, 0.01)
    )
    weights = stats.binom.pmf(np.arange(t + 1), t, (1 + eta) / 2)
    assert_close(result.arrays["profile_s3"][0], weights @ np.vstack([back[:0:-1], forth]), 1e-12)
    assert 0 < result.summary["omitted_weight"] < 1e-14
    assert_close(result.arrays["time"], -0.04 * eta * t, 1e-14)
    assert_close(result.arrays["time_spread"], 0.04 * np.sqrt(t * (1 - eta**2)), 1e-14)


def test_sampled_steps_agree_with_the_exact_average_within_their_errors():
    values, steps = (
        state_of(EASY_AXIS, 32),
        {"type": "two_point", "tau": 0.3, "eta": 0.3, "steps": 40},
    )
    exact, sampled = (
        evolve(EASY_AXIS, values, steps, record={"steps": [7, 40]}, **how).arrays
        for how in ({"average": "exact"}, {"samples": 2000})
    )
    sigmas = (sampled["profile_s3"] - exact["profile_s3"]) / sampled["profile_s3_error"]
    assert np.abs(sigmas).max() < 4
    assert sigmas.std() > 0.5


@pytest.mark.parametrize(
    ("law", "distribution"),
    [
        ({"law": "normal"}, stats.norm(0.01, 0.05)),
        ({"law": "uniform"}, stats.uniform(-0.04, 0.1)),
        ({"law": "stable", "alpha": 1.0}, stats.cauchy(0.01, 0.05)),
        ({"law": "stable", "alpha": 1.5}, stats.levy_stable(1.5, 0, 0.01, 0.05)),
    ],
    ids=["normal", "uniform", "cauchy", "stable"],
)
def test_one_realisation_draws_its_law_and_reports_the_time_that_it_took(law, distribution):
    values = state_of(ISOTROPIC)
    steps = {"type": "random", "mean": 0.01, "scale": 0.05, "steps": 5000, "of": "dt", **law}
    result = evolve(ISOTROPIC, values, steps, record={"every": 1})
    dts = np.diff(result.arrays["time"])
    quantiles = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    shares = np.mean(dts[:, None] < distribution.ppf(quantiles), axis=0)
    assert np.all(np.abs(shares - quantiles) < 4 * np.sqrt(quantiles * (1 - quantiles) / 5000))
    again = Circuit(ISOTROPIC.model()).evolve(values, dts / -4)
    assert_close(result.arrays["final_state"], again, 1e-7)


@every_model
@pytest.mark.parametrize("propagator", ["combined", "left", "right"])
def test_currents_obey_the_continuity_equation(chain, propagator):
    density = chain.density
    record = {"every": 1, "observables": [density, "current", "transferred"]}
    steps = constant(6, tau=chain.tau)
    result = evolve(chain, state_of(chain, 70), steps, record=record, propagator=propagator)
    arrays = result.arrays
    current = arrays["profile_current"][1:]
    gained = np.diff(arrays[f"profile_{density}"], axis=0)
    assert_close(gained, np.roll(current, 1, axis=1) - current, 1e-12)
    assert_close(arrays["profile_transferred"][1:], np.cumsum(current, axis=0), 1e-12)
    assert result.summary["current_of"] == density


@every_spin_chain
@pytest.mark.parametrize(("propagator", "sign"), [("left", 1), ("right", -1)])
def test_the_current_over_each_bond_is_the_carried_spins(chain, propagator, sign):
    values, record = state_of(chain, 5), {"steps": [1], "observables": ["current"]}
    result = evolve(chain, values, constant(1, tau=0.4), record=record, propagator=propagator)
    carried = [
        chain.reference().fixed_points(np.roll(values, -site - 1, axis=0), 0.4, propagator)[0][0][2]
        for site in range(5)
    ]
    assert_close(result.arrays["profile_current"][0], sign * np.array(carried), 1e-12)


@pytest.mark.parametrize("propagator", ["combined", "brickwork"])
def test_a_small_step_carries_the_hamiltonian_spin_current(propagator):
    values, record = state_of(ISOTROPIC), {"steps": [1], "observables": ["current"]}
    result = evolve(ISOTROPIC, values, constant(1, dt=1e-7), record=record, propagator=propagator)
    ahead = np.roll(values, -1, axis=0)
    current = -np.cross(values, ahead)[:, 2] / (1 + np.sum(values * ahead, axis=1))
    assert_close(result.arrays["profile_current"][0] / 1e-7, current, 1e-4)


def test_toda_particles_move_with_their_momenta_and_push_with_their_springs():
    values, dt = state_of(TODA), 1e-5
    record = {"every": 1, "observables": ["displacement", "current"]}
    arrays = evolve(TODA, values, constant(1, dt=dt), record=record).arrays
    before, after = arrays["profile_displacement"]
    assert_close(np.diff(before), values[:-1, 0], 1e-14)
    assert_close((after - before) / dt, values[:, 1], 1e-4)
    assert_close(arrays["profile_current"][1] / dt, -np.exp(values[:, 0]), 1e-4)


def test_a_gibbs_sample_whose_spectrum_reaches_tau_fails_and_the_named_step_works():
    state = {"type": "thermal", "sites": 64, "beta": 1, "pressure": 1}
    with pytest.raises(PhysicsError, match=r"in sample \d+.*spectrum") as failure:
        evolve(TODA, state, constant(3, tau=4.5), samples=200)
    tau, dt = map(float, re.search(r"≥ (\S+) .*≤ (\S+)\)", str(failure.value)).groups())
    for size in ({"tau": tau}, {"dt": dt}):
        assert evolve(TODA, state, constant(3, **size), samples=200).summary["samples"] == 200


def test_a_sample_starts_from_the_same_state_in_every_job():
    state = {"type": "thermal", "sites": 50, "mu": 0.5}
    one, many = (
        evolve(EASY_AXIS, state, constant(0, tau=tau), samples=samples, seed=3).arrays
        for tau, samples in ((0.1, 1), (0.7, 45))
    )
    np.testing.assert_array_equal(one["final_state"], many["final_state"])


def test_random_steps_break_the_brickworks_charges_and_not_the_fishnets():
    values = state_of(ISOTROPIC, 16)
    steps = {"type": "random", "law": "normal", "scale": 0.3, "steps": 200}
    fishnet, brickwork = (
        evolve(ISOTROPIC, values, steps, propagator=name) for name in ("combined", "brickwork")
    )
    assert fishnet.summary["charge_drift"] < 1e-12
    assert brickwork.summary["charge_drift"] > 1e-2
    assert "one fixed τ" in brickwork.warnings[0]
    steady = evolve(ISOTROPIC, values, constant(200, tau=0.3), propagator="brickwork")
    assert steady.summary["charge_drift"] < 1e-12


def test_single_precision_reports_its_drift_and_warns_once_it_matters():
    short, long = (
        evolve(EASY_AXIS, state_of(EASY_AXIS, 64), constant(steps, tau=0.25), precision="single")
        for steps in (10, 300_000)
    )
    assert 1e-9 < short.summary["charge_drift"] < 1e-5
    assert not short.warnings
    assert "single precision" in long.warnings[0]


@pytest.mark.parametrize(
    "regime", [{"regime": "isotropic"}, {"regime": "easy_axis", "anisotropy": 1}]
)
@pytest.mark.parametrize(("width", "warned"), [(0, True), (3, False)])
def test_the_infinite_energy_of_a_sharp_wall_is_named(regime, width, warned):
    spec = {
        "kind": "evolve",
        "model": {"name": "landau_lifshitz", **regime},
        "state": {"type": "domain_wall", "sites": 100, "width": width, "position": 40},
        "time_steps": {"type": "constant", "tau": 0.7, "steps": 4},
        "record": {"observables": ["energy"]},
    }
    assert any("the energy is infinite" in warning for warning in run(spec).warnings) == warned
    spins_only = run(spec | {"record": {"observables": ["s3"]}})
    seems_finite = warned and np.isfinite(spins_only["charges"]).all()
    assert any("the energy is infinite" in w for w in spins_only.warnings) == seems_finite
