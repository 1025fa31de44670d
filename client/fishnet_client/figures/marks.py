"""What all panels share: colours, clean numbers, thinning, and curves with error bands."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import PowerNorm
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
BLUE, RED = PALETTE[:2]
GREY = "0.45"
THEORY: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.2, "zorder": 4}
DOTS: dict[str, Any] = {"marker": "o", "markersize": 3.5, "linewidth": 1}
POINTS: dict[str, Any] = {"marker": "o", "markersize": 2.5, "linestyle": "none"}

MOST_POINTS = 1200
MOST_PIXELS = (640, 1024)
_LARGEST = 1e100
"""Matplotlib's own arithmetic on axis limits overflows well before a double does."""


class Drawable(Protocol):
    @property
    def arrays(self) -> Mapping[str, NDArray[Any]]: ...

    @property
    def summary(self) -> Mapping[str, Any]: ...

    @property
    def provenance(self) -> Mapping[str, Any]: ...


Panel = Callable[[Axes, Drawable], object]


def clean(values: ArrayLike) -> Floats:
    """Real numbers, with NaN (a gap in a curve) for all that no axis can hold."""
    numbers = np.array(np.real(values), dtype=float)
    numbers[~(np.abs(numbers) < _LARGEST)] = np.nan
    return numbers


def positive(values: ArrayLike) -> Floats:
    """What a logarithmic axis can hold."""
    numbers = clean(values)
    return np.where(numbers > 1 / _LARGEST, numbers, np.nan)


def largest(values: ArrayLike, default: float = 0.0) -> float:
    numbers = clean(values)
    return float(np.nanmax(numbers)) if np.isfinite(numbers).any() else default


def with_error(result: Drawable, name: str, rows: Any = ...) -> tuple[Floats, Floats]:
    """Rows of an array and of its error, which is NaN where the result has none."""
    values, error = clean(result.arrays[name][rows]), result.arrays.get(f"{name}_error")
    return values, np.full_like(values, np.nan) if error is None else clean(error[rows])


def spread(count: int, most: int) -> Rows:
    """Up to `most` evenly spaced indices, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def shades(count: int) -> list[Any]:
    """Colours for successive times: the later, the darker."""
    return list(colormaps["viridis"](np.linspace(0, 0.85, count)[::-1]))


def frame(axes: Axes, x: str, y: str, title: str = "") -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, fontsize="medium")
    axes.tick_params(which="both", direction="in", top=True, right=True, labelsize="small")


def legend_above(axes: Axes, entries: int) -> None:
    """Marks that fill the panel leave no corner free, so make room."""
    lines = -(-entries // 3)
    axes.autoscale_view()
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(np.array(axes.get_ylim()))
    top = scale.inverted().transform(np.array([high + 0.1 * lines * (high - low)]))
    axes.set_ylim(top=top[0])
    legend(axes, loc="upper center", ncols=3, columnspacing=1.2)


def legend(axes: Axes, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        style = {"fontsize": "small", "edgecolor": "none", "framealpha": 0.75, "handlelength": 1.6}
        axes.legend(**(style | {"labelspacing": 0.3, "title_fontsize": "small"} | options))


def note(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY)
    axes.set(xticks=[], yticks=[])


def add_sigmas(axes: Axes, errors: Floats, sigmas: int = 2) -> None:
    """Say in the title how wide the bands or bars are, if there are any."""
    if np.isfinite(errors).any():
        axes.set_title(f"{axes.get_title()}, ± {sigmas}σ", fontsize="medium")


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def log_range(axes: Axes, peak: float, decades: int) -> None:
    if np.isfinite(positive(peak)):
        axes.set_ylim(peak / 10**decades, 2 * peak)
        axes.set_yscale("log")


def plain_log_ticks(axis: Axis) -> None:
    """Over a short range, 20, 50, 100 read better than 2 × 10¹."""
    low, high = sorted(axis.get_view_interval())
    if high < 300 * low and low > 1e-4 and high < 1e5:
        short = MaxNLocator(5, steps=[1, 2, 5, 10])
        axis.set_major_locator(short if high < 6 * low else LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def curve(axes: Axes, x: Floats, y: Floats, error: Floats | None = None, **style: Any) -> None:
    """A line in a band of ± error. A long one is thinned to its extremes, which loses no peak."""
    if len(x) > MOST_POINTS:
        size = -(-2 * len(x) // MOST_POINTS)
        blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
        lowest = np.nan_to_num(blocks, nan=np.inf).argmin(axis=1)
        highest = np.nan_to_num(blocks, nan=-np.inf).argmax(axis=1)
        extremes = size * np.arange(len(blocks)) + np.stack([lowest, highest])
        kept = np.union1d(extremes, [0, len(x) - 1])
        x, y, error = x[kept], y[kept], None if error is None else error[kept]
    dots = DOTS if len(x) <= 16 and "linestyle" not in style else {"linewidth": 1.1}
    (line,) = axes.plot(x, y, **(dots | style))
    if error is not None and np.isfinite(error).any():
        axes.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.25, linewidth=0)


def row_axis(axis: Axis, rows: Floats) -> None:
    """An axis of recorded steps or times: logarithmic if they crowd at the start."""
    if len(rows) > 2 and rows[0] > 0 and np.median(rows) < rows[-1] / 5:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    elif np.all(rows % 1 == 0):
        whole_ticks(axis)


def colour_map(
    axes: Axes, x: Floats, y: Floats, values: NDArray[Any], label: str, *, intensity: bool = False
) -> None:
    """values[y, x] with a colour bar. Of a huge array: some rows, and means over columns.

    An intensity is negative only by noise, and its faint branches matter beside its peaks.
    """
    rows, size = spread(len(y), MOST_PIXELS[0]), -(-len(x) // MOST_PIXELS[1])
    starts = np.arange(0, len(x), size)
    counts = np.diff(starts, append=len(x))
    shown = clean([np.add.reduceat(values[row], starts, dtype=float) / counts for row in rows])
    across = _edges(x)[np.append(starts, len(x))]
    upwards = np.exp(_edges(np.log(y[rows]))) if axes.get_yscale() == "log" else _edges(y[rows])
    low, high = -largest(-shown), largest(shown)
    shading = "viridis" if high >= -low or high == low else "viridis_r"  # Dark is nearer zero.
    colours: dict[str, Any] = {"cmap": shading, "vmin": low, "vmax": high}
    if intensity and high > 0:
        colours = {"cmap": "magma", "norm": PowerNorm(0.5, 0, high, clip=True)}
    elif min(-low, high) > 0.05 * (high - low):  # Both signs matter, so zero is white.
        colours = {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
    mesh = axes.pcolormesh(across, upwards, shown, rasterized=True, **colours)
    if len(y) > 1:
        axes.set_ylim(y[0], y[-1])
    label += f", mean over {size} columns" * (size > 1)
    bar = axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.02, aspect=28)
    bar.locator = MaxNLocator(5, steps=[1, 2, 5, 10])
    bar.ax.tick_params(labelsize="small")
    axes.tick_params(which="both", direction="out", top=False, right=False)


def _edges(centres: Floats) -> Floats:
    if len(centres) == 1:
        return np.append(centres - 0.5, centres + 0.5)
    extended = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (extended[1:] + extended[:-1]) / 2
