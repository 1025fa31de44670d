"""What queued computations read stays on disk, and comes to Redis when their turn is near."""

import hashlib
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import redis

from fishnet_service.store import Store
from fishnet_workers.lease import FULL_SECONDS

LONG_SPEC = 2048
"""A spec of more bytes, as with an explicit state, waits in the archive like an upload."""


class Inputs:
    def __init__(self, store: Store) -> None:
        self._store, self._ledger = store, store.ledger
        self._fetching = threading.Lock()

    @contextmanager
    def storing_spec(self, canonical: str, plan: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        """The text and the plan to give to the ledger, within this block."""
        if len(canonical) <= LONG_SPEC:
            yield canonical, plan | {"result_bytes": plan["result_bytes"] + len(canonical)}
            return
        data = canonical.encode()
        checksum = hashlib.sha256(data).hexdigest()
        name, file = f"specs/{checksum}", {"size": len(data), "checksum": checksum}
        inputs = [*plan["inputs"], name]
        with self._store.writing:
            self._store.archive.write(name, checksum, [data])
            yield "", plan | {"inputs": inputs, "long_spec": name, "spec_file": file}
            self._store.discard_if_unknown(name)

    def spec(self, key: str) -> bytes | None:
        """The canonical spec of an unfinished computation."""
        found = self._ledger("spec", key=key) or {}
        if "name" in found and (file := self._store.open(found["name"])):
            with file:
                return file.read()
        return str(found["text"]).encode() if "text" in found else None

    def fetch_next_of(self, owner: str, key: str) -> None:
        """For a job at the head of its owner's queue, which so need not wait for the chore."""
        if self._fetching.acquire(blocking=False):
            try:
                self._fetch(self._ledger("missing_inputs", owner=owner))
                self._ledger("inherit", key=key)
            finally:
                self._fetching.release()

    def fetch_awaited(self) -> bool:
        """For one user whom a free slot had to pass over. False if there is none."""
        if missing := self._ledger("missing_inputs"):
            with self._fetching:
                self._fetch(missing)
        return bool(missing)

    def _fetch(self, missing: Any) -> None:
        for item in missing["inputs"]:
            if problem := self._bring(item["name"]):
                self._ledger("lacks_input", **item, message=problem)

    def _bring(self, name: str) -> str | None:
        """Why an artifact cannot come to the cache, if it cannot."""
        what = "upload" if name.startswith("uploads/") else "spec"
        deadline = time.monotonic() + FULL_SECONDS
        while True:
            try:
                if self._store.bring_to_cache(name):
                    return None
                return f"the server's copy of this job's {what} is damaged or gone: send it again"
            except redis.OutOfMemoryError:
                if time.monotonic() > deadline:
                    return f"Redis is full, and has no room for this job's {what}: raise maxmemory"
                self._ledger("evict", budget=0)
                time.sleep(0.5)
