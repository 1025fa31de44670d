"""Whatever the spec, a job is refused, or warns, or is right.

To try many more specs than CI does: FISHNET_SPECS=20000 pytest tests/kinds/test_any_spec.py
"""

import json
import os
from collections import Counter

import numpy as np
import pytest
from pydantic import ValidationError

from fishnet_engine import PhysicsError
from tests.engine import reference
from tests.kinds import running
from tests.kinds.random_specs import random_spec

BATCH = 100
SPECS = int(os.environ.get("FISHNET_SPECS", "200"))
DIMENSIONS = (2, 3, 5) if SPECS > 1000 else (3,)

TOLERANCE = {"double": 1e-7, "single": 1e-2}
DRIFT = {"double": 1e-9, "single": 1e-4}
OF_LOST_DIGITS = ("Rounding decides", "single precision", "charges drift", "nearly degenerate")
"""Other warnings, such as that of a short ring, excuse nothing here."""
MOST_REFERENCE_GATES = 200


def verdict(case, spec):
    try:
        job = running.plan(spec)
        if job.cost().core_seconds > 2:
            return "long"
        outcome = job.finish(running.total(job))
    except (ValidationError, PhysicsError):
        return "refused"
    json.dumps(outcome.summary, allow_nan=False)
    if any(words in warning for words in OF_LOST_DIGITS for warning in outcome.warnings):
        return "warned"
    assert outcome.summary["charge_drift"] <= DRIFT[spec["precision"]]
    if spec["kind"] != "evolve":
        main = next(n for n in ("correlation", "cumulants", "spread") if n in outcome.arrays)
        assert outcome.warnings or np.isfinite(outcome.arrays[main]).all()
        return "kept its charges"
    assert_every_sample_keeps_its_totals(job, outcome)
    # From the repulsive fixed point, the reference would burn a digit for every 2.3 of |Σr|.
    out_of_reach = job.spec.branch == "repulsive" and abs(outcome.arrays["final_state"]).sum() > 300
    if job.spec.noise or out_of_reach or job.workload.sweeps * job.run.sites > MOST_REFERENCE_GATES:
        return "kept its charges"
    for sample in range(min(spec["samples"], 3)):
        assert_agrees_with_the_reference(case, job, outcome, sample)
    return "agreed"


def assert_every_sample_keeps_its_totals(job, outcome):
    for name in set(job.run.circuit.conserved_densities) - {"energy"}:
        profiles = outcome.arrays[f"sample_profile_{name}"]
        totals, sizes = profiles.sum(axis=-1), np.abs(profiles).sum(axis=-1)
        allowed = DRIFT[job.spec.precision] * np.maximum(job.run.sites, sizes)
        assert (np.abs(totals - totals[:, :1]) <= 2 * allowed).all()


def assert_agrees_with_the_reference(case, job, outcome, sample):
    spec, run = job.spec, job.run
    start, _ = run.ensemble.sample(spec.seed, sample)
    sizes = run.time_steps.piece(0, range(sample, sample + 1))[: run.last_step]
    taus = run.time_steps.taus(run.circuit, sizes).ravel()
    exact, errors = case.reference(spec.model.shifts), [np.inf]
    # The reference sweeps from the repulsive fixed point, which can burn any number of digits.
    for digits in (60, 400, 3000):
        try:
            with reference.mp.workdps(digits):
                want = exact.evolve(start, taus, spec.propagator, spec.branch)
        except (ZeroDivisionError, TypeError):  # It has burnt them all.
            continue
        got = outcome.arrays[f"sample_profile_{case.density}"][sample, -1]
        errors = [np.abs(got - case.profile(want)).max()]
        if sample == 0:
            errors.append(np.abs(case.standard(outcome.arrays["final_state"]) - want).max())
        if max(errors) <= TOLERANCE[spec.precision] * max(1, np.abs(want).max()):
            return
    raise AssertionError(f"sample {sample} is off by {max(errors):.1e}")


@pytest.mark.slow  # It compiles nearly every kernel.
@pytest.mark.parametrize("first", range(0, SPECS, BATCH))
def test_a_job_is_refused_or_warns_or_is_right(first):
    verdicts = Counter()
    for seed in range(first, first + BATCH):
        case, spec = random_spec(seed, DIMENSIONS)
        try:
            verdicts[verdict(case, spec)] += 1
        except Exception as error:
            error.add_note(f"seed {seed}: {json.dumps(spec)}")
            raise
    assert verdicts["agreed"] >= BATCH / 20, verdicts
