"""Ensembles against exact averages. Every bound is 4 standard errors of seeded samples."""

import itertools

import mpmath
import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.signal import lfilter
from scipy.special import digamma
from scipy.stats import chisquare

from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import LandauLifshitz, Toda
from fishnet_engine.models.landau_lifshitz import measure
from fishnet_engine.models.toda.measure import GeneralisedGibbs
from fishnet_engine.sampling import markov
from fishnet_engine.sampling.streams import Purpose, stream
from tests.engine.chains import EASY_AXIS, EASY_PLANE, ISOTROPIC, TODA

TRANSFER = "log|T(0.3+0.8i)|"


def samples(ensemble, count):
    return np.array([ensemble.sample(7, index)[0] for index in range(count)])


def assert_average(numbers, exact):
    """`numbers` is [sample, ...]; only different samples count as independent."""
    means = np.reshape(numbers, (len(numbers), -1)).mean(axis=1)
    assert abs(means.mean() - exact) < 4 * means.std(ddof=1) / np.sqrt(len(means))


def markov_chain(model, sites, beta=None, mu=0.0, sweeps=None, **fields):
    """Also for a Gibbs state of spins, which `thermal` would draw exactly."""
    if beta is None:
        return model.thermal(sites, sweeps=sweeps, **fields)
    return measure.GeneralisedGibbs(model, sites, beta, mu, {}, sweeps)


def diagnosis(ensemble, count):
    digests = np.array([ensemble.sample(7, index)[1] for index in range(count)])
    return ensemble.diagnose(digests.mean(axis=0), digests.var(axis=0), count)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        (LandauLifshitz(), {}),
        (LandauLifshitz(), {"mu": -0.7}),
        (LandauLifshitz("easy_axis", 1), {"mu": 900}),
        (Toda(), {"beta": 2, "pressure": 0.7}),
        (Toda(), {"pressure": 1e-4}),
        (Toda(np.arange(64) / 64), {"potentials": {"trace_1": 0.5, "trace_2": 1, "stretch": -1}}),
    ],
)
def test_exact_ensembles_have_the_means_and_susceptibilities_that_they_state(model, parameters):
    ensemble = model.thermal(64, **parameters)
    values = samples(ensemble, 2000)
    assert ensemble.rounds == 0
    for name in model.observables:
        if (mean := ensemble.mean(name)) is not None:
            deviations = model.observable(name, values) - mean
            assert_average(deviations, 0)
            if (susceptibility := ensemble.susceptibility(name)) is not None:
                assert_average(deviations.sum(axis=1) ** 2 / 64, susceptibility)


@pytest.mark.parametrize("mu", [0, 1e-9, -0.3, 0.999, 1.001, 40])
def test_free_spins_have_the_langevin_moments(mu):
    with mpmath.workdps(50):
        z, first, second = (
            mpmath.quad(lambda s, k=k: s**k * mpmath.exp(mu * s), [-1, 0, 1]) for k in range(3)
        )
        exact = [float(first / z), float(second / z - (first / z) ** 2)]
    ensemble = LandauLifshitz().thermal(4, mu=mu)
    assert [ensemble.mean("s3"), ensemble.susceptibility("s3")] == pytest.approx(exact, 1e-14, 0)


@pytest.mark.parametrize("mu", [0, -2.5])
def test_free_spins_are_unit_vectors_with_the_exact_distribution(mu):
    spins = LandauLifshitz().thermal(100_000, mu=mu).draw(7, 0)
    assert np.abs(np.linalg.norm(spins, axis=1) - 1).max() < 1e-15
    height = np.expm1(mu * (1 + spins[:, 2])) / np.expm1(2 * mu) if mu else (1 + spins[:, 2]) / 2
    angle = np.arctan2(spins[:, 1], spins[:, 0]) / (2 * np.pi) + 0.5
    counts, _, _ = np.histogram2d(height, angle, bins=24, range=[(0, 1)] * 2)
    assert chisquare(counts.ravel()).pvalue > 1e-4


@pytest.mark.parametrize("shape", [0.3, 1, 1.01, 20])
@pytest.mark.parametrize(("seed", "sample"), [(0, 0), (2**64 - 1, 2**40 + 7), (2**200, 3)])
def test_toda_states_are_numpys_variates_bit_for_bit(seed, sample, shape):
    """The ring is long enough to reach the ziggurats' tails some dozen times."""
    sites, rng = 100_000, stream(seed, sample, Purpose.STATE)
    p = rng.standard_normal(sites) / np.sqrt(2)
    r = np.log(rng.standard_gamma(shape + (shape < 1), sites) / 2)
    r -= (shape < 1) * rng.standard_exponential(sites) / shape
    drawn = Toda().thermal(sites, beta=2, pressure=shape / 2).draw(seed, sample)
    np.testing.assert_array_equal(drawn, np.column_stack([r, p]))


