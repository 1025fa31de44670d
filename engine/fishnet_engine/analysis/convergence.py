"""Whether a fitted dynamical exponent may be quoted as the final one.

That needs evidence: a fit whose error is large agrees with everything, and proves nothing.
"""

from dataclasses import dataclass, field

import numpy as np

from fishnet_engine.analysis.scaling import Scaling
from fishnet_engine.arrays import Floats, Integers

TOLERANCE = 0.05
"""A converged z is this close to its limit, and twice its error is no larger."""
SIGNIFICANT = 3.0
"""A departure speaks against a fit once it is this many errors."""
LEAST_SPAN = 4
"""The least factor in steps that a converged window covers."""


@dataclass
class Doubts:
    """Clauses that say why a fit has not converged, each with its remedy."""

    against: list[str] = field(default_factory=list)
    """What the data show to be amiss."""
    unproven: list[str] = field(default_factory=list)
    """What they are too few to show."""


def doubts_about(scaling: Scaling, window: Integers, final: float | None) -> Doubts:
    """`final` is the z that theory expects in the end, if it knows one."""
    doubts, growth, shape = Doubts(), scaling.growth(window), scaling.shape
    z, error = scaling.exponent(growth)
    jackknife_error = scaling.jackknife.error

    def departs(difference: Floats) -> bool:
        noise = SIGNIFICANT * jackknife_error(difference)
        return bool(abs(difference[0]) > np.fmax(noise, TOLERANCE * growth[0]))

    if not error <= 2 * TOLERANCE * z:
        doubts.against.append("the error of z is unknown or above 10%, so take more samples")
    elif 2 * error > TOLERANCE * z:
        doubts.unproven.append(f"the error of z is above {TOLERANCE / 2:.1%}, so take more samples")
    if scaling.steps[window[-1]] < LEAST_SPAN * scaling.steps[window[0]] or len(window) < 3:
        doubts.unproven.append(
            f"the fit needs at least three recorded steps, of which the last is {LEAST_SPAN} "
            "times the first, so record more steps"
        )
    if not np.isin(window, scaling.resolved).all():
        doubts.against.append(
            "at some of the fitted steps the correlation is wider than a sixth of the ring or "
            "lost in noise, so choose other steps with fit.window, or take more sites or samples"
        )

    transients = []
    if len(window) >= 3:
        logs = np.log(scaling.steps[window])
        middle = 1 + np.abs(logs[1:-1] - (logs[0] + logs[-1]) / 2).argmin()
        early, late = scaling.growth(window[: middle + 1]), scaling.growth(window[middle:])
        drift = late - early
        if departs(drift):
            transients.append(
                f"z drifts from {1 / early[0]:.2f} to {1 / late[0]:.2f} over the fitted steps"
            )
        elif not final and not abs(drift[0]) + 2 * jackknife_error(drift) <= TOLERANCE * growth[0]:
            doubts.unproven.append(
                "the errors are too large to tell whether z is steady, so take more samples"
            )
    limits = (
        {shape.z: f"the {shape.z:g} that belongs to the fitted scaling function"} if shape else {}
    )
    if final:
        limits.setdefault(final, f"the {final:g} that theory expects in the end")
    for limit, words in limits.items():
        if departs(growth - 1 / limit):
            transients.append(f"z = {z:.2f} is not {words}")
        elif abs(z - limit) > TOLERANCE * limit:
            doubts.unproven.append(
                f"the errors are too large to tell whether z = {z:.2f} is {words}"
            )
    if shape:
        y, scaled, noise = scaling.collapse(window)
        expected = shape.function(y)
        # The first bin is left out: the lattice rounds a cusp. The others are many, so allow more.
        misfit = np.abs(scaled[-1] - expected) - (SIGNIFICANT + 1) * noise[-1]
        if misfit[1:].max() > TOLERANCE * expected[0]:
            transients.append(
                "the last correlation does not have the shape of the fitted scaling function"
            )
    if transients:
        doubts.against.append(
            f"{' and '.join(transients)}, so take more steps before you quote z as final"
        )
    return doubts
