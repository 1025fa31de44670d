"""The data directory: what lies where, its format version, and its locks."""

import errno
import fcntl
import json
import os
import secrets
import shlex
import socket
import sys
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
        self.tokens_required = self.path / "tokens.required"
        self.server = self.path / "server.json"
        self.log = self.path / "embedded.log"
        marker = self.path / "format.json"
        try:
            if marker.exists():
                self._check_format(marker)
            elif create:
                self.write_json(marker, {"format": FORMAT})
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
            found = int(read_json(marker)["format"])
        except PermissionError:
            raise self.forbidden(marker) from None
        except (ValueError, KeyError, TypeError):
            raise SetupError(
                f"{marker} is damaged: delete it, unless a later release has used this directory"
            ) from None
        if found > FORMAT:
            raise SetupError(
                f"the data directory {self.path} has format version {found}, and this release "
                f"reads up to {FORMAT}: upgrade fishnet-circuits, or name another with --data-dir"
            )

    def _keeper(self) -> os.stat_result | None:
        """A folder that only a server makes, and which so tells who runs the server."""
        return next((path.stat() for path in (self.valkey, self.archive) if path.exists()), None)

    def hand_over(self, file: IO[bytes]) -> None:
        """What root writes here belongs to the server's user, who could not read it otherwise."""
        if os.geteuid() == 0:
            keeper = self._keeper() or self.path.stat()
            with suppress(PermissionError):
                os.fchown(file.fileno(), keeper.st_uid, keeper.st_gid)

    def check_may_serve(self) -> None:
        """A server must be able to write all that it finds, and leave it fit for the next."""
        if (keeper := self._keeper()) and os.geteuid() == 0 != keeper.st_uid:
            raise SetupError(
                f"{self.path} belongs to the user {keeper.st_uid}, and a server run by root would "
                f"leave files that this user cannot read: put `sudo -u '#{keeper.st_uid}'` before "
                "the command"
            )
        for pattern in ("*.json", "*.lock", "valkey", "valkey/*/", "valkey/*.*", "valkey/*/*"):
            for path in (self.path, *self.path.glob(pattern)):
                # Notes are replaced, never written to.
                needed = os.R_OK if path.suffix == ".json" else os.R_OK | os.W_OK
                if path.exists() and not os.access(path, needed, effective_ids=True):
                    raise self.forbidden(path)

    def forbidden(self, path: Path) -> SetupError:
        folder = shlex.quote(str(self.path))
        return SetupError(
            f"this user may not use {path}: run the command as the server's user, or take the "
            f"directory with `sudo chown -R {os.geteuid()} {folder} && chmod -R u+rwX {folder}`"
        )

    def append_to(self, path: Path) -> IO[bytes]:
        """Open for reading too: on NFS a shared lock needs that, as an exclusive one writing."""
        is_new = not os.path.lexists(path)
        try:
            file = path.open("a+b")
        except PermissionError:
            raise self.forbidden(path) from None
        if is_new:
            self.hand_over(file)
        return file

    def lock(self, name: str) -> IO[bytes]:
        """A file to lock. The system frees a lock when its last holder ends, however it ends."""
        return self.append_to(self.path / f"{name}.lock")

    def write_json(self, path: Path, value: object) -> None:
        with drafting(self.path) as (file, draft):
            self.hand_over(file)
            file.write(json.dumps(value, indent=2).encode() + b"\n")
            publish(file, draft, path)

    def is_held(self, name: str = "server") -> bool:
        with self.lock(name) as lock:
            return not try_lock(lock, fcntl.LOCK_SH)

    def running_server(self) -> dict[str, Any] | None:
        """The url, host and pid of the server that holds this directory, once it listens."""
        # A server takes this second lock only after it has replaced a dead one's file.
        try:
            if self.server.exists() and self.is_held("listening"):
                return dict(read_json(self.server))
        except FileNotFoundError:
            pass
        except PermissionError:
            raise self.forbidden(self.server) from None
        except (ValueError, TypeError):
            raise SetupError(
                f"{self.server} is damaged: restart the server, or set FISHNET_URL to it"
            ) from None
        return None

    def check_same_host(self, server: dict[str, Any]) -> None:
        """A server's address is one of its own loopback, which means nothing on another host."""
        here = socket.gethostname()
        # A Mac takes a new name from each network that it joins.
        renamed = sys.platform == "darwin" and _is_ours(server["pid"])
        if (host := server.get("host", here)) != here and not renamed:
            raise SetupError(
                f"the server of {self.path} runs on the host {host}, and this is {here}: run the "
                "command there (under Docker, with `docker compose exec api`), set FISHNET_URL to "
                "that server, or name a directory for this host with --data-dir"
            )


def _is_ours(pid: int) -> bool:
    with suppress(OSError):
        os.kill(pid, 0)
        return True
    return False


def read_json(path: Path) -> Any:
    """A power cut can leave zeros after the end of a file."""
    return json.loads(path.read_bytes().rstrip(b"\0"))


def wait_for_lock(file: IO[bytes], mode: int = fcntl.LOCK_EX) -> None:
    try:
        fcntl.flock(file, mode)
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP):
            raise
        raise SetupError(
            f"the file system of {file.name} has no locks ({error.strerror}): name a directory on "
            "a local disk with --data-dir"
        ) from None


def try_lock(file: IO[bytes], mode: int = fcntl.LOCK_EX) -> bool:
    try:
        wait_for_lock(file, mode | fcntl.LOCK_NB)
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
    _sync(file.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)
    flush_to_disk(target.parent)


def flush_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        _sync(descriptor)
    finally:
        os.close(descriptor)


def _sync(descriptor: int) -> None:
    # On macOS fsync stops at the drive's own cache. Not every file system knows the other call.
    if full := getattr(fcntl, "F_FULLFSYNC", None):
        with suppress(OSError):
            fcntl.fcntl(descriptor, full)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # Some network file systems cannot flush a folder.
            raise