@pytest.mark.parametrize("mu", [0, -2.5])
@pytest.mark.parametrize("sites", [2, 77, 9000])
def test_free_spins_take_numpys_numbers_in_marsaglias_order(sites, mu):
    """Stored results name their states by the seed, so the order of the draws must stay."""
    rng, points = stream(3, 5, Purpose.STATE), np.empty(0, complex)
    while len(points) < sites:
        x, y = 2 * rng.random((2, min(4096, 16 + 4 * (sites - len(points)) // 3))) - 1
        points = np.append(points, (x + 1j * y)[x * x + y * y < 1])
    points, spins = points[:sites], LandauLifshitz().thermal(sites, mu=mu).draw(3, 5)
    level = np.expm1(mu * (1 + spins[:, 2])) / np.expm1(2 * mu) if mu else (1 - spins[:, 2]) / 2
    np.testing.assert_allclose(level, abs(points) ** 2, atol=1e-14)
    np.testing.assert_allclose(np.angle(spins @ [1, 1j, 0]), np.angle(points), atol=1e-14)


@pytest.mark.parametrize(
    ("chain", "parameters"),
    [(ISOTROPIC, {}), (EASY_AXIS, {"beta": 1}), (TODA, {}), (TODA, {"potentials": {"trace_4": 1}})],
    ids=str,
)
def test_a_sample_depends_on_its_seed_and_index_alone(chain, parameters):
    keys = [(0, 0), (0, 1), (1, 0), (2**32, 0), (0, 2**32)]
    ensemble = chain.model().thermal(6, **parameters)
    together = [ensemble.sample(*key)[0].tobytes() for key in keys]
    alone = [chain.model().thermal(6, **parameters).sample(*key)[0].tobytes() for key in keys[::-1]]
    assert together == alone[::-1]
    assert len(set(together)) == len(keys)


def test_the_gibbs_spectrum_has_the_exact_moments():
    beta, s = 2.0, 1.4
    spectra = Toda().spectrum(samples(Toda().thermal(64, beta=beta, pressure=s / beta), 400))
    assert_average(spectra**2, (1 + 2 * s) / beta)
    assert_average(spectra**4, (3 + 10 * s + 6 * s**2) / beta**2)


@pytest.mark.parametrize(("sites", "beta"), [(2, 1.5), (5, -0.5), (24, 1), (12, 30)])
def test_isotropic_energy_is_that_of_the_legendre_expansion(sites, beta):
    def log_partition(b):
        # The eigenvalues of the kernel h^β go as λ_{n+1}/λ_n = (β − n)/(β + n + 2).
        steps = itertools.accumulate(
            range(3000), lambda value, n: value * (b - n) / (b + n + 2), initial=1 / (b + 1)
        )
        return mpmath.log(sum((2 * n + 1) * value**sites for n, value in enumerate(steps)))

    model = LandauLifshitz()
    energies = model.energy(samples(markov_chain(model, sites, beta=beta, sweeps=50), 1200))
    assert_average(energies, -float(mpmath.diff(log_partition, beta)))


def sphere(rings, sectors):
    """The points and weights of a quadrature rule."""
    s3, weights = np.polynomial.legendre.leggauss(rings)
    raising = np.outer(np.sqrt(1 - s3**2), np.exp(2j * np.pi * np.arange(sectors) / sectors))
    points = np.stack([raising.real.ravel(), raising.imag.ravel(), s3.repeat(sectors)], axis=-1)
    return points, weights.repeat(sectors)


@pytest.mark.parametrize(("chain", "mu"), [(ISOTROPIC, 0.4), (EASY_AXIS, 0.15), (EASY_PLANE, -1)])
def test_spins_in_a_field_have_the_averages_of_the_transfer_operator(chain, mu):
    beta, sites, (points, weights) = 4, 7, sphere(20, 10)
    spinors = np.array([chain.reference().spinor(spin)[1:] for spin in points], dtype=complex)
    step = np.abs(spinors @ spinors.conj().T) ** (2 * beta) * weights * np.exp(mu * points[:, 2])
    pairs = step * np.linalg.matrix_power(step, sites - 1).T
    pairs /= pairs.sum()
    values = samples(markov_chain(chain.model(), sites, beta=beta, mu=mu, sweeps=40), 1500)
    assert_average(values[..., 2], pairs.sum(axis=1) @ points[:, 2])
    for axis in (0, 2):
        neighbours = values[..., axis] * np.roll(values[..., axis], 1, axis=1)
        assert_average(neighbours, points[:, axis] @ pairs @ points[:, axis])


@pytest.mark.parametrize("chain", [ISOTROPIC, EASY_AXIS], ids=str)
def test_a_potential_for_log_transfer_gives_the_averages_of_the_doubled_lax_matrix(chain):
    # The weight |T|² is the trace of a product of L ⊗ L̄, which integrates site by site.
    shifts, (points, weights) = [0.2, -0.1, 0.0, 0.6], sphere(10, 6)
    weights, exact = weights * np.exp(0.3 * points[:, 2]), chain.reference(shifts)
    laxes = np.array(
        [[exact.lax([spin] * 4, 0.3 + 0.8j, n).tolist() for spin in points] for n in range(4)],
        dtype=complex,
    )
    doubled = np.einsum("npab,npcd->npacbd", laxes, laxes.conj()).reshape(4, -1, 4, 4)

    def integral(first=1, second=1):
        sites = zip(doubled, (first, second, 1, 1), strict=True)
        return np.trace(
            np.linalg.multi_dot([np.tensordot(weights * f, d, 1) for d, f in sites][::-1])
        )

    ensemble = chain.model(shifts).thermal(4, mu=0.3, potentials={TRANSFER: -2}, sweeps=40)
    values = samples(ensemble, 3000)
    assert_average(values[:, 0, 2], (integral(points[:, 2]) / integral()).real)
    twist = integral(points @ [1, 1j, 0], points @ [1, -1j, 0]) / integral()
    measured = (values[:, 0] @ [1, 1j, 0]) * (values[:, 1] @ [1, -1j, 0])
    assert_average(measured.real, twist.real)
    assert_average(measured.imag, twist.imag)


@pytest.mark.parametrize(("sites", "shape"), [(3, 1.5), (16, 0.05)])
def test_the_toda_markov_chain_reproduces_the_gibbs_state(sites, shape):
    values = samples(GeneralisedGibbs(Toda(), sites, Polynomial([0, 1, 1.0]), shape, 40), 800)
    assert_average(values[..., 0], digamma(shape) - np.log(2))
    assert_average(values[..., 1], -0.5)
    assert_average(np.exp(values[..., 0]), shape / 2)


@pytest.mark.parametrize("potentials", [{"trace_4": 1e-100}, {"trace_1": 3, "trace_16": 1e-60}])
def test_a_negligible_potential_leaves_the_gibbs_state(potentials):
    values = samples(Toda().thermal(17, potentials=potentials, sweeps=20), 200)
    assert_average(values[..., 0], digamma(1))
    assert_average((values[..., 1] + potentials.get("trace_1", 0)) ** 2, 1)


@pytest.mark.parametrize("sites", [3, 6, 7, 20])
def test_a_generalised_toda_state_obeys_equipartition(sites):
    # Shifting and scaling J in the integral give ⟨tr V′(J)⟩ = 0 and ⟨tr J V′(J)⟩ = L (1 + 2βP).
    model = Toda(np.linspace(-1, 2, sites))
    potentials = {"trace_3": 0.3, "trace_4": -0.1, "trace_6": 0.02}
    ensemble = model.thermal(sites, pressure=0.8, potentials=potentials, sweeps=40)
    spectra = model.spectrum(samples(ensemble, 500))
    force = Polynomial([0, 0, 0.5, 0.3, -0.1, 0, 0.02]).deriv()(spectra)
    assert_average(force, 0)
    assert_average(spectra * force, 1 + 2 * 0.8)


@pytest.mark.parametrize(
    ("chain", "parameters"),
    [
        (ISOTROPIC, {"beta": 1}),
        (EASY_AXIS, {"beta": 10}),
        (EASY_PLANE, {"beta": -0.5, "mu": 1}),
        (ISOTROPIC, {"potentials": {TRANSFER: -2}}),
        (TODA, {"potentials": {"trace_4": 0.1}}),
    ],
    ids=str,
)
@pytest.mark.parametrize("count", [1, 2, 24])
def test_the_default_chain_mixes(chain, parameters, count):
    summary, warnings = diagnosis(markov_chain(chain.model(), 32, **parameters), count)
    assert summary["markov_chain"]["mixed"]
    assert not warnings


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        (LandauLifshitz("easy_plane", 1.55), {"beta": 1}),
        (LandauLifshitz("easy_axis", 1), {"beta": 0.5, "potentials": {TRANSFER: -1}}),
        (LandauLifshitz(), {"potentials": {TRANSFER: -2}}),
        (Toda(), {"pressure": 0.2, "potentials": {"trace_4": 1}}),
    ],
)
def test_one_sound_chain_is_not_said_to_be_unmixed(model, parameters):
    ensemble = model.thermal(16, **parameters)
    assert ensemble.rounds
    for seed in range(32):
        digest = ensemble.sample(seed, 0)[1]
        assert not ensemble.diagnose(digest, np.zeros_like(digest), 1)[1]


@pytest.mark.parametrize(
    ("chain", "parameters", "count", "symptom"),
    [
        (ISOTROPIC, {"beta": 1, "sweeps": 4}, 8, "too few"),
        (ISOTROPIC, {"beta": 1e5, "sweeps": 32}, 32, "has not mixed"),
        (ISOTROPIC, {"potentials": {TRANSFER: -100}}, 1, "to decorrelate"),
        (TODA, {"potentials": {"trace_4": 1, "trace_2": -60}}, 16, "chain to chain"),
    ],
    ids=str,
)
def test_a_chain_that_has_not_mixed_says_so(chain, parameters, count, symptom):
    summary, (warning,) = diagnosis(markov_chain(chain.model(), 64, **parameters), count)
    assert not summary["markov_chain"]["mixed"]
    assert symptom in warning
    assert "state.sweeps" in warning


@pytest.mark.parametrize("slope", [0, 0.002])
def test_diagnostics_measure_a_known_autocorrelation_and_see_a_faint_drift(slope):
    # x′ = x/2 + noise has the autocorrelation time (1 + 1/2)/(1 − 1/2) = 3.
    ensemble = Toda().thermal(8, potentials={"trace_4": 1}, sweeps=500)
    series = lfilter([1], [1, -0.5], np.random.default_rng(3).normal(size=(200, 500, 4)), axis=1)
    digests = np.array([ensemble.digest(one + slope * np.arange(500)[:, None]) for one in series])
    summary, warnings = ensemble.diagnose(digests.mean(axis=0), digests.var(axis=0), 200)
    assert summary["markov_chain"]["autocorrelation_sweeps"]["stretch"] == pytest.approx(3, 0.2)
    assert ["still drifts" in warning for warning in warnings] == [True] * bool(slope)


def test_a_long_chain_comes_in_bounded_rounds_that_depend_on_their_arguments_alone(monkeypatch):
    monkeypatch.setattr(markov, "_ROUND_SECONDS", 1e-3)
    ensemble = markov_chain(LandauLifshitz(), 16, beta=1, sweeps=1500)
    assert ensemble.rounds > 10
    assert 1500 <= ensemble.sweeps < 1650
    start = ensemble.draw(1, 2)
    first, again, other = (ensemble.relax(start, 1, 2, piece)[0] for piece in (0, 0, 1))
    assert (first == again).all()
    assert (first != other).all()


@pytest.mark.parametrize(
    ("chain", "parameters", "cause"),
    [
        (ISOTROPIC, {"beta": -0.9}, "above -0.875"),
        (ISOTROPIC, {"beta": 1e12}, "rounding"),
        (ISOTROPIC, {"beta": 1, "mu": 1e20}, "rounding"),
        (TODA, {"potentials": {"trace_15": 1e100, "trace_16": 1e-100}}, "rounding"),
        (ISOTROPIC, {"potentials": {"q2_re": 0.1}}, "cannot be normalised"),
        (ISOTROPIC, {"potentials": {TRANSFER: 1.5}}, "may not be normalisable"),
        (ISOTROPIC, {"potentials": {"log|T(0)|": -1}}, "pole"),
        (ISOTROPIC, {"potentials": {"log|T(1+)|": -1}}, "no charge is named"),
        (TODA, {"potentials": {"trace_3": 1}}, "cannot be normalised"),
        (TODA, {"potentials": {"trace_4": -1}}, "cannot be normalised"),
        (TODA, {"potentials": {"trace_2": -0.5}}, "cannot be normalised"),
        (TODA, {"potentials": {"stretch": 1}}, "cannot be normalised"),
        (TODA, {"potentials": {"trace_4": 1e-9, "trace_3": 1}}, "rounding"),
        (TODA, {"potentials": {"s3": 1}}, "no charge is named 's3'"),
    ],
    ids=str,
)
def test_a_measure_that_does_not_exist_is_refused(chain, parameters, cause):
    with pytest.raises(PhysicsError, match=cause):
        chain.model().thermal(8, **parameters)


def test_a_higher_spin_charge_is_unbounded_both_ways_at_a_logarithmic_cost_in_energy():
    """This is why a potential for it is refused."""
    model, values = EASY_AXIS.model(), EASY_AXIS.state(np.random.default_rng(2), 6)
    angles = np.arange(16) * np.pi / 8
    ring = np.tile(values, (16, 1, 1))
    ring[:, 0] = 0, 0, 1
    ring[:, 1] = np.stack([1e-8 * np.cos(angles), 1e-8 * np.sin(angles), -np.ones(16)], axis=-1)
    charges = model.charges(ring, 3)
    assert charges["energy"].max() < 60
    for name in model.charge_names(3)[2:]:
        assert charges[name].min() < -1e6 < 1e6 < charges[name].max()
