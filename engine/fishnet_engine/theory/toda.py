"""The modes of the Toda chain: one for each eigenvalue −w of its Lax matrix.

With s = βP their occupation is n(w) = √β/(√(2π) Γ(s) |D₋ₛ(i√β w)|²), and it dresses a function by

    f̃(w) = f(w) − c + 2 ∫ log|w − w′| n(w′) f̃(w′) dw′,      ∫ n f̃ = 0.

u solves the same with f = 0 and ∫ n u = 1, and n u is the density of states. This form, with its
unknown c, stays regular where ⟨r⟩ = 0, and the usual dressing of the constant 1 does not.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import gammaln, hyp1f1, sici

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.toda.measure import Gibbs
from fishnet_engine.theory.meshes import Stencil
from fishnet_engine.theory.modes import Gas, Modes, refuse

SHAPES = 1e-6, 500.0
"""The range of βP. Above it the parabolic cylinder function leaves the range of doubles."""
POINTS = 16384
MOST_BEYOND = 1e-6
"""The share of the eigenvalues that may lie beyond τ. A run with more would meet one, and fail."""


class TodaGas(Gas):
    observables = ("stretch", "momentum", "energy")

    def __init__(self, circuit: Circuit, state: Gibbs) -> None:
        super().__init__(circuit)
        if not SHAPES[0] <= state.shape <= SHAPES[1]:
            refuse(f"βP = {state.shape:g}, which is not between {SHAPES[0]:g} and {SHAPES[1]:g}")
        self.state = state

    def has_mean_current(self, observable: str) -> bool:
        return observable == "momentum" or bool(self.state.drift) or not self.circuit.has_time

    def check(self, taus: Floats) -> None:
        least = np.abs(taus).min(initial=math.inf)
        if least < self._edge:
            raise PhysicsError(
                f"a step with |τ| = {least:.3g} lies inside the Lax spectrum of this Gibbs state, "
                f"where hydrodynamics has no formula. It covers steps with |τ| ≥ "
                f"{1.01 * self._edge:.3g}, which at order 2 is |dt| ≤ {1.98 / self._edge:.3g}"
            )

    @cached_property
    def _edge(self) -> float:
        """The |w| beyond which lie `MOST_BEYOND` of the eigenvalues."""
        dressing = _Dressing(self.state.shape, resolution=0.5)
        share = dressing.spacing * dressing.occupation * dressing.u
        beyond = 2 * (np.cumsum(share) - share / 2)
        edge = -np.interp(math.log(MOST_BEYOND), np.log(beyond), dressing.x)
        return float(edge / math.sqrt(self.state.beta) + abs(self.state.drift))

    def points(self, taus: Floats) -> int:
        return POINTS

    def modes(self, taus: Floats, resolution: float) -> Modes:
        dressing = _Dressing(self.state.shape, resolution)
        w = dressing.x / math.sqrt(self.state.beta) - self.state.drift
        # Dressed functions are smooth, so a coarse grid gives them on a mesh that resolves sites.
        end = float(dressing.x[-1])
        x, spacing = np.linspace(-end, end, int(POINTS * resolution), retstep=True)
        refined = Stencil.on(dressing.x, x, order=6).interpolate
        log_n, u = refined(np.stack([np.log(dressing.occupation), dressing.u]))
        momentum, energy = refined(dressing.dress(np.stack([-w, w**2 / 2])))

        def left_sweep(taus: Floats) -> Floats:
            """ξ = 1 + f̃/u for f = −log|1 − w/τ|. The combined step has f = 2 artanh(w dt/2)."""
            # The clip touches only eigenvalues beyond τ, which `check` has found to be too rare.
            bare = -np.log1p(np.maximum(-w / taus[:, None], -0.99))
            return 1 + dressing.dress(bare) / dressing.u

        return Modes(
            weights=spacing * np.exp(log_n) * u,
            amplitudes={"stretch": u, "momentum": momentum, "energy": energy},
            displacement=lambda taus: refined(self.step(left_sweep, taus)),
        )


class _Dressing:
    """The integral equation in x = √β w, where it depends on s alone."""

    def __init__(self, s: float, resolution: float) -> None:
        reach = 2 * math.sqrt(s) + 3 + 5 / (1 + s) ** (1 / 3)
        self.spacing = 0.1 / resolution
        half = math.ceil(reach / self.spacing)
        self.x = self.spacing * np.arange(-half, half + 1.0)
        self.occupation = _occupation(s, self.x)

        # The logarithm is integrated exactly against the sinc function of each point, so the
        # error falls exponentially with the spacing. A constant in it would only change c.
        k = np.arange(1, len(self.x))
        logarithm = np.append(-math.log(math.pi) - np.euler_gamma, np.log(k) - sici(math.pi * k)[1])
        index, shares = np.arange(len(self.x)), self.spacing * self.occupation
        kernel = 2 * logarithm[np.abs(index[:, None] - index)] * shares
        bordered = [[np.eye(len(index)) - kernel, np.ones((len(index), 1))], [shares, np.zeros(1)]]
        self._inverse = np.linalg.inv(np.block(bordered))
        self.u = self._inverse[:-1, -1]

    def dress(self, f: Floats) -> Floats:
        """From f[..., point] to f̃."""
        return np.asarray(f @ self._inverse[:-1, :-1].T)


def _occupation(s: float, x: Floats) -> Floats:
    """n = Γ(s) e^{−x²/2}/(√(2π) |F|²), with F(x) = ∫₀^∞ t^{s−1} e^{ixt − t²/2} dt.

    The real and the imaginary part of F are each one Kummer function.
    """
    ratio = math.sqrt(2) * math.exp(gammaln((s + 1) / 2) - gammaln(s / 2))
    real, imaginary = hyp1f1(s / 2, 0.5, -(x**2) / 2), x * hyp1f1((s + 1) / 2, 1.5, -(x**2) / 2)
    log_f = (s / 2 - 1) * math.log(2) + gammaln(s / 2) + np.log(np.hypot(real, ratio * imaginary))
    return np.asarray(np.exp(gammaln(s) - x**2 / 2 - 2 * log_f) / math.sqrt(2 * math.pi))
