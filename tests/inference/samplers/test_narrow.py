"""Priors that fix mu or sigma, or are narrow beside the likelihood, against quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt.api.base import setup_of
from bayesevt.api.priors import custom
from bayesevt.inference.samplers.standardise import standardised
from tests.helpers import assert_mean, build, draws_of, ess, scipy_loglik, simulate
from tests.inference.samplers.test_densities import (
    interpreted_density,
    log_jacobian,
    log_posterior,
    points,
    theta_of,
)

GEV = simulate("gev", 40, -0.1, np.random.default_rng(3))
TIME = pd.DataFrame({"t": np.linspace(-1, 1, 40)})


def middles(lower, upper, size):
    return lower + (upper - lower) * (np.arange(size) + 0.5) / size


def assert_posterior(posterior, loglik, grid):
    """The nodes of each parameter have equal prior weight, but for the default's factor in xi."""
    mesh = np.meshgrid(*grid.values())
    with np.errstate(all="ignore"):
        weights = np.nan_to_num(np.exp(loglik(*mesh))) * stats.norm.pdf(mesh[2], 0, 0.5)
    for name, nodes in zip(grid, mesh, strict=True):
        if (draws := draws_of(posterior).get(name)) is None:
            continue
        if not np.ptp(nodes):
            assert (draws == nodes.flat[0]).all()
            continue
        mean = np.average(nodes, weights=weights)
        assert ess(draws) > draws.size / 2
        assert_mean(draws, mean)
        assert_mean((draws - mean) ** 2, np.average((nodes - mean) ** 2, weights=weights))


def grid_of(options):
    grid = {"mu": middles(-1.5, 3, 45), "sigma": np.exp(middles(-1, 1.6, 40))}
    grid["xi"] = middles(-1, 1.2, 70)
    size = 80 if len(options) == 1 else 40
    return grid | {
        name: [marginal] if np.isscalar(marginal) else marginal.ppf(middles(0, 1, size))
        for name, marginal in options.items()
    }


PRIORS = [
    {"sigma": 1.1},
    {"mu": 0.3},
    {"mu": 0.3, "sigma": 1.2},
    {"sigma": 1.3, "xi": -0.3},
    {"mu": 0.2, "xi": 0.15},
    {"mu": stats.uniform(0.2, 1e-7), "sigma": stats.lognorm(1e-7, scale=1.2)},
    {"mu": stats.gamma(1e15, scale=3e-16), "sigma": 1.2},
    {"mu": stats.norm(0.2, 0.003), "xi": -0.2},
    {"sigma": stats.uniform(0.9, 0.3), "xi": 0.1},
]


@pytest.mark.parametrize(
    ("kind", "options"),
    [("gev", options) for options in PRIORS]
    + [("nhpp", PRIORS[1]), ("nhpp", PRIORS[3]), ("rlargest", PRIORS[2]), ("rlargest", PRIORS[7])]
    + [("gpd", {"sigma": 1.1}), ("gpd", {"sigma": stats.norm(1.1, 1e-6)})],
)
def test_against_quadrature(kind, options):
    values = simulate(kind, 40, -0.1, np.random.default_rng(3))
    options = options | {"mu": 1.0} if kind == "nhpp" and "mu" in options else options
    posterior = build(kind, values).sample(prior=custom(**options), random_seed=0)
    grid = grid_of(options | {"mu": 0} if kind == "gpd" else options)
    assert_posterior(posterior, lambda *theta: scipy_loglik(kind, values, *theta), grid)


@pytest.mark.parametrize("options", [{"mu": -0.3}, {"mu": stats.uniform(-0.3, 0.01), "sigma": 1.2}])
def test_censored_minima(options):
    def loglik(mu, sigma, xi):
        below = stats.genextreme.logcdf(-0.5, -xi, -mu, sigma) * np.sum(GEV <= -0.5)
        return scipy_loglik("gev", GEV[GEV > -0.5], -mu, sigma, xi) + below

    model = evt.GEVModel(-GEV, minima=True, censor=0.5)
    assert_posterior(model.sample(prior=custom(**options), random_seed=0), loglik, grid_of(options))


@pytest.mark.parametrize("options", [PRIORS[0], PRIORS[7]])
def test_historical_floods(options):
    def loglik(mu, sigma, xi):
        gev = stats.genextreme(-xi, mu, sigma)
        history = 9 * gev.logcdf(3) + np.log(gev.cdf(9) - gev.cdf(3.5))
        return scipy_loglik("gev", GEV, mu, sigma, xi) + history

    model = evt.GEVModel(GEV, historical=evt.Historical([(3.5, 9)], threshold=3, years=10))
    assert_posterior(model.sample(prior=custom(**options), random_seed=0), loglik, grid_of(options))


