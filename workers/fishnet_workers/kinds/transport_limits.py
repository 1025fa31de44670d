"""What a transport run says of infinite times, and whether it ran long enough to say it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.analysis.transport import drude_weight
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.models.base import Spreading

RUNGS = 4
"""Limits are judged at the times T/8, T/4, T/2 and T."""
SIGNIFICANT = 3.0
"""So many errors tell a number from zero."""
SETTLED = 0.1
"""A limit is reached if its estimate has moved by less than this share, two errors included."""

TIME_CANCELS = (
    "There is no D or Drude weight per Hamiltonian time: the time of these steps cancels, but "
    "without integrability their spreading does not. Divide `spread` by 2χ times the steps for a "
    "diffusion constant per step, or give the steps a mean."
)
NO_LIMITS = {
    f"{name}{suffix}": None
    for name in ("drude_weight", "diffusion_constant")
    for suffix in ("", "_error")
} | {"limit_reached": False}


@dataclass
class Curves:
    """The jackknife's replicas of each array, as [replica, row]."""

    jackknife: Jackknife
    steps: Integers
    susceptibility: Floats
    spread: Floats
    current_correlation: Floats
    absolute_time: Floats
    square_time: Floats

    @property
    def diffusion(self) -> Floats:
        """spread/(2χ⟨|T|⟩), which starts from 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            running = self.spread / (2 * self.susceptibility[:, None] * self.absolute_time)
        return np.where(self.steps == 0, 0, np.where(self.absolute_time > 0, running, np.nan))


class Estimate(NamedTuple):
    value: float
    error: float

    @property
    def is_significant(self) -> bool:
        return abs(self.value) > SIGNIFICANT * self.error


@dataclass
class Limits:
    curves: Curves
    ladder: Integers
    """The steps of the `RUNGS`."""
    expected: Spreading | None

    def _estimate(self, replicas: Floats) -> Estimate:
        return Estimate(float(replicas[0]), float(self.curves.jackknife.error(replicas)))

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """The Drude weight from the first half of the run, and from all of it."""
        curves, rungs = self.curves, np.searchsorted(self.curves.steps, self.ladder)
        arrays = curves.spread, curves.absolute_time, curves.square_time
        with np.errstate(divide="ignore", invalid="ignore"):
            early, late = (drude_weight(*(a[:, r] for a in arrays)) for r in (rungs[:3], rungs[1:]))
        return early, late

    @cached_property
    def weight(self) -> Estimate:
        """Its error includes what the estimate still drifts, beyond the noise of that drift.

        So a current correlation that decays like a power is not mistaken for a plateau.
        """
        early, late = self._weights
        weight, drift = self._estimate(late), self._estimate(late - early)
        unexplained = max(0.0, drift.value**2 - drift.error**2)
        return Estimate(weight.value, math.sqrt(weight.error**2 + unexplained))

    @cached_property
    def is_ballistic(self) -> bool:
        """Theory decides where it can: no finite run proves a Drude weight to be zero."""
        if self.expected is not None:
            return self.expected == "ballistic"
        return self.weight.value > SIGNIFICANT * self.weight.error

    @cached_property
    def diffusion(self) -> Estimate:
        return self._estimate(self.curves.diffusion[:, -1])

    @cached_property
    def change(self) -> Estimate:
        """The relative change of the Drude weight since T/2, or of D since T/4.

        D nears its limit like T^(−1/2), so about as much of a change is still to come.
        """
        early, late = self._weights
        if not self.is_ballistic:
            rungs = np.searchsorted(self.curves.steps, self.ladder[[1, -1]])
            early, late = self.curves.diffusion[:, rungs].T
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._estimate((late - early) / abs(late[0]))

    @property
    def reached(self) -> bool:
        settled = abs(self.change.value) + 2 * self.change.error < SETTLED
        if self.is_ballistic:
            return settled and self.weight.is_significant
        return settled and self.expected != "kpz"

    def summary(self) -> dict[str, Any]:
        nothing = Estimate(math.nan, math.nan)
        numbers: dict[str, float] = {}
        for name, (value, error) in {
            "susceptibility": self._estimate(self.curves.susceptibility),
            "drude_weight": self.weight,
            "diffusion_constant": nothing if self.is_ballistic else self.diffusion,
        }.items():
            numbers |= {name: value, f"{name}_error": error}
        finite = {name: x if math.isfinite(x) else None for name, x in numbers.items()}
        return {**finite, "limit_reached": self.reached}

    def warnings(self) -> list[str]:
        weight, change = self.weight, self.change
        if not math.isfinite(weight.value):
            return [
                "Too little time passes in this run to tell a Drude weight from diffusion: take "
                "more steps, and record the last."
            ]
        if self.expected == "kpz":
            return [
                "This chain is superdiffusive: its running D grows like T^(1/3) without bound, so "
                "diffusion_constant is only its last value."
            ]
        if self.is_ballistic and weight.error > 0 and not weight.is_significant:
            return [
                f"Theory gives this current a Drude weight, but the run finds {weight.value:.2g} ± "
                f"{weight.error:.2g} and cannot tell it from none. Take more steps and samples."
            ]
        if not (change.is_significant and abs(change.value) > SETTLED):
            return []
        what, since = ("Drude weight", "half") if self.is_ballistic else ("running D", "quarter")
        moved = "risen" if change.value > 0 else "fallen"
        return [
            f"The {what} has not reached its limit: it has {moved} by {abs(change.value):.0%} of "
            f"its value since the first {since} of the run. Take more steps."
        ]
