"""The Toda chain in the coordinates of its gate: a = exp r, p − ξ, and a long bond's exponent."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.dynamics import Guard, MobiusDynamics, SpectrumError
from fishnet_engine.models.toda import lax, long_bonds


class Limits(NamedTuple):
    """The largest values that the gate can take."""

    r: float
    minus_r: float
    p: float
    """Of |p|, and of |τ|."""


LIMITS = {8: Limits(600.0, 1e130, 1e120), 4: Limits(50.0, 1e7, 1e12)}
"""By the bytes of a number. In single precision the exponents of longer bonds would be rounded."""


class TodaDynamics(MobiusDynamics):
    carried_densities = ("momentum", "stretch")
    repulsive_shift = 1
    exchanged, exchange_keeps_energy = slice(1, 2), True
    gate_seconds = 0.4e-9

    def __init__(self, inhomogeneities: Floats | None) -> None:
        self._shifts = 0.0 if inhomogeneities is None else inhomogeneities

    def gate(self, dtype: Any) -> Any:
        from fishnet_engine.models.toda.gate import TodaGate

        return TodaGate()

    def offsets(self, packed: Floats) -> Any:
        from fishnet_engine.models.toda.offsets import TodaOffsets

        return TodaOffsets.starting_from(packed)

    def coefficients(self, taus: Floats, dtype: Any = np.float64) -> Floats:
        _require_range("|τ|", np.abs(taus), LIMITS[np.dtype(dtype).itemsize].p, dtype)
        return np.stack([taus, np.zeros_like(taus)])

    def step_time(self, taus: Floats) -> Floats:
        """dt = −2/τ: a large τ is a small step."""
        with np.errstate(divide="ignore", over="ignore"):
            return -2 / taus

    def step_tau(self, times: Floats) -> Floats:
        return self.step_time(times)

    def encode(self, values: Floats, dtype: Any = np.float64) -> Floats:
        r, p = values[..., 0], values[..., 1] - self._shifts
        limits = LIMITS[np.dtype(dtype).itemsize]
        _require_range("r", r, limits.r, dtype)
        _require_range("−r", -r, limits.minus_r, dtype)
        _require_range("|p|", np.abs(p), limits.p, dtype)
        a, exponent = long_bonds.split(r, dtype)
        return np.stack([a, p, exponent])

    def decode(self, coordinates: Floats) -> Floats:
        return np.stack([self.observable(n, coordinates) for n in ("stretch", "momentum")], axis=-1)

    def observable(self, name: str, coordinates: Floats) -> Floats:
        a, p, exponent = coordinates
        if name == "momentum":
            return np.asarray(p + self._shifts)
        if name == "stretch":
            return long_bonds.logarithm(a, exponent)
        return np.asarray(p * p / 2 + a)  # a stand-in is below rounding

    def density(self, name: str) -> Any:
        from fishnet_engine.models.toda.densities import Energy, Momentum, Stretch

        if name == "momentum":
            return None if np.ndim(self._shifts) else Momentum()
        return Stretch() if name == "stretch" else Energy()

    def carried_charge(self, density: str, y: Floats) -> Floats:
        """The gate conserves p + u and r + log|q|."""
        u, q, exponent = y
        return u if density == "momentum" else long_bonds.logarithm(np.abs(q), exponent)

    def energy_current(self, x: Floats, y: Floats, taus: Floats) -> Floats:
        """(α − τ)²/2 + a of the site that y has left, where a = qα."""
        u, q = y[0], y[1]
        return np.asarray(u * u / 2 + q * (taus + u))

    def apply_gate(
        self, x: ArrayLike, y: ArrayLike, tau: float, inverse: bool = False
    ) -> tuple[Floats, Floats]:
        """x is (r, p), and y is (u, q)."""
        r, p = np.moveaxis(np.asarray(x, dtype=float), -1, 0)
        carried = np.moveaxis(np.asarray(y, dtype=float), -1, 0)
        (a, p), carried = self._apply(np.stack([np.exp(r), p]), carried, tau, inverse)
        return np.stack([np.log(a), p], axis=-1), np.moveaxis(carried, 0, -1)

    def log_determinant(self, coordinates: Floats, tau: float) -> float:
        return float(self.observable("stretch", coordinates).sum())

    def fixed_points(
        self, values: Floats, tau: float, own: Floats, opposite: Floats, inverse: bool
    ) -> Floats:
        """α_{L−1} (left) or β_0 (right). On opposite branches, α_{L−1} β_0 = a_{L−1}."""
        repulsive = np.exp(values[-1, 0]) / (tau + opposite[0])
        return np.array([[tau + own[0]], [repulsive]])

    def fixed_point_components(self, inverse: bool) -> tuple[str, ...]:
        return ("beta",) if inverse else ("alpha",)

    def signal_speed(self, values: Floats) -> float:
        """A quarter of the spectrum's width: the speed of sound, and more than a soliton's.

        In a dilute gas a signal crosses a site only after a free flight of the length Δr.
        """
        width = sum(self._gershgorin(values).values())
        flight = np.median(np.abs(np.diff(values[..., 0])))
        return float(width / 4 / max(1.0, flight))

    def _gershgorin(self, values: Floats) -> dict[int, Floats]:
        """Bounds on the spectrum of side × J, for either side."""
        hopping, p = np.exp(values[..., 0] / 2), values[..., 1] - self._shifts
        hopping += np.roll(hopping, 1, axis=-1)
        return {side: (hopping + side * p).max(axis=-1) for side in (-1, 1)}

    def warm_up_sites(self, taus: Floats) -> Floats:
        """A site shrinks δy by about a/τ²."""
        return np.asarray(2 + 20 / np.log(np.maximum(np.abs(taus), 1.5)))

    def safe_tau(self, values: Floats) -> float:
        return float(np.max(list(self._gershgorin(values).values())))

    def before_exchange(self, pack: Any, step: int) -> None:
        """The spectrum wanders under noise. Once it has reached τ, some a turns negative."""
        if not _stays_positive()(pack.state, pack.offsets.bounds):
            raise PhysicsError(
                f"at step {step} the noise has spread the Lax spectrum as far as |τ|, and the step "
                "leaves the phase space: take a smaller dt, or a larger |τ|"
            )

    def guard(self, values: Floats, dtype: Any = np.float64) -> Guard:
        """A sweep keeps every a positive only if −τ lies outside the conserved spectrum."""
        # The quick bounds clear most steps, and tighten as closer points pass the real test.
        r, p = np.moveaxis(values, -1, 0)
        p, hopping = p - self._shifts, 2 * np.exp(r.max(axis=-1) / 2)
        safe, centre = {-1: hopping - p.min(axis=-1), 1: hopping + p.max(axis=-1)}, p.mean(axis=-1)

        # A stand-in changes α by a/α, which must be below the rounding of α.
        least_alpha = np.sqrt(long_bonds.band_of(dtype).greatest_stand_in / np.finfo(dtype).eps)

        clear_of_all = max(bounds.max() for bounds in safe.values()) + least_alpha

        def check(taus: Floats) -> None:
            if np.abs(taus).min() > clear_of_all:
                return
            for side, bounds in safe.items():
                reach = np.where(side * (-taus - centre) >= 0, -side * taus, np.inf).min(axis=0)
                for chain in np.flatnonzero(reach <= bounds):
                    point = side * reach[chain]
                    jacobi = values[chain, :, 1] - self._shifts, np.exp(values[chain, :, 0] / 2)
                    if not lax.outside_spectrum(*jacobi, point):
                        low, high = lax.spectrum_edges(*jacobi)
                        raise SpectrumError(
                            f"a sweep with τ = {-point:.6g} leaves the phase space, since −τ lies "
                            f"within the Lax spectrum, which spans [{low:.6g}, {high:.6g}]",
                            int(chain),
                            float(max(-low, high)),
                        )
                    bounds[chain] = np.nextafter(reach[chain], -np.inf)
            if (alpha := np.abs(taus + centre).min()) < least_alpha:
                raise PhysicsError(
                    f"τ and the mean momentum add up to {alpha:.3g}, and at this precision the "
                    f"Toda gate needs {least_alpha:.2g}. Rescale the chain: multiply p and τ by a "
                    "large s, and add 2 log s to r"
                )

        return check


@cache
def _stays_positive() -> Callable[[Floats, Floats], bool]:
    from fishnet_engine.models.toda.offsets import stays_positive

    return stays_positive


def _require_range(name: str, sizes: Floats, limit: float, dtype: Any) -> None:
    if sizes.max(initial=0) > limit:
        remedy = "use double precision" if np.dtype(dtype).itemsize < 8 else "give milder values"
        raise PhysicsError(
            f"{name} reaches {sizes.max():.4g}, and the Toda gate at this precision holds only up "
            f"to {limit:g}: {remedy}"
        )
