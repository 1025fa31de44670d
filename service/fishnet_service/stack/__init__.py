"""The embedded stack: Valkey, workers and the API, for as long as somebody here uses them.

It runs in a process of its own. Each user holds a shared lock, and the stack stops when the last
lets go, so one user's end, even by `kill -9`, neither harms another nor leaves anything behind.
"""

import fcntl
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import (
    AbstractContextManager,
    ExitStack,
    closing,
    contextmanager,
    nullcontext,
    suppress,
)
from dataclasses import dataclass, field
from typing import Any

from fishnet_client.transport import log
from fishnet_service.datadir import DataDir, try_lock, wait_for_lock
from fishnet_service.pairing import check_kind
from fishnet_service.stack.children import Workers, count_cores
from fishnet_service.stack.valkey import Valkey, ledger_url
from fishnet_service.tokens import Tokens
from fishnet_workers.errors import SetupError

__all__ = ["Stack", "embedded"]

START_SECONDS = 300
STOP_SECONDS = 60
TAKEN = 75
"""The exit code of a stack that found another server in its directory."""


@dataclass(frozen=True)
class Stack:
    url: str
    token: str | None = field(repr=False)
    revive: Callable[[], str] = field(repr=False)
    """For when `url` does not answer: starts a killed stack again, and gives the present url."""


@contextmanager
def embedded(
    data_dir: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    redis: str | None = None,
) -> Iterator[Stack]:
    """A server on a free loopback port. One that already holds the directory is used instead."""
    data = DataDir(data_dir)
    guest = _Guest(data, workers, redis or os.environ.get("FISHNET_REDIS"))
    with closing(guest):
        url = guest.join()
        with _token(Tokens(data)) as token:
            yield Stack(url, token, guest.revive)


def _token(tokens: Tokens) -> AbstractContextManager[str | None]:
    own = os.environ.get("FISHNET_TOKEN", "").strip()
    if own.isascii() and tokens.user(own):
        return nullcontext(own)
    if own and tokens.required:
        log.warning("FISHNET_TOKEN is no token of this data directory, so you are its admin, local")
    return tokens.borrowed()


class _Guest:
    def __init__(self, data: DataDir, workers: int | None, redis: str | None) -> None:
        self._data, self._redis = data, redis
        self._lacking = count_cores() if workers is None else workers
        self._server: dict[str, Any] | None = None
        self._started: list[subprocess.Popen[bytes]] = []
        self._own_workers = ExitStack()
        self._reviving = threading.Lock()
        self._presence = data.lock("guests")

    def join(self) -> str:
        wait_for_lock(self._presence, fcntl.LOCK_SH)
        if self._redis:
            check_kind(self._data, outside=True)
        self._data.check_same_host(server := self._find_or_start())
        self._server = server
        # Another guest may have started the stack only to look at jobs.
        if self._lacking and server["embedded"] and not server["workers"]:
            url = ledger_url(self._data, self._redis)
            self._own_workers.enter_context(Workers(url, self._lacking, log=self._data.log))
            self._lacking = 0
        return str(server["url"])

    def revive(self) -> str:
        time.sleep(0.1)  # A killed process drops its connections a moment before its locks.
        with self._reviving:
            # A stopped `fishnet serve` is its owner's to restart, and must find its directory free.
            if self._server and not self._server["embedded"] and not self._data.running_server():
                return str(self._server["url"])
            return self.join()

    def close(self) -> None:
        data = self._data
        with self._presence:
            self._own_workers.close()
            wait_for_lock(self._presence, fcntl.LOCK_UN)  # A forked child may share the file.
        server = data.running_server() or self._server
        last = (server is None or server["embedded"]) and not _has_guests(data)
        if last and server and self._server:
            _await_end(data, server)
        for process in self._started:
            with suppress(subprocess.TimeoutExpired):
                process.wait(STOP_SECONDS if last else 0)
            if process.returncode is None:
                threading.Thread(target=process.wait, daemon=True).start()
        if last and (self._started or self._server):
            Valkey(data).end_orphan()

    def _find_or_start(self) -> dict[str, Any]:
        data, process = self._data, None
        deadline = time.monotonic() + START_SECONDS
        while not (server := data.running_server()):
            code = process.poll() if process else TAKEN
            if code == TAKEN and not data.is_held():
                self._started.append(process := self._spawn())
            elif code == TAKEN and not data.server.exists() and data.is_held("listening"):
                raise SetupError(
                    f"{data.server} is missing: restart the server, or set FISHNET_URL to it"
                )
            elif code not in (None, TAKEN) or time.monotonic() > deadline:
                lines = data.log.read_text(errors="replace").strip().splitlines()
                cause = lines[-1] if lines else "no answer"
                raise SetupError(f"the embedded server did not start: {cause} (see {data.log})")
            time.sleep(0.01)
        return server

    def _spawn(self) -> "subprocess.Popen[bytes]":
        self._data.check_may_serve()
        check_kind(self._data, outside=bool(self._redis))
        # -P keeps the user's own files, such as a numpy.py, out of the import path.
        command = [sys.executable, "-P", "-m", __name__, str(self._data.path), str(self._lacking)]
        with self._data.append_to(self._data.log) as output:
            if not self._server:  # After a crash, the log may hold its cause.
                output.truncate(0)
            return subprocess.Popen(
                command,
                env=os.environ | {"FISHNET_REDIS": self._redis or ""},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C is for the caller to handle.
            )


def _has_guests(data: DataDir) -> bool:
    """Guests share the lock; a stack that is stopping has it alone."""
    with data.lock("guests") as lock:
        return not try_lock(lock) and try_lock(lock, fcntl.LOCK_SH)


def _await_end(data: DataDir, server: dict[str, Any]) -> None:
    deadline = time.monotonic() + STOP_SECONDS
    while data.running_server() == server and time.monotonic() < deadline and not _has_guests(data):
        time.sleep(0.01)
