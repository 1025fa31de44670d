"""Panels of what hydrodynamics predicts, alone and beside a simulation."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks
from fishnet_client.figures.marks import Drawable, Floats, Panel, clean
from fishnet_client.quantities import axis_label

LEGEND = "hydrodynamics"
_LIMITS = {
    "susceptibility": r"$\chi$",
    "drude_weight": "Drude weight",
    "self_weight": "self-weight",
    "diffusion_constant": "$D$",
    "dynamical_exponent": "$z$",
}


def panels(result: Drawable) -> list[Panel]:
    if "predicted_correlation" not in result.arrays:
        return [predicted_correlation]
    return [predicted_correlation, partial(predicted_correlation, log=True)]


def extent(result: Drawable, share: float) -> float:
    """The distance beyond which lies only this share of the last row's predicted weight."""
    weights = np.nan_to_num(clean(result.arrays["predicted_correlation"][-1]))
    distances = np.abs(result.arrays["sites"])
    beyond = np.bincount(distances, weights)[::-1].cumsum()
    return max(6.0, float(np.count_nonzero(beyond > share * beyond[-1])))


def _limits(result: Drawable) -> str:
    values = {sign: result.summary.get(f"predicted_{name}") for name, sign in _LIMITS.items()}
    return "\n".join(f"{sign} = {labels.number(v)}" for sign, v in values.items() if v is not None)


def predicted_correlation(axes: Axes, result: Drawable, log: bool = False) -> None:
    """The predicted C(l, t) at a few times, and the long-time limits."""
    name = labels.observable_name(labels.spec_of(result).get("observable", ""))
    title = "Tails" if log else f"Predicted correlation of {name}"
    marks.frame(axes, axis_label("position"), axis_label("correlation"), title)
    if "predicted_correlation" not in result.arrays:
        marks.note(axes, f"Superdiffusion has no predicted width\n\n{_limits(result)}")
        return
    sites, steps = clean(result.arrays["sites"]), result.arrays["steps"]
    rows = np.flatnonzero(steps >= steps[-1] / 8)
    rows = rows[marks.spread(len(rows), 4)]
    bulk = min(extent(result, 2e-3), 3 * extent(result, 0.25))
    near = np.flatnonzero(np.abs(sites) <= 1.15 * (extent(result, 1e-4) if log else bulk))
    values = clean(result.arrays["predicted_correlation"][np.ix_(rows, near)])
    names, colours = labels.row_names(result, rows), marks.shades(len(rows))
    for row, label, colour in zip(values, names, colours, strict=True):
        marks.curve(axes, sites[near], row, color=colour, label=label)
    marks.whole_ticks(axes.xaxis)
    axes.margins(x=0.01)
    if log:
        marks.log_range(axes, marks.largest(values), decades=5)
    else:
        axes.text(0.03, 0.96, _limits(result), transform=axes.transAxes, va="top", size="small")
        marks.legend(axes, loc="upper right")


def overlay(axes: Axes, x: Floats, predicted: Floats) -> None:
    """A prediction over data. A singular peak of it must not set the scale."""
    axes.autoscale_view()
    low, high = axes.get_ylim()
    marks.curve(axes, x, clean(predicted), label=LEGEND, **marks.THEORY)
    if axes.get_yscale() == "linear":
        high = max(high, min(1.05 * marks.largest(predicted), high + (high - low) / 3))
    axes.set_ylim(low, high)


def weight_within(axes: Axes, result: Drawable) -> None:
    """The last row's weight within each distance of the origin, beside the prediction."""
    marks.frame(axes, "distance $d$", r"$\sum_{|\ell| \leq d} C(\ell, t)$", "Weight within d")
    if "predicted_correlation" not in result.arrays:
        marks.note(axes, "This result has no predicted correlation")
        return
    distances = np.abs(result.arrays["sites"])
    count = min(round(1.3 * extent(result, 1e-2)), distances.max() + 1)
    (name,) = labels.row_names(result, np.array([-1]))
    for array, style in (
        ("correlation", {"color": marks.BLUE, "linewidth": 1.6, "label": name}),
        ("predicted_correlation", marks.THEORY | {"label": LEGEND}),
    ):
        within = np.bincount(distances, clean(result.arrays[array][-1]))[:count].cumsum()
        marks.curve(axes, np.arange(float(count)), within, **style)
    marks.whole_ticks(axes.xaxis)
    marks.legend(axes, loc="lower right")


def has_approach(result: Drawable) -> bool:
    limits = ("predicted_diffusion_constant", "extrapolated_diffusion_constant")
    # Under unbiased steps a structure factor has no one time to draw its D against.
    return "extrapolated_diffusion_constant" in result.summary and any(
        result.summary.get(name) for name in limits
    )


def approach(axes: Axes, result: Drawable) -> None:
    """The running D against |T|^(−1/2), its extrapolation to an endless run, and the prediction."""
    marks.frame(axes, "$|T|^{-1/2}$", axis_label("diffusion"), "Approach to the limit")
    arrays, summary = result.arrays, result.summary
    if "diffusion" not in arrays or "time" not in arrays:
        marks.note(axes, "This result has no running diffusion constant")
        return
    rows = arrays["steps"].searchsorted(arrays.get("fit_steps", arrays["steps"]))
    time = arrays.get("absolute_time", np.abs(arrays["time"]))[rows]
    x, (values, errors) = marks.positive(time) ** -0.5, marks.with_error(result, "diffusion")
    late = np.flatnonzero(x <= -6 * marks.largest(-x))
    late = late[marks.spread(len(late), 40)]
    axes.errorbar(x[late], values[late], errors[late], ls="none", color=marks.BLUE, **marks.DOTS)
    marks.add_sigmas(axes, errors, 1)
    if (limit := summary.get("extrapolated_diffusion_constant")) is not None:
        error = summary["extrapolated_diffusion_constant_error"]
        label = f"extrapolated, $D$ = {labels.measured(limit, error)}"
        axes.errorbar([0], [limit], [error or 0], color=marks.RED, clip_on=False, **marks.DOTS)
        fitted = np.append(0, x[np.isin(arrays["steps"][rows], summary["extrapolation_window"])])
        line = limit + summary["extrapolation_slope"] * fitted
        axes.plot(fitted, line, color=marks.RED, linewidth=1, label=label)
    if (predicted := summary.get("predicted_diffusion_constant")) is not None:
        label = f"{LEGEND}, $D$ = {labels.number(predicted)}"
        axes.axhline(predicted, label=label, **marks.THEORY)
    axes.set_xlim(left=-0.03 * marks.largest(x[late], default=1))
    marks.legend(axes, loc="lower left")
