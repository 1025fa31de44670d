"""Compilation with numba. Importing this module imports numba, so kernels load on first use."""

import errno
import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload_method, register_jitable
from platformdirs import user_cache_path

from fishnet_engine.kernels.disk_cache import cache_in, in_turn, warn_of_unwritable

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)

# Helpers allocate nothing, so they can do without reference counting.
_HELPER_OPTIONS = {"error_model": "numpy", "_nrt": False, "forceinline": True}


@cache
def _cache_folder() -> Path | None:
    """A folder keyed by all compiled sources: numba alone misses a change in another file."""
    here = Path(__file__).parent
    sources = {path: path.read_bytes() for path in sorted(here.parent.rglob("*.py"))}
    compiled = [t for path, t in sources.items() if path.parent == here or __name__.encode() in t]
    digest = hashlib.sha256(b"".join(compiled)).hexdigest()[:16]
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("fishnet") / "kernels"
    folder = Path(root).absolute() / digest
    try:
        folder.mkdir(parents=True, exist_ok=True)
        cause = None if os.access(folder, os.W_OK) else os.strerror(errno.EACCES)
    except OSError as error:
        cause = error.strerror
    if cause:
        warn_of_unwritable(folder, cause)
    return None if cause else folder


def kernel(function: F) -> F:
    """Compile an entry point on first use: serial, without the GIL, and cached on disk."""
    dispatcher = numba.njit(function, nogil=True, error_model="numpy")
    folder = _cache_folder()
    if folder is None:
        return cast(F, dispatcher)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        cache_in(folder, dispatcher)
    finally:
        numba.config.CACHE_DIR = users_folder
    compile_unlocked = dispatcher.compile

    def compile_locked(signature: object) -> object:
        with global_compiler_lock, in_turn(folder / f"{function.__name__}.lock"):
            return compile_unlocked(signature)

    dispatcher.compile = compile_locked
    return cast(F, dispatcher)


def machine_code(compiled: F, *arguments: Any) -> F:
    """A kernel for the types of these arguments alone, which it then checks no more.

    Finding it takes as long as a hundred such checks.
    """
    return cast(F, cast(Any, compiled).compile(tuple(map(numba.typeof, arguments))))


def inlined(function: F) -> F:
    """Let kernels call a function, which stays plain Python for everyone else."""
    return cast(F, register_jitable(**_HELPER_OPTIONS)(function))


def outlined(function: F) -> F:
    """Like `inlined`, for a loop that is compiled once however often it is called."""
    return cast(F, register_jitable(**_HELPER_OPTIONS | {"forceinline": False})(function))


_METHODS: dict[str, dict[type, Callable[..., Any]]] = {}


def compiled_methods(cls: C) -> C:
    """Let kernels call the methods of a named tuple. A kernel is compiled for each such class.

    Methods of one name must take the same parameters in every class.
    """
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            if name not in _METHODS:
                _declare_method(name, inspect.signature(method))
            _METHODS.setdefault(name, {})[cls] = method
    return cls


def _declare_method(name: str, signature: inspect.Signature) -> None:
    def choose(self: Any, *arguments: Any, **keywords: Any) -> Callable[..., Any] | None:
        return _METHODS[name].get(self.instance_class)

    vars(choose)["__signature__"] = signature
    overload_method(numba.types.BaseNamedTuple, name, jit_options=_HELPER_OPTIONS)(choose)
