"""Specs that are long in one field take the memory of their estimate, and can make way."""

import random
import tracemalloc
from functools import partial

import pytest

from fishnet_engine.errors import PhysicsError
from tests.kinds.pushed_specs import EXAMPLES, PUSHES, cost_of, drawn
from tests.kinds.running import plan, stored, total

SPINS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}
HOT = {"type": "thermal", "sites": 64}
MARKOV = HOT | {"potentials": {"log|T(0.3+0.8i)|": -0.5}}


def correlation(steps, stepping="constant", **fields):
    time_steps = {"type": stepping, "tau": 0.25, "steps": steps}
    spec = {"kind": "structure_factor", "model": SPINS, "state": HOT, "time_steps": time_steps}
    return spec | {"samples": 2, "record": {"every": 1}} | fields


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_and_estimate(spec):
    job = plan(spec)
    return peak_of(lambda: job.finish(total(job))), job.cost().memory_bytes


@pytest.fixture(scope="module")
def _compiled():
    for stepping in ("constant", "two_point"):
        peak_and_estimate(correlation(8, stepping))


LONG = {
    "rows": lambda n: correlation(10_000 * n, "two_point"),
    "modes": lambda n: correlation(667 * n, fourier={"modes": [*range(64)], "padding": 16}),
    "origins": lambda n: correlation(1667 * n, origins=6667 * n, origin_spacing=1),
}


@pytest.mark.slow
@pytest.mark.usefixtures("_compiled")
@pytest.mark.parametrize("field", LONG)
def test_memory_is_in_proportion_and_within_the_estimate(field):
    (third, _), (peak, estimate) = (peak_and_estimate(LONG[field](n)) for n in (1, 3))
    assert peak < 1.5 * estimate
    assert peak < 3.3 * third


@pytest.mark.slow
@pytest.mark.usefixtures("_compiled")
@pytest.mark.parametrize(
    "spec",
    [
        correlation(10**8, "two_point", record={"log": 10**4}),
        correlation(8, state=MARKOV | {"sweeps": 10**12}),
    ],
    ids=["steps", "sweeps"],
)
def test_an_endless_job_starts_within_its_estimate(spec):
    def start():
        shard = plan(spec).start(0, None)
        for _ in range(3):
            shard.advance()
        shard.checkpoint()

    start()  # Compiling takes memory too.
    assert peak_of(start) < min(1.5 * plan(spec).cost().memory_bytes, 1e9)


@pytest.mark.parametrize("kind", [{"kind": "fixed_point", "tau": 0.25}, {"kind": "charges"}])
def test_a_long_markov_chain_shows_progress_and_checkpoints(kind):
    state = MARKOV | {"sites": 4096, "beta": 1, "sweeps": 10**6}
    job = plan(kind | {"model": SPINS, "state": state})
    shard = job.start(0, None)
    for _ in range(2):
        shard.advance()
    assert 0 < shard.progress < 0.01
    resumed = job.start(0, stored(shard.checkpoint()))
    assert resumed.progress == shard.progress
    shard.advance(), resumed.advance()
    for name, array in shard.checkpoint().items():
        assert (resumed.checkpoint()[name] == array).all()


def test_a_transport_whose_analysis_would_count_as_stalled_is_refused_with_a_remedy():
    spec = correlation(2 * 10**6, "two_point", kind="transport")
    with pytest.raises(PhysicsError, match=r"2,000,001 rows.*record\.log.*sampled"):
        plan(spec).cost()
    assert cost_of(spec | {"average": "sampled"})
    assert cost_of(spec | {"record": {"log": 1000}})


def test_planning_a_brickwork_builds_no_ring():
    spec = correlation(8, state=HOT | {"sites": 2**25}, propagator="brickwork")
    assert peak_of(plan(spec).cost) < 20e6


@pytest.mark.slow
@pytest.mark.parametrize("kind", EXAMPLES)
def test_a_short_spec_is_planned_in_little_memory_however_large_its_job(kind):
    """The API plans it in its own process."""
    for field in sorted(PUSHES.keys() - {"spectral_parameters"}):
        if sized := drawn(kind, field, random.Random(f"{kind} {field}")):
            for spec in map(sized, (10**3, 5 * 10**5, 10**9)):
                assert peak_of(partial(cost_of, spec)) < 20e6, spec
