"""The Gibbs states exp(Σ μ_k n_k − βH) of the matrix chain."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats, real_array
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.matrix import free_vector
from fishnet_engine.models.matrix.charges import population_names
from fishnet_engine.models.unit_vectors import unresolved_bonds
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_engine.sampling.markov import MarkovEnsemble
from fishnet_engine.sampling.rings import ClosedRings, open_exponent, worth_closing
from fishnet_engine.sampling.streams import Purpose, stream

_COLDEST = 1e9
_NEVER = 700.0
"""The log of the tries for a ring that does not close."""


def chemical_potentials(dimension: int, mu: ArrayLike) -> Floats:
    """μ₁, …, μ_N, from all of them or from the first alone."""
    given = real_array(mu, "mu")
    if not given.ndim:
        return np.append(given, np.zeros(dimension - 1))
    if given.shape != (dimension,):
        raise PhysicsError(
            f"mu has {given.size} numbers for {dimension} populations: give a flat list with one "
            "for each, or μ₁ alone"
        )
    return given


class FreeVectors(Ensemble):
    """Infinite temperature."""

    def __init__(self, sites: int, mu: Floats, homogeneous: bool) -> None:
        self.sites, self.mu, self.homogeneous = sites, mu, homogeneous
        self.populations = population_names(len(mu))

    def draw(self, seed: int, sample: int) -> Floats:
        return free_vector.draw(stream(seed, sample, Purpose.STATE), self.sites, self.mu)

    @property
    def seconds_per_sample(self) -> float:
        return 6e-5 + (1e-7 if np.ptp(self.mu) else 3e-8) * len(self.mu) * self.sites

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return free_vector.moments(self.mu)

    def mean(self, observable: str) -> float | None:
        """Between uniform vectors, |z†z′|² has the law Beta(1, N − 1)."""
        if observable in self.populations:
            return float(self._moments[0][self.populations.index(observable)])
        if observable == "energy" and not np.ptp(self.mu):
            return sum(1 / k for k in range(1, len(self.mu)))
        return None

    def susceptibility(self, observable: str) -> float | None:
        if observable in self.populations:
            return float(self._moments[1].diagonal()[self.populations.index(observable)])
        if observable == "energy" and self.homogeneous and not np.ptp(self.mu):
            # Two sites have the same bond twice.
            return (2 if self.sites == 2 else 1) * sum(1 / k**2 for k in range(1, len(self.mu)))
        return None

    def reflection_symmetric(self, observable: str) -> bool:
        return self.homogeneous and observable in (*self.populations, "energy")


class SymmetricGibbs(ClosedRings):
    """Any temperature without a field, in exact samples."""

    seconds_per_step = 2e-7

    def __init__(self, sites: int, beta: float, dimension: int) -> None:
        self.beta, self.dimension, self.exponent = beta, dimension, open_exponent(beta, sites)
        self.populations = population_names(dimension)
        super().__init__(sites, self._tries(sites))

    def _tries(self, sites: int) -> float:
        if self.exponent <= -1:
            return math.exp(_NEVER)
        ratios = self.exponent / np.arange(1, self.dimension)
        information = (1 - 2 / sites) * float(np.sum(np.log1p(ratios) - ratios / (1 + ratios)))
        # A cold ring that is shorter than its correlation length has less far to turn back.
        limit = (self.dimension - 1) * math.log(sites) if self.beta > 0 else _NEVER
        return math.exp(min(information, limit))

    def draw(self, seed: int, sample: int) -> Floats:
        from fishnet_engine.models.matrix.open_chain import draw_vector_ring

        z = np.empty((self.sites, self.dimension), dtype=complex)
        draw_vector_ring(self.exponent, stream(seed, sample, Purpose.STATE), z)
        return z.view(float)

    @property
    def _is_long(self) -> bool:
        """Whether its averages are the infinite chain's, where C(l) = C(0) (β/(β + N))^|l|."""
        decay = abs(self.beta / (self.beta + self.dimension))
        return decay ** (self.sites - 2) * (self.dimension * self.sites) ** 2 < 1e-14

    def mean(self, observable: str) -> float | None:
        if observable == "energy" and self._is_long:
            return sum(1 / (self.beta + k) for k in range(1, self.dimension))
        return 1 / self.dimension if observable in self.populations else None

    def susceptibility(self, observable: str) -> float | None:
        n = self.dimension
        if not self._is_long:
            return None
        if observable == "energy":
            return sum(1 / (self.beta + k) ** 2 for k in range(1, n))
        lone = (n - 1) / (n * n * (n + 1))
        return lone * (1 + 2 * self.beta / n) if observable in self.populations else None

    def reflection_symmetric(self, observable: str) -> bool:
        return observable in (*self.populations, "energy")


