"""The posteriors of families other than the GEV, against quadrature of SciPy's densities."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayesevt as evt
from bayesevt import priors
from bayesevt.api.base import setup_of
from bayesevt.inference.samplers.standardise import standardised
from tests.helpers import assert_mean, draws_of
from tests.inference.samplers.test_densities import interpreted_density, log_jacobian
from tests.inference.samplers.test_narrow import middles
from tests.logistic import maxima

pytestmark = pytest.mark.usefixtures("families")

FAMILIES = ["test-logistic", "test-glo"]
Y = maxima(40, 0.1, 0)
MU, SIGMA = stats.norm(9, 0.3), stats.lognorm(0.01, scale=2)


def logistic_variate(y, mu, sigma, xi):
    """It is standard logistic."""
    return np.log1p(xi * (y - mu) / sigma) / xi


def logpdf(y, mu, sigma, xi):
    if not np.any(xi):
        return stats.logistic.logpdf(y, mu, sigma)
    u = logistic_variate(y, mu, sigma, xi)
    return np.nan_to_num(stats.logistic.logpdf(u) - xi * u - np.log(sigma), nan=-np.inf)


def logcdf(y, mu, sigma, xi):
    if not np.any(xi):
        return stats.logistic.logcdf(y, mu, sigma)
    inside = stats.logistic.logcdf(logistic_variate(y, mu, sigma, xi))
    return np.where(np.isnan(inside), np.where(xi < 0, 0, -np.inf), inside)


def exact(*theta):
    return sum(logpdf(y, *theta) for y in Y)


def censored(*theta):
    return sum(logpdf(y, *theta) for y in Y[Y > 8]) + np.sum(Y <= 8) * logcdf(8, *theta)


def with_history(*theta):
    return exact(*theta) + 29 * logcdf(20, *theta) + logpdf(23, *theta)


HISTORY = evt.Historical([23], threshold=20, years=30)
CASES = {
    "default": ({}, {}, exact),
    "censored": ({"censor": 8}, {}, censored),
    "history": ({"historical": HISTORY}, {}, with_history),
    "a prior for mu": ({}, {"mu": MU}, exact),
    "a narrow prior": ({}, {"sigma": SIGMA}, exact),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("family", FAMILIES)
def test_against_quadrature(family, case):
    options, marginals, loglik = CASES[case]
    grid = {"mu": middles(7, 14, 28), "sigma": np.exp(middles(0, 1.7, 28)), "xi": [0.0]}
    if family == "test-glo":
        grid["xi"] = middles(-0.8, 1, 36)
    if "sigma" in marginals:
        grid["sigma"] = SIGMA.ppf(middles(0, 1, 100))
    mesh = dict(zip(grid, np.meshgrid(*grid.values()), strict=True))
    with np.errstate(all="ignore"):
        logs = loglik(*mesh.values()) + stats.norm.logpdf(mesh["xi"], 0, 0.5)
    weights = special.softmax(logs + (MU.logpdf(mesh["mu"]) if "mu" in marginals else 0))
    model, prior = evt.BlockModel(Y, family=family, **options), priors.custom(**marginals)
    posterior = model.sample(prior=prior if marginals else None, random_seed=0)
    assert "the direct sampler" in repr(posterior)
    draws = draws_of(posterior)
    assert list(draws) == list(grid)[: 2 + (family == "test-glo")]
    for name, values in draws.items():
        mean = np.sum(weights * mesh[name])
        assert_mean(values, mean)
        assert_mean((values - mean) ** 2, np.sum(weights * (mesh[name] - mean) ** 2))


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize("family", FAMILIES)
def test_nuts_and_pymc_see_a_trend_with_censoring(family):
    time = pd.DataFrame({"t": np.linspace(-1, 1, Y.size)})
    model = evt.BlockModel(Y, family=family, covariates=time, mu="t", censor=8)
    posterior, built = standardised(setup_of(model).model, priors.default()), model.to_pymc()
    function, logp = interpreted_density(posterior), built.compile_logp()
    t, free = setup_of(model).model.rows.basis[:, 0], posterior.scale.any(axis=1)
    assert ("xi" in built.named_vars) == free[2] == (family == "test-glo")
    gaps = []
    for v in np.random.default_rng(0).normal(size=(4, posterior.size)):
        mu, log_sigma, xi, slope = posterior.vectors(v[None])[0]
        theta = mu + slope * t, np.exp(log_sigma), xi
        truth = np.where(Y > 8, logpdf(Y, *theta), logcdf(8, *theta)).sum() - 2 * xi**2
        truth += log_jacobian(lambda v: posterior.vectors(v[None])[0, free], v)
        gaps.append(np.array([function(v)[0], logp({"v": v})]) - truth)
    assert np.ptp(gaps) < 1e-6
    by_differences = optimize.approx_fprime(v, lambda v: function(v)[0], 1e-6)
    np.testing.assert_allclose(function(v)[1], by_differences, atol=1e-4)


def test_without_a_shape_a_prior_says_nothing_of_xi():
    model, proper = evt.BlockModel(Y, family="test-logistic"), priors.custom(mu=MU, sigma=SIGMA)
    for prior in (priors.default(), priors.flat(), proper):
        assert "xi" not in repr(model.sample(prior=prior, draws=100, random_seed=0)).split()
    found = model.prior_predictive(prior=proper, draws=300, random_seed=0)
    assert list(found.prior) == ["mu", "sigma"]
    mu, sigma = (found.prior[name].values[0, :, None] for name in ("mu", "sigma"))
    z = (found.prior_predictive["y"].values[0] - mu) / sigma
    assert stats.kstest(z.ravel(), stats.logistic.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("family", "prior", "reason"),
    [
        ("test-logistic", priors.martins_stedinger(), "no shape"),
        ("test-logistic", priors.fixed_xi(0), "no shape"),
        ("test-logistic", priors.custom(xi=stats.norm(0, 0.1)), "no shape"),
        ("test-glo", priors.mdi(), "entropy of the GEV"),
        ("test-glo", priors.jeffreys(), "information of the GPD"),
        ("test-glo", priors.penalised_complexity(), "from the exponential"),
        ("test-glo", priors.expert(level={10: (15, 18)}), "quantiles of the GEV"),
    ],
)
def test_a_prior_that_does_not_hold_is_refused_with_the_reason(family, prior, reason):
    model = evt.BlockModel(Y, family=family)
    for method in (model.sample, model.to_pymc, model.prior_predictive):
        with pytest.raises(evt.EVTError, match=reason):
            method(prior=prior)


def test_ties_follow_the_familys_own_tails():
    """At its lower endpoint the generalised logistic has the density t**(1/xi - 1). So two tied
    values leave it no posterior from xi = 2, while the GEV and the logistic keep theirs."""
    tied = np.append(Y, Y.min())
    with pytest.warns(evt.EVTWarning, match="2 of the 41 values are tied at the minimum"):
        evt.BlockModel(tied, family="test-glo").sample(draws=100, random_seed=0)
    bounded = {"prior": priors.custom(xi=stats.uniform(-0.5, 2))}
    for family, options in [("test-glo", bounded), ("test-logistic", {}), ("gev", {})]:
        posterior = evt.BlockModel(tied, family=family).sample(draws=100, random_seed=0, **options)
        assert not any("tied" in note for note in posterior.notes)


@pytest.mark.filterwarnings("ignore::bayesevt.EVTWarning")
def test_ties_at_the_top_under_a_heavy_lower_tail_are_refused():
    """With m of n there, the mass within sigma of them is sigma**((n - m)/|xi| - m + 1)."""
    model = evt.BlockModel(np.append(Y[:10], [25] * 11), family="test-glo")
    with pytest.raises(evt.EVTError, match="11 values tied at 25"):
        model.sample()
