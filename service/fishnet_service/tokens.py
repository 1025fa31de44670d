"""Bearer tokens. Only their hashes are kept, in a file that a running server follows."""

import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from fishnet_client.errors import FishnetError
from fishnet_service.datadir import DataDir, read_json, wait_for_lock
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


def _checked(found: Any) -> Records:
    def is_sound(record: Any) -> bool:
        types = {"name": str, "admin": bool, "created": str}
        return isinstance(record, dict) and all(type(record.get(f)) is types[f] for f in types)

    if not (isinstance(found, dict) and all(map(is_sound, found.values()))):
        raise ValueError("these are no tokens")
    return found


class Tokens:
    def __init__(self, data: DataDir) -> None:
        self._data = data
        self._known: tuple[object, Records] = (None, {})

    @property
    def required(self) -> bool:
        """True from the first token on: neither revoking nor losing them opens the server."""
        for path in (self._data.tokens, self._data.tokens_required):
            try:
                path.lstat()
            except FileNotFoundError:
                continue
            except OSError:
                pass
            return True
        return False

    def note_requirement(self) -> None:
        if self.required and not os.path.lexists(self._data.tokens_required):
            self._data.append_to(self._data.tokens_required).close()

    def records(self) -> Records:
        path, anew = self._data.tokens, "create new tokens with `fishnet token create`"
        try:
            status = path.stat()
            version = (status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
            if version != self._known[0]:
                self._known = version, _checked(read_json(path))
        except FileNotFoundError:
            if not self.required:
                return {}
            raise SetupError(
                f"the server's {path.name} is missing: restore it, or {anew}. To do without "
                f"tokens, delete {self._data.tokens_required.name} too"
            ) from None
        except OSError:
            raise SetupError(
                f"the server may not read its {path.name}: give that file to the user who runs "
                "the server, with chown and `chmod 600`"
            ) from None
        except ValueError:
            raise SetupError(
                f"the server's {path.name} is damaged: restore it, or delete it and {anew}"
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
        self.records()  # The loss of the file is not to be covered up.
        token = self.create(LOCAL) if self.required else None
        try:
            yield token
        finally:
            if token and self._data.tokens.exists():
                with self._editing() as records:
                    records.pop(_digest(token), None)

    @contextmanager
    def _editing(self) -> Iterator[Records]:
        with self._data.lock("tokens") as lock:
            wait_for_lock(lock)
            self._known = None, {}
            records = dict(self.records()) if os.path.lexists(self._data.tokens) else {}
            yield records
            self._data.write_json(self._data.tokens, records)
            self.note_requirement()
