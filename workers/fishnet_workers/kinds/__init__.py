"""Job kinds. The spec whose `kind` is `x` is run by the class `Plan` of the module `x` here."""

from importlib import import_module
from typing import Any

from fishnet_client.specs import JobSpec
from fishnet_workers.kinds.base import Kind, Uploads

NUMERICS_VERSION = 1
"""Part of every cache key. Raise it whenever any result changes."""


def plan(spec: JobSpec, uploads: Uploads) -> Kind[Any]:
    kind: Kind[Any] = import_module(f"{__name__}.{spec.kind}").Plan(spec, uploads)
    return kind


def prepare() -> None:
    """Compile or load the kernels. A worker calls this once, before it forks."""
