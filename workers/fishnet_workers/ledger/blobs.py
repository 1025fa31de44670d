"""Byte strings of any size in Redis, in pieces. A blob's name ends with its size."""

import io
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, cast

import redis

PIECE = 1 << 20
UNCLAIMED_SECONDS = 900
"""A blob that the ledger never adopts, as when its writer dies, goes after so long."""


class MissingBlobError(LookupError):
    """The blob was dropped while it was being read."""


def size_of(blob: str) -> int:
    return int(blob.rpartition("-")[2])


def count_pieces(blob: str) -> int:
    return -(-size_of(blob) // PIECE)


def _key(blob: str) -> str:
    return f"fishnet:blob:{blob}"


class Blobs:
    def __init__(self, client: redis.Redis) -> None:
        self._redis = client

    def write(self, data: bytes | memoryview) -> str:
        view = memoryview(data)
        return self.write_pieces(
            (view[i : i + PIECE] for i in range(0, len(view), PIECE)), len(view)
        )

    def write_pieces(self, pieces: Iterable[bytes | memoryview], size: int) -> str:
        blob = f"{secrets.token_hex(12)}-{size}"
        try:
            for index, piece in enumerate(pieces):
                batch = self._redis.pipeline(transaction=False)
                batch.execute_command("HSET", _key(blob), index, piece)  # type: ignore[no-untyped-call]
                batch.expire(_key(blob), UNCLAIMED_SECONDS)
                batch.execute()
        except redis.OutOfMemoryError:
            with suppress(redis.RedisError):
                self._redis.delete(_key(blob))
            raise
        return blob

    def piece(self, blob: str, index: int) -> bytes:
        data = self._redis.hget(_key(blob), str(index))
        if data is None:
            raise MissingBlobError(blob)
        return cast(bytes, data)

    def pieces(self, blob: str) -> Iterator[bytes]:
        return (self.piece(blob, index) for index in range(count_pieces(blob)))

    def read(self, blob: str) -> bytes:
        return b"".join(self.pieces(blob))

    def open(self, blob: str) -> io.BufferedReader:
        return io.BufferedReader(_Reader(self, blob), PIECE)


class _Reader(io.RawIOBase):
    def __init__(self, blobs: Blobs, blob: str) -> None:
        self._blobs, self._blob, self._position = blobs, blob, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, size_of(self._blob))[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= size_of(self._blob):
            return 0
        index, start = divmod(self._position, PIECE)
        data = self._blobs.piece(self._blob, index)[start : start + len(buffer)]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
