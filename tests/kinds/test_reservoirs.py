"""The state `two_reservoirs`: its halves, its refusals and its error bars."""

import re

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import digamma

from fishnet_client.specs import parse_spec
from fishnet_client.specs.problems import describe, explain
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import Toda
from tests.kinds.running import plan, run

TODA, SPINS = {"name": "toda"}, {"name": "landau_lifshitz"}
PRESSURES = {"pressure": 0.5}, {"pressure": 2}


def job(model, left, right, *, sites=64, steps=0, observables=None, **fields):
    size = {"tau": 3} if model["name"] == "box_ball" else {"dt": 0.1}
    return {
        "kind": "evolve",
        "model": model,
        "state": {"type": "two_reservoirs", "sites": sites, "left": left, "right": right},
        "time_steps": {"type": "constant", "steps": steps, **size},
        "record": {"steps": [steps], "observables": observables},
        **fields,
    }


def langevin(mu):
    return 1 / np.tanh(mu) - 1 / mu


@pytest.mark.parametrize(
    ("model", "left", "right", "observable", "means"),
    [
        (TODA, *PRESSURES, "stretch", digamma([0.5, 2])),
        (TODA, {"beta": 2}, {"potentials": {"trace_1": 1}}, "momentum", [0, -1]),
        (SPINS, {"mu": 1}, {"mu": -2}, "s3", [langevin(1), -langevin(2)]),
        (SPINS, {"beta": 1}, {"beta": -0.3}, "energy", [1 / 2, 1 / 0.7]),
        (
            {"name": "matrix", "dimension": 2},
            {"mu": [2, 0]},
            {},
            "n1",
            [(1 + langevin(1)) / 2, 0.5],
        ),
        ({"name": "box_ball"}, {"density": 0.1}, {"density": 0.2}, "ball", [0.1, 0.2]),
    ],
)
def test_each_half_starts_in_its_own_thermal_state(model, left, right, observable, means):
    result = run(job(model, left, right, sites=65, observables=[observable], samples=1024))
    expected = np.repeat(means, [33, 32])
    pulls = (result[f"profile_{observable}"][0] - expected) / result[f"profile_{observable}_error"][
        0
    ]
    if observable == "energy":  # The spins at the two ends of a junction's bond are independent.
        junctions = [32, 64]
        assert result["profile_energy"][0, junctions] == pytest.approx([1, 1], abs=4 / 32)
        pulls = np.delete(pulls, junctions)
    assert np.abs(pulls).max() < 4
    assert abs(pulls.mean()) < 4 / 8


def test_equal_reservoirs_are_independent_and_keep_their_inhomogeneities():
    shifts = np.arange(8.0)
    ensemble = Toda(shifts).two_reservoirs(8, {}, {})
    momenta = np.array([ensemble.draw(1, sample)[:, 1] for sample in range(2000)]) - shifts
    both = np.hstack([momenta[:-1], momenta[1:]])
    assert np.abs(both.T @ both / 2000 - np.eye(16)).max() < 4 * np.sqrt(2 / 2000)


def test_each_markov_chain_runs_on_its_own_half_and_is_judged_apart():
    quartic = {"potentials": {"trace_4": 1}}
    ensemble = Toda().two_reservoirs(16, quartic, quartic | {"pressure": 2, "sweeps": 4})
    left, right = Toda().thermal(8, **quartic), Toda().thermal(8, pressure=2, sweeps=4, **quartic)
    for joined, *halves in zip(
        ensemble.sample(5, 3), left.sample(5, 6), right.sample(5, 7), strict=True
    ):
        np.testing.assert_array_equal(joined, np.concatenate(halves))
    result = run(job(TODA, quartic, quartic | {"sweeps": 4}, sites=16, samples=4))
    report = result.summary["markov_chain"]
    assert (report["left"]["mixed"], report["right"]["mixed"], report["mixed"]) == (
        True,
        False,
        False,
    )
    (warning,) = result.warnings
    assert "right reservoir" in warning
    assert "state.right.sweeps" in warning


def test_error_bars_match_the_scatter_between_seeds():
    spec = job(TODA, *PRESSURES, steps=50, observables=["stretch", "current"], samples=64)
    results = [run(spec | {"seed": seed}) for seed in range(24)]
    for name in ("profile_stretch", "profile_current"):
        scatter = np.var([result[name] for result in results], axis=0, ddof=1).mean()
        stated = np.mean([result[f"{name}_error"] ** 2 for result in results])
        # 64 sites and 23 degrees of freedom give the ratio to 4%, if the sites are independent.
        assert scatter / stated == pytest.approx(1, abs=0.16)


def test_the_second_junction_is_watched():
    def warnings(sites):
        return run(job(TODA, *PRESSURES, sites=sites, steps=200, samples=2)).warnings

    assert any("ring is too small" in warning for warning in warnings(64))
    assert not warnings(1024)


@pytest.mark.parametrize("sites", [64, 65])
def test_the_charge_is_counted_at_the_junction(sites):
    # That bond belongs to the left side, so in one step it passes on the momentum −P dt.
    spec = job(TODA, *PRESSURES, sites=sites, steps=1, kind="counting_statistics", samples=2048)
    result = run(spec)
    assert result.summary["bond"] == (sites + 1) // 2 - 1
    mean, error = result["cumulants"][-1, 0], result["cumulants_error"][-1, 0]
    assert mean == pytest.approx(-0.5 * 0.1, abs=3 * error + 0.1**3)


def test_spellings_of_the_same_reservoirs_are_one_job():
    plain = parse_spec(job(TODA, {}, {"pressure": 2}))
    spelt = parse_spec(job(TODA, {"Beta": 1, "potentials": {"trace_4": 0}}, {"pressure": 2.0}))
    assert plain.canonical() == spelt.canonical() == parse_spec(plain.model_dump()).canonical()
    assert plain.record.observables == ["current", "momentum"]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (job(TODA, {}, {"mu": 1}), "state.right.mu = 1.0: the Toda chain has no mu"),
        (job(TODA, {"beta": -1}, {}), "state.left.beta = -1.0: .* positive beta"),
        (job(SPINS, {"betta": 1}, {}), "state.left.betta .*did you mean beta"),
        (job(SPINS, {}, {}, sites=3), "state.sites = 3: .* at least 4"),
        (job(SPINS, {}, {}, kind="structure_factor"), "needs a stationary ensemble"),
    ],
)
def test_a_bad_reservoir_is_refused_at_its_field(spec, words):
    with pytest.raises(ValidationError) as caught:
        parse_spec(spec)
    assert re.search(words, describe(explain(caught.value)))


def test_a_measure_that_does_not_exist_is_refused_with_its_side():
    with pytest.raises(PhysicsError, match=r"right reservoir, of 32 sites: .* be normalised"):
        plan(job(SPINS, {}, {"beta": -2})).cost()
