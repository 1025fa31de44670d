"""The client of Fishnet circuits: specs go to a server, results come back as NumPy arrays."""

from fishnet_client import specs
from fishnet_client.client import Client
from fishnet_client.errors import FishnetError, JobError, ServerError, SpecError, WaitTimeoutError
from fishnet_client.files import load_spec
from fishnet_client.job import Job
from fishnet_client.result import Result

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
