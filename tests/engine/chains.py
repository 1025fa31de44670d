"""The chains that every law is tested on, each with its reference and its random states."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from fishnet_engine.models import MODELS, LaxModel
from tests.engine import reference


class Case:
    """A model as the tests see it. Its `spec` is the table that a job would give."""

    is_toda = False
    tau = 0.3
    """An ordinary step."""

    def model(self, shifts=None):
        fields = self.spec | ({} if shifts is None else {"inhomogeneities": shifts})
        return MODELS[fields.pop("name")](**fields)

    def taus(self, rng, count):
        return rng.uniform(0.1, 1.2, count) * rng.choice([-1, 1], count)

    def step_time(self, tau):
        return -4 * tau

    def standard(self, values):
        """The form in which results give a state."""
        return values

    def profile(self, values):
        """The `density`, which is the default observable."""
        return values[..., -1]


@dataclass(frozen=True)
class Chain(Case):
    """A spin chain."""

    regime: str
    anisotropy: float = 0.0
    density = "s3"

    @property
    def spec(self):
        return {"name": "landau_lifshitz", "regime": self.regime, "anisotropy": self.anisotropy}

    def reference(self, shifts=None):
        return reference.Spins(self.regime, self.anisotropy, shifts)

    def state(self, rng, *shape):
        return unit(rng.normal(size=(*shape, 3)))

    def smoothed(self, values, by=1.0):
        """With no neighbours nearly opposite, so that the flow is mild."""
        return unit(values + by * np.array([0.9, 0, 0.6]))

    def velocity(self, state):
        """dS/dt = {S, H} = ∇H × S, with the gradient by a complex step."""
        nudged = state + 1e-30j * np.eye(3)[:, None]
        bonds = sum(_log_h(self, nudged, np.roll(state, side, axis=0)) for side in (1, -1))
        return np.cross(-1e30 * bonds.imag.T, state)

    def __str__(self):
        return f"{self.regime}-{self.anisotropy:g}"


@dataclass(frozen=True)
class Vectors(Case):
    dimension: int
    density = "n1"

    @property
    def spec(self):
        return {"name": "matrix", "dimension": self.dimension}

    def reference(self, shifts=None):
        return reference.Vectors(shifts)

    def state(self, rng, *shape):
        return self.standard(rng.normal(size=(*shape, 2 * self.dimension)))

    def standard(self, values):
        """Unit vectors whose largest component is real and positive."""
        z = unit(np.ascontiguousarray(values).view(complex))
        largest = np.take_along_axis(z, np.abs(z).argmax(axis=-1, keepdims=True), axis=-1)
        return (z / np.sign(largest)).view(float)

    def smoothed(self, values, by=1.0):
        return self.standard(values + 1.5 * by * np.eye(values.shape[-1])[0])

    def profile(self, values):
        return values[..., 0] ** 2 + values[..., 1] ** 2

    def velocity(self, state):
        """dz/dt = (i/2) Σ z′/(z†z′) gives dP/dt = −(i/2) Σ [P, P′]/tr PP′, over the neighbours."""
        z = state.view(complex)
        neighbours = np.array([np.roll(z, side, axis=0) for side in (1, -1)])
        pulls = neighbours / (z.conj() * neighbours).sum(axis=-1, keepdims=True)
        return (0.5j * (pulls - z).sum(axis=0)).view(float)

    def __str__(self):
        return f"matrix-{self.dimension}"


class TodaCase(Case):
    is_toda, regime, tau, density = True, "toda", 7.0, "momentum"

    @property
    def spec(self):
        return {"name": "toda"}

    def reference(self, shifts=None):
        return reference.TodaChain(shifts)

    def state(self, rng, *shape):
        return rng.uniform(-1, 1, (*shape, 2))

    def smoothed(self, values, by=1.0):
        return values

    def taus(self, rng, count):
        """Outside the spectrum of `state`, shifted or not."""
        return rng.uniform(5, 9, count) * rng.choice([-1, 1], count)

    def step_time(self, tau):
        return -2 / tau

    def velocity(self, state):
        a, p = np.exp(state[:, 0]), state[:, 1]
        return np.stack([np.roll(p, -1) - p, a - np.roll(a, 1)], axis=-1)

    def __str__(self):
        return "toda-0"


class Boxes(Case):
    """The box-ball system. It has no inhomogeneities, so it passes over any `shifts`."""

    tau, density = 3.0, "ball"

    @property
    def spec(self):
        return {"name": "box_ball"}

    def model(self, shifts=None):
        return super().model()

    def reference(self, shifts=None):
        return reference.Boxes()

    def state(self, rng, *shape):
        return (rng.random((*shape, 1)) < 0.35).astype(float)

    def taus(self, rng, count):
        return rng.integers(1, 6, count) * rng.choice([-1.0, 1.0], count)

    def step_time(self, tau):
        return np.sign(tau)

    def __str__(self):
        return "box_ball"


TODA, MATRIX, BOX_BALL, ISOTROPIC = TodaCase(), Vectors(3), Boxes(), Chain("isotropic")
EASY_AXIS, EASY_PLANE = Chain("easy_axis", 0.8), Chain("easy_plane", 1.1)
SPINS = [ISOTROPIC, EASY_AXIS, EASY_PLANE]
EXTREME_SPINS = [Chain("easy_axis", 1e-7), Chain("easy_axis", 20.0), Chain("easy_plane", 1.55)]
SOLITONS = [
    (TODA, {"kappa": 0.9}),
    (TODA, {"kappa": -1.4}),
    (ISOTROPIC, {"kappa": 0.9, "wavenumber": 0.7}),
    (ISOTROPIC, {"kappa": -1.1, "wavenumber": -2.0}),
    (ISOTROPIC, {"kappa": 1.0}),
]

CASES = [*SPINS, MATRIX, TODA, BOX_BALL]
"""Each of the engine's `MODELS` must be here. A law runs over those that declare what it needs."""
LAX_CHAINS = [case for case in CASES if isinstance(case.model(), LaxModel)]
BRICKWORKS = [case for case in CASES if "brickwork" in case.model().propagators]

