"""The hydrodynamic theory of a run."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from fishnet_client.specs import CountingStatistics
from fishnet_client.specs.dynamics import CorrelationSpec
from fishnet_engine.arrays import Integers
from fishnet_engine.errors import PhysicsError
from fishnet_workers.kinds.ensembles.run import Run

if TYPE_CHECKING:
    from fishnet_engine.theory import Hydrodynamics

Theory: TypeAlias = "Hydrodynamics"

LEAST_STEPS = 32
"""In fewer steps the lattice sets how far a signal gets, and not the modes."""
FASTER_WEIGHT = 0.05
"""So much of the weight may outrun what counts as the fastest signal."""


def theory_of(run: Run, steps: Integers | None = None) -> Theory:
    """The theory at these steps; by default at the last row. Raises if no formula applies."""
    from fishnet_engine.theory import Hydrodynamics  # SciPy's functions are slow to load
    from fishnet_engine.theory.modes import refuse

    if run.spec.state.type != "thermal":
        refuse("a state that is not thermal")
    if steps is None:
        steps = np.array((run.spec.record.steps or [run.last_step])[-1:])
    return Hydrodynamics(run.circuit, run.ensemble, run.time_steps, steps, observables_of(run))


def observables_of(run: Run) -> tuple[str, ...]:
    spec = run.spec
    assert isinstance(spec, CorrelationSpec | CountingStatistics)
    return spec.all_observables if isinstance(spec, CorrelationSpec) else (str(spec.observable),)


def signal_distance(run: Run) -> float | None:
    """How far the correlation reaches by the last row, where the theory knows its modes.

    The modes that carry the current count for half their way: a spin diffuses as they cross it,
    and that changes only once they have come all the way round.
    """
    if not isinstance(run.spec, CorrelationSpec | CountingStatistics):
        return None
    if run.steps[-1] < LEAST_STEPS:
        return None
    try:
        with np.errstate(all="ignore"):
            theory = theory_of(run, run.steps)
            carriers = theory.reach(FASTER_WEIGHT, currents=True)
            drift = abs(theory.gas.pattern_shift) * float(run.steps[-1])  # of a lone sweep
            own = theory.reach(FASTER_WEIGHT) if theory.is_ballistic else drift
    except (PhysicsError, ArithmeticError, ValueError):
        return None
    if carriers is None or own is None or not np.isfinite(carriers + own):
        return None
    return max(own, carriers / 2)
