"""A result in other tools' formats."""

import csv
import json
import os
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fishnet_client.extras import require
from fishnet_client.files.text import expand_home
from fishnet_client.quantities import quantity

if TYPE_CHECKING:
    from xarray import Dataset

    from fishnet_client.result import Location, Result


@contextmanager
def replacing(path: "Location") -> Iterator[Path]:
    """A draft that becomes `path` once it is whole, so a failed write loses no earlier file."""
    target = Path(os.path.realpath(expand_home(path)))
    if target.exists() and not target.is_file():
        yield target
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name}")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _axes(result: "Result", name: str) -> tuple[str, ...]:
    unnamed = [f"{name}_axis_{axis}" for axis in range(result[name].ndim)]
    return tuple(result.provenance.get("dimensions", {}).get(name, unnamed))


def _coordinates(result: "Result", axis: str) -> NDArray[Any] | None:
    if axis in result and result[axis].ndim == 1:
        return result[axis]
    labels = result.summary.get("observables" if axis.endswith("observable") else f"{axis}_names")
    return None if labels is None else np.array(labels)


def _centers(result: "Result") -> dict[str, tuple[tuple[str, ...], NDArray[Any]]]:
    """An array `bin_edges` gives `bin_center`, with its axes. The edges may differ between rows."""
    centers = {}
    for name, edges in result.arrays.items():
        if (axis := name.removesuffix("_edges")) != name:
            middles = (edges[..., 1:] + edges[..., :-1]) / 2
            centers[f"{axis}_center"] = ((*_axes(result, name)[:-1], axis), middles)
    return centers


def described(name: str) -> dict[str, str]:
    """The attributes that xarray and NetCDF tools show and put on axes."""
    found = quantity(name)
    return {"long_name": found.meaning, "units": found.unit or "1"} if found else {}


def dataset(result: "Result") -> "Dataset":
    xarray = require("xarray", extra="export")
    variables = {name: (_axes(result, name), array) for name, array in result.arrays.items()}
    for axis in {axis for axes, _ in variables.values() for axis in axes}:
        if (coordinates := _coordinates(result, axis)) is not None:
            variables[axis] = ((axis,), coordinates)
    numbers = {k: v for k, v in result.summary.items() if type(v) in (int, float, str)}
    texts = {name: json.dumps(part) for name, part in result.metadata.items()}
    data: Dataset = xarray.Dataset(variables, _centers(result), attrs=numbers | texts)
    for name, variable in data.variables.items():
        variable.attrs = described(str(name))
    data.attrs["meanings"] = json.dumps({name: described(name) for name in result.summary})
    return data.set_coords("time") if "time" in data else data


def write_netcdf(result: "Result", path: "Location") -> None:
    data = dataset(result)
    for module in ("h5netcdf", "h5py"):
        require(module, extra="export")
    for name, variable in list(data.variables.items()):
        if variable.dtype.kind == "c":
            parts = np.stack([variable.values.real, variable.values.imag], axis=-1)
            data = data.drop_vars([name]).assign_coords(part=["re", "im"])
            data[f"{name}_value" if name in variable.dims else name] = (
                (*variable.dims, "part"),
                parts,
                variable.attrs,
            )
    with replacing(path) as draft:
        data.to_netcdf(draft, engine="h5netcdf")


def write_csv(result: "Result", path: "Location", name: str) -> None:
    array, axes = result[name], _axes(result, name)
    columns: dict[str, NDArray[Any]] = {}
    for axis, positions in zip(axes, np.indices(array.shape), strict=True):
        coordinates = _coordinates(result, axis)
        columns[axis] = np.asarray(positions if coordinates is None else coordinates[positions])
        if "time" in result and _axes(result, "time") == (axis,):
            columns["time"] = result["time"][positions]
    for key, (center_axes, centers) in _centers(result).items():
        if center_axes == axes:
            columns[key] = centers
    columns |= {key: result[key] for key in (name, f"{name}_error") if key in result}
    flat: dict[str, NDArray[Any]] = {}
    for key, values in columns.items():
        complex_parts = values.dtype.kind == "c"
        flat |= (
            {f"{key}_re": values.real, f"{key}_im": values.imag} if complex_parts else {key: values}
        )
    write_table(path, {key: values.ravel().tolist() for key, values in flat.items()})


def write_table(path: "Location", columns: Mapping[str, Sequence[Any]]) -> None:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as stream:
        print_csv(stream, columns)


def print_csv(stream: IO[str], columns: Mapping[str, Sequence[Any]]) -> None:
    table = csv.writer(stream)
    table.writerow(map(_inert, columns))
    table.writerows(map(_inert, row) for row in zip(*columns.values(), strict=True))


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins as a formula does, unless a ' comes first."""
    if not isinstance(cell, str):
        return cell
    text = cell.encode(errors="replace").decode()
    # A spreadsheet may part the cells at semicolons or tabs instead, where no quote guards them.
    return re.sub(r"(^|[;\t\r\n])(?=\s*[-=+@])", r"\1'", text)
