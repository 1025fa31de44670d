"""A worker's heartbeat. It vouches for its processes from outside, so no kernel can starve it."""

import math
import os
import secrets
import signal
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import psutil
import redis

from fishnet_workers import kinds, logs
from fishnet_workers.errors import SetupError
from fishnet_workers.ledger import FORMAT, Ledger
from fishnet_workers.results import cpu_name
from fishnet_workers.settings import Timing
from fishnet_workers.tickets import Tickets

BEAT_SECONDS = 0.4
OVERDUE_SECONDS = 0.75
"""A process that should have noticed the end of its lease so long ago is killed and replaced."""


class Monitor(threading.Thread):
    def __init__(
        self,
        ledger: Ledger,
        tickets: Tickets,
        timing: Timing,
        *,
        slots: int,
        idle_exit: float | None,
        parent: int | None,
    ) -> None:
        super().__init__(name="monitor", daemon=True)
        host = socket.gethostname()
        self.id = f"{host}:{os.getpid()}:{secrets.token_hex(3)}"
        self.exit_code = 0
        self._record = {
            "id": self.id,
            "host": host,
            "pid": os.getpid(),
            "cpu": cpu_name(),
            "slots": slots,
            "state": "starting",
            "numerics": kinds.NUMERICS_VERSION,
            "lease": timing.lease_seconds,
            "stall": timing.stall_seconds,
        }
        self._ledger, self._tickets = ledger, tickets
        # A few beats may pass before Celery hands out the first ticket.
        self._idle_exit = math.inf if idle_exit is None else max(idle_exit, 3 * BEAT_SECONDS)
        self._parent = parent
        self._announced = False
        self._born = self._last_busy = time.monotonic()
        self._leases: list[Any] = []
        self._activity: dict[str, tuple[float, ...]] = {}
        self._lease_seconds, self._next_round = timing.lease_seconds, 0.0
        self._stopped: set[psutil.Process] = set()
        self._wake = threading.Event()
        self._away = logs.Trouble("Redis is away")
        self._mismatch = logs.Trouble("this worker takes no work")
        self._paused = logs.Trouble("this worker has paused, since its tasks keep dying")
        self._interval = BEAT_SECONDS
        # A process forked in the middle of a beat would inherit whichever locks it held.
        self._beating = lock = threading.Lock()
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )

    def become(self, state: str) -> None:
        self._record["state"] = state
        self._last_busy = time.monotonic()
        self._wake.set()

    def run(self) -> None:
        """Beat until the worker is leaving and all its shards are checkpointed."""
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
        while True:
            self._wake.clear()
            leaving = self._record["state"] == "leaving"
            try:
                with self._beating:
                    self._beat()
                self._away.note(None)
            except redis.RedisError as error:
                self._away.note(error)
            except SetupError as error:
                self._quit(str(error), exit_code=1)
            except Exception:
                logs.exception("heartbeat failed")
            if not leaving:
                self._check_reasons_to_stay()
            elif self._away.cause or all("overdue" in lease for lease in self._leases):
                return
            self._wake.wait(0.02 if leaving else self._interval)

    def sign_off(self) -> None:
        if not self._away.cause:
            with suppress(redis.RedisError):
                self._ledger("leave", worker=self.id)

    def _beat(self) -> None:
        processes = {lease["token"]: self._examine(lease) for lease in self._leases}
        self._activity = {t: seen for t, seen in self._activity.items() if t in processes}
        now = time.monotonic()
        reply = self._ledger(
            "heartbeat",
            format=FORMAT,
            worker=self._record,
            age=now - self._born,
            processes=processes,
        )
        self._leases = list(reply["leases"])
        self._ledger.check_format(reply.get("format"))
        idle = reply.get("idle", math.inf)
        self._last_busy = now if self._leases else max(self._last_busy, now - idle)
        self._interval = max(BEAT_SECONDS, reply.get("next", 0))
        self._paused.note(reply.get("problem"))
        ours, theirs = self._record["numerics"], reply.get("numerics")
        self._mismatch.note(
            theirs not in (None, ours)
            and f"its numerics version is {ours} and the server's is {theirs}: install the "
            "server's release of fishnet-circuits"
        )
        if ours == theirs:
            self._announce()
            self._tickets.issue(reply["tickets"])
        for lease in self._leases:
            if lease.get("overdue", 0) > OVERDUE_SECONDS and (child := _child(lease["pid"])):
                logs.warning("ending a process whose work is no longer wanted", child=child.pid)
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        if now > self._next_round:
            self._next_round = now + self._lease_seconds
            self._end_stopped_processes()

    def _end_stopped_processes(self) -> None:
        """One that is halted between two leases has none to lose, and would hold its slot."""
        leased, before = {lease["pid"] for lease in self._leases}, self._stopped
        self._stopped = set()
        for child in psutil.Process().children():
            with suppress(psutil.NoSuchProcess):
                if child.pid not in leased and child.status() == psutil.STATUS_STOPPED:
                    self._stopped.add(child)
        for child in self._stopped & before:
            logs.warning("ending a process that stays halted", child=child.pid)
            with suppress(psutil.NoSuchProcess):
                child.kill()

    def _announce(self) -> None:
        if self._record["state"] == "ready" and not self._announced:
            self._announced = True
            slots, address = self._record["slots"], self._ledger.address
            logs.info("worker is ready", worker=self.id, slots=slots, redis=address)

    def _examine(self, lease: Any) -> str:
        """A process that never runs is stopped or blocked, and its lease runs out.

        One that polls a lock uses too little CPU time to show, so its wakings count too.
        """
        with suppress(psutil.NoSuchProcess):
            if child := _child(lease["pid"]):
                activity = (*child.cpu_times()[:2], *child.num_ctx_switches())
                before, self._activity[lease["token"]] = (
                    self._activity.get(lease["token"]),
                    activity,
                )
                return "halted" if activity == before else "working"
        return "dead"

    def _check_reasons_to_stay(self) -> None:
        idle = time.monotonic() - self._last_busy
        if self._parent and os.getppid() != self._parent:
            self._quit("the server that started this worker is gone")
        elif self._record["state"] == "ready" and idle > self._idle_exit:
            trouble = self._away.cause or self._mismatch.cause or self._paused.cause
            self._quit(trouble or f"there has been no work for {idle:.0f} s", int(bool(trouble)))

    def _quit(self, cause: str, exit_code: int = 0) -> None:
        if self._record["state"] != "leaving":
            (logs.warning if exit_code else logs.info)("worker is stopping", cause=cause)
            self.exit_code = exit_code
            os.kill(os.getpid(), signal.SIGTERM)


def _child(pid: int) -> psutil.Process | None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        if process.ppid() == os.getpid() and process.status() != psutil.STATUS_ZOMBIE:
            return process
    return None
