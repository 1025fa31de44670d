"""The average of a scaling form over a random elapsed time."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.analysis.elapsed_time import ElapsedTime
from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError


def dress(
    function: Callable[[Floats], Floats],
    z: float,
    time: ElapsedTime,
    positions: ArrayLike,
    *,
    reach: float = 40.0,
    nodes: int = 12,
) -> Floats:
    """∫ w(T) |T|^{−1/z} f(sign(T) l/|T|^{1/z}) dT at each position l; w is the density of `time`.

    The sign is that of C(l, −T) = C(−l, T). The function f must vanish beyond |y| = `reach`, and
    be smooth on a scale of `nodes` points to a quarter of an e-fold in y.
    """
    length = time.typical ** (1 / z)
    scaled = np.asarray(positions, float) / length
    if z <= 1 and not scaled.all():
        raise PhysicsError("for z ≤ 1 the dressed function is singular at 0: leave that point out")
    # In units of the typical time, and mirrored if need be so that the mean is not negative.
    unit = ElapsedTime(abs(time.mean) / time.typical, time.spread / time.typical, time.alpha)
    scaled = -scaled if time.mean < 0 else scaled

    distances = np.abs(scaled[scaled != 0]) if scaled.any() else np.ones(1)
    lengths = np.arange(math.log(distances.min() / reach), math.log(distances.max()) + 6, 0.25)
    times, weights, gap = _quadrature(unit, z * lengths, nodes)
    shrink = np.abs(times) ** (-1 / z)
    weights, signed = weights * shrink, np.sign(times) * shrink
    dressed = np.array([(weights * function(y * signed)).sum() for y in scaled.ravel()])
    if z > 1:
        # Times within the gap round 0 reach l = 0 alone.
        inner = 2 * unit.density(np.array([unit.mean])) * gap ** (1 - 1 / z) / (1 - 1 / z)
        dressed[scaled.ravel() == 0] += inner * function(np.zeros(1))
    return np.asarray(dressed.reshape(scaled.shape) / length)


def _quadrature(time: ElapsedTime, log_times: Floats, nodes: int) -> tuple[Floats, Floats, float]:
    """Nodes and weights for ∫ w(T) dT over |T| > gap, with panels that end at ±exp(log_times)."""
    offsets = time.landmarks()
    end = offsets.max() + time.mean
    coarse = np.arange(min(log_times[0], math.log(offsets.min()), -30), math.log(end) + 1)
    from_zero = np.exp(np.append(coarse, log_times[log_times < math.log(end)]))
    gap = float(from_zero.min())
    from_zero, offsets = np.append(-from_zero, from_zero), np.concatenate([-offsets, [0], offsets])

    # A node is measured from 0 or from the mean, whichever is nearer, so that neither the
    # singularity at 0 nor a narrow law loses digits.
    half = time.mean / 2
    edges = np.concatenate([from_zero, time.mean + offsets, [half]])
    early, early_weights = _gauss_panels(edges[edges <= half], nodes)
    edges = np.concatenate([from_zero - time.mean, offsets, [-half]])
    late, late_weights = _gauss_panels(edges[edges >= -half], nodes)

    times = np.append(early, late + time.mean)
    density = time.density(np.append(early - time.mean, late))
    weights = np.append(early_weights, late_weights) * density
    kept = (np.abs(times) > gap) & (weights > 0)
    return times[kept], weights[kept], gap


def _gauss_panels(edges: Floats, nodes: int) -> tuple[Floats, Floats]:
    edges = np.unique(edges)
    x, w = np.polynomial.legendre.leggauss(nodes)
    radius = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + radius * (1 + x)).ravel(), (radius * w).ravel()
