"""Jobs on Toda chains at a low pressure, where exp r underflows."""

import numpy as np
import pytest
from scipy import special

from tests.engine.chains import assert_close
from tests.engine.test_dilute_toda import dilute, steps_in_logarithms
from tests.kinds.running import run


def job(kind, pressure, sites, steps, **fields):
    return {
        "kind": kind,
        "model": {"name": "toda"},
        "state": {"type": "thermal", "sites": sites, "pressure": pressure},
        "time_steps": {"type": "constant", "dt": 0.2, "steps": steps},
    } | fields


def test_every_sample_keeps_its_stretch_through_a_long_run():
    record = {"steps": [0, 100_000], "observables": ["stretch"]}
    result = run(job("evolve", 0.012, 32, 100_000, samples=4, record=record))
    first, last = result.arrays["profile_stretch"].sum(axis=1)
    assert first < -2000
    assert_close(last, first, 1e-12)
    assert not result.warnings


@pytest.mark.parametrize("pressure", [0.01, 0.001])
def test_a_long_dilute_ring_runs_as_its_logarithms_do(pressure):
    start = run(job("evolve", pressure, 3000, 0)).arrays["final_state"]
    assert start[:, 0].min() < -700
    result = run(job("evolve", pressure, 3000, 40))
    assert_close(result.arrays["final_state"], steps_in_logarithms(start, [-10.0] * 40), 1e-11)
    assert not result.warnings


def test_free_particles_are_displaced_by_their_flight():
    """A step of the flow's time −2/τ moves a free particle by log((τ − p)/(τ + p))."""
    values = dilute(7) - [900, 0]
    state = {"type": "explicit", "values": values.tolist()}
    record = {"steps": [0, 500], "observables": ["displacement"]}
    start, end = run(job("evolve", 1, 7, 500, state=state, record=record)).arrays[
        "profile_displacement"
    ]
    assert_close(end - start, 500 * np.log((10 + values[:, 1]) / (10 - values[:, 1])), 1e-10)


def test_the_stretch_that_passes_a_bond_is_minus_the_flight_of_a_particle():
    spec = job("counting_statistics", 1e-3, 64, 50, observable="stretch", samples=256)
    arrays = run(spec | {"record": {"steps": [50]}}).arrays
    # One particle in a hundred collides by then, which changes the variance by less than that.
    p, weights = special.roots_hermitenorm(12)
    variance = np.average((50 * np.log((10 + p) / (10 - p))) ** 2, weights=weights)
    assert abs(arrays["cumulants"][0, 1] - variance) < 4 * arrays["cumulants_error"][0, 1] < 6


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("evolve", {"record": {"every": 1, "observables": ["stretch", "displacement"]}}),
        ("structure_factor", {"observable": "stretch", "origins": 4, "record": {"every": 100}}),
    ],
)
def test_a_resumed_dilute_run_changes_no_bit(kind, fields):
    steps = {"type": "two_point", "dt": 0.25, "eta": 0.8, "steps": 1500}
    spec = job(kind, 2e-3, 70, 0, samples=3, time_steps=steps, **fields)
    whole, resumed = run(spec), run(spec, interrupted=True)
    assert whole.summary["charge_drift"] < 1e-12
    for name, array in whole.arrays.items():
        np.testing.assert_array_equal(resumed.arrays[name], array)
