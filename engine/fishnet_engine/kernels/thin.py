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
    rotate,
    splice,
    store,
    thickened,
    thinned,
)
from fishnet_engine.kernels.mobius import attractive_point, rescaled_product, with_determinant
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
def _from_upstream(lanes: Any, segments: int, inverse: bool) -> Any:
    return rotate(lanes, segments) if inverse else rotate(lanes, -segments)


@inlined
def _transport(
    gate: Gate, pack: Pack, c: Variable, y: Variable, inverse: bool, update: bool
) -> Any:
    rows = len(pack.state)
    for done in range(rows):
        row = rows - 1 - done if inverse else done
        x = gate.restored(thinned(load(pack.state, row, 0, gate.shape)))
        new_x, new_y = gate.apply(x, y, _coefficients(gate, pack.shifts, row, c), inverse)
        y = _unless_missing(pack, row, new_y, y)
        if update:
            store(pack.state, row, 0, thickened(_unless_missing(pack, row, new_x, x)))
    return y


@inlined
def thin_sweep(gate: Gate, pack: Pack, wide_c: Variable, inverse: bool) -> tuple[Variable, int]:
    """As `fishnet_engine.kernels.sweeps.sweep`."""
    rows, c, floor = len(pack.state), thinned(wide_c), pack.tolerance**2
    entry = gate.mobius(thinned(load(pack.state, 0, 0, gate.shape)), c, inverse)[0]
    m = like(entry, 1), like(entry, 0), like(entry, 0), like(entry, 1), like(entry, 1)
    for done in range(rows):
        row = rows - 1 - done if inverse else done
        x = gate.restored(thinned(load(pack.state, row, 0, gate.shape)))
        site = gate.mobius(x, _coefficients(gate, pack.shifts, row, c), inverse)
        m = _unless_missing(pack, row, rescaled_product(with_determinant(site), m, floor), m)
    m = rescaled_product(m, _from_upstream(m, 1, inverse), floor)
    m = rescaled_product(m, _from_upstream(m, 2, inverse), floor)
    y, singled_out = attractive_point(gate, pack, m, inverse)
    if not singled_out:
        return thickened(y), DEGENERATE

    # The eigenvector may give only part of y. The rest follows from passing a segment.
    y = _transport(gate, pack, c, _from_upstream(y, 1, inverse), inverse, False)
    y = _from_upstream(y, 1, inverse)
    out = _transport(gate, pack, c, y, inverse, True)
    closed = all_positive(pack.last_resort - gate.mismatch(y, _from_upstream(out, 1, inverse)))
    return thickened(out if inverse else y), CLOSED if closed else OPEN
