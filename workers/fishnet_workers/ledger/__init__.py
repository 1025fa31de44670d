"""The truth about jobs and work, kept in Redis and changed atomically by the Lua files here."""

import json
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from fishnet_workers import logs
from fishnet_workers.errors import SetupError
from fishnet_workers.ledger.blobs import Blobs
from fishnet_workers.ledger.scripts import script

FORMAT = 2
"""The version of what is kept in Redis."""

EVENTS = "fishnet:events"
"""The channel on which a job's id is published whenever its status changes."""

TIMEOUT = 10.0

# A full Redis refuses only new work; on a full disk it still answers questions.
_ADDS = {"has_room", "submit", "upload"}
_READS = {"artifact", "best_sums", "chores", "count_old", "folded", "job", "list"}
_READS |= {"old_uploads", "outdated", "pace", "pairing", "spec", "status", "workers"}


def _header(operation: str) -> str:
    if operation in _READS:
        return "#!lua flags=no-writes"
    return "#!lua" if operation in _ADDS else "#!lua flags=allow-oom"


class Ledger:
    def __init__(self, url: str) -> None:
        self.url = url
        try:
            # Every operation may be repeated, so one retry is safe. It renews a stale connection.
            self.redis = redis.Redis.from_url(
                url,
                socket_timeout=TIMEOUT,
                socket_connect_timeout=3,
                retry=Retry(NoBackoff(), 1),
                max_connections=1000,
            )
        except ValueError:
            raise SetupError(
                "the address of Redis is malformed: give redis://[:PASSWORD@]HOST:PORT[/DB], "
                "rediss://… for TLS, or unix:///PATH"
            ) from None
        self.blobs = Blobs(self.redis)
        self._scripts: dict[str, Script] = {}

    def __call__(self, operation: str, spec: str = "", /, **arguments: Any) -> Any:
        """Run `operations.<operation>` of the Lua files. An empty list comes back as {}."""
        if operation not in self._scripts:
            source = f"{_header(operation)}\n{script(operation)}"
            self._scripts[operation] = self.redis.register_script(source)
        text = json.dumps(_without_none(arguments))
        return json.loads(self._scripts[operation](args=(text, spec)))

    def workers(self) -> list[Any]:
        """The records of all living workers."""
        page = self("workers", cursor="0")
        found = dict(page["workers"])
        while page["cursor"] != "0":
            page = self("workers", cursor=page["cursor"])
            found |= page["workers"]
        return list(found.values())

    @property
    def address(self) -> str:
        """Where Redis is, without its password."""
        parts = urlsplit(self.url)
        place = parts.netloc.rpartition("@")[2] or parts.path
        database = self.redis.connection_pool.connection_kwargs.get("db")
        return f"{place} (database {database})" if database else place

    def check_server(self) -> None:
        """Refuse a Redis that could not keep the ledger. Raises `RedisError` if it is away."""
        try:
            info = self.redis.info()
            self.redis.publish(EVENTS, "")
        except redis.exceptions.NoPermissionError as error:
            raise SetupError(
                f"the user of Redis at {self.address} lacks a right ({error}): grant it with "
                "ACL SETUSER NAME ~fishnet:* ~_kombu.* &fishnet:* +@all"
            ) from None
        except redis.AuthenticationError:
            raise SetupError(
                f"Redis at {self.address} refused the password: give redis://:PASSWORD@HOST:PORT"
            ) from None
        if int(str(info["redis_version"]).split(".")[0]) < 7:
            raise SetupError(
                f"Redis at {self.address} has version {info['redis_version']}: use 7 or later"
            )
        if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
            raise SetupError(
                f"Redis at {self.address} would drop jobs when it is full: set its "
                f"maxmemory-policy to noeviction, not {info.get('maxmemory_policy')}"
            )
        if not info.get("aof_enabled"):
            remedy = "set appendonly to yes"
            logs.warning("Redis will lose jobs if it stops", redis=self.address, remedy=remedy)

    def is_nearly_full(self) -> bool:
        memory = self.redis.info("memory")
        return bool(0 < 0.75 * memory.get("maxmemory", 0) < memory["used_memory"])

    def check_format(self, found: int | None) -> None:
        if found and found > FORMAT:
            raise SetupError(
                f"the ledger in Redis at {self.address} has format version {found}, and this "
                f"release reads up to {FORMAT}: upgrade fishnet-circuits"
            )

    def close(self) -> None:
        self.redis.close()


def _without_none(value: Any) -> Any:
    """In Lua a missing field is false, and JSON's null is not."""
    if isinstance(value, dict):
        return {name: _without_none(item) for name, item in value.items() if item is not None}
    return value
