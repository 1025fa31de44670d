"""Panels of the kinds that take no steps: fixed points, charges and identities."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks
from fishnet_client.figures.marks import Drawable, Panel, clean, positive
from fishnet_client.quantities import axis_label

MOST_WRITTEN_BARS = 8
ROUNDING = float(np.finfo(float).eps)


def fixed_point_panels(result: Drawable) -> list[Panel]:
    if len(result.summary["branch_names"]) > 2:
        return [fixed_point_table, moduli, residuals]
    return [fixed_points, residuals]


def verify_panels(result: Drawable) -> list[Panel]:
    return [residuals]


def charges_panels(result: Drawable) -> list[Panel]:
    needs: dict[str, Panel] = {
        "charges": charges,
        "solitons": solitons,
        "charge_covariance": charge_correlations,
        "spectrum": lax_spectrum,
        "density_of_states": density_of_states,
        "log_transfer": transfer,
    }
    return [panel for name, panel in needs.items() if len(result.arrays.get(name, ()))]


def fixed_points(axes: Axes, result: Drawable) -> None:
    """The components of the carried variable, on each branch."""
    branches = result.summary["branch_names"]
    points = clean(result.arrays["fixed_points"]).reshape(len(branches), -1)
    places, width = np.arange(points.shape[1]), 0.8 / len(branches)
    for k, (point, name, colour) in enumerate(zip(points, branches, cycle(marks.PALETTE))):
        centres = places - 0.4 + (k + 0.5) * width
        bars = axes.bar(centres, np.nan_to_num(point), 0.95 * width, color=colour, label=name)
        if points.size <= MOST_WRITTEN_BARS:
            written = [_written(value, 4) for value in point]
            axes.bar_label(bars, written, padding=2, fontsize="x-small")
    axes.set_xticks(places, map(labels.observable_name, result.summary["component_names"]))
    axes.axhline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.05 if len(places) > 1 else 0.6, y=0.3)
    if not points.any():
        axes.set_ylim(-1, 1)
    marks.frame(axes, "", "carried variable", "Fixed points")
    axes.tick_params(axis="x", length=0, labelsize="medium")
    marks.legend(axes, loc="upper center", ncols=min(4, len(branches)))


def fixed_point_table(axes: Axes, result: Drawable) -> None:
    """The same as a table of colours, where there are too many for bars."""
    points = clean(result.arrays["fixed_points"])
    image = axes.imshow(points, "RdBu_r", vmin=-1, vmax=1, aspect="auto")
    names = map(labels.observable_name, result.summary["component_names"])
    axes.set_xticks(range(points.shape[1]), names, rotation=90)
    axes.set_yticks(range(len(points)), map(labels.literal, result.summary["branch_names"]))
    marks.frame(axes, "", "", "Fixed points")
    axes.tick_params(length=0)
    axes.figure.colorbar(image, ax=axes, label="carried variable")


def moduli(axes: Axes, result: Drawable) -> None:
    """How fast a sweep draws the carried variable from each fixed point to the attractive one."""
    logs = clean(result.arrays["log_moduli"])
    axes.plot(np.arange(1, len(logs) + 1), logs, color=marks.BLUE, **marks.DOTS)
    marks.frame(axes, "fixed point $k$", r"$\log|\Lambda_k/\Lambda_1|$", "Eigenvalues")
    marks.whole_ticks(axes.xaxis)


def residuals(axes: Axes, result: Drawable) -> None:
    """How far each identity, or each fixed point, is from exact."""
    values = np.abs(clean(result.arrays["residuals"]))
    (axis,) = result.provenance["dimensions"]["residuals"]
    names = [name.replace("_", " ") for name in result.summary[f"{axis}_names"]]
    floor = ROUNDING / 100
    names = [name.replace("yang baxter", "Yang–Baxter") for name in names]
    _table(axes, names, [_written(value, 2) for value in values])
    rows, allowed = range(len(values)), result.arrays.get("tolerances", np.inf)
    top = 1e3 * max(1e-12, marks.largest(values), marks.largest(allowed))
    axes.set(xlim=(floor, top), xscale="log")
    lengths = np.fmax(np.nan_to_num(values, nan=top), floor) - floor
    colours = [marks.BLUE if holds else marks.RED for holds in values <= allowed]
    axes.barh(rows, lengths, 0.55, floor, color=colours)
    axes.axvline(ROUNDING, label="rounding", **marks.THEORY)
    if "tolerances" in result.arrays:
        axes.plot(allowed, rows, "k|", markersize=11, markeredgewidth=1.5, label="tolerance")
    marks.frame(axes, "residual", "", "Residuals")
    axes.tick_params(axis="y", length=0)
    marks.legend_above(axes, 2)


def charges(axes: Axes, result: Drawable) -> None:
    """The size of each charge, coloured by its sign."""
    values = clean(result.arrays["charges"])
    sizes = positive(np.abs(values))
    top = marks.largest(sizes, default=1)
    floor = max(-marks.largest(-sizes, default=-1) / 10, top * 1e-40)
    written = [_written(value, 6) for value in values]
    if "charges_error" in result.arrays:
        pairs = zip(values, clean(result.arrays["charges_error"]), written, strict=True)
        written = [labels.measured(x, error) if abs(x) < 1e9 else text for x, error, text in pairs]
    _table(axes, result.summary["charge_names"], written)
    axes.set(xlim=(floor, 2 * top), xscale="log")
    for sign, colour in ((1, marks.BLUE), (-1, marks.RED)):
        if len(rows := np.flatnonzero((sign * values > 0) & (sizes > floor))):
            axes.barh(rows, sizes[rows] - floor, 0.55, floor, color=colour)
    marks.frame(
        axes, "$|Q|$", "", "Mean charges" if "charges_error" in result.arrays else "Charges"
    )
    axes.tick_params(axis="y", length=0)


def solitons(axes: Axes, result: Drawable) -> None:
    """The number of solitons of each length."""
    counts, errors = marks.with_error(result, "solitons", slice(None))
    spread = 2 * errors if marks.largest(errors) > 0 else None
    axes.bar(result.arrays["soliton_length"], counts, yerr=spread, color=marks.BLUE)
    marks.frame(axes, axis_label("soliton_length"), axis_label("solitons"), "Soliton content")
    marks.whole_ticks(axes.xaxis)


def _table(axes: Axes, names: Sequence[str], values: Sequence[str]) -> None:
    """Names down the left side, and their values down the right."""
    rows, size = np.arange(len(names)), min(8.5, 150 / max(1, len(names)))
    axes.set_yticks(rows, [labels.literal(name) for name in names], fontsize=size)
    margin = 0.6 + max(0, 4 - len(rows)) / 2
    axes.set_ylim(len(rows) - 1 + margin, -margin)
    right = axes.secondary_yaxis("right")
    right.set_yticks(rows, values, fontsize=size)
    right.tick_params(length=0)


def _written(value: float, digits: int) -> str:
    return labels.number(value, digits) if np.isfinite(value) else "out of range"


def lax_spectrum(axes: Axes, result: Drawable) -> None:
    """The density of the Toda Lax matrix's eigenvalues."""
    spectrum = clean(result.arrays["spectrum"])
    marks.frame(axes, r"eigenvalue $\lambda$", r"density $\rho(\lambda)$", "Lax spectrum")
    if not len(spectrum := spectrum[np.isfinite(spectrum)]):
        marks.note(axes, "The eigenvalues are out of range")
        return
    margin = 1e-9 * np.abs(spectrum).max() or 0.5
    ends = (spectrum.min() - margin, spectrum.max() + margin)
    density, edges = np.histogram(spectrum, int(len(spectrum) ** 0.5) + 1, ends, density=True)
    axes.stairs(density, edges, fill=True, color=marks.BLUE, alpha=0.3)
    axes.stairs(density, edges, color=marks.BLUE)
    rug = spectrum[marks.spread(len(spectrum), marks.MOST_POINTS)]
    axes.vlines(rug, 0, 0.04, transform=axes.get_xaxis_transform(), color="black", linewidth=0.3)


