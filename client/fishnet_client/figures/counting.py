"""Panels of the charge J carried over a bond."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks, predictions
from fishnet_client.figures.marks import Drawable, Panel, clean, positive
from fishnet_client.quantities import axis_label

MOST_ROWS = 5
_HOLLOW: dict[str, Any] = {**marks.DOTS, "linestyle": "none", "mfc": "white", "zorder": 3}


def panels(result: Drawable) -> list[Panel]:
    if not np.any(result.arrays["cumulants"][:, 1] > 0):  # Each histogram is one spike.
        return [mean_transfer]
    two_times = [two_time_correlation] * (len(result.arrays.get("covariance_steps", ())) > 2)
    return [histogram, partial(histogram, scaled=True), cumulants, *two_times]


def _title(result: Drawable) -> str:
    return f"Transferred {labels.observable_name(labels.spec_of(result)['observable'])}"


def mean_transfer(axes: Axes, result: Drawable) -> None:
    """⟨J⟩ against time, with a two-sigma band."""
    rows, label = labels.clock(result)
    mean, error = marks.with_error(result, "cumulants", np.s_[:, 0])
    marks.curve(axes, rows, mean, 2 * error, color=marks.BLUE)
    marks.frame(axes, label, r"$\langle J \rangle$", _title(result))
    marks.add_sigmas(axes, error)
    marks.row_axis(axes.xaxis, rows)


def histogram(axes: Axes, result: Drawable, scaled: bool = False) -> None:
    """The density of J at a few times, with two-sigma bands; scaled, beside a Gaussian."""
    steps, moments = result.arrays["steps"], clean(result.arrays["cumulants"])
    rows = np.flatnonzero((steps > 0) & (steps >= steps[-1] / 100))
    rows = rows[np.isfinite(positive(moments[rows, 1]))]
    if scaled:
        x, y = r"$(J - \kappa_1)\,/\,\sqrt{\kappa_2}$", r"$\sqrt{\kappa_2}\,P(J)$"
        marks.frame(axes, x, y, "Scaled distribution")
    else:
        marks.frame(axes, axis_label("bin_center"), axis_label("histogram"), _title(result))
    if not len(rows):
        marks.note(axes, "The transfer has no spread")
        return
    rows = rows[marks.spread(len(rows), MOST_ROWS)]
    densities, errors = marks.with_error(result, "histogram", rows)
    edges = clean(result.arrays["bin_edges"][rows])
    centres = (edges[:, 1:] + edges[:, :-1]) / 2
    if scaled:
        mean, deviation = moments[rows, :1], np.sqrt(moments[rows, 1:2])
        centres = clean((centres - mean) / deviation)
        densities, errors = positive(densities * deviation), errors * deviation
    for centre, density, error, label, colour in zip(
        centres,
        densities,
        errors,
        labels.row_names(result, rows),
        marks.shades(len(rows)),
        strict=True,
    ):
        style = marks.POINTS if scaled else {"label": label}
        marks.curve(axes, centre, density, 2 * error, color=colour, **style)
    marks.add_sigmas(axes, errors)
    if scaled:
        grid = np.linspace(-6, 6, 241)
        axes.plot(
            grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), label="Gaussian", **marks.THEORY
        )
        lowest = -marks.largest(-densities, default=-1e-3)
        axes.set_ylim(min(lowest / 2, 1e-2), 2 * marks.largest([0.4, marks.largest(densities)]))
        axes.set_yscale("log")
    elif len(filled := np.unique(centres[(densities > 0) & np.isfinite(centres)])) > 2:
        margin = 0.05 * (filled[-1] - filled[0])  # Empty bins can reach far out on one side.
        axes.set_xlim(filled[0] - margin, filled[-1] + margin)
    marks.legend(axes, loc="upper right")


def cumulants(axes: Axes, result: Drawable) -> None:
    """|κₙ| against steps, hollow where negative. One that is lost in noise is left out."""
    later = np.flatnonzero(result.arrays["steps"] > 0)
    rows = later[marks.spread(len(later), 64)]
    steps, (values, errors) = (
        result.arrays["steps"][rows],
        marks.with_error(result, "cumulants", rows),
    )
    sizes = positive(np.abs(values))
    # Among many rows one passes two errors by chance, so ask for three.
    resolved = np.count_nonzero(sizes > 3 * np.nan_to_num(errors), axis=0) > 0
    marks.frame(axes, labels.STEPS, r"$|\kappa_n|$", "Cumulants")
    if not resolved.any():
        marks.note(axes, "No cumulant differs from zero")
        return
    shown = sizes[:, resolved]
    axes.set_ylim(np.nanmin(shown) / 2, np.nanmax(shown) * 3)
    for order, colour in zip(range(values.shape[1]), marks.PALETTE, strict=False):
        symbol, negative = rf"$\kappa_{order + 1}$", values[:, order] < 0
        if not resolved[order]:
            axes.plot([], [], linestyle="none", label=f"{symbol} ≈ 0")
            continue
        label = symbol + " (hollow: < 0)" * bool(negative.any())
        axes.errorbar(steps, sizes[:, order], errors[:, order], color=colour, **marks.DOTS)
        axes.plot([], [], color=colour, label=label, **marks.DOTS)
        axes.plot(steps[negative], sizes[negative, order], color=colour, **_HOLLOW)
    if (predicted := result.arrays.get("predicted_variance")) is not None:
        label = rf"$\kappa_2$ of {predictions.LEGEND}"
        axes.plot(steps, positive(predicted[rows]), label=label, **marks.THEORY)
    marks.add_sigmas(axes, errors, 1)
    axes.set(xscale="log", yscale="log")
    marks.plain_log_ticks(axes.xaxis)
    marks.legend(axes, loc="upper left")


def two_time_correlation(axes: Axes, result: Drawable) -> None:
    """Cov(J(t′), J(t))/κ₂(t) against t′/t. The curves of late t collapse where J has scaled."""
    steps = clean(result.arrays["covariance_steps"])
    values, errors = marks.with_error(result, "covariance")
    variances = positive(np.diagonal(values))
    y = r"$\mathrm{Cov}(J(t'), J(t))\,/\,\kappa_2(t)$"
    marks.frame(axes, "$t'/t$", y, "Two-time covariance")
    rows = np.flatnonzero(np.isfinite(variances) & (steps >= steps[-1] / 10) & (steps > steps[0]))
    if not len(rows):
        marks.note(axes, "The transfer has no spread")
        return
    rows = rows[marks.spread(len(rows), MOST_ROWS)]
    for row, colour in zip(rows, marks.shades(len(rows)), strict=True):
        shares, error = (clean(part[row, : row + 1] / variances[row]) for part in (values, errors))
        label = f"$t$ = {labels.count(steps[row])}"
        marks.curve(
            axes, steps[: row + 1] / steps[row], shares, 2 * error, color=colour, label=label
        )
    marks.add_sigmas(axes, errors[rows])
    marks.legend(axes, loc="lower right")
