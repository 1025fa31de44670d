"""Bearer tokens. Only their hashes are kept, in a file that a running server follows."""

import fcntl
import hashlib
import json
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from fishnet_client.errors import FishnetError
from fishnet_service.datadir import DataDir, write_json
from fishnet_workers.errors import SetupError

Records = dict[str, dict[str, Any]]
"""Name, admin and created, by a token's hash."""


@dataclass(frozen=True)
class User:
    name: str
    admin: bool

    @property
    def scope(self) -> str | None:
        """The owner whose jobs this user sees; None for all."""
        return None if self.admin else self.name


LOCAL = User("local", admin=True)
"""The one user of a server without tokens."""


def _digest(token: str) -> str:
    # A token is 256 random bits, so a fast hash is enough.
    return hashlib.sha256(token.encode()).hexdigest()


class Tokens:
    def __init__(self, data: DataDir) -> None:
        self._data = data
        self._known: tuple[object, Records] = (None, {})

    @property
    def required(self) -> bool:
        """True from the first token on: revoking the last one must not open the server."""
        return self._data.tokens.exists()

    def records(self) -> Records:
        path = self._data.tokens
        try:
            status = path.stat()
            version = (status.st_ino, status.st_mtime_ns, status.st_size)
            if version != self._known[0]:
                self._known = version, dict(json.loads(path.read_bytes()))
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, TypeError):
            raise SetupError(
                f"the server cannot read its {path.name}: restore that file, or give it to the "
                "user who runs the server"
            ) from None
        return self._known[1]

    def user(self, token: str) -> User | None:
        record = self.records().get(_digest(token))
        return User(record["name"], record["admin"]) if record else None

    def create(self, user: User) -> str:
        if not re.fullmatch(r"\w[\w.@-]{0,63}", user.name):
            raise FishnetError(
                f"{user.name!r} cannot be a user's name: use up to 64 letters, digits and . _ @ -"
            )
        token = f"fishnet_{secrets.token_hex(32)}"
        created = datetime.now(UTC).isoformat(timespec="seconds")
        with self._editing() as records:
            records[_digest(token)] = {"name": user.name, "admin": user.admin, "created": created}
        return token

    def revoke(self, name: str) -> int:
        """Revoke every token of a user, and tell how many there were."""
        with self._editing() as records:
            digests = [digest for digest, record in records.items() if record["name"] == name]
            if not digests:
                raise FishnetError(f"{name!r} has no token: see `fishnet token list`")
            for digest in digests:
                del records[digest]
        return len(digests)

    @contextmanager
    def borrowed(self) -> Iterator[str | None]:
        """A token for the while, if one is needed. Whoever can write the file could make any."""
        token = self.create(LOCAL) if self.required else None
        try:
            yield token
        finally:
            if token and self.required:
                with self._editing() as records:
                    records.pop(_digest(token), None)

    @contextmanager
    def _editing(self) -> Iterator[Records]:
        with self._data.lock("tokens") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            self._known = None, {}
            records = dict(self.records())
            yield records
            write_json(self._data.tokens, records)
