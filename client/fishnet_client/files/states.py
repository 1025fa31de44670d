"""A state from a file: NumPy's formats or a text table."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishnet_client.errors import SpecError
from fishnet_client.files import names
from fishnet_client.files.layout import Reading, Values, orient
from fishnet_client.files.tables import Table
from fishnet_client.files.text import decode, read_bytes
from fishnet_client.specs.models import Chain, LandauLifshitz
from fishnet_client.specs.states import UNIT_LENGTH_TOLERANCE

ROUNDING = 0.01
"""Rounding a unit vector to two decimals changes its length by at most 0.005 √3."""

_NUMPY = (b"\x93NUMPY", b"PK\x03\x04")
_FOREIGN = {b"\x89HDF": "an HDF5", b"MATLAB": "a MATLAB", b"\xd0\xcf\x11\xe0": "an Excel"}


def read_state(path: Path, model: Chain) -> tuple[Values, list[str]]:
    """The sites × components in a file, and notes on how it was read."""
    source, data = str(path), read_bytes(path)
    for mark, form in _FOREIGN.items():
        if data.startswith(mark) and b"\0" in data:
            raise SpecError(f"{source} is {form} file: save the state as CSV or .npy")
    try:
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        arrays = _load_numpy(data) if data.startswith(_NUMPY) else None
    except (EOFError, OSError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        cause = "it holds Python objects" if "pickle" in str(error) else error
        raise SpecError(f"cannot read {source} ({cause}): save an array of floats again") from None
    if arrays is None:
        reading = Table(decode(data, source), model.components, source).read()
    else:
        reading = _from_arrays(arrays, model.components, source)

    def place(site: int) -> str:
        return (
            f"{source}, line {reading.lines[site]}" if reading.lines else f"{source}, site {site}"
        )

    values = np.ascontiguousarray(reading.values) + 0.0
    if len(values) < 2:
        raise SpecError(f"{source} has fewer than two sites: give a row for each site of the ring")
    for site in np.flatnonzero(~np.isfinite(values).all(axis=1))[:1]:
        raise SpecError(f"{place(site)}: {values[site].tolist()} is not finite: correct it")
    if not isinstance(model, LandauLifshitz):
        return values, reading.notes
    values, notes = onto_sphere(values, place)
    return values, reading.notes + notes


def onto_sphere(spins: Values, place: Callable[[int], str]) -> tuple[Values, list[str]]:
    """Spins that rounding took off the sphere, put back on it with a note."""
    lengths = np.hypot.reduce(spins, axis=1)
    misses = np.abs(lengths - 1)
    for site in np.flatnonzero(misses > ROUNDING)[:1]:
        raise SpecError(
            f"{place(site)}: the spin {spins[site].tolist()} has length {lengths[site]:.4g}, too "
            "far from 1 to be a rounded unit vector: check it, or divide each spin by its norm"
        )
    if misses.max() <= UNIT_LENGTH_TOLERANCE:
        return spins, []
    note = (
        f"the spins' lengths were up to {misses.max():.1e} from 1, as after rounding: "
        "they were normalised, back onto the unit sphere"
    )
    return spins / lengths[:, None], [note]


def _load_numpy(data: bytes) -> dict[str, Any]:
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {name: loaded[name] for name in loaded.dtype.names or ()} or {"": loaded}
    with loaded:
        return dict(loaded)


def _from_arrays(arrays: dict[str, Any], components: tuple[str, ...], source: str) -> Reading:
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise SpecError(f"{source} is a workbook or an archive: save the state as CSV or .npy")
    labels, listed = list(arrays), ", ".join(components)
    found = names.find(labels, components)
    if [len(places) for places in found.values()] == [1] * len(components):
        columns = [_real(arrays[labels[found[name][0]]], source).squeeze() for name in components]
        if any(column.ndim != 1 or column.shape != columns[0].shape for column in columns):
            shapes = ", ".join(str(column.shape) for column in columns)
            raise SpecError(f"{source}: {listed} have shapes {shapes}: give one number a site")
        return Reading(np.column_stack(columns))
    final = arrays.get("final_state")
    if final is not None and "metadata" in arrays and final.shape[1:] == (len(components),):
        return Reading(_real(final, source))
    tables = [name for name in labels if arrays[name].ndim > 1]
    chosen = tables if len(tables) == 1 else [name for name in tables if name == "state"]
    if not chosen or (grid := arrays[chosen[0]]).squeeze().ndim != 2:
        held = ", ".join(f"{name} {array.shape}".strip() for name, array in arrays.items())
        raise SpecError(
            f"{source} holds {held or 'nothing'}: save one array of shape (sites, "
            f"{len(components)}), alone or named state, or arrays named {listed}"
        )
    reading = orient(_real(grid, source).squeeze(), components, source)
    if len(arrays) > 1:
        reading.notes.append(f"{source}: the state is its array {chosen[0]}")
    return reading


def _real(array: NDArray[Any], source: str) -> Values:
    if array.dtype.kind not in "fiu":
        raise SpecError(f"{source} holds values of type {array.dtype}: save real numbers")
    return array.astype(np.float64)
