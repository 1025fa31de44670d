"""The gallery's figures of hydrodynamics. Every curve is the result of a job of that kind."""

import math
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishnet_client import Result
from fishnet_client.figures import labels, marks
from validation.checks.predictions import (
    DIFFUSIVE_STEPS,
    diffusive_run,
    drude_run,
    flow_dressing,
    in_bins,
    spins,
)
from validation.plates import POINTS, plate
from validation.runs import Run

THEORY = marks.THEORY | {"label": "hydrodynamics"}


def _limit(run: Run, name: str, rho: float, mu: float, tau: float) -> float:
    one_row = {"time_steps": {"tau": tau, "steps": 1}, "record": {"steps": [1]}}
    result = run("hydrodynamics", model=spins(rho), state={"mu": mu}, **one_row)
    return float(result.summary[f"predicted_{name}"])


def _points(axes: Axes, x: Any, results: list[Result], name: str, **style: Any) -> None:
    values, errors = ([r.summary[name + end] for r in results] for end in ("", "_error"))
    axes.errorbar(x, values, errors, **(POINTS | style))


def toda_correlators(run: Run) -> Figure:
    figure, panels = plate(3, rows=2)
    result, size = run("toda_correlators", predictions=True), 8
    sites, times = result["sites"], result["time"]
    symbols = [labels.observable_name(name).split()[0] for name in result.summary["observables"]]
    pairs = sorted(combinations_with_replacement(range(3), 2), key=lambda ab: ab[0] != ab[1])
    for axes, (a, b) in zip(panels, pairs, strict=True):
        rows = zip(times, result["correlation_matrix"][:, a, b], marks.PALETTE[1::-1], strict=True)
        for time, row, colour in rows:
            count = round(size * time / times[-1])
            x, y = in_bins(sites, count) / time, time * in_bins(row, count)
            axes.plot(x, y, color=colour, label=f"$T$ = {time:g}", **marks.POINTS)
        predicted = result["predicted_correlation_matrix"][-1, a, b]
        axes.plot(sites / times[-1], times[-1] * predicted, **THEORY)
        axes.set_xlim(-1.6, 1.6)
        y_label = r"$T\,C(\ell, T)$" * (axes in panels[::3])
        marks.frame(axes, r"$\ell\,/\,T$" * (a != b), y_label, f"{symbols[a]} with {symbols[b]}")
    marks.legend(panels[3], loc="upper right")
    return figure


def spin_limits(run: Run) -> Figure:
    figure, (drude, by_tau, by_rho) = plate(3)
    fields, simulated = np.append([0.02, 0.1], np.arange(0.25, 4.1, 0.25)), [0.5, 1.0, 2.0, 3.0]
    for rho, colour in zip((0.0, 1.0), marks.PALETTE, strict=False):
        weights = [_limit(run, "drude_weight", rho, float(mu), 0.25) for mu in fields]
        drude.plot(fields, weights, color=colour, linewidth=1, label=rf"$\varrho$ = {rho:g}")
        results = [drude_run(run, rho, mu, {"tau": 0.25}, samples=4096) for mu in simulated]
        _points(drude, simulated, results, "drude_weight", color=colour)
    marks.frame(drude, r"field $\mu$", "Drude weight", r"$\tau$ = 0.25")

    # Each panel varies one entry of the pair (ϱ, τ).
    for axes, varied, fixed, grid, names in (
        (by_tau, 1, 1.0, np.linspace(0.02, math.pi / 4, 12), (r"step $\tau$", r"$\varrho$ = 1")),
        (by_rho, 0, 0.1, np.geomspace(0.7, 4, 12), (r"anisotropy $\varrho$", r"$\tau$ = 0.1")),
    ):
        rhos, taus = np.broadcast_arrays(*((fixed, grid) if varied else (grid, fixed)))
        label = r"$\pi/2\varrho - 2|\tau|$"
        axes.plot(grid, math.pi / (2 * rhos) - 2 * taus, color="black", linewidth=1, label=label)
        modes = [
            _limit(run, "diffusion_constant", rho, 0.0, tau)
            for rho, tau in zip(rhos.tolist(), taus.tolist(), strict=True)
        ]
        axes.plot(grid, modes, "x", color="black", markersize=4, label="sum over modes")
        cases = [pair for pair in DIFFUSIVE_STEPS if pair[1 - varied] == fixed]
        x = [pair[varied] for pair in cases]
        results = [diffusive_run(run, rho, {"tau": tau}) for rho, tau in cases]
        _points(axes, x, results, "diffusion_constant", color=marks.BLUE, label="last row")
        name = "extrapolated_diffusion_constant"
        _points(axes, x, results, name, color=marks.RED, label="extrapolated")
        marks.frame(axes, names[0], "diffusion constant $D$", rf"$\mu$ = 0, {names[1]}")
    for axes in (drude, by_tau, by_rho):
        axes.set_ylim(bottom=0)
    marks.legend(drude, loc="upper right")
    marks.legend(by_rho, loc="upper right")
    return figure


def toda_uniform_steps(run: Run) -> Figure:
    figure, panels = plate(2)
    result = run("toda_uniform_steps", predictions=True)
    sites, (measured, error) = result["sites"], marks.with_error(result, "correlation", -1)
    for axes, title in zip(panels, ("Energy correlator", "Its tails"), strict=True):
        label = f"$t$ = {result['steps'][-1]}"
        marks.curve(axes, sites, measured, 2 * error, color=marks.BLUE, label=label, **marks.POINTS)
        axes.plot(sites, result["predicted_correlation"][-1], **THEORY)
        axes.plot(sites, flow_dressing(run, result), color=marks.RED, label="dressed flow")
        axes.set_xlim(-60, 60)
        marks.frame(axes, r"distance $\ell$", r"$C(\ell, t)$" * (axes is panels[0]), title)
    marks.log_range(panels[1], measured.max(), decades=3)
    marks.legend(panels[0], loc="upper right")
    return figure


def box_ball_peaks(run: Run) -> Figure:
    figure, (peaks, below) = plate(2)
    result = run("box_ball_peaks", predictions=True)
    sites, size = result["sites"], 8
    for steps, row, colour in zip(
        result["steps"], result["correlation"], marks.PALETTE[1::-1], strict=True
    ):
        style = {"color": colour, "linewidth": 1, "label": f"$t$ = {steps}"}
        peaks.plot(in_bins(sites, size) / steps, steps * in_bins(row, size), **style)
        ahead = sites > 0
        below.plot(sites[ahead] / steps, row[ahead].cumsum(), **style)
    speeds, predicted = sites / result["steps"][-1], result["predicted_correlation"][-1]
    for length, speed in enumerate(speeds[predicted > 1e-6], start=1):
        peaks.axvline(speed, **marks.THEORY)
        text = f" $k$ {'≥' if length == result.spec['time_steps']['tau'] else '='} {length}"
        peaks.text(speed, 0.94, text, transform=peaks.get_xaxis_transform(), size="small")
    below.plot(speeds, predicted.cumsum(), **THEORY)
    marks.frame(peaks, r"$\ell\,/\,t$", r"$t\,C(\ell, t)$", "A peak for each length of soliton")
    marks.frame(below, r"$\ell\,/\,t$", r"weight below $\ell$", "Their weights")
    for axes in (peaks, below):
        axes.set_xlim(0, 7)
    marks.legend(below, loc="upper left")
    return figure
