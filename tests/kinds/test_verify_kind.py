"""The `verify` job passes the production gates, and no others."""

import json

import numpy as np
import pytest
from pydantic import ValidationError

from fishnet_engine.circuits.identities import residual
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.landau_lifshitz.dynamics import SpinDynamics
from fishnet_engine.models.toda.dynamics import TodaDynamics
from tests.kinds import running

TODA = {"name": "toda"}
EASY_AXIS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 0.8}
SHARED = {"zero_curvature", "inversion", "commutation", "parity", "canonicity"}
SHARED |= {"conservation", "continuity"}


def run(model, **fields):
    outcome = running.run({"kind": "verify", "model": model, "samples": 3, **fields})
    json.dumps(outcome.summary, allow_nan=False)
    return outcome


def broken(outcome):
    assert not outcome.summary["holds"]
    return {name for name in outcome.summary["identity_names"] if outcome.summary[name] > 1e-4}


@pytest.mark.parametrize(
    ("model", "names"), [(TODA, SHARED), (EASY_AXIS, SHARED | {"yang_baxter"})]
)
def test_the_production_gates_pass(model, names):
    outcome = run(model, samples=9)
    listed = outcome.summary["identity_names"]
    assert set(listed) == names
    assert outcome.arrays["residuals"].tolist() == [outcome.summary[name] for name in listed]
    assert 0 < outcome.arrays["residuals"].max() < 1e-9
    assert outcome.summary["holds"]
    assert not outcome.warnings


def test_a_spin_gate_with_a_wrong_constant_fails(monkeypatch):
    right = SpinDynamics.gate
    monkeypatch.setattr(SpinDynamics, "gate", lambda *call: right(*call)._replace(cosh=2.7))
    assert broken(run(EASY_AXIS)) == SHARED | {"yang_baxter"}  # cosh 2ϱ is 2.58


@pytest.mark.parametrize(("model", "dynamics"), [(TODA, TodaDynamics), (EASY_AXIS, SpinDynamics)])
def test_a_gate_with_a_shifted_tau_fails(model, dynamics, monkeypatch):
    right = dynamics.coefficients
    monkeypatch.setattr(
        dynamics, "coefficients", lambda self, taus, *rest: right(self, taus + 0.05, *rest)
    )
    # It is the right gate for another τ, so the laws that do not mention τ's value still hold.
    assert broken(run(model)) - {"yang_baxter"} == {"zero_curvature", "parity"}


def test_a_toda_gate_with_a_wrong_force_fails(monkeypatch):
    """The gate is given exp 1.1r in place of exp r."""
    encode, decode = TodaDynamics.encode, TodaDynamics.decode
    monkeypatch.setattr(TodaDynamics, "encode", lambda s, x, *rest: encode(s, x * [1.1, 1], *rest))
    monkeypatch.setattr(TodaDynamics, "decode", lambda s, x: decode(s, x) / [1.1, 1])
    assert broken(run(TODA)) >= {"conservation", "continuity"}


def test_a_toda_gate_with_friction_fails(monkeypatch):
    decode = TodaDynamics.decode
    monkeypatch.setattr(TodaDynamics, "decode", lambda s, x: decode(s, x) * [1, 0.99])
    assert broken(run(TODA)) >= {"inversion", "canonicity", "conservation", "continuity"}


def test_a_side_that_is_not_a_number_fails_beside_any_other_residual():
    assert max(0.0, residual(np.array([1, np.nan]), np.ones(2))) == np.inf


def test_a_toda_tau_within_the_spectrum_is_refused():
    with pytest.raises(PhysicsError, match="at least 5"):
        run(TODA, tau=1)


def test_a_long_list_of_inhomogeneities_is_cut_with_a_warning():
    outcome = run(TODA | {"inhomogeneities": [0.1 * site for site in range(40)]}, samples=1)
    assert outcome.summary["holds"]
    assert "first 32 of the 40" in outcome.warnings[0]


def test_too_few_inhomogeneities_are_refused():
    with pytest.raises(ValidationError, match="2 inhomogeneities for 5 sites"):
        run(TODA | {"inhomogeneities": [1, 2]}, sites=5)
