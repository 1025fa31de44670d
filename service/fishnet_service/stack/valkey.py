"""The embedded Valkey server. It has no TCP port, and its socket is for its owner alone."""

import hashlib
import os
import re
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from fishnet_service.datadir import DataDir, try_lock
from fishnet_service.pairing import check_kind
from fishnet_service.stack.children import STOP_SECONDS, Child, start
from fishnet_service.stack.log_repair import LedgerFiles
from fishnet_service.stack.programs import NAMES, server_programs
from fishnet_workers import logs
from fishnet_workers.errors import SetupError

_OPTIONS = {
    "port": "0",
    "unixsocketperm": "600",
    "dir": ".",
    "save": "",
    "appendonly": "yes",
    # With `everysec` a busy disk can delay a write until after its reply, and `kill -9` would then
    # lose an accepted job. So Valkey only writes, and `tend` flushes to the disk every second.
    "appendfsync": "no",
    "aof-load-truncated": "no",  # We cut it ourselves, and keep a copy.
    "auto-aof-rewrite-min-size": "16mb",
    "maxmemory-policy": "noeviction",
    "shutdown-on-sigterm": "force",
    "crash-memcheck-enabled": "no",
    "hz": "50",
    "loglevel": "warning",
    "logfile": "valkey.log",
}


def socket_path(data: DataDir) -> Path:
    """In the data directory, unless that path is too long for a socket or unfit for a URL."""
    path = data.valkey / "valkey.sock"
    if re.fullmatch(r"[\w./-]{1,100}", str(path), re.ASCII):
        return path
    digest = hashlib.sha256(os.fsencode(data.path)).hexdigest()[:16]
    return Path(f"/tmp/fishnet-{os.getuid()}-{digest}/valkey.sock")


def socket_url(data: DataDir) -> str:
    return f"unix://{socket_path(data)}"


def ledger_url(data: DataDir, outside: str | None) -> str:
    """The outside Redis if one is given, else the embedded one, if that suits the directory."""
    check_kind(data, outside=bool(outside))
    return outside or socket_url(data)


class Valkey(Child):
    name = "Valkey"

    def __init__(self, data: DataDir) -> None:
        self._data, self._socket = data, socket_path(data)
        self._files, self._log = LedgerFiles(data.valkey), data.valkey / "valkey.log"

    def spawn(self) -> "subprocess.Popen[bytes]":
        programs = server_programs()
        for folder in (self._data.valkey, self._socket.parent):
            _make_private(folder)
        # Valkey inherits this lock, which so tells whether one still runs here, whoever started it.
        with self._data.lock("valkey") as lock:
            self._take_over(lock)
            self._files.check()
            since = self._log.stat().st_size if self._log.exists() else 0
            for program in programs:
                process = self._launch(program, lock)
                if not process and self._files.cut_torn_end():
                    process = self._launch(program, lock)
                if process:
                    return process
        raise self._why_not(programs[0], since)

    def _launch(self, program: str, lock: IO[bytes]) -> "subprocess.Popen[bytes] | None":
        """A process that has loaded the ledger, or None if it has given up."""
        options = _OPTIONS | {"unixsocket": str(self._socket)}
        arguments = [part for name, value in options.items() for part in (f"--{name}", value)]
        self._socket.unlink(missing_ok=True)
        with self._log.open("ab") as log:
            process = start(
                [program, *arguments], cwd=self._data.valkey, pass_fds=[lock.fileno()], stderr=log
            )
        try:
            while process.poll() is None:
                if (answer := self._ping()) and not answer.startswith(b"-LOADING"):
                    return process
                time.sleep(0.005)
        except BaseException:
            process.kill()
            raise
        return None

    def _ping(self) -> bytes | None:
        """None if nobody listens."""
        with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(1)
            connection.connect(str(self._socket))
            with suppress(OSError):
                connection.sendall(b"PING\r\n")
                return connection.recv(64)
            return b""
        return None

    def _why_not(self, program: str, since: int) -> SetupError:
        with self._log.open("rb") as log:
            log.seek(since)
            said = log.read().decode(errors="replace").strip()
        complaints = re.findall(r"^(?:\d+:M .*? # |\*\*\* )(?!WARNING)(.*)", said, re.MULTILINE)
        cause = f"{program} did not start ({' '.join(complaints[:2])}; see {self._log})"
        if not re.search("RDB|AOF|append|rdb", said):
            return SetupError(f"{cause}. It must be Valkey, or Redis 7 or later")
        for snapshot in self._files.snapshots():
            cause += f". If {snapshot} is from a later Valkey, name that program in FISHNET_VALKEY"
        return self._files.lost(f"{cause}. Otherwise the ledger is damaged")

    def tend(self) -> None:
        self._files.flush()
        if self._socket.parent != self._data.valkey:
            with suppress(FileNotFoundError):  # Cleaners of /tmp go by age.
                os.utime(self._socket)

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self._files.flush()
        self._remove_socket()

    def end_orphan(self) -> None:
        """End what a killed server left, unless another server holds the directory by now."""
        with self._data.lock("server") as server, self._data.lock("valkey") as lock:
            if try_lock(server):
                self._take_over(lock)
                self._remove_socket()

    def _remove_socket(self) -> None:
        self._socket.unlink(missing_ok=True)
        if self._socket.parent != self._data.valkey:
            with suppress(OSError):
                self._socket.parent.rmdir()

    def _take_over(self, lock: IO[bytes]) -> None:
        begun = time.monotonic()
        while not try_lock(lock) or self._ping() is not None:  # The lock may have been deleted.
            self._signal_orphans(time.monotonic() - begun)

    def _signal_orphans(self, waited: float) -> None:
        import psutil

        if waited > 2 * STOP_SECONDS:
            raise SetupError(f"another Valkey still uses {self._data.valkey}: end it")
        for process in psutil.process_iter(["name"]):
            with suppress(psutil.Error):
                here = process.info["name"] in NAMES and Path(process.cwd())
                if here == self._data.valkey:
                    logs.info("ending a Valkey that a killed server left", orphan=process.pid)
                    process.send_signal(signal.SIGTERM if waited < 3 else signal.SIGKILL)
        time.sleep(0.1)


def _make_private(folder: Path) -> None:
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise SetupError(f"{folder} belongs to another user: run as that user, or remove it")
    folder.chmod(0o700)
