"""The densities that NUTS is given, against independent ones with numerical Jacobians."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayesevt as evt
from bayesevt.api.base import setup_of
from bayesevt.distributions.symbolic import _TWINS, TENSOR
from bayesevt.inference.nuts import graphs
from bayesevt.inference.nuts.parameterizations import parameterized
from bayesevt.model.likelihood import Beta
from bayesevt.numerics.arrays import NUMPY
from tests.helpers import build, scipy_loglik, simulate
from tests.prior_cases import CASES, YEARS, N, at_threshold, determinant, sample_of

pytestmark = pytest.mark.usefixtures("interpreted")


def points(posterior, count=5):
    return np.random.default_rng(0).normal(size=(count, posterior.size))


def log_posterior(model, prior, parameterization=None):
    return parameterized(setup_of(model).model, prior, parameterization, None)[0]


def theta_of(posterior, v):
    """mu or a GPD's rate, sigma and xi."""
    beta, rate, _ = posterior.backward(v, NUMPY)
    return np.array([beta.mu if rate is None else rate, np.exp(beta.log_sigma), beta.xi])


def log_jacobian(function, v, step=1e-5):
    columns = [function(v + one) - function(v - one) for one in step * np.eye(v.size)]
    return np.linalg.slogdet(np.array(columns) / (2 * step))[1]


