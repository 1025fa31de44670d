"""What to tell a user whose run has failed."""

import math
from typing import Any

import numpy as np

from fishnet_engine.circuits.composition import weights
from fishnet_engine.models.dynamics import SpectrumError
from fishnet_workers.kinds.ensembles.run import Run

SURVEYED_SITES, SURVEYED_SAMPLES = 2**22, 4096


def spectrum_remedy(run: Run, error: SpectrumError, sample: int) -> str:
    """Name a τ that works for all samples: dropping those that fail would bias the average."""
    ensemble, spec, tau = run.ensemble, run.spec, error.least_tau
    if ensemble.random:
        count = max(1, min(spec.samples, SURVEYED_SAMPLES, SURVEYED_SITES // run.sites))
        safe_tau = run.model.dynamics.safe_tau
        tau = max(tau, *(safe_tau(ensemble.draw(spec.seed, index)) for index in range(count)))
        # The edge of a Gibbs spectrum grows more slowly than the log of the sites drawn.
        tau *= math.log(spec.samples * run.sites) / math.log(count * run.sites)
        tau *= 1.5 if ensemble.rounds else 1
    tau = _two_digits(1.02 * tau, math.ceil)
    dt = rounded_down(2 / tau / np.abs(weights(run.time_steps.order)).max())
    where = f"in sample {sample}, " if ensemble.random else ""
    return f"{where}{error.cause}. Every step with |τ| ≥ {tau:g} (or |dt| ≤ {dt:g}) works"


def rounded_down(number: float) -> float:
    return _two_digits(number, math.floor)


def _two_digits(number: float, rounding: Any) -> float:
    unit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return float(rounding(number / unit) * unit)
