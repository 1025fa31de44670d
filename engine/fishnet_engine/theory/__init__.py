"""Generalised hydrodynamics: what a long run must give. It runs no circuit, and needs no numba.

>>> from fishnet_engine import Circuit, LandauLifshitz
>>> model = LandauLifshitz("easy_axis", 1.0)
>>> theory = Hydrodynamics(Circuit(model), model.thermal(256), 0.25, steps=[100])
>>> round(theory.limits().diffusion_constant, 2)
1.07
"""

from fishnet_engine.theory.hydrodynamics import Correlations, Hydrodynamics, Limits

__all__ = ["Correlations", "Hydrodynamics", "Limits"]
