"""The Toda chain."""

from fishnet_engine.models.toda.model import Toda

__all__ = ["Toda"]
