"""The lattice Landau-Lifshitz chain."""

from fishnet_engine.models.landau_lifshitz.model import LandauLifshitz

__all__ = ["LandauLifshitz"]
