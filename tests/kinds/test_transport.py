import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from tests.engine.chains import EASY_AXIS, EASY_PLANE, ISOTROPIC, TODA, assert_close
from tests.kinds.running import model_of, plan, run

AXIS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}


def spec(model, time_steps, sites=64, state=(), **fields):
    state = {"type": "thermal", "sites": sites, **dict(state)}
    return {"kind": "transport", "model": model, "state": state, "time_steps": time_steps, **fields}


def equal_steps(steps, **size):
    return {"type": "constant", "steps": steps, **(size or {"tau": 0.25})}


def sigmas(result, name, expected):
    return abs(result.summary[name] - expected) / result.summary[f"{name}_error"]


def doubts(result):
    return [warning for warning in result.warnings if "ring" not in warning]


def test_a_shift_carries_every_spin_one_site_a_step():
    """At τ = 0 a left sweep carries the whole magnetisation, so the spread is t² Var(ΣS³)/L."""
    job = spec(AXIS, equal_steps(8, tau=0.0), 37, propagator="left", origins=3, symmetries=False)
    result = run(job | {"samples": 512, "record": {"every": 1}})
    chi, steps = result.summary["susceptibility"], np.arange(9)
    assert sigmas(result, "susceptibility", 1 / 3) < 3
    assert_close(result["spread"], chi * steps**2, 1e-10)
    assert_close(result["current_correlation"], chi, 1e-10)
    assert_close(result["diffusion"], steps / 2, 1e-10)
    assert_close(result.summary["drude_weight"], chi, 1e-10)
    assert result.summary["diffusion_constant"] is None


def test_the_spread_is_the_variance_of_what_evolve_sees_pass_all_bonds():
    job = spec(AXIS, equal_steps(6), 70, {"mu": 0.4}, samples=8, record={"steps": [5]})
    ensemble, totals = plan(job).run.ensemble, []
    for sample in range(8):
        state = {"type": "explicit", "values": ensemble.draw(0, sample).tolist()}
        record = {"steps": [1, 5, 6], "observables": ["transferred"]}
        alone = job | {"kind": "evolve", "state": state, "samples": 1, "record": record}
        totals.append(run(alone)["profile_transferred"].sum(axis=1))
    first, fifth, sixth = np.transpose(totals)
    result = run(job)
    assert_close(result["spread"], np.var(fifth, ddof=1) / 70, 1e-11)
    assert_close(result["current_correlation"], np.cov(first, sixth - fifth)[0, 1] / 70, 1e-11)


def test_the_exact_average_is_that_of_every_sequence_of_steps():
    """A lone sample has no variance, so this compares the means over many, within their errors."""
    common = {"sites": 32, "state": {"mu": 1.0}, "samples": 1024, "record": {"every": 1}}
    coin = {"type": "two_point", "tau": 0.4, "eta": 0.4, "steps": 3}
    exact = run(spec(AXIS, coin, origins=16, **common))
    mean = dict.fromkeys(["spread", "current_correlation", "absolute_time"], 0.0)
    for seed, signs in enumerate(itertools.product([1, -1], repeat=3)):
        taus = {"type": "sequence", "taus": [0.4 * sign for sign in signs]}
        one = run(spec(AXIS, taus, seed=seed + 1, **common))
        for name in mean:
            mean[name] += np.prod([0.5 + 0.2 * sign for sign in signs]) * one[name]
    assert_close(exact["absolute_time"], mean["absolute_time"], 1e-12)
    # Each of 1024 samples gives a variance to √2, and the weights leave 0.44 of that error.
    noise = 4 * np.sqrt(2 / 1024) * np.hypot(0.44, 1)
    assert exact["spread"] == pytest.approx(mean["spread"], rel=noise, abs=1e-20)
    currents = mean["current_correlation"][:3]
    assert exact["current_correlation"][:3] == pytest.approx(currents, abs=noise * currents[0])


def test_the_toda_stretch_is_carried_by_the_conserved_momentum():
    job = spec({"name": "toda"}, equal_steps(40, dt=0.05), state={"beta": 2.0, "pressure": 0.5})
    result = run(job | {"observable": "stretch", "samples": 2048})
    assert sigmas(result, "drude_weight", 1 / 2) < 3
    assert result.summary["limit_reached"]
    assert result.warnings == []


def test_the_pressure_is_no_spreading_under_random_steps():
    """Momentum passes each bond at the mean rate P, and that alone would add L P² Var T."""
    steps = {"type": "random", "of": "dt", "law": "uniform", "scale": 0.2, "steps": 16}
    short, long = (run(spec({"name": "toda"}, steps, L, samples=512)) for L in (32, 1024))
    for name in ("spread", "current_correlation"):
        errors = np.hypot(short[f"{name}_error"], long[f"{name}_error"])
        assert np.abs((long[name] - short[name]) / errors).max() < 4
    assert long["spread"][-1] < 2 * 16 * 0.2**2 / 3


