"""Transport coefficients from the total current. Arrays have the jackknife's replicas first."""

from dataclasses import dataclass

import numpy as np

from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.arrays import Floats
from fishnet_engine.measurements.total_current import FlowSums


@dataclass
class Fluctuations:
    jackknife: Jackknife
    susceptibility: Floats
    """Var(Σ_l q_l)/L."""
    spread: Floats
    """Var(Σ_l J_l)/L at each lag, as are the arrays below."""
    current_correlation: Floats
    absolute_time: Floats
    square_time: Floats

    @classmethod
    def of(cls, sums: FlowSums, sites: int) -> "Fluctuations":
        filled = np.flatnonzero(sums.sizes)
        sizes = sums.sizes[filled]
        jackknife = Jackknife(sizes.astype(np.int64))

        def means(groups: Floats) -> Floats:
            return jackknife.replicas((groups[filled].T / sizes).T)

        def connected(products: Floats) -> Floats:
            return jackknife.unbiased(_partial_covariance(means(products))) / sites

        covariances = map(connected, (sums.charge, sums.transfer, sums.current))
        return cls(jackknife, *covariances, *np.moveaxis(means(sums.times), -1, 0))


def _partial_covariance(products: Floats) -> Floats:
    """⟨x y⟩ less the part that 1 and f explain, from ⟨(1, x, f) ⊗ (1, y, f)⟩ on the last axes."""
    causes = [0, *range(2, products.shape[-1])]
    known = np.asarray(np.isfinite(products).all(axis=(-2, -1)))
    products = np.where(known[..., None, None], products, 0)
    gram = products[..., causes, :][..., causes]
    sizes = np.sqrt(np.diagonal(gram, axis1=-2, axis2=-1).clip(0))  # rounding may go below 0
    sizes = np.where(sizes > 0, sizes, 1)
    # Causes may repeat one another, as Σ dt and Σ dt³ do for steps of one size.
    inverse = np.linalg.pinv(gram / sizes[..., None] / sizes[..., None, :], 1e-11, hermitian=True)
    with_x, with_y = products[..., 1, causes] / sizes, products[..., causes, 1] / sizes
    explained = np.einsum("...i,...ij,...j->...", with_x, inverse, with_y)
    return np.where(known, products[..., 1, 1] - explained, np.nan)


def drude_weight(spread: Floats, absolute_time: Floats, square_time: Floats) -> Floats:
    """The 𝒟 in spread = 𝒟 ⟨T²⟩ + b ⟨|T|⟩ + c, through three rows on the last axis.

    For equal steps this is a mean of the current's autocorrelation between the first row and the
    last. Neither diffusion nor a static offset adds to it, as they do to spread/T².
    """
    intervals = np.diff(absolute_time)
    slopes, square_slopes = np.diff(spread) / intervals, np.diff(square_time) / intervals
    return np.asarray(np.diff(slopes) / np.diff(square_slopes))[..., 0]
