"""A user's own ensemble as the initial states, and each sample's rows as a result."""

import json

import numpy as np
import pytest

from fishnet_engine.errors import PhysicsError
from fishnet_workers.kinds.ensembles import workload
from tests.engine.chains import EASY_AXIS, TODA, assert_close
from tests.kinds.running import model_of, plan, run, uploaded

STATES = TODA.state(np.random.default_rng(4), 70, 6)
TAU = 6.0


def job(states=STATES, chain=TODA, kind="evolve", **fields):
    spec = {"kind": kind, "model": model_of(chain), "state": uploaded(states)}
    if kind in ("evolve", "counting_statistics"):
        spec |= {"time_steps": {"type": "constant", "tau": TAU, "steps": 3}, "record": {"every": 1}}
    return spec | fields


def test_sample_i_starts_from_entry_i_and_comes_back_in_its_place(monkeypatch):
    monkeypatch.setattr(workload, "MOST_IN_BLOCK", 32)
    spec = job(per_sample=True)
    result = run(spec)
    each = result["sample_profile_momentum"]
    assert plan(spec).shards > 1
    assert result.provenance["dimensions"]["sample_profile_momentum"] == (
        "sample",
        "steps",
        "sites",
    )
    assert_close(each[:, 0], STATES[..., 1], 1e-15)
    for sample in (0, 33, 69):
        later = np.array(TODA.reference().evolve(STATES[sample], [TAU] * 3), dtype=float)
        assert_close(each[sample, -1], later[:, 1], 1e-12)
    assert_close(result["profile_momentum"], each.mean(axis=0), 1e-14)
    assert_close(result["profile_momentum_error"], each.std(axis=0, ddof=1) / np.sqrt(70), 1e-14)
    assert not result.warnings


def test_a_lone_sample_comes_back_too():
    result = run(job(STATES[0], per_sample=True))
    np.testing.assert_array_equal(result["sample_profile_momentum"], [result["profile_momentum"]])


@pytest.mark.parametrize("kind", ["evolve", "counting_statistics"])
@pytest.mark.parametrize("samples", [None, 1, 64])
def test_all_entries_are_taken_unless_samples_says_less(kind, samples):
    """1 and 64 are the usual defaults, which a stored spec leaves out."""
    planned = plan(job(kind=kind) | ({"samples": samples} if samples else {}))
    stored = json.loads(planned.spec.canonical())
    assert run(stored).summary["samples"] == (samples or 70)


def test_naming_the_usual_default_for_one_state_makes_no_other_job():
    spec = job(STATES[0])
    assert plan(spec).spec.canonical() == plan(spec | {"samples": 1}).spec.canonical()


def test_a_target_error_needs_no_samples(monkeypatch):
    monkeypatch.setattr(workload, "MOST_IN_BLOCK", 32)
    summary = run(job(target_error=0.5)).summary
    assert summary["target_reached"]
    assert summary["samples"] < 70


def test_the_estimate_counts_the_upload_and_the_samples_rows():
    states = np.zeros((500, 2000, 2))
    one, averaged = plan(job(states[0], samples=500)).cost(), plan(job(states)).cost()
    each = plan(job(states, per_sample=True)).cost()
    assert averaged.memory_bytes - one.memory_bytes >= 2 * states.nbytes
    assert each.result_bytes - averaged.result_bytes == 8 * 500 * 4 * 2000


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (job(samples=71), "only 70 entries"),
        (job(kind="fixed_point", tau=TAU), "ensemble of 70: choose one with .* frame"),
        (job(STATES[0], target_error=0.1), "set samples"),
        (job(STATES, EASY_AXIS), "one row of s1, s2, s3"),
        (job(np.eye(3) * [[[1]], [[1]], [[2]]], EASY_AXIS, samples=1), "entry 2 .* length 2"),
        (job(STATES * np.where(np.arange(70) == 41, np.nan, 1)[:, None, None]), "entry 41"),
    ],
)
def test_an_ensemble_that_does_not_fit_is_refused(spec, words):
    with pytest.raises(PhysicsError, match=words):
        run(spec)
