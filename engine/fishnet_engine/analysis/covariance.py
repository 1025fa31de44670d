"""A covariance matrix, with errors from resampled groups."""

import numpy as np

from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.arrays import Floats
from fishnet_engine.measurements.covariances import Comoments, outer


def covariance(sums: Comoments) -> tuple[Floats, Floats]:
    """The unbiased estimate as [a, b], and its error, which takes three samples."""
    filled = sums.counts > 0
    counts, jackknife = sums.counts[filled], Jackknife(sums.counts[filled].astype(np.int64))
    offsets = sums.means[filled] - jackknife.replicas(sums.means[filled])[0]
    squares = sums.products[filled] / counts[:, None, None] + outer(offsets)
    replicas = jackknife.replicas(squares) - outer(jackknife.replicas(offsets))
    sizes = (counts.sum() - np.append(0, counts))[: len(replicas), None, None]
    replicas *= sizes / np.where(sizes > 1, sizes - 1, np.nan)
    return replicas[0], jackknife.error(replicas)
