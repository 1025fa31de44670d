"""Artifacts, wherever they are: in the cache in Redis, in the archive on disk, or in both."""

import fcntl
import hashlib
import io
import os
import threading
from contextlib import suppress
from functools import partial
from typing import IO, Any

from fishnet_service.archive import Archive, ChecksumError
from fishnet_service.datadir import DataDir, wait_for_lock
from fishnet_workers import logs
from fishnet_workers.ledger import Ledger
from fishnet_workers.ledger.blobs import PIECE, MissingBlobError

SMALL = 4 * PIECE
"""Up to this size an artifact is read whole from the cache. A larger one streams from disk."""


def describe_disk_error(error: OSError) -> str:
    """Users read this too, so it names no result."""
    if isinstance(error, PermissionError):
        return (
            "the server may not write in archive/: give that folder to its user, with `chown -R` "
            "and `chmod -R u+rwX`"
        )
    return str(error.strerror)


class Turns:
    """One thread at a time changes the archive, among the API and its annexes. It may re-enter."""

    def __init__(self, data: DataDir) -> None:
        self._threads, self._file, self._depth = threading.RLock(), data.lock("archive"), 0

    def __enter__(self) -> None:
        self._threads.acquire()
        try:
            if not self._depth:
                wait_for_lock(self._file)
        except BaseException:
            self._threads.release()
            raise
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        try:
            if not self._depth:
                fcntl.flock(self._file, fcntl.LOCK_UN)
        finally:
            self._threads.release()


class Store:
    def __init__(self, ledger: Ledger, archive: Archive, budget: int, writing: Turns) -> None:
        self.ledger, self.archive, self._budget = ledger, archive, budget
        self.disk = logs.Trouble("results cannot be archived, and stay in Redis")
        self.writing = writing

    def open(self, name: str) -> IO[bytes] | None:
        """A sound copy. If there is none, the ledger forgets the artifact."""
        artifact = self.ledger("artifact", name=name) or self._adopt(name)
        if not artifact:
            return None
        blob, checksum = artifact.get("blob"), artifact["checksum"]
        if blob and artifact["size"] <= SMALL:
            with suppress(MissingBlobError):
                data = self.ledger.blobs.read(blob)
                if hashlib.sha256(data).hexdigest() == checksum:
                    return io.BytesIO(data)
        file = self.archive.open(name, checksum)
        if not file and blob:
            try:
                self._archive(name)
            except OSError:
                return self.ledger.blobs.open(blob)
            file = self.archive.open(name, checksum)
        if not file:
            logs.warning("no sound copy is left", artifact=name)
            self.ledger("archived", name=name, checksum=checksum, sound=False, lost=True)
        return file

    def check(self, name: str) -> None:
        """Make the ledger tell the truth about an artifact that is not in the cache."""
        if file := self.open(name):
            file.close()

    def bring_to_cache(self, name: str) -> bool:
        """Workers share no disk with the server, so what they need must be in Redis."""
        if self.ledger("reserve", name=name):
            return True
        if not (file := self.open(name)):
            return False
        with file:
            size = file.seek(0, os.SEEK_END)
            file.seek(0)
            blob = self.ledger.blobs.write_pieces(iter(partial(file.read, PIECE), b""), size)
        return bool(self.ledger("reserve", name=name, blob=blob))

    def tidy(self) -> None:
        """Delete what nobody holds, archive what is new, and trim the cache to its budget."""
        chores = self.ledger("chores")
        try:
            for name in chores["trash"]:
                self.discard_if_unknown(name)
                self.ledger("emptied", name=name)
            for name in chores["unarchived"]:
                self._archive(name)
            self.disk.note(None)
        except OSError as error:
            self.disk.note(describe_disk_error(error))
        self.ledger("evict", budget=0 if self.ledger.is_nearly_full() else self._budget)

    def discard_if_unknown(self, name: str) -> None:
        with self.writing:
            if not self.ledger("artifact", name=name):
                self.archive.remove(name)

    def _archive(self, name: str) -> None:
        with self.writing:
            artifact = self.ledger("artifact", name=name)
            if not artifact or "blob" not in artifact:
                return
            checksum, sound = artifact["checksum"], True
            if file := self.archive.open(name, checksum):
                file.close()
            else:
                try:
                    self.archive.write(name, checksum, self.ledger.blobs.pieces(artifact["blob"]))
                except (ChecksumError, MissingBlobError):
                    sound = False
            self.ledger("archived", name=name, checksum=checksum, sound=sound, lost=not sound)

    def _adopt(self, name: str) -> Any:
        """A result outlives the loss of the ledger: its file says all that is needed."""
        for checksum in self.archive.checksums(name) if name.startswith("results/") else ():
            with self.writing:
                with suppress(FileNotFoundError):
                    size = self.archive.path(name, checksum).stat().st_size
                    self.ledger("adopt", name=name, artifact={"size": size, "checksum": checksum})
                return self.ledger("artifact", name=name)
        return None
