"""The shapes that the states of both chains are cut from."""

import math
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError


class Profile(NamedTuple):
    """A shape between −1 and 1, with 1 − |shape| to full precision: spins near a pole need it."""

    shape: Floats
    gap: Floats


def bump(sites: int, width: float) -> Profile:
    """exp(−(l − L/2)²/(2 width²))."""
    if not width > 0:
        raise PhysicsError(f"the width is {width}: a bump needs a positive one")
    with np.errstate(over="ignore"):
        exponent = -(((np.arange(sites) - sites / 2) / width) ** 2) / 2
    return Profile(np.exp(exponent), -np.expm1(exponent))


def wall(sites: int, width: float, position: int | None) -> Profile:
    """±tanh(d/width) tanh(d′/width), where d and d′ are the distances to the domain's two ends."""
    position = sites // 2 if position is None else position
    if not 0 < position < sites:
        raise PhysicsError(f"the wall is at {position}: give a position from 1 to {sites - 1}")
    if not width >= 0:
        raise PhysicsError(f"the width is {width}: give a positive one, or 0 for a sharp wall")
    centres = np.arange(sites) + 0.5
    before = centres < position
    distances = np.abs([centres - position, centres - np.where(before, 0, sites)])
    with np.errstate(over="ignore", divide="ignore"):
        near, far = 2 / (1 + np.exp(2 * distances / width))
        shape = np.tanh(distances / width).prod(axis=0)
    return Profile(np.where(before, shape, -shape), near + far - near * far)


def wave_phase(sites: int, mode: int) -> Floats:
    """q l, with q = 2π mode / L, reduced in whole numbers so that it stays exact."""
    return 2 * math.pi / sites * (np.arange(sites) * (mode % sites) % sites)


def offsets(sites: int, center: float) -> Floats:
    """l − center, the short way round the ring."""
    if not math.isfinite(center):
        raise PhysicsError(f"the soliton is at {center}: give a finite center and time")
    straight = np.arange(sites) - center % sites
    shortest: Floats = straight - sites * np.round(straight / sites)
    return shortest


def soliton_phase(kappa: float, distance: Floats) -> Floats:
    """κ · distance, held where cosh is finite; the tail beyond is below 1e-130."""
    phase: Floats = np.clip(kappa * distance, -330, 330)
    return phase


def check_kappa(kappa: float) -> None:
    if not 1e-12 <= abs(kappa) <= 30:
        raise PhysicsError(f"kappa is {kappa}: give a nonzero one, of size 1e-12 to 30")


def soliton_warnings(sites: int, kappa: float, decay: int) -> list[str]:
    """Say so if a tail exp(−decay · |κ l|) has not died out half way round the ring."""
    check_kappa(kappa)
    rate, negligible = decay * abs(kappa), 1e-12
    tail = min(1.0, 4 * math.exp(-rate * (sites / 2 - 1)))
    if tail <= negligible:
        return []
    enough = 2 * math.log(4 / negligible) / rate + 3
    return [
        f"The soliton is exact on an infinite chain, and on this ring of {sites} sites its tails "
        f"meet at {tail:.0e} of its height, so it sheds ripples of about that size. Use "
        f"{enough:.0f} sites or more, or a larger kappa."
    ]
