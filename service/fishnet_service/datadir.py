"""The data directory: what lies where, its format version, and its locks."""

import fcntl
import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self

from platformdirs import user_data_path

from fishnet_client.files.text import expand_home
from fishnet_workers.errors import SetupError

FORMAT = 1


class DataDir:
    def __init__(self, path: str | os.PathLike[str] | None = None, *, create: bool = True) -> None:
        given = path or os.environ.get("FISHNET_DATA_DIR") or user_data_path("fishnet-circuits")
        self.path = expand_home(given).resolve()
        self.archive = self.path / "archive"
        self.valkey = self.path / "valkey"
        self.outside_ledger = self.path / "ledger.json"
        self.tokens = self.path / "tokens.json"
        self.server = self.path / "server.json"
        self.log = self.path / "embedded.log"
        marker = self.path / "format.json"
        try:
            if marker.exists():
                self._check_format(marker)
            elif create:
                write_json(marker, {"format": FORMAT})
        except OSError as error:
            raise SetupError(
                f"cannot use {self.path} as the data directory ({error.strerror}): name another "
                "with --data-dir"
            ) from None

    @classmethod
    def existing(cls, path: str | os.PathLike[str] | None) -> Self:
        """For commands that would find nothing in a new directory: its name is mistyped."""
        data = cls(path, create=False)
        if not data.path.is_dir():
            raise SetupError(f"there is no data directory {data.path}: check --data-dir")
        return data

    def _check_format(self, marker: Path) -> None:
        try:
            found = int(json.loads(marker.read_bytes())["format"])
        except (ValueError, KeyError, TypeError):
            raise SetupError(f"{marker} is damaged: restore it from a backup") from None
        if found > FORMAT:
            raise SetupError(
                f"the data directory {self.path} has format version {found}, and this release "
                f"reads up to {FORMAT}: upgrade fishnet-circuits, or name another with --data-dir"
            )

    def lock(self, name: str) -> IO[bytes]:
        """A file to lock. The system frees a lock when its last holder ends, however it ends."""
        return (self.path / f"{name}.lock").open("ab")

    def is_held(self, name: str = "server") -> bool:
        with self.lock(name) as lock:
            return not try_lock(lock, fcntl.LOCK_SH)

    def running_server(self) -> dict[str, Any] | None:
        """The url and pid of the server that holds this directory, once it listens."""
        # A server takes this second lock only after it has replaced a dead one's file.
        with suppress(FileNotFoundError):
            if self.server.exists() and self.is_held("listening"):
                return dict(json.loads(self.server.read_bytes()))
        return None


def try_lock(file: IO[bytes], mode: int = fcntl.LOCK_EX) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def drafting(folder: Path) -> Iterator[tuple[IO[bytes], Path]]:
    """A private file that vanishes unless it is published."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = folder / f".draft-{secrets.token_hex(8)}"
    try:
        with os.fdopen(os.open(draft, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600), "w+b") as file:
            yield file, draft
    finally:
        draft.unlink(missing_ok=True)


def publish(file: IO[bytes], draft: Path, target: Path) -> None:
    """Put a draft in its place, so that after any crash the target is either whole or as it was."""
    file.flush()
    os.fsync(file.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)
    flush_to_disk(target.parent)


def flush_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_json(path: Path, value: object) -> None:
    with drafting(path.parent) as (file, draft):
        file.write(json.dumps(value, indent=2).encode() + b"\n")
        publish(file, draft, path)
