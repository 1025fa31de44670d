"""Noise, which breaks integrability."""

from typing import Annotated, Literal

from pydantic import Field

from fishnet_client.specs.base import Part, Real


class Noise(Part):
    """After each step, first the even bonds and then the odd ones swap their sites at random. In
    the Toda chain they swap their momenta."""

    type: Literal["exchange"] = "exchange"
    rate: Annotated[Real, Field(ge=0, le=1)]
    """The probability that a bond swaps in a step. With 0 there is no noise."""
