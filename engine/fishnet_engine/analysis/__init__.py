"""Scaling functions, their dressing by a random time, and transforms of a correlation."""

from fishnet_engine.analysis.curves import gaussian, kpz, m_wright
from fishnet_engine.analysis.dressing import dress
from fishnet_engine.analysis.elapsed_time import ElapsedTime

__all__ = ["ElapsedTime", "dress", "gaussian", "kpz", "m_wright"]
