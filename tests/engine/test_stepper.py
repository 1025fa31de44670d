"""The stepper, and through it the exact currents and the noise of every chain."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from fishnet_engine import (
    BoxBall,
    Circuit,
    Exchange,
    LandauLifshitz,
    MatrixChain,
    PhysicsError,
    Toda,
)
from tests.engine.chains import assert_close

SPINS = LandauLifshitz("easy_axis", 0.8)
# Each with a τ that it can take.
MODELS = {
    "isotropic": (LandauLifshitz("isotropic", 0.0), 0.4),
    "easy axis": (SPINS, 0.4),
    "easy plane": (LandauLifshitz("easy_plane", 1.1), 0.4),
    "toda": (Toda(), 12.0),
    "matrix": (MatrixChain(3), 0.4),
    "box-ball": (BoxBall(), 3.0),
}
every_model = pytest.mark.parametrize(("model", "tau"), MODELS.values(), ids=MODELS)


def thermal(model, chains, sites, **fields):
    return np.array([model.thermal(sites, **fields).draw(1, index) for index in range(chains)])


def stepped(circuit, values, taus):
    stepper = circuit.stepper(values)
    for tau in taus:
        stepper.step(tau)
    return stepper


@every_model
def test_single_steps_change_no_bit_of_a_long_run(model, tau):
    values, taus = thermal(model, 3, 70), [tau, -tau, 2 * tau] * 4
    for circuit in Circuit(model), Circuit(model, noise=Exchange(0.2)):
        assert_close(stepped(circuit, values, taus).state, circuit.evolve(values, taus), 0)


@every_model
@pytest.mark.parametrize("propagator", ["combined", "left", "right"])
def test_every_current_obeys_continuity(model, tau, propagator):
    """A turned ring has another bond before site 0, which is where the kernels read the current."""
    ring, circuit = thermal(model, 1, 9)[0], Circuit(model, propagator)
    turned = np.array([np.roll(ring, -site - 1, axis=0) for site in range(9)])
    stepper = stepped(circuit, turned, [tau, 2 * tau, -tau])
    assert circuit.currents == model.conserved_densities
    for density in circuit.currents:
        currents = stepper.transferred(density)[:, -1]
        gained = stepper.observable(density)[-1] - model.observable(density, ring)
        assert np.abs(gained).max() > 1e-3
        assert_close(gained, np.roll(currents, 1) - currents, 1e-12)


def swapped(model, ring, bonds):
    """The ring after these bonds have swapped in turn, and what each has passed on."""
    ring, moved = ring.copy(), slice(1, 2) if isinstance(model, Toda) else slice(None)
    passed = {density: np.zeros(len(ring)) for density in model.conserved_densities}
    for bond in bonds:
        before, pair = ring.copy(), [bond, (bond + 1) % len(ring)]
        ring[pair, moved] = ring[pair[::-1], moved]
        for density, amounts in passed.items():
            amounts[bond] = np.subtract(*model.observable(density, np.array([before, ring])))[bond]
    return ring, passed


@every_model
@pytest.mark.parametrize("sites", [5, 6])
def test_noise_swaps_even_bonds_and_then_odd_ones_and_the_swaps_count_as_current(model, tau, sites):
    values, plain = thermal(model, 4, sites), Circuit(model)
    noisy = replace(plain, noise=Exchange(0.5, seed=3))
    quiet, stepper = (stepped(circuit, values, [tau]) for circuit in (plain, noisy))
    order = [*range(0, sites, 2), *range(1, sites, 2)]
    patterns = [[*itertools.compress(order, p)] for p in itertools.product([0, 1], repeat=sites)]
    assert np.abs(stepper.state - quiet.state).max() > 0.1
    for chain, (ring, found) in enumerate(zip(quiet.state, stepper.state, strict=True)):
        added = {d: (stepper.transferred(d) - quiet.transferred(d))[chain] for d in noisy.currents}
        assert any(
            np.allclose(after, found, 0, 1e-12)
            and all(np.allclose(passed[d], added[d], 0, 1e-12) for d in added)
            for after, passed in (swapped(model, ring, bonds) for bonds in patterns)
        )


@pytest.mark.parametrize("rate", [0.03, 0.6, 1.0])
def test_each_bond_swaps_independently_with_the_given_probability(rate):
    """With τ = ∞ no time passes. Momenta that name their sites then show which bonds swapped."""
    sites, chains = 40, 500
    values = np.zeros((chains, sites, 2))
    values[..., 1] = np.arange(sites)
    stepper = Circuit(Toda(), noise=Exchange(rate)).stepper(values)
    stepper.step(1e100)
    swaps = np.abs(stepper.transferred("momentum")) > 0.5
    error = np.sqrt(rate * (1 - rate) / chains)
    assert np.abs(swaps.mean(axis=0) - rate).max() <= 4 * error
    assert abs(swaps.mean() - rate) <= 3 * error / np.sqrt(sites)
    for apart in (1, 2):
        both = (swaps & np.roll(swaps, apart, axis=1)).mean()
        assert abs(both - rate**2) <= 6 * np.sqrt(rate**2 * (1 - rate**2) / swaps.size)


@pytest.mark.parametrize("propagator", ["combined", "brickwork"])
def test_noise_depends_on_the_sample_and_not_on_its_lanes(propagator):
    circuit = Circuit(SPINS, propagator, noise=Exchange(0.3, seed=5))
    values = thermal(SPINS, 33, 128)
    many, few = (circuit.evolve(values[:count], [0.3] * 4) for count in (33, 2))
    assert_close(many[:2], few, 1e-10)
    same = circuit.evolve(values[[0, 0]], [0.3] * 4)
    assert np.abs(same[0] - same[1]).max() > 0.1


def test_noise_follows_a_ring_that_a_repulsive_sweep_turns():
    values, noise = thermal(Toda(), 1, 8)[0], Exchange(1.0)
    expected = values
    for _ in range(3):
        expected = Circuit(Toda(), "left", "repulsive").evolve(expected, [12.0])
        expected = swapped(Toda(), expected, [0, 2, 4, 6, 1, 3, 5, 7])[0]
    noisy = Circuit(Toda(), "left", "repulsive", noise=noise)
    assert_close(noisy.evolve(values, [12.0] * 3), expected, 1e-12)


def test_a_dilute_chain_keeps_its_charges_under_noise():
    values = thermal(Toda(), 4, 32, pressure=0.003)
    stepper = Circuit(Toda(), noise=Exchange(0.05)).stepper(values)
    stepper.step(-10.0, 3000)
    for density in ("stretch", "momentum", "energy"):
        totals = stepper.observable(density).sum(axis=-1)
        assert_close(totals, Toda().observable(density, values).sum(axis=-1), 1e-10)


def test_noise_that_spreads_the_spectrum_to_tau_is_a_failure_and_not_a_result():
    values = thermal(Toda(), 1, 64)
    stepper = Circuit(Toda(), noise=Exchange(0.5)).stepper(values)
    with pytest.raises(PhysicsError, match="take a smaller dt"):
        stepper.step(1.01 * np.abs(Toda().spectrum(values[0])).max(), 5000)
    with pytest.raises(PhysicsError, match="make a new stepper"):
        _ = stepper.state


def test_each_chain_may_take_its_own_steps_in_any_shape():
    values = thermal(SPINS, 36, 10).reshape(4, 9, 10, 3)
    taus = np.linspace(-0.5, 0.5, 36).reshape(4, 9)
    stepper = Circuit(SPINS).stepper(values)
    stepper.step(taus, 300)
    assert stepper.steps == 300
    assert_close(stepper.time, -4 * 300 * taus, 1e-12)
    alone = stepped(Circuit(SPINS), values[3, 7], [taus[3, 7]] * 300)
    assert_close(stepper.state[3, 7], alone.state, 1e-9)
    assert_close(stepper.transferred("energy")[3, 7], alone.transferred("energy"), 1e-9)


def test_a_new_state_is_no_current_and_the_noise_goes_on():
    circuit, values = Circuit(SPINS, noise=Exchange(0.2)), thermal(SPINS, 2, 12)
    unbroken, stepper = stepped(circuit, values, [0.3] * 4), stepped(circuit, values, [0.3] * 2)
    stepper.state = stepper.state * [-1, -1, 1]
    stepper.step(0.3, 2)
    assert_close(stepper.state, unbroken.state * [-1, -1, 1], 1e-12)
    assert_close(stepper.transferred("s3"), unbroken.transferred("s3"), 1e-12)
    assert_close(stepper.time, unbroken.time, 0)


def test_a_refused_step_leaves_the_chains_as_they_were():
    values = thermal(Toda(), 40, 8)
    stepper = Circuit(Toda()).stepper(values)
    for tau, cause in ([12.0] * 39 + [0.1], "Lax spectrum"), ([12.0] * 2, "one for each chain"):
        with pytest.raises(PhysicsError, match=cause):
            stepper.step(tau)
    assert_close(stepper.state, values, 1e-15)
    with pytest.raises(PhysicsError, match="no exact current of 'energy': choose from s3"):
        Circuit(SPINS, "brickwork").stepper(thermal(SPINS, 1, 8)).transferred("energy")
