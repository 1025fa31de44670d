"""One process's hold on one shard: its side of the conversation with the ledger."""

import hashlib
import os
import secrets
import time
from collections.abc import Callable
from typing import Any, TypeVar

import redis

from fishnet_workers.ledger import Ledger
from fishnet_workers.ledger.blobs import count_pieces
from fishnet_workers.packets import Packet

T = TypeVar("T")

FULL_SECONDS = 5
"""How long to wait for room in Redis, which the server makes by archiving results."""


class LeaseLostError(Exception):
    """The job was cancelled or finished, or the shard has gone to another process."""


class RedisFullError(Exception):
    """What a job must store does not fit."""


def patiently(request: Callable[[], T]) -> T:
    """Wait out an outage of Redis, so that the work in hand is not lost to it."""
    while True:
        try:
            return request()
        except redis.OutOfMemoryError:
            raise
        except redis.ResponseError as error:
            if not any(word in str(error) for word in ("MISCONF", "BUSY")):  # a full disk, say
                raise
        except (redis.ConnectionError, redis.TimeoutError):
            pass
        time.sleep(0.2)


class Lease:
    def __init__(self, ledger: Ledger, worker: str, pid: int | None = None) -> None:
        self._ledger, self._worker, self._pid = ledger, worker, pid or os.getpid()
        self._proof = {"holder": f"{worker}/{self._pid}", "token": secrets.token_hex(8)}
        self._blobs: dict[str, int] = {}

    def claim(self, known: str | None) -> Any:
        """The next shard, with its spec unless its key is `known`; or False."""
        return self._call("claim", worker=self._worker, pid=self._pid, known=known)

    def ask(self, operation: str, **arguments: Any) -> Any:
        answer = self._call(operation, **arguments)
        if not answer:
            raise LeaseLostError
        return answer

    def end(self, operation: str, **arguments: Any) -> bool:
        """Hand over all that was written, and tell whether the ledger still wanted it."""
        return bool(self._call(operation, blobs=self._blobs, **arguments))

    def fail(self, message: str) -> bool:
        return bool(self._call("fail", blobs={}, message=message))

    def note_compiling(self, compiling: bool) -> None:
        self._call("compiling", compiling=compiling)

    def read(self, blob: str) -> Packet:
        return Packet.decode(self.read_bytes(blob))

    def read_bytes(self, blob: str) -> bytes:
        return patiently(lambda: self._ledger.blobs.read(blob))

    def note_test(self, problem: str | None) -> None:
        self._call("tested", worker=self._worker, problem=problem)

    def write(self, data: bytes | memoryview) -> str:
        deadline = time.monotonic() + FULL_SECONDS
        while True:
            try:
                blob = patiently(lambda: self._ledger.blobs.write(data))
            except redis.OutOfMemoryError:
                if time.monotonic() > deadline:
                    raise RedisFullError(
                        f"Redis is full, and has no room for {len(data):,} bytes of this job: "
                        "record less, or raise its maxmemory"
                    ) from None
                self._call("evict", budget=0)
                time.sleep(0.5)
            else:
                self._blobs[blob] = count_pieces(blob)
                return blob

    def write_artifact(self, data: bytes | memoryview) -> dict[str, Any]:
        checksum = hashlib.sha256(data).hexdigest()
        return {"blob": self.write(data), "size": len(data), "checksum": checksum}

    def _call(self, operation: str, **arguments: Any) -> Any:
        return patiently(lambda: self._ledger(operation, **self._proof, **arguments))
