"""Panels of a correlation matrix, one for each pair of observables."""

from functools import partial
from itertools import combinations_with_replacement

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks, predictions
from fishnet_client.figures.marks import Drawable, Panel, clean
from fishnet_client.quantities import axis_label

MOST_OBSERVABLES = 4
MOST_ROWS = 3


def panels(result: Drawable) -> list[Panel]:
    """The pairs of the first few observables, each in one order."""
    pairs = combinations_with_replacement(result.summary["observables"][:MOST_OBSERVABLES], 2)
    return [partial(cross_correlation, observable=a, source=b) for a, b in pairs]


def _reach(result: Drawable) -> float:
    """A little beyond the farthest signal that stands out of the noise in the last row."""
    values, errors = marks.with_error(result, "correlation_matrix", -1)
    signal = result.arrays["sites"][np.any(np.abs(values) > 6 * errors, axis=(0, 1))]
    return max(6, 1.25 * marks.largest(np.abs(signal), default=np.inf))


def cross_correlation(
    axes: Axes, result: Drawable, observable: str | None = None, source: str | None = None
) -> None:
    """⟨a_l(t) b_0(0)⟩ at late times, with two-sigma bands. Default: the first with the last."""
    marks.frame(axes, axis_label("position"), axis_label("correlation_matrix", with_unit=False))
    if "correlation_matrix" not in result.arrays:
        marks.note(axes, "This result has one observable")
        return
    names, steps = result.summary["observables"], result.arrays["steps"]
    a, b = names.index(observable or names[0]), names.index(source or names[-1])
    late = np.flatnonzero(steps >= steps[-1] / 4)[::-1]
    rows = np.sort(late[marks.spread(len(late), MOST_ROWS)])
    sites = clean(result.arrays["sites"])
    near = np.abs(sites) <= _reach(result)
    values, errors = marks.with_error(result, "correlation_matrix", np.s_[rows, a, b])
    for row, error, label, colour in zip(
        values, errors, labels.row_names(result, rows), marks.shades(len(rows)), strict=True
    ):
        marks.curve(axes, sites[near], row[near], 2 * error[near], color=colour, label=label)
    if (predicted := result.arrays.get("predicted_correlation_matrix")) is not None:
        predictions.overlay(axes, sites[near], predicted[-1, a, b, near])
    title = f"{labels.observable_name(names[a])} with {labels.observable_name(names[b])}"
    axes.set_title(title[0].upper() + title[1:], fontsize="medium")
    marks.add_sigmas(axes, errors)
    marks.whole_ticks(axes.xaxis)
    axes.margins(x=0.01)
    if a == b == 0:
        marks.legend(axes, loc="upper right")
