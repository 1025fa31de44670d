"""From the hydrodynamic theory of a run to the entries of a result."""

import math

import numpy as np

from fishnet_client.specs import StructureFactor
from fishnet_engine.analysis.limits import Extrapolation
from fishnet_engine.arrays import Floats, Integers
from fishnet_workers.kinds.base import Cost, Outcome
from fishnet_workers.kinds.correlation_spectra import PAIR_AXES
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.theory import Theory, observables_of, theory_of

PROMISED = 2e-3
"""A prediction that is less sure than this says so."""


def cost_of(run: Run) -> Cost:
    """Of the limits, and of each row's correlation or else its variance."""
    rows, count = run.row_count, len(observables_of(run))
    profiles = isinstance(run.spec, StructureFactor)
    effort = theory_of(run).effort(rows, run.sites * profiles)
    numbers = rows * (
        run.sites * (1 + count**2 * bool(getattr(run.spec, "observables", None))) if profiles else 1
    )
    return Cost(
        sites=run.sites,
        gates=0,
        core_seconds=effort.setup_seconds + rows * effort.row_seconds,
        memory_bytes=effort.memory_bytes + 8 * (3 * numbers + 16 * run.sites * profiles),
        result_bytes=8 * numbers,
    )


def limits_of(theory: Theory) -> dict[str, float | None]:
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


def add_correlations(outcome: Outcome, matrix: Floats, error: float, spec: StructureFactor) -> None:
    outcome.add("predicted_correlation", matrix[:, 0, 0], "steps", "sites")
    if spec.observables:
        outcome.add("predicted_correlation_matrix", matrix, "steps", *PAIR_AXES, "sites")
    outcome.summary["prediction_accuracy"] = max(outcome.summary["prediction_accuracy"], error)


def compare(outcome: Outcome, name: str, excess: float, error: float) -> None:
    """Say by what fraction the last row's `name` exceeds its predicted value."""
    if np.isfinite(excess):
        outcome.summary["distance_from_limit"] = float(excess)
        outcome.summary["distance_from_limit_error"] = float(error) if np.isfinite(error) else None
        outcome.summary["compared_with_limit"] = name


def compare_entry(outcome: Outcome, name: str) -> None:
    """The same for an entry of the summary, if it has been both measured and predicted."""
    summary = outcome.summary
    if (limit := summary.get(f"predicted_{name}")) and summary.get(name) is not None:
        error = summary[f"{name}_error"]
        compare(
            outcome, name, summary[name] / limit - 1, np.nan if error is None else error / limit
        )


def add_extrapolation(outcome: Outcome, found: Extrapolation | None, steps: Integers) -> None:
    """D of an endless run, from the running D at these steps."""
    name = "extrapolated_diffusion_constant"
    outcome.summary |= dict.fromkeys((name, f"{name}_error"))
    if found:
        outcome.summary |= {
            name: found.limit,
            f"{name}_error": math.hypot(found.statistical_error, found.form_error),
            "extrapolation_form_doubt": found.form_error,
            "extrapolation_slope": found.slope,
            "extrapolation_window": steps[found.rows[[0, -1]]].tolist(),
        }


def doubts_about(outcome: Outcome) -> list[str]:
    if (accuracy := outcome.summary["prediction_accuracy"]) <= PROMISED:
        return []
    return [
        f"The predictions are sure only to {100 * accuracy:.2g}%: they come from numerical "
        "integrals, which miss an exact sum rule by that much, or change by that much on another "
        "grid. Quote no more digits than that."
    ]
