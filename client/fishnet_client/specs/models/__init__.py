"""The chains. Each declares what it can do, and all other code asks that declaration."""

from typing import TYPE_CHECKING, Annotated, Literal, get_args

from pydantic import Field

from fishnet_client.specs.models.base import Chain
from fishnet_client.specs.models.box_ball import BoxBall
from fishnet_client.specs.models.landau_lifshitz import LandauLifshitz
from fishnet_client.specs.models.matrix import MatrixChain
from fishnet_client.specs.models.toda import Toda

Model = Annotated[Toda | LandauLifshitz | MatrixChain | BoxBall, Field(discriminator="name")]

if TYPE_CHECKING:
    Density = str
    Observable = str
else:  # A spec may name whatever some chain has, and the schema lists it all.
    _CHAINS = [chain.fullest() for chain in get_args(get_args(Model)[0])]
    Density = Literal[*(name for chain in _CHAINS for name in chain.densities)]
    Observable = Literal[Density, *(name for chain in _CHAINS for name in chain.observables)]

__all__ = [
    "BoxBall",
    "Chain",
    "Density",
    "LandauLifshitz",
    "MatrixChain",
    "Model",
    "Observable",
    "Toda",
]
