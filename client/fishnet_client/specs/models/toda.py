"""The Toda chain."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from fishnet_client.specs.models.base import LaxChain
from fishnet_client.specs.states import Initial, Thermal


class Toda(LaxChain):
    """H = Σ p²/2 + exp r, with the stretch r and the momentum p."""

    title = "Toda chain"
    states: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "thermal": ("beta", "pressure", "potentials", "sweeps"),
        "gaussian": ("amplitude", "width"),
        "domain_wall": ("amplitude", "width", "position"),
        "spin_wave": ("amplitude", "mode"),
        "soliton": ("kappa", "center"),
    }
    energy_order = 2
    exchange_keeps_energy = True
    exchange_keeps = ("stretch", "trace_1", "trace_2")

    name: Literal["toda"] = "toda"

    @property
    def components(self) -> tuple[str, ...]:
        return ("r", "p")

    @property
    def observables(self) -> tuple[str, ...]:
        return ("momentum", "stretch", "energy", "displacement", "current", "transferred")

    @property
    def carried(self) -> tuple[str, ...]:
        return ("momentum", "stretch")

    def settle(self, state: Initial) -> None:
        super().settle(state)
        if isinstance(state, Thermal):
            state.beta = 1.0 if state.beta is None else state.beta
            state.pressure = state.pressure or 1.0
            if state.beta <= 0:
                self.refuse("state.beta", state.beta, "the Toda chain needs a positive beta")
