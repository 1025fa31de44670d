"""The Gibbs states of the matrix chain, against quadrature and reweighted uniform vectors."""

import numpy as np
import pytest
from scipy import stats

from fishnet_engine import Circuit, MatrixChain
from fishnet_engine.models.matrix import measure
from tests.engine.chains import ISOTROPIC, Vectors
from tests.engine.reference import mp


def samples(ensemble, count):
    return np.array([ensemble.sample(1, index)[0] for index in range(count)])


def probes(values):
    """Averages over each ring, as [ring, probe]. A sweep keeps the first two alone."""
    z = np.ascontiguousarray(values).view(complex)
    n = np.abs(z) ** 2
    near, far = (np.abs((z.conj() * np.roll(z, d, axis=1)).sum(axis=-1)) ** 2 for d in (1, 2))
    mixed = n[..., 0] * np.roll(n[..., -1], 1, axis=1)
    return np.mean([n[..., 0], n[..., -1], n[..., 0] ** 2, mixed, near, far], axis=-1).T


def exact_moments(mu):
    """From Z = Σ_k exp μ_k / Π (μ_k − μ_j), with equal μ set a little apart."""

    def log_partition(shift, k):
        points = [m + j * mp.mpf("1e-30") + shift * (j == k) for j, m in enumerate(mu)]
        terms = (mp.exp(p) / mp.fprod(p - q for q in points if q != p) for p in points)
        return mp.log(mp.fsum(terms))

    return np.array(
        [
            [mp.diff(lambda s, k=k: log_partition(s, k), 0, n, h=1e-40) for k in range(len(mu))]
            for n in (1, 2)
        ],
        dtype=float,
    )


@pytest.mark.parametrize(
    "mu",
    [[0, 0, 0], [1e-9, 0], [2, 0, 0], [-3, 1, 1, 40], [1e9, 0, 1e9 - 1], [-1e6] + [0] * 7],
    ids=str,
)
def test_free_vectors_have_their_exact_moments(mu):
    model, (means, variances) = MatrixChain(len(mu)), exact_moments(mu)
    ensemble = model.thermal(20_000, mu=mu)
    values = ensemble.draw(0, 0)
    for name, mean, variance in zip(model.linear_charges, means, variances, strict=True):
        assert ensemble.mean(name) == pytest.approx(mean, rel=1e-12, abs=0)
        assert ensemble.susceptibility(name) == pytest.approx(variance, rel=1e-11, abs=0)
        deviations = model.observable(name, values) - mean
        for excess in (deviations, deviations**2 - variance):
            assert abs(excess.mean()) < 4 * stats.sem(excess)


def test_the_field_of_dimension_two_is_that_of_the_spins():
    """μ₁ n1 = μ₁ (1 + S³)/2."""
    ours, spins = MatrixChain(2).thermal(8, mu=1.4), ISOTROPIC.model().thermal(8, mu=0.7)
    assert 2 * ours.mean("n1") - 1 == pytest.approx(spins.mean("s3"), rel=1e-14)


@pytest.mark.parametrize(
    ("sites", "beta", "mu", "kind"),
    [
        (4, 1.0, [0, 0, 0], measure.SymmetricGibbs),
        (3, -0.3, [0, 0, 0, 0], measure.SymmetricGibbs),
        (2, 2.0, [0, 0, 0], measure.SymmetricGibbs),
        (4, 1.0, [1.0, 0, -0.5], measure.GibbsVectors),
        (3, -0.3, [0, 1.5, 1.5, 0], measure.GibbsVectors),
        (2, 2.5, [1.0, 0], measure.GibbsVectors),
    ],
)
def test_a_short_ring_has_the_averages_of_reweighted_uniform_vectors(sites, beta, mu, kind):
    model = MatrixChain(len(mu))
    ensemble = model.thermal(sites, beta=beta, mu=mu, sweeps=8)
    assert type(ensemble) is kind
    uniform = Vectors(len(mu)).state(np.random.default_rng(0), 150_000, sites)
    z = uniform.view(complex)
    bonds = np.abs((z.conj() * np.roll(z, 1, axis=1)).sum(axis=-1)) ** (2 * beta)
    weights = np.prod(bonds * np.exp(np.abs(z) ** 2 @ mu), axis=1)
    weights, free, drawn = weights / weights.sum(), probes(uniform), probes(samples(ensemble, 2000))
    want = weights @ free
    error = np.sqrt(weights**2 @ (free - want) ** 2 + stats.sem(drawn) ** 2)
    assert np.all(np.abs(drawn.mean(axis=0) - want) < 4 * error + 1e-12)
    assert np.any(np.abs(free.mean(axis=0) - want) > 8 * error)


@pytest.mark.parametrize(("dimension", "beta"), [(3, 0), (3, 4.0), (3, -0.5), (6, 1.5)])
def test_a_long_ring_has_the_mean_and_the_susceptibility_that_it_declares(dimension, beta):
    model, sites = MatrixChain(dimension), 100
    ensemble = model.thermal(sites, beta=beta)
    values = samples(ensemble, 1500)
    for name in ("n2", "energy"):
        total = (model.observable(name, values) - ensemble.mean(name)).sum(axis=1)
        for excess in (total, total**2 / sites - ensemble.susceptibility(name)):
            assert abs(excess.mean()) < 4 * stats.sem(excess)


def test_a_ring_within_its_correlation_length_declares_no_susceptibility():
    assert MatrixChain(3).thermal(16, beta=20).susceptibility("n1") is None


@pytest.mark.parametrize("beta", [30.0, 1e4])
def test_the_markov_chain_meets_the_exact_samples_in_the_cold(beta):
    exact = measure.SymmetricGibbs(24, beta, 3)
    markov = measure.GibbsVectors(24, beta, np.zeros(3), sweeps=60)
    ours, theirs = (probes(samples(ensemble, 100)) for ensemble in (exact, markov))
    assert stats.ttest_ind(ours, theirs).pvalue.min() > 1e-4


@pytest.mark.parametrize("stretch", [1, 1.5])
def test_a_gibbs_state_is_stationary_and_a_stretched_one_is_not(stretch):
    chain = Vectors(3)
    values = samples(chain.model().thermal(24, beta=0.7, mu=[0.8, 0, -0.5], sweeps=12), 600)
    values = chain.standard(values * np.repeat([stretch**2, 1, 1], 2))
    change = (probes(Circuit(chain.model()).evolve(values, [0.35] * 15)) - probes(values))[:, 2:]
    assert (np.abs(change.mean(axis=0) / stats.sem(change)).max() < 4) == (stretch == 1)


def test_bonds_below_rounding_get_a_warning():
    assert not MatrixChain(3).thermal(9, beta=-0.5).warnings
    assert "orthogonal to within rounding" in MatrixChain(3).thermal(9, beta=-0.95).warnings[0]
