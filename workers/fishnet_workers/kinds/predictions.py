"""From a run to its hydrodynamic theory, and from the theory to the entries of a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fishnet_engine.arrays import Floats, Integers
from fishnet_workers.kinds.base import Cost, Outcome
from fishnet_workers.kinds.ensembles.run import Run

if TYPE_CHECKING:
    from fishnet_engine.theory import Hydrodynamics

PROMISED = 2e-3
"""A prediction that is less sure than this says so."""


def theory_of(
    run: Run, observables: Sequence[str], steps: Integers | None = None
) -> "Hydrodynamics":
    """The theory at these steps; by default at the last row. Raises if no formula applies."""
    from fishnet_engine.theory import Hydrodynamics  # SciPy's functions are slow to load
    from fishnet_engine.theory.modes import refuse

    if run.spec.state.type != "thermal":
        refuse("a state that is not thermal")
    if getattr(run.spec, "noise", None):
        refuse("a circuit with noise")
    if steps is None:
        steps = np.array((run.spec.record.steps or [run.last_step])[-1:])
    return Hydrodynamics(run.circuit, run.ensemble, run.time_steps, steps, observables)


def cost_of(run: Run, observables: Sequence[str], *, profiles: bool) -> Cost:
    """Of the limits, and of each row's correlation or else its variance."""
    rows, count = run.row_count, len(observables)
    effort = theory_of(run, observables).effort(rows, run.sites * profiles)
    numbers = rows * (run.sites * (count**2 + (count > 1)) if profiles else 1)
    return Cost(
        sites=run.sites,
        gates=0,
        core_seconds=effort.setup_seconds + rows * effort.row_seconds,
        memory_bytes=effort.memory_bytes + 8 * (3 * numbers + 16 * run.sites * profiles),
        result_bytes=8 * numbers,
    )


def limits_of(theory: "Hydrodynamics") -> dict[str, float | None]:
    """The summary's entries, for the first observable."""
    limits = theory.limits()
    return {
        "predicted_susceptibility": limits.susceptibility,
        "predicted_drude_weight": limits.drude_weight,
        "predicted_self_weight": limits.self_weight,
        "predicted_diffusion_constant": limits.diffusion_constant,
        "predicted_dynamical_exponent": theory.exponent,
        "prediction_accuracy": limits.error,
    }


def add_correlations(outcome: Outcome, matrix: Floats, error: float, *, as_matrix: bool) -> None:
    outcome.add("predicted_correlation", matrix[:, 0, 0], "steps", "sites")
    if as_matrix:
        axes = "steps", "observable", "source_observable", "sites"
        outcome.add("predicted_correlation_matrix", matrix, *axes)
    outcome.summary["prediction_accuracy"] = max(outcome.summary["prediction_accuracy"], error)


def doubts_about(outcome: Outcome) -> list[str]:
    if (accuracy := outcome.summary["prediction_accuracy"]) <= PROMISED:
        return []
    return [
        f"The predictions are sure only to {100 * accuracy:.2g}%: that is how far they miss their "
        "sum rule, or change at a second resolution. Quote no more digits than that."
    ]
