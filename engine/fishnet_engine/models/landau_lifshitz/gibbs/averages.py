"""Means and susceptibilities, as derivatives of the partition function tr M^L.

The transfer operator M splits by the angular momentum about the third axis. Only the part with
none is kept, so the ring must be long enough for the angles to forget each other round it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.models.landau_lifshitz.gibbs.cylinder import BondRule, Weight, grid
from fishnet_engine.models.landau_lifshitz.gibbs.transfer import solve

_NEGLIGIBLE = 1e-12
_RESOLVED = 1e-7
"""A smaller susceptibility, as in a very strong field, has lost most of its digits."""


class Averages(NamedTuple):
    mean: float
    susceptibility: float


@lru_cache(maxsize=32)
def averages(weight: Weight) -> dict[str, Averages]:
    """Those of `s3` and `energy`; none if the ring is too short."""
    steps = solve(weight)
    assert steps is not None
    heights = grid(steps.spacing, len(steps.log_chi))
    rule = BondRule(weight.beta, steps.spacing, len(heights))
    logs = rule.log_scales + _over_both(weight.log_site(heights) / 2)
    scales = np.exp(np.maximum(logs - logs.max(), -200))
    operator = scales * rule.weights()
    values, vectors = np.linalg.eigh(operator)
    scales, operator, values = scales / values[-1], operator / values[-1], values / values[-1]
    turning = np.linalg.eigvalsh(scales * rule.weights(lambda log_d, psi: np.cos(psi)))
    if min(1, np.abs(turning).max()) ** weight.sites > _NEGLIGIBLE:
        return {}

    s3 = _over_both(np.sign(heights) * (1 - weight.from_pole(heights)) / 2)
    # A bond's energy is −log R − log R′ − log D.
    radii = _over_both(weight.log_radius(heights))
    once = scales * rule.weights(lambda log_d, psi: log_d)
    twice = scales * rule.weights(lambda log_d, psi: log_d**2)
    moments = {
        "s3": (s3 * operator, s3**2 * operator),
        "energy": (-radii * operator - once, radii * (radii * operator + 2 * once) + twice),
    }
    found = {name: _cumulants(values, vectors, weight.sites, *moments[name]) for name in moments}
    return {name: pair for name, pair in found.items() if pair.susceptibility > _RESOLVED}


def _over_both(values: Floats) -> Floats:
    sums: Floats = np.add.outer(values, values)
    return sums


def _cumulants(
    values: Floats, vectors: Floats, sites: int, first: Floats, second: Floats
) -> Averages:
    """For a bond's quantity O, from the spectrum of M and the operators O·M and O²·M."""
    live = np.flatnonzero(np.abs(values) ** (sites - 2) > _NEGLIGIBLE**2)
    x, own = values[live, None], (np.arange(len(live)), live)
    partition, rest = (values**sites).sum(), values[live] ** (sites - 1)
    elements = vectors[:, live].T @ first @ vectors
    mean = rest @ elements[own] / partition
    squares = np.einsum("in,in->n", vectors[:, live], second @ vectors[:, live])
    squares += mean**2 * values[live] - 2 * mean * elements[own]
    elements[own] -= mean * values[live]
    # Σ_k x^k y^(L−2−k), over the distances between two different bonds.
    close = np.abs(x - values) * sites < 1e-4 * np.abs(x)
    quotients = (x ** (sites - 1) - values ** (sites - 1)) / np.where(close, 1, x - values)
    between = np.where(close, (sites - 1) * ((x + values) / 2) ** (sites - 2), quotients)
    terms = between * elements**2
    different_bonds = 2 * terms.sum() - terms[:, live].sum()
    return Averages(float(mean), float((rest @ squares + different_bonds) / partition))
