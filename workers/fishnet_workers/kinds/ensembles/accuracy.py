"""The errors that a run makes while it conserves every charge: of rounding, and of its step."""

from dataclasses import replace

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.composition import weights
from fishnet_engine.measurements.rehearsal import LONGEST_SECONDS
from fishnet_engine.measurements.statistical_errors import StepError
from fishnet_engine.measurements.twins import (
    MOST_COMPARISONS,
    MOST_KEPT_SITES,
    TrajectoryErrors,
    Twins,
)
from fishnet_workers.kinds.base import Outcome
from fishnet_workers.kinds.ensembles.remedies import rounded_down
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.survey import Findings
from fishnet_workers.kinds.ensembles.workload import Workload

NOTABLE_ROUNDING = {"double": 1e-4, "single": 1e-2}
NOTABLE_AMPLIFIED_ROUNDING = {"double": 1e-10, "single": 1e-3}
NOTABLE_STEP_ERROR = 0.05
FEW_SWAPS = 3

REHEARSED_GATES = 10**7
SWEEPS_FOR_STEP_ERROR = 200


def twins_of(run: Run, visits: Integers) -> Twins:
    """They compare nothing unless the run reports a trajectory."""
    compared = Twins.some_of(visits, run.sites) if run.has_twin else visits[:0]
    follows_flow = run.follows_flow and not run.reservoirs
    return Twins(run.circuit, run.steps_taken(1), compared, follows_flow, _twinned(run))


def _twinned(run: Run) -> int:
    return min(run.spec.samples, Twins.most_chains(run.sites)) if run.has_ensemble else 1


def cost_of_checks(work: Workload) -> tuple[float, int]:
    """The seconds and the bytes that rehearsals and twins add to a job."""
    run = work.run
    gate = run.model.dynamics.gate_seconds
    sub_steps = len(weights(run.time_steps.order))
    rehearsal = min(REHEARSED_GATES * gate * sub_steps, 2 * LONGEST_SECONDS)
    rehearsals = rehearsal * len(run.reservoirs) * (1 + run.follows_flow)
    if not run.has_twin:
        return rehearsals, 0
    layout = replace(run.circuit, precision="double").layout(run.sites, _twinned(run))
    twins = (3 if run.follows_flow and run.circuit.is_brickwork else 1) + bool(run.circuit.noise)
    sweeps = twins * work.sweeps + SWEEPS_FOR_STEP_ERROR * run.follows_flow
    kept_sites = twins * (min(MOST_KEPT_SITES, MOST_COMPARISONS * run.sites) + 2 * run.sites)
    memory = 8 * 4 * kept_sites * _twinned(run) * len(run.model.components)
    return rehearsals + sweeps * layout.sweep_cost * layout.lanes * gate, memory


def report(
    run: Run, outcome: Outcome, found: Findings, errors: TrajectoryErrors, compared: Integers
) -> list[str]:
    """Put the estimates into the summary, and give warnings of those that matter."""
    precision, warnings = run.spec.precision, []
    rounding = found.rounding_error if errors.rounding is None else float(errors.rounding.max())
    if precision == "double" and _swaps(run) > FEW_SWAPS:  # They seed any instability first.
        rounding = None
    if rounding is not None:
        outcome.summary["rounding_error"] = rounding
    if rounding is not None and rounding > NOTABLE_ROUNDING[precision]:
        if precision == "single":
            warnings.append(
                f"In single precision the result is off by {_share(rounding)} of its signal. "
                'Set precision = "double".'
            )
        else:
            assert errors.rounding is not None
            warnings.append(_instability(errors.rounding, compared))
    elif found.amplified_rounding > NOTABLE_AMPLIFIED_ROUNDING[precision]:
        warnings.append(
            f"The state is nearly degenerate: a change in its last digit moves the result by "
            f"{found.amplified_rounding:.0e}. Tilt the opposite neighbours further, or use a "
            "smooth wall."
        )
    if step := errors.step or found.step_error:
        outcome.summary["step_error"] = step.error
        if step.error > max(NOTABLE_STEP_ERROR, 2.5 * step.noise):
            warnings.append(_coarse_step(step, of_trajectory=errors.step is not None))
    return warnings


def _swaps(run: Run) -> float:
    """How many swaps a sample is expected to have."""
    noise = run.circuit.noise
    return noise.rate * run.sites / 2 * run.last_step if noise else 0.0


def _instability(errors: Floats, steps: Integers) -> str:
    good = steps[: np.argmax(errors > NOTABLE_ROUNDING["double"])]
    stop = f"Use the rows up to step {good[-1]}" if len(good) else "Take fewer steps"
    return (
        "Rounding decides the late rows of the result. The motion is unstable, and a change in "
        f"the last digit of the state moves the result by {_share(errors.max())} of its signal. "
        f"{stop}, or seed the instability yourself with a small change to the state."
    )


def _coarse_step(step: StepError, *, of_trajectory: bool) -> str:
    what = "the state differs" if of_trajectory else "the spreading of correlations differs"
    return (
        f"The step dt is too coarse: {what} from that of the Hamiltonian flow by "
        f"{_share(step.error)}. Set dt = {rounded_down(step.better_dt):g} or less, with more "
        "steps. If it is the circuit that you want, give tau in place of dt."
    )


def _share(fraction: float) -> str:
    if fraction >= 1:
        return "100% or more"
    return f"about {fraction:.0%}" if fraction >= 0.01 else f"about {100 * fraction:.1g}%"
