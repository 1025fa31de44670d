"""The invariant measures of the spin chain."""

import cmath
import math
import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from fishnet_engine.arrays import Floats, real_array
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.landau_lifshitz.coordinates import SpinChain, sh
from fishnet_engine.models.landau_lifshitz.gibbs.ensembles import exact_gibbs
from fishnet_engine.models.landau_lifshitz.lax import lax_weights
from fishnet_engine.models.unit_vectors import unresolved_bonds
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_engine.sampling.markov import MarkovEnsemble

_COLDEST = 1e9


def langevin_over_mu(mu: float) -> float:
    """(coth μ − 1/μ)/μ, which is ⟨S³⟩/μ and ⟨(S¹)²⟩ of a free spin."""
    if abs(mu) > 1:
        return (1 / math.tanh(mu) - 1 / mu) / mu
    fraction = 0.0  # Lambert's continued fraction has no cancellation
    for odd in range(25, 3, -2):
        fraction = mu**2 / (odd + fraction)
    return 1 / (3 + fraction)


class FreeSpins(Ensemble):
    """exp(μ ΣS³): infinite temperature."""

    def __init__(self, model: SpinChain, sites: int, mu: float) -> None:
        self.model, self.sites, self.mu = model, sites, mu

    @property
    def seconds_per_sample(self) -> float:
        return 1e-5 + (2.5e-8 if self.mu else 1.2e-8) * self.sites

    def draw(self, seed: int, sample: int) -> Floats:
        from fishnet_engine.models.landau_lifshitz.free_spins import free_spins

        return free_spins(seed, sample, self.sites, self.mu)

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


class GeneralisedGibbs(MarkovEnsemble):
    """exp(μ ΣS³ − βH) Π_λ |T_λ|^powers[λ]."""

    monitors = ("energy", "twist", "mean square of S³", "S³", "size of ΣS³", "size of ΣS⁺")

    def __init__(
        self,
        model: SpinChain,
        sites: int,
        beta: float,
        mu: float,
        powers: Mapping[complex, float],
        sweeps: int | None,
    ) -> None:
        seconds = (5e-7 if model.regime == "isotropic" else 8e-7) + 1e-7 * len(powers)
        if sweeps is None:
            # At least 40 autocorrelation times. These grow like 1/(1 + β) as β nears −1.
            sweeps = max(800 if powers and beta else 400, round(100 / max(1 + beta, 0.02)))
        super().__init__(sites, sweeps, seconds)
        self.model, self.beta, self.mu, self.powers = model, beta, mu, powers
        shifts = np.zeros(1) if model.inhomogeneities is None else model.inhomogeneities
        self._lax_weights = lax_weights(model, np.array([*powers], complex)[:, None] - shifts)

    def draw(self, seed: int, sample: int) -> Floats:
        return FreeSpins(self.model, self.sites, self.mu).draw(seed, sample)

    def _run(self, values: Floats, rng: np.random.Generator, stride: int, trace: Floats) -> None:
        from fishnet_engine.models.landau_lifshitz import sampler

        model = self.model
        sign = {"isotropic": 0.0, "easy_axis": 1.0, "easy_plane": -1.0}[model.regime]
        chain = (self.beta, self.mu, model.anisotropy, sign, float(sh(model, 2.0)))
        powers = np.array([*self.powers.values()], dtype=float)
        sampler.run(values, rng, stride, trace, chain, powers, self._lax_weights)

    def mean(self, observable: str) -> float | None:
        # T is unchanged by a turn about the third axis, and by half a turn about the first.
        vanishing = ("s1", "s2") if self.mu else ("s1", "s2", "s3")
        return 0.0 if observable in vanishing else None

    def reflection_symmetric(self, observable: str) -> bool:
        # Reflection takes |T_λ| to |T| at −λ̄, and |T| is the same at λ and λ̄.
        mirrored = {complex(-lam.real, lam.imag): power for lam, power in self.powers.items()}
        homogeneous = self.model.inhomogeneities is None
        return homogeneous and mirrored == self.powers and observable in self.model.observables


def thermal(
    model: SpinChain,
    sites: int,
    beta: float,
    mu: float,
    potentials: Mapping[str, float],
    sweeps: int | None,
) -> Ensemble:
    real_array([beta, mu, *potentials.values()], "beta, mu and the potentials")
    beta, mu = float(beta + potentials.get("energy", 0)), float(mu - potentials.get("s3", 0))
    powers: dict[complex, float] = {}
    for name in sorted(potentials.keys() - {"energy", "s3"}):
        if potentials[name]:
            lam = _spectral_parameter(name)
            powers[lam] = powers.get(lam, 0.0) - potentials[name]
    if not beta and not powers:
        return FreeSpins(model, sites, mu)
    if beta and model.inhomogeneities is not None:
        raise PhysicsError(
            "an inhomogeneous spin chain conserves no local energy: remove the inhomogeneities, "
            "or beta"
        )
    _check_normalisable(sites, beta, mu, powers)
    exact = None if powers else exact_gibbs(model, sites, beta, mu)
    ensemble = exact or GeneralisedGibbs(model, sites, beta, mu, powers, sweeps)
    ensemble.warnings = unresolved_bonds(sites, beta, _least_beta(sites), "spins that are opposite")
    return ensemble


def _spectral_parameter(name: str) -> complex:
    """The λ, with Im λ ≥ 0, of a charge named like log|T(0.3+0.8i)|."""
    remedy = 'spins take potentials for s3, energy, and "log|T(0.3+0.8i)|" with any complex λ'
    if re.fullmatch(r"q([2-9]|[1-9]\d+)_(re|im)", name):
        raise PhysicsError(
            f"a potential for {name} gives a measure that cannot be normalised: as two neighbours "
            "turn opposite, that charge diverges like a power, with either sign. Use the charges "
            f"that it is a derivative of: {remedy}"
        )
    if match := re.fullmatch(r"log\|T\(([-+.\deij ]+)\)\|", name):
        with suppress(ValueError):
            lam = complex(match[1].replace(" ", "").replace("i", "j"))
            if cmath.isfinite(lam):
                return complex(lam.real, abs(lam.imag))
    raise PhysicsError(f"no charge is named {name!r}: {remedy}")


def _least_beta(sites: int) -> float:
    """h^β is singular between opposite spins, and an even ring can have all its bonds so."""
    return -1.0 if sites % 2 else 1 / sites - 1


def _check_normalisable(
    sites: int, beta: float, mu: float, powers: Mapping[complex, float]
) -> None:
    if max(map(abs, (beta, mu, *powers.values()))) > _COLDEST:
        raise PhysicsError(
            f"beta, mu and the potentials must lie within ±{_COLDEST:g}, or rounding hides the "
            "fluctuations from the Markov chain: for a colder chain, give its ground state"
        )
    if not powers:
        if beta <= (least := _least_beta(sites)):
            raise PhysicsError(
                f"at beta = {beta:g} the measure cannot be normalised, since opposite neighbours "
                f"have infinite weight: on {sites} sites give a beta above {least:.6g}"
            )
    # T is linear in each Lax matrix, so |T|^−ν is integrable for ν < 1; exp(−βH) is |T_{i/2}|^2β.
    elif -sum(min(power, 0) for power in (2 * beta, *powers.values())) >= 1:
        raise PhysicsError(
            "a positive potential for log|T| gives the zeros of T infinite weight, and the measure "
            "may not be normalisable: keep the sum of the positive potentials, and of −2 beta if "
            "beta is negative, below 1. Negative potentials may have any size"
        )
