"""The spin chain."""

import math
from typing import Literal, Self

from pydantic import model_validator

from fishnet_client.specs.base import Real
from fishnet_client.specs.models.base import UnitVectorChain
from fishnet_client.specs.states import Initial, Soliton

MAX_EASY_AXIS = 20.0


class LandauLifshitz(UnitVectorChain):
    """The lattice Landau-Lifshitz chain of unit spins."""

    title = "Landau–Lifshitz chain"
    unit_vector = "spin"
    exchange_keeps = ("s3",)

    name: Literal["landau_lifshitz"] = "landau_lifshitz"
    regime: Literal["isotropic", "easy_axis", "easy_plane"] = "isotropic"
    """The kind of anisotropy."""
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

    @property
    def variant(self) -> str:
        return self.regime

    @property
    def components(self) -> tuple[str, ...]:
        return ("s1", "s2", "s3")

    @property
    def observables(self) -> tuple[str, ...]:
        return ("s3", "s1", "s2", "energy", "current", "transferred")

    @property
    def carried(self) -> tuple[str, ...]:
        return ("s3", "s1", "s2") if self.regime == "isotropic" else ("s3",)

    def description(self) -> list[str]:
        regime = {
            "isotropic": "isotropic",
            "easy_axis": f"easy axis ϱ = {self.anisotropy:.4g}",
            "easy_plane": f"easy plane γ = {self.anisotropy:.4g}",
        }[self.regime]
        title, *rest = super().description()
        return [title, regime, *rest]

    def settle(self, state: Initial) -> None:
        super().settle(state)
        if isinstance(state, Soliton) and self.regime != "isotropic":
            self.refuse(
                "state.type",
                state.type,
                "exact spin solitons are known here only for the isotropic regime: use it, or a "
                "gaussian state, which fans out into solitons",
            )
