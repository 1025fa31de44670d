"""A state from NumPy's .npy and .npz files."""

import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishnet_client.files import coordinates, names
from fishnet_client.files.complex_numbers import are_complex
from fishnet_client.files.layout import (
    Components,
    Reading,
    Unreadable,
    Values,
    counts,
    orient,
    shape_of_several,
)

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
    if "metadata" in arrays and "final_state" in arrays:
        return final_state(arrays, components)
    if are_complex(components):
        arrays = _parts_apart(arrays, size)
    flat = [name for name, array in arrays.items() if size > 1 or array.squeeze().ndim == 1]
    if names.name_all(flat, components):
        return _by_name(arrays, components)
    if coordinates.takes_angles(components) and names.name_all(list(arrays), coordinates.ANGLES):
        return coordinates.from_angles(_by_name(arrays, coordinates.ANGLES), " ".join(arrays))
    if size > 1 and list(arrays) == [f"arr_{i}" for i in range(size)]:
        reading = _by_name(dict(zip(components, arrays.values(), strict=True)), components)
        reading.notes += [f"its unnamed arrays are taken as {listed}"]
        reading.named = False
        return reading
    tables = [name for name, array in arrays.items() if array.ndim >= min(2, size)]
    chosen = tables if len(tables) == 1 else [name for name in tables if name == "state"]
    grid = _squeezed(arrays[chosen[0]], size) if chosen else np.empty(0)
    if grid.ndim != 2 and grid.shape[2:] != (size,):
        coordinates.refuse_positions(list(arrays) if len(arrays) > 1 else [], components)
        held = ", ".join(f"{name} {array.shape}".strip() for name, array in arrays.items())
        raise Unreadable(
            f"it holds {held or 'nothing'}: save one array of shape (sites, {size}), alone "
            f"or named state, or arrays named {listed}. {shape_of_several(components)}"
        )
    for array in arrays.values():
        labels = array.astype(str).ravel().tolist() if array.dtype.kind in "SU" else []
        if grid.ndim == 2 and len(labels) in grid.shape:
            coordinates.refuse_positions(labels, components)
        if grid.ndim == 2 and len(labels) in grid.shape and names.name_all(labels, components):
            columns = grid.T if len(labels) == grid.shape[1] else grid
            return _by_name(dict(zip(labels, columns, strict=True)), components)
    reading = orient(_real(grid), components) if grid.ndim == 2 else Reading(_real(grid))
    reading.named = _name_lists_components(chosen[0], components)
    if len(arrays) > 1:
        reading.notes.append(f"its array {chosen[0]} is taken as {listed}")
    return reading


def final_state(arrays: Arrays, components: Components) -> Reading:
    """The state in which a result's run ended."""
    if "final_state" not in arrays:
        raise Unreadable("this result holds no state: only an evolve job has a final_state")
    if (final := arrays["final_state"]).shape[1:] != (len(components),):
        raise Unreadable(
            f"its final_state has the shape {final.shape}, but this model's sites have "
            f"{', '.join(components)}: check the model"
        )
    return Reading(_real(final))


def _squeezed(array: NDArray[Any], size: int) -> NDArray[Any]:
    """Without axes of length one, except that of a model's only component."""
    grid = array.squeeze()
    lone_component = size == 1 and (grid.ndim == 1 or (array.ndim == 3 and array.shape[2] == 1))
    return grid[..., None] if lone_component else grid


def _parts_apart(arrays: Arrays, size: int) -> Arrays:
    """A complex column z as re_z and im_z, and a complex table with twice its columns."""
    real = {}
    for name, array in arrays.items():
        if array.dtype.kind != "c":
            real[name] = array
        elif array.ndim < 2:
            real |= {f"re_{name}": array.real, f"im_{name}": array.imag}
        else:
            rows = array if 2 * array.shape[-1] == size else array.swapaxes(-1, -2)
            real[name] = np.ascontiguousarray(rows, dtype=complex).view(float)
    return real


def _name_lists_components(name: str, components: Components) -> bool:
    """Whether an array's name, such as rp or sx_sy_sz, lists its columns. Refuse another order."""
    labels = list(name) if len(name) == len(components) else re.split(r"[\W_]+", name)
    if len(labels) == len(components):
        coordinates.refuse_positions(labels, components)
    if not names.name_all(labels, components):
        return False
    places = list(names.find(labels, components).values())
    if places != sorted(places):
        raise Unreadable(
            f"the name of its array, {name!r}, lists the components in another order than "
            f"{', '.join(components)}: save each component as an array of its own name"
        )
    return True


def _by_name(arrays: Arrays, components: Components) -> Reading:
    labels, listed = list(arrays), ", ".join(components)
    found = names.find(labels, components)
    chosen = [labels[place] for name in components for place in found[name]]
    columns = [_real(arrays[label]).squeeze() for label in chosen]
    if len(chosen) > len(components) or {c.shape for c in columns} != {(columns[0].size,)}:
        held = ", ".join(f"{label} {arrays[label].shape}" for label in chosen)
        raise Unreadable(
            f"it holds {held}: give {listed} once each, with one number a site. "
            + shape_of_several(components)
        )
    for label, array in arrays.items():
        numbered = array.shape == columns[0].shape and array.dtype.kind in "fiu"
        if numbered and names.is_index(label) and not counts(array):
            raise Unreadable(f"{label} does not rise by one: list every site in order")
    return Reading(np.column_stack(columns))


def _real(array: NDArray[Any]) -> Values:
    if array.dtype.kind not in "fiub":
        raise Unreadable(f"it holds values of type {array.dtype}: save real numbers")
    return array.astype(np.float64)