every_model = pytest.mark.parametrize("chain", CASES, ids=str)
every_branch = pytest.mark.parametrize(
    ("chain", "branch"),
    [(case, branch) for case in CASES for branch in case.model().branches],
    ids=str,
)
every_lax_chain = pytest.mark.parametrize("chain", LAX_CHAINS, ids=str)
every_brickwork = pytest.mark.parametrize("chain", BRICKWORKS, ids=str)
every_chain = pytest.mark.parametrize("chain", [*SPINS, TODA], ids=str)
every_spin_chain = pytest.mark.parametrize("chain", SPINS, ids=str)
extreme_spins_too = pytest.mark.parametrize("chain", SPINS + EXTREME_SPINS, ids=str)


def on_random_rings(examples=10, shortest=2):
    """Hypothesis picks `rng`, `sites` and whether the ring is `shifted`, the same on every run."""
    rings = given(
        rng=st.integers(0, 2**32).map(np.random.default_rng),
        sites=st.integers(shortest, 11),
        shifted=st.booleans(),
    )
    seeded = settings(max_examples=examples, derandomize=True, deadline=None, database=None)
    return lambda test: seeded(rings(test))


def shifts_for(rng, sites, shifted):
    return rng.uniform(-0.4, 0.4, sites) if shifted else None


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def with_poles(values, distance):
    """The first spin is put `distance` from the north pole, and the third from the south."""
    values = values.copy()
    values[0] = 0.6 * distance, 0.8 * distance, 1
    values[2] = -0.8 * distance, 0.6 * distance, -1
    return values


def assert_close(got, want, tolerance):
    """Relative to the larger of 1 and the wanted value."""
    np.testing.assert_allclose(got, want, rtol=tolerance, atol=tolerance, equal_nan=False)


def flow(chain, values, time):
    """Hamilton's equations, by an ODE solver and without the engine."""

    def velocity(_, flat):
        return chain.velocity(flat.reshape(values.shape)).ravel()

    solution = solve_ivp(velocity, (0, time), values.ravel(), "DOP853", rtol=1e-12, atol=1e-13)
    return chain.standard(solution.y[:, -1].reshape(values.shape))


def _log_h(chain, one, other):
    """log |a ā′ + b b̄′|², written out so that it is analytic in the spins."""

    rho_squared = chain.anisotropy**2 * (-1 if chain.regime == "easy_plane" else 1)

    def sh_over(u):
        return sum((rho_squared * u**2) ** k / math.factorial(2 * k + 1) for k in range(15))

    s, t = one[..., 2], other[..., 2]
    planar = one[..., 0] * other[..., 0] + one[..., 1] * other[..., 1]
    down, up = sh_over(1 - s) * sh_over(1 - t), sh_over(1 + s) * sh_over(1 + t)
    return np.log(
        (1 - s) * (1 - t) * down + (1 + s) * (1 + t) * up + 2 * planar * np.sqrt(down * up)
    )
