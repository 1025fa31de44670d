"""Panels of a structure factor's Fourier transforms."""

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks
from fishnet_client.figures.marks import Drawable, clean
from fishnet_client.quantities import axis_label

MOST_MODES = 6


def _modes(axes: Axes, result: Drawable, name: str, x: marks.Floats) -> None:
    """A curve for each of a few wavenumbers."""
    wavenumbers = result.arrays["wavenumber"]
    columns = marks.spread(len(wavenumbers), MOST_MODES)
    values, errors = marks.with_error(result, name, np.s_[:, columns])
    for q, y, error, colour in zip(
        wavenumbers[columns], values.T, errors.T, marks.PALETTE, strict=False
    ):
        marks.curve(axes, x, y, 2 * error, color=colour, label=f"$q$ = {labels.number(q, 3)}")
    marks.add_sigmas(axes, errors)
    axes.margins(x=0.01)
    marks.legend_above(axes, len(columns))


def _has_all_modes(result: Drawable) -> bool:
    return not labels.spec_of(result)["fourier"].get("modes")


def mode_decay(axes: Axes, result: Drawable) -> None:
    """Re S(q, t): a map of all modes, or curves of the chosen ones with two-sigma bands."""
    (rows, clock), label = labels.clock(result), r"$\mathrm{Re}\,S(q, t)$"
    if _has_all_modes(result):
        marks.frame(axes, axis_label("wavenumber"), clock)
        values = result.arrays["structure_factor"].real
        marks.colour_map(axes, clean(result.arrays["wavenumber"]), rows, values, label)
    else:
        marks.frame(axes, clock, label, "Modes")
        _modes(axes, result, "structure_factor", rows)


def spectral_function(axes: Axes, result: Drawable) -> None:
    """S(q, ω): a map of all modes, or curves of the chosen ones with two-sigma bands."""
    frequencies, label = (
        clean(result.arrays["frequency"]),
        axis_label("spectral_function", with_unit=False),
    )
    in_steps = result.summary["fourier_time_unit"] == "steps"
    axis = axis_label("frequency", with_unit=not in_steps) + " (per step)" * in_steps
    if _has_all_modes(result):
        marks.frame(axes, axis_label("wavenumber"), axis)
        q, values = clean(result.arrays["wavenumber"]), result.arrays["spectral_function"]
        marks.colour_map(axes, q, frequencies, values, label, intensity=True)
    else:
        marks.frame(axes, axis, label, "Spectra")
        _modes(axes, result, "spectral_function", frequencies)
