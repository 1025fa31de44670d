"""How chains are laid into vector lanes.

A pack holds a few chains, each cut into equally many segments, with one segment in each lane.
Many short chains take a lane each; one long chain is cut to fill them all.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fishnet_engine.arrays import Integers

LANE_BYTES = 256
"""Four AVX-512 registers: enough independent work to hide the latency of a gate."""

VECTOR = 8
"""The doubles that the measuring kernels take at a time. They have no latency to hide."""
COLUMNS = 2 * VECTOR
"""The real series that go through a transform together, as real and imaginary parts."""

CACHED_ROWS = 1024
"""A pack of this many rows fits in a core's second-level cache."""

THIN_SEGMENTS, THIN_SITES = 4, range(8, 161)
"""One chain of so many sites runs faster in this many lanes than in all of them."""


@dataclass(frozen=True)
class Layout:
    """Lane `segment * chains + chain` holds that segment of that chain, a site in each row."""

    sites: int
    lanes: int
    segments: int
    thin: bool = False
    """Whether the pack holds one chain, swept as `fishnet_engine.kernels.thin` describes."""

    @classmethod
    @lru_cache(maxsize=256)
    def choose(
        cls, sites: int, lanes: int, count: int, *, most_chains: int = 64, paired: bool = False
    ) -> "Layout":
        """The quickest way to run `count` chains, with at most `most_chains` in a pack.

        With `paired`, all segments have one even length, as the brickwork needs.
        """
        cuts = [2**k for k in range(lanes.bit_length())]
        options = [
            cls(sites, lanes, cut)
            for cut in cuts
            if cut == 1 or (sites % (2 * cut) == 0 if paired else sites >= 2 * cut)
        ]
        small = [o for o in options if o.rows <= CACHED_ROWS and o.chains <= most_chains]
        return min(small or options[-1:], key=lambda o: -(-count // o.chains) * o.sweep_cost)

    @property
    def chains(self) -> int:
        return self.lanes // self.segments

    @property
    def rows(self) -> int:
        return -(-self.sites // self.segments)

    @property
    def full_lanes(self) -> int:
        """How many lanes reach the last row. The later segments are one site shorter."""
        return (self.sites - (self.rows - 1) * self.segments) * self.chains

    @property
    def sweep_cost(self) -> float:
        """In rows of gates: the sweep, and a typical search for its fixed point."""
        return self.rows + min(1.5 * self.rows + 3 * self.segments.bit_length(), 40) + 4

    @property
    def longest_warm_up(self) -> int:
        """Beyond so many sites, which may span several long segments, the eigenvector wins."""
        return max(self.rows, 5 * self.rows - 96)

    def rows_swept(self, warm_up: float) -> float:
        """`sweep_cost` for estimates, where y needs so many sites to forget its start."""
        if self.thin:
            return 1.2 * self.rows + 4
        if warm_up <= self.longest_warm_up:
            return self.rows + 0.7 * warm_up + 5
        return 3.3 * self.rows + 2.5 * self.segments.bit_length() + 4

    @cached_property
    def starts(self) -> Integers:
        """The first site of each segment, and then the number of sites."""
        segment = np.arange(self.segments + 1)
        return segment * (self.rows - 1) + np.minimum(segment, self.full_lanes // self.chains)
