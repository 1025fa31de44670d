"""What the matrix chain has beyond the laws of every model: N fixed points, and SU(N)."""

import numpy as np
import pytest
from scipy import stats

from fishnet_engine import Circuit, MatrixChain, PhysicsError, find_fixed_points
from fishnet_engine.circuits.identities import Identities, tolerance
from fishnet_engine.models.matrix.dynamics import contraction_rate
from tests.engine.chains import ISOTROPIC, MATRIX, Vectors, assert_close
from tests.engine.reference import mp

PAIRS = Vectors(2)
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def rng(seed=0):
    return np.random.default_rng(seed)


def spins_of(values):
    z = np.ascontiguousarray(values).view(complex)[..., :2]
    return np.einsum("...i,aij,...j->...a", z.conj(), PAULI, z).real


def projectors(values):
    z = np.ascontiguousarray(values).view(complex)
    return z[..., :, None] * z[..., None, :].conj()


def axes(dimension, colours):
    return np.eye(dimension, dtype=complex)[colours].view(float)


def exact_fixed_points(values, tau, chirality="left"):
    exact = MATRIX.reference()
    points, logs = exact.eigenvectors(exact.encode(values), mp.mpf(tau), chirality)
    return exact.decode(points), np.array(logs)


@pytest.mark.parametrize(
    "circuit",
    [("combined",), ("left",), ("right",), ("brickwork",), ("left", "repulsive")],
    ids="-".join,
)
def test_dimension_two_is_the_isotropic_spin_chain_step_for_step(circuit):
    values = PAIRS.state(rng(), 200)
    spins = spins_of(values)
    for tau in PAIRS.taus(rng(), 1 if "brickwork" in circuit else 20).repeat(5):
        values = Circuit(PAIRS.model(), *circuit).evolve(values, [tau])
        spins = Circuit(ISOTROPIC.model(), *circuit).evolve(spins, [tau])
        assert_close(spins_of(values), spins, 1e-9)


def test_dimension_two_has_the_conjugate_charges_of_the_spin_chain():
    values = PAIRS.state(rng(), 9)
    ours, theirs = PAIRS.model().charges(values, 6), ISOTROPIC.model().charges(spins_of(values), 6)
    assert_close(ours.pop("n1") - ours.pop("n2"), theirs.pop("s3"), 1e-14)
    assert list(ours) == list(theirs)
    for name, charge in theirs.items():
        assert_close(ours[name], -charge if name.endswith("im") else charge, 1e-11)


@pytest.mark.parametrize(
    ("state", "fields"),
    [
        ("gaussian", {"amplitude": -0.9, "width": 4}),
        ("domain_wall", {"width": 2}),
        ("spin_wave", {"amplitude": 0.4, "mode": 3}),
        ("soliton", {"kappa": 0.8, "wavenumber": 1.1}),
    ],
)
def test_states_from_formulas_are_spins_and_move_as_spins(state, fields):
    values, spins = (getattr(c.model(), state)(41, **fields) for c in (MATRIX, ISOTROPIC))
    later = Circuit(MATRIX.model()).evolve(values, [0.3] * 10)
    assert_close(spins_of(later), Circuit(ISOTROPIC.model()).evolve(spins, [0.3] * 10), 1e-11)
    assert np.abs(later[:, 4:]).max() < 1e-13


@pytest.mark.parametrize(("dimension", "sites"), [(3, 2), (3, 400), (5, 3), (8, 9), (8, 70)])
@pytest.mark.parametrize("tau", [1e-3, -0.25, 30.0])
def test_all_fixed_points_and_their_rates_agree_with_the_reference(dimension, sites, tau):
    """On the long rings, the last eigenvalue is down to 1e-300 of the first."""
    sites = min(sites, 60) if tau == 1e-3 else sites
    values = Vectors(dimension).state(rng(sites), sites)
    found = find_fixed_points(MatrixChain(dimension), values, tau)
    points, logs = exact_fixed_points(values, tau)
    distinct = sites if sites < dimension else dimension  # the others span what no site touches
    assert_close(found.log_moduli, logs, 1e-11)
    simple = (np.abs(logs[:, None] - logs) < 1e-12).sum(axis=1) == 1
    assert simple.sum() >= distinct
    assert_close(found.points[simple], points[simple], 1e-9)
    assert found.residuals.max() < 1e-11


def test_the_left_sweeps_on_all_fixed_points_compose_to_the_identity():
    model, start = MATRIX.model(), MATRIX.state(rng(), 5)
    values = start.copy()
    for k in range(3):
        y = find_fixed_points(model, values, 0.8).points[k]
        for site, x in enumerate(values):
            values[site], y = model.dynamics.apply_gate(x, y, 0.8)
        assert k == 2 or np.abs(values - start).max() > 0.1
    assert_close(values, start, 1e-11)


@pytest.mark.parametrize("dimension", [2, 3, 8])
@pytest.mark.parametrize("tau", [0.02, 0.25, 3.0])
def test_the_contraction_rate_is_that_of_the_beta_laws_and_of_a_long_ring(dimension, tau):
    def mean_log(k):
        law = stats.beta(k, dimension - k)
        return np.log(tau**2 + 1) if k == dimension else law.expect(lambda u: np.log(tau**2 + u))

    rate = mean_log(1) - mean_log(2) / 2 - np.log(tau)
    assert contraction_rate(dimension, tau) == pytest.approx(rate, rel=1e-6)
    if tau < 1:
        model = MatrixChain(dimension)
        rings = (model.thermal(1000).draw(0, sample) for sample in range(16))
        rates = [-find_fixed_points(model, ring, tau).log_eigenvalue_ratio / 1000 for ring in rings]
        assert abs(np.mean(rates) - rate) < 4 * stats.sem(rates)


