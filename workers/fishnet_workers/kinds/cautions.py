"""Warnings and remedies that any run of a circuit may need."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fishnet_engine.circuits.composition import weights
from fishnet_engine.circuits.time_steps import Independent
from fishnet_engine.models.dynamics import SpectrumError
from fishnet_workers.kinds.base import Arrays, Outcome

if TYPE_CHECKING:
    from fishnet_workers.kinds.ensemble import EnsemblePlan

NOTABLE_DRIFT = {"double": 1e-9, "single": 1e-4}
NOTABLE_ROUNDING = {"double": 1e-10, "single": 1e-3}
LONGEST_STEP = 4.0
"""A rare step that is nominally longer than this carries no signal further."""
SURVEYED_SITES, SURVEYED_SAMPLES = 2**22, 4096


def about(plan: "EnsemblePlan[Any]", outcome: Outcome, total: Arrays) -> list[str]:
    spec, summary = plan.spec, outcome.summary
    warnings = [_drift(plan, summary["charge_drift"]), _ring(plan, outcome, total)]
    if (rounding := total["first:rounding_error"]) > NOTABLE_ROUNDING[spec.precision]:
        warnings.append(
            f"The state is nearly degenerate: a change in its last digit moves the result by "
            f"{rounding:.0e}. Tilt the opposite neighbours further, or use a smooth wall."
        )
    if summary.get("target_reached") is False and summary["samples"] == spec.samples:
        warnings.append(
            f"The target error {spec.target_error:g} was not reached with {spec.samples} samples: "
            f"the largest error in the last row is {plan.last_errors(total).max():.2g}. Raise "
            "`samples`; only the new ones are computed."
        )
    if summary["samples"] == 1 and spec.kind != "evolve":
        warnings.append("One sample gives no error bars: take more samples.")
    if spec.samples > 1 and spec.state.type != "thermal" and not _steps_differ(plan):
        warnings.append(
            "All samples are the same, since neither the state nor the steps differ between them: "
            "one sample gives this result."
        )
    return [warning for warning in warnings if warning]


def _steps_differ(plan: "EnsemblePlan[Any]") -> bool:
    return not (plan.exact or getattr(plan.time_steps, "shared", True))


def _drift(plan: "EnsemblePlan[Any]", drift: float | None) -> str | None:
    spec = plan.spec
    if drift is not None and drift <= min(NOTABLE_DRIFT[spec.precision], spec.target_error or 1):
        return None
    size = "without bound" if drift is None else f"by {drift:.1e} a site"
    if plan.circuit.is_brickwork and spec.time_steps.type != "constant":
        return f"The charges drift {size}: the brickwork conserves them only for one fixed τ."
    if spec.precision == "single":
        return f'The charges drift {size} in single precision. Use precision = "double".'
    return (
        f"The charges drift {size}, which is more than rounding usually causes. They are "
        "ill-conditioned in this state (by nearly opposite neighbours, say, or at high `orders`), "
        "or the run is: compare it with one from a slightly different state."
    )


def _ring(plan: "EnsemblePlan[Any]", outcome: Outcome, total: Arrays) -> str | None:
    """Results that stand for an infinite chain fail once a signal has met itself round the ring."""
    spec = plan.spec
    if spec.kind == "evolve" and spec.state.type not in ("gaussian", "domain_wall"):
        return None
    if "time" in outcome.arrays:
        time = _longest_time(plan, outcome)
        distance, when = time * float(total["first:signal_speed"]), f"time {time:.4g}"
    else:  # a lone sweep moves the whole state by about a site
        distance, when = 2.0 * plan.steps[-1], f"step {plan.steps[-1]}"
    if not plan.sites / 2 < distance < math.inf:
        return None
    return (
        f"The ring is too small: by {when} the fastest signals can have crossed half of its "
        f"{plan.sites} sites, and late rows differ from those of an infinite chain. "
        f"{2 ** math.ceil(math.log2(2 * distance))} sites would do."
    )


def _longest_time(plan: "EnsemblePlan[Any]", outcome: Outcome) -> float:
    """The Hamiltonian time for which signals run, in all but the rarest sequences of steps."""
    law, steps = plan.time_steps, plan.steps
    mean, spread = outcome.arrays["time"], outcome.arrays.get("time_spread", 0.0)
    if isinstance(law, Independent):
        times = law.times(plan.circuit, law.piece(0, range(8))).clip(-LONGEST_STEP, LONGEST_STEP)
        mean, spread = steps * np.median(times), np.sqrt(steps) * times.std()
    return float((np.abs(mean) + 2 * spread).max())


def spectrum_remedy(plan: "EnsemblePlan[Any]", error: SpectrumError, sample: int) -> str:
    """Name a τ that works for all samples: dropping those that fail would bias the average."""
    ensemble, spec, tau = plan.ensemble, plan.spec, error.least_tau
    if ensemble.random:
        count = max(1, min(spec.samples, SURVEYED_SAMPLES, SURVEYED_SITES // plan.sites))
        safe_tau = plan.model.dynamics.safe_tau
        tau = max(tau, *(safe_tau(ensemble.draw(spec.seed, index)) for index in range(count)))
        # The edge of a Gibbs spectrum grows more slowly than the log of the sites drawn.
        tau *= math.log(spec.samples * plan.sites) / math.log(count * plan.sites)
        tau *= 1.5 if ensemble.rounds else 1
    tau = _two_digits(1.02 * tau, math.ceil)
    dt = _two_digits(2 / tau / np.abs(weights(plan.time_steps.order)).max(), math.floor)
    where = f"in sample {sample}, " if ensemble.random else ""
    return f"{where}{error.cause}. Every step with |τ| ≥ {tau:g} (or |dt| ≤ {dt:g}) works"


def _two_digits(number: float, rounding: Any) -> float:
    unit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return float(rounding(number / unit) * unit)
