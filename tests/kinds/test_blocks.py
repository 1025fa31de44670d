"""Blocks of samples: stopping, resuming and extending them changes no bit."""

import numpy as np
import pytest

from fishnet_engine.circuits import lookout, trajectory
from fishnet_workers.kinds import correlation_workload, drawing
from fishnet_workers.kinds.ensembles import workload
from tests.engine.chains import EASY_AXIS, ISOTROPIC, TODA
from tests.kinds.running import model_of, plan, run, total, uploaded

SPINS = {"model": model_of(EASY_AXIS), "state": {"type": "thermal", "sites": 40}}
CONSTANT = {"time_steps": {"type": "constant", "tau": 0.3, "steps": 60}, "record": {"every": 20}}
TWO_POINT = {"time_steps": {"type": "two_point", "tau": 0.3, "steps": 60}, "record": {"every": 20}}
CURRENTS = {"record": {"every": 20, "observables": ["current", "s3"]}}
SPECS = {
    "origins": {"kind": "structure_factor", **SPINS, **CONSTANT, "origins": 3},
    "exact": {"kind": "structure_factor", **SPINS, **TWO_POINT},
    "both ways": {"kind": "evolve", **SPINS, **TWO_POINT, **CURRENTS, "average": "exact"},
    "own steps": {"kind": "evolve", **SPINS, **TWO_POINT, **CURRENTS},
    "markov": {
        "kind": "structure_factor",
        "model": model_of(ISOTROPIC),
        "state": {"type": "thermal", "sites": 16, "potentials": {"log|T(1i)|": -1}, "sweeps": 20},
        **CONSTANT,
    },
    "reservoirs": {
        "kind": "evolve",
        "model": model_of(ISOTROPIC),
        "state": {
            "type": "two_reservoirs",
            "sites": 16,
            "left": {"beta": 1},
            "right": {"potentials": {"log|T(1i)|": -1}, "sweeps": 20},
        },
        **CONSTANT,
    },
    "own ensemble": {
        "kind": "evolve",
        "model": model_of(EASY_AXIS),
        "state": uploaded(EASY_AXIS.state(np.random.default_rng(0), 150, 40)),
        "per_sample": True,
        **TWO_POINT,
    },
    "closed rings": {
        "kind": "structure_factor",
        "model": model_of(EASY_AXIS),
        "state": {"type": "thermal", "sites": 16, "beta": 1, "mu": 0.2},
        **CONSTANT,
    },
    "noise": {"kind": "evolve", **SPINS, **TWO_POINT, **CURRENTS, "noise": {"rate": 0.2}},
    "transport": {"kind": "transport", **SPINS, **TWO_POINT, "average": "sampled", "origins": 3},
    "counting": {
        "kind": "counting_statistics",
        "model": model_of(TODA),
        "state": {"type": "thermal", "sites": 40},
        "time_steps": {"type": "constant", "dt": 0.1, "order": 4, "steps": 20},
        "origins": 3,
        "per_sample": True,
    },
}
every_spec = pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)


@pytest.fixture(autouse=True)
def _short_stretches_and_small_blocks(monkeypatch):
    monkeypatch.setattr(trajectory, "ROWS_PER_CALL", 2**11)
    monkeypatch.setattr(workload, "MOST_IN_BLOCK", 64)
    monkeypatch.setattr(drawing, "PIECE_SECONDS", 5e-4)


def assert_same_bits(one, other):
    assert one.keys() == other.keys()
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)


@every_spec
def test_resuming_from_every_checkpoint_changes_no_bit(spec):
    unbroken, resumed = (run(spec | {"samples": 70}, interrupted=i) for i in (False, True))
    assert_same_bits(unbroken.arrays, resumed.arrays)
    assert unbroken.summary == resumed.summary


WITH_TWINS = SPECS["counting"] | {"state": uploaded(TODA.state(np.random.default_rng(0), 70, 40))}


@pytest.mark.parametrize(
    "spec",
    [SPECS["origins"], SPECS["exact"], SPECS["transport"], WITH_TWINS | {"origins": 1}],
    ids=["origins", "exact", "transport", "twins"],
)
def test_measuring_in_passing_changes_no_bit(spec, monkeypatch):
    copied, visits = run(spec | {"samples": 70}), []
    look = lookout.Lookout.look
    monkeypatch.setattr(lookout, "LEAST_SITES_IN_PASSING", 0)
    monkeypatch.setattr(lookout.Lookout, "look", lambda *visit: visits.append(look(*visit)))
    passed = run(spec | {"samples": 70}, interrupted=True)
    assert visits
    assert_same_bits(copied.arrays, passed.arrays)
    assert copied.summary == passed.summary


@every_spec
def test_whole_blocks_have_the_same_sums_in_a_larger_job(spec):
    small, large = plan(spec | {"samples": 128}), plan(spec | {"samples": 150})
    assert small.family == large.family
    assert small.whole_shards == small.shards == large.whole_shards < large.shards
    assert_same_bits(total(small), total(large, shards=large.whole_shards))


def test_a_target_error_stops_at_the_first_block_that_reaches_it():
    def largest_error(result):
        return result.arrays["correlation_error"][-1].max()

    spec = SPECS["origins"]
    stopped = run(spec | {"samples": 10_000, "target_error": 0.002})
    samples = stopped.summary["samples"]
    assert largest_error(stopped) <= 0.002 < largest_error(run(spec | {"samples": samples - 64}))
    assert_same_bits(stopped.arrays, run(spec | {"samples": samples}).arrays)
    capped = run(spec | {"samples": 64, "target_error": 0.002})
    assert any("not reached" in warning for warning in capped.warnings)


def test_a_checkpoint_does_not_grow_with_steps_or_samples():
    def size(steps, samples):
        time_steps = {"type": "random", "law": "normal", "scale": 0.2, "steps": steps}
        fields = {"time_steps": time_steps, "record": {"steps": [steps]}, "samples": samples}
        shard = plan(SPECS["origins"] | fields).start(0, None)
        for _ in range(5):
            shard.advance()
        return sum(array.nbytes for array in shard.checkpoint().values())

    assert size(10**4, 64) == size(10**12, 10**9)


def test_a_checkpoint_does_not_grow_with_the_markov_chain():
    def size(sweeps):
        spec = SPECS["markov"] | {"samples": 1}
        shard = plan(spec | {"state": spec["state"] | {"sweeps": sweeps}}).start(0, None)
        for _ in range(2):
            shard.advance()
        return sum(array.nbytes for array in shard.checkpoint().values())

    assert size(10**12) < 2 * size(500)


def test_blocks_do_not_follow_the_estimates(monkeypatch):
    """Stored sums are extended block by block, so retuning an estimate must not move them."""
    monkeypatch.setattr(workload, "MOST_IN_BLOCK", 2**20)
    before, after = plan(SPECS["origins"]), plan(SPECS["origins"])
    size, seconds = before.workload.block_size, before.cost().core_seconds
    monkeypatch.setattr(correlation_workload, "DECODING", 1.0)
    after.run.model.dynamics.gate_seconds = 1.0
    assert after.cost().core_seconds > 1000 * seconds
    assert after.workload.block_size == size < 2**20
