"""The invariant measures of the Toda chain."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.polynomial import Polynomial

from fishnet_engine.arrays import Floats, real_array
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.base import Model
from fishnet_engine.models.toda.charges import local_names
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_engine.sampling.markov import MarkovEnsemble
from fishnet_engine.sampling.streams import Purpose

_LIMIT = 1e100
_COLDEST = 1e11
"""The largest local action that leaves the Markov chain five digits of its fluctuations."""


class Gibbs(Ensemble):
    """Independent p − ξ ~ Normal(drift, 1/β) and a ~ Gamma(shape, scale 1/β); the shape is βP."""

    def __init__(
        self, model: Model, sites: int, beta: float, shape: float, drift: float = 0.0
    ) -> None:
        self.model, self.sites, self.beta, self.shape, self.drift = model, sites, beta, shape, drift
        shifts = model.inhomogeneities
        self._momentum: float | Floats = drift if shifts is None else drift + shifts

    def draw(self, seed: int, sample: int) -> Floats:
        from fishnet_engine.sampling.uniforms import stream_words
        from fishnet_engine.sampling.variates import fill_gamma, fill_normal

        words = stream_words(seed, sample, Purpose.STATE)
        values, numbers = np.empty((self.sites, 2)), np.empty(self.sites)
        fill_normal(words, numbers)
        numbers /= math.sqrt(self.beta)
        np.add(numbers, self._momentum, out=values[:, 1])
        # Gamma(s) = Gamma(s + 1) U^(1/s). Its logarithm stays finite where a would underflow.
        boosted = self.shape < 1
        fill_gamma(words, float(self.shape + boosted), numbers)
        numbers /= self.beta
        values[:, 0] = np.log(numbers, out=numbers)
        if boosted:
            fill_gamma(words, 1.0, numbers)
            values[:, 0] -= numbers / self.shape
        return values

    @property
    def seconds_per_sample(self) -> float:
        return 1e-5 + (1.5e-8 if self.shape == 1 else 2.5e-8) * self.sites

    def mean(self, observable: str) -> float | Floats | None:
        if observable == "stretch":
            from scipy.special import digamma

            return float(digamma(self.shape)) - math.log(self.beta)
        energy = (0.5 + self.shape) / self.beta + self.drift**2 / 2
        return {"momentum": self._momentum, "energy": energy}.get(observable)

    def susceptibility(self, observable: str) -> float | None:
        if observable == "stretch":
            from scipy.special import polygamma

            return float(polygamma(1, self.shape))
        energy = ((0.5 + self.shape) / self.beta + self.drift**2) / self.beta
        return {"momentum": 1 / self.beta, "energy": energy}.get(observable)

    def reflection_symmetric(self, observable: str) -> bool:
        return not self.drift and _reflects(self.model, observable)


class GeneralisedGibbs(MarkovEnsemble):
    """exp(shape · Σr − tr V(J)), for a polynomial V of even degree that grows both ways."""

    monitors = ("stretch", "momentum", "mean square of p", "mean of exp r")

    def __init__(
        self, model: Model, sites: int, potential: Polynomial, shape: float, sweeps: int | None
    ) -> None:
        degree = potential.degree()
        winding = sites**2 / degree if sites <= degree else 1
        sweeps = 200 if sweeps is None else sweeps
        super().__init__(sites, sweeps, (3e-7 + 1e-8 * degree**2) * max(1, winding))
        self.model, self.potential, self.shape = model, potential, shape
        self._shifts = 0.0 if model.inhomogeneities is None else model.inhomogeneities
        self._even = not potential.coef[1::2].any()
        bottom, radius = _well(potential, 2 * (1 + shape))
        self._widths = np.array([6 / shape + 6 / math.sqrt(shape), 4 * radius])
        centre = 0.0 if self._even else bottom
        self._start = Gibbs(model, sites, 4 * (1 + shape) / radius**2, shape, centre)

    def draw(self, seed: int, sample: int) -> Floats:
        return self._start.draw(seed, sample)

    def _run(self, values: Floats, rng: np.random.Generator, stride: int, trace: Floats) -> None:
        from fishnet_engine.models.toda import sampler

        values[:, 1] -= self._shifts
        sampler.run(values, rng, stride, trace, self.shape, self.potential.coef, self._widths)
        values[:, 1] += self._shifts

    def mean(self, observable: str) -> float | Floats | None:
        # p → −p takes J to −J, up to the sign of the paths that wind round an odd ring.
        winds = self.sites % 2 and self.sites < self.potential.degree()
        return self._shifts if observable == "momentum" and self._even and not winds else None

    def reflection_symmetric(self, observable: str) -> bool:
        return self.mean("momentum") is not None and _reflects(self.model, observable)


def _well(potential: Polynomial, depth: float) -> tuple[float, float]:
    """Where V is least, and half the range where it is within `depth` of that.

    The eigenvalues fill that range. It is scanned for, since a root finder loses the small roots
    of a polynomial whose highest coefficient is tiny.
    """
    with np.errstate(all="ignore"):
        lower_orders = (potential.cutdeg(k).trim() for k in range(2, potential.degree() + 1))
        flat = np.concatenate([[0.0], *(part.deriv().roots().real for part in lower_orders)])
        bottom = flat[np.nan_to_num(potential(flat), nan=-np.inf).argmin()]
        reach = 2 ** np.arange(-200, 200, 1 / 16)
        points = np.add.outer(flat, [reach, -reach])
        inside = np.append(points[potential(points) - potential(bottom) <= depth], bottom)
        action = Polynomial(np.abs(potential.coef))(np.abs(inside).max())
    if not action < _COLDEST:
        raise PhysicsError(
            f"the terms of tr V(J) reach {action:.1e} a site, and rounding would hide the "
            "fluctuations from the Markov chain: give smaller potentials, or a smaller pressure"
        )
    return float(bottom), float(np.ptp(inside)) / 2


def _reflects(model: Model, observable: str) -> bool:
    # The energy density pairs a site with the bond on its right, which no reflection keeps.
    return model.inhomogeneities is None and observable in ("momentum", "stretch")


def thermal(
    model: Model,
    sites: int,
    beta: float,
    pressure: float,
    potentials: Mapping[str, float],
    sweeps: int | None,
) -> Ensemble:
    real_array([beta, pressure, *potentials.values()], "beta, the pressure and the potentials")
    names = local_names(16)
    if unknown := sorted(potentials.keys() - set(names)):
        raise PhysicsError(
            f"no charge is named {unknown[0]!r}: the Toda chain takes potentials for stretch, and "
            "for trace_1 to trace_16, which are tr Jᵏ"
        )
    shape = float(beta * pressure - potentials.get("stretch", 0))
    if not 1 / _LIMIT <= shape <= _LIMIT:
        raise PhysicsError(
            f"beta · pressure, less any potential of the stretch, is {shape:g}. The measure cannot "
            "be normalised unless it is positive: bring it between 1e-100 and 1e100"
        )
    potential = Polynomial([0.0, *(potentials.get(name, 0.0) for name in names[1:])]).trim()
    if sites == 2 and potential.degree() >= 2:
        raise PhysicsError(
            "on two sites both bonds join the same pair, so that tr J² is not 2H: potentials for "
            "trace_2 and above need at least 3 sites"
        )
    if potential.degree() <= 2:
        # The weight is Gaussian in p, and the sample is exact.
        linear, quadratic = potentials.get("trace_1", 0), potentials.get("trace_2", 0)
        if not (colder := beta + 2 * quadratic) >= 1 / _LIMIT:
            raise PhysicsError(
                f"beta, plus twice any potential of trace_2, is {colder:g}. The measure cannot be "
                "normalised unless it is positive: raise it above 1e-100"
            )
        if abs(linear) > _LIMIT * colder:
            raise PhysicsError("the potential of trace_1 makes p overflow: give a smaller one")
        return Gibbs(model, sites, colder, shape, -linear / colder + 0.0)
    if potential.degree() % 2 or potential.coef[-1] < 0:
        raise PhysicsError(
            f"the measure cannot be normalised: trace_{potential.degree()} is the highest charge "
            "with a potential, and the weight grows with it. Give the highest potential to an "
            "even trace, and make it positive"
        )
    if potential.coef[-1] < 1 / _LIMIT:
        raise PhysicsError("the highest potential is below 1e-100: raise it, or remove it")
    return GeneralisedGibbs(model, sites, potential + Polynomial([0, 0, beta / 2]), shape, sweeps)
