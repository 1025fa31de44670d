"""Processes that a server starts, restarts when they die, and ends."""

import os
import signal
import subprocess
import sys
import threading
import time
from abc import ABC, abstractmethod
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Self

from fishnet_workers import logs

RESTART_SECONDS = 1.0
STOP_SECONDS = 15


def count_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Child(ABC):
    name: str

    @abstractmethod
    def spawn(self) -> "subprocess.Popen[bytes]": ...

    @abstractmethod
    def tend(self) -> None:
        """Called about once a second while the process lives."""

    def __enter__(self) -> Self:
        self.process = self.spawn()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        while self.process.poll() is None:
            if time.monotonic() > deadline:
                self.process.kill()
            time.sleep(0.005)

    def _supervise(self) -> None:
        while not self._stopping.wait(RESTART_SECONDS):
            try:
                if self.process.poll() is None:
                    self.tend()
                else:
                    logs.warning(f"restarting {self.name}", exit_code=self.process.returncode)
                    self.process = self.spawn()
            except Exception:
                logs.exception(f"cannot look after {self.name}")


def start(command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a process that is deaf to Ctrl-C: the server ends each in its proper turn."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, **options)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class Workers(Child):
    name = "the worker"

    def __init__(self, redis_url: str, slots: int, log: Path | None = None) -> None:
        self._redis_url, self._slots, self._log = redis_url, slots, log

    def spawn(self) -> "subprocess.Popen[bytes]":
        arguments = ["-P", "-m", "fishnet_workers", str(self._slots), str(os.getpid())]
        environment = os.environ | {"FISHNET_REDIS": self._redis_url}
        with self._log.open("ab") if self._log else nullcontext() as log:
            return start([sys.executable, *arguments], env=environment, stderr=log)

    def tend(self) -> None:
        """Its own monitor does."""
