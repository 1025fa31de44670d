"""Sweeps of one short chain, in four lanes that fit a single register.

Such a chain cannot fill the lanes, and would pay for all that repeat it. It is cut into four
segments, and each is computed once and written to all of its lanes, so other kernels see an
ordinary pack. The gate must be a Möbius map, since the fixed point is always the eigenvector.
"""

from typing import Any

from fishnet_engine.kernels.compiler import inlined
from fishnet_engine.kernels.lanes import like
from fishnet_engine.kernels.memory import (
    all_positive,
    load,
    splice,
    store,
    thickened,
    thinned,
    turned,
)
from fishnet_engine.kernels.mobius import (
    Product,
    attractive_point,
    rescaled_product,
    with_determinant,
)
from fishnet_engine.kernels.sweeps import (
    CLOSED,
    DEGENERATE,
    OPEN,
    PAIR,
    Gate,
    Pack,
    Variable,
)


@inlined
def _coefficients(gate: Gate, shifts: Any, row: int, c: Variable) -> Variable:
    return c if shifts is None else gate.at_site(c, thinned(load(shifts, row, 0, PAIR)))


@inlined
def _unless_missing(pack: Pack, row: int, new: Any, old: Any) -> Any:
    """The later segments may lack the last row."""
    return (
        splice(pack.full_lanes // pack.chains, 0, new, old) if row == len(pack.state) - 1 else new
    )


@inlined
def _from_upstream(lanes: Any, inverse: bool) -> Any:
    return turned(lanes, 1) if inverse else turned(lanes, -1)


@inlined
def _transport(
    gate: Gate, pack: Pack, c: Variable, y: Variable, inverse: bool, sites: range, update: bool
) -> Any:
    """Carry y through these sites of each segment, counted as it meets them."""
    for site in sites:
        row = len(pack.state) - 1 - site if inverse else site
        x = gate.restored(thinned(load(pack.state, row, 0, gate.shape)))
        new_x, new_y = gate.apply(x, y, _coefficients(gate, pack.shifts, row, c), inverse)
        y = _unless_missing(pack, row, new_y, y)
        if update:
            store(pack.state, row, 0, thickened(_unless_missing(pack, row, new_x, x)))
    return y


@inlined
def _product_round_the_ring(gate: Gate, pack: Pack, c: Variable, inverse: bool) -> Product:
    """In each lane, the one that ends with its segment."""
    rows, floor = len(pack.state), pack.tolerance**2
    entry = gate.mobius(thinned(load(pack.state, 0, 0, gate.shape)), c, inverse)[0]
    m = like(entry, 1), like(entry, 0), like(entry, 0), like(entry, 1), like(entry, 1)
    for site in range(rows):
        row = rows - 1 - site if inverse else site
        x = gate.restored(thinned(load(pack.state, row, 0, gate.shape)))
        n = gate.mobius(x, _coefficients(gate, pack.shifts, row, c), inverse)
        m = _unless_missing(pack, row, rescaled_product(with_determinant(n), m, floor), m)
    m = rescaled_product(m, _from_upstream(m, inverse), floor)
    return rescaled_product(m, turned(m, 2), floor)


@inlined
def thin_sweep(gate: Gate, pack: Pack, wide_c: Variable, inverse: bool) -> tuple[Variable, int]:
    """As `fishnet_engine.kernels.sweeps.sweep`."""
    c = thinned(wide_c)
    m = _product_round_the_ring(gate, pack, c, inverse)
    y, singled_out = attractive_point(gate, pack, m, inverse)
    if not singled_out:
        return thickened(y), DEGENERATE

    # The eigenvector may give only part of y, and one gate gives the rest. So the first site of
    # each segment is passed at the start, and updated at the end.
    first = 2 if inverse and pack.full_lanes < pack.state.shape[2] else 1
    start = _transport(gate, pack, c, _from_upstream(y, inverse), inverse, range(first), False)
    out = _transport(gate, pack, c, start, inverse, range(first, len(pack.state)), True)
    y = _from_upstream(out, inverse)
    end = _transport(gate, pack, c, y, inverse, range(first), True)
    closed = all_positive(pack.last_resort - gate.mismatch(start, end))
    return thickened(out if inverse else y), CLOSED if closed else OPEN
