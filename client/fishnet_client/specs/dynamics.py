"""Job kinds that run a circuit."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from fishnet_client.specs.analysis import Fit, Fourier
from fishnet_client.specs.base import Count, Part, Positive, Whole
from fishnet_client.specs.models import Density
from fishnet_client.specs.noise import Noise
from fishnet_client.specs.states import Thermal, TwoReservoirs
from fishnet_client.specs.statics import Orders, SampledSpec
from fishnet_client.specs.time_steps import Record, TimeSteps, TwoPoint

LOGARITHMIC_ROWS = 16


class CircuitSpec(SampledSpec):
    time_steps: TimeSteps
    """The steps to take."""
    propagator: Literal["combined", "left", "right", "brickwork"] = "combined"
    """What one step is: a right and a left sweep of the circuit together, only one of them, or two
    layers of the brickwork circuit."""
    branch: Literal["attractive", "repulsive"] = "attractive"
    """Which fixed point of the carried variable each sweep starts from."""
    noise: Noise | None = None
    """Random swaps of neighbours, which break integrability."""
    record: Record = Record()
    """The steps at which to measure."""
    target_error: Positive | None = None
    """Stop taking samples once no error at the last recorded step exceeds this."""
    precision: Literal["double", "single"] = "double"
    """Single precision is faster; it reports its error and warns when that matters."""
    twin_runs: bool = True
    """Whether to estimate the errors of rounding and of dt. For a state that is not thermal, this
    runs sample 0 a second time."""

    @model_validator(mode="after")
    def _circuit_is_sound(self) -> Self:
        model = self.model
        model.require("propagator", self.propagator, model.propagators)
        model.require("branch", self.branch, model.branches)
        model.require("precision", self.precision, model.precisions)
        if self.time_steps.hamiltonian and not model.has_flow:
            model.require("time_steps", "dt", ["tau"])
        for field in ("tau", "taus") if model.is_discrete else ():
            given = getattr(self.time_steps, field, None)
            for tau in given if isinstance(given, list) else [given]:
                model.check_tau(f"time_steps.{field}", tau)
        if self.noise and not self.noise.rate:
            self.noise = None
        self.record = self.record.model_copy()
        last = self.time_steps.steps
        if self.record.steps and self.record.steps[-1] > last:
            self.refuse(
                "record.steps",
                self.record.steps[-1],
                f"the run ends at step {last}: record no later step, or take more steps",
            )
        if self.time_steps.hamiltonian and self.propagator in ("left", "right"):
            self.refuse(
                "propagator",
                self.propagator,
                "a lone sweep has no Hamiltonian time, and the propagators left and right are "
                "lone sweeps: give tau, or use the combined propagator",
            )
        if self.propagator == "brickwork":
            self._brickwork_is_sound()
        return self

    @property
    def is_changing_brickwork(self) -> bool:
        """A brickwork whose τ changes is chaotic."""
        return self.propagator == "brickwork" and self.time_steps.type != "constant"

    @property
    def breaks_integrability(self) -> bool:
        return self.is_changing_brickwork or self.noise is not None

    def _brickwork_is_sound(self) -> None:
        for wrong, remedy in (
            (self.model.shifts, "takes no inhomogeneities: remove them"),
            (self.branch != "attractive", "has no fixed points: remove branch"),
            (
                self.time_steps.order != 2,
                "has no higher order, since its steps do not commute: remove order",
            ),
            ((self.state.length or 0) % 2, "pairs the sites: give an even number of them"),
        ):
            if wrong:
                self.refuse("propagator", self.propagator, f"the brickwork {remedy}")

    def _sole_observable(self, given: str | None, known: tuple[str, ...]) -> str:
        """The one observable of a statistic, whose rows are logarithmic by default."""
        listed, self.record.observables = self.record.observables, None
        if listed and listed != [given or listed[0]]:
            self.refuse(
                "record.observables",
                listed,
                f"{self.kind} takes one observable: remove this list, and set observable",
            )
        name = given or (listed or known)[0]
        if name in self.model.observables and name not in known:
            message = f"{self.kind} cannot measure {name} in this chain: use {', '.join(known)}"
            self.refuse("observable", name, message)
        self.model.require("observable", name, known)
        if self.record == Record():
            self.record.log = LOGARITHMIC_ROWS
        return name

    def _sole_current(self, given: str | None) -> str:
        """The one observable of a statistic of currents, which this circuit must conserve."""
        model = self.model
        name = self._sole_observable(given, (*model.carried, *["energy"] * model.conserves_energy))
        if name == "energy" and self.propagator == "brickwork":
            self.refuse(
                "observable",
                name,
                "the brickwork does not conserve the energy, so that has no current: use the "
                f"combined propagator, or {', '.join(model.carried)}",
            )
        if name == "energy" and self.noise and not model.exchange_keeps_energy:
            self.refuse(
                "observable",
                name,
                f"noise does not conserve the energy of the {model.title}, so that has no current: "
                f"remove the noise, or use {', '.join(model.carried)}",
            )
        return name


class AveragedSpec(CircuitSpec):
    average: Literal["sampled", "exact"] | None = None
    """How to average over random steps. Sampled draws them. Exact sums over all sequences of
    two_point steps, for the combined propagator, and is a structure factor's default there."""

    def _settle_average(self, *, prefer_exact: bool) -> None:
        steps = self.time_steps
        summable = isinstance(steps, TwoPoint) and self.propagator == "combined"
        possible = summable and not getattr(steps, "shared", False) and not self.noise
        if self.average == "exact" and not possible:
            self.refuse(
                "average",
                self.average,
                "the exact average holds only for two_point steps that are not shared, with the "
                "combined propagator and without noise: use sampled",
            )
        self.average = self.average or ("exact" if possible and prefer_exact else "sampled")


