"""Job kinds. The spec whose `kind` is `x` is run by the class `Plan` of the module `x` here."""

import ctypes
import platform
from importlib import import_module
from typing import Any

from fishnet_client.specs import JobSpec
from fishnet_workers.kinds.base import Kind, Uploads
from fishnet_workers.kinds.uploaded import with_samples

NUMERICS_VERSION = 3
"""Part of every cache key. Raise it whenever any result changes."""


def plan(spec: JobSpec, uploads: Uploads) -> Kind[Any]:
    kind: Kind[Any] = import_module(f"{__name__}.{spec.kind}").Plan(
        with_samples(spec, uploads), uploads
    )
    return kind


def prepare() -> None:
    """Start numba and load the common kinds. A worker calls this once, before it forks.

    Each gate is compiled when a job first needs it, by one process under a lock, and then cached.
    """
    import numpy as np

    from fishnet_engine.kernels.circuits import unpack

    _reuse_freed_memory()
    unpack(np.empty((0, 1, 1, 1)), np.zeros(2, dtype=np.int64), 1, np.empty((1, 0, 1, 1)))
    for kind in ("evolve", "structure_factor"):
        import_module(f"{__name__}.{kind}")


def _reuse_freed_memory() -> None:
    """Left alone, glibc returns each large temporary to the kernel and faults it in again."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, mallopt = -1, -3, ctypes.CDLL(None).mallopt
        mallopt(mmap_threshold, 2**25)
        mallopt(trim_threshold, 2**28)
