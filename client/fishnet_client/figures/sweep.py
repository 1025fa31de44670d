"""A sweep's main numbers against a swept field, with their errors and predictions."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishnet_client.fields import written
from fishnet_client.figures import marks
from fishnet_client.figures.labels import literal, whose_diffusion
from fishnet_client.quantities import axis_label
from fishnet_client.sweeps.grid import cell, label
from fishnet_client.sweeps.table import Row, main_numbers

_MOST_IN_LEGEND = 12


def draw_sweep(rows: Sequence[Row]) -> Figure:
    names = main_numbers(rows)[:3] or [""]
    figure = Figure(figsize=(max(6.4, 5.0 * len(names)), 4.2), dpi=150, layout="constrained")
    title = textwrap.fill(_in_common(rows), int(12 * figure.get_figwidth()))
    figure.suptitle(title, fontsize="medium", parse_math=False)
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        _panel(axes, rows, name)
    return figure


def _in_common(rows: Sequence[Row]) -> str:
    """The words of the jobs' descriptions that are the same at every point."""
    lines = [f"{row.kind}, {row.description}" for row in rows if row.kind] or [""]
    words = [set(line.replace(",", "").split()) for line in lines]
    phrases = [
        " ".join(word for word in phrase.split() if all(word in some for some in words))
        for phrase in lines[0].split(", ")
    ]
    return ", ".join(filter(None, phrases))


def _panel(axes: Axes, rows: Sequence[Row], name: str) -> None:
    """Along the first numeric field that varies, with a curve for each value of the others."""
    values = {path: [cell(row.point.get(path)) for row in rows] for path in rows[0].point}
    numeric = [p for p in values if all(type(value) in (int, float) for value in values[p])]
    path = min(values, key=lambda p: (len(set(values[p])) == 1, p not in numeric))
    if path in numeric:
        x = marks.clean(values[path])
        ratios = np.diff(np.log(np.unique(x))) if (x > 0).all() else np.empty(0)
        if len(ratios) > 2 and ratios.sum() > np.log(10) and np.ptp(ratios) < 0.5 * ratios.mean():
            axes.set_xscale("log")
    else:
        ticks = list(dict.fromkeys(values[path]))
        x = marks.clean([ticks.index(value) for value in values[path]])
        axes.set_xticks(range(len(ticks)), [literal(written(tick)[:24]) for tick in ticks])

    def column(key: str) -> marks.Floats:
        return marks.clean(np.array([row.numbers.get(key) for row in rows], dtype=float))

    y, error, predicted = column(name), column(f"{name}_error"), column(f"predicted_{name}")
    limit, limit_error = column(f"extrapolated_{name}"), column(f"extrapolated_{name}_error")
    warns = np.array([bool(row.warnings) for row in rows])
    others = [label({p: v for p, v in row.point.items() if p != path}) for row in rows]
    curves = list(dict.fromkeys(others))
    for number, curve in enumerate(curves):
        own = np.array([i for i in np.argsort(x) if others[i] == curve])
        colour = marks.PALETTE[number % len(marks.PALETTE)]
        for chosen, face in ((own[~warns[own]], colour), (own[warns[own]], "white")):
            axes.errorbar(
                x[chosen], y[chosen], error[chosen], fmt="o", color=colour, mfc=face, ms=5
            )
        faint: dict[str, Any] = {"fmt": "D", "ms": 3, "elinewidth": 0.8, "capsize": 3, "alpha": 0.7}
        if np.isfinite(limit[own]).any():
            axes.errorbar(x[own], limit[own], limit_error[own], color=colour, **faint)
        theory: dict[str, Any] = marks.THEORY | ({"color": colour} if curve else {})
        axes.plot(x[own], predicted[own], marker="_", **theory)
        if curve and number < _MOST_IN_LEGEND:
            axes.plot([], [], "o", color=colour, label=literal(curve[:60]))

    if np.isfinite(predicted).any():
        if len(curves) == 1 and np.isfinite(y).any():
            axes.plot([], [], "o", color=marks.PALETTE[0], label="measured")
        axes.plot([], [], label="prediction", **marks.THEORY)
    if np.isfinite(limit).any():
        axes.plot([], [], "D", ms=3, color=marks.GREY, label="extrapolated to long times")
    if (warns & np.isfinite(y)).any():
        axes.plot([], [], "o", color=marks.GREY, mfc="white", label="has a warning")
    missing = np.isnan(y) & (np.isfinite(y).any() | np.isnan(predicted))
    _mark_missing(axes, x, np.where(missing, [row.status for row in rows], ""))
    noted = {note: text for row in rows for note, text in row.notes.items()}
    remark = whose_diffusion(noted) if name == "diffusion_constant" else ""
    marks.frame(axes, literal(path), axis_label(name) + remark)
    if np.isfinite(error).any():
        axes.set_title("error bars: ± 1σ", fontsize="medium")
    if axes.get_xscale() == "log":
        marks.plain_log_ticks(axes.xaxis)
    marks.legend(axes)


def _mark_missing(axes: Axes, x: marks.Floats, statuses: Any) -> None:
    """Points without the number stand at the foot of the panel, with the reason."""
    for status in filter(None, dict.fromkeys(statuses.tolist())):
        places = x[statuses == status]
        harmless = status in ("succeeded", "queued", "running")
        axes.plot(
            places,
            np.full(len(places), 0.03),
            "^" if harmless else "x",
            color=marks.GREY if harmless else marks.RED,
            transform=axes.get_xaxis_transform(),
            label="not given at this point" if status == "succeeded" else status,
        )
