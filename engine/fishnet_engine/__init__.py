"""Fishnet circuits as a library. The names here are public; the modules behind them are not.

>>> model = LandauLifshitz("easy_axis", 1.0)
>>> state = model.thermal(64).draw(seed=0, sample=0)
>>> later = Circuit(model).evolve(state, [0.25] * 100)
>>> bool(abs(model.energy(later) - model.energy(state)) < 1e-10)
True
"""

from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.fixed_points import find_fixed_points
from fishnet_engine.circuits.noise import Exchange
from fishnet_engine.circuits.stepper import Stepper
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import BoxBall, LandauLifshitz, MatrixChain, Toda
from fishnet_engine.models.dynamics import FixedPoints

__all__ = [
    "BoxBall",
    "Circuit",
    "Exchange",
    "FixedPoints",
    "LandauLifshitz",
    "MatrixChain",
    "PhysicsError",
    "Stepper",
    "Toda",
    "find_fixed_points",
]
