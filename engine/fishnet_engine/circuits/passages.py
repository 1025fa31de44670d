"""What goes into a call of the kernels that move a pack of chains, and what comes out of it."""

from typing import Any, NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats, Integers

NO_MARKS: Integers = np.empty(0, dtype=np.int64)


class Course(NamedTuple):
    """Some steps, checked and made ready for the kernels."""

    taus: Floats
    """[step, sub-step, chain or 1]."""
    swept: Floats
    """The τ of each sweep, as [sweep, chain or 1]."""
    before: Integers
    """How many sweeps come before each step, and then how many there are."""
    coefficients: Floats
    pack: Any


class Log(NamedTuple):
    """Where the kernels note what crosses the last bond. With no rows, they note nothing."""

    carried: Floats
    """[sweep, component, lane]."""
    met: Floats
    swapped: Floats
    """[step, before or after, component, chain]."""

    def beyond(self, sweeps: int, steps: int) -> "Log":
        return Log(self.carried[sweeps:], self.met[sweeps:], self.swapped[steps:])

    def up_to(self, sweeps: int, steps: int) -> "Log":
        return Log(self.carried[:sweeps], self.met[:sweeps], self.swapped[:steps])


class Passage(NamedTuple):
    """What `Chains.advance` saw."""

    packed: Floats
    """The states in their lanes, as [mark, row, component, lane]."""
    carried: Floats
    """The y of each sweep on the bond from the last site to site 0: [component, sweep, chain]."""
    met: Floats
    """Site 0 in the same layout, as it is while y is on that bond."""
    taus: Floats
    """The τ of each sweep, as [sweep, chain or 1]. They repeat if the steps did."""
    swapped: Floats
    """The last site before and after noise swaps it with site 0: [component, 2, step, chain]."""
    marks: Integers = NO_MARKS
    """How many steps came before each mark."""
    sweeps: Integers = NO_MARKS
    """And how many sweeps."""
