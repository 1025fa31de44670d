"""The box-ball system."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from fishnet_client.specs.models.base import Chain
from fishnet_client.specs.states import Initial, Soliton, Thermal


class BoxBall(Chain):
    """Boxes that hold 0 or 1 ball, and a carrier of capacity |τ| that moves the balls along."""

    title = "box-ball system"
    states: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "thermal": ("density",),
        "domain_wall": ("position",),
        "soliton": ("kappa", "center"),
    }
    branches = ("attractive",)
    precisions = ("double",)
    has_flow = False
    is_discrete = True

    name: Literal["box_ball"] = "box_ball"

    @property
    def components(self) -> tuple[str, ...]:
        return ("ball",)

    @property
    def observables(self) -> tuple[str, ...]:
        return ("ball", "current", "transferred")

    @property
    def carried(self) -> tuple[str, ...]:
        return ("ball",)

    def settle(self, state: Initial) -> None:
        super().settle(state)
        if isinstance(state, Thermal):
            state.density = state.density or 0.25
        if isinstance(state, Soliton) and (
            state.kappa % 1 or not 0 < 2 * state.kappa <= state.sites
        ):
            self.refuse(
                "state.kappa",
                state.kappa,
                "a soliton is a row of kappa balls: give a whole number from 1 to half the ring",
            )

    def check_row(self, site: int, row: list[float]) -> None:
        super().check_row(site, row)
        if row[0] not in (0, 1):
            message = f"the box at site {site} holds {row[0]:.16g} balls: give 0 or 1"
            self.refuse("state.values", row, message)
