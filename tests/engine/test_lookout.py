"""Fields that are decoded as a run passes its visits, against those of copied states."""

import numpy as np
import pytest

from fishnet_engine import Circuit
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.circuits.time_steps import Constant, Sequence
from fishnet_engine.circuits.trajectory import Trajectory
from fishnet_engine.errors import PhysicsError
from fishnet_engine.kernels.layout import Layout
from tests.engine.chains import EASY_AXIS, ISOTROPIC, TODA

VISITS, WHOLE = np.array([0, 1, 2, 5, 9]), np.array([2, 9])
VARYING = Sequence(np.array([7.0, -9.0, 8.0, 7.5, -7.0, 9.0, 8.0, 11.0, -8.0]))


def stretch(circuit, values, time_steps, needs):
    chains = Chains(circuit, values, Layout(values.shape[1], 32, 2))
    currents = circuit.model.dynamics.carried_densities
    run = Trajectory(chains, time_steps, range(3), VISITS, batch=5, currents=currents, needs=needs)
    return run.advance(), chains.save()


@pytest.mark.parametrize(
    ("chain", "propagator", "sites"),
    [
        (TODA, "combined", 512),
        (TODA, "combined", 513),
        (EASY_AXIS, "combined", 512),
        (EASY_AXIS, "left", 513),
        (ISOTROPIC, "brickwork", 512),
    ],
    ids=str,
)
@pytest.mark.parametrize("time_steps", [Constant(7.0), VARYING], ids=["constant", "varying"])
def test_decoding_in_passing_changes_no_bit(chain, propagator, sites, time_steps, monkeypatch):
    monkeypatch.setattr("fishnet_engine.circuits.chains.MANY_LOOKS", 0)
    circuit, values = (
        Circuit(chain.model(), propagator),
        chain.state(np.random.default_rng(0), 3, sites),
    )
    if chain is TODA:
        values[1, 7, 0] = -2000.0  # a bond whose exponent lies apart from the state
    names = [name for name in circuit.model.observables if circuit.model.dynamics.density(name)]
    copied, end = stretch(circuit, values, time_steps, None)
    passed, same_end = stretch(
        circuit, values, time_steps, Needs(dict.fromkeys(names, 0.25), WHOLE)
    )

    assert passed.lookout
    assert not passed.packed.size
    for name in names:
        assert np.array_equal(passed.field(name, 0.25).plain(), copied.field(name, 0.25).plain())
    assert np.array_equal(passed.at([2, 4]).coordinates, copied.at([2, 4]).coordinates)
    np.testing.assert_equal(passed.crossed, copied.crossed)
    np.testing.assert_equal(same_end, end)


def test_a_sweep_that_fails_between_looks_is_named_at_its_own_step():
    values = ISOTROPIC.state(np.random.default_rng(0), 3, 512)
    chains, seen = Chains(Circuit(ISOTROPIC.model()), values, Layout(512, 32, 2)), []

    def spoil_after_step_5(mark):
        seen.append(mark)
        if VISITS[mark] == 5:
            chains.pack.state[3] = np.nan

    with pytest.raises(PhysicsError, match="non-finite at step 6"):
        chains.advance(np.full((1, 1, 1), 0.3), 9, VISITS, look=spoil_after_step_5)
    assert seen == [0, 1, 2, 3]


def test_asking_for_more_than_the_needs_fails_loudly():
    values = TODA.state(np.random.default_rng(0), 3, 512)
    frames, _ = stretch(
        Circuit(TODA.model()), values, Constant(7.0), Needs({"momentum": 0.0}, WHOLE)
    )
    with pytest.raises(KeyError):
        frames.field("momentum", 0.5)
    with pytest.raises(KeyError):
        frames.at([1])
    with pytest.raises(AssertionError, match="needs"):
        frames.observable("momentum")


def test_a_field_that_the_lanes_cannot_give_falls_back_on_copies():
    values = EASY_AXIS.state(np.random.default_rng(0), 3, 512)
    frames, _ = stretch(Circuit(EASY_AXIS.model()), values, Constant(7.0), Needs({"s1": 0.0}))
    np.testing.assert_allclose(frames.field("s1").plain()[0], values[..., 0], atol=1e-14)


def test_needs_are_joined_for_the_direction_of_a_run():
    watch, correlation = Needs(states=np.array([-4, 6])), Needs({"s3": 0.5})
    backwards = Needs.together([watch, correlation], -1)
    assert (backwards.fields, backwards.states.tolist()) == ({"s3": 0.5}, [-6, 4])
    assert Needs.together([watch, None], 1) is None
    assert Needs.together([correlation, Needs({"s3": 0.0})], 1) is None
