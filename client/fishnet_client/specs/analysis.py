"""Options of a structure factor's analysis."""

from typing import Literal

from fishnet_client.specs.base import Count, Part


class Fit(Part):
    """The fit of the correlation's width against the number of steps."""

    curve: Literal["auto", "gaussian", "kpz", "m_wright"] = "auto"
    """The scaling function."""
    window: tuple[Count, Count] | None = None
    """The first and the last step of the exponent's fit."""


class Fourier(Part):
    """The transforms S(q, t) and S(q, ω)."""
