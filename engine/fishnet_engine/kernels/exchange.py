"""Random swaps of neighbours, in place in the lanes."""

import math

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.compiler import inlined, kernel

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mixed(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def exchange(
    state: Floats,
    places: Integers,
    components: Integers,
    keys: Integers,
    step: int,
    mean_wait: float,
    last_site: Floats,
) -> None:
    """Swap these `components` over random even bonds, and then over random odd ones.

    Site l of chain c starts at places[l] + c in the flattened state. The bonds that are passed over
    before each swap number ⌊−mean_wait · log u⌋, so the cost follows the swaps and not the sites.
    last_site[0 or 1, component, chain] gets site L − 1 before and after it swaps with site 0.
    """
    flat, lanes, sites = state.reshape(-1), state.shape[2], len(places)
    evens = (sites + 1) // 2
    for chain in range(len(keys)):
        for component in range(state.shape[1]):
            last_site[:, component, chain] = flat[places[-1] + chain + component * lanes]
        counter, turn = _mixed(np.uint64(keys[chain]) + np.uint64(step) * GOLDEN), -1
        while True:
            counter += GOLDEN
            uniform = float((_mixed(counter) >> np.uint64(11)) + np.uint64(1)) * 2.0**-53
            turn += 1 + int(min(-mean_wait * math.log(uniform), sites))
            if turn >= sites:
                break
            bond = 2 * turn if turn < evens else 2 * (turn - evens) + 1
            left, right = places[bond], places[bond + 1 if bond + 1 < sites else 0]
            for component in components:
                i, j = left + chain + component * lanes, right + chain + component * lanes
                flat[i], flat[j] = flat[j], flat[i]
                if bond == sites - 1:
                    last_site[0, component, chain] = flat[j]
                    last_site[1, component, chain] = flat[i]
