"""The main curves of several results, drawn over each other."""

from collections.abc import Sequence
from fnmatch import fnmatch

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishnet_client.comparison import labels
from fishnet_client.figures import marks
from fishnet_client.figures.labels import clock, literal, row_names, spec_of
from fishnet_client.figures.marks import Drawable, Floats
from fishnet_client.quantities import axis_label

_CURVES = (
    *("correlation", "width", "diffusion", "spread", "current_correlation", "local_exponent"),
    *("profile_*", "histogram", "density_of_states", "spectrum", "dressed"),
    *("predicted_correlation", "residuals", "charges"),
)
"""The first four of these that the most results have are drawn. Of rows in time, the last is."""


def draw_comparison(results: Sequence[Drawable]) -> Figure:
    found = [
        name
        for pattern in _CURVES
        for result in results
        for name in result.arrays
        if fnmatch(name, pattern) and not name.endswith("_error") and _is_curve(result, name)
    ]
    names = sorted(dict.fromkeys(found), key=found.count, reverse=True)
    names = [name for name in names if name.removeprefix("predicted_") not in {*names} - {name}][:4]
    across, down = (2, -(-len(names) // 2)) if len(names) > 1 else (1, 1)
    figure = Figure(figsize=(max(7, 5.2 * across), 3.7 * down), dpi=150, layout="constrained")
    if not names:
        marks.note(figure.add_subplot(), "These jobs have no curve to draw")
    for place, name in enumerate(names):
        _panel(figure.add_subplot(down, across, place + 1), results, name)
    return figure


def _axes_of(result: Drawable, name: str) -> list[str]:
    return list(result.provenance.get("dimensions", {}).get(name, ()))


def _is_curve(result: Drawable, name: str) -> bool:
    axes = _axes_of(result, name)
    in_time = axes[:1] == ["steps"] and len(axes) == 2 and name != "charges"
    return bool(result.arrays[name].size) and (len(axes) == 1 or in_time)


def _panel(axes: Axes, results: Sequence[Drawable], name: str) -> None:
    names = labels([spec_of(result) for result in results])
    drawn = {i: r for i, r in enumerate(results) if name in r.arrays and _is_curve(r, name)}
    one_clock = len({clock(r)[1] for r in drawn.values() if "steps" in r.arrays}) == 1
    for place, result in drawn.items():
        rows = -1 if result.arrays[name].ndim == 2 else ...
        y, error = marks.with_error(result, name, rows)
        x, across = _abscissa(result, _axes_of(result, name)[-1], len(y), one_clock)
        when = f", at {row_names(result, np.array([-1]))[0]}" if rows == -1 else ""
        colour = marks.PALETTE[place % len(marks.PALETTE)]
        marks.curve(axes, x, y, error, color=colour, label=literal(names[place]) + when)
        marks.frame(axes, across, axis_label(name))
        if np.isfinite(error).any():
            axes.set_title("bands: ± 1σ", fontsize="medium")
    marks.legend(axes)


def _abscissa(result: Drawable, axis: str, size: int, one_clock: bool) -> tuple[Floats, str]:
    arrays = result.arrays
    if f"{axis}_edges" in arrays:
        edges = marks.clean(arrays[f"{axis}_edges"][-1])
        return (edges[1:] + edges[:-1]) / 2, axis_label(f"{axis}_center")
    if axis not in arrays or arrays[axis].shape != (size,):
        return marks.clean(np.arange(size)), f"number of the {axis}"
    if axis.endswith("steps") and one_clock:
        times, label = clock(result)
        return np.interp(arrays[axis], arrays["steps"], times), label
    return marks.clean(arrays[axis]), axis_label(axis)
