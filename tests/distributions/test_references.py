"""Agreement with SciPy through PyMC's own checks, and with the package's NumPy core."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymc import testing
from pymc.logprob.utils import ParameterValueError
from scipy import stats

from bayesevt.distributions import GEV, GPD, NHPP, GPDTail, RLargest
from bayesevt.families import GenExtreme, pareto
from tests.terms import Terms

pytestmark = pytest.mark.usefixtures("interpreted")

INF, NAN = np.inf, np.nan
VALUES = testing.Domain([-INF, -2.1, -0.3, 0.0, 0.7, 1.3, 4.1, INF])
PARAMS = {
    "mu": testing.Domain([-INF, -1.0, 0.0, INF]),
    "sigma": testing.Domain([0, 0.9, 2.5, INF]),
    "xi": testing.Domain([-INF, -1.2, -1.0, -0.3, 0.0, 0.2, 1.5, INF]),
}
EVERY_POINT = {"n_samples": -1, "decimal": 9}


@pytest.mark.parametrize(
    ("family", "scipys", "sign"), [(GEV, stats.genextreme, -1), (GPD, stats.genpareto, 1)]
)
def test_pymc_checks_against_scipy(family, scipys, sign):
    def reference(method):
        return lambda value, mu, sigma, xi: method(value, sign * xi, mu, sigma)

    def quantile(q, mu, sigma, xi):
        return scipys.ppf(q, sign * xi, mu, sigma)

    testing.check_logp(family, VALUES, PARAMS, reference(scipys.logpdf), **EVERY_POINT)
    testing.check_logcdf(family, VALUES, PARAMS, reference(scipys.logcdf), **EVERY_POINT)
    if hasattr(testing, "check_logccdf"):  # from PyMC 6
        testing.check_logccdf(family, VALUES, PARAMS, reference(scipys.logsf), **EVERY_POINT)
    testing.check_icdf(family, PARAMS, quantile, **EVERY_POINT)


def test_pymc_checks_of_the_tail_law():
    params = {
        "threshold": testing.Domain([-INF, 0.0, INF]),
        "p_exceed": testing.Domain([0, 0.02, 0.6, 1, 1]),
        "sigma": PARAMS["sigma"],
        "xi": PARAMS["xi"],
    }

    def survival(value, threshold, p_exceed, sigma, xi):
        return (
            1 if value < threshold else p_exceed * stats.genpareto.sf(value, xi, threshold, sigma)
        )

    def logp(value, threshold, p_exceed, sigma, xi):
        density = p_exceed * stats.genpareto.pdf(value, xi, threshold, sigma)
        return np.log(1 - p_exceed if value == threshold else density)

    def quantile(q, threshold, p_exceed, sigma, xi):
        return stats.genpareto.isf(min((1 - q) / p_exceed, 1), xi, threshold, sigma)

    check = {"pymc_dist": GPDTail, "domain": VALUES, "paramdomains": params, **EVERY_POINT}
    testing.check_logp(scipy_logp=logp, **check)
    testing.check_logcdf(scipy_logcdf=lambda **at: np.log(1 - survival(**at)), **check)
    if hasattr(testing, "check_logccdf"):
        testing.check_logccdf(scipy_logccdf=lambda **at: np.log(survival(**at)), **check)
    testing.check_icdf(GPDTail, params, quantile, n_samples=-1, decimal=8)


XI = np.array([-2, -1, -0.5, -1e-9, 0, 1e-9, 0.5, 2])[:, None]


@pytest.mark.parametrize(
    ("dist", "family"),
    [
        (lambda: GEV.dist(1, 2, XI), GenExtreme(1.0, 2.0, XI)),
        (lambda: GPD.dist(1, 2, XI), pareto.GenPareto(1.0, 2.0, XI)),
        (lambda: GPDTail.dist(1, 0.25, 2, XI), pareto.GenParetoTail(1.0, 2.0, XI, 0.25)),
    ],
    ids=["GEV", "GPD", "GPDTail"],
)
def test_families_agree_with_the_core_endpoints_included(dist, family):
    def evaluate(function, points):
        wide = pm.distributions.shape_utils.change_dist_size(dist(), (len(XI), len(points)))
        return function(wide, points).eval()

    y = np.array([-INF, -9, -3, 0, 0.5, 1, 1.5, 2, 3, 4, 5, 60, 1e4, INF])
    q = np.array([0, 1e-200, 0.1, 0.75, 0.9, 1 - 1e-15, 1])
    density = family.logpdf(y)  # the distributions leave out an endpoint of infinite density
    assert_allclose(evaluate(pm.logp, y), np.where(density == np.inf, -np.inf, density), rtol=1e-12)
    assert_allclose(evaluate(pm.logcdf, y), family.logcdf(y), rtol=1e-12)
    assert_allclose(evaluate(pm.logccdf, y), family.logsf(y), rtol=1e-12)
    assert_allclose(evaluate(pm.icdf, q), family.ppf(q), rtol=1e-12, atol=1e-15)  # mu's rounding


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.4])
def test_processes_agree_with_the_core(xi):
    table = np.array([[4.0, 3.5, 1.0], [2.5, NAN, NAN], [3.0, 3.0, NAN]])
    peaks = np.array([2.5, 4.0, 3.0, 3.5])
    rows = [Terms.blocks(row[None]).loglik(2, 1.5, xi) for row in table]
    assert_allclose(pm.logp(RLargest.dist(2, 1.5, xi, shape=(3, 3)), table).eval(), rows, 1e-13)
    whole = Terms.nhpp(peaks, 2.2, 3.5).loglik(2, 1.5, xi)
    assert_allclose(pm.logp(NHPP.dist(2, 1.5, xi, 2.2, 3.5), peaks).eval(), whole, 1e-13)


def test_the_process_is_a_poisson_count_of_gpd_peaks():
    mu, sigma, xi, threshold, blocks = 2.0, 1.5, 0.2, 2.2, 3.5
    rate = -blocks * stats.genextreme.logcdf(threshold, -xi, mu, sigma)
    excess = stats.genpareto(xi, threshold, sigma + xi * (threshold - mu))
    for peaks in (np.array([]), np.array([3.0]), np.array([2.5, 4.0, 3.0])):
        orders = np.prod(np.arange(1, peaks.size + 1))
        expected = np.log(orders * stats.poisson.pmf(peaks.size, rate)) + excess.logpdf(peaks).sum()
        expected -= peaks.size * np.log(blocks)  # the density is per block
        logp = pm.logp(NHPP.dist(mu, sigma, xi, threshold, blocks), peaks)
        assert_allclose(logp.eval(), expected, rtol=1e-13)


def test_a_threshold_outside_the_support():
    no_points = np.array([NAN])
    assert pm.logp(NHPP.dist(0, 1, -0.5, 3, 10), no_points).eval() == 0
    assert pm.logp(NHPP.dist(0, 1, 0.5, -3, 10), np.array([1.0])).eval() == -INF


def test_one_largest_value_is_the_gev_and_none_says_nothing():
    logp = pm.logp(RLargest.dist(1, 2, 0.3, shape=(3, 1)), np.array([[0.5], [7.0], [NAN]])).eval()
    assert_allclose(logp, [*stats.genextreme.logpdf([0.5, 7.0], -0.3, 1, 2), 0], rtol=1e-13)


def test_whole_number_parameters_keep_full_precision():
    logp = pm.logp(GEV.dist(np.int8(-100), 3, np.float32(0.5)), 100).eval()
    assert_allclose(logp, stats.genextreme.logpdf(100, -0.5, -100, 3), rtol=1e-14)


@pytest.mark.parametrize(
    "dist",
    [
        lambda: GEV.dist(0, -1, 0),
        lambda: GPD.dist(0, 0, 0),
        lambda: GPDTail.dist(0, 1.5, 1, 0),
        lambda: RLargest.dist(0, -1, 0, shape=1),
        lambda: NHPP.dist(0, -1, 0, 0, 1),
        lambda: NHPP.dist(0, 1, 0, 0, 0),
    ],
)
def test_bad_parameters_give_neither_a_density_nor_draws(dist):
    with pytest.raises(ParameterValueError):
        pm.logp(dist(), np.ones(1)).eval()
    with pytest.raises(ParameterValueError):
        pm.draw(dist(), random_seed=1)


@pytest.mark.parametrize(
    ("family", "params", "shape", "expected"),
    [
        (GEV, (1, 2, [-0.5, 0]), (3, 2), [stats.genextreme.median([0.5, 0], 1, 2)] * 3),
        (GPD, (1, 2, [-3, 3]), None, stats.genpareto.median([-3, 3], 1, 2)),
        (GPDTail, (1, [0.1, 1], 2, 0), None, [1, 1 + 2 * np.log(2)]),
        (RLargest, ([0, 5], 1, 0), (2, 3), [[0], [5]] - np.log([1, 2, 3])),
    ],
)
def test_support_points(family, params, shape, expected):
    with pm.Model() as model:
        family("x", *params, shape=shape)
    testing.assert_support_point_is_expected(model, expected)


def test_the_support_point_of_the_process_is_empty():
    point = pm.distributions.distribution.support_point(NHPP.dist(0, 1, 0, 0, 2, shape=(2, 3)))
    assert_array_equal(point.eval(), np.full((2, 3), NAN), strict=True)
