"""The entry points: many sweeps or brickwork layers in one call."""

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.compiler import inlined, kernel
from fishnet_engine.kernels.memory import load, rotate, store
from fishnet_engine.kernels.offsets import load_site, sweep_with_offsets
from fishnet_engine.kernels.sweeps import CLOSED, PAIR, Gate, Pack, carry

STREAK = 64
"""After this many closed sweeps in a row, a slightly shorter warm-up is tried."""


@inlined
def _keep(gate: Gate, pack: Pack, frames: Floats, frame: int) -> None:
    if frame < len(frames):
        rows = len(pack.state)
        for row in range(rows):
            store(frames, frame * rows + row, 0, load_site(gate, pack, row))


@kernel
def run_sweeps(
    gate: Gate,
    pack: Pack,
    coefficients: Floats,
    inverses: Integers,
    done: int,
    marks: Integers,
    frames: Floats,
    carried: Floats,
    met: Floats,
) -> tuple[int, int]:
    """Go on from sweep `done` to each mark in turn, and copy the state to its frame if it has one.

    Sweep k takes `coefficients` and `inverses` at k, cyclically. If `carried` has rows, row k gets
    the y on the bond before each segment. Row k of `met` then gets the segment's first site, as it
    is before a left sweep or after a right one. Gives the sweeps done, and the last one's status.
    """
    warm_up = pack.warm_up
    for frame in range(len(marks)):
        while done < marks[frame]:
            c = load(coefficients, done % len(coefficients), 0, PAIR)
            inverse = inverses[done % len(inverses)] != 0
            if len(met) and not inverse:
                store(met, done, 0, load(pack.state, 0, 0, gate.shape))
            y, status = sweep_with_offsets(gate, pack, c, inverse)
            if status != CLOSED:
                return done, status
            warm_up[1] += 1
            if warm_up[1] == STREAK:
                warm_up[0], warm_up[1] = max(2, warm_up[0] - warm_up[0] // 16 - 1), 0
            if len(carried):
                store(carried, done, 0, y)
            if len(met) and inverse:
                store(met, done, 0, load(pack.state, 0, 0, gate.shape))
            done += 1
        _keep(gate, pack, frames, frame)
    return done, CLOSED


@kernel
def run_brickwork(
    gate: Gate,
    pack: Pack,
    coefficients: Floats,
    inverses: Integers,
    done: int,
    marks: Integers,
    frames: Floats,
    carried: Floats,
    met: Floats,
) -> tuple[int, int]:
    """Like `run_sweeps`, for the layers (S_l, S_{l+1}) ← ψ(x = S_{l+1}, y = S_l), l even then odd.

    The two rows of `carried` for a step get the spin before each segment, as the odd layer finds
    it and as it leaves it. The brickwork conserves no energy, and so has no use for `met`.
    """
    state, last = pack.state, len(pack.state) - 1
    for frame in range(len(marks)):
        while done < marks[frame]:
            c = load(coefficients, done % len(coefficients), 0, PAIR)
            for row in range(-(done % 2), last, 2):
                y = load(state, row if row >= 0 else last, 0, gate.shape)
                if row < 0:
                    y = rotate(y, -pack.chains)
                left, right = gate.apply(load(state, row + 1, 0, gate.shape), y, c, False)
                store(state, row + 1, 0, right)
                if row >= 0:
                    store(state, row, 0, left)
                    continue
                store(state, last, 0, rotate(left, pack.chains))
                if len(carried):
                    store(carried, done - 1, 0, y)
                    store(carried, done, 0, left)
            done += 1
        _keep(gate, pack, frames, frame)
    return done, CLOSED


@kernel
def circle(
    gate: Gate, pack: Pack, coefficients: Floats, inverse: bool, start: Floats, rounds: int
) -> None:
    """Carry the y in `start[0]` round the ring so many times, and leave the state as it is."""
    c, y = load(coefficients, 0, 0, PAIR), load(start, 0, 0, gate.shape)
    for _ in range(rounds * pack.state.shape[2] // pack.chains):
        y = carry(gate, pack, c, y, inverse, len(pack.state))
        y = rotate(y, pack.chains if inverse else -pack.chains)
    store(start, 0, 0, y)


@kernel
def pack_lanes(plain: Floats, starts: Integers, lane_chain: Integers, packed: Floats) -> None:
    """From [component, chain, site] to [row, component, lane]."""
    rows, components, lanes = packed.shape
    target, stride = packed.reshape(-1), np.uintp(components * lanes)
    for first in range(0, rows, 32):  # a few rows at a time stay in the cache
        for lane in range(lanes):
            segment = lane * (len(starts) - 1) // lanes
            start = starts[segment] + first
            for component in range(components):
                source = plain[component, lane_chain[lane], start:]
                offset = np.uintp((first * components + component) * lanes + lane)
                for row in range(np.uintp(max(0, min(32, starts[segment + 1] - start)))):
                    target[offset + row * stride] = source[row]


@kernel
def unpack(packed: Floats, starts: Integers, chains: int, plain: Floats) -> None:
    """From [frame, row, component, lane] to [component, frame, chain, site]."""
    rows, components, lanes = packed.shape[1:]
    stride = np.uintp(components * lanes)
    for frame in range(len(packed)):
        source = packed[frame].reshape(-1)
        for first in range(0, rows, 32):  # a few rows at a time stay in the cache
            for segment in range(len(starts) - 1):
                start = starts[segment] + first
                count = max(0, min(32, starts[segment + 1] - start))
                for component in range(components):
                    for chain in range(plain.shape[2]):
                        lane = segment * chains + chain
                        offset = np.uintp((first * components + component) * lanes + lane)
                        target = plain[component, frame, chain, start:]
                        for row in range(np.uintp(count)):  # unsigned: no check for wrapping
                            target[row] = source[offset + row * stride]
