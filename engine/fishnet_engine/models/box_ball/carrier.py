"""Carriers that go round a ring and leave it as it is. They give its fixed points and charges."""

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.compiler import kernel


@kernel
def _pass_ring(rings: Floats, capacities: Integers, loads: Integers, taken: Integers) -> None:
    for ring in range(len(rings)):
        for k, capacity in enumerate(capacities):
            load, count = loads[ring, k], 0
            for ball in rings[ring]:
                before, load = load, min(max(load + 2 * int(ball) - 1, 0), capacity)
                count += load > before
            loads[ring, k], taken[ring, k] = load, count


def pass_ring(rings: Floats, capacities: Integers, loads: Integers) -> tuple[Integers, Integers]:
    """Go up rings[ring, site] with loads[ring, capacity]: the new loads, and the balls taken up."""
    loads, taken = loads.copy(), np.empty_like(loads)
    _pass_ring(np.ascontiguousarray(rings), capacities, loads, taken)
    return loads, taken


def fixed_loads(rings: Floats, capacities: Integers) -> Integers:
    """One pass from an empty carrier, or from a full one above half filling."""
    return pass_ring(rings, capacities, np.outer(rings.mean(axis=1) > 0.5, capacities))[0]


def energies(balls: Floats, orders: int) -> Floats:
    """E_k, the balls that a carrier of capacity k takes up in a sweep, as [..., k − 1]."""
    rings, capacities = balls.reshape(-1, balls.shape[-1]), np.arange(1, orders + 1)
    taken = pass_ring(rings, capacities, fixed_loads(rings, capacities))[1]
    return taken.reshape(*balls.shape[:-1], orders).astype(float)
