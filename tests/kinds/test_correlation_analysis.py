"""The analysis, on made-up correlations whose answers are known."""

import json
import math

import numpy as np
import pytest
from scipy import optimize

from fishnet_client.specs import parse_spec
from fishnet_engine.analysis import ElapsedTime, dress, gaussian, kpz, m_wright
from fishnet_engine.analysis.fourier import to_wavenumber
from fishnet_workers.kinds.base import Outcome
from fishnet_workers.kinds.correlation_analysis import CorrelationAnalysis
from fishnet_workers.kinds.correlation_spectra import Spectra
from tests.kinds.running import run

EASY_AXIS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}
ISOTROPIC = {"name": "landau_lifshitz"}
UNBIASED = {"type": "two_point", "tau": 0.25, "steps": 10**6}
STEPS = np.array([50, 100, 200, 400, 800])
SITES = np.arange(-512, 512)


def analyse(
    correlations, steps=STEPS, time=None, spread=None, sum_rule=False, static=None, **fields
):
    """Group the samples as a job does."""
    samples, _, sites = correlations.shape
    spec = {
        "kind": "structure_factor",
        "model": EASY_AXIS,
        "state": {"type": "thermal", "sites": sites},
        "time_steps": {"type": "constant", "tau": 0.25, "steps": 10**6},
    }
    analysis = CorrelationAnalysis(parse_spec(spec | fields), steps)
    outcome = Outcome(summary={"sum_rule_imposed": sum_rule})
    outcome.add("steps", steps, "steps")
    outcome.add("time", -1.0 * steps if time is None else time, "steps")
    if spread is not None:
        outcome.add("time_spread", spread, "steps")
    outcome.add("correlation", correlations.mean(axis=0), "steps", "sites")
    given = set(outcome.arrays)
    groups = [correlations[g::32] for g in range(min(samples, 32))]
    means, counts = np.array([g.mean(axis=0) for g in groups]), np.array([len(g) for g in groups])
    static_sums = None if static is None else counts[:, None] * analysis.bins.sums(static)
    analysis.extend(outcome, analysis.bins.sums(means[:, analysis.rows]), counts, static_sums)
    room = analysis.result_bytes
    if options := analysis.spec.fourier:
        spectra, modes = Spectra(options, sites, len(steps)), np.array(options.modes or [], int)
        spectra.extend(outcome, to_wavenumber(means, modes)[:, :, None, None], counts)
        room += spectra.result_bytes

    json.dumps(outcome.summary, allow_nan=False)
    added = sum(array.nbytes for name, array in outcome.arrays.items() if name not in given)
    assert added <= room
    for name in outcome.arrays.keys() - given:
        axes = outcome.dimensions[name]
        assert outcome.arrays[name].shape == tuple(len(outcome.arrays[axis]) for axis in axes)
    return outcome


def self_similar(function, widths, noise=0.0, samples=2, seed=0):
    clean = np.array([function(SITES / w) / (3 * w) for w in widths])
    return clean + noise * np.random.default_rng(seed).standard_normal((samples, *clean.shape))


def test_a_diffusing_gaussian_gives_its_constant_and_z_two():
    outcome = analyse(self_similar(gaussian, np.sqrt(2 * 1.4 * STEPS), noise=1e-7))
    assert outcome.summary["dynamical_exponent"] == pytest.approx(2, rel=2e-4)
    assert outcome.summary["diffusion_constant"] == pytest.approx(1.4, rel=2e-4)
    assert outcome.summary["fit_window"] == [50, 800]
    assert outcome.arrays["local_exponent"] == pytest.approx(2, rel=1e-3)
    assert outcome.arrays["area"] == pytest.approx(1 / 3, rel=2e-4)
    assert np.abs(outcome.arrays["collapse"] - outcome.arrays["collapse_curve"]).max() < 1e-3
    assert outcome.summary["fit_converged"]
    assert outcome.warnings == []


def test_the_isotropic_chain_is_fitted_with_the_kpz_function():
    outcome = analyse(self_similar(kpz, 2 * STEPS ** (2 / 3)), model=ISOTROPIC)
    assert outcome.arrays["width"] == pytest.approx(2 * STEPS ** (2 / 3), rel=2e-4)
    assert (outcome.summary["fit_curve"], outcome.summary["diffusion_constant"]) == ("kpz", None)


