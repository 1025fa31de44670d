"""`fishnet worker`, with faults that a job's seed or FISHNET_FAULT calls for."""

import os
import signal
import socket
import sys
import time
from itertools import count
from pathlib import Path

from filelock import FileLock

from fishnet_service.cli import main
from fishnet_workers import kinds

FISHNET = (sys.executable, __file__)
COMMAND = (*FISHNET, "worker")

POISON, BUGGY, SPINS_ONCE, SPINS, COMPILES = range(900, 905)
PACED = 10**6
"""From this seed on a shard never ends, and its progress counts its naps."""


class Paced:
    done = False

    def __init__(self, checkpoint):
        self.naps = int(checkpoint["naps"]) if checkpoint else 0

    @property
    def progress(self):
        return self.naps / 10_000

    def advance(self):
        time.sleep(0.02)
        self.naps += 1

    def checkpoint(self):
        return {"naps": self.naps}


def misbehave(seed):
    from numba.core.compiler_lock import global_compiler_lock

    folder = Path(os.environ["FISHNET_DATA_DIR"])
    if seed == POISON or os.environ.get("FISHNET_FAULT") == "broken host":
        os.kill(os.getpid(), signal.SIGKILL)
    if (folder / "broken").exists():
        raise OSError("this host is broken")
    if seed == BUGGY:
        raise ZeroDivisionError("a bug")
    if seed == COMPILES:
        with global_compiler_lock, FileLock(folder / "kernel.lock"):
            return
    if seed == SPINS or (seed == SPINS_ONCE and not (folder / "spun").exists()):
        (folder / "spun").touch()
        while True:
            time.sleep(0.001)


def faulty_plan(spec, uploads, sound_plan=kinds.plan):
    plan = sound_plan(spec, uploads)

    def start(index, checkpoint, sound_start=plan.start):
        misbehave(spec.seed)
        return Paced(checkpoint) if spec.seed >= PACED else sound_start(index, checkpoint)

    plan.start = start
    return plan


def die_while_upgrading():
    """The server is killed when it has restarted one computation and planned a second."""
    from fishnet_service.admission import Admission

    planned = count(1)

    def work_order(self, spec, sound=Admission.work_order):
        order = sound(self, spec)
        if next(planned) == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return order

    Admission.work_order = work_order


def kill_the_first_child():
    """It is dead by the time that Celery looks whether its pool has started."""
    mark = Path(os.environ["FISHNET_DATA_DIR"], "killed")

    def die():
        if not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    os.register_at_fork(after_in_child=die, after_in_parent=lambda: time.sleep(0.3))


if __name__ == "__main__":
    kinds.plan = faulty_plan
    match os.environ.get("FISHNET_FAULT"):
        case "broken host":
            socket.gethostname = lambda: "broken"
        case "other numerics":
            kinds.NUMERICS_VERSION += 1
        case "earlier numerics":
            kinds.NUMERICS_VERSION -= 1
        case "first child killed":
            kill_the_first_child()
        case "killed while upgrading":
            die_while_upgrading()
    main()
