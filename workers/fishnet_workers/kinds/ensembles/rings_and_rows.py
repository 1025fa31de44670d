"""Warnings of a ring too short to stand for an infinite chain, and of rows too few to tell."""

import math

import numpy as np

from fishnet_client.specs import states
from fishnet_engine.circuits.time_steps import Independent
from fishnet_workers.kinds.base import Outcome
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.survey import LONGEST_STEP, Findings

BRICKWORK_LIGHT_CONE = 2
"""Sites a step: one for each layer of gates."""


def short_ring(run: Run, outcome: Outcome, findings: Findings) -> str | None:
    room, meeting = _room(run)
    last = int(run.steps[-1])
    if findings.signal_distance is not None:
        distance, when = findings.signal_distance, f"step {last}"
    elif "time" in outcome.arrays:
        time = _longest_time(run, outcome)
        distance, when = time * findings.signal_speed, f"time {time:.4g}"
    else:
        distance, when = last * findings.signal_speed, f"step {last}"
    if run.circuit.is_brickwork:
        distance = min(distance, BRICKWORK_LIGHT_CONE * last)
    if run.circuit.noise:
        distance = _under_noise(run, run.circuit.noise.rate, distance)
    if not room < distance < math.inf:
        return None
    # The margin is for the scatter of a speed that was measured on a short ring.
    enough = 2 ** math.ceil(math.log2(1.1 * run.sites * distance / room))
    return (
        f"The ring is too small: by {when} the fastest signals have gone about {distance:.0f} "
        f"sites, and after {room:.0f} sites they {meeting}. Late rows then differ from those of "
        f"an infinite chain. {enough} sites would do."
    )


def aliasing(run: Run, outcome: Outcome, findings: Findings) -> str | None:
    if "spectral_function" not in outcome.arrays:
        return None
    every, frequency = int(run.steps[1]), findings.highest_frequency
    if frequency * every <= math.pi:
        return None
    nyquist = float(np.abs(outcome.arrays["frequency"]).max())
    return (
        f"S(q, ω) is aliased: rows {every} steps apart hold frequencies up to {nyquist:.3g}, but "
        f"the chain has some up to {nyquist * frequency * every / math.pi:.3g}, which appear at "
        f"the wrong place. Set record.every = {max(1, int(math.pi / frequency))} or less."
    )


def no_later_row(run: Run) -> str | None:
    if not run.records_only_the_start:
        return None
    return (
        f"The result holds only step 0, since `record` keeps none of the {run.last_step} steps "
        f"after it. Set record.every to {run.last_step} or less, or list later record.steps."
    )


def _under_noise(run: Run, rate: float, distance: float) -> float:
    """Swaps end a signal's free flight within about 1/rate steps, and spread it themselves."""
    steps = max(1, int(run.steps[-1]))
    keeps_going = run.model.has_mean_current or not run.circuit.has_time
    if run.spec.time_steps.type == "constant" and not keeps_going:
        distance *= min(1, math.sqrt(2 / (rate * steps)))
    # Alone, they give D = rate/(1 − rate) a step, within a light cone of two sites.
    swept = 2.2 * math.sqrt(2 * steps * rate / (1 - rate)) if rate < 1 else math.inf
    return math.hypot(distance, min(swept, 2 * steps))


def _room(run: Run) -> tuple[float, str]:
    """How far signals can go before the ring shows, and what they then do."""
    state, is_profile = run.spec.state, run.spec.kind == "evolve"
    if isinstance(state, states.DomainWall | states.TwoReservoirs):
        assert state.position is not None
        domain = min(state.position, run.sites - state.position)
        if is_profile:
            return domain / 2, "meet those from the ring's second wall"
        return domain, "arrive from the ring's second wall"
    # Any other state that is evolved was made for its ring.
    if is_profile and not isinstance(state, states.Gaussian):
        return math.inf, ""
    return run.sites / 2, "meet on the far side of the ring"


def _longest_time(run: Run, outcome: Outcome) -> float:
    """The Hamiltonian time for which signals run, in all but the rarest sequences of steps."""
    law, steps = run.time_steps, run.steps
    mean, spread = outcome.arrays["time"], outcome.arrays.get("time_spread", 0.0)
    if isinstance(law, Independent):
        times = law.times(run.circuit, law.piece(0, range(8))).clip(-LONGEST_STEP, LONGEST_STEP)
        mean, spread = steps * np.median(times), np.sqrt(steps) * times.std()
    return float((np.abs(mean) + 2 * spread).max())
