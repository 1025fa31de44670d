"""How theory says that the correlation of a run spreads in the end."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import cast

import numpy as np
from numpy.typing import NDArray

from fishnet_client.specs import Random, Sequence, TwoPoint
from fishnet_client.specs.dynamics import CorrelationSpec
from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.base import Spreading
from fishnet_workers.kinds.base import Uploads
from fishnet_workers.kinds.chain import build_model
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.theory import theory_of

SEPARATION = 4.0
"""A time is sharp if its mean is so many spreads, and Brownian if its spread is so many means."""
EXPONENTS = {"ballistic": 1.0, "kpz": 1.5, "diffusive": 2.0}
OVERLAP_RATES = {"ballistic": 1.2, "kpz": 7.0, "diffusive": 9.0}
"""Fitted to the Toda chain at β = P = 1, the isotropic chain and the easy axis at ϱ = 1."""


def expected_curve(spec: CorrelationSpec) -> str:
    """The scaling function that theory gives for the run. Ballistic transport has none."""
    steps, spreading = spec.time_steps, final_spreading(spec)
    if spreading in (None, "ballistic") or spec.observable == "energy":
        return "none"
    if spreads_with_steps(spec):
        return "gaussian"
    if is_brownian(spec):
        return "dressed_kpz" if spreading == "kpz" else "m_wright"
    if isinstance(steps, Random) and (steps.alpha or 2) < 2:
        return "none"
    return "kpz" if spreading == "kpz" else "gaussian"


def final_exponent(spec: CorrelationSpec) -> float | None:
    """The z of an endless run, where theory knows it.

    Steps that go both ways alike double the chain's own z. Stable ones do no more, since a single
    step moves a signal only a bounded distance.
    """
    spreading, steps = final_spreading(spec), spec.time_steps
    if spreading is None:
        return None
    z = EXPONENTS[spreading]
    has_flow = spec.model.has_flow  # Otherwise each step takes a time of ±1, however large its τ.
    if spreads_with_steps(spec) or (has_flow and spec.propagator in ("left", "right")):
        return z
    if isinstance(steps, TwoPoint):
        return z if steps.eta else 2 * z
    if isinstance(steps, Random):
        with suppress(PhysicsError):  # Hydrodynamics knows whether the mean step moves anything.
            return theory_of(Run(spec, cast(Uploads, None))).exponent  # Its state is thermal.
        return z if steps.mean else 2 * z
    if isinstance(steps, Sequence):
        signs = np.sign(steps.taus or steps.dts or [])
        one_way = abs(signs.sum()) >= min(len(signs), SEPARATION * math.sqrt(len(signs)))
        return z if one_way else 2 * z
    return z


def is_sharp(time: Floats, spread: Floats) -> NDArray[np.bool_]:
    """At which rows nearly every sample has taken the mean time."""
    return SEPARATION * spread < np.abs(time)


def is_brownian(spec: CorrelationSpec) -> bool:
    """Whether each sample's elapsed time is normal, with a mean well within its spread."""
    steps = spec.time_steps
    if isinstance(steps, TwoPoint) and not steps.shared:
        mean, spread = steps.eta, math.sqrt(1 - steps.eta**2)
    elif isinstance(steps, Random) and not steps.shared and (steps.alpha or 2) == 2:
        mean, spread = steps.mean, steps.scale / math.sqrt(3 if steps.law == "uniform" else 1)
    else:
        return False
    return SEPARATION * abs(mean) * math.sqrt(steps.steps) < spread


def final_spreading(spec: CorrelationSpec) -> Spreading | None:
    """How the correlation spreads with the time that has passed, where theory knows it."""
    thermal = spec.model.fields_of(spec.state)
    model = build_model(spec.model)
    spreading = model.spreading(str(spec.observable), **thermal)
    heats = spec.propagator == "brickwork" or (spec.noise and not spec.model.exchange_keeps_energy)
    if spreading is None or (heats and spec.observable == "energy"):
        return None
    if spec.propagator in ("left", "right"):
        return "ballistic"  # A lone sweep carries everything along, and a drift counts as width.
    return "diffusive" if spec.breaks_integrability and not model.has_mean_current else spreading


def spreads_with_steps(spec: CorrelationSpec) -> bool:
    """Without integrability a step back undoes no step forwards, so diffusion counts the steps."""
    return spec.breaks_integrability and final_spreading(spec) == "diffusive"


def overlap(run: Run) -> Callable[[Floats], Floats]:
    """Roughly Σ_l C(l, t)²/χ² = (1 + rate · |T|)^(−1/z), as a function of the steps t.

    That is how alike the noise of a correlation is from two origins so many steps apart.
    """
    spec = run.spec
    assert isinstance(spec, CorrelationSpec)
    spreading = final_spreading(spec) or "ballistic"
    power = -1 / EXPONENTS[spreading]
    if run.exact_average:  # It has averaged the short waves away already.
        return lambda steps: (1 + 8 * steps / max(run.reach())) ** power
    pace = run.model.pace(**spec.model.fields_of(spec.state))
    # A step moves a signal by about a site at most, however long its time.
    times = np.clip(pace * run.step_times, -1, 1) if run.circuit.has_time else np.ones(1)
    mean, variance = times.mean(), times.var()
    if run.breaks_integrability:
        mean, variance = math.sqrt(mean**2 + variance) + (spec.noise.rate if spec.noise else 0), 0
    rate = OVERLAP_RATES[spreading]
    return lambda steps: (1 + rate * np.sqrt((mean * steps) ** 2 + variance * steps)) ** power
