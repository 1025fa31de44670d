"""Find the sub-step weights of the composed orders: `python -m validation.find_weights`.

At order 2k the error at equal cost is n^{2k} |Σw^{2k+1}| for n sub-steps. Its stationary points
under the k order conditions have k distinct weights, so the search is over their multiplicities.
"""

from itertools import product

import mpmath
import numpy as np

MOST_SUB_STEPS = {4: 5, 6: 10, 8: 17, 10: 27}
"""Twice as many would save only 10 to 20% of the cost at equal error."""


def chebyshev_guess(counts: tuple[int, ...]) -> np.ndarray:
    """The weights that minimise max|w| as n → ∞ are where T_{2k−1} = ±1."""
    degree, j = 2 * len(counts) - 1, np.arange(len(counts))
    return np.asarray((-1.0) ** j * np.sin((j + 0.5) * np.pi / degree) * degree / sum(counts))


def solve(counts: tuple[int, ...]) -> np.ndarray | None:
    """Newton's method on Σw = 1, Σw³ = … = 0, for weights of these multiplicities."""
    powers = np.arange(1, 2 * len(counts), 2)[:, None]
    w = chebyshev_guess(counts)
    for _ in range(30):
        residual = w**powers @ counts - (powers[:, 0] == 1)
        change = np.linalg.lstsq(powers * w ** (powers - 1) * counts, residual)[0]
        w = w - change * min(1, 0.1 / max(np.abs(change).max(), 1e-300))
        if max(np.abs(change).max(), np.abs(residual).max()) < 1e-13:
            return np.asarray(w)
    return None


def cost(counts: tuple[int, ...], w: np.ndarray) -> float:
    """Proportional to the sub-steps a unit of time that a given error needs."""
    order = 2 * len(counts)
    return float(sum(counts) * abs(w ** (order + 1) @ counts) ** (1 / order))


def best(order: int, most: int) -> tuple[tuple[int, ...], np.ndarray]:
    # The small forward weight is repeated most; the others fall off like 1/w².
    rests = product(range(1, 5), repeat=order // 2 - 1)
    falling = [rest for rest in rests if list(rest) == sorted(rest, reverse=True)]
    candidates = [(first, *rest) for rest in falling for first in range(2, most - sum(rest) + 1)]
    found = [(counts, w) for counts in candidates if (w := solve(counts)) is not None]
    return min(found, key=lambda pair: cost(*pair))


def table(order: int) -> tuple[tuple[int, float], ...]:
    """Rows of multiplicity and weight, correctly rounded."""
    counts, rough = best(order, MOST_SUB_STEPS[order])

    def conditions(*w: mpmath.mpf) -> list[mpmath.mpf]:
        pairs = list(zip(counts, w, strict=True))
        return [sum(n * x**power for n, x in pairs) - (power == 1) for power in range(1, order, 2)]

    with mpmath.workdps(50):
        exact = mpmath.findroot(conditions, list(rough))
    return tuple(zip(counts, map(float, exact), strict=True))


if __name__ == "__main__":
    for order in MOST_SUB_STEPS:
        print(f"{order}: {table(order)},")
