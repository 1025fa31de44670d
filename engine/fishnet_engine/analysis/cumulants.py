"""The distribution of a transferred charge and its cumulants, with errors from resampled groups."""

import numpy as np

from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.measurements.counting import Counts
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
    """κ₁ to κ₄ of each row, less their 1/samples bias, and their errors."""
    moments = counts.moments[:, _filled_groups(counts)]
    sizes = moments[0, :, 0].astype(np.int64)
    centre = np.average(moments[1], axis=0, weights=sizes)
    means = np.moveaxis(power_sums(moments, centre)[1:] / moments[0], 0, -1)
    jackknife = Jackknife(sizes)
    m1, m2, m3, m4 = np.moveaxis(jackknife.replicas(means), -1, 0)
    k2 = m2 - m1**2
    k3 = m3 - 3 * m1 * m2 + 2 * m1**3
    k4 = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4 - 3 * k2**2
    replicas = np.stack([centre + m1, k2, k3, k4], axis=-1)
    rest = (1 - sizes / sizes.sum())[: len(replicas) - 1]
    bias = np.tensordot(rest, replicas[1:] - replicas[0], axes=1)
    return replicas[0] - bias, jackknife.error(replicas)
