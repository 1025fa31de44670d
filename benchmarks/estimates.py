"""Estimates of specs with one field pushed far: python -m benchmarks.estimates [KIND …].

A field grows until the job's estimate meets a budget. The job then runs in a forked process under
a cap on memory, as a worker would run it, with a checkpoint and the result's file.
"""

import copy
import multiprocessing
import os
import random
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

import psutil
from pydantic import ValidationError

from benchmarks.harness import header, row
from fishnet_engine.errors import PhysicsError
from fishnet_service.api.openapi import EXAMPLES
from fishnet_workers import kinds
from fishnet_workers.compiling import watching_compiler
from fishnet_workers.packets import Packet
from fishnet_workers.results import conclude
from tests.kinds.running import plan

SECONDS, BYTES = 1.0, 500e6
MEMORY_RATIO, TIME_RATIO, LONGEST_CALL = 1.5, 3.0, 1.0
NOTICED_SECONDS = 0.3
"""A job that is quicker than this hurts nobody, whatever its estimate."""

Spec = dict[str, Any]
EVERY = {"record": {"every": 1}}
PUSHES: dict[str, Callable[[int], Spec]] = {
    "sites": lambda n: {"state.sites": 64 * n},
    "samples": lambda n: {"samples": 2 * n},
    "steps": lambda n: {"time_steps.steps": 100 * n},
    "rows": lambda n: {"time_steps.steps": 100 * n} | EVERY,
    "rows by log": lambda n: {"time_steps.steps": 10**4 * n, "record": {"log": min(10**4, 16 * n)}},
    "origins": lambda n: {"origins": 2 * n, "origin_spacing": 1} | EVERY,
    "spectrum": lambda n: {"time_steps.steps": 100 * n, "fourier": {}} | EVERY,
    "modes": lambda n: (
        {"time_steps.steps": 20 * n, "fourier": {"modes": [*range(64)], "padding": 16}} | EVERY
    ),
    "bins": lambda n: {"bins": 64 * n},
    "orders": lambda n: {"orders": n},
    "spectral parameters": lambda n: {"spectral_parameters": [[0.5, k + 1] for k in range(n)]},
    "dressing's steps": lambda n: {"steps": 100 * n},
    "points": lambda n: {"points": 400 * n + 1},
    "verified sites": lambda n: {"sites": 8 * n},
}


def changed(spec: Spec, changes: Spec) -> Spec:
    spec = copy.deepcopy(spec)
    for path, value in changes.items():
        table, _, name = path.rpartition(".")
        (spec[table] if table else spec)[name] = value
    return spec


def growing(spec: Spec, push: Callable[[int], Spec], rng: random.Random) -> Iterator[Spec]:
    size = 1
    while size < 2**20:
        try:
            cost = plan(pushed := changed(spec, push(size))).cost()
        except (KeyError, ValidationError, PhysicsError):
            return
        if size > 1 and (cost.core_seconds > SECONDS or cost.memory_bytes > BYTES):
            return
        yield pushed
        size = int(size * rng.uniform(1.5, 2.5)) + 1


def run(spec: Spec, line: Connection) -> None:
    process = psutil.Process()
    resource.setrlimit(resource.RLIMIT_AS, (process.memory_info().vms + int(6 * BYTES),) * 2)
    signal.signal(signal.SIGPROF, lambda *_: os._exit(1))
    before, started, longest = process.memory_info().rss, time.process_time(), 0.0
    compiled = []
    with watching_compiler(lambda _: compiled.append(time.process_time())):
        signal.setitimer(signal.ITIMER_PROF, 90)
        job, total = plan(spec), None
        for index in range(job.shards):
            shard, saved = job.start(index, None), False
            while not shard.done:
                called = time.process_time()
                shard.advance()
                longest = max(longest, time.process_time() - called)
                if not (saved or shard.done) and shard.progress > 0.5:
                    saved = bool(Packet(shard.checkpoint(), []).encode())
            total = job.fold(total, shard.sums()) if total else shard.sums()
            del shard
        called = time.process_time()
        conclude(job, "", Packet(total or {}, []))
        longest = max(longest, time.process_time() - called)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1024 if psutil.LINUX else 1)
    compiling = sum(compiled[1::2]) - sum(compiled[::2])
    line.send((peak - before, time.process_time() - started, longest, compiling))


def measured(spec: Spec) -> tuple[float, ...] | None:
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=run, args=(spec, theirs))
    child.start()
    child.join()
    return ours.recv() if ours.poll() else None


def main(*chosen: str) -> None:
    rng, misses = random.Random(int(os.environ.get("SEED", 0))), 0
    kinds.prepare()
    header("kind", "field", "memory / estimate", "time / estimate", "longest call", "within bounds")
    for kind in chosen or EXAMPLES:
        example = {"kind": kind, **EXAMPLES[kind]}
        for name, push in PUSHES.items():
            if not (sizes := list(growing(example, push, rng))):
                continue
            warm_up(sizes[0])
            cost, found = plan(sizes[-1]).cost(), measured(sizes[-1])
            if found and found[3] > 0.5:  # It needed a kernel of its own, which is now cached.
                found = measured(sizes[-1])
            growth, seconds, longest, loading = found or [float("inf")] * 3 + [0]
            memory, pace = growth / cost.memory_bytes, (seconds - loading) / cost.core_seconds
            quick = pace < TIME_RATIO or seconds - loading < NOTICED_SECONDS
            fine = memory < MEMORY_RATIO and quick and longest < LONGEST_CALL + loading
            misses += not fine
            row(
                kind, name, f"{memory:.2f}", f"{pace:.2f}", f"{longest:.2f} s", "yes" * fine or "NO"
            )
    print(f"\n{misses} outside the bounds")


def warm_up(spec: Spec) -> None:
    """Imports and kernels are a worker's, and no job's."""
    job = plan(spec)
    shard = job.start(0, None)
    while not shard.done:
        shard.advance()
    job.finish(shard.sums())


if __name__ == "__main__":
    main(*sys.argv[1:])
