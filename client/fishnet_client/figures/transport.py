"""Panels of the total current: its autocorrelation, and the coefficients that its spread gives."""

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks, predictions
from fishnet_client.figures.marks import Drawable, Floats, Panel, clean, positive
from fishnet_client.quantities import axis_label


def panels(result: Drawable) -> list[Panel]:
    ballistic = result.summary.get("diffusion_constant") is None
    shown: list[Panel] = [current_correlation, running_weight if ballistic else running_diffusion]
    return shown + [predictions.approach] * predictions.has_approach(result)


def _against_time(axes: Axes, result: Drawable, name: str, scale: Floats | float = 1.0) -> None:
    """An array over `scale`, with a two-sigma band. Step 0 has no place on a logarithmic axis."""
    times = positive(result.arrays["absolute_time"])
    values, errors = (clean(part / scale) for part in marks.with_error(result, name))
    shown = np.flatnonzero(np.isfinite(times) & np.isfinite(values))
    if not len(shown):
        marks.note(axes, "No time has passed")
        return
    marks.curve(axes, times[shown], values[shown], 2 * errors[shown], color=marks.BLUE)
    marks.add_sigmas(axes, errors[shown])
    marks.row_axis(axes.xaxis, times[shown])


def _time_label(result: Drawable) -> str:
    if "time" not in result.arrays:
        return labels.STEPS
    return labels.time_name(result) + (
        r" $\langle |T| \rangle$" if "time_spread" in result.arrays else " $T$"
    )


def _limit(axes: Axes, result: Drawable, name: str, symbol: str) -> None:
    """The summary's number, and the theory's if there is one."""
    summary = result.summary
    if (value := summary.get(name)) is not None:
        label = f"{symbol} = {labels.measured(value, summary.get(f'{name}_error'))}"
        label += "" if summary.get("limit_reached") else ", not settled"
        axes.axhline(value, color=marks.RED, linewidth=1, label=label)
    if (predicted := summary.get(f"predicted_{name}")) is not None:
        axes.axhline(predicted, label=f"theory: {labels.number(predicted)}", **marks.THEORY)
    marks.legend(axes)


def current_correlation(axes: Axes, result: Drawable) -> None:
    """The autocorrelation of the total current, whose plateau is the Drude weight."""
    density = labels.observable_name(labels.spec_of(result)["observable"])
    y = r"$\langle j(t)\, j(0) \rangle_c \,/\, L$"
    marks.frame(axes, _time_label(result), y, f"Total current of {density}")
    _against_time(axes, result, "current_correlation")
    axes.axhline(0, color=marks.GREY, linewidth=0.6)


def running_diffusion(axes: Axes, result: Drawable) -> None:
    """The Einstein-Helfand constant against time."""
    y = axis_label("diffusion") + labels.whose_diffusion(result.summary)
    marks.frame(axes, _time_label(result), y, "Diffusion constant")
    _against_time(axes, result, "diffusion")
    _limit(axes, result, "diffusion_constant", "$D$")


def running_weight(axes: Axes, result: Drawable) -> None:
    """spread/⟨T²⟩, which nears the Drude weight like 1/T."""
    marks.frame(axes, _time_label(result), "spread / $T^2$", "Drude weight")
    arrays = result.arrays
    squares = clean(arrays.get("time", arrays["steps"])) ** 2
    _against_time(axes, result, "spread", squares + clean(arrays.get("time_spread", 0.0)) ** 2)
    _limit(axes, result, "drude_weight", r"$\mathcal{D}$")
