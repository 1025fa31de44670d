"""The distribution of a transferred charge and its cumulants, with errors from resampled groups."""

import math

import numpy as np

from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.counting import Counts
from fishnet_engine.measurements.covariances import Comoments, outer
from fishnet_engine.measurements.moments import power_sums


def _filled_groups(counts: Counts) -> Integers:
    return np.flatnonzero(counts.moments[0, :, 0])


def probability_density(counts: Counts) -> tuple[Floats, Floats]:
    """The probability density in each [row, bin], and its error."""
    filled = _filled_groups(counts)
    sizes = counts.moments[0, filled, 0]
    jackknife = Jackknife(sizes)
    shares = counts.histograms[filled] / sizes[:, None, None]
    replicas = jackknife.replicas(shares / np.diff(counts.edges))
    return replicas[0], jackknife.error(replicas)


def cumulants(counts: Counts) -> tuple[Floats, Floats]:
    """κ₁ to κ₆ of each row, less their 1/samples bias, and their errors."""
    moments = counts.moments[:, _filled_groups(counts)]
    sizes = moments[0, :, 0].astype(np.int64)
    centre = np.average(moments[1], axis=0, weights=sizes)
    means = np.moveaxis(power_sums(moments, centre)[1:] / moments[0], 0, -1)
    jackknife = Jackknife(sizes)
    about_centre = np.moveaxis(jackknife.replicas(means), -1, 0)
    # κ_n = m_n − Σ_k binom(n − 1, k) κ_{k+1} m_{n−1−k}
    kappas: list[Floats] = []
    for n, moment in enumerate(about_centre):
        lower = (math.comb(n, k) * kappas[k] * about_centre[n - 1 - k] for k in range(n))
        kappas.append(moment - sum(lower))
    replicas = np.stack([centre + kappas[0], *kappas[1:]], axis=-1)
    return jackknife.unbiased(replicas)[0], jackknife.error(replicas)


def pooled_covariance(sums: Comoments) -> tuple[Floats, Floats]:
    """κ₂ between two rows, and its error. Only the groups are taken to be independent."""
    filled = sums.counts > 0
    counts, jackknife = sums.counts[filled], Jackknife(sums.counts[filled].astype(np.int64))
    offsets = sums.means[filled] - np.average(sums.means[filled], axis=0, weights=counts)
    squares = sums.products[filled] / counts[:, None, None] + outer(offsets)
    replicas = jackknife.replicas(squares) - outer(jackknife.replicas(offsets))
    return jackknife.unbiased(replicas)[0], jackknife.error(replicas)
