"""The chains. Each is a folder with its Lax matrix, charges, states, measure and gate."""

from fishnet_engine.models.base import Model
from fishnet_engine.models.landau_lifshitz import LandauLifshitz
from fishnet_engine.models.toda import Toda

__all__ = ["LandauLifshitz", "Model", "Toda"]