@pytest.mark.parametrize("sites", [2, 3, 9])
@pytest.mark.parametrize("chain", [MATRIX, Vectors(6)], ids=str)
def test_charges_are_the_taylor_coefficients_of_log_transfer(chain, sites):
    model, values, exact = chain.model(), chain.state(rng(), sites), chain.reference()
    charges = model.charges(values, 8)
    got = [charges[f"q{k}_re"] + 1j * charges[f"q{k}_im"] for k in range(2, 9)]
    np.testing.assert_allclose(got, exact.log_transfer_series(values, -0.5j, 7), rtol=1e-11)
    log_transfer = float(exact.log_transfer(values, -0.5j).real)
    assert_close(charges["energy"], 2 * (sites * np.log(2) - log_transfer), 1e-13)


@pytest.mark.parametrize(("propagator", "tau"), [("combined", 0.25), ("brickwork", 0.6)])
def test_a_long_run_keeps_the_whole_matrix_of_charges(propagator, tau):
    """The gate assumes unit vectors, so lengths that ran away would show here."""
    values = MATRIX.state(rng(), 64)
    later = Circuit(MATRIX.model(), propagator).evolve(values, [tau] * 50_000)
    assert_close(projectors(later).sum(axis=0), projectors(values).sum(axis=0), 1e-10)


def test_a_step_commutes_with_any_unitary():
    values, turn = MATRIX.state(rng(), 20), stats.unitary_group.rvs(3, random_state=0)
    circuit = Circuit(MATRIX.model())
    turned = circuit.evolve((values.view(complex) @ turn).view(float), [0.4])
    want = (circuit.evolve(values, [0.4]).view(complex) @ turn).view(float)
    assert_close(projectors(turned), projectors(want), 1e-13)


@pytest.mark.parametrize("tau", [1e-9, 1e-120, 40.0, 1e4])
@pytest.mark.parametrize("sites", [2, 9])
def test_large_and_small_tau_lose_no_digits(tau, sites):
    values = MATRIX.state(rng(), sites)
    got = Circuit(MATRIX.model(), "left").evolve(values, [tau, tau])
    assert_close(got, MATRIX.reference().evolve(values, [tau, tau], "left"), 1e-11)


def test_a_sweep_with_no_tau_is_a_shift():
    values = MATRIX.state(rng(), 9)
    shifted = Circuit(MATRIX.model(), "left").evolve(values, [0])
    assert_close(shifted, np.roll(values, 1, axis=0), 1e-14)


def test_domains_along_orthogonal_axes_stay_and_the_longest_attracts():
    values = axes(3, [2] * 5 + [0] * 300 + [1] * 299)
    assert_close(Circuit(MATRIX.model()).evolve(values, [0.3] * 5), values, 0)
    found = find_fixed_points(MATRIX.model(), values, 0.3)
    assert_close(found.points, axes(3, [0, 1, 2]), 0)
    assert_close(found.log_moduli, np.array([0, -1, -295]) * np.log(abs(1 + 1 / 0.3j)), 1e-13)


@pytest.mark.parametrize("colours", [[0, 1, 2] * 3, [0] * 50 + [2] * 50 + [1]], ids=len)
def test_two_longest_domains_are_refused_as_degenerate(colours):
    model, values = MATRIX.model(), axes(3, colours)
    for attempt in (Circuit(model).evolve, lambda *given: find_fixed_points(model, *given)):
        with pytest.raises(PhysicsError, match="degenerate"):
            attempt(values, 0.3)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: MatrixChain(9), "from 2 to 8"),
        (lambda: MatrixChain(2.5), "from 2 to 8"),
        (lambda: Circuit(MatrixChain(3), branch="repulsive"), "choose from attractive"),
        (lambda: MatrixChain(3).checked(np.zeros((2, 6))), "site 0 has length 0"),
        (lambda: MatrixChain(3).checked(np.eye(3)), "re_z1, im_z1"),
        (lambda: MatrixChain(3).observable("n4", axes(3, [0, 1])), "n1, n2, n3, energy"),
        (lambda: MatrixChain(3).log_transfer(axes(3, [0, 1]), 0), "pole"),
        (lambda: MatrixChain(3).thermal(8, mu=[1, 2]), "2 numbers for 3"),
        (lambda: MatrixChain(3).thermal(8, beta=-1), "above -1"),
        (lambda: MatrixChain(3).thermal(2, beta=-0.5), "above -0.5"),
        (lambda: MatrixChain(3, [0.1, 0.2]).thermal(2, beta=1), "no local energy"),
    ],
)
def test_what_the_chain_cannot_do_is_refused(attempt, cause):
    with pytest.raises(PhysicsError, match=cause):
        attempt()


@pytest.mark.slow
@pytest.mark.parametrize("chain", [Vectors(8)], ids=str)
def test_the_largest_dimension_follows_the_reference_and_keeps_every_identity(chain):
    for sites in (3, 70):
        values, taus = chain.state(rng(), sites), chain.taus(rng(), 2)
        got = Circuit(chain.model()).evolve(values, taus)
        assert_close(got, chain.reference().evolve(values, taus), 1e-11)
    residuals = Identities(chain.model(), 5, rng(), None).residuals()
    assert not {name: size for name, size in residuals.items() if not size < tolerance(name) / 100}
