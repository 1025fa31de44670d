"""Predictions beside a simulation: when they are there, and that they agree with it."""

import math

import numpy as np
import pytest

from fishnet_client.specs import parse_spec
from fishnet_engine.theory import Hydrodynamics
from fishnet_workers.kinds.expectations import final_exponent
from tests.kinds.running import plan, run, total

SPINS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}
TODA, BALLS = {"name": "toda"}, {"name": "box_ball"}
KINDS = ["structure_factor", "transport", "counting_statistics"]


def spec(kind="structure_factor", model=SPINS, state=None, steps=None, **fields):
    return {
        "kind": kind,
        "model": model,
        "state": {"type": "thermal", "sites": 64} | (state or {}),
        "time_steps": {"type": "constant", "steps": 8} | (steps or {"tau": 0.25}),
        "samples": 8,
    } | fields


def predicted(result):
    return {name for name in (*result.arrays, *result.summary) if name.startswith("predicted_")}


@pytest.mark.parametrize("kind", KINDS)
def test_a_tiny_job_has_predictions_only_if_it_asks(kind):
    plain, asked = run(spec(kind)), run(spec(kind, predictions=True))
    assert not predicted(plain)
    assert asked.summary["predicted_diffusion_constant"] == pytest.approx(math.pi / 2 - 0.5, 1e-3)
    assert asked.summary["distance_from_limit"] < 0
    assert asked.warnings == plain.warnings
    for name, array in plain.arrays.items():
        np.testing.assert_equal(asked.arrays[name], array)
    assert plan(spec(kind)).family == plan(spec(kind, predictions=True)).family


def test_a_larger_job_has_them_unless_it_declines():
    large = spec(state={"sites": 1024}, samples=4096)
    job, declined = plan(large), plan(large | {"predictions": False})
    assert job.cost().result_bytes > declined.cost().result_bytes
    first = total(job, shards=1)
    assert "predicted_correlation" in job.finish(first).arrays
    assert not predicted(declined.finish(first))


def test_they_are_those_of_the_kind_hydrodynamics():
    given = spec(model=TODA, steps={"dt": 0.2}, observables=["energy", "stretch"], predictions=True)
    simulated, theory = run(given), run(given | {"kind": "hydrodynamics"})
    assert predicted(simulated) == predicted(theory)
    matrix = theory.arrays["predicted_correlation_matrix"]
    np.testing.assert_equal(simulated.arrays["predicted_correlation_matrix"], matrix)
    np.testing.assert_allclose(matrix[-1].sum(axis=-1), [[1.5, 1], [1, math.pi**2 / 6]], rtol=1e-5)
    assert theory.summary["observables"] == ["energy", "stretch"]


def test_a_run_without_a_formula_says_why_only_if_it_asks():
    plane = spec(model=SPINS | {"regime": "easy_plane"}, state={"sites": 1024}, samples=1024)
    assert not any("predictions" in warning for warning in run(plane).warnings)
    asked = run(plane | {"predictions": True})
    assert any(
        "no predictions" in warning and "easy plane" in warning for warning in asked.warnings
    )
    assert not predicted(asked)


@pytest.mark.parametrize("method", ["__init__", "correlations"])
def test_a_prediction_that_fails_never_fails_the_job(monkeypatch, method):
    monkeypatch.setattr(Hydrodynamics, method, lambda *_: 1 / 0)
    result = run(spec(predictions=True))
    assert "correlation" in result.arrays
    assert not predicted(result)
    assert any("calculation failed" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("model", "state", "steps", "fields"),
    [
        (BALLS, {"density": 0.7}, {"tau": 3}, {}),
        (SPINS, {"mu": 1.5}, {"tau": 0.4}, {}),
        (SPINS, {"mu": 1.5}, {"tau": 0.4}, {"propagator": "right", "branch": "repulsive"}),
        (TODA, {"beta": 2.0, "pressure": 0.4}, {"dt": 0.25}, {"observable": "stretch"}),
        (TODA, {}, {"tau": 8.0}, {"propagator": "left", "observable": "energy"}),
    ],
)
def test_the_variance_of_the_transfer_nears_its_prediction(model, state, steps, fields):
    state, steps = state | {"sites": 8192}, steps | {"steps": 256}
    fields = fields | {"samples": 128, "record": {"steps": [256]}, "predictions": True}
    summary = run(spec("counting_statistics", model, state, steps, **fields)).summary
    # After some hundred steps the corrections to the Euler scale are a few per cent at most.
    assert summary["distance_from_limit_error"] < 0.04
    assert abs(summary["distance_from_limit"]) < 0.03 + 3 * summary["distance_from_limit_error"]


@pytest.mark.parametrize(
    ("model", "steps", "exponent"),
    [
        (SPINS, {"law": "stable", "alpha": 1.2}, 4),
        (SPINS, {"law": "stable", "alpha": 0.5, "mean": 0.1}, 2),
        (SPINS, {"law": "normal", "mean": math.pi / 4}, 4),
        (SPINS, {"law": "normal", "shared": True}, 4),
        (BALLS, {"law": "uniform", "mean": 0.1, "scale": 1.0}, 1),
    ],
)
def test_the_expected_exponent_is_that_of_hydrodynamics(model, steps, exponent):
    steps = {"type": "random", "scale": 0.2} | steps
    assert final_exponent(parse_spec(spec(model=model, steps=steps))) == exponent
