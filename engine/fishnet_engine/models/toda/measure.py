"""The invariant measures of the Toda chain."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.ensembles import Ensemble, state_stream
from fishnet_engine.errors import PhysicsError

if TYPE_CHECKING:
    from fishnet_engine.models.toda.model import Toda


class Gibbs(Ensemble):
    """exp(−β(H − P Σr)): independent p − ξ ~ Normal(0, 1/β) and a ~ Gamma(βP, scale 1/β)."""

    def __init__(self, model: "Toda", sites: int, beta: float, pressure: float) -> None:
        self.model, self.sites, self.beta, self.shape = model, sites, beta, beta * pressure

    def draw(self, seed: int, sample: int) -> Floats:
        rng = state_stream(seed, sample)
        p = rng.standard_normal(self.sites) / math.sqrt(self.beta)
        if self.model.inhomogeneities is not None:
            p += self.model.inhomogeneities
        # Gamma(s) = Gamma(s + 1) U^(1/s). Its logarithm stays finite where a would underflow.
        r = np.log(rng.standard_gamma(self.shape + 1, self.sites) / self.beta)
        r -= rng.standard_exponential(self.sites) / self.shape
        return np.stack([r, p], axis=-1)

    def mean(self, observable: str) -> float | Floats | None:
        if observable == "momentum":
            return 0.0 if self.model.inhomogeneities is None else self.model.inhomogeneities
        if observable == "stretch":
            from scipy.special import digamma

            return float(digamma(self.shape)) - math.log(self.beta)
        return (0.5 + self.shape) / self.beta if observable == "energy" else None

    def susceptibility(self, observable: str) -> float | None:
        if observable == "stretch":
            from scipy.special import polygamma

            return float(polygamma(1, self.shape))
        energy = (0.5 + self.shape) / self.beta / self.beta
        return {"momentum": 1 / self.beta, "energy": energy}.get(observable)

    def reflection_symmetric(self, observable: str) -> bool:
        # The energy density pairs a site with the bond on its right, which no reflection keeps.
        return self.model.inhomogeneities is None and observable in ("momentum", "stretch")


def thermal(
    model: "Toda",
    sites: int,
    beta: float,
    pressure: float,
    potentials: Mapping[str, float],
    sweeps: int | None,
) -> Ensemble:
    if any(potentials.values()):
        raise PhysicsError("only the Gibbs state can be sampled: remove the potentials")
    return Gibbs(model, sites, beta, pressure)
