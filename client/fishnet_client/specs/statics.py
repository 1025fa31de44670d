"""Job kinds that look at one state."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fishnet_client.specs.base import Count, JobSpec, Positive, Real
from fishnet_client.specs.models import Model
from fishnet_client.specs.models.base import LaxChain
from fishnet_client.specs.states import File, State, TwoReservoirs, Uploaded

Orders = Annotated[Count, Field(le=16)]


class ChainSpec(JobSpec):
    model: Model
    """The chain."""
    state: State
    """The chain's initial state, or the ensemble from which each sample draws one."""

    @model_validator(mode="after")
    def _state_suits_the_model(self) -> Self:
        # Defaults are filled in below, so work on copies: a caller may reuse the parts.
        self.model, self.state = self.model.model_copy(), self.state.model_copy()
        self.state.settle()
        if isinstance(self.state, TwoReservoirs):
            self.state.settle_sides(self.model.settle)
        else:
            self.model.settle(self.state)
        return self


class SampledSpec(ChainSpec):
    samples: Count = 1
    """The number of independent samples; with target_error, the most to take. From your own
    ensemble, all its entries are taken by default."""
    target_error: Positive | None = None

    @model_validator(mode="after")
    def _target_has_samples(self) -> Self:
        may_be_more = self._may_list_samples and "samples" not in self.model_fields_set
        if self.target_error and self.samples == 1 and not may_be_more:
            self.refuse(
                "samples", 1, "with target_error, set samples to the most that the job may take"
            )
        return self

    @property
    def _may_list_samples(self) -> bool:
        return isinstance(self.state, File | Uploaded)

    def essentials(self, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """An upload may bring its own default of `samples`, so there any number given counts."""
        kept = super().essentials(without=without)
        if self._may_list_samples and "samples" in self.model_fields_set - set(without):
            kept["samples"] = self.samples
        return kept


class FixedPoint(ChainSpec):
    """All values of the carried variable that a sweep leaves unchanged."""

    kind: Literal["fixed_point"] = "fixed_point"
    tau: Real
    """The gate's parameter τ."""
    chirality: Literal["left", "right"] = "left"
    """Whether the sweep runs up the ring (left) or down it (right)."""
    method: Literal["eigenvector", "iteration"] = "eigenvector"
    """How the fixed point is found. Iteration can stall, and the eigenvector always works."""

    @model_validator(mode="after")
    def _tau_suits_the_model(self) -> Self:
        self.model.check_tau("tau", self.tau)
        return self


class Charges(SampledSpec):
    """The transfer function, the energy and the local charges of a state, or their averages."""

    kind: Literal["charges"] = "charges"
    spectral_parameters: Annotated[list[tuple[Real, Real]], Field(max_length=100_000)] = []  # noqa: RUF012
    """The points λ at which to give the transfer function T, each as [Re λ, Im λ]."""
    orders: Orders = 4
    """The highest order of the local charges, and the longest solitons that are counted."""
    target_error: Positive | None = None
    """Stop at the first block of samples after which no error of a mean charge a site, or of the
    density of states, exceeds this."""
    bins: Annotated[Count, Field(ge=8, le=4096)] = 256
    """The most bins of the density of states. Their width is a power of two."""

    @model_validator(mode="after")
    def _transfer_needs_a_lax_matrix(self) -> Self:
        if self.spectral_parameters and not isinstance(self.model, LaxChain):
            self.refuse(
                "spectral_parameters",
                self.spectral_parameters[:8],
                f"the {self.model.title} has no Lax matrix, and so no transfer function: remove "
                "spectral_parameters. Its charges are set by orders",
            )
        return self
