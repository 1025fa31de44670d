"""Random numbers. A stream depends on its key alone, so any worker can draw any part of a job."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    STATE = 0
    TIME_STEPS = 1
    MARKOV_CHAIN = 2
    NET_STEPS = 3
    NOISE = 8


def spawn_key(sample: int, purpose: Purpose, piece: int) -> tuple[int, ...]:
    """In a spawn key, the words of a long seed cannot be mistaken for another seed's sample."""
    return purpose, *divmod(sample, 2**32), piece


def stream(seed: int, sample: int, purpose: Purpose, piece: int = 0) -> np.random.Generator:
    key = spawn_key(sample, purpose, piece)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
