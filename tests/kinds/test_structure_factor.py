import re

import numpy as np
import pytest
from scipy.special import polygamma

from fishnet_engine import Circuit
from tests.engine.chains import EASY_AXIS, ISOTROPIC, TODA, assert_close, every_spin_chain
from tests.kinds.running import model_of, run


def structure_factor(chain, sites=32, steps=8, state=(), **fields):
    gibbs = {"beta": 2, "pressure": 0.75} if chain.is_toda else {}
    spec = {
        "kind": "structure_factor",
        "model": model_of(chain),
        "state": {"type": "thermal", "sites": sites, **gibbs, **dict(state)},
        "time_steps": {"type": "constant", "tau": 12.0 if chain.is_toda else 0.25, "steps": steps},
        "record": {"steps": [0, steps // 2, steps]},
    }
    return run(spec | fields)


def sigmas(one, other):
    errors = np.hypot(one.arrays["correlation_error"], other.arrays["correlation_error"])
    return (one.arrays["correlation"] - other.arrays["correlation"]) / errors


@pytest.mark.parametrize("sites", [9, 10])
@pytest.mark.parametrize("origins", [1, 3])
def test_the_correlation_and_its_error_are_those_of_a_direct_sum(sites, origins):
    """A lone left sweep moves the peak to positive l, which fixes the sign of l."""
    fields = {"origins": origins, "origin_spacing": 3, "propagator": "left", "symmetries": False}
    arrays = structure_factor(EASY_AXIS, sites, 2, samples=40, seed=5, **fields).arrays
    model = EASY_AXIS.model()
    states = np.array([model.thermal(sites).draw(5, sample) for sample in range(40)])
    s3 = np.array([Circuit(model, "left").evolve(states, [0.25] * n)[..., 2] for n in range(9)])
    starts = 3 * np.arange(origins)
    products = np.array(
        [
            [
                (np.roll(s3[starts + t], -d, axis=-1) * s3[starts]).mean((0, 2))
                for d in arrays["sites"]
            ]
            for t in range(3)
        ]
    )
    assert_close(arrays["correlation"], products.mean(axis=-1), 1e-13)
    assert_close(arrays["correlation_error"], products.std(axis=-1, ddof=1) / np.sqrt(40), 1e-13)
    assert arrays["sites"][arrays["correlation"][1].argmax()] == 1


@every_spin_chain
def test_the_spin_correlation_sums_to_a_third_at_all_times(chain):
    measured = structure_factor(chain, samples=4000, symmetries=False).arrays["correlation"].sum(1)
    assert np.ptp(measured) < 1e-12
    assert abs(measured[0] - 1 / 3) < 4 * np.sqrt(2 / 4000) / 3  # (ΣS³)²/L is nearly χ²
    assert_close(structure_factor(chain).arrays["correlation"].sum(1), 1 / 3, 1e-14)


@pytest.mark.parametrize(
    ("chain", "state", "observable", "variance"),
    [
        (TODA, {}, "momentum", 1 / 2),
        (TODA, {}, "stretch", polygamma(1, 1.5)),
        (TODA, {}, "energy", (1 / 2 + 1.5) / 4),
        (ISOTROPIC, {}, "energy", 1.0),  # h is uniform on [0, 1]
        (ISOTROPIC, {"mu": 1.0}, "s3", 1 - 1 / np.sinh(1) ** 2),
        (EASY_AXIS, {}, "s1", 1 / 3),
    ],
    ids=str,
)
@pytest.mark.parametrize("symmetries", [True, False])
def test_independent_sites_start_from_a_delta_peak(chain, state, observable, variance, symmetries):
    fields = {"observable": observable, "samples": 1000, "symmetries": symmetries}
    arrays = structure_factor(chain, state=state, **fields).arrays
    deviations = arrays["correlation"][0] - variance * (arrays["sites"] == 0)
    assert np.abs(deviations / arrays["correlation_error"][0]).max() < 4


@pytest.mark.parametrize(
    ("chain", "fields"),
    [
        (EASY_AXIS, {"observable": "s3"}),
        (EASY_AXIS, {"observable": "energy", "state": {"mu": 0.7}}),
        (EASY_AXIS, {"observable": "s1", "state": {"mu": 0.7}}),
        (ISOTROPIC, {"propagator": "brickwork"}),
        (TODA, {"observable": "momentum"}),
        (TODA, {"observable": "stretch"}),
        (TODA, {"observable": "energy"}),
    ],
    ids=str,
)
def test_symmetries_and_origins_change_the_errors_and_not_the_mean(chain, fields):
    plain = structure_factor(chain, 16, 4, samples=8000, symmetries=False, **fields)
    frugal = structure_factor(chain, 16, 4, samples=8000, origins=4, seed=1, **fields)
    assert np.abs(sigmas(plain, frugal)).max() < 4
    assert frugal.arrays["correlation_error"].mean() < plain.arrays["correlation_error"].mean()


@pytest.mark.parametrize(
    "fields", [{}, {"origins": 8}, {"observable": "energy", "state": {"mu": 0.5}}], ids=str
)
def test_error_bars_match_the_scatter_between_seeds(fields):
    runs = [structure_factor(EASY_AXIS, 64, seed=seed, **fields).arrays for seed in range(40)]
    scatter = np.var([run["correlation"] for run in runs], axis=0, ddof=1)
    claimed = np.mean([run["correlation_error"] ** 2 for run in runs], axis=0)
    ratios = scatter / claimed
    spread = np.sqrt(2 / 39)  # of one ratio; an even row of 64 has at least 16 independent ones
    assert np.abs(ratios.mean(axis=1) - 1).max() < 4 * spread / np.sqrt(16)


@pytest.mark.parametrize("bias", [{"eta": 0.0}, {"eta": 0.6}], ids=str)
def test_exact_and_sampled_averages_agree_within_their_errors(bias):
    steps = {"type": "two_point", "tau": 0.25, "steps": 30, **bias}
    exact, sampled = (
        structure_factor(EASY_AXIS, 32, 30, time_steps=steps, samples=3000, origins=2, **how)
        for how in ({}, {"average": "sampled", "seed": 1})
    )
    assert np.abs(sigmas(exact, sampled)).max() < 4
    assert_close(exact.arrays["time"], sampled.arrays["time"], 1e-15)


def test_a_ring_that_signals_can_cross_gets_a_warning_with_a_size_that_does_not():
    def ring_warnings(sites):
        steps = {"type": "constant", "dt": 10.0 / 16, "steps": 512}
        result = structure_factor(EASY_AXIS, sites, 512, time_steps=steps, samples=2)
        return [warning for warning in result.warnings if "ring is too small" in warning]

    (warning,) = ring_warnings(512)
    assert not ring_warnings(int(re.search(r"(\d+) sites would do", warning)[1]))
