"""The chains. Each declares what it can do, and all other code asks that declaration."""

from typing import Annotated

from pydantic import Field

from fishnet_client.specs.models.base import Chain
from fishnet_client.specs.models.box_ball import BoxBall
from fishnet_client.specs.models.landau_lifshitz import LandauLifshitz
from fishnet_client.specs.models.matrix import MatrixChain
from fishnet_client.specs.models.toda import Toda

Model = Annotated[Toda | LandauLifshitz | MatrixChain | BoxBall, Field(discriminator="name")]

__all__ = ["BoxBall", "Chain", "LandauLifshitz", "MatrixChain", "Model", "Toda"]
