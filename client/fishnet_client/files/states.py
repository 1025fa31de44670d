"""A state from a file: NumPy's formats or a text table."""

import gzip
import io
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fishnet_client.errors import SpecError
from fishnet_client.files.arrays import MARKS, final_state, load_arrays, read_arrays
from fishnet_client.files.doubts import doubts
from fishnet_client.files.frames import pick
from fishnet_client.files.layout import Components, Reading, Unreadable, Values
from fishnet_client.files.results import NoArrays, is_result, read_result
from fishnet_client.files.tables import read_table
from fishnet_client.files.text import decode, read_bytes
from fishnet_client.specs.models import Chain
from fishnet_client.specs.models.base import UNIT_LENGTH_TOLERANCE

ROUNDING = 0.01
"""Rounding a unit vector to two decimals changes its length by at most 0.005 √3."""

_FOREIGN = {b"\x89HDF": "an HDF5", b"MATLAB": "a MATLAB", b"\xd0\xcf\x11\xe0": "an Excel"}


def read_state(path: Path, model: Chain, frame: int | None = None) -> tuple[Values, list[str]]:
    """The sites × components in a file, and notes on how it was read.

    A NumPy array of samples × sites × components stays whole unless `frame` picks a sample.
    """
    source = str(path)
    try:
        reading = pick(_read(read_bytes(path), source, model.components), frame)
    except Unreadable as error:
        line = f", line {error.line}" if error.line else ""
        raise SpecError(f"{source}{line}: {error}") from None
    values = np.ascontiguousarray(reading.values) + 0.0

    def place(row: int) -> str:
        if reading.lines:
            return f"{source}, line {reading.lines[row]}"
        sample, site = divmod(row, values.shape[-2])
        return f"{source}, {f'sample {sample}, ' * (values.ndim == 3)}site {site}"

    if values.shape[-2] < 2 or not values.size:
        raise SpecError(f"{source} has fewer than two sites: give a row for each site of the ring")
    rows = values.reshape(-1, values.shape[-1])
    for row in np.flatnonzero(~np.isfinite(rows).all(axis=1))[:1]:
        raise SpecError(f"{place(row)}: {rows[row].tolist()} is not finite: correct it")
    notes = [f"{source}: {note}" for note in (*reading.notes, *doubts(reading, model.components))]
    if values.ndim == 3:
        notes.insert(
            0, f"{source}: read as an ensemble, {len(values)} samples of {values.shape[1]} sites"
        )
    rows, rounding = onto_sphere(rows, place) if model.unit_vector else (rows, [])
    return rows.reshape(values.shape), notes + rounding


def _read(data: bytes, source: str, components: Components) -> Reading:
    try:
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        arrays = load_arrays(data) if data.startswith(MARKS) else None
        result = read_result(io.BytesIO(data))[0] if is_result(data) else None
    except NoArrays as error:
        raise Unreadable(f"{error}: name the result.npz that was written with it") from None
    except ModuleNotFoundError as error:
        raise Unreadable(str(error)) from None
    except Exception as error:  # NumPy, gzip and zipfile report damage in a dozen types.
        cause = "it holds Python objects" if "pickle" in str(error) else error
        raise SpecError(f"cannot read {source} ({cause}): save one state as CSV or .npy") from None
    if result is not None:
        return final_state(result, components)
    if arrays is not None:
        return read_arrays(arrays, components)
    for mark, form in _FOREIGN.items():
        if data.startswith(mark) and b"\0" in data:
            raise SpecError(f"{source} is {form} file: save the state as CSV or .npy")
    if re.search(rb"(?im)^# *begin: *data binary", data):
        raise SpecError(f"{source} is a binary OVF file: save it as text (OVF2_TEXT in mumax³)")
    return read_table(decode(data, source), components)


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
