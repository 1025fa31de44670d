"""The kind `hydrodynamics`: a structure factor's spec, with one word changed."""

import math
import subprocess
import sys

import numpy as np
import pytest

from fishnet_engine import PhysicsError
from fishnet_workers.kinds import hydrodynamics
from tests.kinds.running import plan, run

SPINS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}
HOT = {"type": "thermal", "sites": 2048}
STEPS = {"type": "constant", "tau": 0.25, "steps": 100}
TODA = {"name": "toda"}


def spec(model=SPINS, state=HOT, time_steps=STEPS, **fields):
    given = {"model": model, "state": state, "time_steps": time_steps}
    return {"kind": "hydrodynamics", **given, **fields}


def test_it_takes_the_fields_of_a_structure_factor():
    result = run(spec(samples=4096, origins=16, fit={"curve": "gaussian"}, precision="single"))
    assert result.summary["predicted_diffusion_constant"] == pytest.approx(math.pi / 2 - 0.5, 1e-3)
    assert result.summary["predicted_drude_weight"] == 0
    assert result.summary["predicted_dynamical_exponent"] == 2
    assert 0 < result.summary["prediction_accuracy"] < 2e-3
    np.testing.assert_allclose(result.arrays["predicted_correlation"].sum(axis=1), 1 / 3)
    assert not result.warnings


@pytest.mark.parametrize(
    "time_steps",
    [
        STEPS | {"steps": 8},
        {"type": "sequence", "taus": [0.1, -0.3, 0.2]},
        {"type": "two_point", "tau": 0.2, "eta": 0.3, "steps": 8},
        {"type": "random", "law": "normal", "scale": 0.2, "steps": 8, "shared": True},
    ],
)
def test_it_has_the_coordinates_of_the_simulation(time_steps):
    given = spec(state=HOT | {"sites": 33}, time_steps=time_steps, samples=2, seed=5)
    predicted, simulated = run(given).arrays, run(given | {"kind": "structure_factor"}).arrays
    for name in set(predicted) - {"predicted_correlation"}:
        np.testing.assert_allclose(predicted[name], simulated[name], atol=1e-12)
    assert predicted["predicted_correlation"].shape == simulated["correlation"].shape


def test_the_time_of_random_toda_steps_is_that_of_their_law():
    steps = {"type": "random", "law": "uniform", "mean": 20, "scale": 10, "steps": 10}
    assert run(spec(TODA, HOT, steps)).arrays["time"][-1] == pytest.approx(-math.log(3))


def test_an_interrupted_job_changes_no_bit(monkeypatch):
    given = spec(TODA, HOT, {"type": "constant", "dt": 0.2, "steps": 100})
    whole = run(given)
    monkeypatch.setattr(hydrodynamics, "ADVANCE_SECONDS", 1e-3)
    pieces = run(given, interrupted=True)
    assert pieces.summary == whole.summary
    np.testing.assert_equal(dict(pieces.arrays), dict(whole.arrays))


def test_a_ring_that_signals_go_round_is_warned_of():
    (warning,) = run(spec(state=HOT | {"sites": 128, "mu": 1.0})).warnings
    assert "ring is too small" in warning


def test_superdiffusion_has_limits_but_no_profile():
    result = run(spec({"name": "landau_lifshitz", "regime": "isotropic"}))
    assert "predicted_correlation" not in result.arrays
    assert result.summary["predicted_dynamical_exponent"] == 1.5
    assert result.summary["predicted_diffusion_constant"] is None
    assert "superdiffusive" in result.warnings[0]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (spec(SPINS | {"regime": "easy_plane"}), "the easy plane"),
        (spec(state=HOT | {"beta": 0.5}), "in this state"),
        (spec(observable="energy"), "the observable energy"),
        (spec(TODA, HOT | {"potentials": {"trace_4": 0.1}}), "in this state"),
        (spec(TODA, HOT, STEPS | {"tau": 2.0}), "inside the Lax spectrum"),
        (
            spec(time_steps=STEPS | {"type": "two_point"}, propagator="brickwork"),
            "not integrable",
        ),
    ],
)
def test_it_refuses_what_no_formula_covers_before_it_is_queued(given, cause):
    with pytest.raises(PhysicsError, match=f"{cause}.*It covers"):
        plan(given)


def test_an_estimate_lists_no_rows():
    steps = STEPS | {"steps": 10**12}
    assert plan(spec(time_steps=steps, record={"every": 1})).cost().result_bytes > 10**16


def test_it_needs_no_numba():
    code = f"import sys; from tests.kinds.running import run; run({spec()}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert b"numba" not in loaded.stdout.split()