def test_unbiased_steps_are_fitted_with_the_dressed_curves():
    spread = 20 * np.sqrt(STEPS)
    clock = {"time": 0.0 * STEPS, "spread": spread, "time_steps": UNBIASED}
    widths = np.sqrt(1.4 * spread / math.sqrt(2))
    outcome = analyse(self_similar(lambda y: m_wright(y) / 2, widths), **clock)
    assert outcome.summary["dynamical_exponent"] == pytest.approx(4, rel=2e-4)
    assert outcome.summary["diffusion_constant"] == pytest.approx(1.4, rel=2e-4)

    row = dress(kpz, 1.5, ElapsedTime(0, 8), np.arange(-64, 64))
    outcome = analyse(row[None, None], STEPS[:1], model=ISOTROPIC, time_steps=UNBIASED)
    assert outcome.summary["fit_curve"] == "dressed_kpz"
    assert outcome.arrays["width"] == pytest.approx([4], rel=1e-4)


def test_a_time_that_is_neither_sharp_nor_brownian_gives_no_diffusion_constant():
    correlations = self_similar(gaussian, np.sqrt(2 * 1.4 * STEPS))
    biased = {"time_steps": UNBIASED | {"eta": 0.01}}
    summary = analyse(correlations, spread=2.0 * STEPS, **biased).summary
    assert (summary["fit_curve"], summary["diffusion_constant"]) == ("gaussian", None)
    sharp_late = analyse(correlations, spread=3 * np.sqrt(STEPS), **biased).arrays["diffusion"]
    assert sharp_late == pytest.approx([np.nan, np.nan, 1.4, 1.4, 1.4], rel=2e-4, nan_ok=True)


def test_two_ballistic_peaks_give_z_one_without_a_curve():
    def peaks(y):
        return gaussian(4 * (y - 1)) + gaussian(4 * (y + 1))

    outcome = analyse(self_similar(peaks, STEPS / 8), model={"name": "toda"})
    assert outcome.summary["fit_curve"] == "none"
    assert outcome.summary["dynamical_exponent"] == pytest.approx(1, rel=1e-3)
    plain = analyse(self_similar(gaussian, STEPS / 8), fit={"curve": "none"})
    assert plain.arrays["width"] == pytest.approx(STEPS / 8, rel=2e-4)


def test_the_fit_is_the_least_squares_one_on_a_noisy_curve_of_another_shape():
    correlations = self_similar(lambda y: np.exp(-np.abs(y)), [6], noise=1e-3)
    (area, width), _ = optimize.curve_fit(
        lambda x, a, w: a * gaussian(x / w) / w, SITES, correlations.mean(axis=0)[0], (1, 6)
    )
    arrays = analyse(correlations, STEPS[:1]).arrays
    assert [*arrays["area"], *arrays["width"]] == pytest.approx([area, width], rel=1e-4)

    mean = correlations.mean(axis=0)[0]
    width, _ = optimize.curve_fit(lambda x, w: mean.sum() * gaussian(x / w) / w, SITES, mean, [6])
    arrays = analyse(correlations, STEPS[:1], sum_rule=True).arrays
    assert [*arrays["area"], *arrays["width"]] == pytest.approx([mean.sum(), *width], rel=1e-4)


def test_errors_match_the_scatter_between_seeds_with_unequal_groups():
    pulls = []
    for seed in range(100):
        noisy = self_similar(gaussian, np.sqrt(STEPS), noise=1e-3, samples=40, seed=seed)
        summary = analyse(noisy).summary
        pulls.append((summary["dynamical_exponent"] - 2) / summary["dynamical_exponent_error"])
    assert np.std(pulls) == pytest.approx(1, abs=3 / math.sqrt(200))
    assert np.mean(pulls) == pytest.approx(0, abs=3 / math.sqrt(100))


@pytest.mark.parametrize(
    ("function", "widths", "noise", "reason"),
    [
        (gaussian, np.sqrt(STEPS + 200), 1e-5, "drifts"),
        (gaussian, STEPS**0.6, 1e-5, "not the 2 that belongs to"),
        (m_wright, np.sqrt(STEPS), 1e-5, "not have the shape"),
        (gaussian, np.sqrt(STEPS), 1e-2, "more samples"),
    ],
)
def test_a_fit_that_has_not_converged_says_why(function, widths, noise, reason):
    outcome = analyse(self_similar(function, widths, noise, samples=8))
    assert not outcome.summary["fit_converged"]
    assert "has not converged" in outcome.warnings[0]
    assert reason in outcome.warnings[0]


def spread_from(length, variances):
    """Correlations exp(−|l|/ξ) at the start, after diffusion has added each variance."""
    start = np.exp(-np.abs(SITES) / length)
    q = 2 * np.pi * np.fft.rfftfreq(len(SITES))
    rows = np.fft.irfft(np.fft.rfft(start) * np.exp(-np.outer(variances, q**2) / 2))
    return {"correlations": np.stack([rows, rows]), "static": start, "sum_rule": True}


