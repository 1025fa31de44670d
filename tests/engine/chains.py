"""The chains that every law is tested on, each with its reference and its random states."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from fishnet_engine.models import LandauLifshitz, Toda
from tests.engine import reference


@dataclass(frozen=True)
class Chain:
    regime: str
    anisotropy: float = 0.0

    @property
    def is_toda(self):
        return self.regime == "toda"

    def model(self, shifts=None):
        if self.is_toda:
            return Toda(shifts)
        return LandauLifshitz(self.regime, self.anisotropy, shifts)

    def reference(self, shifts=None):
        if self.is_toda:
            return reference.TodaChain(shifts)
        return reference.Spins(self.regime, self.anisotropy, shifts)

    def state(self, rng, *shape):
        if self.is_toda:
            return rng.uniform(-1, 1, (*shape, 2))
        return unit(rng.normal(size=(*shape, 3)))

    def taus(self, rng, count):
        """Of both signs, and for Toda outside the spectrum of `state`, shifted or not."""
        sizes = rng.uniform(5, 9, count) if self.is_toda else rng.uniform(0.1, 1.2, count)
        return sizes * rng.choice([-1, 1], count)

    def __str__(self):
        return f"{self.regime}-{self.anisotropy:g}"


TODA, ISOTROPIC = Chain("toda"), Chain("isotropic")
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
        state = flat.reshape(values.shape)
        if chain.is_toda:
            a, p = np.exp(state[:, 0]), state[:, 1]
            return np.stack([np.roll(p, -1) - p, a - np.roll(a, 1)], axis=-1).ravel()
        # dS/dt = {S, H} = ∇H × S, with the gradient by a complex step.
        nudged = state + 1e-30j * np.eye(3)[:, None]
        bonds = sum(_log_h(chain, nudged, np.roll(state, side, axis=0)) for side in (1, -1))
        return np.cross(-1e30 * bonds.imag.T, state).ravel()

    solution = solve_ivp(velocity, (0, time), values.ravel(), "DOP853", rtol=1e-12, atol=1e-13)
    return solution.y[:, -1].reshape(values.shape)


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
