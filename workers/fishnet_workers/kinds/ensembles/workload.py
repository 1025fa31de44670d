"""How much work a sample is, and how samples are dealt into packs and blocks.

This sets the order of the sums, so a change here needs a new numerics version.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from fishnet_engine.circuits.composition import weights
from fishnet_engine.kernels.layout import COLUMNS, Layout
from fishnet_workers.kinds.ensembles.run import Run

NOTED_NUMBERS = 2**22
"""A pack holds fewer chains rather than keep more numbers than this for them."""
DENSE_SITES = 2**13
"""Where measuring outweighs the gates, a pack holds one transform's chains or this many sites."""
FRAME_NUMBERS = 2**18
"""Sites × chains × frames that are measured at once: few enough to stay in the last cache."""
RECORD_SECONDS = 7e-9
"""To measure a site outside the lanes."""
BLOCK_GATES = 2**28
"""The least work of a block: some tenths of a second."""
MOST_IN_BLOCK = 1024


@dataclass
class Workload:
    """A kind gives these counts without listing its rows, which may be too many to hold."""

    run: Run
    steps: int
    """The steps of one sample."""
    visits: int
    """How often a sample's state is measured."""
    kept_rows: int
    """The rows of L numbers that are kept for a sample while it runs."""
    result_numbers: int
    currents: tuple[str, ...] = ()
    """The densities whose currents are counted."""
    sample_numbers: int = 0
    """What each sample adds to the result, besides the `result_numbers`."""
    sum_numbers: int = 0
    """Those that a block hands on, where they are not about as many as the `result_numbers`."""
    analysis_seconds: float = 0
    """Of the final analysis, beyond what its `result_numbers` take."""
    charge_orders: int = 2
    charge_surveys: int = 2
    """How often the charges of sample 0 are taken."""

    def layout(self, samples: int) -> Layout:
        """The pack that takes the next of this many samples."""
        sites = self.run.sites
        dense = max(COLUMNS, DENSE_SITES // sites) if 4 * self.visits > self.steps else math.inf
        most_chains = min(NOTED_NUMBERS // (self.kept_rows * sites), dense)
        return self.run.circuit.layout(sites, samples, max(1, int(most_chains)), steps=self.steps)

    def batch(self, chains: int) -> int:
        """The most frames of a pack that are measured at once."""
        numbers = FRAME_NUMBERS * (2 if self.batches_add_to_all_rows else 1)
        return max(1, numbers // (max(chains, self.layout(chains).chains) * self.run.sites))

    @property
    def batches_add_to_all_rows(self) -> bool:
        """Larger ones then pay."""
        return self.run.exact_average

    @property
    def measuring_gates(self) -> int:
        """As many as take about as long as measuring a site. Unlike an estimate, this is fixed."""
        return 8 * (self.visits + 3 * self.kept_rows)

    def measuring_seconds(self, chains: int) -> float:
        """Of a sample, in a pack of so many."""
        return RECORD_SECONDS * self.run.sites * (self.visits + 2 * self.kept_rows)

    @property
    def sweeps(self) -> int:
        """A sample's gates on each site."""
        sub_steps = len(weights(self.run.time_steps.order))
        return self.steps * sub_steps * self.run.circuit.gates_per_step(1)

    @cached_property
    def block_size(self) -> int:
        """Whole packs, enough to outweigh handing their sums on. It never depends on `samples`."""
        run, layout = self.run, self.layout(MOST_IN_BLOCK)
        gates = self.sweeps * layout.sweep_cost * layout.segments
        relaxing = run.ensemble.relaxing_gates if run.has_ensemble else 0
        work = gates + run.sites * (self.measuring_gates + 128) + relaxing
        size, handed_on = layout.chains, self.sum_numbers or self.result_numbers
        while size < MOST_IN_BLOCK and size * work < max(BLOCK_GATES, 600 * handed_on):
            size *= 2
        return size
