"""The job kind that checks a model's identities."""

from typing import Literal

from fishnet_client.specs.base import JobSpec
from fishnet_client.specs.models import Model


class Verify(JobSpec):
    """The residual of each identity that makes the circuit integrable."""

    kind: Literal["verify"] = "verify"
    model: Model
    """The chain."""
