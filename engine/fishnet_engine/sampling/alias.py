"""Draws from tabulated distributions in constant time, by Walker's alias method."""

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.kernels.compiler import inlined, kernel


@kernel
def alias_tables(weights: Floats) -> Floats:
    """A table for each row of `weights`. An entry is its alias plus its chance to stand itself."""
    rows, count = weights.shape
    tables, shares = np.empty((rows, count)), np.empty(count)
    order = np.empty(count, dtype=np.int64)  # the light entries, and after them the heavy ones
    for row in range(rows):
        scale, light, heavy = count / weights[row].sum(), 0, count
        for entry in range(count):
            shares[entry], tables[row, entry] = scale * weights[row, entry], entry
            if shares[entry] < 1:
                order[light], light = entry, light + 1
            else:
                order[heavy - 1], heavy = entry, heavy - 1
        for place in range(count):
            if not place < heavy < count:
                break
            entry, alias = order[place], order[heavy]
            # The sum must not round up to the next alias.
            tables[row, entry] = alias + min(shares[entry], 1 - 1e-12)
            shares[alias] -= 1 - shares[entry]
            heavy += shares[alias] < 1
    return tables


@inlined
def pick(tables: Floats, row: int, uniform: float) -> int:
    """An entry of that row, with a probability in proportion to its weight."""
    place = uniform * tables.shape[1]
    entry = int(place)
    alias = int(tables[row, entry])
    # As a product, since a processor would guess a branch wrong half the time.
    return int(alias + (entry - alias) * (place - entry < tables[row, entry] - alias))
