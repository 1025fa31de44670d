"""A worker: Celery's pool of processes, and the monitor that watches over them."""

import gc
import os
import signal
from contextlib import suppress
from functools import partial

import psutil
import redis
from celery.app.trace import setup_worker_optimizations

from fishnet_workers import logs, process
from fishnet_workers.ledger import Ledger
from fishnet_workers.monitor import Monitor
from fishnet_workers.recovery import PromptConsumer, PromptPool
from fishnet_workers.settings import Timing
from fishnet_workers.tickets import Tickets

CHECKPOINT_SECONDS = 8
"""How long a stopping worker waits for checkpoints; Docker allows ten seconds in all."""


def run(
    redis_url: str, slots: int, *, idle_exit: float | None = None, parent: int | None = None
) -> None:
    """Work until a signal, `idle_exit` seconds without work, or the end of the process `parent`."""
    logs.configure()
    timing, ledger, tickets = Timing.read(), Ledger(redis_url), Tickets(redis_url)
    with suppress(redis.RedisError):  # The monitor says so, and waits for it.
        ledger.check_server()
    monitor = Monitor(ledger, tickets, timing, slots=slots, idle_exit=idle_exit, parent=parent)
    monitor.start()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, partial(_stop, monitor, os.getpid()))

    process.prepare()
    process.enlist(tickets.app, redis_url, monitor.id, timing.slice_seconds)
    setup_worker_optimizations(tickets.app, monitor.id)
    pool = tickets.app.WorkController(
        hostname=monitor.id,
        concurrency=slots,
        pool_cls=PromptPool,
        consumer_cls=PromptConsumer,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    gc.freeze()
    monitor.become("ready")
    pool.start()
    monitor.exit_code = 1  # Celery gave up of itself.
    _stop(monitor, os.getpid())


def _stop(monitor: Monitor, main: int, *_: object) -> None:
    """Checkpoint and exit. Celery's own shutdown takes seconds, to save tickets of no value."""
    if os.getpid() == main:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_IGN)
        monitor.become("leaving")
        monitor.join(CHECKPOINT_SECONDS)
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                # Where processes are spawned, this one removes the pool's semaphores after us.
                if "semaphore_tracker" not in " ".join(child.cmdline()):
                    child.kill()
                    child.wait(1)
        monitor.sign_off()
    os._exit(monitor.exit_code)
