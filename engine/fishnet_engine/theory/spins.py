"""The modes of isotropic and easy-axis spins at β = 0: solitons of size σ and rapidity x.

Their density of states R(σ, x) is the Fourier transform in x of the Green function of
−∂²_σ + κ² + 2μ²/sinh²μσ. That function is entire in κ, and so the transform is one finite integral,

    R(σ, x) = ∫ K(σ, s) P(s, x) ds over |σ − 1| < s < σ + 1,
    K = (cosh μσ cosh μ − cosh μs)/(2 sinh μσ sinh μ),
    P = (2ϱ/π) sinh 2ϱs/(cosh 2ϱs − cos 4ϱx), or 2s/(π(s² + 4x²)) at ϱ = 0.

x lies on a circle of length π/2ϱ. R has a logarithmic peak at σ = 1, x = 0.
"""

import math

import numpy as np
from scipy.special import exprel

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.models.landau_lifshitz.measure import FreeSpins
from fishnet_engine.theory.meshes import Stencil, graded_mesh, totals
from fishnet_engine.theory.modes import BALLISTIC, DIFFUSIVE, KPZ, Gas, Modes, refuse

FIELDS = 1e-9, 100.0
"""The range of a nonzero |μ| in which doubles hold the density of states."""
SMALLEST_TAU = SMALLEST_ANISOTROPY = 1e-9
MOST_PEAKS = 5
"""The mesh is graded towards the peaks of R(x ± τ) for up to so many |τ|."""
MOST_APART = 24
"""And, more gently, towards so many more that lie a quarter or more apart."""


