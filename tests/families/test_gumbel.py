import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.stats import gumbel_l, gumbel_r

import bayesevt as evt

Y = gumbel_r.rvs(100, 20, size=60, random_state=1)
MU, SIGMA = gumbel_r.fit(Y)
PERIODS = np.array([2, 10, 100, 1000])


@pytest.fixture(scope="module")
def model():
    return evt.BlockModel(Y, family="gumbel")


def test_mle_is_scipys(model):
    summary = model.fit().summary()
    assert summary.index.tolist() == ["mu", "sigma"]
    assert_allclose(summary["estimate"], [MU, SIGMA])
    assert_allclose(model.fit().loglik, gumbel_r.logpdf(Y, MU, SIGMA).sum())

    z = (Y - MU) / SIGMA
    cross = z @ np.exp(-z)
    information = np.array([[Y.size, cross], [cross, Y.size + z**2 @ np.exp(-z)]]) / SIGMA**2
    assert_allclose(summary["se"], np.sqrt(np.diag(np.linalg.inv(information))), rtol=1e-5)


def test_levels_periods_and_means_are_scipys(model):
    fit, levels = model.fit(), gumbel_r.isf(1 / PERIODS, MU, SIGMA)
    assert_allclose(fit.return_level(PERIODS)["estimate"], levels)
    assert_allclose(fit.return_period(levels)["estimate"], PERIODS, rtol=1e-6)
    mean = gumbel_r.mean(MU + SIGMA * np.log(50), SIGMA)
    assert_allclose(fit.maximum_mean(years=50)["estimate"], mean)


def test_minima_are_scipys_left_gumbel():
    levels = evt.BlockModel(-Y, family="gumbel", minima=True).fit().return_level(PERIODS)
    assert_allclose(levels["estimate"], gumbel_l.ppf(1 / PERIODS, *gumbel_l.fit(-Y)))


def test_posterior_matches_quadrature(model):
    mu, sigma = np.meshgrid(np.linspace(78, 116, 80), np.geomspace(11, 40, 80))
    # The prior is flat in mu and log sigma, as the grid is.
    weights = gumbel_r.pdf(Y[:, None, None], mu, sigma).prod(axis=0)
    weights /= weights.sum()
    posterior = model.sample(random_seed=1)
    for name, values in [("mu", mu), ("sigma", sigma)]:
        mean = (weights * values).sum()
        sd = np.sqrt((weights * (values - mean) ** 2).sum())
        assert_allclose(posterior.summary().loc[name, ["mean", "sd"]], [mean, sd], atol=0.07 * sd)
    predictive = posterior.return_level(100)["predictive"].item()
    assert_allclose((weights * gumbel_r.sf(predictive, mu, sigma)).sum(), 0.01, rtol=0.04)


def test_trend_maximises_scipys_likelihood():
    t = np.arange(Y.size)
    y = Y + 0.5 * t
    best = optimize.minimize(
        lambda p: -gumbel_r.logpdf(y, p[0] + p[1] * t, p[2]).sum(),
        [MU, 0.5, SIGMA],
        method="Nelder-Mead",
        options={"xatol": 1e-7},
    )
    fit = evt.BlockModel(y, family="gumbel", covariates={"t": t}, mu="t").fit()
    assert_allclose(fit.summary()["estimate"], best.x, rtol=1e-5)
    assert_allclose(fit.loglik, -best.fun)


def test_each_cell_of_a_grid_is_scipys():
    table = pd.DataFrame(gumbel_r.rvs(30, 8, size=(40, 3), random_state=2), range(1980, 2020))
    grid = evt.fit_many(table, family="gumbel", method="mle", periods=100)
    mu, sigma = np.transpose([gumbel_r.fit(table[cell]) for cell in table])
    assert_allclose([grid["mu"], grid["sigma"]], [mu, sigma], rtol=1e-6)
    assert_allclose(grid["return_level"].squeeze(), gumbel_r.isf(0.01, mu, sigma), rtol=1e-6)
    assert not grid["status"].any()


def test_plotted_density_is_scipys(model):
    ax = evt.plots.density(model.fit(), ax=Figure().subplots())
    (curve,) = (line for line in ax.lines if line.get_label() == "MLE")
    y, density = curve.get_data()
    assert_allclose(density, gumbel_r.pdf(y, MU, SIGMA), atol=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_scipy_gives_the_same_levels(sign):
    fit = evt.BlockModel(sign * evt.example("portpirie"), family="gumbel", minima=sign < 0).fit()
    level = fit.to_scipy().ppf(0.5 + 0.49 * sign)
    assert level == pytest.approx(fit.return_level(100)["estimate"].item())


def test_figures_of_one_quantity_show_a_level_as_there_is_no_shape():
    model = evt.BlockModel(evt.example("portpirie"), family="gumbel")
    posterior = model.sample(draws=200, random_seed=0)
    for plot, result in (evt.plots.profile, model.fit()), (evt.plots.prior_posterior, posterior):
        assert "100-year level" in plot(result, ax=Figure().subplots()).get_xlabel()
        with pytest.raises(evt.EVTError, match="no shape"):
            plot(result, of="xi")
