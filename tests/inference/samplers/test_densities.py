"""The densities that NUTS is given, against independent ones with numerical Jacobians."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayesevt as evt
from bayesevt.distributions.symbolic import _TWINS, TENSOR
from bayesevt.inference.nuts import sampler
from bayesevt.inference.nuts.space import Space
from bayesevt.numerics.arrays import NUMPY
from tests.helpers import build, scipy_loglik, simulate
from tests.prior_cases import CASES, YEARS, N, at_threshold, determinant, sample_of

pytestmark = pytest.mark.usefixtures("interpreted")


def points(space, count=5):
    return np.random.default_rng(0).normal(size=(count, space.size))


def theta_and_log_jacobian(space, v):
    def theta(v):
        return np.array(space.backward(v, NUMPY)[0], dtype=float)

    steps = 1e-5 * np.eye(space.size)
    slopes = [(theta(v + step) - theta(v - step))[: space.size] / 2e-5 for step in steps]
    return theta(v), np.linalg.slogdet(slopes)[1]


def compiled(model, space):
    binomial = space.anchors.most is not None
    free = space.narrow and space.narrow.free
    density = sampler.compiled.__wrapped__(
        space.kind, space.sign, space.prior, space.parameterization, binomial, free
    )
    density.load(sampler.inputs(model._data, space))
    return density.function


def assert_both_densities(model, prior, expected, parameterization=None, pymc=True):
    space = Space.of(model._data, prior, parameterization, None)
    function = compiled(model, space)
    densities = [lambda v: function(v)[0]]
    if pymc:
        logp = model.to_pymc(prior=prior, parameterization=parameterization).compile_logp()
        densities.append(lambda v: logp({"theta_coordinates__": v}))
    mapped = [theta_and_log_jacobian(space, v) for v in points(space)]
    truth = np.array([expected(*theta) + log_jacobian for theta, log_jacobian in mapped])
    for density in densities:
        assert np.ptp([density(v) for v in points(space)] - truth) < 1e-6
    v = points(space)[0]
    np.testing.assert_allclose(function(v)[1], optimize.approx_fprime(v, densities[0]), atol=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_every_prior(case):
    kind, (prior, density), values = case.split()[0], CASES[case], sample_of(case)

    def expected(first, sigma, xi):
        mu, count = first, 0.0
        if kind == "gpd":
            mu, count = 0.0, stats.gamma.logpdf(first, N + 0.5, scale=1 / YEARS)
        return scipy_loglik(kind, values, mu, sigma, xi) + np.log(density(mu, sigma, xi)) + count

    assert_both_densities(
        build(kind, values), prior, expected, pymc=case.endswith(("default", "fixed", "flat"))
    )


def test_beliefs_about_levels_for_the_gpd():
    (prior, density), values = CASES["nhpp expert 3"], sample_of("nhpp")

    def expected(rate, scale, xi):
        annual = stats.genpareto.isf(1 / rate, xi, 0, scale), scale * rate**xi, xi
        joint = scipy_loglik("nhpp", values, *annual) + np.log(density(*annual))
        return joint - np.log(determinant(at_threshold, annual))

    assert_both_densities(build("gpd", values), prior, expected, pymc=False)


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

    assert_both_densities(model, evt.priors.flat(), expected, name, pymc=False)
    space = Space.of(model._data, evt.priors.flat(), name, None)
    for v in 3 * points(space, 100):
        first, sigma, xi = space.backward(v, NUMPY)[0]
        theta = first, sigma * (1 + 1e-12), xi  # far out, rounding alone can put it on the wall
        assert model._data.likelihood.loglik(0 if kind == "gpd" else first, *theta[1:]) > -np.inf
        # Near the wall theta does not hold the digits of v, so the round trip starts from theta.
        again = np.linalg.solve(space.scale, space.forward(theta, NUMPY) - space.centre)
        np.testing.assert_allclose(space.backward(again, NUMPY)[0], theta, rtol=1e-9)


def test_a_binomial_count():
    peaks = simulate("gpd", 20, 0.1, np.random.default_rng(0))
    model = evt.GPDModel([*peaks, *[0] * 10], threshold=0, per_year=5)

    def expected(rate, sigma, xi):
        count = stats.beta.logpdf(rate / 5, 20.5, 10.5)
        return scipy_loglik("gpd", peaks, 0, sigma, xi) - np.log(sigma) + count

    assert_both_densities(model, evt.priors.flat(), expected)


@pytest.mark.parametrize("r", [1, 3])
def test_partial_blocks_censoring_and_minima(r):
    rain = evt.example("rain")[:"1930-09-01"]
    table = evt.r_largest(-rain, r=r, minima=True)
    model = (evt.GEVModel if r == 1 else evt.RLargestModel)(table, minima=True, censor=-35)

    def expected(mu, sigma, xi):
        return model._data.likelihood.loglik(mu, sigma, xi) - np.log(sigma)

    assert model._data.coverage.min() < 0.7
    assert_both_densities(model, evt.priors.flat(), expected)


LAWS = [
    stats.norm(1, 2), stats.halfnorm(scale=2), stats.uniform(-1, 4), stats.truncnorm(-1, 2, 1, 3),
    stats.lognorm(0.5, scale=2), stats.expon(0.1, 2), stats.gamma(a=3, scale=0.4),
    stats.beta(2, 3, -1, 5), stats.t(4, loc=1), stats.cauchy(1, 2), stats.weibull_min(2, scale=3),
]  # fmt: skip


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist.name)
def test_scipy_laws_in_a_graph(law):
    import pytensor.tensor as pt

    assert {law.dist.name for law in LAWS} > set(_TWINS)
    x = pt.dscalar()
    density = TENSOR.logpdf(law, x)
    assert density.eval({x: 1.3}) == pytest.approx(law.logpdf(1.3))
    assert density.eval({x: -50.0}) == pytest.approx(law.logpdf(-50))
    slope = (law.logpdf(1.301) - law.logpdf(1.299)) / 0.002
    assert pt.grad(density, x).eval({x: 1.3}) == pytest.approx(slope, abs=1e-5)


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
