"""Stored arrays as streams of JSON, .npy or CSV."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from pydantic_core import to_json

from fishnet_client.export import described
from fishnet_client.job import job_facts
from fishnet_service.stored import StoredArray, StoredResult

CHUNK_BYTES = 1 << 20


def _json(value: object) -> bytes:
    return to_json(value, inf_nan_mode="null")


def _real(block: NDArray[Any]) -> NDArray[Any]:
    return np.stack([block.real, block.imag], axis=-1) if block.dtype.kind == "c" else block


def result_as_json(
    result: StoredResult, job: dict[str, Any], *, with_arrays: bool
) -> Iterator[bytes]:
    arrays = {name: result.array(name) for name in result.names}
    shapes = {name: array.shape for name, array in arrays.items()}
    metadata = result.metadata() | {"job": job_facts(job), "shapes": shapes}
    metadata["meanings"] = {name: described(name) for name in (*metadata["summary"], *shapes)}
    metadata["warnings"] += job["notes"]
    yield _json(metadata)[:-1] + b',"arrays":{'
    for place, (name, array) in enumerate(arrays.items() if with_arrays else ()):
        yield b"," * bool(place) + _json(name) + b":"
        yield from as_json(array)
    yield b"}}"


def as_json(array: StoredArray) -> Iterator[bytes]:
    if array.shape:
        yield b"["
    for place, block in enumerate(array.blocks()):
        yield b"," * bool(place)
        if isinstance(block, StoredArray):
            yield from as_json(block)
        else:
            text = _json(_real(block).tolist())
            yield text[1:-1] if array.shape else text
    if array.shape:
        yield b"]"


def as_npy(array: StoredArray) -> Iterator[bytes]:
    header = io.BytesIO()
    fields = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
    npy.write_array_header_1_0(header, fields)
    yield header.getvalue()
    yield from (block.tobytes() for block in _flattened(array))


def as_csv(array: StoredArray) -> Iterator[bytes]:
    """A line for each entry of the first axis. A complex number takes two columns."""
    for block in array.blocks():
        if isinstance(block, StoredArray):
            for place, part in enumerate(_flattened(block)):
                yield b"," * bool(place) + _cells(_real(part).ravel().tolist())
            yield b"\r\n"
        else:
            rows = _real(np.atleast_1d(block))
            yield b"".join(_cells(row) + b"\r\n" for row in rows.reshape(len(rows), -1).tolist())


def _cells(values: list[Any]) -> bytes:
    return ",".join(map(repr, values)).encode()


def _flattened(array: StoredArray) -> Iterator[NDArray[Any]]:
    for block in array.blocks():
        yield from _flattened(block) if isinstance(block, StoredArray) else (block,)


def chunked(parts: Iterable[bytes]) -> Iterator[bytes]:
    """Join small parts, since each chunk of a response costs a change of thread."""
    chunk = bytearray()
    for part in parts:
        chunk += part
        if len(chunk) >= CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)
