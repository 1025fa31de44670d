"""The steps of the open chain that `sampling.rings` closes into a Gibbs ring.

With β′ = βL/(L − 1) and the site's weight W, a step from the height t has the density

    D^β′ W(t′) χ(t′)^(1 − 2/L) / χ(t).

That it is normalised is the equation for χ. On an infinite ring χ is the leading eigenfunction
of the transfer operator; on a finite one the power below 1 makes the solution well conditioned
even where two domains are nearly degenerate. It is solved on ever finer grids until two agree.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.models.landau_lifshitz.gibbs.cylinder import BondRule, Weight, grid
from fishnet_engine.sampling import grids
from fishnet_engine.sampling.rings import open_exponent

_AGREEMENT = 1e-5
"""The mean difference of two grids in the logarithm of a site's weight. The finer one is used,
whose error is thousands of times less."""
_POLAR_CAPS = 1e-11
"""The probability of the caps round the poles that the grid leaves out."""
_MOST_POINTS, _COLDEST = 1500, 1000
"""These keep the solution, and so the planning of a job, within about a second."""
_NEWTON_STEPS = 30


class Steps(NamedTuple):
    """The solution, on an even grid of heights."""

    exponent: float
    """β′."""
    spacing: float
    log_chi: Floats
    log_arrival: Floats
    """log W χ^(1 − 2/L)."""
    tries: float
    """About how many open chains are drawn for each ring."""


@lru_cache(maxsize=32)
def solve(weight: Weight) -> Steps | None:
    """None where the steps cannot be resolved."""
    exponent, damping = open_exponent(weight.beta, weight.sites), 1 - 2 / weight.sites
    if exponent > _COLDEST:
        return None
    # Past the last feature, which a field or the cold push out, the density falls as exp(−2|t|).
    pull = 1 + abs(weight.mu) + abs(weight.beta) * (1 + weight.anisotropy)
    spacing, reach = 1 / 4, weight.anisotropy + math.log(pull / _POLAR_CAPS) / 2 + 2
    heights = grid(spacing, 2 * int(reach / spacing) + 1)
    log_chi, interpolated = -exponent * weight.log_radius(heights), None
    while len(log_chi) <= _MOST_POINTS:
        log_site = weight.log_site(grid(spacing, len(log_chi)))
        rule = BondRule(exponent, spacing, len(log_chi))
        equation = _Equation(rule, log_site, damping)
        first_residual = equation.evaluate(log_chi)[0] - log_chi
        if (solution := equation.solved(log_chi)) is None:
            return None
        log_chi, log_arrival = solution, log_site + damping * solution
        density = np.exp(log_arrival + log_chi - (log_arrival + log_chi).max())
        density /= density.sum()
        if interpolated is not None:
            errors = abs(first_residual - density @ first_residual) + abs(interpolated - log_site)
            # A peak narrower than the grid has its weight on old points, and its errors between.
            errors = np.convolve(errors, [1 / 4, 1 / 2, 1 / 4], mode="same")
            if density @ errors < _AGREEMENT and density[[0, -1]].sum() < _POLAR_CAPS:
                # A short chain cannot wander far, so it closes sooner; two sites always do.
                tries = math.exp(min(damping * equation.mutual_information(log_chi, density), 700))
                return Steps(exponent, spacing, log_chi, log_arrival, tries)
        # Both poles stay or go together, lest a coarse grid choose between two domains.
        unused = max(0, int((np.cumsum(density + density[::-1]) < _POLAR_CAPS).sum()) - 3)
        kept = slice(unused, len(density) - unused)
        log_chi, interpolated = grids.refined(log_chi[kept]), grids.refined(log_site[kept])
        spacing /= 2
    return None


class _Equation:
    """χ(t) = const · ∫ D^β′ W χ^damping on one grid, in logarithms."""

    def __init__(self, rule: BondRule, log_site: Floats, damping: float) -> None:
        self.rule, self.damping = rule, damping
        self.logs, self.weights = rule.log_scales + log_site, rule.weights()

    def evaluate(self, log_chi: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the integral, and what turns the rule's weights into a step's."""
        terms = self.logs + self.damping * log_chi
        largest = terms.max(axis=1)
        terms -= largest[:, None]
        # The floor spares the linear algebra the slow arithmetic of subnormal numbers.
        np.exp(np.maximum(terms, -200, out=terms), out=terms)
        sums = np.abs(np.einsum("ij,ij->i", terms, self.weights))
        terms /= sums[:, None]
        return largest + np.log(sums), terms

    def solved(self, log_chi: Floats) -> Floats | None:
        """By Newton's method, which converges from anywhere since the equation is convex."""
        for _ in range(_NEWTON_STEPS):
            image, jacobian = self.evaluate(log_chi)
            residual = image - log_chi
            if np.ptp(residual) < 1e-10:
                return log_chi
            jacobian *= -self.damping * self.weights
            jacobian[np.diag_indices(len(image))] += 1
            change = np.linalg.solve(jacobian, residual - residual.mean())
            log_chi = log_chi + (change - change.mean())
        return None

    def mutual_information(self, log_chi: Floats, density: Floats) -> float:
        """⟨log c⟩, where c is the density of a step over that of a site."""
        image, terms = self.evaluate(log_chi)
        log_d = np.einsum("ij,ij->i", terms, self.rule.weights(lambda log_d, psi: log_d))
        log_arrival = self.logs[0] - self.rule.log_scales[0] + self.damping * log_chi
        log_density = np.log(np.maximum(density / self.rule.spacing, 1e-300))
        return float(density @ (self.rule.exponent * log_d + log_arrival - image - log_density))
