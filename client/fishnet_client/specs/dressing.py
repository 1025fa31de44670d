"""The job kind that dresses a scaling function."""

from typing import Literal

from fishnet_client.specs.base import JobSpec


class Dressing(JobSpec):
    """A scaling function averaged over a random elapsed time."""

    kind: Literal["dressing"] = "dressing"
