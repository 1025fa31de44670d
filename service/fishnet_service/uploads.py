"""Uploaded states. Only a header is read here, and nothing is ever unpickled."""

import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fishnet_service.datadir import publish
from fishnet_service.refusals import invalid, too_many
from fishnet_service.settings import Limits
from fishnet_service.store import Store
from fishnet_service.stored import read_header


@dataclass
class StoredUploads:
    """What planning may ask about the uploads of `owner`, or with None about anyone's."""

    store: Store
    owner: str | None = None

    def shape(self, array_id: str) -> tuple[int, ...]:
        artifact = self.store.ledger("artifact", name=f"uploads/{array_id}", owner=self.owner)
        if not artifact:
            raise unknown_upload(array_id)
        return tuple(artifact["shape"])

    def load(self, array_id: str) -> NDArray[Any]:
        if not (file := self.store.open(f"uploads/{array_id}")):
            raise unknown_upload(array_id)
        with file:
            return np.ascontiguousarray(np.load(file, allow_pickle=False), dtype=float)


def unknown_upload(array_id: str) -> Exception:
    message = "the server has no such upload: send the array to POST /v1/arrays first"
    return invalid(["body", "state", "id"], array_id, message)


def over_storage(limits: Limits, amount: float) -> Exception:
    what = "your results and uploads would take {} bytes"
    return too_many(limits.exceeded("max_storage_bytes", what, amount, "delete old jobs"), 600)


def keep_upload(
    store: Store, limits: Limits, owner: str, file: IO[bytes], draft: Path, checksum: str
) -> tuple[int, ...]:
    size, name = file.tell(), f"uploads/{checksum}"
    shape = _checked_shape(file, size)
    artifact = {"size": size, "checksum": checksum, "shape": shape}
    with store.writing:
        publish(file, draft, store.archive.path(name, checksum))
        reply = store.ledger(
            "upload",
            name=name,
            owner=owner,
            artifact=artifact,
            max_storage=limits.max_storage_bytes,
        )
        if reply:
            store.discard_if_unknown(name)
            raise over_storage(limits, reply["amount"])
    return shape


def _checked_shape(file: IO[bytes], size: int) -> tuple[int, ...]:
    file.seek(0)
    start = io.BytesIO(file.read(4096))
    try:
        shape, _, dtype = read_header(start)
    except Exception:  # NumPy's parser raises errors of many kinds.
        raise invalid(["body"], None, "this is no .npy file: write it with numpy.save") from None
    if dtype.kind not in "fiu" or dtype.itemsize > 8:
        raise invalid(["body"], str(dtype), "the array must hold real numbers: use float64")
    if len(shape) not in (2, 3) or min(shape) < 1:
        message = (
            "the array must have two axes: give one row for each site. An ensemble has three: "
            "samples, sites and components"
        )
        raise invalid(["body"], shape, message)
    expected = start.tell() + math.prod(shape) * dtype.itemsize
    if size != expected:
        message = f"the file has {size:,} bytes, and its header says {expected:,}: send it again"
        raise invalid(["body"], None, message)
    return shape
