"""The local charges of the Toda chain: Σr and tr Jᵏ."""

import numpy as np

from fishnet_engine.arrays import Floats


def local_names(orders: int) -> list[str]:
    return ["stretch", *(f"trace_{order}" for order in range(1, orders + 1))]


def densities(r: Floats, p: Floats, orders: int, length: int) -> list[Floats]:
    """r and (Jᵏ)_ll for k = 1 … orders, on a window [..., site] of a ring of `length` sites."""
    hopping = np.exp(r / 2)
    # bands[d][l] = (Jᵏ)_{l, l+d} on the unrolled ring. A path counts if it ends on an image of
    # its start, so on a ring longer than `orders` only the bands that can still return are kept.
    bands = {0: np.ones_like(p)}
    result = [r]
    for k in range(1, orders + 1):
        reach = k if length <= orders else min(k, orders - k)
        grown = {}
        for d in range(-reach, reach + 1):
            arrivals = ((d, p, d), (d - 1, hopping, d - 1), (d + 1, hopping, d))
            terms = [
                bands[start] * np.roll(entry, -at, axis=-1)
                for start, entry, at in arrivals
                if start in bands
            ]
            grown[d] = sum(terms[1:], terms[0])
        bands = grown
        result.append(sum((bands[d] for d in bands if d and d % length == 0), bands[0]))
    return result
