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
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any

from fishnet_service.datadir import DataDir, try_lock
from fishnet_service.stack.children import Workers, count_cores
from fishnet_service.stack.valkey import socket_url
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
    token: str | None = field(default=None, repr=False)


@contextmanager
def embedded(
    data_dir: str | os.PathLike[str] | None = None, workers: int | None = None
) -> Iterator[Stack]:
    """A server on a free loopback port. One that already holds the directory is used instead."""
    data = DataDir(data_dir)
    started: list[subprocess.Popen[bytes]] = []
    server = None
    with data.lock("guests") as guests:
        fcntl.flock(guests, fcntl.LOCK_SH)
        try:
            server = _find_or_start(data, workers, started)
            with _lacking_workers(data, server, workers), Tokens(data).borrowed() as token:
                yield Stack(server["url"], token)
        finally:
            fcntl.flock(guests, fcntl.LOCK_UN)
            last = (server is None or server["embedded"]) and not _has_guests(data)
            if last and server:
                _await_end(data, server)
            for process in started:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(STOP_SECONDS if last else 0)
                if process.returncode is None:
                    threading.Thread(target=process.wait, daemon=True).start()


def _find_or_start(
    data: DataDir, workers: int | None, started: list["subprocess.Popen[bytes]"]
) -> dict[str, Any]:
    deadline = time.monotonic() + START_SECONDS
    while not (server := data.running_server()):
        code = started[-1].poll() if started else TAKEN
        if code == TAKEN and not data.is_held():
            started.append(_spawn(data, workers))
        elif code not in (None, TAKEN) or time.monotonic() > deadline:
            cause = (data.log.read_text(errors="replace").strip().splitlines() or ["no answer"])[-1]
            raise SetupError(f"the embedded server did not start: {cause} (see {data.log})")
        time.sleep(0.01)
    return server


def _spawn(data: DataDir, workers: int | None) -> "subprocess.Popen[bytes]":
    # -P keeps the user's own files, such as a numpy.py, out of the import path.
    command = [sys.executable, "-P", "-m", __name__, str(data.path)]
    with data.log.open("ab") as log:
        log.truncate(0)
        return subprocess.Popen(
            command + ([] if workers is None else [str(workers)]),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C is for the caller to handle.
        )


def _lacking_workers(
    data: DataDir, server: dict[str, Any], workers: int | None
) -> AbstractContextManager[object]:
    """Another guest may have started the stack only to look at jobs."""
    if server["workers"] or not server["embedded"] or workers == 0:
        return nullcontext()
    return Workers(socket_url(data), workers or count_cores(), log=data.log)


def _has_guests(data: DataDir) -> bool:
    """Guests share the lock; a stack that is stopping has it alone."""
    with data.lock("guests") as lock:
        return not try_lock(lock) and try_lock(lock, fcntl.LOCK_SH)


def _await_end(data: DataDir, server: dict[str, Any]) -> None:
    deadline = time.monotonic() + STOP_SECONDS
    while data.running_server() == server and time.monotonic() < deadline and not _has_guests(data):
        time.sleep(0.01)
