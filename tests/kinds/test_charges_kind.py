"""The `charges` job, from its spec to its outcome."""

import json

import numpy as np
import pytest

from fishnet_client.specs import parse_spec
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import Toda
from fishnet_workers.kinds import plan
from fishnet_workers.kinds.charges import quantities
from tests.engine.chains import TODA, assert_close

SPINS = {"name": "landau_lifshitz"}


class OneUpload:
    def __init__(self, array):
        self.array = array

    def shape(self, array_id):
        return self.array.shape

    def load(self, array_id):
        return self.array


def run(model, state, *, upload=None, resume=False, **fields):
    spec = parse_spec({"kind": "charges", "model": model, "state": state, **fields})
    kind = plan(spec, OneUpload(upload))
    shard = kind.start(0, None)
    while not shard.done:
        shard.advance()
        if resume:
            shard = plan(spec, kind.uploads).start(0, shard.checkpoint())
    outcome = kind.finish(shard.sums())
    json.dumps(outcome.summary, allow_nan=False)
    return outcome


def test_a_job_in_many_short_calls_agrees_with_the_reference(monkeypatch):
    monkeypatch.setattr(quantities, "WORK_PER_CALL", 32)
    values, points = TODA.state(np.random.default_rng(0), 13), [[0.1 * k, 0.4] for k in range(5)]
    state = {"type": "uploaded", "id": "0" * 64}
    outcome = run({"name": "toda"}, state, upload=values, spectral_parameters=points)
    exact = [complex(TODA.reference().log_transfer(values, complex(*z))) for z in points]
    assert_close(outcome.arrays["log_transfer"], exact, 1e-13)
    moments = [(outcome.arrays["spectrum"] ** k).sum() for k in range(1, 5)]
    assert_close(outcome.arrays["charges"], [values[:, 0].sum(), *moments], 1e-13)
    assert outcome.summary["charge_names"] == Toda().charge_names(4)
    assert outcome.summary["energy"] == pytest.approx(moments[1] / 2)
    assert not outcome.warnings


def test_resuming_after_every_call_changes_no_bit():
    state = {"type": "thermal", "sites": 16, "potentials": {"log|T(1i)|": -1}}
    whole, resumed = (
        run(SPINS, state, resume=resume, spectral_parameters=[[1, 1]]) for resume in (False, True)
    )
    np.testing.assert_equal(resumed.arrays, whole.arrays)
    assert resumed.summary == whole.summary
    assert whole.summary["markov_chain"]["mixed"]


@pytest.mark.parametrize(
    ("model", "state", "fields", "words"),
    [
        (SPINS, {"type": "domain_wall", "sites": 8}, {}, "energy is infinite"),
        (SPINS, {"type": "soliton", "sites": 8, "kappa": 1}, {}, "tails meet"),
        (
            SPINS,
            {"type": "thermal", "sites": 8, "beta": 1e4, "mu": 1, "sweeps": 2},
            {},
            "not mixed",
        ),
        (SPINS, {"type": "thermal", "sites": 9, "beta": -0.85}, {}, "within rounding"),
        (
            SPINS | {"regime": "easy_axis", "anisotropy": 20},
            {"type": "domain_wall", "sites": 8, "amplitude": 0.9},
            {"orders": 16},
            "lost most of their digits",
        ),
        (SPINS | {"inhomogeneities": [1, 2]}, {"type": "thermal", "sites": 2}, {}, "log|T|"),
        ({"name": "toda"}, {"type": "thermal", "sites": 20_000}, {}, "spectrum is left out"),
        (
            {"name": "toda"},
            {"type": "explicit", "values": [[0, 0], [0, 0]]},
            {"spectral_parameters": [[2**0.5, 0]]},
            "T is zero or nearly so",
        ),
        (
            {"name": "toda"},
            {"type": "explicit", "values": [[500, 0], [0, 0]]},
            {},
            "trace_4 overflows",
        ),
    ],
)
def test_a_doubtful_result_says_why(model, state, fields, words):
    (warning,) = run(model, state, **fields).warnings
    assert words in warning


@pytest.mark.parametrize("shape", [(4,), (4, 3), (2, 4, 3), (3, 2, 4, 2), (1, 2)])
def test_an_upload_of_the_wrong_shape_is_refused_when_planning(shape):
    state = {"type": "uploaded", "id": "0" * 64}
    spec = parse_spec({"kind": "charges", "model": {"name": "toda"}, "state": state})
    with pytest.raises(PhysicsError, match="site"):
        plan(spec, OneUpload(np.zeros(shape)))
