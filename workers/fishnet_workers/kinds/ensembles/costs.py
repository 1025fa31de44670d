"""The time and the memory that a run of a circuit needs."""

import math

import numpy as np

from fishnet_engine.circuits.time_steps import PIECE
from fishnet_workers.kinds.base import Cost
from fishnet_workers.kinds.ensembles.run import Run
from fishnet_workers.kinds.ensembles.workload import Workload

START_SECONDS = 5e-8
"""To lay a site into the lanes and to check its charges."""
STRETCH_SECONDS = 2e-4
"""To call the kernels for a batch of visits."""
RESULT_SECONDS = 2e-8
"""To work out, save and store a number of the result, or to hand on one of a block's sums."""
STEP_SECONDS = 2e-8
"""To find a sweep's own τ, or its current."""
LANES_SECONDS = 3e-7
"""To move either into or out of all the lanes, however few chains they hold."""
RETURN_SECONDS = 2e-8
"""To hand on a number of a sample's own rows, as every later block does once more."""
SWAP_SECONDS, CALL_SECONDS = 1.5e-8, 3e-5
"""For noise to swap two sites, and to take a pack through a single step."""
SAMPLE_SECONDS = 6e-5
"""To set a sample up."""


def estimate(work: Workload) -> Cost:
    sites, samples = work.run.sites, work.run.spec.samples
    chains = min(samples, work.layout(samples).chains)
    # The notes, their checkpoint and its bytes; the frames of a batch and what is made of them.
    kept = chains * sites * (5 * work.kept_rows + 40 + 8 * min(work.batch(chains), work.visits))
    handed_on = 6 * work.sum_numbers + (5 if work.sum_numbers else 8) * work.result_numbers
    held = work.run.ensemble.memory_bytes if work.run.has_ensemble else 0
    returned = samples * work.sample_numbers
    return Cost(
        sites=sites,
        gates=samples * work.sweeps * sites,
        core_seconds=_seconds(work) + RETURN_SECONDS * returned * (3 + samples / work.block_size),
        memory_bytes=8 * (kept + handed_on + 4 * work.visits) + 48 * returned + held + 2**26,
        result_bytes=8 * (work.result_numbers + returned),
    )


def _seconds(work: Workload) -> float:
    run, samples = work.run, work.run.spec.samples
    layout = work.layout(samples)
    rows = layout.rows_swept(_warm_up(run)) * layout.lanes * -(-samples // layout.chains)
    gate = run.model.dynamics.gate_seconds * np.dtype(run.circuit.dtype).itemsize / 8
    drawing = run.ensemble.seconds_per_sample if run.has_ensemble else 0
    chains = min(samples, layout.chains)
    calls = STRETCH_SECONDS * (2 + work.visits / work.batch(chains)) / chains
    measuring = START_SECONDS * run.sites + calls + work.measuring_seconds(chains)
    varying = run.spec.time_steps.type != "constant" and not run.exact_average
    stepping = STEP_SECONDS * ((work.sweeps + PIECE) * varying + work.sweeps * len(work.currents))
    stepping += LANES_SECONDS * work.sweeps * (varying + bool(work.currents)) / chains
    if noise := run.circuit.noise:
        stepping += work.steps * (
            SWAP_SECONDS * noise.rate * run.sites + CALL_SECONDS / layout.chains
        )
    # The API plans, and must not build the brickwork's shifts for a whole ring.
    conserving = run.circuit.conserving_model(2, run.first_tau)
    survey = run.sites * conserving.dynamics.charge_seconds(work.charge_orders)
    each = SAMPLE_SECONDS + drawing + measuring + stepping
    numbers = work.result_numbers + work.sum_numbers * -(-samples // work.block_size)
    once = 3e-3 + work.analysis_seconds + work.charge_surveys * survey + RESULT_SECONDS * numbers
    return float(once + work.sweeps * rows * gate + samples * each)


def _warm_up(run: Run) -> float:
    """For one of the less favourable steps, since the warm-up shortens only slowly."""
    sizes = run.time_steps.piece(0, range(1))[: min(512, run.last_step)]
    if run.circuit.is_brickwork or not sizes.size:
        return 0.0
    with np.errstate(all="ignore"):
        sites = run.model.dynamics.warm_up_sites(run.time_steps.taus(run.circuit, sizes))
    return float(np.nan_to_num(sites, nan=math.inf).max())
