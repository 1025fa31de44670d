"""Panels of scaling forms: a structure factor's correlation and its fits, and a dressing."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks, pairs, predictions, spectra
from fishnet_client.figures.marks import Drawable, Panel, Rows, clean, positive
from fishnet_client.quantities import axis_label

MOST_ROWS = 5
_CURVES = {
    "gaussian": ("Gaussian", 2.0),
    "kpz": ("KPZ", 1.5),
    "m_wright": ("M-Wright", 4.0),
    "dressed_kpz": ("dressed KPZ", 3.0),
}


def structure_factor_panels(result: Drawable) -> list[Panel]:
    needs: dict[str, Panel] = {
        "correlation": correlation,
        "collapse": collapse,
        "local_steps": width,  # One width alone shows no growth.
        "local_exponent": local_exponent,
        "structure_factor": spectra.mode_decay,
        "spectral_function": spectra.spectral_function,
    }
    if len(result.summary.get("observables", ())) > 1:
        transforms = ("structure_factor", "spectral_function")
        return pairs.panels(result) + [needs[name] for name in transforms if name in result.arrays]
    panels = [panel for name, panel in needs.items() if name in result.arrays]
    if "predicted_correlation" in result.arrays:
        panels.append(predictions.weight_within)
    if predictions.has_approach(result):
        panels.append(predictions.approach)
    return panels


def dressing_panels(result: Drawable) -> list[Panel]:
    return [dressing, partial(dressing, log=True)]


def _late_rows(result: Drawable) -> Rows:
    """Rows of the fit's window, and the last: an early peak would dwarf all the others."""
    steps = result.arrays["steps"]
    rows = np.flatnonzero(np.isin(steps, result.arrays.get("collapse_steps", ())))
    if not len(rows):
        rows = np.flatnonzero(steps >= steps[-1] / 16)
    return np.union1d(rows[marks.spread(len(rows), MOST_ROWS)], [len(steps) - 1])


def _reach(result: Drawable, rows: Rows) -> float:
    """How far the last row has spread, if its width is known."""
    arrays = result.arrays
    if "collapse" not in arrays or arrays["fit_steps"][-1] != arrays["steps"][-1]:
        return np.inf
    last = marks.largest(arrays["width"][-1], default=np.inf)
    reach = 1.1 * last * marks.largest(arrays["collapse_position"])
    values, errors = marks.with_error(result, "correlation", rows)
    if "collapse_curve" not in arrays and np.isfinite(errors).all():
        # A ballistic front ends abruptly, with only noise beyond it.
        signal = arrays["sites"][np.any(np.abs(values) > 6 * errors, axis=0)]
        reach = min(reach, 1.5 * max(last, marks.largest(np.abs(signal))))
    return max(6, reach)


def correlation(axes: Axes, result: Drawable) -> None:
    """C(l, t) at a few times, with two-sigma bands, as far out as it has spread."""
    sites, rows = clean(result.arrays["sites"]), _late_rows(result)
    near = np.flatnonzero(np.abs(sites) <= _reach(result, rows))
    values, errors = marks.with_error(result, "correlation", np.ix_(rows, near))
    for row, error, label, colour in zip(
        values, errors, labels.row_names(result, rows), marks.shades(len(rows)), strict=True
    ):
        marks.curve(axes, sites[near], row, 2 * error, color=colour, label=label)
    if (predicted := result.arrays.get("predicted_correlation")) is not None:
        predictions.overlay(axes, sites[near], predicted[-1, near])
    name = labels.observable_name(labels.spec_of(result).get("observable", ""))
    marks.frame(axes, axis_label("position"), axis_label("correlation"), f"Correlation of {name}")
    marks.add_sigmas(axes, errors)
    marks.whole_ticks(axes.xaxis)
    axes.margins(x=0.01)
    marks.legend(axes, loc="upper right")


def collapse(axes: Axes, result: Drawable, log: bool = False) -> None:
    """w C / A against l / w in the fit's window, with two-sigma bands, and the fitted curve."""
    arrays = result.arrays
    marks.frame(axes, axis_label("collapse_position"), axis_label("collapse"), "Scaling collapse")
    if "collapse" not in arrays:
        marks.note(axes, "No width was resolved")
        return
    rows = marks.spread(len(arrays["collapse_steps"]), MOST_ROWS)
    names = labels.row_names(result, arrays["steps"].searchsorted(arrays["collapse_steps"][rows]))
    values, errors = marks.with_error(result, "collapse", rows)
    y = clean(arrays["collapse_position"])
    y, both = np.append(-y[::-1], y), np.append(np.arange(len(y))[::-1], np.arange(len(y)))
    style = marks.POINTS if "collapse_curve" in arrays else {"marker": ".", "markersize": 3}
    colours = marks.shades(len(_late_rows(result)))  # A time has one colour in both panels.
    for row, error, label, colour in zip(values, errors, names, colours, strict=False):
        marks.curve(axes, y, row[both], 2 * error[both], label=label, color=colour, **style)
    if "collapse_curve" in arrays:
        name, _ = _CURVES.get(result.summary["fit_curve"], ("fit", None))
        axes.plot(y, clean(arrays["collapse_curve"])[both], label=name, **marks.THEORY)
    marks.add_sigmas(axes, errors)
    axes.margins(x=0.01)
    if log:
        marks.log_range(axes, marks.largest(values), decades=3)
    marks.legend(axes, loc="lower center" if log else "upper right")


