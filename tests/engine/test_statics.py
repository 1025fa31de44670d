"""Coordinates, transfer functions, charges and spectra."""

import numpy as np
import pytest

from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import LandauLifshitz, Toda, ring
from fishnet_engine.models.landau_lifshitz.coordinates import from_spinor, to_spinor, to_zeta
from tests.engine.chains import (
    EASY_AXIS,
    ISOTROPIC,
    TODA,
    Chain,
    assert_close,
    every_lax_chain,
    every_spin_chain,
    extreme_spins_too,
    on_random_rings,
    shifts_for,
    with_poles,
)
from tests.engine.reference import mp


def rng():
    return np.random.default_rng(1)


@extreme_spins_too
@pytest.mark.parametrize("distance", [1e-9, 1e-25])
def test_spinors_keep_their_digits_near_the_poles(chain, distance):
    values = with_poles(chain.state(rng(), 8), distance)
    exact = np.array([chain.reference().spinor(spin)[1:] for spin in values], dtype=complex).T
    np.testing.assert_allclose(to_spinor(chain.model(), values), exact, rtol=2e-14)


@extreme_spins_too
@pytest.mark.parametrize("distance", [1e-9, 1e-25])
def test_zeta_keeps_its_digits_near_the_poles(chain, distance):
    values = with_poles(chain.state(rng(), 8), distance)
    exact = [a / b for _, a, b in map(chain.reference().spinor, values)]
    real, imag = to_zeta(chain.model(), values, 1e44)
    np.testing.assert_allclose(real + 1j * imag, np.array(exact, dtype=complex), rtol=2e-14)


@extreme_spins_too
def test_a_zeta_that_is_capped_keeps_its_azimuth(chain):
    zeta = to_zeta(chain.model(), np.array([[3e-20, 4e-20, -1]]), 1e7)[:, 0]
    np.testing.assert_allclose(zeta, [6e6, -8e6], rtol=1e-14)


@extreme_spins_too
@pytest.mark.parametrize("distance", [0, 1e-60, 1e-200])
def test_zeta_stops_at_the_south_pole_and_goes_on_at_the_north_pole(chain, distance):
    poles = np.array([[0, distance, -1], [0, distance, 1]])
    south, north = to_zeta(chain.model(), poles, 1e44).T
    assert south.tolist() == [1e44, 0]
    nearby = to_zeta(chain.model(), np.array([[0, 1e-20, 1]]), 1e44)[:, 0]
    np.testing.assert_allclose(north, nearby * (distance / 1e-20), rtol=2e-14)


@extreme_spins_too
@pytest.mark.parametrize("distance", [0, 1e-9, 1e-200])
def test_a_spinor_of_any_scale_gives_its_spin_back(chain, distance):
    model, values = chain.model(), with_poles(chain.state(rng(), 8), distance)
    back = from_spinor(model, *(3e40j * part for part in to_spinor(model, values)))
    np.testing.assert_allclose(back[:, :2], values[:, :2], rtol=2e-14)
    np.testing.assert_allclose(back[:, 2], values[:, 2], rtol=0, atol=1e-14)


@every_lax_chain
@on_random_rings()
def test_log_transfer_agrees_with_the_reference(chain, rng, sites, shifted):
    shifts, values = shifts_for(rng, sites, shifted), chain.state(rng, sites)
    lams = rng.normal(size=3) + 1j * rng.normal(size=3)
    exact = [complex(chain.reference(shifts).log_transfer(values, lam)) for lam in lams]
    assert_close(chain.model(shifts).log_transfer(values, lams), exact, 1e-12)


@extreme_spins_too
@pytest.mark.parametrize("lam", [0.5j, 0.2 + 0.3j])
def test_log_transfer_holds_on_the_poles(chain, lam):
    values = with_poles(chain.state(rng(), 7), 1e-9)
    exact = complex(chain.reference().log_transfer(values, lam))
    assert_close(chain.model().log_transfer(values, lam), exact, 1e-12)


