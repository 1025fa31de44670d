"""A state from a file: NumPy's formats or a text table."""

import gzip
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fishnet_client.errors import SpecError
from fishnet_client.files.arrays import MARKS, load_arrays, read_arrays
from fishnet_client.files.doubts import doubts
from fishnet_client.files.layout import Unreadable, Values
from fishnet_client.files.tables import read_table
from fishnet_client.files.text import decode, read_bytes
from fishnet_client.specs.models import Chain, LandauLifshitz
from fishnet_client.specs.states import UNIT_LENGTH_TOLERANCE

ROUNDING = 0.01
"""Rounding a unit vector to two decimals changes its length by at most 0.005 √3."""

_FOREIGN = {b"\x89HDF": "an HDF5", b"MATLAB": "a MATLAB", b"\xd0\xcf\x11\xe0": "an Excel"}


def read_state(path: Path, model: Chain) -> tuple[Values, list[str]]:
    """The sites × components in a file, and notes on how it was read."""
    source, data = str(path), read_bytes(path)
    for mark, form in _FOREIGN.items():
        if data.startswith(mark) and b"\0" in data:
            raise SpecError(f"{source} is {form} file: save the state as CSV or .npy")
    try:
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        arrays = load_arrays(data) if data.startswith(MARKS) else None
    except Exception as error:  # NumPy, gzip and zipfile report damage in a dozen types.
        cause = "it holds Python objects" if "pickle" in str(error) else error
        raise SpecError(f"cannot read {source} ({cause}): save one state as CSV or .npy") from None
    try:
        if arrays is None:
            reading = read_table(decode(data, source), model.components)
        else:
            reading = read_arrays(arrays, model.components)
    except Unreadable as error:
        line = f", line {error.line}" if error.line else ""
        raise SpecError(f"{source}{line}: {error}") from None

    def place(site: int) -> str:
        return (
            f"{source}, line {reading.lines[site]}" if reading.lines else f"{source}, site {site}"
        )

    values = np.ascontiguousarray(reading.values) + 0.0
    if len(values) < 2:
        raise SpecError(f"{source} has fewer than two sites: give a row for each site of the ring")
    for site in np.flatnonzero(~np.isfinite(values).all(axis=1))[:1]:
        raise SpecError(f"{place(site)}: {values[site].tolist()} is not finite: correct it")
    notes = [f"{source}: {note}" for note in (*reading.notes, *doubts(reading, model.components))]
    if not isinstance(model, LandauLifshitz):
        return values, notes
    values, rounding = onto_sphere(values, place)
    return values, notes + rounding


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
