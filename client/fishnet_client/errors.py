"""What can go wrong, as one small tree."""

from collections.abc import Sequence
from typing import Any


class FishnetError(Exception):
    """The root of the tree. Its text names the cause and a remedy."""


class SpecError(FishnetError, ValueError):
    """A spec, or a file that it names, was refused. `problems` has the fields at fault."""

    def __init__(self, message: str, problems: Sequence[dict[str, Any]] = ()) -> None:
        super().__init__(message)
        self.problems = list(problems)


class JobError(FishnetError):
    """A job failed or was cancelled, as `status` tells."""

    def __init__(self, message: str, job_id: str = "", status: str = "failed") -> None:
        super().__init__(message)
        self.job_id = job_id
        self.status = status


class WaitTimeoutError(FishnetError, TimeoutError):
    """The `timeout` of a wait ran out. The job goes on."""

    def __init__(self, message: str, job_id: str = "") -> None:
        super().__init__(message)
        self.job_id = job_id


class ServerError(FishnetError):
    """The server refused a request with this HTTP `status`, or never answered (None)."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
