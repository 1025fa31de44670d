"""One of the pool's processes. It is forked on Linux, and starts afresh on macOS.

So it relies on nothing that the worker has set up: all that it needs comes with the Celery app.
"""

import os
import threading
import time
from functools import cache
from typing import Any

import billiard
from celery import Celery, shared_task, signals
from threadpoolctl import threadpool_limits

from fishnet_workers import kinds, logs
from fishnet_workers.ledger import Ledger
from fishnet_workers.results import cpu_name, versions
from fishnet_workers.tickets import TURN, Tickets
from fishnet_workers.turn import Slot

_WORKER = "_FISHNET_WORKER_PID"


def enlist(app: Celery, redis_url: str, worker: str, slice_seconds: float) -> None:
    app.conf.update(imports=[__name__], fishnet_slot=(redis_url, worker, slice_seconds))
    os.environ[_WORKER] = str(os.getpid())
    os.environ["PYTHONSAFEPATH"] = "1"  # A numpy.py in the present folder is not to be imported.


@cache
def prepare() -> None:
    """A forked process finds this done."""
    # The pool fills the cores, and BLAS must add in one order whatever their number.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    threadpool_limits(1)
    kinds.prepare()
    versions()
    cpu_name()


@cache
def _slot(redis_url: str, worker: str, slice_seconds: float) -> Slot:
    prepare()
    return Slot(Ledger(redis_url), Tickets(redis_url), worker, slice_seconds)


@shared_task(name=TURN, bind=True)  # type: ignore[untyped-decorator]
def turn(task: Any) -> None:
    _slot(*task.app.conf.fishnet_slot).take_turn()


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def _keep_our_logging(**_: object) -> None:
    logs.configure()


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def _end_with_the_worker(**_: object) -> None:
    """Only Linux can be asked to end a process when its parent dies."""

    def watch(worker: int) -> None:
        while os.getppid() == worker:
            time.sleep(1)
        os._exit(1)

    if billiard.get_start_method() != "fork":
        threading.Thread(target=watch, args=[int(os.environ[_WORKER])], daemon=True).start()
