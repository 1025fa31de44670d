"""The job kind that dresses a scaling function."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fishnet_client.specs.base import Count, JobSpec, Positive, Real
from fishnet_client.specs.time_steps import check_index

NATURAL_EXPONENTS = {"gaussian": 2.0, "kpz": 1.5}


class Dressing(JobSpec):
    """The scaling form C = f(l/b)/b, b = width · |T|^{1/z}, averaged over a random time T."""

    kind: Literal["dressing"] = "dressing"
    function: Literal["gaussian", "kpz", "table"] = "gaussian"
    """The scaling function f: the standard normal density, the KPZ function, or your table."""
    table: Annotated[list[tuple[Real, Real]], Field(min_length=2, max_length=100_000)] | None = None
    """Rows of y, f(y), with y ascending. Beyond them f is 0; rows with no negative y are
    mirrored."""
    z: Annotated[Real, Field(ge=0.25, le=16)] | None = None
    """The dynamical exponent. Default: 2 for the Gaussian and 3/2 for KPZ."""
    width: Positive = 1.0
    """The unit of y at time 1, in sites. For diffusion it is √(2D)."""
    law: Literal["normal", "stable"] = "normal"
    """A step takes the Hamiltonian time mean + scale · X. X is standard normal, which stands for
    many steps of any law of variance 1, or symmetric stable with ⟨e^{ikX}⟩ = e^{−|k|^α}."""
    mean: Real = 0.0
    """The bias of a step."""
    scale: Positive = 1.0
    """The spread of a step."""
    alpha: Annotated[Real, Field(ge=0.1, le=2)] | None = None
    """The index α of the stable law."""
    steps: Count = 1
    """The number of steps whose times add up to T."""
    extent: Positive | None = None
    """The largest |l| of the result. Default: eight standard deviations of f at a typical time."""
    points: Annotated[Count, Field(ge=2, le=4001)] = 401
    """The number of positions, evenly spaced from −extent to extent."""

    @model_validator(mode="after")
    def _settle(self) -> Self:
        if self.table and "function" not in self.model_fields_set:
            self.function = "table"
        if (self.function == "table") != (self.table is not None):
            self.refuse(
                "function",
                self.function,
                'give a table with function = "table", and with no other function',
            )
        if self.table:
            self._table_is_sound(self.table)
        self.z = self.z or NATURAL_EXPONENTS.get(self.function)
        if self.z is None:
            self.refuse("z", None, "a table has no exponent of its own: give z")
        check_index(self, self.law, self.alpha)
        return self

    def _table_is_sound(self, table: list[tuple[float, float]]) -> None:
        reach = max(abs(y) for y, _ in table)
        for row, (before, after) in enumerate(pairwise(table), 1):
            if after[0] - before[0] <= 1e-12 * reach:
                self.refuse("table", list(after), f"y does not rise at row {row}: sort the rows")
        if not any(f for _, f in table):
            self.refuse("table", list(table[0]), "f is 0 in every row: give rows of y, f(y)")
