"""Exact draws of spins at β ≠ 0, against quadrature, series and the Markov chain."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy.stats import chisquare, kstest

from fishnet_engine.models.landau_lifshitz.measure import GeneralisedGibbs
from fishnet_engine.sampling.alias import alias_tables, pick
from tests.engine.chains import EASY_AXIS, EASY_PLANE, ISOTROPIC, Chain
from tests.engine.test_measures import assert_average, samples, sphere


def exact_samples(chain, sites, count, **fields):
    ensemble = chain.model().thermal(sites, **fields)
    assert ensemble.rounds == 0
    values = samples(ensemble, count)
    assert np.abs(np.linalg.norm(values, axis=-1) - 1).max() < 1e-14
    return values


def transfer_matrix(chain, beta, mu, rings, sectors):
    """The points, the symmetric operator on them, and the bonds h. A whole β makes it smooth."""
    (points, weights), reference = sphere(rings, sectors), chain.reference()
    spinors = np.array([reference.spinor(spin)[1:] for spin in points], dtype=complex)
    h = np.abs(spinors @ spinors.conj().T / complex(reference.sh(2))) ** 2
    roots = np.sqrt(weights * np.exp(mu * points[:, 2]))
    step = h**beta * np.outer(roots, roots)
    return points, step / np.linalg.eigvalsh(step)[-1], h


@pytest.mark.parametrize("sites", [2, 3, 8, 200])
@pytest.mark.parametrize(
    ("chain", "beta", "mu"),
    [(ISOTROPIC, 3, 0), (ISOTROPIC, 2, 0.6), (EASY_AXIS, 4, 0.05), (EASY_PLANE, 3, -1)],
    ids=str,
)
def test_rings_have_the_correlations_of_the_transfer_operator(chain, beta, mu, sites):
    points, step, _ = transfer_matrix(chain, beta, mu, 20, 10)
    values = exact_samples(chain, sites, 2500 if sites < 100 else 300, beta=beta, mu=mu)
    for distance in {0, 1, sites // 2}:
        there, back = (np.linalg.matrix_power(step, n) for n in (distance, sites - distance))
        pairs = there * back / (there * back).sum()
        for axis in (0, 2):
            products = values[..., axis] * np.roll(values[..., axis], distance, axis=1)
            exact = points[:, axis] @ pairs @ points[:, axis]
            assert_average(products, exact)
            # No place on the ring is special, not even the bond from the last site to the first.
            assert_average(products[:, 0], exact)
    assert_average(values[..., 2], pairs.sum(axis=1) @ points[:, 2])


@pytest.mark.parametrize("mu", [0, 1e-12], ids=["independent bonds", "transfer operator"])
@pytest.mark.parametrize(
    ("sites", "beta"), [(2, 1.5), (2, -0.2), (3, -0.4), (4, -0.5), (24, 0.3), (12, 30), (300, -0.7)]
)
def test_isotropic_rings_have_the_energy_of_the_legendre_expansion(sites, beta, mu):
    def log_partition(b):
        if sites == 2:
            return -mpmath.log(2 * b + 1)
        # The eigenvalues of the kernel h^β go as λ_{n+1}/λ_n = (β − n)/(β + n + 2).
        steps = itertools.accumulate(
            range(1000), lambda value, n: value * (b - n) / (b + n + 2), initial=1 / (b + 1)
        )
        return mpmath.log(sum((2 * n + 1) * value**sites for n, value in enumerate(steps)))

    count = 2500 if sites < 100 else 500
    energies = ISOTROPIC.model().energy(exact_samples(ISOTROPIC, sites, count, beta=beta, mu=mu))
    mean = -float(mpmath.diff(log_partition, beta))
    assert_average(energies, mean)
    assert_average((energies - mean) ** 2, float(mpmath.diff(log_partition, beta, 2)))


@pytest.mark.parametrize("mu", [0, 1e-12], ids=["independent bonds", "transfer operator"])
@pytest.mark.parametrize("beta", [-0.6, 0.5, 20])
def test_the_bonds_of_a_long_isotropic_ring_have_a_power_law(beta, mu):
    (values,) = exact_samples(ISOTROPIC, 100_000, 1, beta=beta, mu=mu)
    h = np.exp(-ISOTROPIC.model().observable("energy", values))
    assert kstest(h ** (beta + 1), "uniform").pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chain", "sites", "beta", "mu"),
    [
        (EASY_AXIS, 3, -0.4, 0.5),
        (EASY_AXIS, 32, -0.6, -1),
        (EASY_PLANE, 6, -0.5, 0),
        (EASY_PLANE, 32, 0.4, 3),
        (Chain("easy_axis", 6.0), 10, 0.7, 0.1),
        (Chain("easy_plane", 1.55), 8, 12.5, -0.5),
        (ISOTROPIC, 16, -0.3, 40),
    ],
    ids=str,
)
def test_exact_draws_agree_with_the_markov_chain(chain, sites, beta, mu):
    model, count = chain.model(), min(1000, 12_000 // sites)
    drawn = exact_samples(chain, sites, count, beta=beta, mu=mu)
    relaxed = samples(GeneralisedGibbs(model, sites, beta, mu, {}, 60), count)
    for statistic in (
        model.energy,
        lambda values: values[..., 2],
        lambda values: values[..., 2] ** 2,
        lambda values: values[..., :2] * np.roll(values[..., :2], 2, axis=1),
    ):
        assert_average(statistic(drawn) - statistic(relaxed), 0)


@pytest.mark.parametrize(
    ("chain", "mu"), [(ISOTROPIC, 0), (ISOTROPIC, 0.6), (EASY_AXIS, 0), (EASY_PLANE, -1)], ids=str
)
def test_the_stated_averages_are_derivatives_of_the_partition_function(chain, mu):
    beta, sites = 4, 150
    points, step, h = transfer_matrix(chain, beta, mu, 28, 20)
    ensemble = chain.model().thermal(sites, beta=beta, mu=mu)
    on_bonds = {"s3": np.add.outer(points[:, 2], points[:, 2]) / 2, "energy": -np.log(h + 1e-300)}
    for name, quantity in on_bonds.items():
        shifted = (np.linalg.eigvalsh(step * np.exp(k * 5e-4 * quantity)) for k in range(-2, 3))
        logs = np.array([np.log((values**sites).sum()) / sites for values in shifted])
        first, second = logs @ [1, -8, 0, 8, -1] / 6e-3, logs @ [-1, 16, -30, 16, -1] / 3e-6
        assert ensemble.mean(name) == pytest.approx(first, abs=1e-7)
        assert ensemble.susceptibility(name) == pytest.approx(second, rel=1e-5)


@pytest.mark.parametrize("mu", [0, 0.1])
def test_a_ring_that_remembers_its_angle_states_no_averages(mu):
    ensemble = ISOTROPIC.model().thermal(8, beta=5, mu=mu)
    assert ensemble.mean("energy") is None
    assert ensemble.susceptibility("s3") is None


def test_an_exact_draw_ignores_sweeps_and_says_that_it_is_exact():
    short, default = (EASY_AXIS.model().thermal(9, beta=1, sweeps=n) for n in (1, None))
    values, digest = short.sample(0, 0)
    assert (values == default.sample(0, 0)[0]).all()
    report = {"markov_chain": {"sweeps": 0, "mixed": True, "exact": True}}
    assert short.diagnose(digest, digest, 1) == (report, [])


@pytest.mark.parametrize(
    ("chain", "beta"),
    [(Chain("easy_plane", 1.57), 1), (EASY_AXIS, 1e4), (ISOTROPIC, -0.97)],
    ids=str,
)
def test_the_markov_chain_takes_what_the_grid_cannot_resolve_or_close(chain, beta):
    assert chain.model().thermal(512, beta=beta).rounds > 0


def test_alias_tables_pick_in_proportion_to_the_weights():
    rng = np.random.default_rng(1)
    weights = rng.exponential(size=(2, 17)) ** 2 + 0.02
    tables = alias_tables(weights)
    counts = np.bincount([pick(tables, 1, level) for level in rng.random(30_000)], minlength=17)
    assert chisquare(counts, 30_000 * weights[1] / weights[1].sum()).pvalue > 1e-3
