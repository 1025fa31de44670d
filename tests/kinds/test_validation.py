"""Each check of `make validate` on smaller specs, and that a check can fail."""

import math

import numpy as np
import pytest

from fishnet_client import Result
from tests.kinds import running
from validation import gallery
from validation.checks import CHECKS
from validation.checks.published import TODA_COLUMNS, kpz_table, toda_table
from validation.comparison import above, below, near
from validation.hydrodynamics import momentum_weight
from validation.runs import ROOT, changed, example_spec


def shortened(sites, rows, samples, **fields):
    steps = {"steps": rows[-1]} | fields.pop("time_steps", {})
    shape = {"state": {"sites": sites}, "time_steps": steps, "record": {"steps": rows}}
    return shape | {"samples": samples} | fields


SMALL = {
    "easy_axis_gaussian": shortened(2048, [1000, 2000], 32, origins=8),
    "easy_axis_m_wright": shortened(1024, [10_000], 128, time_steps={"tau": 0.1}),
    "isotropic_kpz": shortened(4096, [100, 200, 400], 64, origins=8),
    "exponent_constant": shortened(2048, [5, 10, 20, 40, 50, 100, 200], 256, origins=8),
    "exponent_unbiased": shortened(1024, [100, 400, 1600], 256),
    "toda_ballistic": shortened(1024, [2000], 384, origins=8),
    "two_reservoirs": shortened(1024, [1000], 512),
    "lax_spectrum": {"state": {"sites": 64}, "samples": 8192},
    "toda_matrix": shortened(512, [320], 256, origins=8),
    "drude_weight": shortened(128, [40], 2048),
    "diffusion": {"state": {"sites": 256}, "samples": 512},
    "noise": shortened(512, [8, 16, 32, 64], 256),
    "matrix_kpz": shortened(1024, [50, 100], 64, origins=9),
    "matrix_fixed_points": {"state": {"sites": 4096}},
    "toda_phonons": {"time_steps": {"steps": 200}, "origins": 2},
    "brownian_soliton": {"time_steps": {"steps": 500}, "samples": 512},
    "solitons_brownian": {"time_steps": {"steps": 4000}},
    "random_brickwork": {"time_steps": {"steps": 1000}},
    "random_fishnet": {"time_steps": {"steps": 1000}},
    "normal_steps": shortened(128, [100, 1600], 512, origins=1),
    "two_point_steps": shortened(128, [100, 1600], 512),
    "stable_steps": shortened(128, [100, 1600], 512, origins=1, fit={"window": [100, 1600]}),
    "toda_correlators": {"samples": 128},
    "toda_uniform_steps": shortened(128, [400], 2048),
    "box_ball_peaks": {"samples": 64},
    "dressing": {"points": 41},
    "dressing_stable_kpz": {"points": 5},
}
OPTIONS = {
    "easy_axis_exponents": {"rising": ("equal",)},  # The other rise needs ten times the samples.
    "toda_hydrodynamics": {"noise": 3 * 0.025},  # A bin's error is 2.5% of the peak.
    "toda_matrix": {"noise": 3 * 0.04},  # The error of a bin of stretch with energy.
    "toda_correlators": {"noise": 3 * 0.04},
    "spin_drude_weights": {"samples": 1024},
    "spin_transfers": {"samples": 32},
    "spin_diffusion_constants": {"chosen": slice(3, 4)},
    "exact_against_sampled": {"sequences": 512},
    "drude_weights": {"precision": 0.06},
    "noise_crossover": {"rates": (0, 0.15, 0.6)},
    "error_bars": {"seeds": 50},
    "stable_steps": {"indices": (1.0,)},
}
TOTALS = {}


def run_small(example, **changes):
    """Jobs of one family share their samples, as they do on a server."""
    job = running.plan(changed(changed(example_spec(example), SMALL.get(example, {})), changes))
    key = job.family or job.spec.canonical(), getattr(job.spec, "samples", 1)
    if key not in TOTALS:
        TOTALS[key] = running.total(job)
    outcome = job.finish(TOTALS[key])
    provenance = {"spec": job.spec.model_dump(mode="json")}
    return Result(outcome.arrays, outcome.summary, outcome.warnings, provenance)


