"""Initial states."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal

from pydantic import Field, ValidationError

from fishnet_client.specs.base import Count, Part, Positive, Real, Whole

Sites = Annotated[Count, Field(ge=2)]
"""The length of the ring."""


class Initial(Part):
    is_ensemble: ClassVar[bool] = False
    """Whether its samples are drawn at random."""

    type: str

    @property
    def length(self) -> int | None:
        """The number of sites, if the spec alone tells it."""
        return None

    def settle(self) -> None:
        """Fill in the defaults that depend on other fields. The chain then adds its own."""


class Explicit(Initial):
    """A state given site by site."""

    type: Literal["explicit"] = "explicit"
    values: Annotated[list[list[Real]], Field(min_length=2)]
    """A row for each site: S¹, S², S³; or r, p; or Re z₁, Im z₁, …, Im z_N; or a ball, 0 or 1."""

    @property
    def length(self) -> int:
        return len(self.values)


class Uploaded(Initial):
    """A large state, or an ensemble of them, sent beforehand to `POST /v1/arrays`."""

    type: Literal["uploaded"] = "uploaded"
    id: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    """The id that the upload returned."""


class File(Initial):
    """A state or a NumPy ensemble in a file. The client reads it; the server refuses it."""

    type: Literal["file"] = "file"
    path: str
    """The path of the file, relative to the spec's own file."""
    frame: Whole | None = None
    """Which state to take from a file that holds several, counted from 0."""


class Generated(Initial):
    sites: Sites
    """The length L of the ring."""

    @property
    def length(self) -> int:
        return self.sites


class ThermalFields(Part):
    beta: Real | None = None
    """The inverse temperature. Default: 0 for spins, 1 for Toda."""
    mu: Real | Annotated[list[Real], Field(max_length=64)] = 0.0
    """Spins: the chemical potential of ΣS³. The matrix chain: that of n1, or one for each n_k."""
    pressure: Positive | None = None
    """Toda: the pressure P. Default: 1."""
    density: Annotated[Real, Field(gt=0, lt=1)] | None = None
    """Box-ball: the probability that a box holds a ball. Default: 0.25."""
    potentials: Annotated[dict[str, Real], Field(max_length=16)] = Field(default={})
    """For a generalised Gibbs state, a potential for each named charge. The weight gains the factor
    exp(−Σ potential × charge)."""
    sweeps: Count | None = None
    """The length of the Markov chain that draws each sample. Most states are drawn exactly, and
    ignore it."""


class Thermal(ThermalFields, Generated):
    """The Gibbs state exp(μ ΣS³ − βH) of spins, or exp(−β(H − P Σr)) of the Toda chain."""

    is_ensemble = True

    type: Literal["thermal"] = "thermal"

    def settle(self) -> None:
        self.potentials = {name: value for name, value in self.potentials.items() if value}


class Reservoir(ThermalFields):
    """The thermal state of half the ring."""


class TwoReservoirs(Generated):
    """Two independent thermal states, joined in the middle of the ring and at its ends."""

    is_ensemble = True

    type: Literal["two_reservoirs"] = "two_reservoirs"
    sites: Annotated[Count, Field(ge=4)]
    """The length L of the ring."""
    left: Reservoir
    """The state of the sites below L/2."""
    right: Reservoir
    """The state of the others."""

    @property
    def position(self) -> int:
        """The first site of the right reservoir. The second junction lies before site 0."""
        return (self.sites + 1) // 2

    def thermal(self, side: str) -> Thermal:
        """The "left" or the "right" reservoir, as a state of the whole ring."""
        return Thermal(sites=self.sites, **getattr(self, side).essentials())

    def settle_sides(self, settle: Callable[[Thermal], None]) -> None:
        """Let the chain treat each side as it does a thermal state."""
        for side in ("left", "right"):
            state = self.thermal(side)
            state.settle()
            try:
                settle(state)
            except ValidationError as error:
                problem = error.errors()[0]
                self.refuse(f"state.{side}.{problem['loc'][-1]}", problem["input"], problem["msg"])
            setattr(self, side, Reservoir(**state.essentials(without=("type", "sites"))))


class Shaped(Generated):
    amplitude: Real


class Gaussian(Shaped):
    """A bump amplitude · exp(−(l − L/2)²/(2 width²)) in S³ (with S² = 0), or in the momentum."""

    type: Literal["gaussian"] = "gaussian"
    amplitude: Real
    """The height of the bump."""
    width: Positive
    """Its standard deviation, in sites."""


class DomainWall(Shaped):
    """S³ (with S² = 0), or the stretch, is +amplitude before the wall and −amplitude after it."""

    type: Literal["domain_wall"] = "domain_wall"
    amplitude: Real = 1.0
    """Below 1, the spins are tilted towards the first axis."""
    width: Annotated[Real, Field(ge=0)] = 0.0
    """The scale of the tanh profile of both walls of the ring, in sites; 0 is sharp."""
    position: Count | None = None
    """The first site after the wall. Default: L // 2."""

    def settle(self) -> None:
        self.position = self.position or self.sites // 2
        if self.position >= self.sites:
            self.refuse("state.position", self.position, f"give a site below {self.sites}")


class SpinWave(Shaped):
    """S¹ + iS² = amplitude · exp(iql) round the north pole, or p = amplitude · cos(ql)."""

    type: Literal["spin_wave"] = "spin_wave"
    amplitude: Real
    """The transverse length of the spins, or the largest momentum."""
    mode: Annotated[int, Field(ge=-(2**31), le=2**31)] = 1
    """The number of periods round the ring: q = 2π mode / L."""


class Soliton(Generated):
    """An exact soliton of the Toda chain or of the isotropic spin chain."""

    type: Literal["soliton"] = "soliton"
    kappa: Annotated[Real, Field(ge=-30, le=30)]
    """The inverse width (R for spins). For Toda its sign is the direction of travel. For the
    box-ball system it is the number of balls."""
    wavenumber: Real = 0.0
    """Spins: the carrier's wavenumber k."""
    center: Real | None = None
    """Where it starts. Default: L / 2."""

    def settle(self) -> None:
        self.center = self.sites / 2 if self.center is None else self.center
        if self.kappa == 0:
            self.refuse("state.kappa", 0, "a soliton needs a finite width: give a nonzero kappa")


State = Annotated[
    Explicit
    | Uploaded
    | File
    | Thermal
    | TwoReservoirs
    | Gaussian
    | DomainWall
    | SpinWave
    | Soliton,
    Field(discriminator="type"),
]