class SpinGas(Gas):
    observables = ("s3",)
    dimensions = 2

    def __init__(self, circuit: Circuit, state: FreeSpins) -> None:
        super().__init__(circuit)
        self.mu, self.rho = abs(state.mu), state.model.anisotropy
        if state.model.regime == "easy_plane":
            refuse("the easy plane")
        if self.mu and not FIELDS[0] <= self.mu <= FIELDS[1]:
            refuse(f"|μ| = {self.mu:g}, which is not 0 or between {FIELDS[0]:g} and {FIELDS[1]:g}")
        if 0 < self.rho < SMALLEST_ANISOTROPY:
            refuse(f"ϱ = {self.rho:g}, which is not 0 but below {SMALLEST_ANISOTROPY:g}")
        self.period = math.pi / (2 * self.rho) if self.rho else math.inf
        self.exponent = BALLISTIC if self.mu else DIFFUSIVE if self.rho else KPZ
        self.has_remote_modes = not self.rho
        if not circuit.has_time:
            # The pattern moves like the largest solitons, which a left sweep moves by one site.
            self.pattern_shift = int(self.step(np.ones_like, np.zeros(1))[0])

    def has_mean_current(self, observable: str) -> bool:
        return bool(self.mu) and not self.circuit.has_time

    def points(self, taus: Floats) -> int:
        return math.prod(len(points) for points, _ in self._mesh(taus, 1.0))

    def modes(self, taus: Floats, resolution: float) -> Modes:
        """ξ = R(x − τ)/R(x) for a left sweep. The brickwork sees the mean of R(x ± τ/2)."""
        brickwork = self.circuit.is_brickwork
        (sigma, d_sigma), (x, dx) = self._mesh(taus, resolution)
        s, kernel = _kernel(sigma, self.mu)

        def states(shifts: Floats) -> Floats:
            """R[shift, σ, x] at x − shift."""
            return kernel @ self._poisson(s[:, None], x - shifts[:, None, None])

        def combined(taus: Floats) -> Floats:
            """R(x + τ) − R(x − τ). R is even, and so is the mesh."""
            behind = states(taus)
            return behind[..., ::-1] - behind

        stagger = taus.ravel()[:1] / 2 if brickwork else np.zeros(1)
        density: Floats = states(np.union1d(stagger, -stagger)).mean(axis=0)

        def displacement(taus: Floats) -> Floats:
            if self.circuit.has_time:
                pace = 1 / 2 if brickwork else 1 if self.circuit.branch == "attractive" else -1
                return combined(pace * taus) / density
            return self.step(states, taus) / density - self.pattern_shift

        weights = np.outer(d_sigma, dx) * np.abs(density)
        if not self.mu:
            return Modes(4 * sigma[:, None] ** 2 * weights, {}, displacement)
        # W = (μ/sinh μσ)² · 4(σ coth μσ − 1/μ)² · R dσ dx
        y = self.mu * sigma[:, None]
        langevin = np.where(y < 1e-3, y / 3, 1 / np.tanh(y) - 1 / y)
        return Modes(weights, {"s3": 2 * y * langevin / np.sinh(y)}, displacement)

    def _mesh(self, taus: Floats, resolution: float) -> tuple[tuple[Floats, Floats], ...]:
        """The sizes σ and the rapidities x, each with the weights of their quadrature."""
        peaks, widths = self._peaks(taus / 2 if self.circuit.is_brickwork else taus)
        fineness = 12 * resolution
        return self._sizes(widths.min(), fineness), self._rapidities(peaks, widths, fineness)

    def _poisson(self, s: Floats, x: Floats) -> Floats:
        """P, in a form without overflow or cancellation that holds at ϱ = 0 too."""
        rise = s * exprel(-2 * self.rho * s)
        decay = np.exp(-2 * self.rho * s)
        return np.asarray(rise * (1 + decay) / (rise**2 + 4 * decay * self._chord(x) ** 2) / np.pi)

    def _chord(self, x: Floats) -> Floats:
        """sin(2ϱx)/2ϱ: a smooth distance on the circle of rapidities."""
        return np.asarray(x * np.sinc(x / self.period))

    def _peaks(self, taus: Floats) -> tuple[Floats, Floats]:
        """The x ≥ 0 at which some R(x ± τ) peaks, and how finely each is to be resolved."""
        shifts = np.abs(taus).ravel()
        if self.rho:
            shifts = np.minimum(shifts % self.period, -shifts % self.period)
        peaks = np.unique(np.append(shifts[shifts > SMALLEST_TAU], 0))
        share = 1 / 16
        if len(peaks) > MOST_PEAKS + 1:  # each peak is then weak, and they merge to a ridge
            apart = peaks[np.diff(np.floor(4 * peaks), prepend=0) > 0][:MOST_APART]
            ridge = np.quantile(peaks, np.linspace(0, 1, MOST_PEAKS + 1), method="nearest")
            peaks, share = np.union1d(ridge, apart), 1 / 4
        # Two peaks that are close to each other act as one. Their mirror images matter too.
        scales = np.minimum(peaks, self.period / 2 - peaks) if share < 1 / 4 else np.gradient(peaks)
        scales[scales < SMALLEST_TAU] = scales[scales >= SMALLEST_TAU].min(initial=math.inf)
        return peaks, share * np.minimum(scales, min(1, self.period / 4))

    def _sizes(self, width: float, fineness: float) -> tuple[Floats, Floats]:
        # W rises like σ⁴. It falls like exp(−2μσ), and the push on the pattern like exp(−2ϱσ).
        least, most = 0.04 / max(1, self.mu), 1.5 + 11 / (self.mu or self.rho)

        def density(sigma: Floats) -> Floats:
            return fineness * np.hypot(1 / sigma, 1 / np.hypot(sigma - 1, width))

        return graded_mesh(density, least, most, np.array([0.0, 1.0]), min(least, width))

    def _rapidities(self, peaks: Floats, widths: Floats, fineness: float) -> tuple[Floats, Floats]:
        centres, widths = np.append(-peaks, peaks), np.tile(widths, 2)
        # On the line R falls like σ/x², and sizes up to 1/μ matter.
        farthest = 3e4 * max(1, peaks[-1], 1 / self.mu) if self.mu else math.inf

        def density(x: Floats) -> Floats:
            squares = self._chord(x[:, None] - centres) ** 2 + widths**2
            near = (1 / squares**2).sum(axis=1) ** (1 / 4) / 2 ** (1 / 4)
            return np.asarray(fineness * near)

        x, dx = graded_mesh(density, 0, min(self.period / 2, farthest), peaks, widths.min())
        dx[0] *= 2
        return np.append(-x[:0:-1], x), np.append(dx[:0:-1], dx)


def _kernel(sigma: Floats, mu: float) -> tuple[Floats, Floats]:
    """Nodes s and a matrix such that R = matrix @ P(s, x). P is smooth in log s for every x."""
    sigma = sigma[:, None]
    start = np.maximum(np.abs(sigma - 1), 1e-15)
    length = np.log1p(2 * np.minimum(sigma, 1) / start)
    nodes, weights = np.polynomial.legendre.leggauss(28)
    past = start * np.expm1(length * (nodes + 1) / 2)
    s = start + past

    def sinh(y: Floats | float) -> Floats:
        """sinh(μy)/μ"""
        return np.asarray(np.sinh(mu * y) / mu if mu else y)

    k = 1 / 2 - sinh((s + start) / 2) / sinh(sigma) * sinh(past / 2) / sinh(1.0)
    stencil = Stencil.covering(np.log(s), spacing=0.16, order=8)
    count = len(stencil.grid)
    entries = stencil.nodes + count * np.arange(len(sigma))[:, None]
    terms = stencil.weights * (k * s * length * weights / 2)
    matrix = totals(entries, terms, len(sigma) * count)
    return np.exp(stencil.grid), matrix.reshape(len(sigma), count)
