import numpy as np
import pytest
from pydantic import ValidationError

from fishnet_client.specs import parse_spec
from fishnet_client.specs.problems import describe, explain
from tests.engine.chains import EASY_AXIS, TODA, every_model
from tests.kinds.running import plan, run

STEPS = {"type": "constant", "tau": 0.25, "steps": 32}
KINDS = ["structure_factor", "transport", "counting_statistics"]


def spec(kind="structure_factor", chain=EASY_AXIS, **fields):
    common = {"model": chain.spec, "state": {"type": "thermal", "sites": 128}, "origins": "auto"}
    return {"kind": kind, **common, "time_steps": STEPS | {"tau": chain.tau}} | fields


@every_model
@pytest.mark.parametrize("kind", KINDS)
def test_auto_is_the_job_with_the_origins_that_it_reports(kind, chain):
    auto = run(spec(kind, chain, samples=4))
    chosen = {name: auto.summary[name] for name in ("origins", "origin_spacing")}
    fixed = run(spec(kind, chain, samples=4, **chosen))
    for name, array in fixed.arrays.items():
        np.testing.assert_array_equal(auto[name], array)


@pytest.mark.parametrize("kind", KINDS)
def test_more_samples_and_another_seed_change_no_origin(kind):
    few, many = plan(spec(kind, samples=2)), plan(spec(kind, samples=10**9, seed=5))
    assert few.run.origins == many.run.origins


def test_origins_lie_as_far_apart_as_the_chain_takes_to_forget():
    def spacing(dt, **state):
        steps = {"type": "constant", "dt": dt, "steps": round(100 / dt)}
        state = {"type": "thermal", "sites": 128} | state
        return dt * plan(spec(chain=TODA, time_steps=steps, state=state)).run.origins.spacing

    assert 0.5 < spacing(0.01) <= spacing(0.1) < 20


def test_costly_samples_get_more_origins():
    def origins(**state):
        job = spec("counting_statistics", TODA, state={"type": "thermal", "sites": 128} | state)
        return plan(job).run.origins.count

    assert origins(potentials={"trace_4": 0.1}) > 8 * origins()


def test_a_given_spacing_is_kept():
    assert plan(spec(origin_spacing=5)).run.origins.spacing == 5


@pytest.mark.parametrize(
    "job",
    [
        spec(time_steps={"type": "sequence", "taus": [0.1, 0.2]}),
        spec(time_steps=STEPS | {"steps": 0}),
        spec("counting_statistics", state={"type": "domain_wall", "sites": 16}),
    ],
)
def test_where_only_the_start_is_an_origin_auto_takes_that(job):
    assert parse_spec(job).canonical() == parse_spec(job | {"origins": 1}).canonical()


@pytest.mark.parametrize("steps", [10**15, 10**6])
def test_a_huge_job_is_planned_without_listing_its_rows(steps):
    job = spec(time_steps=STEPS | {"steps": steps}, record={"every": 1})
    assert plan(job).cost().gates >= 2 * 128 * 64 * steps


@pytest.mark.parametrize("given", [0, 2.5, "many"])
def test_a_wrong_value_is_one_problem(given):
    with pytest.raises(ValidationError) as refusal:
        parse_spec(spec(origins=given))
    (line,) = describe(explain(refusal.value)).splitlines()
    assert line.endswith('give a whole number of at least 1, or "auto"')


def test_errors_match_the_scatter_between_seeds():
    fields = {"samples": 32, "record": {"steps": [32]}, "predictions": False}
    runs = [run(spec(**fields, seed=seed)) for seed in range(40)]
    assert runs[0].summary["origins"] > 4
    scatter = np.var([result["correlation"] for result in runs], axis=0, ddof=1).mean()
    claimed = np.mean([result["correlation_error"] ** 2 for result in runs])
    # Origins leave the long waves, of which a row has some ten independent ones.
    assert np.sqrt(scatter / claimed) == pytest.approx(1, abs=4 / np.sqrt(2 * 39 * 10))
