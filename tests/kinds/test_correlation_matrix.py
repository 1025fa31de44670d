import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import polygamma

from fishnet_engine import Circuit
from tests.engine.chains import EASY_AXIS, TODA, assert_close
from tests.kinds.test_structure_factor import structure_factor

ALL = ["stretch", "momentum", "energy"]


def test_the_matrix_is_the_direct_sum_with_the_later_observable_first():
    result = structure_factor(TODA, 9, 2, observables=ALL, samples=5, symmetries=False)
    model = TODA.model()
    ensemble = model.thermal(9, beta=2, pressure=0.75)
    states = np.array([ensemble.draw(0, sample) for sample in range(5)])
    before, after = (
        np.array([model.observable(name, values) - ensemble.mean(name) for name in ALL])
        for values in (states, Circuit(model).evolve(states, [12.0] * 2))
    )
    direct = [np.einsum("asj,bsj->ab", np.roll(after, -d, -1), before) / 45 for d in range(-4, 5)]
    assert_close(result["correlation_matrix"][-1], np.moveaxis(direct, 0, -1), 1e-13)
    assert_close(result["correlation"], result["correlation_matrix"][:, 0, 0], 0)
    pair = {"observable": "energy", "source_observable": "stretch"}
    named = result.to_xarray()["correlation_matrix"].sel(pair)
    assert_close(named.values, result["correlation_matrix"][:, 2, 0], 0)


def test_the_matrix_sums_to_the_static_covariances_at_all_times():
    """At β = 2 and βP = 1.5, with a ~ Gamma: cov(log a, a) = 1/β."""
    exact = np.array([[polygamma(1, 1.5), 0, 0.5], [0, 0.5, 0], [0.5, 0, 0.5]])
    areas = structure_factor(TODA, observables=ALL, samples=4000)["correlation_matrix"].sum(axis=-1)
    error = np.sqrt((np.outer(exact.diagonal(), exact.diagonal()) + exact**2) / 4000)
    assert (np.abs(areas - exact) < 4 * error).all()
    assert np.ptp(areas, axis=0).max() < 1e-12


def test_stretch_and_momentum_are_odd_about_the_middle_of_a_bond():
    result = structure_factor(TODA, observables=ALL, samples=500, steps=20)
    (_, rp, _), (pr, _, _), _ = result["correlation_matrix"][-1]
    assert_close(rp, -rp[::-1], 0)  # l and −1 − l
    assert_close(pr, -np.roll(pr[::-1], 2), 0)  # l and 1 − l
    assert np.abs(rp).max() > 10 * result["correlation_matrix_error"][-1, 0, 1].max()


@pytest.mark.parametrize(
    ("chain", "fields"),
    [
        (TODA, {"observables": ALL}),
        (EASY_AXIS, {"observables": ["s3", "energy"], "state": {"mu": 1}}),
    ],
    ids=str,
)
def test_the_error_bars_of_every_pair_match_the_scatter_between_seeds(chain, fields):
    runs = [structure_factor(chain, 64, seed=seed, origins=2, **fields) for seed in range(30)]
    scatter = np.var([run["correlation_matrix"] for run in runs], axis=0, ddof=1)
    claimed = np.mean([run["correlation_matrix_error"] ** 2 for run in runs], axis=0)
    ratios = (scatter / claimed).mean(axis=(0, 3))
    assert np.abs(ratios - 1).max() < 4 * np.sqrt(2 / 29) / np.sqrt(32)


@pytest.mark.parametrize("dt", [0.1, -0.1])
def test_the_spectral_matrix_is_the_integral_over_both_signs_of_time(dt):
    steps, fourier = (
        {"type": "constant", "dt": dt, "steps": 12},
        {"modes": [-1, 3], "window": "none"},
    )
    fields = {"time_steps": steps, "record": {"every": 2}, "fourier": fourier}
    result = structure_factor(TODA, 16, observables=ALL, **fields)
    waves = np.exp(-1j * np.outer(result["sites"], result["wavenumber"]))
    modes = result["correlation_matrix"] @ waves
    assert_close(result["structure_factor_matrix"], modes, 1e-13)

    weights = np.exp(1j * np.outer(result["frequency"], result["time"])) * 0.2 / (2 * np.pi)
    weights[:, 0] /= 2
    own_side = np.einsum("wt,tabq->wabq", weights, modes)
    spectrum = result["spectral_function_matrix"]
    assert_close(spectrum, own_side + own_side.swapaxes(1, 2).conj(), 1e-13)
    assert_close(result["spectral_function"], spectrum[:, 0, 0].real, 0)
    assert result["spectral_function_matrix_error"].shape == spectrum.shape


def test_the_errors_of_the_spectra_match_the_scatter_between_seeds():
    fields = {"record": {"every": 1}, "fourier": {"modes": [1, 3, 5, 7]}, "observables": ALL[:2]}
    runs = [structure_factor(TODA, 16, seed=seed, **fields) for seed in range(60)]
    for name in ("structure_factor_matrix", "spectral_function_matrix"):
        scatter = np.var([run[name][:, 0, 1] for run in runs], axis=0, ddof=1).sum()
        claimed = np.mean([np.abs(run[f"{name}_error"][:, 0, 1]) ** 2 for run in runs], axis=0)
        assert abs(scatter / claimed.sum() - 1) < 4 * np.sqrt(2 / 59) / np.sqrt(4)


@pytest.mark.parametrize(
    ("fields", "remedy"),
    [
        ({"observables": ["stretch", "s3"]}, "does not have s3"),
        ({"observables": ["energy", "energy"]}, "each density once"),
        ({"observables": ALL, "observable": "energy"}, "first of observables"),
        ({"record": {"observables": ALL}}, "set observables instead"),
    ],
    ids=str,
)
def test_a_doubtful_list_of_observables_is_refused(fields, remedy):
    with pytest.raises(ValidationError, match=remedy):
        structure_factor(TODA, **fields)