@pytest.mark.parametrize("length", [0.3, 2, 8, 11])
def test_the_static_width_does_not_count_as_spreading(length):
    given = spread_from(length, 2 * 1.4 * STEPS)
    summary = analyse(**given).summary
    deviation = math.sqrt((SITES**2 * given["static"]).sum() / given["static"].sum())
    assert summary["static_width"] == pytest.approx(deviation, rel=1e-3)
    assert summary["diffusion_constant"] == pytest.approx(1.4, rel=0.01)
    assert summary["dynamical_exponent"] == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize("length", [1e-3, 3, 30, 3000])
def test_a_width_that_hardly_grows_gives_no_diffusion_constant_and_no_exponent(length):
    outcome = analyse(**spread_from(length, 2 * 1e-4 * STEPS))
    assert outcome.summary["diffusion_constant"] is None
    assert outcome.summary["dynamical_exponent"] is None
    assert outcome.warnings == [outcome.summary["fit_doubts"]]


@pytest.mark.parametrize(
    ("z", "fields", "final"),
    [
        (1.5, {"model": EASY_AXIS | {"regime": "easy_plane"}}, 1),
        (2, {"state": {"type": "thermal", "sites": 1024, "mu": 0.01}}, 1),
        (1, {"model": {"name": "toda"}, "time_steps": UNBIASED}, 2),
        (4, {"time_steps": UNBIASED | {"eta": 1e-5}, "fit": {"curve": "none"}}, 2),
    ],
)
def test_a_perfect_plateau_is_a_crossover_where_theory_expects_another_exponent(z, fields, final):
    crossover = analyse(self_similar(gaussian, 3 * (STEPS / 50) ** (1 / z), 1e-6), **fields)
    assert not crossover.summary["fit_converged"]
    assert f"not the {final} that theory expects" in crossover.warnings[0]
    arrived = analyse(self_similar(gaussian, 3 * (STEPS / 50) ** (1 / final), 1e-6), **fields)
    assert arrived.summary["fit_converged"]


def test_a_fit_that_only_lacks_evidence_has_not_converged_but_is_no_fault():
    outcome = analyse(self_similar(gaussian, np.sqrt(STEPS), noise=7e-3, samples=32))
    assert 0.025 < outcome.summary["dynamical_exponent_error"] / 2 < 0.1
    assert not outcome.summary["fit_converged"]
    assert "more samples" in outcome.summary["fit_doubts"]
    assert outcome.warnings == []


def test_a_curve_that_theory_does_not_expect_is_named_as_a_cause():
    outcome = analyse(self_similar(gaussian, np.sqrt(STEPS), 1e-5, 8), fit={"curve": "m_wright"})
    assert "another fit.curve" in outcome.warnings[0]


def test_a_given_window_keeps_its_ends_among_many_rows():
    steps = np.arange(0, 801, 4)
    widths = np.where(steps < 300, 5, np.sqrt(steps))
    summary = analyse(self_similar(gaussian, widths), steps, fit={"window": [301, 500]}).summary
    assert summary["fit_window"] == [304, 500]
    assert summary["dynamical_exponent"] == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("sites", [2, 3, 7, 64, 65])
@pytest.mark.parametrize("steps", [[0], [5], [0, 1], [1, 2, 3, 2**53 - 1, 2**53]])
@pytest.mark.parametrize("curve", ["gaussian", "m_wright", "none"])
def test_odd_input_never_raises(sites, steps, curve):
    noise = np.random.default_rng(sites).standard_normal((3, len(steps), sites))
    options = {"fit": {"curve": curve}, "fourier": {"modes": [0, 9]}}
    for correlations in (noise, noise[:1], 0 * noise, 0 * noise + 1):
        summary = analyse(correlations, np.array(steps), **options).summary
        assert not summary["fit_converged"]
        assert "dynamical_exponent_error" in summary


def moving_peak(time, sites=64, velocity=0.5, diffusion=0.3):
    """S(q, t) = exp(−iqvt − Dq²|t|)/3."""
    q = 2 * np.pi * np.fft.fftfreq(sites)
    modes = np.exp(-1j * q * velocity * time[:, None] - diffusion * q**2 * np.abs(time[:, None]))
    return np.fft.fftshift(np.fft.ifft(modes).real, axes=-1)[None] / 3


