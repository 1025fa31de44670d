"""Estimates of random specs with one field pushed far: python -m benchmarks.estimates [KIND …].

A field grows until the job's estimate meets a budget. The job then runs in a forked process under
a cap on memory, as a worker would run it, with a checkpoint and the result's file. The
variable SEED chooses other specs.
"""

import json
import multiprocessing
import operator
import os
import random
import resource
import signal
import sys
import time
from collections.abc import Callable
from itertools import product
from multiprocessing.connection import Connection
from typing import Any

import psutil

from benchmarks.harness import header, row
from fishnet_service.api.openapi import EXAMPLES
from fishnet_workers import kinds
from fishnet_workers.compiling import watching_compiler
from fishnet_workers.packets import Packet
from fishnet_workers.results import conclude
from tests.kinds.pushed_specs import PUSHES, cost_of, drawn
from tests.kinds.running import plan

SECONDS, BYTES = 1.0, 500e6
MEMORY_RATIO, TIME_RATIO, LONGEST_CALL = 1.5, 3.0, 1.0
NOTICED_SECONDS = 0.3
"""A job that is quicker than this hurts nobody, whatever its estimate."""

Spec = dict[str, Any]


def largest(sized: Callable[[int], Spec], rng: random.Random) -> Spec:
    size = 1
    while size < 2**30:
        cost = cost_of(sized(larger := int(size * rng.uniform(1.5, 2.5)) + 1))
        if not cost or cost.core_seconds > SECONDS or cost.memory_bytes > BYTES:
            break
        size = larger
    return sized(size)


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
    seed, ratios, misses = os.environ.get("SEED", "0"), [], 0
    kinds.prepare()
    header("kind", "field", "memory / estimate", "time / estimate", "longest call", "within bounds")
    for kind, field in product(chosen or EXAMPLES, PUSHES):
        rng = random.Random(f"{seed} {kind} {field}")
        if not (sized := drawn(kind, field, rng)):
            continue
        warm_up(sized(1))
        cost, found = plan(spec := largest(sized, rng)).cost(), measured(spec)
        if found and found[3] > 0.5:  # It needed a kernel of its own, which is now cached.
            found = measured(spec)
        growth, seconds, longest, loading = found or [float("inf")] * 3 + [0]
        memory, pace = growth / cost.memory_bytes, (seconds - loading) / cost.core_seconds
        noticed = seconds - loading > NOTICED_SECONDS
        ratios.append((memory, pace * noticed, longest - loading))
        fine = all(map(operator.lt, ratios[-1], (MEMORY_RATIO, TIME_RATIO, LONGEST_CALL)))
        if not fine:
            print(json.dumps(spec)[:1000], file=sys.stderr)
        misses += not fine
        row(kind, field, f"{memory:.2f}", f"{pace:.2f}", f"{longest:.2f} s", "yes" * fine or "NO")
    worst = (f"{max(column):.2f}" for column in zip(*ratios, strict=True))
    row("the worst", f"of {len(ratios)}", *worst, f"{misses} outside")


def warm_up(spec: Spec) -> None:
    """Imports and kernels are a worker's, and no job's."""
    job = plan(spec)
    shard = job.start(0, None)
    while not shard.done:
        shard.advance()
    job.finish(shard.sums())


if __name__ == "__main__":
    main(*sys.argv[1:])
