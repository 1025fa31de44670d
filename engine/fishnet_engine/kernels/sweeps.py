"""Sweeps: carry y along a ring through one gate after another, from a y that comes out unchanged.

A gate is a named tuple of constants, with these methods. `x` is a site's variable and `y` the
carried one, both tuples of lanes; `c` holds the coefficients of τ.

    at_site(c, xi)                  the coefficients of τ − ξ
    apply(x, y, c, inverse)         (x′, y′) = ψ_τ(x, y), or its inverse
    fixed_point(pack, c, inverse)   the attractive y as it enters each segment, and whether it is
                                    singled out
    guess(x)                        a y to start warming up from
    mismatch(y, z)                  the squared distance of two values of y, on a scale of 1
    restored(x)                     x, put back on its manifold if rounding can take it off

Its field `shape` is a tuple as long as `x`.
"""

from typing import Any, NamedTuple

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.kernels.compiler import inlined, outlined
from fishnet_engine.kernels.lanes import Lanes
from fishnet_engine.kernels.memory import (
    BANDS,
    all_positive,
    band_of,
    load,
    rotate,
    splice,
    store,
    with_band,
)

Gate = Any
Variable = tuple[Lanes, ...]

PAIR = (0, 0)
CLOSED, DEGENERATE, OPEN = range(3)


class Pack(NamedTuple):
    """Chains in lanes, as `fishnet_engine.kernels.layout` describes."""

    state: Floats
    shifts: Floats | None
    """The coefficients of each site's ξ. A homogeneous chain has a kernel of its own."""
    chains: int
    full_lanes: int
    warm_up: Integers
    """How many sites to warm y up on (0: none yet), and the closed sweeps since that changed."""
    longest_warm_up: int
    tolerance: float
    """The squared mismatch within which a warmed-up y counts as the fixed point."""
    last_resort: float
    """The same for the eigenvector, whose rounding grows as the sweep nears degeneracy."""
    least_contrast: float
    """The relative difference of the eigenvalues' moduli that rounding alone could cause."""
    idle_below: float
    """As `Dynamics.idle_below` says."""
    thin: bool | None
    """True for a thin layout, and otherwise None, so that each has a kernel of its own."""
    offsets: Any
    """As `fishnet_engine.kernels.offsets` describes."""


@inlined
def local_coefficients(
    gate: Gate, shifts: Floats | None, row: int, column: int, c: Variable
) -> Any:
    """The coefficients of a site's τ − ξ."""
    return c if shifts is None else gate.at_site(c, load(shifts, row, column, c))


@inlined
def _gate(
    gate: Gate, pack: Pack, row: int, k: int, c: Variable, y: Variable, inverse: bool, update: bool
) -> Any:
    x, here = load(pack.state, row, k, y), local_coefficients(gate, pack.shifts, row, k, c)
    new_x, new_y = gate.apply(x, y, here, inverse)
    if update:
        store(pack.state, row, k, new_x)
    return new_y


@inlined
def _pass_rows(
    gate: Gate,
    pack: Pack,
    c: Variable,
    y: Variable,
    inverse: bool,
    start: int,
    count: int,
    update: bool,
) -> Variable:
    """One column after another: the processor overlaps them, and the registers suffice."""
    for band in range(BANDS):
        cs, ys, k = band_of(c, band), band_of(y, band), 4 * band
        for done in range(count):
            row = start - done if inverse else start + done
            ys = (
                _gate(gate, pack, row, k, cs[0], ys[0], inverse, update),
                _gate(gate, pack, row, k + 1, cs[1], ys[1], inverse, update),
                _gate(gate, pack, row, k + 2, cs[2], ys[2], inverse, update),
                _gate(gate, pack, row, k + 3, cs[3], ys[3], inverse, update),
            )
        y = with_band(y, band, ys)
    return y


@inlined
def _transport(
    gate: Gate, pack: Pack, c: Variable, y: Variable, inverse: bool, count: int, update: bool
) -> Variable:
    """Carry y through the last `count` sites that it meets in each segment."""
    last, ragged = len(pack.state) - 1, pack.full_lanes < pack.state.shape[2]
    while count:
        # The last row goes by itself, so that it can be undone in the segments that lack it.
        row = count - 1 if inverse else last + 1 - count
        alone = ragged and row == last
        rows = 1 if alone else count - (ragged and not inverse)
        x, entering = load(pack.state, last, 0, y), y
        y = _pass_rows(gate, pack, c, y, inverse, row, rows, update)
        if alone:
            y = splice(pack.full_lanes, 0, y, entering)
            store(pack.state, last, 0, splice(pack.full_lanes, 0, load(pack.state, last, 0, y), x))
        count -= rows
    return y


@outlined
def carry(gate: Gate, pack: Pack, c: Variable, y: Variable, inverse: bool, count: int) -> Variable:
    return _transport(gate, pack, c, y, inverse, count, False)


@outlined
def _update(gate: Gate, pack: Pack, c: Variable, y: Variable, inverse: bool) -> Variable:
    return _transport(gate, pack, c, y, inverse, len(pack.state), True)


@outlined
def sweep(gate: Gate, pack: Pack, c: Variable, inverse: bool) -> tuple[Variable, int]:
    """One sweep. Gives the y on the bond before each segment, and whether the ring closed."""
    rows, warm_up = len(pack.state), pack.warm_up
    previous = pack.chains if inverse else -pack.chains
    if pack.idle_below and all_positive(pack.idle_below - c[0]):
        return gate.guess(load(pack.state, 0, 0, gate.shape)), CLOSED

    # The shortcut: y soon forgets where it started, so a few sites' warm-up finds the fixed point.
    if 0 < warm_up[0] <= pack.longest_warm_up:
        y, left = gate.guess(load(pack.state, 0, 0, gate.shape)), warm_up[0]
        while left:
            count = (left - 1) % rows + 1
            y, left = rotate(carry(gate, pack, c, y, inverse, count), previous), left - count
        out = _update(gate, pack, c, y, inverse)
        if all_positive(pack.tolerance - gate.mismatch(y, rotate(out, previous))):
            return out if inverse else y, CLOSED
        _update(gate, pack, c, out, not inverse)  # undo: the inverse gates retrace it stably
        warm_up[0] += warm_up[0] // 2 + 1
        warm_up[1] = 0
    elif warm_up[0] == 0:
        warm_up[0] = 16

    for row in range(rows):  # Off the manifold, the matrices would not describe the gates.
        store(pack.state, row, 0, gate.restored(load(pack.state, row, 0, gate.shape)))
    y, singled_out = gate.fixed_point(pack, c, inverse)
    if not singled_out:
        return y, DEGENERATE
    out = _update(gate, pack, c, y, inverse)
    closed = all_positive(pack.last_resort - gate.mismatch(y, rotate(out, previous)))
    return out if inverse else y, CLOSED if closed else OPEN
