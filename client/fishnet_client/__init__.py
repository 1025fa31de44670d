"""The client of Fishnet circuits: specs go to a server, results come back as NumPy arrays."""

from importlib import import_module
from typing import TYPE_CHECKING

from fishnet_client.errors import FishnetError, JobError, ServerError, SpecError, WaitTimeoutError

if TYPE_CHECKING:
    from fishnet_client import specs
    from fishnet_client.client import Client
    from fishnet_client.files import load_spec
    from fishnet_client.job import Job
    from fishnet_client.result import Result
else:
    # These load when first used, so that `fishnet --help` need not wait for NumPy and pydantic.
    _HOMES = {"Client": "client", "Job": "job", "Result": "result", "load_spec": "files"}

    def __getattr__(name):
        if name == "specs":
            return import_module("fishnet_client.specs")
        if name not in _HOMES:
            raise AttributeError(f"module 'fishnet_client' has no attribute {name!r}")
        return getattr(import_module(f"fishnet_client.{_HOMES[name]}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "Client",
    "FishnetError",
    "Job",
    "JobError",
    "Result",
    "ServerError",
    "SpecError",
    "WaitTimeoutError",
    "load_spec",
    "specs",
]
