import numpy as np
import pytest
from pydantic import ValidationError

from fishnet_engine import Circuit
from fishnet_workers.kinds.ensembles import workload
from tests.engine.chains import EASY_AXIS, TODA, assert_close
from tests.kinds.running import model_of, run

SPINS = {"model": model_of(EASY_AXIS), "state": {"type": "thermal", "sites": 64}}


def count(time_steps, **fields):
    return run({"kind": "counting_statistics", **SPINS, "time_steps": time_steps} | fields).arrays


def test_a_shift_carries_a_sum_of_uniform_spins():
    """At τ = 0 a left sweep moves each spin on by a site, so t of them pass each bond."""
    steps = {"type": "constant", "tau": 0.0, "steps": 5}
    arrays = count(steps, propagator="left", record={"steps": [1, 5]}, samples=3000)
    cumulants = np.outer([1, 5], [0, 1 / 3, 0, -2 / 15, 0, 16 / 63])
    assert np.abs((arrays["cumulants"] - cumulants) / arrays["cumulants_error"]).max() < 4
    shared = np.array([[1, 1], [1, 5]]) / 3  # The first spin to pass is one of the five.
    assert np.abs((arrays["covariance"] - shared) / arrays["covariance_error"]).max() < 4
    assert arrays["cumulants_error"][0, :4].max() < 2e-3

    edges, density, error = (arrays[n][0] for n in ("bin_edges", "histogram", "histogram_error"))
    inside = (edges[:-1] >= -1) & (edges[1:] <= 1)
    assert np.abs((density[inside] - 0.5) / error[inside]).max() < 4
    assert_close(np.sum(arrays["histogram"] * np.diff(arrays["bin_edges"]), axis=1), 1, 1e-14)


def test_the_toda_momentum_current_is_the_pressure():
    chain = {"model": model_of(TODA), "state": {"type": "thermal", "sites": 64, "pressure": 0.7}}
    steps = {"type": "constant", "dt": 0.1, "order": 4, "steps": 30}
    arrays = count(steps, record={"steps": [30]}, samples=500, **chain)
    assert abs(arrays["cumulants"][0, 0] + 0.7 * 3) < 4 * arrays["cumulants_error"][0, 0] < 0.1


def test_one_bond_counts_what_evolve_sees_pass_it():
    common = {"time_steps": {"type": "constant", "tau": 0.3, "steps": 9}, "samples": 32}
    arrays = count(**common, bond=11, record={"steps": [9]})
    record = {"steps": [9], "observables": ["transferred"]}
    seen = run({"kind": "evolve", **SPINS, **common, "record": record}).arrays
    variance = 32 * seen["profile_transferred_error"][0, 11] ** 2
    assert_close(arrays["cumulants"][0, :2], [seen["profile_transferred"][0, 11], variance], 1e-12)


@pytest.mark.parametrize("origins", [1, 4])
def test_errors_match_the_scatter_between_seeds(origins):
    steps = {"type": "constant", "tau": 0.25, "steps": 12}
    fields = {"record": {"steps": [3, 12]}, "samples": 128, "origins": origins}
    runs = [count(steps, **fields, seed=seed) for seed in range(60)]
    for name in ("cumulants", "covariance"):
        scatter = np.std([run[name] for run in runs], axis=0, ddof=1)
        claimed = np.sqrt(np.mean([run[f"{name}_error"] ** 2 for run in runs], axis=0))
        assert scatter / claimed == pytest.approx(1, abs=4 / np.sqrt(2 * 59))


@pytest.mark.parametrize("observable", ["s3", "energy"])
def test_each_origin_counts_what_passes_from_then_on(observable, monkeypatch):
    """Against the stepper, and few frames at a time, so that the visits reuse their slots."""
    monkeypatch.setattr(workload, "FRAME_NUMBERS", 2 * 32 * 64)
    model, rows, starts = EASY_AXIS.model(), np.array([0, 2, 7]), 3 * np.arange(9)
    stepper = Circuit(model).stepper([model.thermal(64).draw(0, index) for index in range(32)])
    passed = []
    for _ in range(32):
        passed.append(stepper.transferred(observable))
        stepper.step(0.3)
    passed = np.array(passed)
    charges = passed[rows[:, None] + starts] - passed[starts]
    arrays = count(
        {"type": "constant", "tau": 0.3, "steps": 7},
        record={"steps": rows.tolist()},
        **{"samples": 32, "origins": 9, "origin_spacing": 3, "per_sample": True},
        observable=observable,
    )
    assert_close(arrays["sample_transferred"], charges[:, 0].swapaxes(0, 1), 1e-11)
    assert_close(arrays["cumulants"][:, 0], charges.mean(axis=(1, 2, 3)), 1e-11)
    # Without its bias, a variance gains that of the mean of the independent samples.
    unbiased = np.cov(charges.reshape(3, -1), ddof=0) + np.cov(charges.mean(axis=(1, 3))) / 32
    assert_close(arrays["covariance"], unbiased, 1e-10)
    assert_close(arrays["cumulants"][:, 1], np.diagonal(unbiased), 1e-10)
    density, _ = np.histogram(charges[2], arrays["bin_edges"][2], density=True)
    assert_close(arrays["histogram"][2], density, 1e-12)


def test_a_bond_of_a_state_that_is_not_stationary_has_one_origin_and_its_own_rows():
    wall = {"type": "domain_wall", "sites": 16, "amplitude": 0.5}
    steps = {"type": "two_point", "tau": 0.3, "steps": 4}
    arrays = count(steps, state=wall, samples=40, per_sample=True, record={"every": 1})
    assert_close(arrays["covariance"], np.cov(arrays["sample_transferred"].T), 0.02)
    assert_close(arrays["cumulants"][:, 0], arrays["sample_transferred"].mean(axis=0), 1e-12)
    with pytest.raises(ValidationError, match="needs a stationary ensemble"):
        count(steps, state=wall, origins=2)


def test_the_brickwork_pools_the_bonds_that_are_equivalent_to_the_middle_one():
    """A cold state is not stationary under the brickwork, so even and odd bonds differ."""
    state = {"type": "thermal", "sites": 12, "beta": 2.0}
    steps = {"type": "constant", "tau": 1.0, "steps": 3}
    common = {"time_steps": steps, "propagator": "brickwork", "state": state, "samples": 64}
    pooled, *single = (count(**common, record={"steps": [3]}, bond=b) for b in (None, 1, 3, 5))
    single += [count(**common, record={"steps": [3]}, bond=b) for b in (7, 9, 11)]
    means = [arrays["cumulants"][0, 0] for arrays in single]
    assert_close(pooled["cumulants"][0, 0], np.mean(means), 1e-12)
    errors = [arrays["cumulants_error"][0, 1] for arrays in single]
    assert pooled["cumulants_error"][0, 1] < 0.7 * np.mean(errors)