@pytest.mark.parametrize("name", CHECKS)
def test_a_small_version_of_each_check_holds(name):
    comparisons = list(CHECKS[name](run_small, **OPTIONS.get(name, {})))
    print(*comparisons, sep="\n")
    assert comparisons
    assert [str(comparison) for comparison in comparisons if not comparison.holds] == []


def test_a_step_that_takes_the_wrong_time_fails_its_check():
    def hasty(example, **changes):
        result = run_small(example, time_steps={"tau": 0.3}, **changes)
        result.arrays["time"] = -1.0 * result["steps"]
        return result

    assert not all(comparison.holds for comparison in CHECKS["isotropic_superdiffusion"](hasty))


def test_a_comparison_allows_three_errors_and_no_missing_number():
    assert near("", 1.29, 0.1, 1).holds
    assert not near("", 0.69, 0.1, 1).holds
    assert not below("", 0.8, 1, 0.1).holds
    assert not above("", 1.2, 1, 0.1).holds
    for measured, error in ((math.nan, 0.1), (1, math.nan), (1, math.inf)):
        assert str(near("", measured, error, 1)).startswith("FAIL")


def test_hydrodynamics_keeps_the_sum_rule_and_has_the_published_height():
    """Mendl and Spohn, SciPost Phys. Core 5, 002 (2022): two points of their plot data."""
    assert momentum_weight(np.array([-9, 9])) == pytest.approx([1], abs=1e-5)
    for ray, height in ((0.834589916, 1.16666691), (1.05736678, 0.702753933)):
        weight = momentum_weight(ray + np.array([-1e-3, 1e-3]))
        assert weight / 2e-3 == pytest.approx([height], rel=5e-3)


def test_tables_are_compared_and_wrong_ones_fail():
    def table(**columns):
        return np.rec.fromarrays(list(columns.values()), names=list(columns))

    def run(example, **changes):
        """Every correlator is that of the momentum, times the sign that the table gives it."""
        sites, time = np.arange(-512, 512), 200.0
        row = momentum_weight((np.append(sites, 512) - 0.5) / time)
        matrix = np.array([[[1, 1, -1], [1, 1, -1], [-1, -1, 1]]])[..., None] * row
        arrays = {"correlation_matrix": matrix, "predicted_correlation_matrix": matrix}
        summary = {"observables": ["stretch", "momentum", "energy"]}
        return Result({"sites": sites, "time": np.array([time]), **arrays}, summary)

    edges = np.linspace(-1.6, 1.6, 321)
    rays, heights = (edges[1:] + edges[:-1]) / 2, momentum_weight(edges) / np.diff(edges)
    for factor in (1.0, 1.1):
        kpz = table(y=[0.0, 1.0], f=factor * np.array([0.5424613764, 0.2197436452]))
        toda = table(x_over_t=rays, **dict.fromkeys(TODA_COLUMNS, factor * heights))
        comparisons = [*kpz_table(run, kpz), *toda_table(run, toda)]
        assert [comparison.holds for comparison in comparisons] == [factor == 1] * 9


def test_the_manual_shows_every_figure_and_every_check():
    page = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").rglob("*.md"))
    assert {path.stem for path in gallery.IMAGES.iterdir()} == set(gallery.FIGURES)
    assert all(f"gallery/{name}.png)" in page for name in gallery.FIGURES)
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in page for name in CHECKS)


def test_a_new_fit_starts_from_old_samples_only_where_that_changes_no_bit():
    def job(rows, **fit):
        small = shortened(64, list(range(1, rows + 1)), 8, origins=1, fit=fit)
        return running.plan(changed(example_spec("exponent_constant"), small))

    old, new = job(32, window=[1, 32]), job(32, window=[20, 30], curve="none")
    assert old.family == new.family
    refitted, fresh = (new.finish(running.total(source)) for source in (old, new))
    assert refitted.summary == fresh.summary
    assert job(33, window=[1, 32]).family != job(33, window=[20, 30]).family
