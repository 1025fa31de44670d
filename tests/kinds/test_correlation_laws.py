"""A sum rule or a mirror is imposed only on data that agree with it."""

import numpy as np
import pytest

from fishnet_engine.circuits.chains import Chains
from fishnet_engine.measurements.moments import Moments
from fishnet_engine.measurements.symmetries import area_is_plausible
from fishnet_engine.models.toda.measure import Gibbs
from fishnet_engine.models.toda.model import Toda
from tests.engine.chains import EASY_AXIS, ISOTROPIC, TODA, assert_close
from tests.kinds.test_structure_factor import structure_factor

ALL = ["stretch", "momentum", "energy"]


def doubts(result):
    return [text for text in result.warnings if "not imposed" in text or "not symmetrised" in text]


@pytest.mark.parametrize("factor", [0.7, 1.5])
def test_a_sum_rule_that_the_samples_contradict_is_not_imposed(monkeypatch, factor):
    fields = {"observable": "momentum", "samples": 2000}
    plain = structure_factor(TODA, symmetries=False, **fields)
    monkeypatch.setattr(Gibbs, "susceptibility", lambda self, name: factor / self.beta)
    result = structure_factor(TODA, **fields)
    area = plain["correlation"][-1].sum()
    assert not result.summary["sum_rule_imposed"]
    assert_close(result["correlation"].sum(axis=1), area, 1e-12)
    (warning,) = doubts(result)
    assert f"sums to {area / (factor / 2):.3g} times its exact value" in warning


def test_a_total_that_leaks_in_one_sample_is_not_hidden_by_the_sum_rule(monkeypatch):
    advance = Chains.advance

    def leaking(self, *arguments, **options):
        self.pack.state[0, 1, 5] += 0.5
        return advance(self, *arguments, **options)

    monkeypatch.setattr(Chains, "advance", leaking)
    monkeypatch.setattr("fishnet_workers.kinds.ensembles.workload.FRAME_NUMBERS", 1)
    result = structure_factor(TODA, observable="momentum")
    assert not result.summary["sum_rule_imposed"]
    assert "total momentum is not conserved" in doubts(result)[0]


@pytest.mark.parametrize("wrong", ["odd_observables", "bond_observables"])
def test_a_mirror_with_the_wrong_sign_or_place_is_not_imposed(monkeypatch, wrong):
    fields = {"observables": ALL[:2], "samples": 300}
    plain = structure_factor(TODA, symmetries=False, **fields)
    monkeypatch.setattr(Toda, wrong, ())
    result = structure_factor(TODA, **fields)
    assert result.summary["symmetrised"]
    assert len(doubts(result)) == 2
    assert "stretch with momentum departs from its mirror symmetry" in doubts(result)[0]
    assert_close(result["correlation_matrix"][:, 0, 1], plain["correlation_matrix"][:, 0, 1], 1e-14)
    errors = [one["correlation_matrix_error"][:, 0, 1].mean() for one in (result, plain)]
    assert errors[0] == pytest.approx(errors[1], rel=0.02)


@pytest.mark.parametrize(
    ("chain", "fields"),
    [
        (TODA, {"observables": ALL}),
        (TODA, {"observables": ALL, "precision": "single", "sites": 31}),
        (ISOTROPIC, {"observables": ["s1", "s2", "s3", "energy"], "state": {"mu": 1.0}}),
        (EASY_AXIS, {"observables": ["energy", "s3"], "state": {"mu": 0.7}}),
    ],
    ids=str,
)
def test_the_laws_of_every_pair_hold_in_many_samples(chain, fields):
    result = structure_factor(chain, **{"sites": 16, "samples": 4000} | fields)
    assert result.summary["symmetrised"]
    assert not doubts(result)


@pytest.mark.parametrize("samples", [1, 2, 8, 64, 1000])
@pytest.mark.parametrize("sites", [2, 8, 1000])
def test_the_test_of_a_sum_rule_fails_few_sound_jobs(samples, sites):
    """The sites are exponential, as a dilute stretch or a spin in a strong field is."""
    totals = np.random.default_rng(0).gamma(sites, size=(2000, samples)) - sites
    passed = [area_is_plausible(Moments.of(job**2 / sites), 1.0, tests=1) for job in totals]
    assert np.mean(passed) > 0.995
