"""How far the modes have moved at each recorded step, and the correlation that follows.

Steps commute, so displacements add: X(m) = Σ_k ξ(m, τ_k). Many independent steps make each X(m)
normal, but steps ±τ make it an exact binomial multiple of ξ(m, τ).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.theory.cells import POINT_SPREAD, Continuum, Peaks, blurred, gaussians
from fishnet_engine.theory.meshes import Stencil, quantiles
from fishnet_engine.theory.modes import Gas
from fishnet_engine.theory.random_steps import NormalField, binomial, mean_distance
from fishnet_engine.theory.step_counts import StepCounts

Rows = Callable[[int], Floats]
"""From the index of a row to its weights[pair of observables, site]."""

NODES = 2048
"""For the distribution on a line of modes. More would show the facets of a plane of them."""


class Motion(ABC):
    """The modes of a gas at one resolution, and the steps that move them."""

    def __init__(
        self, gas: Gas, counted: StepCounts, steps: Integers, resolution: float, fineness: float
    ) -> None:
        """`resolution` refines every approximation, and `fineness` the mesh of modes alone."""
        self.gas, self.counted, self.steps, self.resolution = gas, counted, steps, resolution
        self.modes = gas.modes(counted.taus, resolution * fineness)
        self.displacements = np.zeros((len(counted.taus), *self.modes.weights.shape))
        """ξ[size, *mesh], with the sub-steps of a step added up."""
        for taus, repeats in zip(
            *np.unique(counted.taus.T, axis=0, return_counts=True), strict=True
        ):
            for first in range(0, len(taus), 8):
                some = slice(first, first + 8)
                self.displacements[some] += repeats * self.modes.displacement(taus[some])
        self.mean = self.moved_by(counted.rates)
        """The mean displacement by a step."""

    def moved_by(self, counts: Floats) -> Floats:
        return np.tensordot(counts, self.displacements, 1)

    def weight_passed(self, displacement: Floats) -> float:
        """Σ weight × |X|: the variance that the modes give to a frozen pattern."""
        return float((self.modes.weights * np.abs(displacement)).sum())

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation of the displacement by one random step."""
        if self.counted.chances is None:
            return np.zeros_like(self.mean)
        square = np.einsum("s,s...,s...", self.counted.chances, *[self.displacements] * 2)
        return np.asarray(np.sqrt(np.maximum(square - self.mean**2, 0)))

    def farthest(self, weights: Floats, share: float) -> float:
        """How far all but a `share` of the weight can have gone, but in the rarest sequences."""
        shift = np.full_like(self.mean, self.gas.pattern_shift)
        if self.counted.chances is None:  # a listed sequence may turn back
            rows = np.unique(np.linspace(0, len(self.steps) - 1, 8).round().astype(int))
            rows = np.append(rows, np.abs(self.counted.net).sum(axis=1).argmax())
            shifts = np.multiply.outer(self.steps[rows], shift)
            distances = np.abs(self.moved_by(self.counted.net[rows]) + shifts).max(axis=0)
        else:
            last = self.steps[-1]
            distances = last * np.abs(self.mean + shift) + 2 * math.sqrt(last) * self.spread
        if not weights.any():
            return 0.0
        return float(quantiles(distances, weights, np.array([1 - share]))[0])

    @abstractmethod
    def cells(self, weights: Floats, sites: int) -> Rows:
        """The correlation, relative to the moving pattern."""

    @abstractmethod
    def distance(self, weights: Floats, row: int) -> float:
        """Σ_l |l| C(l) on an infinite chain, for the `weights` of one pair."""

    def _net_steps(self, row: int) -> tuple[Floats, Floats]:
        """The values that the net number of steps can have, and their probabilities."""
        if self.counted.chances is None:
            return self.counted.net[row], np.ones(1)
        return binomial(int(self.steps[row]), float(self.counted.rates[0]))

    def _levels(self, spreads: Floats, scale: float) -> Stencil:
        """A few spreads, evenly spaced in the logarithm, whose Gaussians can stand for all."""
        least = POINT_SPREAD / max(1, scale)
        return Stencil.covering(np.log(np.maximum(spreads, least)), 0.15 / self.resolution, order=4)


