"""Dressed scaling functions against their closed forms."""

import math
from collections.abc import Iterator

import numpy as np

from fishnet_engine.analysis import kpz
from validation.comparison import Comparison, below
from validation.runs import Run

# Prähofer and Spohn, J. Stat. Phys. 115, 255 (2004).
KPZ_VALUES = {0: 0.5424613764, 1: 0.2197436452, 2: 0.0090126489}


def dressed_forms(run: Run) -> Iterator[Comparison]:
    """The KPZ function, and the kind `dressing`."""
    distance = np.abs(kpz(list(KPZ_VALUES)) - list(KPZ_VALUES.values())).max()
    yield below("KPZ function against three published values", distance, 1e-10)

    result = run("dressing")
    distance = np.abs(result["dressed"] / result["m_wright"] - 1).max()
    yield below("dressed Gaussian against M-Wright, relative", distance, 1e-10)

    # The peak is f(0) ⟨|T|^p⟩ with p = −1/z, and a stable law's moments are known.
    result = run("dressing_stable_kpz")
    p, alpha = -1 / result.spec["z"], result.spec["alpha"]
    moment = 2**p * math.gamma((1 + p) / 2) * math.gamma(1 - p / alpha) / math.gamma(1 - p / 2)
    distance = abs(result["dressed"].max() * math.sqrt(math.pi) / (KPZ_VALUES[0] * moment) - 1)
    yield below("peak of KPZ under a stable time, relative", distance, 1e-9)
