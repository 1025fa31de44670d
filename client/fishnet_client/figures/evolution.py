"""Panels of an `evolve` job."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from fishnet_client.figures import labels, marks
from fishnet_client.figures.marks import Drawable, Panel, clean
from fishnet_client.figures.reservoirs import rays
from fishnet_client.quantities import axis_label

MOST_CHARGES = 6


def panels(result: Drawable) -> list[Panel]:
    moving = len(result.arrays["steps"]) > 1
    if moving and labels.spec_of(result).get("state", {}).get("type") == "two_reservoirs":
        currents_last = sorted(_observables(result), key=lambda name: name in labels.ON_BONDS)
        return [partial(rays, observable=name) for name in currents_last]
    chosen: list[Panel] = [
        partial(panel, observable=name)
        for name in _observables(result)
        for panel in ((space_time, profiles) if moving else (profiles,))
    ]
    if moving and "time" in result.arrays and labels.clock(result)[1] == labels.STEPS:
        chosen.append(elapsed_time)
    if moving and "charges" in result.arrays:
        chosen.append(charge_drift)
    return chosen


def _observables(result: Drawable) -> list[str]:
    names = [name for name in result.arrays if name.startswith("profile_")]
    return [name.removeprefix("profile_") for name in names if not name.endswith("_error")]


def space_time(axes: Axes, result: Drawable, observable: str | None = None) -> None:
    """A map of one observable, by default the first, over sites and time."""
    name = observable or _observables(result)[0]
    profile, (rows, label) = result.arrays[f"profile_{name}"], labels.clock(result)
    marks.row_axis(axes.yaxis, rows)
    marks.frame(axes, axis_label("sites"), label)
    marks.whole_ticks(axes.xaxis)
    sites = np.arange(profile.shape[1], dtype=float)
    marks.colour_map(axes, sites, rows, profile, labels.profile_name(result, name))


def profiles(axes: Axes, result: Drawable, observable: str | None = None, most: int = 3) -> None:
    """One observable along the chain at a few times, with two-sigma bands."""
    name = observable or _observables(result)[0]
    rows = marks.spread(len(result.arrays["steps"]), most)
    values, errors = marks.with_error(result, f"profile_{name}", rows)
    sites = np.arange(values.shape[1], dtype=float)
    for profile, error, label, colour in zip(
        values, errors, labels.row_names(result, rows), marks.shades(len(rows)), strict=True
    ):
        marks.curve(axes, sites, profile, 2 * error, color=colour, label=label)
    marks.frame(axes, axis_label("sites"), labels.profile_name(result, name), "Profiles")
    marks.add_sigmas(axes, errors)
    marks.whole_ticks(axes.xaxis)
    axes.margins(x=0.01)
    marks.legend_above(axes, len(rows))


def elapsed_time(axes: Axes, result: Drawable) -> None:
    """The Hamiltonian time against steps: one realisation, or the mean and the spread of many."""
    spread = clean(result.arrays.get("time_spread", 0))
    band = spread if marks.largest(spread) > 0 else None
    steps, time = clean(result.arrays["steps"]), clean(result.arrays["time"])
    marks.curve(axes, steps, time, band, color=marks.BLUE)
    title = "Elapsed time" + ": mean and spread" * (band is not None)
    marks.frame(axes, labels.STEPS, f"{labels.time_name(result)} $T$", title)
    marks.whole_ticks(axes.xaxis)
    axes.margins(x=0.01)


def charge_drift(axes: Axes, result: Drawable) -> None:
    """|Q − Q₀| / max(L, |Q₀|) of the charges that drift most, with Q₀ from the first row."""
    charges, (rows, label) = clean(result.arrays["charges"]), labels.clock(result)
    sites = len(result.arrays["final_state"])
    drift = marks.positive(np.abs(charges - charges[0]) / np.maximum(sites, np.abs(charges[0])))
    first = "0" if result.arrays["steps"][0] == 0 else r"\mathrm{first}"
    title = "Charge drift" + " of sample 0" * (result.summary["samples"] > 1)
    marks.frame(axes, label, rf"$|Q - Q_{first}|\,/\,\max(L, |Q_{first}|)$", title)
    if np.isnan(drift).all():
        marks.note(axes, "No finite charge has changed")
        return
    worst = np.nan_to_num(drift).max(axis=0)
    shown = np.sort(np.argsort(-worst)[: min(MOST_CHARGES, np.count_nonzero(worst))])
    for column, colour in zip(shown, marks.PALETTE, strict=False):
        name = labels.literal(result.summary["charge_names"][column])
        marks.curve(axes, rows, drift[:, column], color=colour, label=name, linewidth=0.9)
    marks.row_axis(axes.xaxis, rows)
    axes.set_yscale("log")
    axes.set_ylim(np.nanmin(drift[:, shown]) / 3, worst.max() * 4)
    axes.margins(x=0.01)
    marks.legend_above(axes, len(shown))
