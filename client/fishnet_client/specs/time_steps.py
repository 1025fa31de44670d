"""Sequences of time steps, and which of them to record."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fishnet_client.specs.base import Count, Part, Positive, Real, Whole
from fishnet_client.specs.models import Observable


def check_index(part: Part, law: str, alpha: float | None) -> None:
    if (law == "stable") != (alpha is not None):
        part.refuse(
            "alpha",
            alpha,
            "only the stable law has an index: give alpha with that law, and leave it out "
            "otherwise",
        )


class Stepping(Part):
    order: Literal[2, 4, 6, 8, 10] = 2
    """The order in dt to which a step follows the Hamiltonian flow. Only with dt."""

    @property
    def hamiltonian(self) -> bool:
        """Whether the steps are given in Hamiltonian time."""
        raise NotImplementedError

    def one_of(self, in_tau: str, in_dt: str) -> None:
        if (getattr(self, in_tau) is None) == (getattr(self, in_dt) is None):
            self.refuse(in_tau, getattr(self, in_tau), f"give exactly one of {in_tau} and {in_dt}")

    @model_validator(mode="after")
    def _order_needs_dt(self) -> Self:
        if self.order != 2 and not self.hamiltonian:
            self.refuse(
                "order",
                self.order,
                "an order applies to steps in Hamiltonian time: give dt in place of tau",
            )
        return self


class OneSize(Stepping):
    tau: Real | None = None
    """The gate's parameter τ."""
    dt: Real | None = None
    """The Hamiltonian time of a step, in place of tau."""
    steps: Whole
    """The number of steps."""

    @property
    def hamiltonian(self) -> bool:
        return self.dt is not None

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        self.one_of("tau", "dt")
        return self


class Constant(OneSize):
    """The same step every time."""

    type: Literal["constant"] = "constant"


class TwoPoint(OneSize):
    """Steps forwards and backwards, with probabilities (1 ± η)/2."""

    type: Literal["two_point"] = "two_point"
    eta: Annotated[Real, Field(ge=-1, le=1)] = 0.0
    """The bias η."""
    shared: bool = False
    """Whether all samples take the same random sequence of steps. By default each draws its own."""


class Sequence(Stepping):
    """Steps given one by one."""

    type: Literal["sequence"] = "sequence"
    taus: list[Real] | None = None
    """The τ of each step."""
    dts: list[Real] | None = None
    """The Hamiltonian time of each step, in place of taus."""

    @property
    def hamiltonian(self) -> bool:
        return self.dts is not None

    @property
    def steps(self) -> int:
        return len(self.taus or self.dts or ())

    @model_validator(mode="after")
    def _has_one_list(self) -> Self:
        self.one_of("taus", "dts")
        return self


class Random(Stepping):
    """Independent steps mean + scale · X."""

    type: Literal["random"] = "random"
    law: Literal["normal", "uniform", "stable"]
    """X is standard normal, uniform on [−1, 1], or symmetric stable with ⟨e^{ikX}⟩ = e^{−|k|^α}."""
    mean: Real = 0.0
    """The centre of the law."""
    scale: Positive
    """The width of the law."""
    alpha: Annotated[Real, Field(ge=0.1, le=2)] | None = None
    """The index α of the stable law."""
    steps: Whole
    """The number of steps."""
    of: Literal["tau", "dt"] = "tau"
    """Whether the random number is the step's τ or its Hamiltonian time."""
    shared: bool = False
    """Whether all samples take the same random sequence of steps. By default each draws its own."""

    @property
    def hamiltonian(self) -> bool:
        return self.of == "dt"

    @model_validator(mode="after")
    def _alpha_is_for_stable_laws(self) -> Self:
        check_index(self, self.law, self.alpha)
        return self


TimeSteps = Annotated[Constant | Sequence | TwoPoint | Random, Field(discriminator="type")]


class Record(Part):
    """The steps at which to measure. Each gives one row of the result's arrays. Give at most one of
    every, steps and log."""

    every: Count | None = None
    """Measure at step 0, and then at this interval."""
    steps: Annotated[list[Whole], Field(min_length=1)] | None = None
    """Measure at exactly these steps, which must be in ascending order."""
    log: Annotated[Count, Field(le=100_000)] | None = None
    """Measure at up to this many steps, evenly spaced in the logarithm from 1 to the last."""
    observables: Annotated[list[Observable], Field(min_length=1)] | None = None
    """The profiles that `evolve` keeps. Default: s3, momentum, n1 or ball, by the model."""

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        given = [name for name in ("every", "steps", "log") if getattr(self, name) is not None]
        if len(given) > 1:
            self.refuse(given[1], getattr(self, given[1]), f"give only one of {', '.join(given)}")
        if self.steps:
            self.steps = sorted(set(self.steps))
        if self.observables:
            self.observables = sorted(set(self.observables))
        return self
