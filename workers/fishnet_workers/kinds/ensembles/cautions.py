"""Warnings that any run of a circuit may need."""

import numpy as np

from fishnet_client.specs.statics import SampledSpec
from fishnet_workers.kinds.base import Outcome
from fishnet_workers.kinds.ensembles import rings_and_rows
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.survey import Findings

NOTABLE_DRIFT = {"double": 1e-9, "single": 1e-4}


def about(run: Run, outcome: Outcome, findings: Findings) -> list[str]:
    spec, summary = run.spec, outcome.summary
    warnings = [
        _drift(run, summary["charge_drift"], summary["charge_drift_sample"]),
        rings_and_rows.short_ring(run, outcome, findings),
        rings_and_rows.aliasing(run, outcome, findings),
        rings_and_rows.no_later_row(run),
    ]
    if findings.infinite_energy and _reports_energy(run, outcome):
        warnings.append(
            "The state has a singular bond, as between exactly opposite spins, so the energy is "
            "infinite. A finite energy of that bond or of the ring is only rounding. Tilt one of "
            "its two sites if you need the energy."
        )
    if summary["samples"] == 1 and spec.kind != "evolve":
        warnings.append("One sample gives no error bars: take more samples.")
    if spec.samples > 1 and not (run.has_ensemble or run.steps_differ or spec.noise):
        warnings.append(
            "All samples are the same, since neither the state nor the steps differ between them: "
            "one sample gives this result."
        )
    return [warning for warning in warnings if warning]


def missed_target(spec: SampledSpec, largest_error: float) -> str:
    return (
        f"The target error {spec.target_error:g} was not reached with {spec.samples} samples: "
        f"the largest error that counts is {largest_error:.2g}. Raise `samples`; only the new "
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


def _reports_energy(run: Run, outcome: Outcome) -> bool:
    """Site by site, or as a charge. One that is given as infinite speaks for itself."""
    names = outcome.summary.get("charge_names", [])
    if "energy" in names and np.isfinite(outcome.arrays["charges"][:, names.index("energy")]).any():
        return True
    return "energy" in run.densities


def _drift(run: Run, drift: float | None, sample: int) -> str | None:
    spec = run.spec
    if drift is not None and drift <= min(NOTABLE_DRIFT[spec.precision], spec.target_error or 1):
        return None
    size = "without bound" if drift is None else f"by {drift:.1e} a site"
    if spec.samples > 1:
        size += f" in sample {sample}"
    if run.breaks_integrability and not spec.noise:
        return f"The charges drift {size}: the brickwork conserves them only for one fixed τ."
    if spec.precision == "single":
        return f'The charges drift {size} in single precision. Use precision = "double".'
    return (
        f"The charges drift {size}, which is more than rounding usually causes. Either the "
        "charges are very sensitive in this state, as they are with nearly opposite neighbours "
        "or at high `orders`, or the motion itself is. To tell which, compare with a run from a "
        "slightly different state."
    )
