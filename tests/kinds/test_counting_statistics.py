import numpy as np
import pytest

from tests.engine.chains import EASY_AXIS, TODA, assert_close
from tests.kinds.running import model_of, run

SPINS = {"model": model_of(EASY_AXIS), "state": {"type": "thermal", "sites": 64}}


def count(time_steps, **fields):
    return run({"kind": "counting_statistics", **SPINS, "time_steps": time_steps} | fields).arrays


def test_a_shift_carries_a_sum_of_uniform_spins():
    """At τ = 0 a left sweep moves each spin on by a site, so t of them pass each bond."""
    steps = {"type": "constant", "tau": 0.0, "steps": 5}
    arrays = count(steps, propagator="left", record={"steps": [1, 5]}, samples=3000)
    cumulants = np.outer([1, 5], [0, 1 / 3, 0, -2 / 15])
    assert np.abs((arrays["cumulants"] - cumulants) / arrays["cumulants_error"]).max() < 4
    assert arrays["cumulants_error"][0].max() < 2e-3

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


def test_errors_of_the_cumulants_match_the_scatter_between_seeds():
    steps = {"type": "constant", "tau": 0.25, "steps": 12}
    runs = [count(steps, record={"steps": [12]}, samples=128, seed=seed) for seed in range(60)]
    scatter = np.std([run["cumulants"] for run in runs], axis=0, ddof=1)
    claimed = np.sqrt(np.mean([run["cumulants_error"] ** 2 for run in runs], axis=0))
    assert scatter / claimed == pytest.approx(1, abs=4 / np.sqrt(2 * 59))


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
