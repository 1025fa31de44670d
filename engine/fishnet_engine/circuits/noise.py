"""Noise that breaks integrability, and keeps the densities that live on single sites."""

import math
from dataclasses import dataclass

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.kernels.layout import Layout
from fishnet_engine.models.dynamics import Dynamics
from fishnet_engine.sampling.streams import Purpose, stream


@dataclass(frozen=True)
class Exchange:
    """After each step, first the even bonds and then the odd ones swap their sites at random.

    Each does so with the probability `rate`. The draws depend on the seed, the sample and the step
    alone. A model says what a swap moves: a whole site, or only a particle's momentum.
    """

    rate: float
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.rate <= 1:
            raise PhysicsError(
                f"the rate of exchange is {self.rate}: give a probability above 0 and at most 1"
            )

    @property
    def mean_wait(self) -> float:
        """The w for which ⌊−w log u⌋ bonds in a row do not swap, with u uniform."""
        return 0.0 if self.rate == 1 else min(-1 / math.log1p(-self.rate), 1e300)


class Swaps:
    """The noise of one pack of chains."""

    def __init__(
        self, noise: Exchange, dynamics: Dynamics, state: Floats, layout: Layout, samples: range
    ) -> None:
        from fishnet_engine.kernels.exchange import exchange

        self._kernel, self._state, self._mean_wait = exchange, state, noise.mean_wait
        streams = (stream(noise.seed, sample, Purpose.NOISE) for sample in samples)
        self._keys = np.array([numbers.integers(2**63) for numbers in streams])
        self._components = np.arange(state.shape[1])[dynamics.exchanged].copy()
        segments = np.repeat(np.arange(layout.segments), np.diff(layout.starts))
        rows = np.arange(layout.sites) - layout.starts[segments]
        self._places = rows * state[0].size + segments * layout.chains
        self._unread = np.empty((2, state.shape[1], len(samples)))

    def __call__(self, step: int, turn: int, log: Floats) -> None:
        """Site l lies at l − `turn`. Row 0 of the `log`, if it has one, gets the last bond."""
        places = np.roll(self._places, turn) if turn else self._places
        last_site = log[0] if len(log) else self._unread
        self._kernel(
            self._state, places, self._components, self._keys, step, self._mean_wait, last_site
        )
