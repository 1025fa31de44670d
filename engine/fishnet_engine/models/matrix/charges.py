"""The Lax matrix, and the densities of the local charges of a homogeneous chain.

With ε = i(λ + i/2), the Lax matrix is 2(P + ε)/(1 + 2ε), and has rank one at ε = 0. The action of
P + ε on a carried vector,

    Λ_l = z_l† w_{l−1},    w_l = z_l + ε w_{l−1}/Λ_l,

is solved order by order for all sites at once. Up to order L − 1, T is the product of the
2Λ_l/(1 + 2ε). Vectors are z[..., site, k].
"""

import numpy as np

from fishnet_engine.arrays import Complexes, Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.matrix import rays
from fishnet_engine.models.series import series_log


def population_names(dimension: int) -> tuple[str, ...]:
    return tuple(f"n{k + 1}" for k in range(dimension))


def lax(z: Complexes, lams: Complexes) -> Complexes:
    """(2iλ + 2P − 1)/2iλ, as [row, column, ..., site]."""
    if (np.abs(lams) < 1e-280).any():
        raise PhysicsError(
            "the Lax matrix has a pole at λ − ξ = 0, so T is infinite there: move the spectral "
            "parameter off it"
        )
    u = 2j * lams[..., None, None]
    matrices = (2 * rays.projectors(z) + (u - 1) * np.eye(z.shape[-1])) / u
    return np.moveaxis(matrices, (-2, -1), (0, 1))


def energy_density(z: Complexes) -> Floats:
    """−log |z_l† z_{l+1}|²; +∞ for orthogonal neighbours."""
    ahead = np.roll(z, -1, axis=-2)
    deficit = rays.squared_distance(z, ahead)
    with np.errstate(divide="ignore"):
        direct = -2 * np.log(np.abs(rays.overlap(z, ahead)))
    return np.where(deficit < 0.1, -np.log1p(-np.minimum(deficit, 0.5)), direct)


def densities(z: Complexes, orders: int) -> list[Floats]:
    """Those of the populations, the energy and q_2 and above, each as [..., site]."""
    first = [*np.moveaxis(rays.square(z), -1, 0), energy_density(z)]
    return first + _higher_charges(_factors(z, orders), 1)


def short_ring_charges(z: Complexes, orders: int) -> Floats:
    """q_2 and above, as [charge, ...], where paths wind round the ring: T is multiplied out."""
    *rings, sites, dimension = z.shape
    series = np.zeros((orders, *rings, dimension, dimension), dtype=complex)
    series[0] = np.eye(dimension)
    for projector in np.moveaxis(rays.projectors(z), -3, 0):
        raised, series = series[:-1], projector @ series
        series[1:] += raised
    return np.array(_higher_charges(list(np.trace(series, axis1=-2, axis2=-1)), sites))


def _factors(z: Complexes, orders: int) -> list[Complexes]:
    """The series of Λ_l in ε."""
    factors: list[Complexes] = []
    carried: list[Complexes] = []  # the series of w_{l−1}/Λ_l
    for k in range(orders):
        w = np.roll(carried[-1] if k else z, 1, axis=-2)
        factors.append(rays.overlap(z, w))
        if k < orders - 1:
            known = sum(factors[j][..., None] * carried[k - j] for j in range(1, k + 1))
            carried.append((w - known) / factors[0][..., None])
    return factors


def _higher_charges(factor: list[Complexes], sites: int) -> list[Floats]:
    """Re and Im of q_2, q_3, … in log(factor/(1 + 2ε)^sites), from the series of `factor` in ε."""
    logs = enumerate(series_log(factor), start=1)
    coefficients = (1j**k * (log + sites * (-2) ** k / k) for k, log in logs)
    return [part(coefficient) for coefficient in coefficients for part in (np.real, np.imag)]
