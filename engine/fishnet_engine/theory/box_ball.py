"""The modes of the box-ball system: solitons of length k, after Kuniba, Misguich and Pasquier.

At the density p < ½ write p/(1 − p) = exp(−2ε). The densities of solitons and of their holes, and
the dressed length, are then

    ρ_k = sinh³ε cosh (k+1)ε/(cosh ε sinh kε sinh (k+1)ε sinh (k+2)ε),   σ_k = tanh ε/tanh (k+1)ε,
    V_k = ((k + 1) tanh ε − tanh (k+1)ε)/tanh²ε.

Exchanging balls and holes maps the gate to itself, so the density 1 − p has the same modes.
"""

import math
from functools import partial

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.models.box_ball.measure import IndependentBoxes
from fishnet_engine.theory.meshes import totals
from fishnet_engine.theory.modes import Gas, Modes, refuse


class BoxBallGas(Gas):
    observables = ("ball",)
    most_sizes = 1024

    def __init__(self, circuit: Circuit, state: IndependentBoxes) -> None:
        super().__init__(circuit)
        density = state.density
        if abs(density - 1 / 2) < 1e-9:
            refuse(
                f"a density of {density:g}. Solitons have no typical length at ½, so stay 1e-9 away"
            )
        self.epsilon = abs(math.log(density) - math.log1p(-density)) / 2

    def check(self, taus: Floats) -> None:
        self.circuit.model.dynamics.coefficients(taus)  # refuses a capacity that is not whole

    def points(self, taus: Floats) -> int:
        return 2000

    def modes(self, taus: Floats, resolution: float) -> Modes:
        """W_k = ρ_k σ_k (ρ_k + σ_k) V_k², and ξ_k = V_{min(k, κ)}/tanh (κ+1)ε at capacity κ."""
        epsilon = self.epsilon
        # Near half filling solitons grow without bound. The longest are taken a few at a time.
        longest = 2 + 18 / epsilon
        edges = np.unique(np.exp(np.arange(0, math.log(longest + 1), 1e-3 / resolution)).round())
        k, counts = (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)
        holes = math.tanh(epsilon) / np.tanh((k + 1) * epsilon)
        solitons = (
            holes * math.sinh(epsilon) ** 2 / np.sinh(k * epsilon) / np.sinh((k + 2) * epsilon)
        )
        # No step tells apart the solitons that are at least as long as its capacity.
        alike = np.minimum(k, max(1, np.abs(taus).max(initial=0)))
        lengths, kinds = np.unique(alike, return_inverse=True)
        weights = counts * solitons * holes * (solitons + holes) * self._dressed_length(k) ** 2

        def sweep_up(taus: Floats) -> Floats:
            capacity = np.maximum(taus, 0)[:, None]
            speeds = self._dressed_length(np.minimum(lengths, capacity))
            return np.asarray(speeds / np.tanh((capacity + 1) * epsilon))

        merged = totals(kinds, weights, len(lengths))
        return Modes(
            merged, {"ball": np.ones(len(lengths))}, partial(self.step, sweep_up), discrete=True
        )

    def _dressed_length(self, k: Floats) -> Floats:
        lag = _less_tanh((k + 1) * self.epsilon) - (k + 1) * _less_tanh(np.array(self.epsilon))
        return np.asarray(lag / math.tanh(self.epsilon) ** 2)


def _less_tanh(y: Floats) -> Floats:
    """y − tanh y, without cancellation."""
    small = np.minimum(y, 0.01)
    return np.where(y < 0.01, small**3 * (1 / 3 - 2 / 15 * small**2), y - np.tanh(y))