class GibbsVectors(MarkovEnsemble):
    """Any temperature and any field."""

    monitors = ("energy", "field energy", "mean square population", "n1", "off-diagonal part of ΣP")

    def __init__(self, sites: int, beta: float, mu: Floats, sweeps: int | None) -> None:
        if sweeps is None:
            # About 40 autocorrelation times, which grow in the cold, and as β nears −1.
            slowness = math.sqrt(1 + beta / 4) if beta > 0 else 1 / (1 + beta)
            sweeps = round(100 * min(slowness, 50))
        super().__init__(sites, sweeps, 5e-7 * len(mu))
        self.beta, self.mu, self.populations = beta, mu, population_names(len(mu))

    def draw(self, seed: int, sample: int) -> Floats:
        """A ring that is shorter than its correlation length starts out as one vector."""
        rng = stream(seed, sample, Purpose.STATE)
        if self.beta > self.sites:
            return free_vector.draw(rng, 1, self.sites * self.mu).repeat(self.sites, axis=0)
        return free_vector.draw(rng, self.sites, self.mu)

    def _run(self, values: Floats, rng: np.random.Generator, stride: int, trace: Floats) -> None:
        from fishnet_engine.models.matrix.sampler import run_vectors

        run_vectors(values.view(complex), rng, stride, trace, self.beta, self.mu - self.mu.max())

    def mean(self, observable: str) -> float | None:
        return 1 / len(self.mu) if observable in self.populations and not np.ptp(self.mu) else None

    def reflection_symmetric(self, observable: str) -> bool:
        return observable in (*self.populations, "energy")


def thermal(
    sites: int, beta: float, mu: Floats, sweeps: int | None, *, homogeneous: bool
) -> Ensemble:
    if max(abs(real_array(beta, "beta")), np.abs(mu).max()) > _COLDEST:
        raise PhysicsError(
            f"beta and mu must lie within ±{_COLDEST:g}, or rounding hides the fluctuations: for "
            "a colder chain, give its ground state"
        )
    if not beta:
        return FreeVectors(sites, mu, homogeneous)
    if not homogeneous:
        raise PhysicsError(
            "an inhomogeneous matrix chain conserves no local energy: remove the "
            "inhomogeneities, or beta"
        )
    if beta <= (least := least_beta(sites, len(mu))):
        raise PhysicsError(
            f"at beta = {beta:g} the measure cannot be normalised, since orthogonal neighbours "
            f"have infinite weight: on {sites} sites give a beta above {least:.6g}"
        )
    exact = SymmetricGibbs(sites, float(beta), len(mu))
    closes = not np.ptp(mu) and worth_closing(exact.tries, sites)
    ensemble = exact if closes else GibbsVectors(sites, float(beta), mu, sweeps)
    ensemble.warnings = unresolved_bonds(sites, beta, least, "vectors that are orthogonal")
    return ensemble


def least_beta(sites: int, dimension: int) -> float:
    """h^β is singular at h = 0, and an even ring that alternates between two axes has all so."""
    return -1.0 if sites % 2 else -min(1, ((sites - 2) * (dimension - 1) + 1) / sites)
