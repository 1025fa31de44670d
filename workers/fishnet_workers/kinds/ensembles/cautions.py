"""Warnings that any run of a circuit may need."""

import math

import numpy as np

from fishnet_client.specs.dynamics import CircuitSpec
from fishnet_engine.circuits.time_steps import Independent
from fishnet_workers.kinds.base import Outcome
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.survey import Findings

NOTABLE_DRIFT = {"double": 1e-9, "single": 1e-4}
NOTABLE_ROUNDING = {"double": 1e-10, "single": 1e-3}
LONGEST_STEP = 4.0
"""A rare step that is nominally longer than this carries no signal further."""


def about(run: Run, outcome: Outcome, findings: Findings) -> list[str]:
    spec, summary = run.spec, outcome.summary
    warnings = [_drift(run, summary["charge_drift"]), _ring(run, outcome, findings)]
    if (rounding := findings.rounding_error) > NOTABLE_ROUNDING[spec.precision]:
        warnings.append(
            f"The state is nearly degenerate: a change in its last digit moves the result by "
            f"{rounding:.0e}. Tilt the opposite neighbours further, or use a smooth wall."
        )
    if summary["samples"] == 1 and spec.kind != "evolve":
        warnings.append("One sample gives no error bars: take more samples.")
    if spec.samples > 1 and not run.has_ensemble and not run.steps_differ:
        warnings.append(
            "All samples are the same, since neither the state nor the steps differ between them: "
            "one sample gives this result."
        )
    return [warning for warning in warnings if warning]


def missed_target(spec: CircuitSpec, largest_error: float) -> str:
    return (
        f"The target error {spec.target_error:g} was not reached with {spec.samples} samples: "
        f"the largest error in the last row is {largest_error:.2g}. Raise `samples`; only the new "
        "ones are computed."
    )


def whose_diffusion(run: Run) -> str | None:
    """Say so if a diffusion constant is not that of the Hamiltonian chain."""
    if not (run.model.has_flow and run.circuit.has_time):
        return None
    if run.breaks_integrability:
        return "D is the circuit's and not the chain's, since this circuit is not integrable."
    step, small = float(np.sqrt(np.mean(run.step_times**2))), run.model.small_step
    if step <= small:
        return None
    return (
        f"D is the circuit's and not the chain's, since a step takes the time {step:.3g}. "
        f"For the chain's D, to about 5%, set dt to {small:.2g} or less."
    )


def _drift(run: Run, drift: float | None) -> str | None:
    spec = run.spec
    if drift is not None and drift <= min(NOTABLE_DRIFT[spec.precision], spec.target_error or 1):
        return None
    size = "without bound" if drift is None else f"by {drift:.1e} a site"
    if run.breaks_integrability:
        return f"The charges drift {size}: the brickwork conserves them only for one fixed τ."
    if spec.precision == "single":
        return f'The charges drift {size} in single precision. Use precision = "double".'
    return (
        f"The charges drift {size}, which is more than rounding usually causes. They are "
        "ill-conditioned in this state (by nearly opposite neighbours, say, or at high `orders`), "
        "or the run is: compare it with one from a slightly different state."
    )


def _ring(run: Run, outcome: Outcome, findings: Findings) -> str | None:
    """Results that stand for an infinite chain fail once a signal has met itself round the ring."""
    spec = run.spec
    if spec.kind == "evolve" and spec.state.type not in (
        "gaussian",
        "domain_wall",
        "two_reservoirs",
    ):
        return None
    if "time" in outcome.arrays:
        time = _longest_time(run, outcome)
        distance, when = time * findings.signal_speed, f"time {time:.4g}"
    else:  # a lone sweep moves the whole state by about a site
        distance, when = 2.0 * run.steps[-1], f"step {run.steps[-1]}"
    if not run.sites / 2 < distance < math.inf:
        return None
    return (
        f"The ring is too small: by {when} the fastest signals can have crossed half of its "
        f"{run.sites} sites, and late rows differ from those of an infinite chain. "
        f"{2 ** math.ceil(math.log2(2 * distance))} sites would do."
    )


def _longest_time(run: Run, outcome: Outcome) -> float:
    """The Hamiltonian time for which signals run, in all but the rarest sequences of steps."""
    law, steps = run.time_steps, run.steps
    mean, spread = outcome.arrays["time"], outcome.arrays.get("time_spread", 0.0)
    if isinstance(law, Independent):
        times = law.times(run.circuit, law.piece(0, range(8))).clip(-LONGEST_STEP, LONGEST_STEP)
        mean, spread = steps * np.median(times), np.sqrt(steps) * times.std()
    return float((np.abs(mean) + 2 * spread).max())