def interpreted_density(posterior):
    """The value and the gradient that NUTS is given, kept out of the cache of compiled ones."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(graphs, "runner_of", graphs.runner_of.__wrapped__)
        runner, inputs = graphs.compiled(posterior)
    runner.load(inputs)
    return runner.function


def assert_densities(model, prior, expected, parameterization=None, graph=True, pymc=False):
    """That for arrays; and, as they are slow to build, those of NUTS and PyMC where asked."""
    posterior = log_posterior(model, prior, parameterization)
    densities = [lambda v: posterior.at(v[None])[0]]
    if graph:
        function, v = interpreted_density(posterior), points(posterior)[0]
        densities.append(lambda v: function(v)[0])
        by_differences = optimize.approx_fprime(v, densities[0])
        np.testing.assert_allclose(function(v)[1], by_differences, atol=1e-4)
    if pymc:
        logp = model.to_pymc(prior=prior, parameterization=parameterization).compile_logp()
        densities.append(lambda v: logp({"theta_coordinates__": v}))

    def truth(v):
        of_v = log_jacobian(lambda v: theta_of(posterior, v)[: v.size], v)
        return expected(*theta_of(posterior, v)) + of_v

    for density in densities:
        assert np.ptp([density(v) - truth(v) for v in points(posterior)]) < 1e-6


#: With the tests below, these put each prior's formula into a graph.
IN_A_GRAPH = ["gev default", "gpd mdi", "nhpp jeffreys", "gev beta", "gpd complexity"]
IN_A_GRAPH += ["gev gumbel", "gev custom", "rlargest expert 2"]


@pytest.mark.parametrize("case", CASES)
def test_every_prior(case):
    kind, (prior, density), values = case.split()[0], CASES[case], sample_of(case)

    def expected(first, sigma, xi):
        mu, count = first, 0.0
        if kind == "gpd":
            mu, count = 0.0, stats.gamma.logpdf(first, N + 0.5, scale=1 / YEARS)
        return scipy_loglik(kind, values, mu, sigma, xi) + np.log(density(mu, sigma, xi)) + count

    pymc = case in ("gev default", "rlargest flat", "nhpp default", "gpd fixed")
    assert_densities(build(kind, values), prior, expected, graph=case in IN_A_GRAPH, pymc=pymc)


def test_beliefs_about_levels_for_the_gpd():
    (prior, density), values = CASES["nhpp expert 3"], sample_of("nhpp")

    def expected(rate, scale, xi):
        annual = stats.genpareto.isf(1 / rate, xi, 0, scale), scale * rate**xi, xi
        joint = scipy_loglik("nhpp", values, *annual) + np.log(density(*annual))
        return joint - np.log(determinant(at_threshold, annual))

    assert_densities(build("gpd", values), prior, expected)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        *(("nhpp", name) for name in ["sharkey-tawn", "plain", "orthogonal", "wall-free"]),
        ("gev", "plain"),
        ("gpd", "plain"),
    ],
)
def test_every_parameterization_is_one_to_one_and_has_no_wall(kind, name):
    values = simulate(kind, N, -0.4, np.random.default_rng(0))
    model = build(kind, values)

    def expected(first, sigma, xi):
        count = stats.gamma.logpdf(first, N + 0.5, scale=1 / YEARS) if kind == "gpd" else 0
        return scipy_loglik(kind, values, first, sigma, xi) - np.log(sigma) + count

    assert_densities(
        model, evt.priors.flat(), expected, name, graph=name != "plain" or kind == "gpd"
    )
    posterior = log_posterior(model, evt.priors.flat(), name)
    for v in 3 * points(posterior, 100):
        # Far out, rounding alone can put it on the wall.
        first, sigma, xi = theta = theta_of(posterior, v) * [1, 1 + 1e-12, 1]
        mu = 0.0 if kind == "gpd" else first
        assert (
            1 + (xi * (np.append(values, values[0] if kind == "gev" else 0) - mu) / sigma).min() > 0
        )
        # Near the wall theta does not hold the digits of v, so the round trip starts from theta.
        x = posterior.forward(Beta(mu, np.log(sigma), xi, np.empty(0)), first, NUMPY).vector()
        again = np.linalg.solve(posterior.scale, x - posterior.centre)
        np.testing.assert_allclose(theta_of(posterior, again), theta, rtol=1e-9)


def test_a_binomial_count():
    peaks = simulate("gpd", 20, 0.1, np.random.default_rng(0))
    model = evt.GPDModel([*peaks, *[0] * 10], threshold=0, per_year=5)

    def expected(rate, sigma, xi):
        count = stats.beta.logpdf(rate / 5, 20.5, 10.5)
        return scipy_loglik("gpd", peaks, 0, sigma, xi) - np.log(sigma) + count

    assert_densities(model, evt.priors.flat(), expected, pymc=True)


def test_clustered_exceedances_count_for_less_in_nuts_too():
    rain = evt.example("rain")
    model, peaks = evt.GPDModel(rain, threshold=40, extremal_index=True), rain[rain > 40] - 40
    data = setup_of(model).data
    count, weight = data.count, data.k_gaps.weight

    def expected(rate, sigma, xi):
        chance = rate * count.exposure / count.values
        total = stats.beta.logpdf(chance, count.n + 0.5, count.values - count.n + 0.5)
        excesses = peaks.to_numpy() + 40 - data.threshold
        return total + weight * scipy_loglik("gpd", excesses, 0, sigma, xi) - np.log(sigma)

    assert weight < 1
    assert_densities(model, evt.priors.flat(), expected, graph=False)


@pytest.mark.parametrize("r", [1, 3])
def test_partial_blocks_censoring_and_minima(r):
    rain = evt.example("rain")[:"1930-09-01"]
    table = evt.r_largest(-rain, r=r, minima=True)
    model = (evt.GEVModel if r == 1 else evt.RLargestModel)(table, minima=True, censor=-35)

    def expected(mu, sigma, xi):
        gev = stats.genextreme(-xi, mu, sigma)
        exact = data.values[data.values > 35]
        void = data.coverage @ gev.logcdf(np.maximum(np.nanmin(data.values, axis=1), 35))
        return (gev.logpdf(exact) - gev.logcdf(exact)).sum() + void - np.log(sigma)

    data = setup_of(model).data
    assert data.coverage.min() < 0.7
    assert_densities(model, evt.priors.flat(), expected, graph=False, pymc=True)


MARGINALS = [
    stats.norm(1, 2), stats.halfnorm(scale=2), stats.uniform(-1, 4), stats.truncnorm(-1, 2, 1, 3),
    stats.lognorm(0.5, scale=2), stats.expon(0.1, 2), stats.gamma(a=3, scale=0.4),
    stats.beta(2, 3, -1, 5), stats.t(4, loc=1), stats.cauchy(1, 2), stats.weibull_min(2, scale=3),
]  # fmt: skip


@pytest.mark.parametrize("marginal", MARGINALS, ids=lambda marginal: marginal.dist.name)
def test_scipy_distributions_in_a_graph(marginal):
    import pytensor.tensor as pt

    assert {marginal.dist.name for marginal in MARGINALS} > set(_TWINS)
    x = pt.dscalar()
    density = TENSOR.logpdf(marginal, x)
    assert density.eval({x: 1.3}) == pytest.approx(marginal.logpdf(1.3))
    assert density.eval({x: -50.0}) == pytest.approx(marginal.logpdf(-50))
    slope = (marginal.logpdf(1.301) - marginal.logpdf(1.299)) / 0.002
    assert pt.grad(density, x).eval({x: 1.3}) == pytest.approx(slope, abs=1e-5)


def test_graphs_have_every_function_that_arrays_have():
    assert vars(TENSOR).keys() == vars(NUMPY).keys()


@pytest.mark.parametrize("xi", [0, 1e-300, -3e-9, 7e-9, -1e-8, 1e-5, 0.3])
def test_a_graph_keeps_its_gradient_through_a_shape_of_zero(xi):
    import mpmath
    import pytensor.tensor as pt

    x = pt.dscalar()
    for name, function in [("reduced", mpmath.log1p), ("expand", mpmath.expm1)]:
        value = getattr(TENSOR, name)(2.0, x)
        with mpmath.workdps(80):
            at = mpmath.mpf(xi) + mpmath.mpf(10) ** -25
            exact = mpmath.taylor(lambda x, f=function: f(2 * x) / x, at, 1, h=at * 1e-10)
        assert value.eval({x: xi}) == pytest.approx(float(exact[0]), rel=1e-14)
        assert pt.grad(value, x).eval({x: xi}) == pytest.approx(float(exact[1]), rel=1e-6)


@pytest.mark.parametrize("xi", [-0.2, 0.05, 0.3])
def test_m1_m2_and_r_are_where_the_correlations_vanish(xi):
    r = 200_000
    peaks = stats.genpareto.ppf((np.arange(r) + 0.5) / r, xi)

    def correlation(m, i, j):
        covariance = evt.NHPPModel(peaks, threshold=0, years=m).fit("mle").cov.to_numpy()
        return abs(covariance[i, j]) / np.sqrt(covariance[i, i] * covariance[j, j])

    assert correlation(evt.sharkey_tawn_m1(r, xi), 1, 2) < 0.01
    assert correlation(r, 0, 2) < 0.01
    assert correlation(evt.sharkey_tawn_m2(r, xi), 0, 1) < 0.01
    with pytest.raises(evt.EVTError, match=r"above -0\.5"):
        evt.sharkey_tawn_m1(r, -0.5)
