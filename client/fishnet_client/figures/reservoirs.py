"""The panel of two reservoirs: a profile or a current against l/t."""

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks
from fishnet_client.figures.marks import Drawable

ON_BONDS = ("current", "transferred")
CUMULATIVE = ("transferred", "displacement")


def rays(axes: Axes, result: Drawable, observable: str | None = None, most: int = 3) -> None:
    """Late rows against the distance from the junction over time: ballistic ones coincide."""
    name = observable or labels.spec_of(result)["record"]["observables"][0]
    times, clock = labels.clock(result)
    symbol = "T" if clock == labels.TIME else "t"
    late = np.flatnonzero((times > 0) & (times >= times[-1] / 8))
    rows = late[marks.spread(len(late), most)]
    values, errors = marks.with_error(result, f"profile_{name}", rows)
    count = values.shape[1]
    distances = np.arange(count) - (count + 1) // 2 + (1 if name in ON_BONDS else 0.5)
    # The rest of the ring is nearer to its second junction.
    near = np.abs(distances) <= count / 4
    for profile, error, time, label, colour in zip(
        values,
        errors,
        times[rows],
        labels.row_names(result, rows),
        marks.shades(len(rows)),
        strict=True,
    ):
        scale = 1 / time if name in CUMULATIVE else 1.0
        shown = (distances / time)[near], scale * profile[near], 2 * scale * error[near]
        marks.curve(axes, *shown, color=colour, label=label)
    quantity = labels.observable_name(name) + f" / ${symbol}$" * (name in CUMULATIVE)
    marks.frame(axes, rf"$(\ell - L/2)\,/\,{symbol}$", quantity, "From the junction")
    axes.set_xlim(-count / 4 / times[-1], count / 4 / times[-1])
    marks.add_sigmas(axes, errors)
    marks.legend_above(axes, len(rows))
