"""The Markov chain for the weight exp(s Σr − tr V(J)), with a polynomial V of degree K.

A sweep draws each p_l and r_l in turn by slice sampling (Neal, Ann. Statist. 31, 705). Since
Σ_k zᵏ tr Jᵏ / k = −log det(1 − zJ), all that depends on them is the series, to order K, of

    −log(1 − z p_l − z² a_{l−1} g⁻ − z² a_l g⁺),

where g∓ are the continued fractions of the sites before and after l. On a ring of at most K sites
a path can wind round, and the traces are taken in full.
"""

import math
from typing import Any

import numpy as np

from fishnet_engine.kernels.compiler import inlined, kernel, outlined

_SHRINKS = 200
"""By then the slice is narrower than rounding, and the variable stays."""


@outlined
def _fraction(p: Any, a: Any, site: int, side: int, series: Any, inner: Any) -> None:
    """g = 1/(1 − z p_{l±1} − z² a g′) to order K − 2, built from its deepest site outwards."""
    depth = len(series) // 2
    for level in range(depth, 0, -1):
        at = (site + side * level) % len(p)
        bond, order = a[at if side > 0 else at - 1], 2 * (depth - level)
        for k in range(order - 1):
            inner[k] = bond * series[k]
        series[0] = 1.0
        for k in range(1, order + 1):
            term = p[at] * series[k - 1]
            for j in range(k - 1):
                term += inner[j] * series[k - 2 - j]
            series[k] = term


@inlined
def _local_action(p: Any, a: Any, site: int, potential: Any, work: Any) -> float:
    """tr V(J), less the terms without this site. work[0] and work[1] hold g⁻ and g⁺."""
    # With the argument of the logarithm as 1 − Σ c_k zᵏ, Newton's identities give the traces.
    action = 0.0
    for k in range(1, len(potential)):
        work[2, k] = p[site] if k == 1 else a[site - 1] * work[0, k - 2] + a[site] * work[1, k - 2]
        trace = k * work[2, k]
        for j in range(1, k):
            trace += work[2, j] * work[3, k - j]
        work[3, k] = trace
        action += potential[k] * trace
    return action


@outlined
def _full_action(p: Any, a: Any, potential: Any, work: Any) -> float:
    """tr V(J), by Horner's rule on each basis vector."""
    length, action = len(p), 0.0
    for site in range(length):
        work[0, site] = math.sqrt(a[site])
    for start in range(length):
        work[1, :length] = 0.0
        for k in range(len(potential) - 1, 0, -1):
            work[1, start] += potential[k]
            for site in range(length):
                before, after = (site or length) - 1, site + 1 if site + 1 < length else 0
                hops = work[0, before] * work[1, before] + work[0, site] * work[1, after]
                work[2, site] = p[site] * work[1, site] + hops
            for site in range(length):
                work[1, site] = work[2, site]
        action += work[1, start]
    return action


@kernel
def run(
    values: Any, rng: Any, stride: int, trace: Any, shape: float, potential: Any, widths: Any
) -> None:
    """`potential` has the coefficients of V, and `widths` the windows in which to seek r and p."""
    length, degree = len(values), len(potential) - 1
    a, p = np.exp(values[:, 0]), values[:, 1].copy()
    work = np.zeros((4, degree + 1))
    before, after, scratch = work[0, :degree], work[1, :degree], work[2]
    for record in range(len(trace)):
        for move in range(stride * length):
            site = move % length
            if length > degree:
                _fraction(p, a, site, -1, before, scratch)
                _fraction(p, a, site, 1, after, scratch)
            for column in range(2):
                start = x = values[site, column]
                high = start + widths[column] * rng.random()
                low, level = high - widths[column], 0.0
                for attempt in range(_SHRINKS + 1):
                    # Attempt 0 sets the level of the slice; the last one puts the variable back.
                    x = low + (high - low) * rng.random() if 0 < attempt < _SHRINKS else start
                    if column:
                        p[site] = x
                    else:
                        a[site] = math.exp(min(x, 700.0))
                    weight = 0.0 if column else shape * (x - start)
                    if length > degree:
                        weight -= _local_action(p, a, site, potential, work)
                    else:
                        weight -= _full_action(p, a, potential, work)
                    if not attempt:
                        level = weight - rng.standard_exponential()
                    elif level <= weight < math.inf:
                        break
                    elif x < start:
                        low = x
                    else:
                        high = x
                values[site, column] = x
        trace[record, 0], trace[record, 1] = values[:, 0].mean(), p.mean()
        trace[record, 2], trace[record, 3] = (p * p).mean(), a.mean()
