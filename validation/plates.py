"""The gallery's figures that set several runs, or a run and theory, side by side."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishnet_client import Result, figures
from fishnet_client.figures import labels, marks
from fishnet_engine.analysis import m_wright
from fishnet_engine.analysis.widths import curve
from validation.checks.finite_steps import STABLE_INDICES
from validation.checks.matrix import log_moduli_per_site
from validation.checks.solitons import displacement, soliton_velocity
from validation.checks.transport import exponent
from validation.hydrodynamics import momentum_weight
from validation.runs import Run

POINTS: dict[str, Any] = marks.DOTS | {"linestyle": "none"}


def plate(columns: int, *, rows: int = 1, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9.6, 1.1 + 2.6 * rows), dpi=150, layout="constrained")
    panels = list(figure.subplots(rows, columns, sharey=sharey, squeeze=False).flat)
    for letter, axes in zip("abcdef", panels, strict=False):
        axes.set_title(f"({letter})", loc="left", fontsize="medium", fontweight="bold")
    return figure, panels


def _log_axes(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    marks.plain_log_ticks(axes.xaxis)
    marks.plain_log_ticks(axes.yaxis)


def _widths(axes: Axes, result: Result, name: str, colour: str) -> None:
    label = f"{name}, $z$ = {labels.measured(*exponent(result))}"
    widths = result["fit_steps"], result["width"], result["width_error"]
    axes.errorbar(*widths, color=colour, label=label, **marks.DOTS)


def solitons(run: Run) -> Figure:
    figure, panels = plate(3)
    for axes, name in zip(panels, ("ballistic", "biased", "brownian"), strict=True):
        result = run(f"solitons_{name}")
        extent = (-0.5, len(result["sites"]) - 0.5, 0, result["steps"][-1])
        image = axes.imshow(
            result["profile_s3"],
            "magma_r",
            vmin=0,
            vmax=1,
            extent=extent,
            origin="lower",
            aspect="auto",
        )
        title = rf"$\eta$ = {result.spec['time_steps']['eta']:g}"
        marks.frame(axes, r"site $\ell$", labels.STEPS * (axes is panels[0]), title)
    figure.colorbar(image, ax=panels, label="$S^3$", pad=0.015, aspect=28)
    return figure


def structure_factor(run: Run) -> Figure:
    figure, panels = plate(2, sharey=True)
    runs = {"Equal steps": "easy_axis_gaussian", "Unbiased steps": "easy_axis_m_wright"}
    for axes, (title, example) in zip(panels, runs.items(), strict=True):
        result = run(example)
        figures.collapse(axes, result)
        # The result has the curve at its bins alone, which miss the cusp.
        y = result["collapse_position"][-1] * np.linspace(-1, 1, 401)
        axes.lines[-1].set_data(y, curve(result.summary["fit_curve"]).function(y))
        axes.set_title(f"{title}, $z$ = {labels.measured(*exponent(result))}", fontsize="medium")
    panels[1].set(ylabel="", ylim=(-0.015, 0.43))
    return figure


def exponents(run: Run) -> Figure:
    figure, (growth, local) = plate(2)
    equal, unbiased = run("exponent_constant"), run("exponent_unbiased")
    _widths(growth, equal, "equal steps", marks.BLUE)
    _widths(growth, unbiased, "unbiased steps", marks.RED)
    marks.frame(growth, labels.STEPS, "width $w$", "Growth of the width")
    _log_axes(growth)
    growth.set_ylim(top=45)
    marks.legend(growth, loc="upper left")

    for result, clock, factor, label, colour in (
        (equal, "time", 2, "twice that of equal steps", marks.BLUE),
        (unbiased, "time_spread", 1, "unbiased steps", marks.RED),
    ):
        times = np.abs(result[clock][np.isin(result["steps"], result["fit_steps"])])
        z, error = factor * result["local_exponent"], factor * result["local_exponent_error"]
        local.errorbar(
            np.sqrt(times[1:] * times[:-1]), z, error, color=colour, label=label, **POINTS
        )
    local.axhline(4, label="limit", **marks.THEORY)
    local.set(xscale="log", xlim=(10, 220))
    marks.plain_log_ticks(local.xaxis)
    marks.frame(local, "root-mean-square Hamiltonian time", "$z$", "Local exponent")
    marks.legend(local, loc="lower right")
    return figure


def brownian_soliton(run: Run) -> Figure:
    figure, (path, spread) = plate(2)
    one, many = run("brownian_soliton", samples=1, record={"every": 5}), run("brownian_soliton")
    velocity = soliton_velocity(one)
    figures.space_time(path, one)
    track = one.spec["state"]["center"] + velocity * one["time"]
    path.plot(track, one["steps"], color=marks.RED, linewidth=0.7, label=r"$\ell_0 + vT$")
    path.set_xlim(track.min() - 10, track.max() + 10)
    path.set_title("One sequence of steps", fontsize="medium")
    marks.legend(path, loc="lower left")

    squares = marks.clean(displacement(many, 2))
    band = 2 * squares * math.sqrt(2 / many.summary["samples"])
    label = f"{many.summary['samples']} sequences, ± 2σ"
    marks.curve(spread, many["steps"], squares, band, color=marks.BLUE, label=label)
    predicted = (velocity * many["time_spread"]) ** 2
    spread.plot(many["steps"], predicted, label=r"$v^2\,\mathrm{Var}\,T$", **marks.THEORY)
    marks.frame(
        spread, labels.STEPS, r"$\langle(\ell - \ell_0)^2\rangle$", "Mean-square displacement"
    )
    spread.margins(x=0)
    marks.legend(spread, loc="upper left")
    return figure


def brickwork(run: Run) -> Figure:
    figure, panels = plate(2, sharey=True)
    for axes, name in zip(panels, ("brickwork", "fishnet"), strict=True):
        figures.charge_drift(axes, run(f"random_{name}"))
        axes.set_title(f"{name.capitalize()}, random steps", fontsize="medium")
    panels[0].set_ylim(1e-18, 1e2)
    panels[1].set_ylabel("")
    return figure


def finite_steps(run: Run) -> Figure:
    figure, (shape, growth) = plate(2)
    normal = run("normal_steps")
    for result, label, colour in (
        (run("two_point_steps"), "two-point steps", marks.BLUE),
        (normal, "normal steps", marks.RED),
    ):
        width, area = result["width"][-1], result["area"][-1]
        near = np.abs(result["sites"]) < 4 * width
        rows = (
            result[name][-1, near] * width / area for name in ("correlation", "correlation_error")
        )
        shape.errorbar(result["sites"][near] / width, *rows, color=colour, label=label, **POINTS)
    y = np.linspace(-4, 4, 401)
    shape.plot(y, m_wright(y) / 2, label="M-Wright", **marks.THEORY)
    title = f"After {normal['steps'][-1]} steps of equal variance"
    marks.frame(shape, r"$\ell\,/\,w$", r"$w\,C\,/\,A$", title)
    shape.margins(x=0)
    marks.legend(shape, loc="upper right")

    for alpha, colour in zip(STABLE_INDICES, marks.PALETTE[2:], strict=False):
        result = run("stable_steps", time_steps={"alpha": alpha})
        _widths(growth, result, rf"$\alpha$ = {alpha:g}", colour)
        steps, first = result["fit_steps"], result["width"][0]
        growth.plot(steps, first * (steps / steps[0]) ** (1 / (2 * alpha)), ":", color=colour)
    growth.plot([], ":", color="black", label=r"conjecture, $z = 2\alpha$")
    marks.frame(growth, labels.STEPS, "width $w$", "Stable steps")
    _log_axes(growth)
    marks.legend(growth, loc="upper left")
    return figure


def toda(run: Run) -> Figure:
    figure, (rays, spectrum) = plate(2)
    result, size = run("toda_ballistic"), 8
    sites = result["sites"].reshape(-1, size).mean(axis=1)
    rows = zip(
        result["time"], result["correlation"], marks.shades(len(result["time"])), strict=True
    )
    for time, row, colour in rows:
        scaled = time * row.reshape(-1, size).mean(axis=1)
        rays.plot(sites / time, scaled, color=colour, label=f"$T$ = {time:g}", **marks.POINTS)
    edges = np.linspace(-1.8, 1.8, 241)
    theory = momentum_weight(edges, result.spec["time_steps"]["dt"]) / np.diff(edges)
    rays.plot((edges[1:] + edges[:-1]) / 2, theory, label="hydrodynamics", **marks.THEORY)
    rays.set_xlim(edges[0], edges[-1])
    marks.frame(rays, r"$\ell\,/\,T$", r"$T\,C(\ell, T)$", r"Momentum correlator, $\beta$ = 1")
    marks.legend(rays, loc="upper center")

    result = run("toda_phonons")
    figures.spectral_function(spectrum, result)
    spectrum.set_ylim(-3, 3)
    spectrum.set_title(r"Phonons, $\beta$ = 20", fontsize="medium")
    return figure


def box_ball(run: Run) -> Figure:
    figure, (straight, brownian, spread) = plate(3)
    random = run("box_ball")
    steps = random.spec["time_steps"]["steps"]
    equal = run("box_ball", time_steps={"type": "constant", "tau": 4, "steps": steps})
    for axes, result, title in (
        (straight, equal, r"$\tau$ = 4"),
        (brownian, random, r"$\tau$ = −4 … 4 at random"),
    ):
        axes.imshow(result["profile_ball"], "Greys", origin="lower", aspect="auto")
        marks.frame(axes, r"site $\ell$", labels.STEPS * (axes is straight), title)

    capacities = np.abs(np.arange(-4, 5))
    for length, colour in zip((4, 2, 1), marks.PALETTE, strict=False):
        state = {"type": "soliton", "sites": 512, "kappa": length}
        many = run("box_ball", state=state, samples=16384, record={"every": 10})
        balls, sites = many["profile_ball"] / length, many["sites"]
        squares = balls @ (sites - balls[0] @ sites) ** 2
        spread.plot(
            many["steps"], squares - squares[0], color=colour, label=f"$k$ = {length}", **POINTS
        )
        rate = np.mean(np.minimum(length, capacities) ** 2)
        label = r"$t\,\langle\min(k, |\tau|)^2\rangle$" if length == 1 else None
        spread.plot(many["steps"], rate * many["steps"], label=label, **marks.THEORY)
    marks.frame(spread, labels.STEPS, r"$\langle(\ell - \ell_0)^2\rangle$", "Lone solitons")
    marks.legend(spread, loc="upper left")
    return figure


def matrix_fixed_points(run: Run) -> Figure:
    figure, (moduli, rates) = plate(2)
    taus, fine = np.geomspace(0.01, 1.6, 9), np.geomspace(0.008, 2, 40)

    def measured(dimension: int, tau: float) -> Any:
        result = run("matrix_fixed_points", model={"dimension": dimension}, tau=float(tau))
        return result["log_moduli"] / result.spec["state"]["sites"]

    for n, colour in zip((2, 3, 5, 8), marks.PALETTE, strict=False):
        style, ranks = {"color": colour, "label": f"$N$ = {n}", **POINTS}, np.arange(1, n + 1)
        theory = marks.THEORY | {"label": "theory" if n == 8 else None}
        moduli.plot(ranks, measured(n, 0.25), **style)
        moduli.plot(ranks, log_moduli_per_site(n, 0.25), **theory)
        rates.plot(taus, [-measured(n, tau)[1] for tau in taus], **style)
        rates.plot(fine, [-log_moduli_per_site(n, tau)[1] for tau in fine], **theory)
    ratio = r"\log|\Lambda_k/\Lambda_1|\,/\,L"
    marks.frame(moduli, "fixed point $k$", f"${ratio}$", r"All fixed points, $\tau$ = 0.25")
    marks.frame(rates, r"$\tau$", r"rate $\gamma$, a site", "Convergence to the first")
    _log_axes(rates)
    marks.legend(rates, loc="lower left")
    return figure
