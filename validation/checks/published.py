"""Comparisons with other people's tables, which are not ours to distribute."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from fishnet_engine.analysis import kpz
from validation.checks.ensembles import WALL_TOLERANCE, stretch_on_ray
from validation.checks.toda import BIN, binned
from validation.comparison import Comparison, below
from validation.runs import Run

Table = NDArray[np.void]


def kpz_table(run: Run, table: Table) -> Iterator[Comparison]:
    """The KPZ function against the table of Prähofer and Spohn."""
    distance = np.abs(kpz(table["y"]) - table["f"])
    yield below(f"largest distance in {len(table)} rows", distance.max(), 1e-6)
    yield below("largest relative distance", (distance / table["f"]).max(), 1e-6)


TODA_COLUMNS = {
    "S_rr": ("stretch", "stretch", 1),
    "S_pp": ("momentum", "momentum", 1),
    "S_ee": ("energy", "energy", 1),
    "S_rp": ("stretch", "momentum", 1),
    "S_re": ("stretch", "energy", -1),
    "S_pe": ("momentum", "energy", -1),
}
"""The table's stretch and momentum are minus ours."""


def toda_table(run: Run, table: Table) -> Iterator[Comparison]:
    """Toda, β = P = 1: the six correlators against the table of Mendl and Spohn, over each peak."""
    table = table[4:-4]  # The velocities of the outermost rows are not in order.
    velocity, result = table["x_over_t"], run("toda_matrix", predictions=True)
    names, errors = result.summary["observables"], []
    rays, measured = binned(result, "correlation_matrix")
    predicted = binned(result, "predicted_correlation_matrix")[1]
    for column, (one, other, sign) in TODA_COLUMNS.items():
        slower = PchipInterpolator(velocity, sign * table[column]).antiderivative()
        published = np.diff(slower(np.clip(rays, velocity[0], velocity[-1])))
        a, b, peak = names.index(one), names.index(other), np.abs(published).max()
        distance = np.abs(measured[[a, b], [b, a]] - published).max() / peak
        yield below(f"{one} with {other}, in bins of {BIN} sites", distance, 0.05)
        errors.append(np.abs(predicted[a, b] - published).max() / peak)
    yield below("our hydrodynamics, the worst of the six", max(errors), 0.01)


def toda_wall_table(run: Run, table: Table) -> Iterator[Comparison]:
    """Toda between the pressures 0.5 and 2: the mean stretch against that of Mendl and Spohn."""
    result = run("two_reservoirs")
    ours = np.array([stretch_on_ray(result, ray, 0.02)[0] for ray in table["x_over_t"]])
    distance = np.abs(ours - table["stretch"]).max()
    yield below(f"largest distance in {len(table)} rows", distance, WALL_TOLERANCE)


def toda_theory_table(run: Run, table: Table) -> Iterator[Comparison]:
    """Toda, β = P = 1: our six predicted correlators against the table of Mendl and Spohn."""
    table, names = table[4:-4], ["stretch", "momentum", "energy"]
    result = run(
        "toda_correlators",
        kind="hydrodynamics",
        state={"sites": 8192, "beta": 1.0, "pressure": 1.0},
        time_steps={"type": "constant", "dt": 1e-3, "steps": 10**6},
        record={"steps": [10**6]},
        observables=names,
    )
    time, matrix = result["time"][-1], result["predicted_correlation_matrix"][-1]
    for column, (one, other, sign) in TODA_COLUMNS.items():
        published, a, b = sign * table[column], names.index(one), names.index(other)
        ours = np.interp(table["x_over_t"], result["sites"] / time, time * matrix[a, b])
        distance = np.abs(ours - published).max() / np.abs(published).max()
        yield below(f"{one} with {other}, over the peak", distance, 0.005)


TABLES: dict[str, tuple[str, Callable[[Run, Table], Iterator[Comparison]]]] = {
    "kpz_table": ("kpz_scaling_function.csv", kpz_table),
    "toda_table": ("toda_correlators_beta1_pressure1.csv", toda_table),
    "toda_wall_table": ("toda_domain_wall_beta1_pressures_0.5_2.csv", toda_wall_table),
    "toda_theory_table": ("toda_correlators_beta1_pressure1.csv", toda_theory_table),
}
