"""The job kind that checks a model's identities."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fishnet_client.specs.base import Count, JobSpec, Real
from fishnet_client.specs.models import Model

MAX_SITES = 32
DEFAULT_SITES = 8


class Verify(JobSpec):
    """The residual of each identity that makes the circuit integrable."""

    kind: Literal["verify"] = "verify"
    model: Model
    """The chain."""
    sites: Annotated[Count, Field(ge=2, le=MAX_SITES)] | None = None
    """The length of the rings. Default: 8, or one site for each inhomogeneity, up to 32."""
    samples: Annotated[Count, Field(le=1000)] = 8
    """How many random states to try; each residual is the largest found."""
    tau: Real | None = None
    """The gate's parameter τ. Default: a random one for each state."""

    @model_validator(mode="after")
    def _sites_suit_the_model(self) -> Self:
        self.model.check_tau("tau", self.tau)
        shifts = self.model.shifts
        if shifts is not None and not any(shifts):
            self.model, shifts = self.model.model_copy(update={"inhomogeneities": None}), None
        self.sites = self.sites or (min(len(shifts), MAX_SITES) if shifts else DEFAULT_SITES)
        if shifts and not 2 <= self.sites <= len(shifts):
            self.refuse(
                "model.inhomogeneities",
                shifts[:8],
                f"there are {len(shifts)} inhomogeneities for {max(2, self.sites)} sites: give "
                "one for each site",
            )
        return self