@pytest.mark.parametrize("centre", [0.7, 3.0])
def test_heavy_tails_leave_the_likelihood_its_own_mode(centre):
    marginal, edges = stats.cauchy(centre, 1e-4), np.linspace(-1, 3.5, 451) + 0.005
    mu, xi = np.meshgrid((edges[1:] + edges[:-1]) / 2, middles(-1, 1.2, 70))
    weights = np.exp(scipy_loglik("gev", GEV, mu, 1.0, xi)) * stats.norm.pdf(xi, 0, 0.5)
    posterior = evt.GEVModel(GEV).sample(prior=custom(mu=marginal, sigma=1), random_seed=0)
    assert_mean(
        draws_of(posterior)["mu"], np.average(mu, weights=weights * np.diff(marginal.cdf(edges)))
    )


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize(
    ("kind", "options", "free"),
    [
        ("gev", {"mu": 0.3}, [1, 2]),
        ("nhpp", {"sigma": 1.3, "xi": -0.3}, [0]),
        ("gpd", {"sigma": 1.1}, [0, 2]),
    ],
)
def test_the_densities_of_nuts_and_pymc(kind, options, free):
    values, prior = simulate(kind, 40, -0.1, np.random.default_rng(3)), custom(**options)
    model = build(kind, values)
    posterior = log_posterior(model, prior)
    pymc, gaps = model.to_pymc(prior=prior), []
    function, logp = interpreted_density(posterior), pymc.compile_logp()
    for v in points(posterior):
        first, sigma, xi = theta_of(posterior, v)
        truth = scipy_loglik(kind, values, first, sigma, xi) + stats.norm.logpdf(xi, 0, 0.5)
        truth += stats.gamma.logpdf(first, 40.5, scale=3 / 40) if kind == "gpd" else 0
        truth += log_jacobian(lambda v: theta_of(posterior, v)[free], v, 1e-4)
        gaps.append(
            np.array([function(v)[0], logp({"theta_coordinates__": v})]) - truth + np.log(sigma)
        )
        assert np.isfinite(function(v)[1]).all()
    assert np.ptp(gaps, axis=0).max() < 1e-5
    assert np.abs(pymc.initial_point()["theta_coordinates__"]).max() < 1e-6


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize(
    ("formulas", "options", "free"),
    [
        ({"mu": "t", "xi": "t"}, {"sigma": 1.1}, [0, 2, 3, 4]),
        ({"mu": "t", "sigma": "t"}, {"mu": 0.2, "xi": -0.3}, [1, 3, 4]),
        ({"sigma": "t"}, {"sigma": 1.2, "xi": 0.4}, [0, 3]),
    ],
)
def test_the_density_with_covariates_has_no_wall(formulas, options, free):
    model, prior = evt.GEVModel(GEV, covariates=TIME, **formulas), custom(**options)
    density, gaps = standardised(setup_of(model).model, prior), []
    function, t = interpreted_density(density), setup_of(model).model.rows.basis[:, 0]
    for v in 1.5 * np.random.default_rng(0).normal(size=(4, len(free))):
        vector = density.vectors(v[None])[0]
        slopes = dict(zip(formulas, vector[3:], strict=True))
        mu, log_sigma, xi = (
            vector[i] + slopes.get(p, 0) * t for i, p in enumerate(["mu", "sigma", "xi"])
        )
        truth = stats.genextreme.logpdf(GEV, -xi, mu, np.exp(log_sigma)).sum()
        truth -= 2 * vector[2] ** 2 + slopes.get("sigma", 0) ** 2 / 2 + 8 * slopes.get("xi", 0) ** 2
        truth += log_jacobian(lambda v: density.vectors(v[None])[0, free], v, 1e-4)
        gaps.append(function(v)[0] - truth)
        assert np.isfinite(function(v)[1]).all()
    assert np.ptp(gaps) < 1e-4


def test_a_fixed_parameter_in_every_result(tmp_path):
    model, prior = evt.GEVModel(GEV), custom(mu=stats.norm(0, 1), sigma=1.1)
    posterior = model.sample(prior=prior, random_seed=0)
    posterior.save(tmp_path / "fit.nc")
    again = evt.load(tmp_path / "fit.nc")
    assert again.prior.fixed == {"sigma": 1.1}
    assert "sigma fixed at 1.1" in repr(again)
    assert (again.idata.posterior["sigma"] == 1.1).all()
    assert (model.prior_predictive(prior=prior, draws=5).prior["sigma"] == 1.1).all()
    many = evt.fit_many(pd.DataFrame({"a": GEV, "b": GEV + 0.1}), prior=prior, random_seed=0)
    assert (many["sigma"] == 1.1).all()
    assert not many["doubts"].any()


def test_all_three_fixed():
    model, prior = evt.GEVModel(GEV), custom(mu=0, sigma=1, xi=0.1)
    posterior = model.sample(prior=prior)
    np.testing.assert_allclose(posterior.return_level(50), stats.genextreme.isf(0.02, -0.1))
    assert posterior.loo()["elpd"] == pytest.approx(scipy_loglik("gev", GEV, 0, 1, 0.1))
    with pytest.raises(evt.EVTError, match="nothing to sample"):
        model.sample(prior=prior, sampler="nuts")


@pytest.mark.parametrize(
    ("prior", "options", "message"),
    [
        (custom(mu=0, sigma=1, xi=-0.9), {}, "both the prior and the data allow"),
        (custom(mu=0, sigma=stats.uniform(1, 0.01), xi=-0.9), {}, "both the prior and the data"),
        (custom(sigma=1), {"parameterization": "wall-free"}, "cannot keep one of them fixed"),
    ],
)
def test_what_cannot_be_done(prior, options, message):
    with pytest.raises(evt.EVTError, match=message):
        evt.GEVModel(GEV).sample(prior=prior, **options)
