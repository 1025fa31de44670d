"""Simulated workers against the real Valkey and scripts: python -m benchmarks.cluster SLOTS.

Each slot claims a shard, reports as often as the ledger asks, and after a slice of time leaves a
checkpoint or hands in the shard's sums. Each worker beats as often as it is asked to. Nothing is
computed, and the requests go over one connection. On a busy machine the simulated clock falls
behind, so all figures are by that clock, and leases are long.
"""

import heapq
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from benchmarks.harness import header, row
from fishnet_workers import kinds
from fishnet_workers.lease import Lease, LeaseLostError
from fishnet_workers.ledger import FORMAT, Ledger
from fishnet_workers.monitor import BEAT_SECONDS
from fishnet_workers.settings import Timing
from tests.service import specs
from tests.stacks import Server

SLOTS_A_WORKER = 16
JOBS = {"ada": 1, "grace": 4, "emmy": 40, "sofia": 2}
"""Unequal numbers of jobs, whose owners must get equal shares."""
TIMING = Timing()
FLUSHING = "no", "always"
"""As the embedded Valkey has it, and as the manual asks of an outside Redis."""
CHECKPOINT = bytes(64 * 1024)
WARM_UP, MEASURED = 1.2 * TIMING.slice_seconds, 2 * TIMING.slice_seconds

Naps = Iterator[float]


class Cluster:
    def __init__(self, ledger: Ledger, slots: int) -> None:
        self.ledger, self.rng, self.requests = ledger, random.Random(0), Counter[str]()
        self.agenda: list[tuple[float, int, Naps]] = []
        self.order, self.now = count(), 0.0
        for number in range(-(-slots // SLOTS_A_WORKER)):
            size = min(SLOTS_A_WORKER, slots - number * SLOTS_A_WORKER)
            self.plan(self.worker(f"node{number}", size), 0)
            for slot in range(size):
                start = 1 + self.rng.uniform(0, TIMING.slice_seconds)
                self.plan(self.slot(f"node{number}", slot), start)

    def plan(self, actor: Naps, nap: float) -> None:
        heapq.heappush(self.agenda, (self.now + nap, next(self.order), actor))

    def run(self, seconds: float) -> None:
        end, start = self.now + seconds, time.monotonic() - self.now
        while self.now < end:
            self.now, _, actor = heapq.heappop(self.agenda)
            if (ahead := start + self.now - time.monotonic()) > 1e-3:
                time.sleep(ahead)
            self.plan(actor, next(actor))

    def worker(self, name: str, slots: int) -> Naps:
        record = {"id": name, "host": name, "pid": 0, "cpu": "", "slots": slots, "state": "ready"}
        record |= {"numerics": kinds.NUMERICS_VERSION, "lease": 600, "stall": 600}
        processes: dict[str, str] = {}
        while True:
            self.requests["heartbeats"] += 1
            reply = self.ledger(
                "heartbeat", format=FORMAT, worker=record, age=0, processes=processes
            )
            processes = {lease["token"]: "working" for lease in reply["leases"]}
            yield max(BEAT_SECONDS, reply["next"])

    def slot(self, worker: str, number: int) -> Naps:
        while True:
            lease = Lease(self.ledger, worker, number + 1)
            self.requests["claims"] += 1
            if not (claim := lease.claim(known=None)):
                yield BEAT_SECONDS
                continue
            try:
                yield from self.shard(lease, claim)
            except LeaseLostError:
                self.requests["lost leases"] += 1

    def shard(self, lease: Lease, claim: dict[str, float]) -> Naps:
        if stored := claim.get("checkpoint") or claim.get("sums"):
            lease.read_bytes(str(stored))
        if "sums" not in claim:
            end, answer = self.now + TIMING.slice_seconds, "continue"
            while answer == "continue" and self.now < end:
                yield min(claim["report_seconds"], end - self.now + 1e-6)
                self.requests["reports"] += 1
                answer = lease.ask("report", progress=0.5)
            if "checkpoint" not in claim or answer == "yield":  # A shard takes two slices.
                lease.end("suspend", checkpoint=lease.write(CHECKPOINT))
                return
        backlog = lease.ask("backlog", progress=1)
        if not backlog["first"]:
            lease.end("park", sums=lease.write(CHECKPOINT))
            return
        for blob in backlog["parked"]:
            lease.read_bytes(blob)
        folded = claim["index"] + 1 + len(backlog["parked"])
        lease.end("fold", total=lease.write(CHECKPOINT), folded=folded)


def main(slots: int = 2000) -> None:
    header(f"with {slots:,} slots", "measured")
    with (
        tempfile.TemporaryDirectory() as name,
        Server(Path(name, "data"), workers=0) as server,
        server.ledger() as ledger,
    ):
        for owner, jobs in JOBS.items():
            user = server.user(owner)
            for _ in range(jobs):
                user.submit(specs.ensemble(10**8))
        cluster, valkey = Cluster(ledger, slots), server.valkey()
        cluster.run(WARM_UP)
        cluster.requests.clear()
        shares, cores, begun = [], {}, time.monotonic()
        for flushing in FLUSHING:
            ledger.redis.config_set("appendfsync", flushing)
            before = sum(valkey.cpu_times()[:4])
            for _ in range(int(MEASURED)):
                cluster.run(1)
                shares.append([float(held) for held in ledger.redis.hmget("fishnet:held", *JOBS)])
            cores[flushing] = (sum(valkey.cpu_times()[:4]) - before) / MEASURED
        simulated = len(FLUSHING) * MEASURED
        pace = (time.monotonic() - begun) / simulated
        rates = {what: round(total / simulated) for what, total in cluster.requests.items()}
        row("requests a second", ", ".join(f"{rate} {what}" for what, rate in rates.items()))
        for flushing, share in cores.items():
            row(f"Valkey's CPU time with `appendfsync {flushing}`", f"{share:.2f} of a core")
        row("Valkey's memory", f"{ledger.redis.info()['used_memory'] / 1e6:.0f} MB")
        means = ", ".join(f"{statistics.mean(held):.0f}" for held in zip(*shares, strict=True))
        row(f"slots of users with {', '.join(map(str, JOBS.values()))} jobs", means)
        row("real time for a simulated second", f"{pace:.1f} s")
        waits = []
        for number in range(10):
            user, sent = server.user(f"new{number}"), cluster.now
            job = user.submit(specs.endless())
            while ledger("job", id=job["id"])["status"] == "queued":
                cluster.run(0.01)
            waits.append(cluster.now - sent)
        row("a new user's job starts, the slowest of ten", f"{max(waits):.2f} s")
        row("tasks that died", f"{ledger('status')['totals'].get('deaths', 0):.0f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