def width(axes: Axes, result: Drawable) -> None:
    """The width against steps, with the fitted power law over its shaded window."""
    name = "spreading" if result.summary.get("static_width") else "width"
    marks.frame(axes, labels.STEPS, axis_label(name), "Growth of the width")
    if not np.isfinite(positive(result.arrays.get(name, ()))).any():
        marks.note(axes, "No width was resolved")
        return
    steps, (widths, errors) = clean(result.arrays["fit_steps"]), marks.with_error(result, name)
    axes.plot(steps, widths, linestyle="none")
    axes.set(xscale="log", yscale="log")
    if z := result.summary["dynamical_exponent"]:
        _shade_window(axes, result)
        error = result.summary["dynamical_exponent_error"]
        inside = np.isin(steps, result.arrays["collapse_steps"])
        # A least-squares line passes through the mean of its points.
        x, y = np.log(steps[inside]), np.log(widths[inside])
        label = rf"$w \propto t^{{1/z}}$, $z$ = {labels.measured(z, error)}"
        label += "\n(not converged)" * (not result.summary["fit_converged"])
        axes.plot(np.exp(x), np.exp(y.mean() + (x - x.mean()) / z), color=marks.RED, label=label)
    axes.set_ylim(axes.get_ylim())  # One wild error bar must not set the scale.
    axes.errorbar(steps, widths, errors, linestyle="none", color=marks.BLUE, **marks.DOTS)
    marks.add_sigmas(axes, errors, 1)
    if (diffusion := result.summary.get("diffusion_constant")) is not None:
        value = labels.measured(diffusion, result.summary["diffusion_constant_error"])
        axes.text(
            0.96,
            0.05,
            f"$D$ = {value}{labels.whose_diffusion(result.summary)}",
            transform=axes.transAxes,
            ha="right",
            size="small",
        )
    marks.plain_log_ticks(axes.xaxis)
    marks.plain_log_ticks(axes.yaxis)
    marks.legend(axes, loc="upper left", frameon=False)


def local_exponent(axes: Axes, result: Drawable) -> None:
    """z between neighbouring rows, beside the fitted z and that of the scaling function."""
    marks.frame(axes, labels.STEPS, axis_label("local_exponent"), "Local exponent")
    if "local_exponent" not in result.arrays:
        marks.note(axes, "Fewer than two widths were resolved")
        return
    steps, (local, errors) = (
        result.arrays["local_steps"],
        marks.with_error(result, "local_exponent"),
    )
    ends = clean(result.arrays["fit_steps"])[[0, -1]]
    axes.set(xscale="log", xlim=ends * (ends[1] / ends[0]) ** np.array([-0.05, 0.05]))
    axes.errorbar(steps, local, errors, linestyle="none", color=marks.BLUE, **marks.DOTS)
    marks.add_sigmas(axes, errors, 1)
    name, expected = _CURVES.get(result.summary["fit_curve"], ("", np.nan))
    if name:
        axes.axhline(expected, label=f"{name}, $z$ = {expected:g}", **marks.THEORY)
    fitted = result.summary["dynamical_exponent"] or np.nan
    if np.isfinite(fitted):
        _shade_window(axes, result)
        axes.plot(result.summary["fit_window"], [fitted] * 2, color=marks.RED, label="fit")
    # Where the width has stopped growing z diverges; such points would flatten all the others.
    bound = 3 * marks.largest([expected, fitted], default=3)
    sound = np.append(local[(local > 0) & (local < bound)], [expected, fitted])
    low, high = -marks.largest(-sound), marks.largest(sound, default=4)
    margin = 0.25 * (high - low) + 0.1 * high
    axes.set_ylim(max(0, low - margin), high + margin)
    marks.plain_log_ticks(axes.xaxis)
    marks.legend(axes)


def _shade_window(axes: Axes, result: Drawable) -> None:
    axes.axvspan(*result.summary["fit_window"], color="0.94", zorder=0, linewidth=0)


def dressing(axes: Axes, result: Drawable, log: bool = False) -> None:
    """The dressed function, the bare one at the typical time, and the closed form if any."""
    position, dressed = clean(result.arrays["position"]), clean(result.arrays["dressed"])
    bare = clean(result.arrays["bare"])
    label = f"dressed, $z$ = {labels.number(result.summary['dressed_exponent'])}"
    marks.curve(axes, position, dressed, color=marks.BLUE, linewidth=2, label=label)
    label = f"bare, $T$ = {labels.number(result.summary['typical_time'], 3)}"
    marks.curve(axes, position, bare, color=marks.RED, label=label)
    if "m_wright" in result.arrays:
        closed = clean(result.arrays["m_wright"])
        marks.curve(axes, position, closed, label="M-Wright", **marks.THEORY)
    marks.frame(
        axes, axis_label("position"), axis_label("dressed"), "Tails" if log else "Scaling form"
    )
    axes.margins(x=0)
    if log:
        marks.log_range(axes, marks.largest([dressed, bare]), decades=6)
    else:
        marks.legend(axes, loc="upper right")