@pytest.mark.parametrize("dt", [0.1, -0.1, 0.05])
def test_a_peak_moving_right_is_a_lorentzian_at_omega_equal_to_vq(dt):
    steps = np.arange(round(150 / abs(dt)))
    arrays = analyse(moving_peak(dt * steps), steps, dt * steps, fourier={"window": "none"}).arrays
    q, omega = arrays["wavenumber"][40], arrays["frequency"]
    assert q == pytest.approx(2 * np.pi * 8 / 64)
    rate = 0.3 * q**2
    lorentzian = rate / ((omega - 0.5 * q) ** 2 + rate**2) / (3 * np.pi)
    assert arrays["spectral_function"][:, 40] == pytest.approx(lorentzian, abs=1e-4)


@pytest.mark.parametrize("window", ["hann", "gaussian", "none"])
@pytest.mark.parametrize("sites", [15, 16])
def test_spectral_function_keeps_the_sum_rule_and_does_not_wrap_round(window, sites):
    steps = np.arange(0, 18, 2)
    correlations = np.random.default_rng(1).standard_normal((1, 9, sites))
    fourier = {"window": window, "padding": 1}
    arrays = analyse(correlations, steps, fourier=fourier).arrays
    q, omega, t = arrays["wavenumber"], arrays["frequency"], -1.0 * steps
    direct = correlations[0] @ np.exp(-1j * np.outer(np.arange(sites) - sites // 2, q))
    assert arrays["structure_factor"] == pytest.approx(direct)
    back = np.exp(-1j * np.outer(t, omega)) @ arrays["spectral_function"] * (omega[1] - omega[0])
    taper = {"hann": np.cos(np.pi * t / 32) ** 2, "gaussian": np.exp(-(t**2) / 32), "none": t**0}
    assert back[0] == pytest.approx(direct[0].real)
    assert back[1:] == pytest.approx((taper[window][:, None] * direct)[1:])


def test_rows_past_the_duration_change_no_frequency_or_value():
    steps = np.arange(41)
    long = analyse(moving_peak(-1.0 * steps), steps, fourier={"duration": 20}).arrays
    short = analyse(moving_peak(-1.0 * steps[:21]), steps[:21], fourier={}).arrays
    assert np.array_equal(long["spectral_function"], short["spectral_function"])


def test_chosen_modes_carry_the_standard_errors_of_their_samples():
    correlations = np.random.default_rng(2).standard_normal((20, 6, 16))
    steps, fourier = np.arange(6), {"modes": [-1, 3]}
    each = [analyse(one[None], steps, fourier=fourier).arrays for one in correlations]
    arrays = analyse(correlations, steps, fourier=fourier).arrays
    for name in ("structure_factor", "spectral_function"):
        for part in (np.real, np.imag):
            scatter = np.std([part(one[name]) for one in each], axis=0, ddof=1)
            assert part(arrays[f"{name}_error"]) == pytest.approx(scatter / math.sqrt(20))


def test_uneven_rows_give_the_space_transform_alone_and_say_so():
    outcome = analyse(self_similar(gaussian, np.sqrt(STEPS)), fourier={})
    assert outcome.arrays["structure_factor"][:, 512] == pytest.approx(1 / 3)
    assert "spectral_function" not in outcome.arrays
    assert "record.every" in outcome.warnings[-1]


@pytest.mark.parametrize(("steps", "time"), [([0, 1, 2, 4, 8], None), (range(5), [0, 1, 2, 1, 2])])
def test_a_few_even_rows_at_the_start_give_no_spectral_function_unasked(steps, time):
    steps, time = np.array(steps), time and np.array(time, dtype=float)
    correlations = moving_peak(-1.0 * steps)
    assert "spectral_function" not in analyse(correlations, steps, time, fourier={}).arrays
    asked = analyse(correlations, steps, time, fourier={"duration": 1.5})
    assert asked.summary["fourier_duration"] == 1


def test_a_sweep_that_moves_every_spin_to_the_right_has_its_line_at_omega_equal_to_q():
    spec = {
        "kind": "structure_factor",
        "model": ISOTROPIC,
        "state": {"type": "thermal", "sites": 32},
        "time_steps": {"type": "constant", "tau": 0.0, "steps": 15},
        "propagator": "left",
        "record": {"every": 1},
        "fourier": {"modes": [-5, 3]},
        "samples": 256,
    }
    result = run(spec)
    omega, spectrum = result["frequency"], result["spectral_function"]
    assert result.summary["fourier_time_unit"] == "steps"
    assert omega[spectrum.argmax(axis=0)] == pytest.approx(result["wavenumber"])
    noise = result["structure_factor_error"][0].real
    assert np.all(np.abs(spectrum.sum(axis=0) * (omega[1] - omega[0]) - 1 / 3) < 4 * noise)
