"""A result's .npz, read in place a block at a time, so that no array is ever held whole."""

import json
import math
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fishnet_service.heavy import LIGHT_BYTES, heavy

BLOCK_BYTES = 1 << 18

Index = tuple[int | range, ...]
"""What is taken along each axis."""

_INTEGER = r"\s*([+-]?[0-9]{1,18})?\s*"
_SLICE = re.compile(f"{_INTEGER}:{_INTEGER}(?::{_INTEGER})?")


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    readers = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
    return readers[npy.read_magic(file)](file)


@dataclass(frozen=True)
class StoredArray:
    """An array in C order within a file, or the part of it that `index` takes."""

    file: IO[bytes]
    offset: int
    dtype: np.dtype[Any]
    stored_shape: tuple[int, ...]
    index: Index

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.index if isinstance(axis, range))

    def sliced(self, text: str) -> "StoredArray":
        """As NumPy would read `text` between brackets. Raises `ValueError` with a remedy."""
        parts = [part.strip() for part in text.strip().removesuffix(",").split(",")]
        spare = len(self.index) - len(parts)
        if "..." in parts:
            at = parts.index("...")
            parts[at : at + 1] = [":"] * (spare + 1)
        parts += [":"] * (len(self.index) - len(parts))
        if len(parts) > len(self.index):
            raise ValueError(f"the array has shape {self.shape}: give at most one entry an axis")
        index = tuple(map(_axis_index, parts, self.stored_shape))
        return StoredArray(self.file, self.offset, self.dtype, self.stored_shape, index)

    def blocks(self) -> Iterator["NDArray[Any] | StoredArray"]:
        """Along the first axis: some rows at a time, or one by one those too long to be read."""
        if not self.index:
            yield self._read(0, 1)[0, ...]
            return
        rows, *rest = self.index
        row_bytes = math.prod(self.stored_shape[1:]) * self.dtype.itemsize
        if isinstance(rows, int):
            yield from self._row(rows, row_bytes).blocks()
        elif row_bytes > BLOCK_BYTES:
            yield from (self._row(row, row_bytes) for row in rows)
        else:
            count = max(1, BLOCK_BYTES // max(1, row_bytes * abs(rows.step)))
            within = tuple(map(_as_subscript, rest))
            for start in range(0, len(rows), count):
                some = rows[start : start + count]
                first, last = sorted((some[0], some[-1]))
                yield self._read(first, last + 1)[(slice(None, None, some.step), *within)]

    def _row(self, row: int, row_bytes: int) -> "StoredArray":
        offset = self.offset + row * row_bytes
        return StoredArray(self.file, offset, self.dtype, self.stored_shape[1:], self.index[1:])

    def _read(self, first: int, end: int) -> NDArray[Any]:
        row = self.stored_shape[1:]
        row_bytes = math.prod(row) * self.dtype.itemsize
        self.file.seek(self.offset + first * row_bytes)
        data = self.file.read((end - first) * row_bytes)
        return np.frombuffer(data, self.dtype).reshape(end - first, *row)


def _axis_index(text: str, length: int) -> int | range:
    if match := _SLICE.fullmatch(text):
        start, stop, step = (None if bound is None else int(bound) for bound in match.groups())
        if step == 0:
            raise ValueError("a step of 0 never ends: give another step")
        return range(length)[start:stop:step]
    if not (text and re.fullmatch(_INTEGER, text)):
        raise ValueError("give an index or start:stop:step for each axis, as in 0:10,::2")
    if not -length <= int(text) < length:
        raise ValueError(f"the index {text} is beyond an axis of length {length}: give a lower one")
    return int(text) % length


def _as_subscript(axis: int | range) -> int | slice:
    if isinstance(axis, int):
        return axis
    return slice(axis.start, axis.stop if axis.stop >= 0 else None, axis.step) if axis else slice(0)


class StoredResult:
    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        with zipfile.ZipFile(file) as contents:
            self._members = {m.filename.removesuffix(".npy"): m for m in contents.infolist()}
        self.names = [name for name in self._members if name != "metadata"]

    def array(self, name: str) -> StoredArray:
        # The data follow the member's local header: 30 bytes, its name and an extra field.
        start = self._members[name].header_offset
        self.file.seek(start + 26)
        self.file.seek(start + 30 + sum(struct.unpack("<HH", self.file.read(4))))
        shape, _, dtype = read_header(self.file)
        return StoredArray(self.file, self.file.tell(), dtype, shape, tuple(map(range, shape)))

    def metadata(self) -> dict[str, Any]:
        stored = self.array("metadata")
        heavy(stored.dtype.itemsize > 4 * LIGHT_BYTES)  # as with a state that is given site by site
        (text,) = stored.blocks()
        return dict(json.loads(np.asarray(text).item()))
