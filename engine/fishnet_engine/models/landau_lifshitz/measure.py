"""The invariant measures of the spin chain."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.ensembles import Ensemble, state_stream
from fishnet_engine.errors import PhysicsError

if TYPE_CHECKING:
    from fishnet_engine.models.landau_lifshitz.model import LandauLifshitz


def langevin_over_mu(mu: float) -> float:
    """(coth μ − 1/μ)/μ, which is ⟨S³⟩/μ and ⟨(S¹)²⟩ of a free spin."""
    if abs(mu) > 1:
        return (1 / math.tanh(mu) - 1 / mu) / mu
    fraction = 0.0  # Lambert's continued fraction has no cancellation
    for odd in range(25, 3, -2):
        fraction = mu**2 / (odd + fraction)
    return 1 / (3 + fraction)


def free_spins(rng: np.random.Generator, sites: int, mu: float) -> Floats:
    """Independent spins with the weight exp(μS³)."""
    uniform, angle = rng.random((2, sites))
    field = abs(mu)
    # The distance from the favoured pole, by inverting its distribution function.
    near = 2 * uniform if field < 1e-17 else -np.log1p(uniform * math.expm1(-2 * field)) / field
    near = np.minimum(near, 2)
    transverse, angle = np.sqrt(near * (2 - near)), 2 * math.pi * angle
    s3 = near - 1 if mu < 0 else 1 - near
    return np.stack([transverse * np.cos(angle), transverse * np.sin(angle), s3], axis=-1)


class FreeSpins(Ensemble):
    """exp(μ ΣS³): infinite temperature."""

    def __init__(self, model: "LandauLifshitz", sites: int, mu: float) -> None:
        self.model, self.sites, self.mu = model, sites, mu

    def draw(self, seed: int, sample: int) -> Floats:
        return free_spins(state_stream(seed, sample), self.sites, self.mu)

    def mean(self, observable: str) -> float | None:
        if observable == "energy":
            # Between isotropic free spins h is uniform on (0, 1).
            return None if self.mu or self.model.rho_squared else 1.0
        return {"s1": 0.0, "s2": 0.0, "s3": self.mu * langevin_over_mu(self.mu)}.get(observable)

    def susceptibility(self, observable: str) -> float | None:
        mu, transverse = abs(self.mu), langevin_over_mu(self.mu)
        if observable == "s3":
            if mu < 1:
                return 1 - 2 * transverse - (mu * transverse) ** 2
            return 1 / mu**2 - (2 * math.exp(-mu) / math.expm1(-2 * mu)) ** 2
        if self.model.regime != "isotropic":
            return None
        if observable == "energy":
            # Two sites have the same bond twice.
            conserved = self.model.inhomogeneities is None
            return (2.0 if self.sites == 2 else 1.0) if conserved and not mu else None
        return transverse if observable in ("s1", "s2") else None

    def reflection_symmetric(self, observable: str) -> bool:
        return self.model.inhomogeneities is None and observable in self.model.observables


def thermal(
    model: "LandauLifshitz",
    sites: int,
    beta: float,
    mu: float,
    potentials: Mapping[str, float],
    sweeps: int | None,
) -> Ensemble:
    if beta or any(potentials.values()):
        raise PhysicsError("only infinite temperature can be sampled: remove beta and potentials")
    return FreeSpins(model, sites, mu)
