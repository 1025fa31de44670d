"""numba's cache on disk, made harmless: what cannot be read or written is compiled again."""

import hashlib
import logging
import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile

_log = logging.getLogger("fishnet")
_CHECKSUM_BYTES = 32


def warn_of_unwritable(folder: object, cause: str | None) -> None:
    _log.warning(
        "the kernel cache %s cannot be written (%s), so each process compiles for itself: make "
        "room there and give it to this user, or name another folder in NUMBA_CACHE_DIR",
        folder,
        cause,
    )


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Machine code is stored with a checksum, and with its key, since an index may be wrong."""

    def save(self, key: Any, data: Any) -> None:
        try:
            super().save(key, (key, data))
        except OSError as error:
            warn_of_unwritable(self._cache_path, error.strerror)

    def load(self, key: Any) -> Any:
        found_key, data = super().load(key) or (None, None)
        return data if found_key == key else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # Unpickling raises errors of any kind.
            return self._note_damage(self._index_path, {})

    def _dump(self, value: object) -> bytes:
        data: bytes = super()._dump(value)
        return data + hashlib.sha256(data).digest()

    def _load_data(self, name: str) -> Any:
        path = Path(self._data_path(name))
        stored = path.read_bytes()
        data, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
        if hashlib.sha256(data).digest() != checksum:
            return self._note_damage(path, None)
        return pickle.loads(data)

    def _note_damage(self, path: object, instead: Any) -> Any:
        _log.warning("%s in the kernel cache cannot be read, so its kernel is compiled again", path)
        return instead


def cache_in(folder: Path, dispatcher: Any) -> None:
    """Have a dispatcher use the cache, while `numba.config.CACHE_DIR` is `folder`."""
    with suppress(RuntimeError, OSError):
        cache = FunctionCache(dispatcher.py_func)
        # On a full disk numba turns to other folders, where it would not see a change of source.
        if Path(cache.cache_path).is_relative_to(folder):
            cache._cache_file.__class__ = _CheckedFiles
            dispatcher._cache = cache


@contextmanager
def in_turn(lock: Path) -> Iterator[None]:
    """One process compiles while the others wait for its work. With no lock to be had, all do."""
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(lock))
        yield
