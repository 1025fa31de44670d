"""The kind `charges` over an ensemble: means, the covariance and the density of states."""

import re

import numpy as np
import pytest
from scipy.special import digamma, polygamma

from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import BoxBall, Toda
from fishnet_workers.kinds.charges import block
from fishnet_workers.kinds.ensembles import workload
from tests.engine.chains import TODA, assert_close
from tests.kinds.running import plan, run, total, uploaded

SPINS = {"name": "landau_lifshitz"}


def job(samples, state=None, model=None, **fields):
    spec = {"kind": "charges", "model": model or {"name": "toda"}, **fields}
    spec["state"] = (
        state if state and "type" in state else {"type": "thermal", "sites": 24, **(state or {})}
    )
    return spec | ({"samples": samples} if samples else {})


@pytest.fixture(autouse=True)
def _small_blocks_and_batches(monkeypatch):
    monkeypatch.setattr(workload, "MOST_IN_BLOCK", 64)
    monkeypatch.setattr(block, "BATCH_GATES", 2**21)


def test_the_averages_of_an_own_ensemble_are_numpys():
    states = TODA.state(np.random.default_rng(1), 150, 9) + np.array([0, 1000])
    result = run(job(None, uploaded(states), orders=3, spectral_parameters=[[0.2, 0.5]], bins=32))
    hopping = np.exp(states[..., 0, None] / 2) * np.roll(np.eye(9), 1, axis=1)
    spectra = np.linalg.eigvalsh(
        states[..., 1, None] * np.eye(9) + hopping + hopping.swapaxes(1, 2)
    )
    charges = np.array([states[..., 0].sum(axis=1), *((spectra**k).sum(axis=1) for k in (1, 2, 3))])
    assert_close(result["charges"], charges.mean(axis=1), 1e-12)
    assert_close(result["charges_error"], charges.std(axis=1, ddof=1) / np.sqrt(150), 1e-10)
    assert_close(result["charge_covariance"], np.cov(charges) / 9, 1e-9)
    assert result.summary["energy"] == pytest.approx(charges[2].mean() / 2, rel=1e-12)
    logs = Toda().log_transfer(states, [0.2 + 0.5j])
    assert_close(result["log_transfer"], logs.mean(axis=0), 1e-12)
    centres = result["eigenvalue"]
    edges = np.append(centres, 2 * centres[-1] - centres[-2]) - (centres[1] - centres[0]) / 2
    assert_close(result["density_of_states"], np.histogram(spectra, edges, density=True)[0], 1e-12)
    assert np.trapezoid(result["density_of_states"], centres) == pytest.approx(1, abs=1e-12)
    assert 16 <= len(centres) - 2 <= 32
    assert not result.warnings


def test_the_gibbs_state_has_the_exact_means_and_covariance_within_errors_that_match_the_scatter():
    # Σr, Σp and Σ(p² + 2a), with p ~ Normal(0, 1/β), a ~ Gamma(s, 1/β) and Cov(log a, a) = 1/β.
    beta, s = 2.0, 1.4
    exact = {
        "charges": 24 * np.array([digamma(s) - np.log(beta), 0, (1 + 2 * s) / beta]),
        "charge_covariance": np.array(
            [[polygamma(1, s), 0, 2 / beta], [0, 1 / beta, 0], [2 / beta, 0, (2 + 4 * s) / beta**2]]
        ),
    }
    state = {"beta": beta, "pressure": s / beta}
    results = [run(job(128, state, orders=2, bins=32, seed=seed)) for seed in range(60)]
    for name, value in exact.items():
        values, errors = (np.array([r[key] for r in results]) for key in (name, f"{name}_error"))
        stated = np.sqrt((errors**2).mean(axis=0))
        assert (np.abs(values.mean(axis=0) - value) < 4 * stated / np.sqrt(60)).all()
        assert np.abs(values.std(axis=0, ddof=1) / stated - 1).max() < 3.5 / np.sqrt(2 * 59)
    results = [result for result in results if np.diff(result["eigenvalue"])[0] == 0.25]
    assert len(results) > 30
    middles = [np.abs(result["eigenvalue"]) < 2 for result in results]
    densities, errors = (
        np.array([result[name][middle] for result, middle in zip(results, middles, strict=True)])
        for name in ("density_of_states", "density_of_states_error")
    )
    ratio = densities.var(axis=0, ddof=1).mean() / (errors**2).mean()
    assert ratio == pytest.approx(1, abs=3.5 * np.sqrt(2 / densities.size))


