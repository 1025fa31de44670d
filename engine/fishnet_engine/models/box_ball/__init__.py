"""The box-ball system, as in Kuniba, Misguich and Pasquier, J. Phys. A 53, 404001 (2020)."""

from fishnet_engine.models.box_ball.model import BoxBall

__all__ = ["BoxBall"]
