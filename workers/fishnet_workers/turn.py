"""The Celery task: claim shards from the ledger and run them, for a slice of time."""

import io
import json
import signal
import time
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishnet_client.specs import parse_spec
from fishnet_engine.errors import PhysicsError
from fishnet_workers import kinds, logs
from fishnet_workers.compiling import watching_compiler
from fishnet_workers.kinds.base import Kind
from fishnet_workers.lease import Lease, LeaseLostError, RedisFullError, patiently
from fishnet_workers.ledger import Ledger
from fishnet_workers.packets import Packet
from fishnet_workers.results import cache_key, conclude, cpu_name
from fishnet_workers.tickets import Tickets

SOUND_SPEC = {
    "kind": "evolve",
    "model": {"name": "toda"},
    "state": {"type": "thermal", "sites": 16},
    "time_steps": {"type": "constant", "dt": 0.05, "steps": 2},
}
"""A worker whose tasks keep dying runs this, to learn whether the fault is theirs or its own."""


@dataclass
class CachedUploads:
    """Uploads stay in the cache while a job needs them."""

    ledger: Ledger

    def _artifact(self, array_id: str) -> Any:
        return patiently(lambda: self.ledger("artifact", name=f"uploads/{array_id}"))

    def shape(self, array_id: str) -> tuple[int, ...]:
        return tuple(self._artifact(array_id)["shape"])

    def load(self, array_id: str) -> NDArray[Any]:
        blob = self._artifact(array_id)["blob"]
        data = io.BytesIO(patiently(lambda: self.ledger.blobs.read(blob)))
        return np.ascontiguousarray(np.load(data, allow_pickle=False), dtype=float)


class Slot:
    """What one of a worker's processes does with a ticket."""

    def __init__(self, ledger: Ledger, tickets: Tickets, worker: str, seconds: float) -> None:
        self._ledger, self._tickets, self._worker, self._seconds = ledger, tickets, worker, seconds
        self._stopping = False
        self._plans: dict[str, Kind[Any]] = {}

    def take_turn(self) -> None:
        # A batch scheduler sends SIGTERM to every process, not only to the worker's first.
        previous = signal.signal(signal.SIGTERM, self._stop)
        self._stopping, deadline = False, time.monotonic() + self._seconds
        try:
            while not self._stopping and self._work():
                if time.monotonic() > deadline:
                    self._tickets.issue(1)
                    break
        finally:
            self._plans.clear()
            signal.signal(signal.SIGTERM, previous)

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _work(self) -> bool:
        lease = Lease(self._ledger, self._worker)
        claim = lease.claim(known=next(iter(self._plans), None))
        if not claim:
            return False
        if "self_test" in claim:
            return self._test_itself(lease)
        self._tickets.issue(claim["tickets"])
        about = {"jobs": claim["jobs"], "shard": claim["index"]}
        if "deaths" in claim:
            resumed = "checkpoint" in claim
            logs.info("shard retried", deaths=claim["deaths"], from_checkpoint=resumed, **about)
        try:
            if claim["key"] not in self._plans:
                text = claim.get("spec") or lease.read_bytes(claim["spec_blob"])
                spec = parse_spec(json.loads(text))
                self._plans = {claim["key"]: kinds.plan(spec, CachedUploads(self._ledger))}
            with watching_compiler(lease.note_compiling):
                self._run(self._plans[claim["key"]], lease, claim)
        except LeaseLostError:
            logs.info("shard no longer wanted", **about)
        except (PhysicsError, RedisFullError) as error:
            if lease.fail(str(error)):
                logs.info("job failed", cause=str(error), **about)
        except Exception as error:  # It may be this host's fault, so others get to try.
            logs.exception("shard abandoned", **about)
            self._plans.clear()
            lease.end("abandon", reason=f"it raised {error!r:.500}")
        return True

    def _test_itself(self, lease: Lease) -> bool:
        try:
            plan = kinds.plan(parse_spec(SOUND_SPEC), CachedUploads(self._ledger))
            shard = plan.start(0, None)
            while not shard.done:
                shard.advance()
            conclude(plan, "", Packet(shard.sums(), []))
        except Exception as error:
            lease.note_test(f"even a sound job raised {error!r:.500}")
            return False
        lease.note_test(None)
        return True

    def _run(self, plan: Kind[Any], lease: Lease, claim: Any) -> None:
        if "inherited" in claim:
            total = lease.read(claim["inherited"])
            if claim["index"] == plan.shards or plan.reached_target(total.arrays):
                return _succeed(plan, lease, claim, total, kept=None)
        sums = lease.read(claim["sums"]) if "sums" in claim else self._compute(plan, lease, claim)
        return _fold(plan, lease, claim, sums) if sums else None

    def _compute(self, plan: Kind[Any], lease: Lease, claim: Any) -> Packet | None:
        """The shard's sums, or None if it has had its time and is left at a checkpoint."""
        saved = lease.read(claim["checkpoint"]) if "checkpoint" in claim else None
        cpus = [cpu_name(), *(saved.cpus if saved else ())]
        shard = plan.start(claim["index"], saved.arrays if saved else None)
        started = reported = time.monotonic()
        while not shard.done:
            shard.advance()
            now = time.monotonic()
            pause = self._stopping or now - started > self._seconds
            if pause or now - reported > claim["report_seconds"]:
                reported = now
                pause |= lease.ask("report", progress=float(shard.progress)) == "yield"
            if pause and not shard.done:
                checkpoint = Packet(shard.checkpoint(), cpus).encode()
                lease.end("suspend", checkpoint=lease.write(checkpoint))
                return None
        return Packet(shard.sums(), cpus)


def _fold(plan: Kind[Any], lease: Lease, claim: Any, sums: Packet) -> None:
    """Fold a finished shard and those that waited for it, or leave it to wait for others."""
    backlog = lease.ask("backlog", progress=1)
    if not backlog["first"]:
        lease.end("park", sums=lease.write(sums.encode()))
        return
    total = lease.read(backlog["total"]) if "total" in backlog else None
    kept, parts = None, chain([sums], map(lease.read, backlog["parked"]))
    for folded, part in enumerate(parts, claim["index"] + 1):
        if total:
            part = Packet(plan.fold(total.arrays, part.arrays), total.cpus + part.cpus)
        total = part
        last = folded == plan.shards or plan.reached_target(total.arrays)
        if plan.family and (folded == plan.whole_shards or (last and folded < plan.whole_shards)):
            kept = lease.write_artifact(total.encode())
            kept |= {"family": cache_key(plan.family), "shards": folded}
        if last:
            _succeed(plan, lease, claim, total, kept)
            return
    assert total
    lease.end("fold", total=lease.write(total.encode()), folded=folded, kept=kept)


def _succeed(plan: Kind[Any], lease: Lease, claim: Any, total: Packet, kept: Any) -> None:
    result = lease.write_artifact(conclude(plan, claim["key"], total).getbuffer())
    if lease.end("succeed", result=result, kept=kept):
        logs.info("job succeeded", jobs=claim["jobs"], bytes=result["size"])
