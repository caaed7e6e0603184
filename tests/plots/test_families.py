"""The figures of families other than the GEV, with a shape and without, against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt import plots
from tests import logistic
from tests.plots.drawn import axes, legend, line

pytestmark = pytest.mark.usefixtures("families")
YEARS, POSITIONS = np.arange(1941, 2021), np.arange(1, 81) / 81
FAMILIES = {"test-logistic": (0.0, stats.logistic), "test-glo": (0.25, logistic.scipy_glo)}


def model_of(family, slope=0.0, **options):
    values = logistic.maxima(80, FAMILIES[family][0], seed=1) + slope * (YEARS - 1941)
    maxima = pd.Series(values, pd.Index(YEARS, name="year"))
    return maxima, evt.BlockModel(maxima, family=family, **options)


@pytest.mark.parametrize("family", FAMILIES)
def test_an_estimates_figures_are_of_its_own_family(family):
    maxima, model = model_of(family)
    fit, ordered = model.fit(), np.sort(maxima)
    fitted = FAMILIES[family][1](*fit.params)
    periods, levels = line(plots.return_level(fit, interval="wald", ax=axes()), "MLE")
    np.testing.assert_allclose(levels, fitted.isf(1 / periods))
    points = np.sort(line(plots.pp(fit, ax=axes()), "maxima"))
    np.testing.assert_allclose(points, [POSITIONS, fitted.cdf(ordered)])
    points = np.sort(line(plots.qq(fit, ax=axes()), "maxima"))
    np.testing.assert_allclose(points, [fitted.ppf(POSITIONS), ordered])
    x, y = line(plots.density(fit, ax=axes()), "MLE")
    np.testing.assert_allclose(y, fitted.pdf(x))
    variates, levels = line(ax := plots.paper(fit, ax=axes()), "ogistic: MLE")
    np.testing.assert_allclose(fitted.cdf(levels), stats.gumbel_r.cdf(variates))
    assert "GEV" not in " ".join(legend(ax))
    ax = plots.predictive_check(fit, statistic=np.min, ax=axes())
    share = float(legend(ax)[1].split("; ")[1].split("%")[0]) / 100
    assert share == pytest.approx(fitted.sf(ordered[0]) ** 80, abs=4.5 * 0.5 / np.sqrt(1000))


def test_the_profile_and_the_posterior_of_a_family_without_a_shape():
    maxima, model = model_of("test-logistic")
    posterior = model.sample(draws=250, random_seed=1)
    x, y = plots.profile(posterior, "sigma", ax=axes()).lines[0].get_data()
    best = [stats.logistic.nnlf(stats.logistic.fit(maxima, fscale=s), maxima) for s in x[5::35]]
    np.testing.assert_allclose(y[5::35], -np.array(best) - model.fit().loglik, atol=0.02)
    mu, sigma = (posterior.idata.posterior[name].values.reshape(-1, 1) for name in ("mu", "sigma"))
    periods, levels = line(plots.return_level(posterior, ax=axes()), "Predictive")
    np.testing.assert_allclose(stats.logistic.sf(levels, mu, sigma).mean(0), 1 / periods, 1e-6)
    x, y = line(plots.prior_posterior(posterior, 10, ax=axes()), "Posterior")
    assert np.trapezoid(x * y, x) == pytest.approx(stats.logistic.isf(0.1, mu, sigma).mean(), 0.01)
    for plot in plots.profile, plots.prior_posterior:
        with pytest.raises(evt.EVTError, match="Logistic distribution has no shape"):
            plot(posterior, "xi")


def test_extremes_are_moved_along_a_trend_by_their_own_family():
    maxima, model = model_of("test-logistic", slope=0.1, mu="year")
    fit = model.fit()
    start, slope, sigma = fit.params
    ax = plots.return_level(fit, at={"year": 2050}, interval="wald", ax=axes())
    moved = np.sort(maxima + slope * (2050 - YEARS))[::-1]
    np.testing.assert_allclose(line(ax, "moved there")[1], moved)
    years, levels = line(plots.level_along(fit, interval="wald", ax=axes()), "100-year")
    np.testing.assert_allclose(levels, stats.logistic.isf(0.01, start + slope * years, sigma))
