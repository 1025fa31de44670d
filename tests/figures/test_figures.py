"""Figures of real results: they are labelled, show the result's numbers, and survive bad ones."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from fishnet_client import figures
from fishnet_client.figures import labels, marks
from fishnet_client.result import Result
from fishnet_service.api.openapi import EXAMPLES
from tests.kinds.running import run

SPINS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}
HOT = {"type": "thermal", "sites": 256}
WALL = {"type": "domain_wall", "sites": 32, "amplitude": 0.5}
STEPS = {"type": "constant", "dt": 1.0, "steps": 32}
IN_TAU = {"type": "constant", "tau": 0.25, "steps": 32}
COIN = {"type": "two_point", "tau": 0.25, "steps": 32}


def job(kind, state=HOT, time_steps=STEPS, **fields):
    return {"kind": kind, "model": SPINS, "state": state, "time_steps": time_steps, **fields}


# A spec, and the titles of its figure's panels. A map has none.
VARIANTS = {
    "two observables": (
        job("evolve", WALL, record={"every": 4, "observables": ["s3", "energy"]}),
        ["", "Profiles", "", "Profiles", "Charge drift"],
    ),
    "random ensemble": (
        job("evolve", WALL, COIN, samples=4),
        ["", "Profiles, ± 2σ", "Elapsed time: mean and spread", "Charge drift of sample 0"],
    ),
    "lone sweep": (
        job("evolve", WALL, IN_TAU, propagator="left", record={"log": 8}),
        ["", "Profiles", "Charge drift"],
    ),
    "reservoirs": (
        job(
            "evolve",
            {"type": "two_reservoirs", "sites": 64, "left": {"mu": 1}, "right": {}},
            samples=4,
        ),
        ["From the junction, ± 2σ"] * 2,
    ),
    "one row": (job("evolve", WALL, record={"steps": [7]}), ["Profiles"]),
    "spectra": (
        job("structure_factor", record={"every": 4}, fourier={}),
        [
            "Correlation of $S^3$, ± 2σ",
            "Scaling collapse, ± 2σ",
            "Growth of the width, ± 1σ",
            "Local exponent, ± 1σ",
            "",
            "",
        ],
    ),
    "matrix": (
        job("structure_factor", observables=["s3", "energy"]),
        ["$S^3$ with $S^3$, ± 2σ", "$S^3$ with energy, ± 2σ", "Energy with energy, ± 2σ"],
    ),
    "one sample of modes": (
        job(
            "structure_factor",
            record={"every": 1},
            time_steps=STEPS | {"steps": 1},
            samples=1,
            fourier={"modes": [1, 8]},
        ),
        ["Correlation of $S^3$", "Scaling collapse", "Modes", "Spectra"],
    ),
    "no step": (job("structure_factor", record={"steps": [0]}), ["Correlation of $S^3$, ± 2σ"]),
    "diffusion": (job("transport"), ["Total current of $S^3$, ± 2σ", "Diffusion constant, ± 2σ"]),
    "drude weight": (
        job("transport", HOT | {"mu": 1.0}, COIN),
        ["Total current of $S^3$, ± 2σ", "Drude weight, ± 2σ"],
    ),
    "counting": (
        job("counting_statistics", samples=8),
        [
            "Transferred $S^3$, ± 2σ",
            "Scaled distribution, ± 2σ",
            "Cumulants, ± 1σ",
            "Two-time covariance, ± 2σ",
        ],
    ),
    "counting without spread": (job("counting_statistics", WALL, samples=1), ["Transferred $S^3$"]),
    "hydrodynamics": (job("hydrodynamics"), ["Predicted correlation of $S^3$", "Tails"]),
    "dressing": ({"kind": "dressing", "points": 41}, ["Scaling form", "Tails"]),
    "fixed point": (
        {"kind": "fixed_point", "model": SPINS, "state": HOT, "tau": 0.25},
        ["Fixed points", "Residuals"],
    ),
    "charges": (
        {"kind": "charges", **EXAMPLES["charges"]},
        ["Charges", "Lax spectrum", "Transfer function"],
    ),
    "mean charges": (
        {"kind": "charges", **EXAMPLES["charges"], "samples": 8},
        [
            "Mean charges",
            "Covariance of the charges",
            "Density of states, ± 2σ",
            "Transfer function",
        ],
    ),
    "verify": ({"kind": "verify", "model": SPINS, "samples": 1}, ["Residuals"]),
}


@cache
def _result(variant):
    return run(VARIANTS[variant][0])


def result_of(variant):
    return deepcopy(_result(variant))


def panel(draw, result, **options):
    axes = Figure().add_subplot()
    draw(axes, result, **options)
    return axes


def panels_of(figure):
    """Less colour bars, and the second axis of a panel that has two."""
    return [a for a in figure.axes if a.get_label() != "<colorbar>" and a.patch.get_visible()]


def paint(figure):
    """Labels are parsed and ticks are placed only now. The layout is slow, and left out."""
    figure.set_layout_engine("none")
    figure.draw_without_rendering()


def test_every_kind_has_a_variant():
    assert {spec["kind"] for spec, _ in VARIANTS.values()} == set(EXAMPLES)


@pytest.mark.parametrize("variant", VARIANTS)
def test_figure_has_labelled_panels_with_marks_in_them(variant):
    figure = figures.draw(result_of(variant))
    paint(figure)
    assert [axes.get_title() for axes in panels_of(figure)] == VARIANTS[variant][1]
    for axes in panels_of(figure):
        assert axes.has_data()
        for axis in (axes.xaxis, axes.yaxis):
            names = [tick.get_text() for tick in axis.get_ticklabels()]
            assert axis.get_label_text() or any(letter.isalpha() for letter in "".join(names))


@pytest.mark.parametrize(
    "variant",
    ["random ensemble", "spectra", "counting", "hydrodynamics", "dressing", "charges", "verify"],
)
def test_numbers_that_overflowed_leave_gaps_and_raise_nothing(variant):
    result = result_of(variant)
    axes = {axis for names in result.provenance["dimensions"].values() for axis in names}
    for name, array in result.arrays.items():
        if array.dtype.kind in "fc" and name not in axes:
            array.flat = [np.nan, np.inf, -1e308]
    figure = figures.draw(result)
    paint(figure)
    assert all(np.isfinite(axes.axis()).all() for axes in figure.axes)


def test_profiles_are_the_results_rows_under_their_times():
    result = result_of("two observables")
    lines = panel(figures.profiles, result, observable="s3").lines
    assert [line.get_label() for line in lines] == ["$T$ = 0", "$T$ = 16", "$T$ = 32"]
    assert np.array_equal([line.get_ydata() for line in lines], result["profile_s3"][[0, 4, 8]])


def test_bands_are_two_errors_wide():
    result = result_of("no step")
    (band,) = panel(figures.correlation, result).collections
    x, y = band.get_paths()[0].vertices.T
    value, error = (result[name][0, 128] for name in ("correlation", "correlation_error"))
    assert np.unique(y[x == 0]) == pytest.approx([value - 2 * error, value + 2 * error])


def test_fitted_line_has_the_summarys_exponent():
    result = result_of("spectra")
    lines = panel(figures.width, result).lines
    (fit,) = (line for line in lines if "propto" in line.get_label())
    rise = np.diff(np.log(fit.get_xydata()), axis=0)
    assert rise[:, 0] / rise[:, 1] == pytest.approx(result.summary["dynamical_exponent"])


def test_last_row_is_shown_even_beyond_the_fits_window():
    result = run(job("structure_factor", record={"steps": [8, 16, 32]}, fit={"window": [8, 16]}))
    assert panel(figures.correlation, result).lines[-1].get_label() == "$T$ = 32"


def test_map_spans_the_recorded_steps_and_no_more():
    axes = panel(figures.space_time, result_of("lone sweep"))
    assert (axes.get_ylabel(), axes.get_yscale(), axes.get_ylim()) == ("steps $t$", "log", (1, 32))


def test_failed_identity_is_red():
    result = result_of("verify")
    result["residuals"][2] = 1e-3
    colours = [bar.get_facecolor() for bar in panel(figures.residuals, result).patches]
    assert [colour != colours[0] for colour in colours] == [i == 2 for i in range(len(colours))]


def test_huge_chain_is_thinned_and_loses_no_peak():
    result = result_of("random ensemble")
    profile = np.zeros((len(result["steps"]), 200_003))
    profile[:, 123_457], profile[:, -1] = 0.75, -0.5
    result.arrays |= {"profile_s3": profile, "profile_s3_error": profile * np.nan}
    line = panel(figures.profiles, result).lines[0]
    assert len(line.get_xdata()) <= marks.MOST_POINTS + 2
    assert {(123_457, 0.75), (200_002, -0.5)} <= set(map(tuple, line.get_xydata()))
    (mesh,) = panel(figures.space_time, result).collections
    assert mesh.get_array().shape[1] <= marks.MOST_PIXELS[1]


def test_heading_says_what_was_run_and_that_it_is_partial():
    result = result_of("random ensemble")
    result.provenance["partial"] = True
    result.provenance["spec"]["samples"] = 4000
    assert labels.describe(result) == (
        "Landau–Lifshitz chain, easy axis ϱ = 1, L = 32\n"
        "τ = ±0.25, η = 0, 4 samples, PARTIAL RESULT"
    )


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(1.98765, 0.0123, "1.988 ± 0.012"), (2.5, None, "2.5"), (2.5, np.nan, "2.5")],
)
def test_value_is_rounded_to_its_error(value, error, text):
    assert labels.measured(value, error) == text


def test_kind_of_a_newer_server_gets_a_note():
    figure = figures.draw(Result({}, provenance={"spec": {"kind": "newer"}}))
    assert "no figure" in figure.axes[0].texts[0].get_text()


def test_threads_draw_the_same_image():
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(figures.render, [result_of("one row")] * 2)
    assert first == second
    assert imread(io.BytesIO(first)).std() > 0.05


@pytest.mark.parametrize(("format", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_vector_formats(format, start):
    assert figures.render(result_of("one row"), format).startswith(start)


def test_drawing_needs_neither_pyplot_nor_numba(tmp_path):
    result_of("one row").save(tmp_path / "result.npz")
    code = (
        "import sys, fishnet_client as f; f.Result.load('result.npz').plot('figure.png');"
        "sys.exit(' '.join({'matplotlib.pyplot', 'numba'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "figure.png").stat().st_size > 10_000
