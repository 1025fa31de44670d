"""exp(μ ΣS³ − βH) as an ensemble of exact samples."""

import math

from fishnet_engine.arrays import Floats
from fishnet_engine.models.landau_lifshitz.coordinates import SpinChain
from fishnet_engine.models.landau_lifshitz.gibbs.averages import Averages, averages
from fishnet_engine.models.landau_lifshitz.gibbs.cylinder import Weight
from fishnet_engine.models.landau_lifshitz.gibbs.transfer import solve
from fishnet_engine.sampling.rings import ClosedRings, open_exponent, worth_closing


class Gibbs(ClosedRings):
    """Any regime and any field, from the transfer operator."""

    seconds_per_step = 1.6e-7

    def __init__(self, model: SpinChain, weight: Weight, tries: float) -> None:
        super().__init__(weight.sites, tries)
        self.model, self.weight = model, weight

    def draw(self, seed: int, sample: int) -> Floats:
        from fishnet_engine.models.landau_lifshitz.gibbs import draws

        return draws.draw(self.weight, seed, sample)

    @property
    def _averages(self) -> dict[str, Averages]:
        return averages(self.weight)

    def mean(self, observable: str) -> float | None:
        if observable in ("s1", "s2") or (observable == "s3" and not self.weight.mu):
            return 0.0
        known = self._averages.get(observable)
        return known.mean if known else None

    def susceptibility(self, observable: str) -> float | None:
        known = self._averages.get(observable)
        return known.susceptibility if known else None

    def reflection_symmetric(self, observable: str) -> bool:
        return observable in self.model.observables


class IsotropicGibbs(Gibbs):
    """Without a field, where the bonds of an open chain are independent."""

    seconds_per_step = 4e-8

    def draw(self, seed: int, sample: int) -> Floats:
        from fishnet_engine.models.landau_lifshitz.gibbs import isotropic

        return isotropic.draw(self.sites, self.weight.beta, seed, sample)

    @property
    def _averages(self) -> dict[str, Averages]:
        """Those of the infinite chain, in which ⟨S_0 · S_l⟩ = (β/(β + 2))^|l|, if they hold."""
        beta = self.weight.beta
        if abs(beta / (beta + 2)) ** (self.sites - 2) * self.sites**2 > 1e-14:
            return {}
        spin = Averages(0.0, (beta + 1) / 3)
        energy = Averages(1 / (beta + 1), 1 / (beta + 1) ** 2)
        return {"s1": spin, "s2": spin, "s3": spin, "energy": energy}


def exact_gibbs(model: SpinChain, sites: int, beta: float, mu: float) -> Gibbs | None:
    """None where the steps cannot be resolved, or the chain closes too rarely."""
    weight = Weight(model.regime, model.anisotropy, beta, mu, sites)
    exponent = open_exponent(beta, sites)
    if exponent <= -1:
        return None
    if model.regime == "isotropic" and not mu:
        information = math.log1p(exponent) - exponent / (exponent + 1)
        # A cold ring that is shorter than its correlation length has less far to turn back.
        tries = math.exp(min((1 - 2 / sites) * information, 700.0))
        tries = min(tries, sites) if beta > 0 else tries
        ensemble: Gibbs = IsotropicGibbs(model, weight, tries)
    elif steps := solve(weight):
        ensemble = Gibbs(model, weight, steps.tries)
    else:
        return None
    return ensemble if worth_closing(ensemble.tries, sites) else None
