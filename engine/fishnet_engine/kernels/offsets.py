"""Offsets: what a model keeps beside the gate's variables, so that these stay within range.

A gate never sees them, and so they cost it nothing. `Pack.offsets` is a named tuple of arrays and
constants, with these methods:

    before_sweep(pack, c, inverse)  get ready for a sweep; gives the offsets of the y that will
                                    cross the start of each segment
    of_row(row)                     the offsets of a row of sites
"""

from typing import Any, NamedTuple

from fishnet_engine.kernels.compiler import compiled_methods, inlined
from fishnet_engine.kernels.memory import load
from fishnet_engine.kernels.sweeps import Gate, Pack, Variable, sweep
from fishnet_engine.kernels.thin import thin_sweep


@compiled_methods
class NoOffsets(NamedTuple):
    """For a model whose variables are bounded."""

    unused: int = 0
    """numba cannot pass an empty tuple to its own method."""

    def before_sweep(self, pack: Pack, c: Variable, inverse: bool) -> Variable:
        return ()

    def of_row(self, row: int) -> Variable:
        return ()


@inlined
def _sweep(gate: Gate, pack: Pack, c: Variable, inverse: bool, thin: bool | None) -> Any:
    return sweep(gate, pack, c, inverse) if thin is None else thin_sweep(gate, pack, c, inverse)


@inlined
def sweep_with_offsets(gate: Gate, pack: Pack, c: Variable, inverse: bool) -> tuple[Any, int]:
    """`sweep`, for any kernel that moves the state. The offsets of y follow its components."""
    crossing = pack.offsets.before_sweep(pack, c, inverse)
    y, status = _sweep(gate, pack, c, inverse, pack.thin)
    return y + crossing, status


@inlined
def load_site(gate: Gate, pack: Pack, row: int) -> Any:
    """All coordinates of a row of sites: the gate's components, and then their offsets."""
    return load(pack.state, row, 0, gate.shape) + pack.offsets.of_row(row)
