"""However chains are laid into lanes, they move as the reference does."""

import numba
import numpy as np
import pytest

from fishnet_engine import Circuit
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.kernels.lanes import either_root, pair, rough_reciprocal, size
from fishnet_engine.kernels.layout import LANE_BYTES, Layout
from fishnet_engine.kernels.memory import load, store
from tests.engine.chains import (
    SPINS,
    TODA,
    assert_close,
    every_lax_chain,
    every_model,
    every_spin_chain,
    with_poles,
)


def run(circuit, values, layout, taus):
    chains = Chains(circuit, values, layout)
    chains.advance(taus[:, None])
    return chains.values()


@every_model
@pytest.mark.parametrize("sites", [64, 77])
def test_every_cut_into_segments_gives_the_reference(chain, sites):
    rng = np.random.default_rng(sites)
    shifts, values, taus = (
        rng.uniform(-0.3, 0.3, sites),
        chain.state(rng, sites),
        chain.taus(rng, 3),
    )
    want = chain.reference(shifts).evolve(values, taus)
    for segments in (1, 2, 4, 8, 16, 32):
        got = run(
            Circuit(chain.model(shifts)), values[None], Layout(sites, 32, segments), taus[:, None]
        )
        assert_close(got[0], want, 1e-11)


@pytest.mark.parametrize("chain", [TODA, *SPINS], ids=str)
@pytest.mark.parametrize("sites", [8, 11, 30])
def test_one_short_chain_in_thin_lanes_gives_the_reference(chain, sites):
    rng = np.random.default_rng(sites)
    values, taus = chain.state(rng, sites), chain.taus(rng, 3)
    circuit = Circuit(chain.model())
    layout = circuit.layout(sites, 1, steps=10**6)
    assert layout.thin
    got = run(circuit, values[None], layout, taus[:, None])
    assert_close(got[0], chain.reference(None).evolve(values, taus), 1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("chain", [TODA, *SPINS], ids=str)
def test_thin_lanes_carry_what_full_ones_do_with_inhomogeneities(chain):
    rng = np.random.default_rng(5)
    values, taus = chain.state(rng, 1, 13), chain.taus(rng, 5)[:, None, None]
    circuit = Circuit(chain.model(rng.uniform(-0.3, 0.3, 13)))
    thin, full = (Chains(circuit, values, circuit.layout(13, 1, steps=n)) for n in (10**6, 1))
    found, wanted = (chains.advance(taus, carry=True) for chains in (thin, full))
    assert_close(found.carried, wanted.carried, 1e-10)
    assert_close(thin.values(), full.values(), 1e-10)


@every_model
@pytest.mark.parametrize(("segments", "count"), [(1, 32), (1, 19), (4, 8), (4, 3)])
def test_chains_in_a_pack_keep_their_own_states_and_steps(chain, segments, count):
    rng, circuit = np.random.default_rng(count), Circuit(chain.model())
    values, taus = chain.state(rng, count, 30), chain.taus(rng, 4 * count).reshape(4, count)
    got = run(circuit, values, Layout(30, 32, segments), taus)
    for k in range(count):
        assert_close(got[k], circuit.evolve(values[k], taus[:, k]), 1e-11)


@every_lax_chain
def test_a_long_chain_cut_to_fill_the_lanes_moves_as_in_one_lane(chain):
    rng, circuit = np.random.default_rng(1), Circuit(chain.model())
    values, taus = chain.state(rng, 1, 20_011), np.full((30, 1), 6.0 if chain.is_toda else 0.25)
    cut, whole = (run(circuit, values, Layout(20_011, 32, n), taus) for n in (32, 1))
    assert_close(cut, whole, 1e-9)


@every_lax_chain
def test_single_precision_follows_double(chain):
    rng = np.random.default_rng(2)
    values, taus = chain.state(rng, 3, 90), chain.taus(rng, 3)
    if chain in SPINS:
        values[0], values[1] = with_poles(values[0], 0), with_poles(values[1], 1e-9)
    single, double = (
        Circuit(chain.model(), precision=p).evolve(values, taus) for p in ("single", "double")
    )
    assert 1e-9 < np.abs(single - double).max() < 1e-4


@every_spin_chain
@pytest.mark.parametrize("amplitude", [0.9, 1e-7])
def test_observables_taken_from_the_gates_coordinates_are_the_models(chain, amplitude):
    model = chain.model()
    rough = with_poles(chain.state(np.random.default_rng(3), 12), 0)
    for values in (rough, model.spin_wave(12, amplitude, mode=1)):
        for name in ("s3", "energy"):
            got = model.dynamics.observable(name, model.dynamics.encode(values))
            np.testing.assert_allclose(got, model.observable(name, values), rtol=1e-7, atol=1e-20)
            assert_close(got, model.observable(name, values), 1e-13)


@numba.njit(error_model="numpy")
def roots_and_reciprocals(numbers):
    x, y = load(numbers, 0, 0, (0, 0))
    root = either_root(pair(x, y))
    store(numbers, 1, 0, (root.real, root.imag))
    store(numbers, 2, 0, (either_root(x), rough_reciprocal(size(x))))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_roots_and_rough_reciprocals_in_the_lanes_are_numpys(dtype):
    rng, lanes = np.random.default_rng(0), LANE_BYTES // np.dtype(dtype).itemsize
    numbers = (rng.normal(size=(3, 2, lanes)) * 10 ** rng.uniform(-15, 15, lanes)).astype(dtype)
    numbers[0, 0, :3] = 1, 2, np.nextafter(dtype(2), dtype(1))
    roots_and_reciprocals(numbers)
    (x, y), (real, imag), (real_root, reciprocal) = numbers
    np.testing.assert_allclose((real + 1j * imag) ** 2, x + 1j * y, rtol=4 * np.finfo(dtype).eps)
    assert np.array_equal(real_root, either_root(x))
    assert np.array_equal(reciprocal, rough_reciprocal(abs(x)))
    assert ((reciprocal * abs(x) >= 1) & (reciprocal * abs(x) < 2)).all()
