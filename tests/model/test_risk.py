import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from bayesevt.data.count import Count
from bayesevt.families.gev import GenExtreme, standard_mean
from bayesevt.model.risk import predictive_level, rate_of_period


@pytest.mark.parametrize("xi", [0, 1e-16, -1e-8, 1e-4, 0.0199, -0.0201, -0.9, 0.95])
def test_mean_matches_mpmath(xi):
    with mp.workdps(60):
        expected = (mp.gamma(1 - mp.mpf(xi)) - 1) / xi if xi else mp.euler
        assert standard_mean(xi) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("q", [0.5, 0.999])
@pytest.mark.parametrize("xi", [-0.6, 0.0, 1e-9, 0.4])
def test_shortfalls_match_quadrature(xi, q):
    tail = GenExtreme(3.0, 2.0, xi)
    for found, law in [
        (tail.mean_of_maxima_above(-np.log(q)), stats.genextreme(-xi, 3, 2)),
        (tail.mean_of_points_above(1 - q), stats.genpareto(xi, 3, 2)),
    ]:
        assert found == pytest.approx(integrate.quad(law.isf, 0, 1 - q)[0] / (1 - q), rel=1e-7)


def test_means_are_infinite_from_xi_one():
    tail = GenExtreme(0.0, 1.0, np.array([1.0, 2.0, 2.5]))
    for values in (tail.mean(), tail.mean_of_maxima_above(0.1), tail.mean_of_points_above(0.1)):
        assert (values == np.inf).all()


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.3])
def test_a_longer_block_has_the_cdf_to_that_power(xi):
    y = np.array([4.0, 6.0, 9.0])
    expected = stats.genextreme.cdf(y, -xi, 3, 2) ** 7.5
    np.testing.assert_allclose(GenExtreme(3.0, 2.0, xi).over(7.5).cdf(y), expected, rtol=1e-12)


@pytest.mark.parametrize("shapes", [(-1, -0.8), (-1, 3), (-0.1, 0.1), (2, 3)])
def test_predictive_level_has_the_asked_mean_probability(shapes):
    rng = np.random.default_rng(0)
    mu, sigma, xi = rng.normal(size=500), rng.gamma(5, size=500), rng.uniform(*shapes, 500)
    tail, periods = GenExtreme(mu, sigma, xi), np.array([1.001, 2, 100, 1e4, 1e8])
    rates = rate_of_period(periods, "annual")
    levels = predictive_level(tail, rates, "annual", np.sort(tail.level(rates[:, None])))
    chance = stats.genextreme.sf(levels[:, None], -xi, mu, sigma).mean(axis=1)
    np.testing.assert_allclose(chance * periods, 1, rtol=1e-6)


def test_count_likelihoods_are_scipys():
    b = np.array([-0.5, 0.0, 0.7])
    binomial = stats.binom.logpmf(20, 50, 0.4 * np.exp(-b))
    poisson = stats.poisson.logpmf(20, 20 * np.exp(-b))
    for is_poisson, expected in [(False, binomial), (True, poisson)]:
        found = Count(20, 50, 5.0, is_poisson).shortfall(b)
        np.testing.assert_allclose(found, expected[1] - expected, atol=1e-12)
    assert Count(20, 50, 5.0, False).shortfall(np.array([-1.0])) == np.inf
