"""Toda states given by a formula."""

import math

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.models import profiles


def state(r: Floats | float, p: Floats | float) -> Floats:
    return np.stack(np.broadcast_arrays(r, p), axis=-1)


def soliton_velocity(kappa: float) -> float:
    profiles.check_kappa(kappa)
    return math.sinh(kappa) / abs(kappa)


def soliton(sites: int, kappa: float, center: float, time: float) -> Floats:
    """a_l = 1 + sinh²κ sech²θ_l and p_l = ∓sinh²κ sech θ_l sech θ_{l−1}, θ_l = |κ|(l − l₀ − vt)."""
    distance = profiles.offsets(sites, center + soliton_velocity(kappa) * time)
    here, behind = (
        math.sinh(kappa) / np.cosh(profiles.soliton_phase(kappa, distance - lag)) for lag in (0, 1)
    )
    return state(np.log1p(here**2), -math.copysign(1, kappa) * here * behind)
