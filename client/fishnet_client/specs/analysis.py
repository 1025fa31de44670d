"""Options of a structure factor's analysis."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fishnet_client.specs.base import Count, Part, Positive


class Fit(Part):
    """The fit of the correlation's width against the number of steps."""

    curve: Literal["auto", "gaussian", "kpz", "m_wright", "dressed_kpz", "none"] = "auto"
    """The scaling function to fit. Auto takes the one that theory expects of the run. None measures
    the width without assuming a shape."""
    window: tuple[Count, Count] | None = None
    """The first and the last step of the exponent's fit. Default: the last factor of 16 in steps
    over which the width is resolved."""

    @model_validator(mode="after")
    def _window_ascends(self) -> Self:
        if self.window and self.window[0] >= self.window[1]:
            self.refuse(
                "window",
                list(self.window),
                "the fit runs between two steps: give a first step and then a later one",
            )
        return self


class Fourier(Part):
    """The transforms S(q, t) and S(q, ω). The second needs rows evenly spaced from step 0."""

    modes: (
        Annotated[
            list[Annotated[int, Field(ge=-(2**31), le=2**31)]], Field(min_length=1, max_length=64)
        ]
        | None
    ) = None
    """Keep only the wavenumbers q = 2π mode / L of these modes, and give their errors. By default
    all are kept, without errors."""
    window: Literal["hann", "gaussian", "none"] = "hann"
    """The taper W(t) of the time transform: cos²(πt/2T), exp(−8t²/T²) or 1, up to |t| = T."""
    duration: Positive | None = None
    """The window ends at the last row within this time. Default: at the last row of all."""
    padding: Annotated[Count, Field(le=16)] = 2
    """Makes the grid of frequencies finer: there are twice this many for each row in the window."""

    @model_validator(mode="after")
    def _modes_ascend(self) -> Self:
        if self.modes:
            self.modes = sorted(set(self.modes))
        return self
