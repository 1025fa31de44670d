"""Runs that conserve every charge and are wrong all the same, and the estimates that say so."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fishnet_engine import Circuit, LandauLifshitz, Toda
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.time_steps import Constant
from fishnet_engine.measurements.rehearsal import Rehearsal
from fishnet_engine.measurements.signals import reach_per_step
from tests.kinds.running import run, uploaded

TODA = {"name": "toda"}
ISOTROPIC = {"name": "landau_lifshitz", "regime": "isotropic"}
EASY_AXIS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}


def job(kind, model, state, time_steps, interrupted=False, **fields):
    spec = {"kind": kind, "model": model, "state": state}
    spec["time_steps"] = {"type": "constant"} | time_steps
    return run(spec | fields, interrupted=interrupted)


def evolve(*arguments, **fields):
    return job("evolve", *arguments, **fields)


def correlation(model, sites, time_steps, thermal=(), samples=2, **fields):
    state = {"type": "thermal", "sites": sites, **dict(thermal)}
    return job("structure_factor", model, state, time_steps, samples=samples, **fields)


def wave(sites, amplitude):
    return {"type": "spin_wave", "sites": sites, "amplitude": amplitude}


def said(result, words):
    return [warning for warning in result.warnings if words in warning]


def named(result, words, pattern):
    (warning,) = said(result, words)
    return float(re.search(pattern, warning)[1])


def named_dt(result):
    return named(result, "too coarse", r"dt = (\S+) or less")


@pytest.mark.parametrize("kind", ["evolve", "structure_factor", "counting_statistics"])
def test_a_fault_in_any_sample_is_reported(kind, monkeypatch):
    advance = Chains.advance

    def leaking(chains, taus, *arguments, **options):
        if chains.count == 7 and len(taus) and not chains.steps:
            chains.pack.state[0, 1, 5] += 0.32  # the momentum of a site of the sixth chain
        return advance(chains, taus, *arguments, **options)

    monkeypatch.setattr(Chains, "advance", leaking)
    state = {"type": "thermal", "sites": 32}
    result = job(kind, TODA, state, {"dt": 0.05, "steps": 20}, samples=7)
    assert result.summary["charge_drift"] >= 0.0099
    assert result.summary["charge_drift_sample"] == 5
    assert said(result, "in sample 5")


@pytest.mark.parametrize(
    ("model", "state", "time_steps"),
    [
        (TODA, wave(64, 1e-4), {"dt": 0.01, "steps": 10_000}),
        (ISOTROPIC, wave(1024, 0.1), {"dt": 0.05, "steps": 200}),
    ],
)
def test_single_precision_is_weighed_against_the_signal(model, state, time_steps):
    single = evolve(model, state, time_steps, precision="single")
    double = evolve(model, state, time_steps)
    assert said(single, 'precision = "double"')
    start = evolve(model, state, time_steps | {"steps": 0}).arrays["final_state"]
    right, rounded = double.arrays["final_state"], single.arrays["final_state"]
    true = np.abs(rounded - right).max() / np.abs(right - start).max()
    assert single.summary["rounding_error"] == pytest.approx(true, rel=0.5)
    assert double.summary["rounding_error"] < 1e-6
    assert double.warnings == []


def test_single_precision_is_weighed_against_thermal_fluctuations():
    def in_single(beta):
        steps = {"dt": 0.01, "steps": 5000}
        return correlation(TODA, 512, steps, {"beta": beta}, precision="single")

    assert said(in_single(1e10), "single precision")
    assert not said(in_single(1), "precision")


def test_an_instability_that_rounding_seeds_is_named_with_the_last_good_row():
    result = evolve(EASY_AXIS, wave(64, 0.5), {"tau": 0.25, "steps": 800})
    good = named(result, "Rounding decides", r"up to step (\d+)")
    error = np.abs(result.arrays["profile_s3"] - np.sqrt(0.75)).max(axis=1)
    assert good > 100
    assert error[result.arrays["steps"] <= good].max() < 1e-3
    assert error.max() > 0.1


def toda_flow(state, time):
    def rates(_, flat):
        r, p = flat.reshape(2, -1)
        return np.concatenate([np.roll(p, -1) - p, np.exp(r) - np.roll(np.exp(r), 1)])

    solved = solve_ivp(rates, (0, time), state.T.ravel(), "DOP853", rtol=1e-11, atol=1e-12)
    return solved.y.T.reshape(len(solved.t), 2, -1).transpose(0, 2, 1)


@pytest.mark.parametrize(
    "time_steps",
    [
        {"dt": 0.02, "steps": 500},
        {"dt": 0.1, "steps": 100},
        {"dt": 0.25, "steps": 40, "order": 4},
        {"type": "two_point", "dt": 0.1, "steps": 200, "eta": 0.4},
        {"type": "random", "law": "uniform", "of": "dt", "mean": 0.03, "scale": 0.1, "steps": 300},
    ],
)
def test_the_step_error_of_a_trajectory_is_its_distance_from_the_flow(time_steps):
    start = np.random.default_rng(1).normal(0, 0.4, (24, 2))
    result = evolve(TODA, {"type": "explicit", "values": start.tolist()}, time_steps)
    flow = toda_flow(start, result.arrays["time"][-1])
    true = np.abs(result.arrays["final_state"] - flow[-1]).max() / np.abs(flow - start).max()
    assert result.summary["step_error"] == pytest.approx(true, rel=0.3)


@pytest.mark.parametrize("propagator", ["combined", "brickwork"])
def test_the_step_that_a_warning_names_is_fine_enough(propagator):
    def soliton(dt):
        state, steps = (
            {"type": "soliton", "sites": 128, "kappa": 1.0, "wavenumber": 1.0},
            round(20 / dt),
        )
        result = evolve(ISOTROPIC, state, {"dt": 20 / steps, "steps": steps}, propagator=propagator)
        exact = LandauLifshitz().soliton(128, kappa=1.0, wavenumber=1.0, time=20.0)
        return result, np.abs(result.arrays["final_state"] - exact).max()

    coarse, error = soliton(0.5)
    assert error > 0.05
    fine, error = soliton(named_dt(coarse))
    assert fine.warnings == []
    assert error < 0.05


@pytest.mark.parametrize(
    ("model", "dt"), [(ISOTROPIC, 1.0), (ISOTROPIC, 0.2), (EASY_AXIS | {"anisotropy": 5.0}, 1.25)]
)
def test_a_step_too_coarse_for_a_correlation_is_warned_of(model, dt):
    def energy(dt, **fields):
        steps = round(10 / dt)
        time_steps = {"dt": 10 / steps, "steps": steps}
        return correlation(model, 1024, time_steps, observable="energy", **fields)

    coarse = energy(dt)
    assert coarse.summary["step_error"] > 0.2
    fine = energy(named_dt(coarse), samples=128, origins=4)
    assert not said(fine, "too coarse")
    if model is ISOTROPIC:  # The flow has 40.1 ± 0.7, and the coarse steps 3.4 and 22.
        assert abs(fine.arrays["width"][-1] - 40.1) < 3 * fine.arrays["width_error"][-1]


def test_whoever_gives_tau_or_no_twins_gets_no_step_error():
    assert "step_error" not in correlation(ISOTROPIC, 256, {"tau": 0.25, "steps": 10}).summary
    alone = evolve(TODA, wave(64, 0.5), {"dt": 0.3, "steps": 100}, twin_runs=False)
    assert not {"step_error", "rounding_error"} & set(alone.summary)


def test_twins_survive_checkpoints():
    long = EASY_AXIS, wave(64, 0.05), {"dt": 0.01, "steps": 60_000}
    assert evolve(*long, interrupted=True).summary == evolve(*long).summary


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (ISOTROPIC, wave(32, 0.0)),
        (ISOTROPIC, {"type": "explicit", "values": [[0.6, 0.0, 0.8]] * 16}),
        (ISOTROPIC, {"type": "domain_wall", "sites": 512, "position": 200}),
        (TODA, wave(32, 0.0)),
        (TODA, {"type": "explicit", "values": [[0.3, 0.7]] * 16}),
    ],
)
@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_state_that_stands_still_is_not_warned_of(model, state, precision):
    assert evolve(model, state, {"dt": 0.1, "steps": 100}, precision=precision).warnings == []


@pytest.mark.parametrize("model", [TODA, ISOTROPIC])
def test_sound_runs_are_quiet(model):
    soliton = {"type": "soliton", "sites": 256, "kappa": 1.0}
    assert evolve(model, soliton, {"dt": 0.02, "steps": 2000}).warnings == []
    thermal, steps = {"type": "thermal", "sites": 2048}, {"dt": 0.05, "steps": 200}
    for seed in range(4):
        assert evolve(model, thermal, steps, seed=seed).warnings == []
        assert job("counting_statistics", model, thermal, steps, seed=seed).warnings == []


# With noise, and for an ensemble that the user gives


def test_noise_hides_no_coarse_step():
    def soliton(dt):
        state, noise = {"type": "soliton", "sites": 256, "kappa": 1}, {"rate": 1e-5}
        return evolve(TODA, state, {"dt": dt, "steps": round(50 / dt)}, noise=noise)

    coarse = soliton(0.5)
    assert soliton(50 / round(50 / named_dt(coarse) + 1)).warnings == []


def test_noise_hides_no_rounding():
    steps, faint = {"dt": 0.01, "steps": 1500}, {"rate": 1e-3}
    assert said(evolve(TODA, wave(64, 1e-5), steps, noise=faint, precision="single"), "single")
    for rate, warns in ((1e-9, True), (0.1, False)):
        steps = {"tau": 0.25, "steps": 800}
        result = evolve(EASY_AXIS, wave(64, 0.5), steps, noise={"rate": rate})
        assert bool(said(result, "Rounding decides")) == warns


def start_of(model, state):
    return evolve(model, state, {"dt": 0.1, "steps": 0})["final_state"]


def test_an_ensemble_of_like_states_errs_as_each_of_them_does():
    states = [{"type": "soliton", "sites": 256, "kappa": kappa} for kappa in (1, 1.01, 0.99)]
    solitons = uploaded([start_of(TODA, state) for state in states])
    assert said(evolve(TODA, solitons, {"dt": 0.2, "steps": 500}), "too coarse")


def test_an_ensemble_of_thermal_states_errs_as_a_statistic():
    states = uploaded([Toda().thermal(256).draw(0, sample) for sample in range(40)])
    assert evolve(TODA, states, {"dt": 0.1, "steps": 1000}).warnings == []


def test_rounding_is_followed_beyond_an_ensembles_first_entry():
    waves = uploaded([start_of(EASY_AXIS, wave(64, amplitude)) for amplitude in (0.01, 0.5)])
    assert said(evolve(EASY_AXIS, waves, {"tau": 0.25, "steps": 800}), "Rounding decides")


# The ring and the rows


def enough_sites(result):
    return int(named(result, "ring is too small", r"(\d+) sites would do"))


@pytest.mark.parametrize(
    ("model", "thermal", "time_steps", "observable"),
    [
        (ISOTROPIC, {}, {"tau": 0.02, "steps": 250}, "energy"),
        (TODA, {"beta": 20}, {"dt": 0.1, "steps": 800}, "momentum"),
        (TODA, {"pressure": 0.05}, {"dt": 0.1, "steps": 6000}, "momentum"),
    ],
)
def test_a_correlation_fits_into_the_ring_that_the_warning_names(
    model, thermal, time_steps, observable
):
    def on(sites, **fields):
        return correlation(model, sites, time_steps, thermal, observable=observable, **fields)

    sites = enough_sites(on(128))
    assert sites <= 512
    result = on(sites, samples=512, origins=8)
    assert not said(result, "ring is too small")
    last, distance = result.arrays["correlation"][-1], np.abs(result.arrays["sites"])
    assert abs(last[distance > 0.45 * sites].sum()) < 0.05 * last.sum()


def test_the_rings_warning_knows_the_observable_and_the_propagator():
    assert not said(correlation(ISOTROPIC, 128, {"tau": 0.02, "steps": 200}), "ring")
    steps = {"tau": 1.0, "steps": 200}
    assert not said(correlation(ISOTROPIC, 1024, steps, propagator="brickwork"), "ring")
    assert enough_sites(correlation(ISOTROPIC, 256, steps, propagator="brickwork")) == 1024


def test_the_rings_warning_takes_the_fastest_solitons_from_the_theory():
    def on(sites):
        return correlation({"name": "box_ball"}, sites, {"tau": 2, "steps": 200}, {"density": 0.2})

    # Kuniba, Misguich and Pasquier: at this density and capacity they move 50/21 sites a step.
    distance = named(on(512), "ring is too small", r"about (\d+) sites")
    assert float(distance) == round(200 * 50 / 21)
    assert not said(on(1024), "ring is too small")


def test_a_junction_of_boxes_sends_out_solitons_at_the_full_capacity():
    def counted(sites):
        sides = {"left": {"density": 0.9}, "right": {"density": 0.1}}
        state = {"type": "two_reservoirs", "sites": sites, **sides}
        return job("counting_statistics", {"name": "box_ball"}, state, {"tau": 20, "steps": 20})

    result = counted(enough_sites(counted(256)))
    assert not said(result, "ring is too small")
    assert result["cumulants"][-1, 0] == pytest.approx(20 * 20, rel=0.02)  # The carrier stays full.


def test_the_drift_of_a_lone_sweep_counts_as_a_signal():
    result = correlation(EASY_AXIS, 128, {"tau": 0.02, "steps": 90}, propagator="left")
    assert enough_sites(result) >= 2 * 90


def test_the_rehearsal_of_a_tiny_ring_that_stands_still_ends():
    rehearsal = Rehearsal(Circuit(Toda()), np.zeros((1, 2, 2)))
    assert reach_per_step(rehearsal, Constant(-20.0), ["momentum"], 1000) < 1e-3


def test_the_fans_of_a_rings_two_walls_meet_at_a_quarter_of_it():
    def near_the_wall(sites):
        state = {"type": "domain_wall", "sites": sites, "amplitude": 0.5}
        result = evolve(TODA, state, {"tau": -20.0, "steps": 700})
        return result, result.arrays["profile_momentum"][-1, sites // 2 - 64 :][:128]

    (short, spoilt), (_, right) = near_the_wall(256), near_the_wall(2048)
    assert np.abs(spoilt - right).max() > 0.1
    enough, profile = near_the_wall(enough_sites(short))
    assert enough.warnings == []
    assert np.abs(profile - right).max() < 1e-6


def test_aliasing_is_warned_of_with_rows_that_put_the_line_in_its_place():
    def phonons(every, **fourier):
        steps, cold = {"dt": 0.1, "steps": 800}, {"beta": 20}
        return correlation(TODA, 512, steps, cold, 16, record={"every": every}, fourier=fourier)

    result = phonons(int(named(phonons(20), "aliased", r"every = (\d+)")))
    line = result.arrays["frequency"][result.arrays["spectral_function"][:, 0].argmax()]
    assert abs(line) == pytest.approx(2, abs=0.1)  # 2 sin(q/2) at q = π
    assert not said(result, "aliased")
    assert phonons(8).warnings == []
    assert not said(phonons(20, modes=[1, 32]), "aliased")


@pytest.mark.parametrize("kind", ["evolve", "structure_factor", "counting_statistics"])
def test_a_record_without_a_later_row_reaches_no_target(kind):
    state, steps = {"type": "thermal", "sites": 64}, {"dt": 0.1, "steps": 100}
    result = job(kind, TODA, state, steps, record={"every": 200}, samples=32, target_error=10.0)
    assert said(result, "only step 0")
    assert result.summary["target_reached"] is False
