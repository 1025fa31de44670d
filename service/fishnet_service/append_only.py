"""Redis rewrites its append-only log when that has grown, but never because its data shrank."""

import time
from contextlib import suppress
from typing import Any

import redis

from fishnet_workers.ledger import Ledger

SLACK_BYTES = 16 * 10**6
RETRY_SECONDS = 60
"""After a rewrite has failed, as on a full disk, or was not allowed."""
WAIT_SECONDS = 5


class AppendOnlyLog:
    def __init__(self, ledger: Ledger) -> None:
        self._redis = ledger.redis
        self._retry_at = 0.0

    def shorten(self, *, wait: bool = False) -> None:
        """Have it rewritten if it is mostly about what is gone. A server that stops must `wait`."""
        deadline = time.monotonic() + WAIT_SECONDS
        while self._is_busy_shortening() and wait and time.monotonic() < deadline:
            time.sleep(0.02)

    def _is_busy_shortening(self) -> bool:
        info: Any = self._redis.info("memory", "persistence")
        if info["aof_rewrite_in_progress"] or info["lazyfree_pending_objects"]:
            return True
        wasteful = info.get("aof_current_size", 0) > 2 * info["used_memory"] + SLACK_BYTES
        if not wasteful or time.monotonic() < self._retry_at:
            return False
        with suppress(redis.ResponseError):
            self._redis.bgrewriteaof()
            if info["aof_last_bgrewrite_status"] == "ok":
                return True
        self._retry_at = time.monotonic() + RETRY_SECONDS
        return False
