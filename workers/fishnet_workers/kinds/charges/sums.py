"""What is kept of the samples of a `charges` job."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.measurements.counting import Counts
from fishnet_engine.measurements.covariances import Comoments
from fishnet_engine.measurements.measurement import GROUPS
from fishnet_engine.measurements.moments import Moments, moments_of
from fishnet_engine.measurements.records import Record
from fishnet_workers.kinds.base import Arrays

TRUSTED_LOSS = 7
"""Digits that may cancel in the trace before log T gets a warning."""


@dataclass
class Sums(Record):
    samples: int
    markov_chain: Moments
    vanishing: Floats
    """At each spectral parameter, the number of samples whose T is zero or nearly so."""
    lone: dict[str, Floats]
    """The quantities of a job's only sample. The other fields are for larger jobs."""
    moments: dict[str, Moments]
    """Up to the fourth, which tells whether a few samples outweigh the rest."""
    comoments: Comoments | None = None
    eigenvalues: Counts | None = None

    @classmethod
    def of(cls, found: Arrays, digests: Floats, samples: range, bins: int | None) -> Self:
        """From arrays [sample, ...]. A lone sample has no `bins`."""
        found = dict(found)
        vanishing = (~(found.pop("digits_lost") < TRUSTED_LOSS)).sum(axis=0)
        sums = cls(len(samples), Moments.of(digests), vanishing, {}, {})
        if bins is None:
            sums.lone = {name: values[0] for name, values in found.items()}
            return sums
        logs = found.pop("log_transfer")
        found |= {"log_modulus": logs.real, "phase": logs.imag}
        with np.errstate(all="ignore"):  # A charge that is not finite gets its warning later.
            if "spectrum" in found:
                groups = np.array(samples) % GROUPS
                sums.eigenvalues = Counts.of(found.pop("spectrum")[None], groups, GROUPS, bins)
            sums.moments = {name: Moments(moments_of(values, 4)) for name, values in found.items()}
            sums.comoments = Comoments.of(found["charges"], samples)
        return sums

    def __add__(self, later: Self) -> Self:
        with np.errstate(all="ignore"):
            return super().__add__(later)
