"""The panel of two reservoirs: a profile or a current against l/t."""

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks
from fishnet_client.figures.marks import Drawable, Floats

CUMULATIVE = ("transferred", "displacement")
BINS = 128


def rays(axes: Axes, result: Drawable, observable: str | None = None, most: int = 3) -> None:
    """Late rows against the distance from the junction over time: ballistic ones coincide."""
    name = observable or labels.spec_of(result)["record"]["observables"][0]
    times, clock = labels.clock(result)
    symbol = "t" if clock == labels.STEPS else "T"
    late = np.flatnonzero((times > 0) & (times >= times[-1] / 8))
    rows = late[marks.spread(len(late), most)]
    values, errors = marks.with_error(result, f"profile_{name}", rows)
    count = values.shape[1]
    distances = np.arange(count) - (count + 1) // 2 + (1 if name in labels.ON_BONDS else 0.5)
    # Further out, the last row is nearer to the ring's second junction.
    reach, binned = count / 4 / times[-1], count >= 4 * BINS
    for k, (label, colour) in enumerate(
        zip(labels.row_names(result, rows), marks.shades(len(rows)), strict=True)
    ):
        time = times[rows[k]]
        near = np.abs(distances) <= max(1, reach * time)
        scale, size = 1 / time if name in CUMULATIVE else 1.0, max(1, binned * near.sum() // BINS)
        x, y = _means(distances[near] / time, size), _means(scale * values[k, near], size)
        # A bin's error is not known, since neighbouring sites may be correlated.
        band = None if binned else 2 * scale * errors[k, near]
        marks.curve(axes, x, y, band, color=colour, label=label)
    quantity = labels.profile_name(result, name) + f" / ${symbol}$" * (name in CUMULATIVE)
    title = "From the junction" + ", in bins of sites" * binned
    marks.frame(axes, rf"$(\ell - L/2)\,/\,{symbol}$", quantity, title)
    if not binned:
        marks.add_sigmas(axes, errors)
    axes.set_xlim(-reach, reach)
    marks.legend_above(axes, len(rows))


def _means(values: Floats, size: int) -> Floats:
    """Over each run of `size` values."""
    means: Floats = values[: len(values) // size * size].reshape(-1, size).mean(axis=1)
    return means
