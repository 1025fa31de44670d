"""The chains."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fishnet_client.specs.base import Part, Real

MAX_EASY_AXIS = 20.0


class Chain(Part):
    components: ClassVar[tuple[str, ...]]
    observables: ClassVar[tuple[str, ...]]
    """The default comes first."""
    carried: ClassVar[tuple[str, ...]]
    """The densities whose exact current the carried variable gives."""

    inhomogeneities: list[Real] | None = None
    """One shift ξ of the spectral parameter for each site."""


class Toda(Chain):
    """H = Σ p²/2 + exp r, with the stretch r and the momentum p."""

    components = ("r", "p")
    observables = ("momentum", "stretch", "energy", "displacement", "current", "transferred")
    carried = ("momentum", "stretch")

    name: Literal["toda"] = "toda"


class LandauLifshitz(Chain):
    """The lattice Landau-Lifshitz chain of unit spins."""

    components = ("s1", "s2", "s3")
    observables = ("s3", "s1", "s2", "energy", "current", "transferred")
    carried = ("s3",)

    name: Literal["landau_lifshitz"] = "landau_lifshitz"
    regime: Literal["isotropic", "easy_axis", "easy_plane"] = "isotropic"
    """Which way the anisotropy points."""
    anisotropy: Real = 0.0
    """ϱ in (0, 20] for the easy axis, γ in (0, π/2) for the easy plane."""

    @model_validator(mode="after")
    def _anisotropy_suits_the_regime(self) -> Self:
        allowed, remedy = {
            "isotropic": (
                self.anisotropy == 0,
                "an isotropic chain has no anisotropy: leave it out, or set regime to "
                "easy_axis or easy_plane",
            ),
            "easy_axis": (
                0 < self.anisotropy <= MAX_EASY_AXIS,
                f"the easy axis needs an anisotropy ϱ above 0 and at most {MAX_EASY_AXIS:g}",
            ),
            "easy_plane": (
                0 < self.anisotropy < math.pi / 2,
                "the easy plane needs an anisotropy γ strictly between 0 and π/2 = 1.5708",
            ),
        }[self.regime]
        if not allowed:
            self.refuse("anisotropy", self.anisotropy, remedy)
        return self


Model = Annotated[Toda | LandauLifshitz, Field(discriminator="name")]