def test_transfer_function_of_a_long_domain_wall_does_not_underflow():
    # Every Lax matrix is diagonal, and both paths pick up (1 + 1/u)^(L/2) (1 − 1/u)^(L/2).
    model, sites, u = LandauLifshitz(), 40_000, 2j * (0.2 + 0.4j)
    exact = mp.log(2 * (1 - 1 / mp.mpc(u) ** 2) ** (sites // 2))
    got = model.log_transfer(model.domain_wall(sites), u / 2j)
    assert got.real == pytest.approx(float(exact.real), rel=1e-14)
    assert got.imag == pytest.approx(float(exact.imag), abs=1e-10)


def test_log_transfer_is_on_the_principal_branch_and_minus_infinity_at_a_zero():
    # On two sites with r = 0, T = (λ + p₀)(λ + p₁) − 2.
    assert_close(Toda().log_transfer(np.zeros((2, 2)), -1.0), np.pi * 1j, 1e-15)
    assert Toda().log_transfer(np.array([[0, 1.0], [0, 2.0]]), 0.0).real == -np.inf


@pytest.mark.parametrize(
    ("model", "lam", "cause"),
    [
        (LandauLifshitz(), 0, "pole"),
        (LandauLifshitz(inhomogeneities=[0.1, 0.3]), 0.3, "pole"),
        (LandauLifshitz("easy_axis", 1), np.pi / 2, "pole"),
        (LandauLifshitz("easy_plane", 1), 400, "overflows"),
        (LandauLifshitz(), np.nan, "not finite"),
    ],
)
def test_a_singular_spectral_parameter_is_refused(model, lam, cause):
    with pytest.raises(PhysicsError, match=cause):
        model.log_transfer(ISOTROPIC.state(rng(), 2), [1j, lam])


@extreme_spins_too
def test_bond_energies_agree_with_the_reference(chain):
    values = with_poles(chain.state(rng(), 8), 0)
    bonds = zip(values, np.roll(values, -1, axis=0), strict=True)
    exact = [chain.reference().bond_energy(*bond) for bond in bonds]
    assert_close(chain.model().observable("energy", values), exact, 1e-13)


@every_spin_chain
def test_a_faint_spin_wave_has_all_the_digits_of_its_energy(chain):
    values = chain.model().spin_wave(6, 1e-9)
    exact = 6 * chain.reference().bond_energy(*values[:2])
    assert chain.model().energy(values) == pytest.approx(exact, rel=1e-13, abs=0)


def test_opposite_neighbours_have_infinite_energy():
    model = EASY_AXIS.model()
    assert model.charges(model.domain_wall(8), 3)["energy"] == np.inf


def higher_charges(model, values, orders):
    parts = np.array([*model.charges(values, orders).values()][2:])
    return parts[::2] + 1j * parts[1::2]


@every_spin_chain
@pytest.mark.parametrize("sites", [2, 3, 15, 16])
def test_spin_charges_are_the_taylor_coefficients_of_log_transfer(chain, sites):
    """On a ring shorter than the order too, where paths wind round it."""
    model, values, exact = chain.model(), chain.state(rng(), sites), chain.reference()
    series = exact.log_transfer_series(values, 0.5j, 15)
    assert_close(higher_charges(model, values, 16), series, 1e-11)
    offset = sites * mp.log(exact.sh(2) / exact.sh(1)) - exact.log_transfer(values, 0.5j)
    assert_close(model.energy(values), float(2 * offset.real), 1e-13)


@pytest.mark.parametrize("pole", [1, -1])
def test_a_wave_on_a_strong_easy_axis_keeps_the_digits_of_its_charges(pole):
    chain = Chain("easy_axis", 20.0)
    values = chain.model().spin_wave(12, 0.3) * [1, 1, pole]
    series = chain.reference().log_transfer_series(values, 0.5j, 11)
    assert_close(higher_charges(chain.model(), values, 12), series, 1e-12)


@pytest.mark.parametrize("anisotropy", [3.0, 8.0, 20.0])
@pytest.mark.parametrize("seed", range(3))
def test_a_charge_is_right_or_named_as_uncertain(anisotropy, seed):
    chain = Chain("easy_axis", anisotropy)
    model, values = chain.model(), chain.state(np.random.default_rng(seed), 4)
    uncertain = model.uncertain_charges(np.array([*model.charges(values, 16).values()]), 4)
    certain = [f"q{order}_re" not in uncertain for order in range(2, 17)]
    assert all(certain[:3])
    series = chain.reference().log_transfer_series(values, 0.5j, 15)
    assert_close(higher_charges(model, values, 16)[certain], series[certain], 4e-9)


def jacobi(values, shifts=None, corner=1):
    hopping = np.exp(values[:, 0] / 2)
    hopping[-1] *= corner
    upper = np.roll(np.diag(hopping), 1, axis=1)
    return upper + upper.T + np.diag(values[:, 1] - (0 if shifts is None else shifts))


@on_random_rings(examples=30)
def test_toda_spectrum_and_charges_are_those_of_the_dense_matrix(rng, sites, shifted):
    shifts, values = shifts_for(rng, sites, shifted), TODA.state(rng, sites)
    model, exact = Toda(shifts), np.linalg.eigvalsh(jacobi(values, shifts))
    assert_close(model.spectrum(values), exact, 1e-13)
    moments = [values[:, 0].sum(), *((exact**k).sum() for k in range(1, 8))]
    assert_close(list(model.charges(values, 7).values()), moments, 1e-11)


@on_random_rings(examples=30)
def test_spectrum_edges_enclose_the_periodic_and_the_antiperiodic_spectrum(rng, sites, shifted):
    shifts, values = shifts_for(rng, sites, shifted), TODA.state(rng, sites)
    both = [np.linalg.eigvalsh(jacobi(values, shifts, corner)) for corner in (1, -1)]
    model, low, high = Toda(shifts), np.min(both), np.max(both)
    assert_close(model.spectrum_edges(values), (low, high), 1e-14)
    points = [low - 1e-9, low + 1e-9, (low + high) / 2, high - 1e-9, high + 1e-9]
    assert [model.outside_spectrum(values, x) for x in points] == [True, False, False, False, True]


@every_lax_chain
@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("sites", [3, 23])
def test_neither_pieces_nor_batches_change_a_result(chain, shifted, sites, monkeypatch):
    model, values = chain.model(shifts_for(rng(), sites, shifted)), chain.state(rng(), 2, 3, sites)

    def everything(state):
        charges = model.charges(state, 4).values()
        transfer = np.moveaxis(model.log_transfer(state, [0.3 + 1j, 2.1 + 0.1j]), -1, 0)
        return [*charges, *transfer, model.observable("energy", state)]

    batched = everything(values)
    monkeypatch.setattr(ring, "PIECE", 5)
    for whole, alone in zip(batched, everything(values[1, 2]), strict=True):
        assert_close(whole[1, 2], alone, 1e-12)


@pytest.mark.parametrize(
    ("model", "values", "cause"),
    [
        (LandauLifshitz(), [[0, 0, 1], [0, 0, 2]], "site 1 has length 2"),
        (LandauLifshitz(), [[0, 0, 1], [0, 1e200, 0]], "site 1 has length"),
        (LandauLifshitz(), [[0, 1], [0, 1]], "s1, s2, s3"),
        (LandauLifshitz(), [[0, 0, 1]], "at least 2 sites"),
        (Toda([1, 2, 3]), [[0, 0], [0, 0]], "3 inhomogeneities for 2 sites"),
        (Toda(), [[0, 0], [0, np.nan]], "not finite"),
        (Toda(), [[0, 0], [0, 1j]], "real numbers"),
        (Toda(), [[0, 0], [0]], "differ in length"),
        (Toda(), [[0, 0], [800, 0]], "stretch at site 1"),
    ],
)
def test_what_is_not_a_state_is_refused(model, values, cause):
    with pytest.raises(PhysicsError, match=cause):
        model.checked(values)


def test_spins_are_normalised_once_and_the_input_is_left_alone():
    given = ISOTROPIC.state(rng(), 100) * (1 + 5e-7)
    once = LandauLifshitz().checked(given)
    assert_close(once * (1 + 5e-7), given, 1e-15)
    assert (LandauLifshitz().checked(once) == once).all()
