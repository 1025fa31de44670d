"""Observables that are decoded in the lanes, against the models' own."""

import numpy as np
import pytest

from fishnet_engine import Circuit
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.time_steps import Constant
from fishnet_engine.circuits.trajectory import Trajectory
from fishnet_engine.kernels.layout import Layout
from tests.engine.chains import (
    CASES,
    EASY_AXIS,
    EXTREME_SPINS,
    ISOTROPIC,
    SPINS,
    TODA,
    Chain,
    assert_close,
    with_poles,
)

NEAR_THE_SWITCH = [Chain("easy_axis", 0.25), Chain("easy_axis", 0.2501)]


def check_fields(circuit, values, segments, tolerance=1e-13, steps=(0, 2)):
    model, (count, sites, _) = circuit.model, values.shape
    chains = Chains(circuit, values, Layout(sites, circuit.layout(sites, 1).lanes, segments))
    frames = Trajectory(chains, Constant(7.0), range(count), np.array(steps), batch=2).advance()
    states = np.array([values, chains.values()])[: len(steps)]
    for name in model.observables:
        field, expected = frames.field(name, 0.25), model.observable(name, states) - 0.25
        assert_close(field.plain(), expected, tolerance)
        assert_close(field.totals(), expected.sum(axis=-1), sites * tolerance)


@pytest.mark.parametrize("chain", [*CASES, *NEAR_THE_SWITCH, EXTREME_SPINS[0]], ids=str)
@pytest.mark.parametrize(("sites", "count", "segments"), [(2, 32, 1), (13, 5, 4), (67, 1, 32)])
def test_a_field_is_the_observable_in_any_layout(chain, sites, count, segments):
    values = chain.state(np.random.default_rng(sites), count, sites)
    check_fields(Circuit(chain.model()), values, segments)


@pytest.mark.parametrize("chain", SPINS + EXTREME_SPINS, ids=str)
@pytest.mark.parametrize("distance", [0, 1e-9])
def test_spins_on_the_poles_have_their_fields(chain, distance):
    values = with_poles(chain.state(np.random.default_rng(0), 7), distance)
    values[3] = values[2]
    check_fields(Circuit(chain.model()), values[None], 2, 1e-12, steps=(0,))


def test_single_precision_is_decoded_in_doubles():
    values = TODA.state(np.random.default_rng(0), 3, 40)
    check_fields(Circuit(TODA.model(), precision="single"), values, 16, 1e-6)


def test_fields_that_need_more_than_the_lanes_come_from_the_plain_observable(monkeypatch):
    rng = np.random.default_rng(0)
    check_fields(Circuit(TODA.model(), "left", "repulsive"), TODA.state(rng, 3, 9), 2)
    check_fields(Circuit(TODA.model(rng.uniform(-0.4, 0.4, 9))), TODA.state(rng, 3, 9), 2)
    stationary = np.array([[[0, 0, 1.0]] * 4 + [[0, 0, -1.0]]])
    chains = Chains(Circuit(ISOTROPIC.model()), stationary, Layout(5, 32, 1))
    field = chains.field("s3", chains.pack.state[None], np.array([0]), 0.0)
    assert_close(field.plain()[0], stationary[..., 2], 0)
    model = EASY_AXIS.model()
    monkeypatch.setattr(model.dynamics, "density", lambda name: None)
    check_fields(Circuit(model), EASY_AXIS.state(rng, 3, 9), 2)
