"""One unit vector with the weight exp Σ μ_k n_k, which is the complex Bingham law."""

import math

import numpy as np

from fishnet_engine.arrays import Floats

_TRIALS = 4096
"""Vectors drawn at once: few enough to stay in the cache."""


def draw(rng: np.random.Generator, sites: int, mu: Floats) -> Floats:
    """The rows of independent vectors.

    With a_k = max μ − μ_k and t = Σ a_k n_k, the weight is exp −t. A normalised Gaussian vector of
    variances b/(b + a_k) has the weight (b + t)^−N. Their ratio is largest at t = N − b, and more
    than a tenth of the trials are kept (Kent, Ganeiber and Mardia, JCGS 27, 291).
    """
    n, costs = len(mu), mu.max() - mu
    b = _envelope(costs)
    deviations, costs = np.sqrt(b / (b + costs)).repeat(2), costs.repeat(2)
    rows, filled = np.empty((sites, 2 * n)), 0
    while filled < sites:
        wanted = sites - filled
        trials = rng.standard_normal((min(_TRIALS, 2 * wanted if costs.any() else wanted), 2 * n))
        trials *= deviations
        trials /= np.sqrt(np.einsum("lk,lk->l", trials, trials))[:, None]
        if costs.any():
            ratio = (b + np.einsum("lk,lk,k->l", trials, trials, costs)) / n
            kept = rng.standard_exponential(len(trials)) > n * (ratio - 1 - np.log(ratio))
            trials = trials[kept][:wanted]
        rows[filled : filled + len(trials)] = trials
        filled += len(trials)
    return rows


def _envelope(costs: Floats) -> float:
    """The b with Σ 1/(b + a_k) = 1, which keeps most trials. Any other would be as exact."""
    b = 1.0
    for _ in range(8):
        terms = 1 / (b + costs)
        b += terms.sum() * (terms.sum() - 1) / (terms @ terms)
    return float(b)


def moments(mu: Floats) -> tuple[Floats, Floats]:
    """The means of the populations, and their covariance matrix.

    The populations are uniform on a simplex, so the partition function is the divided difference
    exp[μ₁, …, μ_N], and a derivative by μ_k repeats that point.
    """
    points, top = mu - mu.max(), int(mu.argmax())
    total = _divided_exponential(points)
    means = np.array([_divided_exponential(np.append(points, p)) for p in points]) / total
    pairs = np.array(
        [[_divided_exponential(np.append(points, [p, q])) for p in points] for q in points]
    )
    covariance = (1 + np.eye(len(mu))) * pairs / total - np.outer(means, means)
    # The largest population may be nearly 1, where that cancels. It is 1 less the others.
    from_others = np.eye(len(mu))
    from_others[top] = -1
    from_others[:, top] = 0
    return means, from_others @ covariance @ from_others.T


def _divided_exponential(points: Floats) -> float:
    """The corner of the exponential of a bidiagonal matrix with these points, none above 0.

    No entry is negative, so squaring keeps the digits of each, however small it is.
    """
    halvings = max(0, math.frexp(points.min())[1]) + 1
    step = (np.diag(points - points.min()) + np.eye(len(points), k=1)) / 2**halvings
    power = identity = np.eye(len(points))
    for k in range(len(points) + 16, 0, -1):
        power = identity + step @ power / k
    power = power * math.exp(points.min() / 2**halvings)
    for left in range(halvings, 0, -1):
        np.fill_diagonal(power, np.exp(points / 2**left))
        power = power @ power
    return float(power[0, -1])
