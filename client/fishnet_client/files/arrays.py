"""A state from NumPy's .npy and .npz files."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishnet_client.files import names
from fishnet_client.files.layout import Components, Reading, Unreadable, Values, counts, orient

MARKS = (b"\x93NUMPY", b"PK\x03\x04")

Arrays = dict[str, NDArray[Any]]


def load_arrays(data: bytes) -> Arrays:
    """The arrays by name, and the fields of records as arrays. Raises what NumPy does."""
    stream = io.BytesIO(data)
    loaded = np.load(stream, allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        if stream.read(1):
            raise ValueError("several arrays were saved into it, one after another")
        stored = {"": loaded}
    else:
        with loaded:
            stored = {name: _member(loaded, name) for name in loaded}
    arrays: Arrays = {}
    for name, array in stored.items():
        arrays |= {field: array[field] for field in array.dtype.names or ()} or {name: array}
    return arrays


def _member(archive: Any, name: str) -> NDArray[Any]:
    try:
        array = archive[name]
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        return np.array(None)  # Perhaps a dict of parameters, saved beside the state.
    if not isinstance(array, np.ndarray):
        raise ValueError("it is a workbook or an archive")
    return array


def read_arrays(arrays: Arrays, components: Components) -> Reading:
    size, listed = len(components), ", ".join(components)
    if names.name_all(list(arrays), components):
        return _by_name(arrays, components)
    final = arrays.get("final_state")
    if final is not None and "metadata" in arrays and final.shape[1:] == (size,):
        return Reading(_real(final))
    if list(arrays) == [f"arr_{i}" for i in range(size)]:
        reading = _by_name(dict(zip(components, arrays.values(), strict=True)), components)
        reading.notes.append(f"its unnamed arrays are taken as {listed}")
        return reading
    tables = [name for name, array in arrays.items() if array.ndim > 1]
    chosen = tables if len(tables) == 1 else [name for name in tables if name == "state"]
    if not chosen or (grid := arrays[chosen[0]].squeeze()).ndim != 2:
        held = ", ".join(f"{name} {array.shape}".strip() for name, array in arrays.items())
        raise Unreadable(
            f"it holds {held or 'nothing'}: save one array of shape (sites, {size}), alone "
            f"or named state, or arrays named {listed}"
        )
    for array in arrays.values():
        labels = array.astype(str).ravel().tolist() if array.dtype.kind in "SU" else []
        if len(labels) in grid.shape and names.name_all(labels, components):
            columns = grid.T if len(labels) == grid.shape[1] else grid
            return _by_name(dict(zip(labels, columns, strict=True)), components)
    reading = orient(_real(grid), components)
    if len(arrays) > 1:
        reading.notes.append(f"its array {chosen[0]} is taken as {listed}")
    return reading


def _by_name(arrays: Arrays, components: Components) -> Reading:
    labels, listed = list(arrays), ", ".join(components)
    found = names.find(labels, components)
    chosen = [labels[place] for name in components for place in found[name]]
    columns = [_real(arrays[label]).squeeze() for label in chosen]
    if len(chosen) > len(components) or {c.shape for c in columns} != {(columns[0].size,)}:
        held = ", ".join(f"{label} {arrays[label].shape}" for label in chosen)
        raise Unreadable(f"it holds {held}: give {listed} once each, with one number a site")
    for label, array in arrays.items():
        numbered = array.shape == columns[0].shape and array.dtype.kind in "fiu"
        if numbered and names.is_index(label) and not counts(array):
            raise Unreadable(f"{label} does not rise by one: list every site in order")
    return Reading(np.column_stack(columns))


def _real(array: NDArray[Any]) -> Values:
    if array.dtype.kind not in "fiu":
        raise Unreadable(f"it holds values of type {array.dtype}: save real numbers")
    return array.astype(np.float64)
