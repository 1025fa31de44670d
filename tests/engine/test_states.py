"""States given by a formula."""

import numpy as np
import pytest

from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import LandauLifshitz, Toda
from tests.engine.chains import SOLITONS, assert_close, flow


@pytest.mark.parametrize(("chain", "shape"), SOLITONS, ids=str)
def test_a_soliton_follows_the_flow_across_the_end_of_the_ring(chain, shape):
    model = chain.model()
    assert not model.soliton_warnings(72, shape["kappa"])
    start, end = (model.soliton(72, center=0.3, time=time, **shape) for time in (-2, 2))
    assert_close(flow(chain, model.checked(start), 4), end, 1e-9)


@pytest.mark.parametrize(("chain", "shape"), SOLITONS, ids=str)
def test_a_soliton_moves_at_its_velocity(chain, shape):
    model = chain.model()
    start, end = (model.soliton(72, time=time, **shape) for time in (0, 5))
    before, after = (model.observable("energy", state) - chain.is_toda for state in (start, end))
    moved = (after - before) @ np.arange(72) / before.sum()
    assert moved == pytest.approx(5 * model.soliton_velocity(**shape), abs=0.01)


def test_the_sign_of_kappa_is_the_direction_of_a_toda_soliton():
    assert Toda().soliton_velocity(1) == -Toda().soliton_velocity(-1) == np.sinh(1)


@pytest.mark.parametrize("kappa", [1e-12, 30])
def test_the_widest_and_narrowest_solitons_have_unit_spins(kappa):
    assert_close(np.linalg.norm(LandauLifshitz().soliton(64, kappa), axis=-1), 1, 1e-14)


def test_a_ring_too_short_for_a_soliton_is_told_a_length_that_serves():
    (warning,) = LandauLifshitz().soliton_warnings(40, 0.5)
    enough = int(warning.split("Use ")[1].split()[0])
    assert not LandauLifshitz().soliton_warnings(enough, 0.5)
    assert np.abs(LandauLifshitz().soliton(enough, 0.5)[0, :2]).max() < 1e-12


def test_a_gaussian_is_a_bump_in_s3_or_in_the_momentum():
    bump = 0.95 * np.exp(-((np.arange(9) - 4.5) ** 2) / 8)
    spins = np.stack([np.sqrt(1 - bump**2), 0 * bump, bump], axis=-1)
    assert_close(LandauLifshitz().gaussian(9, 0.95, 2), spins, 1e-15)
    assert_close(Toda().gaussian(9, 0.95, 2), np.stack([0 * bump, bump], axis=-1), 1e-15)


def test_a_domain_wall_changes_sign_at_its_position():
    assert Toda().domain_wall(5, 2.0, position=3).tolist() == [[2, 0]] * 3 + [[-2, 0]] * 2
    assert LandauLifshitz().domain_wall(4).tolist() == [[0, 0, 1]] * 2 + [[0, 0, -1]] * 2


def test_a_smooth_wall_keeps_the_digits_of_its_tails():
    spins, distance = LandauLifshitz().domain_wall(400, width=1.5), np.arange(-40, 40) + 0.5
    np.testing.assert_allclose(spins[160:240, 0], 1 / np.cosh(distance / 1.5), rtol=1e-13)
    assert_close(spins[160:240, 2], -np.tanh(distance / 1.5), 1e-15)


def test_a_spin_wave_has_its_mode():
    wave = 0.6 * np.exp(-2j * np.pi * 3 * np.arange(10) / 10)
    assert_close(LandauLifshitz().spin_wave(10, 0.6, -3) @ [1, 1j, 1], wave + 0.8, 1e-14)
    assert_close(Toda().spin_wave(10, 0.6, -3)[:, 1], wave.real, 1e-14)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: LandauLifshitz().gaussian(8, 1.5, 1), "unit length"),
        (lambda: LandauLifshitz("easy_axis", 1).soliton(8, 1), "isotropic"),
        (lambda: LandauLifshitz("easy_plane", 2), "π/2"),
        (lambda: Toda().soliton(8, 0), "nonzero"),
        (lambda: LandauLifshitz().soliton(8, 5e-324), "1e-12"),
        (lambda: LandauLifshitz().soliton(8, 1, wavenumber=1e100), "reduce it"),
        (lambda: Toda().soliton(8, 1, time=np.nan), "finite"),
        (lambda: Toda().gaussian(1, 1, 1), "at least 2 sites"),
        (lambda: Toda().domain_wall(8, position=8), "from 1 to 7"),
        (lambda: Toda().domain_wall(8, amplitude=1e3), "overflow"),
    ],
)
def test_an_impossible_state_is_refused(build, cause):
    with pytest.raises(PhysicsError, match=cause):
        build()
