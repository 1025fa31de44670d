"""Artifacts on disk. A file's name holds its SHA-256, so one rename stores both."""

import hashlib
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from fishnet_service.datadir import drafting, publish

SUFFIXES = {"results": ".npz", "sums": ".sums", "uploads": ".npy", "specs": ".json"}
TRUST_SECONDS = 600
"""A large file that has not changed is not hashed again for so long, so slices stay cheap."""


class ChecksumError(Exception):
    """The data are not those that were stored."""


class Archive:
    """An artifact's name is its folder and its key, as in results/3fa9…"""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.drafts = root / "drafts"
        self._trusted: dict[tuple[object, ...], float] = {}

    def remove_drafts(self) -> None:
        """Those that a killed server left."""
        with suppress(OSError):
            for draft in self.drafts.glob(".draft-*"):
                draft.unlink()

    def try_writing(self) -> None:
        """Raises `OSError` if the disk is full, or the folder is not the server's to write in."""
        with drafting(self.drafts) as (file, _):
            file.write(b"?")

    def path(self, name: str, checksum: str) -> Path:
        folder, key = name.split("/")
        return self.root / folder / key[:2] / f"{key}.{checksum}{SUFFIXES[folder]}"

    def checksums(self, name: str) -> list[str]:
        """Of the files that claim to be this artifact."""
        key = name.partition("/")[2]
        with suppress(OSError), os.scandir(self.path(name, "").parent) as files:
            return [file.name.split(".")[1] for file in files if file.name.startswith(f"{key}.")]
        return []

    def write(self, name: str, checksum: str, pieces: Iterable[bytes]) -> None:
        digest = hashlib.sha256()
        with drafting(self.drafts) as (file, draft):
            for piece in pieces:
                digest.update(piece)
                file.write(piece)
            if digest.hexdigest() != checksum:
                raise ChecksumError(name)
            publish(file, draft, self.path(name, checksum))
        self.remove(name, but=checksum)

    def open(self, name: str, checksum: str) -> IO[bytes] | None:
        """The file, if it is there and sound."""
        try:
            file = self.path(name, checksum).open("rb")
        except (FileNotFoundError, NotADirectoryError):
            return None
        status, now = os.fstat(file.fileno()), time.monotonic()
        version = (checksum, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if self._trusted.get(version, 0) < now:
            if hashlib.file_digest(file, "sha256").hexdigest() != checksum:
                file.close()
                return None
            if status.st_size > 1 << 24:
                recent = {v: until for v, until in self._trusted.items() if until > now}
                self._trusted = recent | {version: now + TRUST_SECONDS}
            file.seek(0)
        return file

    def remove(self, name: str, *, but: str | None = None) -> None:
        for checksum in self.checksums(name):
            if checksum != but:
                self.path(name, checksum).unlink(missing_ok=True)

    def names_older_than(self, seconds: float) -> Iterator[str]:
        for folder, suffix in SUFFIXES.items():
            for path in self.root.glob(f"{folder}/??/*.*{suffix}"):
                with suppress(FileNotFoundError):
                    if path.stat().st_mtime < time.time() - seconds:
                        yield f"{folder}/{path.name.partition('.')[0]}"