def test_a_small_drude_weight_is_told_from_none():
    """At μ = 0.2 the weight is about what diffusion adds to spread/T² by then."""
    fields = {"samples": 256, "origins": 16, "origin_spacing": 16}
    none, small = (run(spec(AXIS, equal_steps(64), 512, {"mu": mu}, **fields)) for mu in (0, 0.2))
    assert sigmas(none, "drude_weight", 0) < 3 < sigmas(small, "drude_weight", 0)
    assert none.summary["diffusion_constant"] == none["diffusion"][-1]
    assert small.summary["diffusion_constant"] is None


def test_a_drude_weight_that_the_run_cannot_see_is_not_called_diffusion():
    result = run(spec(AXIS, equal_steps(32), state={"mu": 0.01}))
    assert result.summary["diffusion_constant"] is None
    assert not result.summary["limit_reached"]
    assert "cannot tell it from none" in doubts(result)[0]


def test_superdiffusion_has_no_drude_weight_and_reaches_no_limit():
    result = run(spec(model_of(ISOTROPIC), equal_steps(32), 256, samples=512, origins=16))
    assert sigmas(result, "drude_weight", 0) < 3
    assert not result.summary["limit_reached"]
    assert "superdiffusive" in doubts(result)[0]


def test_a_diffusion_constant_that_still_moves_is_not_a_limit():
    result = run(spec(AXIS, equal_steps(16, dt=0.1), samples=1024, origins=8))
    assert not result.summary["limit_reached"]
    assert "has not reached its limit: it has risen" in doubts(result)[0]


@pytest.mark.parametrize("chain", [ISOTROPIC, EASY_AXIS, EASY_PLANE, TODA], ids=str)
def test_the_energy_current_has_a_drude_weight(chain):
    steps = equal_steps(16, dt=0.1 if chain.is_toda else 1.0)
    result = run(spec(model_of(chain), steps, observable="energy", samples=512))
    assert sigmas(result, "drude_weight", 0) > 5


@pytest.mark.parametrize(
    "job",
    [
        spec(AXIS, equal_steps(16), 32, origins=8, symmetries=False),
        spec({"name": "toda"}, {"type": "two_point", "dt": 0.2, "eta": 0.6, "steps": 16}, 32)
        | {"average": "sampled"},
    ],
)
def test_errors_match_the_scatter_between_seeds(job):
    runs = [run(job | {"samples": 128, "seed": s, "record": {"log": 3}}) for s in range(48)]
    for name in ("spread", "diffusion", "current_correlation", "drude_weight"):
        values, errors = (
            np.array([r.arrays.get(key, r.summary.get(key)) for r in runs])
            for key in (name, f"{name}_error")
        )
        ratio = values.std(axis=0, ddof=1) / np.sqrt(np.mean(errors**2, axis=0))
        assert ratio == pytest.approx(1, abs=4 / np.sqrt(2 * 47)), name


def test_a_target_error_is_that_of_the_last_running_diffusion_constant():
    result = run(spec(AXIS, equal_steps(16), 32, samples=10**6, target_error=0.02))
    assert result.summary["target_reached"]
    assert 0.01 < result["diffusion_error"][-1] <= 0.02


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"observable": "s1"}, "cannot measure s1 in this chain: use s3, energy"),
        ({"observable": "energy", "propagator": "brickwork"}, "does not conserve the energy"),
        ({"observable": "energy", "model": AXIS | {"inhomogeneities": [0.1] * 64}}, "use s3"),
        ({"state": {"type": "domain_wall", "sites": 8}}, "needs a stationary ensemble"),
        ({"time_steps": equal_steps(0)}, "take some steps"),
    ],
)
def test_what_has_no_stationary_current_is_refused(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        plan(spec(AXIS, equal_steps(4)) | fields)


def test_a_time_that_is_still_brownian_gives_no_extrapolation():
    steps = {"type": "random", "law": "normal", "mean": 0.04, "scale": 0.6, "steps": 100}
    result = run(spec(AXIS, steps, 256, samples=256, origins="auto"))
    assert result.summary["extrapolated_diffusion_constant"] is None


def test_the_spreading_by_swaps_is_no_drude_weight():
    steps = {"type": "two_point", "dt": 0.1, "steps": 400}
    result = run(spec(TODA.spec, steps, 256, samples=32, noise={"rate": 0.1}))
    assert result.summary["drude_weight"] is None
    assert any("the time of these steps cancels" in warning for warning in result.warnings)
