"""The matrix chain."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field

from fishnet_client.specs.models.base import UnitVectorChain
from fishnet_client.specs.states import Thermal

LARGEST_DIMENSION = 8


class MatrixChain(UnitVectorChain):
    """H = −Σ log |z†z′|² over the bonds, for unit vectors z of N complex numbers."""

    title = "matrix chain"
    states: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **UnitVectorChain.states,
        "thermal": ("beta", "mu", "sweeps"),
    }
    unit_vector = "vector"

    name: Literal["matrix"] = "matrix"
    dimension: Annotated[int, Field(ge=2, le=LARGEST_DIMENSION)]
    """N. At 2 this is the isotropic spin chain, with S = z†σz."""

    @property
    def branches(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("attractive", "repulsive") if self.dimension == 2 else ("attractive",)

    @classmethod
    def fullest(cls) -> Self:
        return cls(dimension=LARGEST_DIMENSION)

    @property
    def variant(self) -> str:
        return f"{self.title} {self.dimension}"

    @property
    def components(self) -> tuple[str, ...]:
        return tuple(f"{part}_z{k + 1}" for k in range(self.dimension) for part in ("re", "im"))

    @property
    def observables(self) -> tuple[str, ...]:
        return (*self.carried, "energy", "current", "transferred")

    @property
    def carried(self) -> tuple[str, ...]:
        return tuple(f"n{k + 1}" for k in range(self.dimension))

    def description(self) -> list[str]:
        title, *rest = super().description()
        return [title, f"N = {self.dimension}", *rest]

    def settle_mu(self, state: Thermal) -> None:
        """A list with nothing but zeros after μ₁ is the same job as μ₁ alone."""
        if not isinstance(state.mu, list):
            return
        if len(state.mu) != self.dimension:
            message = (
                f"mu has {len(state.mu)} numbers for {self.dimension} populations: give one for "
                "each, or μ₁ alone"
            )
            self.refuse("state.mu", state.mu, message)
        if not any(state.mu[1:]):
            state.mu = state.mu[0]
