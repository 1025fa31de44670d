"""What the routes work with, and the chores that go on beside them."""

import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

import redis

from fishnet_service.admission import Admission
from fishnet_service.append_only import AppendOnlyLog
from fishnet_service.archive import Archive
from fishnet_service.datadir import DataDir
from fishnet_service.heavy import LIGHT_BYTES
from fishnet_service.inputs import Inputs
from fishnet_service.pairing import pair
from fishnet_service.settings import Limits
from fishnet_service.store import Store, Turns
from fishnet_service.tokens import Tokens
from fishnet_service.upgrade import restart_outdated_job
from fishnet_workers import kinds, logs
from fishnet_workers.ledger import FORMAT, Ledger
from fishnet_workers.tickets import Tickets

CHORE_SECONDS = 0.4


class Service:
    def __init__(self, data: DataDir, ledger: Ledger, limits: Limits, *, outside: bool) -> None:
        self._pairing = pair(data, ledger.address, ledger("pairing")) if outside else None
        self.data, self.is_outside = data, outside
        self.ledger, self.limits, self.tokens = ledger, limits, Tokens(data)
        self.store = Store(ledger, Archive(data.archive), limits.cache_bytes, Turns(data))
        self.inputs = Inputs(self.store)
        self.admission = Admission(self.store, self.inputs, Tickets(ledger.url), limits)
        self._log = AppendOnlyLog(ledger)
        self.stopping = threading.Event()
        self._away = logs.Trouble("Redis is away")
        self._open_ledger()

    def scratch_file(self) -> IO[bytes]:
        """In memory while it is small."""
        return tempfile.SpooledTemporaryFile(LIGHT_BYTES, dir=str(self.data.path))

    def _open_ledger(self) -> None:
        self.ledger.check_format(
            self.ledger(
                "open", format=FORMAT, numerics=kinds.NUMERICS_VERSION, pairing=self._pairing
            )
        )

    def _sweep(self) -> None:
        self._open_ledger()  # Redis may have come back empty.
        self.ledger("sweep")
        self._away.note(None)

    def _restart_outdated_jobs(self) -> None:
        while not self.stopping.is_set() and restart_outdated_job(self.admission):
            pass

    def _fetch_inputs(self) -> None:
        while not self.stopping.is_set() and self.inputs.fetch_awaited():
            self.admission.tickets.issue(self.ledger("sweep"))

    @contextmanager
    def doing_chores(self) -> Iterator[None]:
        self.store.archive.remove_drafts()
        # Archiving a large result must not hold up the expiry of leases.
        chores = (
            self._sweep,
            self.store.tidy,
            self._log.shorten,
            self._fetch_inputs,
            self._restart_outdated_jobs,
        )
        threads = [threading.Thread(target=self._repeat, args=[c], daemon=True) for c in chores]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self.stopping.set()
            for thread in threads:
                thread.join()
            with suppress(redis.RedisError):
                self.store.tidy()
                self._log.shorten(wait=True)

    def _repeat(self, chore: Callable[[], None]) -> None:
        while not self.stopping.wait(CHORE_SECONDS):
            try:
                chore()
            except redis.RedisError as error:
                self._away.note(error)
            except Exception:
                logs.exception("a chore failed")

    def prune(self, age: float, *, dry_run: bool) -> dict[str, int]:
        """Forget jobs that finished, and uploads last used, more than `age` seconds ago.

        Orphans are files of that age which the ledger does not know, as after its loss.
        """
        uploads: list[str] = []
        while batch := self.ledger("old_uploads", age=age, skipped=len(uploads)):
            uploads += batch
        old = self.store.archive.names_older_than(age)
        orphans = [name for name in old if not self.ledger("artifact", name=name)]
        if dry_run:
            jobs = self.ledger("count_old", age=age)
            return {"jobs": jobs, "uploads": len(uploads), "orphans": len(orphans)}
        jobs = sum(iter(lambda: self.ledger("delete_old", age=age), 0))
        deleted = [self.ledger("delete_upload", name=name) for name in uploads].count("deleted")
        self.store.tidy()
        for name in orphans:
            self.store.discard_if_unknown(name)
        return {"jobs": jobs, "uploads": deleted, "orphans": len(orphans)}
