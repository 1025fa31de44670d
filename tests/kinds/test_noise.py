import numpy as np
import pytest
from pydantic import ValidationError

from fishnet_engine import Circuit, Exchange
from fishnet_workers.kinds.expectations import final_exponent
from tests.engine.chains import EASY_AXIS, TODA, assert_close, every_model
from tests.kinds.running import plan, run

STEPS = {"type": "constant", "tau": 0.25, "steps": 16}
IN_TIME = {"type": "constant", "dt": 0.1, "steps": 16}
COIN = STEPS | {"type": "two_point"}


def spec(kind, chain=EASY_AXIS, sites=128, rate=0.2, **fields):
    steps = IN_TIME if chain is TODA else STEPS | {"tau": chain.tau}
    state = {"type": "thermal", "sites": sites} | fields.pop("state", {})
    common = {"kind": kind, "model": chain.spec, "state": state, "time_steps": steps}
    return common | {"noise": {"type": "exchange", "rate": rate}} | fields


@every_model
def test_drift_is_judged_on_the_charges_that_noise_keeps(chain):
    result = run(spec("evolve", chain, sites=32, samples=3, orders=3))
    assert result.summary["charge_drift"] < 1e-12
    assert result.warnings == []
    assert np.nanmax(np.abs(result["charges"][-1] - result["charges"][0])) > 0.01


def test_a_job_has_the_noise_of_the_library():
    job = spec("evolve", seed=7, samples=40, per_sample=True, record={"steps": [16]})
    model = EASY_AXIS.model()
    values = [model.thermal(128).draw(7, sample) for sample in range(40)]
    later = Circuit(model, noise=Exchange(0.2, seed=7)).evolve(values, [EASY_AXIS.tau] * 16)
    assert_close(run(job)["sample_profile_s3"][:, 0], later[..., 2], 1e-7)


def test_noise_alone_moves_a_spin_as_a_persistent_random_walk():
    """In each layer a spin swaps over its one active bond with the probability p."""
    p, still = 0.3, STEPS | {"tau": 0.0, "steps": 6}
    walks = np.eye(64)
    for _ in range(6):
        for left in (np.arange(0, 64, 2), np.arange(1, 64, 2)):
            moved = p * (walks[left] - walks[(left + 1) % 64])
            walks[left] -= moved
            walks[(left + 1) % 64] += moved
    expected = (walks[:, 32] + np.roll(walks[:, 33], -1)) / 2 / 3
    common = {"sites": 64, "rate": p, "time_steps": still, "samples": 1024}
    result = run(spec("structure_factor", **common, record={"steps": [6]}))
    assert np.abs((result["correlation"] - expected) / result["correlation_error"]).max() < 4
    assert result.summary["symmetrised"]
    assert result.summary["sum_rule_imposed"]

    result = run(spec("transport", **common, record={"steps": [6]}))
    square = expected @ (np.arange(64) - 32) ** 2
    assert abs(result["spread"][0] - square) < 3 * result["spread_error"][0] < 0.2 * square


def test_noise_turns_a_drude_weight_into_diffusion():
    fields = {"state": {"mu": 1.0}, "samples": 512, "origins": 16, "origin_spacing": 16}
    result = run(spec("transport", **fields, time_steps=STEPS | {"steps": 64}))
    assert abs(result.summary["drude_weight"]) < 3 * result.summary["drude_weight_error"] < 0.01
    assert result.summary["diffusion_constant"] > 0
    assert result.warnings == []


def test_the_toda_chain_keeps_its_sound_under_noise():
    """Its momentum is still conserved, and is still the current of the stretch."""
    job = spec("transport", TODA, observable="stretch", samples=1024)
    summary = run(job).summary
    assert abs(summary["drude_weight"] - 1) < 3 * summary["drude_weight_error"] < 0.2
    assert summary["diffusion_constant"] is None
    assert final_exponent(plan(job).spec) == 1


def test_unbiased_steps_do_not_slow_diffusion_down():
    job = spec("transport", time_steps=COIN | {"steps": 64})
    assert final_exponent(plan(job).spec) == 2
    result = run(job)
    assert result.summary["diffusion_constant"] is result.summary["drude_weight"] is None
    assert "the time of these steps cancels" in result.warnings[0]


def test_counting_pools_only_the_bonds_that_noise_treats_alike():
    even, odd = (run(spec("counting_statistics", sites=L, per_sample=True)) for L in (128, 127))
    assert even["bonds"].tolist() == [*range(1, 128, 2)]
    assert odd.summary["bond"] == 62


def test_a_ring_that_the_swaps_alone_go_round_is_too_small():
    job = spec("structure_factor", sites=16, rate=0.5, time_steps=STEPS | {"tau": 0.001})
    assert "ring is too small" in run(job).warnings[0]


def test_noise_makes_the_samples_of_one_state_differ():
    wall = {"type": "domain_wall", "sites": 128, "amplitude": 0.5}
    result = run(spec("evolve", samples=4) | {"state": wall})
    assert result["profile_s3_error"].max() > 0.01
    assert result.warnings == []


def test_no_noise_is_the_job_without_it():
    job = spec("structure_factor", rate=0, time_steps=COIN)
    assert plan(job).spec.canonical() == plan(job | {"noise": None}).spec.canonical()


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (spec("structure_factor", state={"beta": 1.0}), "swaps do not keep this one"),
        (spec("counting_statistics", state={"beta": 1.0}, origins=2), "the state's beta"),
        (spec("transport", TODA, state={"potentials": {"trace_4": 0.1}}), "potential for trace_4"),
        (spec("transport", observable="energy"), "does not conserve the energy"),
        (spec("evolve", time_steps=COIN, average="exact"), "without noise"),
        (spec("evolve", rate=1.5), "less than or equal to 1"),
    ],
)
def test_what_noise_does_not_allow_is_refused(job, cause):
    with pytest.raises(ValidationError, match=cause):
        plan(job)