class Ballistic(Motion):
    """The modes carry the observables: C(l) = Σ_m W(m) δ(l − X(m)). `weights` is W[pair, *mesh]."""

    def cells(self, weights: Floats, sites: int) -> Rows:
        if len(self.counted.taus) == 1:
            return self._multiples(weights, sites)
        if self.counted.chances is None:
            return self._listed(weights, sites)
        return self._normal(weights, sites)

    def distance(self, weights: Floats, row: int) -> float:
        steps = float(self.steps[row])
        shift = steps * self.gas.pattern_shift
        if len(self.counted.taus) == 1 and not shift:
            net, chances = self._net_steps(row)
            return float(chances @ np.abs(net) * np.vdot(weights, np.abs(self.displacements[0])))
        centres = self.moved_by(self.counted.net[row]) + shift
        if self.counted.chances is None:
            return float(np.vdot(weights, np.abs(centres)))
        return float(np.vdot(weights, mean_distance(centres, math.sqrt(steps) * self.spread)))

    def _distribution(self, field: Floats, weights: Floats) -> Peaks | Continuum:
        return Peaks(field, weights) if self.modes.discrete else self._continuum(field, weights)

    def _continuum(self, field: Floats, weights: Floats) -> Continuum:
        return Continuum.of(field, weights, round(self.resolution * NODES / field.ndim**2))

    def _multiples(self, weights: Floats, sites: int) -> Rows:
        """All steps have one size, up to their sign."""
        one_step = self._distribution(self.displacements[0], weights)
        return lambda row: one_step.cells(*self._net_steps(row), sites)

    def _listed(self, weights: Floats, sites: int) -> Rows:
        """One sequence of steps of several sizes."""

        def cells(row: int) -> Floats:
            moved = self._distribution(self.moved_by(self.counted.net[row]), weights)
            return moved.cells(np.ones(1), np.ones(1), sites)

        return cells

    def _normal(self, weights: Floats, sites: int) -> Rows:
        """The mean over independent steps of several sizes."""
        if self.modes.discrete:
            peaks = Peaks(self.mean, weights)
            return lambda row: peaks.blurred(
                float(self.steps[row]), math.sqrt(self.steps[row]) * self.spread, sites
            )
        sizes = np.abs(weights).sum(axis=0)
        widest = quantiles(self.spread, sizes, np.array([1 - 1e-6]))
        levels = self._levels(np.minimum(self.spread, widest).ravel(), math.sqrt(self.steps[-1]))
        spreads = np.exp(levels.grid)
        if not self.counted.rates.any():
            shares = np.array([levels.share_out(pair.ravel()) for pair in weights])
            return lambda row: gaussians(math.sqrt(self.steps[row]) * spreads, shares, sites)

        membership = np.zeros((len(spreads), sizes.size))
        np.put_along_axis(membership, levels.nodes, levels.weights, axis=0)
        split = weights[:, None] * membership.reshape(-1, *sizes.shape)
        means = self._continuum(self.mean, split.reshape(-1, *sizes.shape))

        def cells(row: int) -> Floats:
            steps = float(self.steps[row]) or 1e-100
            return blurred(means, steps, math.sqrt(steps) * spreads, sites)

        return cells


class Diffusive(Motion):
    """The modes push a frozen pattern: C is χ times a Gaussian of variance Σ_m weight(m) |X(m)|.

    `weights` is χ[pair].
    """

    def cells(self, weights: Floats, sites: int) -> Rows:
        def of_row(row: int) -> Floats:
            variances, chances = self._variances(row)
            spreads = np.sqrt(variances)
            if len(spreads) > 1:
                levels = self._levels(spreads, 1)
                spreads, chances = np.exp(levels.grid), levels.share_out(chances)
            return gaussians(spreads, np.outer(weights, chances), sites)

        return of_row

    def distance(self, weights: Floats, row: int) -> float:
        variances, chances = self._variances(row)
        shift = float(self.steps[row]) * self.gas.pattern_shift
        return float(weights * (chances @ mean_distance(shift, np.sqrt(variances))))

    def _variances(self, row: int) -> tuple[Floats, Floats]:
        """The variances that the sequences of steps can give, and their probabilities."""
        if len(self.counted.taus) == 1:
            net, chances = self._net_steps(row)
            return self._passed_in_one_step * np.abs(net), chances
        if self.counted.chances is None:
            return np.array([self.weight_passed(self.moved_by(self.counted.net[row]))]), np.ones(1)
        return self._field.norms(int(self.steps[row]))

    @cached_property
    def _passed_in_one_step(self) -> float:
        return self.weight_passed(self.displacements[0])

    @cached_property
    def _field(self) -> NormalField:
        weights, moments = self.modes.weights, (self.mean, self.spread)
        return NormalField(weights, self.displacements, self.counted, *moments, self.resolution)