class PredictedSpec(Part):
    predictions: bool | None = None
    """Whether the result carries what hydrodynamics predicts. By default it does where a formula
    applies, unless that would be most of the job's cost."""


class Evolve(AveragedSpec):
    """Profiles, charges and the final state of a run, or their means over samples."""

    kind: Literal["evolve"] = "evolve"
    orders: Orders | None = None
    """The highest order of the local charges that are followed. By default they reach the
    energy: 1 for spins, 2 for Toda."""
    per_sample: bool = False
    """Whether to return each sample's own profiles too."""

    @model_validator(mode="after")
    def _settle(self) -> Self:
        self._settle_average(prefer_exact=False)
        self.orders = self.orders or self.model.energy_order
        usual = [self.model.observables[0], *["current"] * isinstance(self.state, TwoReservoirs)]
        self.record.observables = self.record.observables or sorted(usual)
        for name in self.record.observables:
            self.model.require("record.observables", name, self.model.observables)
        return self


class StationarySpec(CircuitSpec):
    """A statistic that a stationary state gives from any step on."""

    samples: Count = 64
    """The number of independent samples. With target_error, the job may stop sooner."""
    origins: Count | Literal["auto"] = 1
    """The number of times along each sample's run that serve as t = 0. With auto, their number and
    spacing are those that give the least error for the work."""
    origin_spacing: Count | None = None
    """The number of steps between two origins. The default makes the run twice as long."""

    @field_validator("origins", mode="wrap")
    @classmethod
    def _one_problem(cls, given: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(given)
        except ValidationError:
            message = 'give a whole number of at least 1, or "auto"'
            raise PydanticCustomError("value_error", message) from None

    def _unsteadiness(self, what: str) -> tuple[str, object, str] | None:
        """If the state is not stationary: the field to blame, its value, and a message."""
        state = self.state
        if not isinstance(state, Thermal):
            message = f"{what} needs a stationary ensemble: use a thermal state, or the kind evolve"
            return "state.type", state.type, message
        if self.propagator == "brickwork" and (state.beta or state.potentials):
            message = (
                "the brickwork does not keep this state stationary: remove beta and potentials"
            )
            return "state.beta", state.beta, message
        if self.noise and (changed := self.model.changed_by_exchange(state)):
            message = (
                f"{what} needs a stationary state, and swaps do not keep this one: remove the "
                f"noise, or the state's {' and '.join(changed)}"
            )
            return "noise", self.noise.rate, message
        return None

    def _require_stationary(self, what: str) -> None:
        if problem := self._unsteadiness(what):
            self.refuse(*problem)

    def _settle_origins(self) -> None:
        """Where only the start can serve as an origin, auto takes that."""
        steps, problem = self.time_steps, self._unsteadiness("a second time origin")
        if not problem and (steps.type == "sequence" or getattr(steps, "shared", False)):
            message = (
                "all samples take one fixed sequence of steps, so other steps would follow a "
                "later origin than follow the first: use one origin"
            )
            problem = "origins", self.origins, message
        if self.origins == "auto" and (problem or not steps.steps):
            self.origins = 1
        if self.origins == 1:
            self.origin_spacing = None
        elif problem:
            self.refuse(*problem)


class CorrelationSpec(PredictedSpec, StationarySpec, AveragedSpec):
    """The fields of a structure factor, so that one spec serves each kind that has them."""

    observable: Density | None = None
    """The density O. Default: s3, momentum, n1 or ball, by the model."""
    observables: Annotated[list[Density], Field(min_length=1, max_length=9)] | None = None
    """Several densities, for the matrix of all their correlations. The first is the observable."""
    symmetries: bool = True
    """Whether to use reflection symmetry and the sum rule, where they are exact."""
    fit: Fit = Fit()
    """How the width and the dynamical exponent are fitted."""
    fourier: Fourier | None = None
    """Also gives the Fourier transforms S(q, t) and, from evenly spaced rows, S(q, ω)."""

    def _settle_observables(self, known: tuple[str, ...]) -> None:
        if len(listed := self.record.observables or []) > 1:
            remedy = "for the correlations of several densities, set observables instead"
            self.refuse("record.observables", listed, remedy)
        if not (names := self.observables):
            return
        for name in names:
            self.model.require("observables", name, known)
        if len(set(names)) < len(names):
            self.refuse("observables", names, "name each density once")
        if self.observable not in (None, names[0]):
            remedy = (
                "this must be the first of observables: remove it, or put it first in that list"
            )
            self.refuse("observable", self.observable, remedy)
        self.observable = names[0]

    @property
    def all_observables(self) -> tuple[str, ...]:
        """Those of the matrix, or the one observable."""
        return tuple(self.observables or [str(self.observable)])


class StructureFactor(CorrelationSpec):
    """The correlation C(l, t) = ⟨O_l(t) O_0(0)⟩ − ⟨O⟩² in a thermal state."""

    kind: Literal["structure_factor"] = "structure_factor"

    @model_validator(mode="after")
    def _settle(self) -> Self:
        self._settle_average(prefer_exact=True)
        densities = self.model.densities
        self._settle_observables(densities)
        self.observable = self._sole_observable(self.observable, densities)
        self._require_stationary("a structure factor")
        self._settle_origins()
        return self


class Transport(CorrelationSpec):
    """The spread of the total current, and the Drude weight or the diffusion constant.

    It takes the spec of a structure factor as it is: `fit` and `fourier` have no effect.
    """

    kind: Literal["transport"] = "transport"

    @model_validator(mode="after")
    def _settle(self) -> Self:
        self._settle_average(prefer_exact=True)
        if len(self.observables or ()) > 1:
            self.refuse(
                "observables",
                self.observables,
                "transport takes one observable: remove this list, and set observable",
            )
        self._settle_observables(self.model.observables)
        self.observables = None
        self.observable = self._sole_current(self.observable)
        self._require_stationary("transport")
        self._settle_origins()
        self.fit, self.fourier = Fit(), None
        steps = self.time_steps
        if not steps.steps:
            self.refuse("time_steps.steps", 0, "a current needs time to flow: take some steps")
        follows_flow = self.model.has_flow and self.propagator not in ("left", "right")
        if steps.type == "random" and not steps.shared and not follows_flow:
            self.refuse(
                "time_steps.shared",
                steps.shared,
                "the mean current of these steps depends on their size, and its scatter between "
                "sequences would count as spreading: set shared = true, or use two_point steps",
            )
        return self


class CountingStatistics(PredictedSpec, StationarySpec):
    """The histogram, cumulants and two-time covariance of the charge carried over a bond."""

    kind: Literal["counting_statistics"] = "counting_statistics"
    observable: Density | None = None
    """The charge that is counted. Default: s3, momentum, n1 or ball, by the model."""
    bond: Whole | None = None
    """Count from this site to the next. By default that is the middle bond, but a thermal
    state of a homogeneous chain pools it with all bonds that are equivalent to it."""
    bins: Annotated[Count, Field(ge=8, le=1024)] = 64
    """The number of bins of each row's histogram."""
    per_sample: bool = False
    """Whether to return each sample's own transferred charge too, from its first origin."""

    @model_validator(mode="after")
    def _settle(self) -> Self:
        self.observable = self._sole_current(self.observable)
        self._settle_origins()
        sites = self.state.length
        if self.bond is not None and sites is not None and self.bond >= sites:
            self.refuse("bond", self.bond, f"give a site below {sites}")
        return self
