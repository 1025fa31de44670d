import json
import math

import numpy as np
import pytest
from pydantic import ValidationError

from fishnet_client.specs import parse_spec
from fishnet_engine.errors import PhysicsError
from fishnet_workers.kinds import plan


def dressing(**fields):
    kind = plan(parse_spec({"kind": "dressing", **fields}), None)
    total = None
    for index in range(kind.shards):
        shard = kind.start(index, None)
        shard.advance()
        total = kind.fold(total, shard.sums()) if total else shard.sums()
    outcome = kind.finish(total)
    json.dumps(outcome.summary, allow_nan=False)
    return outcome


def moment(outcome, power):
    position, dressed = outcome.arrays["position"], outcome.arrays["dressed"]
    return np.trapezoid(position**power * dressed, position)


def test_diffusion_dresses_to_m_wright_with_the_exponent_doubled():
    diffusion, scale, steps = 1.4, 0.04, 10_000
    outcome = dressing(width=math.sqrt(2 * diffusion), scale=scale, steps=steps, points=601)
    assert outcome.summary["dressed_exponent"] == 4
    assert outcome.summary["m_wright_width"] ** 2 == pytest.approx(diffusion * 4 / math.sqrt(2))
    assert outcome.arrays["dressed"] == pytest.approx(outcome.arrays["m_wright"], rel=1e-11, abs=0)
    assert moment(outcome, 2) == pytest.approx(2 * diffusion * 4 * math.sqrt(2 / math.pi), rel=2e-3)
    assert outcome.warnings == []


def test_dressed_kpz_variance_is_the_published_one_times_a_moment_of_the_time():
    outcome = dressing(function="kpz", extent=12, points=301)
    mean_time = 2 ** (2 / 3) * math.gamma(7 / 6) / math.sqrt(math.pi)  # ⟨|T|^{4/3}⟩
    assert moment(outcome, 2) == pytest.approx(0.510523264188 * mean_time, rel=1e-5)
    assert outcome.summary["dressed_exponent"] == 3


def test_a_table_of_the_gaussian_dresses_like_the_gaussian():
    y = np.linspace(0, 9, 451)
    table = np.column_stack([y, np.exp(-(y**2) / 2) / math.sqrt(2 * math.pi)])
    same = {"z": 1.7, "mean": 0.5, "extent": 5, "points": 21}
    tabled, built_in = dressing(table=table.tolist(), **same), dressing(**same)
    assert tabled.arrays["dressed"] == pytest.approx(built_in.arrays["dressed"], abs=1e-6)
    assert tabled.warnings == []


@pytest.mark.parametrize("mean", [3.0, -3.0])
def test_a_right_moving_peak_follows_the_sign_of_the_time(mean):
    y = np.linspace(-1, 5, 301)
    table = np.column_stack([y, np.exp(-2 * (y - 2) ** 2) / math.sqrt(math.pi / 2)])
    outcome = dressing(table=table.tolist(), z=1, mean=mean, scale=0.5, extent=20, points=101)
    assert moment(outcome, 1) == pytest.approx(2 * mean, rel=1e-4)
    assert outcome.arrays["position"][outcome.arrays["bare"].argmax()] * mean > 0
    assert 0 not in outcome.arrays["position"]
    assert "singular" in outcome.warnings[0]


def test_stable_steps_collapse_with_the_exponent_alpha_z():
    stable = {"law": "stable", "alpha": 1.5, "points": 5}
    early, late = dressing(steps=1, extent=3, **stable), dressing(steps=8, extent=6, **stable)
    assert late.summary["dressed_exponent"] == 3
    assert 2 * late.arrays["dressed"] == pytest.approx(early.arrays["dressed"], rel=1e-10)


def test_a_table_that_ends_abruptly_warns_of_its_quadrature():
    outcome = dressing(table=[[0, 0.5], [1, 0.5]], z=2, points=41)
    assert "rough" in outcome.warnings[0]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"table": [[0, 1], [1, 0]]}, "give z"),
        ({"table": [[1, 1], [0, 0]], "z": 2}, "sort the rows"),
        ({"table": [[0, 0], [1, 0]], "z": 2}, "0 in every row"),
        ({"function": "table", "z": 2}, "give a table"),
        ({"law": "stable"}, "give alpha"),
        ({"scale": 1e100}, "choose units"),
        ({"extent": 1e-9}, "leave it out"),
    ],
)
def test_an_unsound_dressing_is_refused_with_a_remedy(fields, cause):
    with pytest.raises((ValidationError, PhysicsError), match=cause):
        dressing(**fields)
