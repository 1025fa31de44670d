"""Figures of results. This package needs matplotlib, so nothing imports it until it draws.

`draw` gives the whole figure of a result. Each panel is also a function `(axes, result)`, to
compose figures of your own. None of them touches pyplot or matplotlib's settings.
"""

import io
import threading
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from fishnet_client.figures import counting, evolution, predictions, scaling, statics, transport
from fishnet_client.figures.counting import (
    cumulants,
    histogram,
    mean_transfer,
    two_time_correlation,
)
from fishnet_client.figures.evolution import charge_drift, elapsed_time, profiles, space_time
from fishnet_client.figures.labels import describe
from fishnet_client.figures.marks import Drawable, note
from fishnet_client.figures.pairs import cross_correlation
from fishnet_client.figures.predictions import approach, predicted_correlation, weight_within
from fishnet_client.figures.reservoirs import rays
from fishnet_client.figures.scaling import collapse, correlation, dressing, local_exponent, width
from fishnet_client.figures.spectra import mode_decay, spectral_function
from fishnet_client.figures.statics import (
    charge_correlations,
    charges,
    density_of_states,
    fixed_points,
    lax_spectrum,
    residuals,
    solitons,
    transfer,
)
from fishnet_client.figures.transport import current_correlation, running_diffusion, running_weight

__all__ = [
    "approach",
    "charge_correlations",
    "charge_drift",
    "charges",
    "collapse",
    "correlation",
    "cross_correlation",
    "cumulants",
    "current_correlation",
    "density_of_states",
    "draw",
    "dressing",
    "elapsed_time",
    "fixed_points",
    "histogram",
    "lax_spectrum",
    "local_exponent",
    "mean_transfer",
    "mode_decay",
    "predicted_correlation",
    "profiles",
    "rays",
    "render",
    "residuals",
    "running_diffusion",
    "running_weight",
    "solitons",
    "space_time",
    "spectral_function",
    "transfer",
    "two_time_correlation",
    "weight_within",
    "width",
]

_PANELS = {
    "evolve": evolution.panels,
    "structure_factor": scaling.structure_factor_panels,
    "hydrodynamics": predictions.panels,
    "dressing": scaling.dressing_panels,
    "transport": transport.panels,
    "counting_statistics": counting.panels,
    "fixed_point": statics.fixed_point_panels,
    "charges": statics.charges_panels,
    "verify": statics.verify_panels,
}
_PANEL_INCHES = (4.8, 3.5)

# Matplotlib's fonts and its parser of formulas are shared between threads.
_LOCK = threading.RLock()


def draw(result: Drawable) -> Figure:
    """The labelled figure of a result of any kind."""
    kind = result.provenance.get("spec", {}).get("kind")
    panels: list[Callable[..., object]] = list(_PANELS[kind](result)) if kind in _PANELS else []
    columns = 3 if len(panels) == 3 or len(panels) > 8 else 2 if len(panels) > 1 else 1
    rows = max(1, -(-len(panels) // columns))
    size = (max(7.0, _PANEL_INCHES[0] * columns), _PANEL_INCHES[1] * rows + 0.6)
    with _LOCK, np.errstate(all="ignore"):
        figure = Figure(figsize=size, dpi=150, layout="constrained")
        figure.suptitle(describe(result), fontsize="medium", parse_math=False)
        grid = figure.add_gridspec(rows, columns, hspace=0.04, wspace=0.04)
        if not panels:
            note(figure.add_subplot(grid[0]), "This release has no figure for this result")
        for index, panel in enumerate(panels):
            last = index == len(panels) - 1
            row, column = divmod(index, columns)
            axes = figure.add_subplot(grid[row, column : None if last else column + 1])
            panel(axes, result)
            if len(panels) > 1:
                letter = chr(ord("a") + index)
                axes.set_title(f"({letter})", loc="left", fontsize="medium", fontweight="bold")
    return figure


def render(result: Drawable, format: str = "png") -> bytes:
    """The figure as the contents of a png, pdf or svg file. Safe to call from any thread."""
    return image(draw(result), format)


def image(figure: Figure, format: str = "png") -> bytes:
    file = io.BytesIO()
    with _LOCK:
        figure.savefig(file, format=format)
    return file.getvalue()
