"""The Lax matrix of the Toda chain, and the spectrum of its Jacobi matrix J.

J has the diagonal p − ξ and joins the sites l and l+1 by √a_l, with a = exp r.
"""

import numpy as np

from fishnet_engine.arrays import Complexes, Floats


def lax(values: Floats, lams: Complexes) -> Complexes:
    """[[λ + p_l, −a_{l−1}], [1, 0]], as [row, column, ..., site]."""
    corner = lams + values[..., 1]
    matrices = np.zeros((2, 2, *corner.shape), dtype=complex)
    matrices[0, 0] = corner
    matrices[0, 1] = -np.exp(np.roll(values[..., 0], 1, axis=-1))
    matrices[1, 0] = 1
    return matrices


def eigenvalues(diagonal: Floats, hopping: Floats) -> Floats:
    """All eigenvalues of one periodic Jacobi matrix, ascending, in O(L²)."""
    from scipy.linalg import eigvals_banded

    # In the order 0, L−1, 1, L−2, … the neighbours on a ring are at most two apart.
    length = len(diagonal)
    sites = np.arange(length)
    place = np.minimum(2 * sites, 2 * (length - sites) - 1)
    ahead = np.roll(place, -1)
    bands = np.zeros((min(3, length), length))
    bands[0, place] = diagonal
    np.add.at(bands, (np.abs(place - ahead), np.minimum(place, ahead)), hopping)
    spectrum: Floats = eigvals_banded(bands, lower=True, overwrite_a_band=True)
    return spectrum


def lies_below(diagonal: Floats, hopping: Floats, bound: float) -> bool:
    """Whether bound − J is positive definite, in O(L)."""
    from scipy.linalg.lapack import dpttrf, dpttrs

    # The open chain without the last site must be, and so must the Schur complement of that site.
    gaps = bound - diagonal
    if len(gaps) == 2:
        return bool(gaps.min() > 0 and np.sqrt(gaps).prod() > hopping.sum())
    pivots, multipliers, failed = dpttrf(gaps[:-1], -hopping[:-2], overwrite_d=1, overwrite_e=1)
    if failed:
        return False
    border = np.zeros(len(pivots))
    border[[0, -1]] = hopping[-1], hopping[-2]
    solved, _ = dpttrs(pivots, multipliers, border, overwrite_b=1)
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(gaps[-1] > hopping[-1] * solved[0] + hopping[-2] * solved[-1])


def top_eigenvalue(diagonal: Floats, hopping: Floats) -> float:
    """The largest eigenvalue by bisection, rounded up."""
    low = float(diagonal.max())
    high = float((diagonal + hopping + np.roll(hopping, 1)).max())
    resolution = 2 * np.finfo(float).eps * max(abs(low), abs(high), 1e-290)
    while high - low > resolution:
        middle = (low + high) / 2
        low, high = (low, middle) if lies_below(diagonal, hopping, middle) else (middle, high)
    return high


def spectrum_edges(diagonal: Floats, hopping: Floats) -> tuple[float, float]:
    """The lowest and the highest point of the spectrum of J, repeated without end."""
    return -top_eigenvalue(-diagonal, hopping), top_eigenvalue(diagonal, hopping)


def outside_spectrum(diagonal: Floats, hopping: Floats, point: float) -> bool:
    """Whether `point` lies outside `spectrum_edges`, at a hundredth of their cost."""
    side = 1 if point > diagonal[0] else -1
    return lies_below(side * diagonal, hopping, side * point)