def test_solitons_are_averaged():
    states = (np.random.default_rng(2).random((20, 30, 1)) < 0.25).astype(float)
    result = run(job(None, uploaded(states), {"name": "box_ball"}))
    each = np.array([BoxBall().solitons(state, 4) for state in states])
    assert_close(result["solitons"], each.mean(axis=0), 1e-14)
    assert_close(result["solitons_error"], each.std(axis=0, ddof=1) / np.sqrt(20), 1e-14)


@pytest.mark.parametrize("state", [{}, {"sites": 8, "potentials": {"trace_4": 1}, "sweeps": 32}])
def test_resuming_and_adding_samples_change_no_bit(state):
    spec = job(70, state, spectral_parameters=[[1, 1]])
    unbroken, resumed = (run(spec, interrupted=interrupted) for interrupted in (False, True))
    np.testing.assert_equal(resumed.arrays, unbroken.arrays)
    assert resumed.summary == unbroken.summary
    small, large = plan(spec | {"samples": 64}), plan(spec)
    assert small.family == large.family
    assert small.whole_shards == large.whole_shards == large.shards - 1
    np.testing.assert_equal(total(small), total(large, shards=large.whole_shards))


def test_a_target_error_stops_at_the_first_block_that_reaches_it():
    def largest_error(result):
        return max(result["charges_error"].max() / 24, result["density_of_states_error"].max())

    stopped = run(job(10**6, orders=2, target_error=0.03))
    earlier = run(job(stopped.summary["samples"] - 64, orders=2, target_error=0.03))
    assert largest_error(stopped) <= 0.03 < largest_error(earlier)
    assert (stopped.summary["target_reached"], earlier.summary["target_reached"]) == (True, False)
    assert "not reached" in earlier.warnings[0]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (job(64, {}, SPINS), "from q2_re on have an infinite variance"),
        (job(64, {"beta": 1}, SPINS), "from q3_re on have an infinite variance"),
        (job(64, {}, {"name": "matrix", "dimension": 3}, orders=2), "from q2_re on"),
        (job(64, {"beta": 8}, SPINS), None),
        (job(64, {}, SPINS, orders=1), None),
        (job(256), None),
        (job(2), None),
        (job(256, orders=16), "A few samples carry most of the variance of .*trace_16"),
        (job(None, uploaded([[[0, 0, 1], [0, 0, -1]]] * 3), SPINS), "exactly opposite"),
    ],
)
def test_averages_that_cannot_be_trusted_say_so(spec, words):
    warnings = run(spec).warnings
    assert len(warnings) == bool(words)
    assert all(re.search(words, warning) for warning in warnings)


def test_the_partial_result_of_one_sample_has_its_values_and_no_errors(monkeypatch):
    monkeypatch.setattr(workload, "MOST_IN_BLOCK", 1)
    planned = plan(job(5))
    partial = planned.finish(total(planned, shards=1))
    np.testing.assert_array_equal(partial.arrays["charges"], run(job(1))["charges"])
    assert partial.summary["energy_error"] is None
    for name in ("charges_error", "charge_covariance", "charge_covariance_error"):
        assert np.isnan(partial.arrays[name]).all()


@pytest.mark.parametrize("row", [[0, 0], [-1000, 3], [0, 1e120], [500, 0]])
def test_the_density_of_states_has_the_area_one_at_any_scale(row):
    result = run(job(None, uploaded(np.full((70, 4, 2), row))))
    area = np.trapezoid(result["density_of_states"], result["eigenvalue"])
    assert area == pytest.approx(1, abs=1e-12)


def test_samples_of_a_single_state_are_refused():
    with pytest.raises(PhysicsError, match="single state"):
        plan(job(2, {"type": "domain_wall", "sites": 8}))