def density_of_states(axes: Axes, result: Drawable) -> None:
    """The mean density of the Lax matrix's eigenvalues, in a two-sigma band."""
    density, errors = marks.with_error(result, "density_of_states")
    marks.curve(axes, clean(result.arrays["eigenvalue"]), density, 2 * errors, color=marks.BLUE)
    marks.frame(
        axes, axis_label("eigenvalue"), axis_label("density_of_states"), "Density of states"
    )
    marks.add_sigmas(axes, errors)
    axes.set_ylim(bottom=0)
    axes.margins(x=0.01)


def charge_correlations(axes: Axes, result: Drawable) -> None:
    """The covariance of the charges, divided by their standard deviations."""
    covariance, names = result.arrays["charge_covariance"], result.summary["charge_names"]
    spreads = np.sqrt(np.diag(covariance))
    image = axes.imshow(
        clean(covariance / np.outer(spreads, spreads)), "RdBu_r", vmin=-1, vmax=1, aspect="auto"
    )
    axes.figure.colorbar(image, ax=axes, label="correlation coefficient")
    places, shown = np.arange(len(names)), [labels.literal(name) for name in names]
    size = min(8.5, 150 / len(names))
    axes.set_xticks(places, shown, fontsize=size, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(places, shown, fontsize=size)
    marks.frame(axes, "", "", "Covariance of the charges")
    axes.tick_params(length=0)


def transfer(axes: Axes, result: Drawable) -> None:
    """log T along the line that the spectral parameters lie on, or else in their order."""
    points, values = result.arrays["spectral_parameters"], result.arrays["log_transfer"]
    x, label = np.arange(len(points), dtype=float), "index of the spectral parameter"
    for varied, fixed, names in (
        (points.imag, points.real, ("Im", "Re")),
        (points.real, points.imag, ("Re", "Im")),
    ):
        if np.all(fixed == fixed[0]):
            x, label = clean(varied), f"{names[0]} λ, at {names[1]} λ = {labels.number(fixed[0])}"
    if label.startswith("index"):
        marks.whole_ticks(axes.xaxis)
    order = np.argsort(x)
    marks.curve(axes, x[order], clean(values.real)[order], color=marks.BLUE)
    marks.frame(axes, label, r"$\log|T(\lambda)|$", "Transfer function")
    axes.tick_params(axis="y", right=False)
    axes.yaxis.label.set_color(marks.BLUE)
    phase = axes.twinx()
    marks.curve(phase, x[order], clean(values.imag)[order], color=marks.RED, **marks.POINTS)
    phase.set_yticks([-np.pi, 0, np.pi], ["−π", "0", "π"], fontsize="small")
    phase.set_ylim(-3.5, 3.5)
    phase.set_ylabel(r"$\arg T(\lambda)$", color=marks.RED)
