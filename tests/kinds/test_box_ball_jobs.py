"""Jobs of every kind on the box-ball system."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from fishnet_client.specs import parse_spec
from fishnet_engine.models.box_ball import dynamics
from tests.engine.reference import step_by_search
from tests.engine.test_box_ball import random_ring, solitons_by_elimination
from tests.kinds.running import run

THERMAL = {"type": "thermal", "sites": 256}


def job(kind, state=THERMAL, **fields):
    if isinstance(state, np.ndarray):
        state = {"type": "explicit", "values": state.tolist()}
    return {"kind": kind, "model": {"name": "box_ball"}, "state": state} | fields


def constant(tau, steps):
    return {"type": "constant", "tau": tau, "steps": steps}


def mean_load(density, capacity):
    """Over independent boxes the load is a walk between two walls, so P(c) ∝ (ρ/(1 − ρ))^c."""
    loads = np.arange(capacity + 1)
    return np.average(loads, weights=(density / (1 - density)) ** loads)


@pytest.mark.parametrize("balls", [11, 20, 31])
def test_a_run_gives_the_states_the_currents_and_the_net_steps(balls):
    values, taus = random_ring(40, balls), [3, 1, -2, 0, 1000, -4, 2]
    record = {"every": 1, "observables": ["ball", "current", "transferred"]}
    steps = {"type": "sequence", "taus": taus}
    result = run(job("evolve", values, time_steps=steps, record=record))
    carried = 0
    for row, tau in enumerate(taus, start=1):
        values, current = step_by_search(values, tau)
        carried = carried + current
        np.testing.assert_array_equal(result.arrays["profile_ball"][row], values[:, 0])
        np.testing.assert_array_equal(result.arrays["profile_current"][row], current)
        np.testing.assert_array_equal(result.arrays["profile_transferred"][row], carried)
    assert result.arrays["time"].tolist() == [0, 1, 2, 1, 1, 2, 1, 2]
    assert (result.summary["charge_drift"], result.warnings) == (0, [])


def test_two_point_steps_spread_a_soliton_binomially():
    state = {"type": "soliton", "sites": 200, "kappa": 3, "center": 100}
    steps = {"type": "two_point", "tau": 5, "eta": 0.2, "steps": 20}
    result = run(job("evolve", state, time_steps=steps, average="exact", record={"steps": [20]}))
    want = np.zeros(200)
    for forwards in range(21):
        centre = 100 + 3 * (2 * forwards - 20)
        want[centre - 1 : centre + 2] += stats.binom.pmf(forwards, 20, 0.6)
    np.testing.assert_allclose(result.arrays["profile_ball"][0], want, atol=1e-14)


@pytest.mark.parametrize(
    ("law", "cumulative"),
    [
        ({"law": "uniform", "mean": 0.5, "scale": 4}, stats.uniform(-3.5, 8).cdf),
        ({"law": "normal", "scale": 2}, stats.norm(0, 2).cdf),
        ({"law": "stable", "alpha": 1, "scale": 2}, stats.cauchy(0, 2).cdf),
    ],
)
def test_under_random_capacities_a_soliton_is_a_random_walk(law, cumulative):
    """A draw is rounded to a whole τ, and moves a soliton of three balls by τ, but at most 3."""
    state = {"type": "soliton", "sites": 128, "kappa": 3, "center": 64}
    steps = {"type": "random", "steps": 16} | law
    result = run(job("evolve", state, time_steps=steps, samples=2048, record={"steps": [16]}))
    one_step = np.diff([0, *cumulative(np.arange(-2.5, 3)), 1])
    walk = np.polynomial.polynomial.polypow(one_step, 16)
    want = np.pad(np.convolve(walk, [1, 1, 1]), (15, 14))
    error = np.sqrt(want * (1 - want) / 2048)
    assert (np.abs(result.arrays["profile_ball"][0] - want) < 4 * error + 1.5 / 2048).all()


def test_the_wildest_capacities_keep_the_charges():
    steps = {"type": "random", "law": "stable", "alpha": 0.1, "scale": 1e6, "steps": 300}
    result = run(job("evolve", THERMAL | {"density": 0.6}, time_steps=steps, orders=8))
    assert result.summary["charge_drift"] == 0


@pytest.mark.parametrize(("density", "tau"), [(0.25, 3), (0.5, 4), (0.7, -2)])
def test_the_mean_current_is_the_mean_load(density, tau):
    state = THERMAL | {"density": density, "sites": 1024}
    spec = job("counting_statistics", state, time_steps=constant(tau, 10), record={"steps": [10]})
    arrays = run(spec).arrays
    want, error = 10 * np.sign(tau) * mean_load(density, abs(tau)), arrays["cumulants_error"][0, 0]
    assert abs(arrays["cumulants"][0, 0] - want) < 4 * error < 0.05 * abs(want)


def test_whole_balls_are_counted_in_bins_of_whole_widths():
    """A carrier of capacity 1 moves every ball by a site, so that the count is binomial."""
    spec = job("counting_statistics", time_steps=constant(1, 60), record={"steps": [5, 60]})
    arrays = run(spec | {"bins": 8, "samples": 2100}, interrupted=True).arrays
    for row, steps in enumerate([5, 60]):
        edges, error = arrays["bin_edges"][row], arrays["histogram_error"][row]
        assert (edges % 1 == 0.5).all()
        want = np.diff(stats.binom.cdf(edges, steps, 0.25)) / np.diff(edges)
        assert (np.abs(arrays["histogram"][row] - want) < 4 * error + 1e-5).all()


def test_a_correlation_drifts_as_the_current_responds_to_the_density():
    """Σ_l l C(l, t) = t χ ∂⟨j⟩/∂ρ at every t, and C(l, t) is not C(−l, t)."""
    state = THERMAL | {"sites": 1024}
    spec = job("structure_factor", state, time_steps=constant(2, 4), record={"steps": [4]})
    result = run(spec | {"samples": 1024})
    near = np.abs(result.arrays["sites"]) <= 16
    sites, errors = result.arrays["sites"][near], result.arrays["correlation_error"][0, near]
    response = (mean_load(0.2501, 2) - mean_load(0.2499, 2)) / 2e-4
    moment, error = sites @ result.arrays["correlation"][0, near], np.linalg.norm(sites * errors)
    assert abs(moment - 4 * 0.1875 * response) < 4 * error < 0.06


def test_unbiased_capacities_are_expected_to_spread_a_correlation_diffusively():
    steps = {"type": "two_point", "tau": 3, "steps": 400}
    summary = run(job("structure_factor", THERMAL | {"sites": 2048}, time_steps=steps)).summary
    assert abs(summary["dynamical_exponent"] - 2) < 4 * summary["dynamical_exponent_error"] + 0.1
    assert "the 1 that theory expects" not in (summary.get("fit_doubts") or "")


@pytest.mark.parametrize(
    ("steps", "front"),
    [
        (constant(1, 100), 100),
        (constant(-3, 100), 420),
        ({"type": "sequence", "taus": [3, -1] * 50}, 160),
        ({"type": "two_point", "tau": 3, "steps": 100}, 84),
    ],
)
def test_the_ring_is_too_small_once_the_fastest_solitons_have_crossed_half_of_it(steps, front):
    """At the density ¼ and capacity 3 they move 4.2 sites a step (Kuniba et al.)."""
    for sites, warned in ((int(1.6 * front), True), (4 * front, False)):
        spec = job("counting_statistics", THERMAL | {"sites": sites}, time_steps=steps)
        assert any("ring is too small" in warning for warning in run(spec).warnings) == warned


@pytest.mark.parametrize(("tau", "warned"), [(2, False), (1000, True)])
def test_a_lone_soliton_is_as_fast_as_the_capacity_lets_it_be(tau, warned):
    state = {"type": "soliton", "sites": 100, "kappa": 6, "center": 0}
    result = run(job("counting_statistics", state, time_steps=constant(tau, 20), samples=1))
    assert any("about 120 sites" in warning for warning in result.warnings) == warned


def test_the_charges_come_with_the_soliton_content():
    values = random_ring(300, 120)
    result, want = run(job("charges", values, orders=6)), solitons_by_elimination(values, 120)
    assert result.summary["charge_names"] == ["balls", *(f"energy_{k}" for k in range(1, 7))]
    assert result.arrays["charges"][:2].tolist() == [120, want.sum()]
    assert result.arrays["solitons"].tolist() == want[:6].tolist()
    assert result.summary["energy"] is None


def test_the_fixed_point_takes_one_pass():
    values = np.array([[0.0], [0], [0], [0], [0], [1], [1], [1]])
    for chirality, load in (("left", 2), ("right", 0)):
        result = run(job("fixed_point", values, tau=2, chirality=chirality))
        assert result.arrays["fixed_points"].tolist() == [[load]]
        assert (result.summary["iterations"], result.warnings) == (1, [])


def test_verify_tries_the_identities_that_need_no_lax_matrix(monkeypatch):
    spec = {"kind": "verify", "model": {"name": "box_ball"}, "sites": 14}
    result = run(spec)
    names = ["inversion", "commutation", "parity", "conservation", "continuity"]
    assert result.summary["identity_names"] == names
    assert result.summary["holds"]
    assert not result.arrays["residuals"].any()
    monkeypatch.setattr(dynamics, "_UP_OR_DOWN", ((1, False), (-1, False)))
    assert run(spec).summary["inversion"] == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"time_steps": constant(1.5, 1)}, "whole number"),
        ({"time_steps": constant(1e16, 1)}, "at most 1e15"),
        ({"time_steps": {"type": "sequence", "taus": [1, 2.5]}}, "whole number"),
        ({"time_steps": {"type": "constant", "dt": 1, "steps": 1}}, "not have dt: use tau"),
        ({"propagator": "brickwork"}, "use combined, left, right"),
        ({"branch": "repulsive"}, "use attractive"),
        ({"precision": "single"}, "use double"),
        ({"record": {"observables": ["energy"]}}, "use ball, current, transferred"),
        ({"state": THERMAL | {"beta": 1}}, "takes density"),
        ({"state": {"type": "spin_wave", "sites": 8, "amplitude": 1}}, "use thermal"),
        ({"state": {"type": "soliton", "sites": 8, "kappa": 1.5}}, "whole number"),
        ({"state": {"type": "explicit", "values": [[1], [2]]}}, "0 or 1"),
        ({"model": {"name": "toda"}, "state": THERMAL | {"density": 0.3}}, "has no density"),
    ],
)
def test_what_the_system_cannot_do_is_refused_with_what_it_can(change, words):
    with pytest.raises(ValidationError, match=words):
        parse_spec(job("evolve", time_steps=constant(2, 1)) | change)


def test_the_static_kinds_refuse_what_makes_no_sense():
    with pytest.raises(ValidationError, match="no Lax matrix"):
        parse_spec(job("charges", spectral_parameters=[[0, 1]]))
    with pytest.raises(ValidationError, match="whole number"):
        parse_spec(job("fixed_point", tau=0.5))
