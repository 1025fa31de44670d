"""The chains. Each is a folder with its gate, Lax matrix, charges, states and measure."""

from fishnet_engine.models.base import Model
from fishnet_engine.models.box_ball import BoxBall
from fishnet_engine.models.landau_lifshitz import LandauLifshitz
from fishnet_engine.models.lax_model import LaxModel
from fishnet_engine.models.matrix import MatrixChain
from fishnet_engine.models.toda import Toda

MODELS: dict[str, type[Model]] = {
    "box_ball": BoxBall,
    "landau_lifshitz": LandauLifshitz,
    "matrix": MatrixChain,
    "toda": Toda,
}
"""By the name that a spec gives. Each takes the other fields of its spec as keywords."""

__all__ = ["MODELS", "BoxBall", "LandauLifshitz", "LaxModel", "MatrixChain", "Model", "Toda"]
