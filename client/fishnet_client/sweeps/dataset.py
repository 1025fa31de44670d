"""A sweep as an xarray `Dataset` over its swept fields."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fishnet_client.export import described
from fishnet_client.extras import require
from fishnet_client.result import Result
from fishnet_client.sweeps.grid import cell
from fishnet_client.sweeps.table import Row, number_columns, text_columns

if TYPE_CHECKING:
    from xarray import Dataset


def dataset(rows: Sequence[Row], results: Sequence[Result | None]) -> "Dataset":
    """The rows are those of a whole grid, in its order. A point with no result has NaN."""
    axes = {path: list(dict.fromkeys(cell(r.point[path]) for r in rows)) for path in rows[0].point}
    swept, shape = tuple(axes), tuple(map(len, axes.values()))
    data: Dataset = require("xarray", extra="export").Dataset(coords=axes)
    for name, numbers in number_columns(rows).items():
        data[name] = (swept, np.array(numbers, dtype=float).reshape(shape), described(name))
    for name, texts in text_columns(rows).items():
        data[name] = (swept, np.array(texts).reshape(shape))

    parts = [None if result is None else result.to_xarray() for result in results]
    found = [part for part in parts if part is not None]
    taken = set(data.variables)
    for name in map(str, found[0].variables if found else ()):
        first = found[0].variables[name]
        if name in found[0].dims or taken & {name, *first.dims}:
            continue
        if all(name in part.variables and _alike(part, found[0], name) for part in found):
            missing = np.full(first.shape, np.nan)
            stack = np.stack([missing if part is None else part[name].values for part in parts])
            data[name] = ((*swept, *first.dims), stack.reshape(*shape, *first.shape), first.attrs)
            for axis in set(first.dims) & set(found[0].coords):
                data.coords[axis] = found[0].variables[axis]
    return data


def _alike(one: "Dataset", other: "Dataset", name: str) -> bool:
    """Whether an array lies over the same coordinates in both."""
    axes = other[name].dims
    return one[name].dims == axes and all(np.array_equal(one[a], other[a]) for a in axes)
