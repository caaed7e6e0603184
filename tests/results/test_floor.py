"""No answer lies below a floor, and replicas stop where the data do."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import bayesevt as evt
from bayesevt import plots
from bayesevt.families.gev import GenExtreme
from bayesevt.model.risk import Range

RNG = np.random.default_rng(11)
YEARS = pd.RangeIndex(1971, 2021, name="year")
LOWS = pd.Series(np.maximum(RNG.normal(7, 3, 50), 5), YEARS)
FLOODS = pd.Series(np.maximum(RNG.gumbel(0, 40, 50), 5), YEARS)
MODELS = {
    "minima": evt.GEVModel(LOWS, floor=5, minima=True),
    "maxima": evt.GEVModel(FLOODS, floor=5),
}
POSTERIORS = {name: model.sample(draws=100, random_seed=0) for name, model in MODELS.items()}


def quantile_function(result):
    """SciPy's, of the floored annual extreme, for each draw."""
    draws = {n: v.to_numpy().ravel() for n, v in result.idata.posterior.items()}
    sign = -1 if result.idata.posterior.attrs["minima"] else 1
    law = stats.genextreme(-draws["xi"], sign * draws["mu"], draws["sigma"])
    return lambda exceeded: np.maximum(sign * law.isf(np.reshape(exceeded, (-1, 1))), 5)


@pytest.mark.parametrize("xi", [-0.7, 0.0, 0.4, 1.0, 2.5])
@pytest.mark.parametrize("ends", [(-np.inf, -0.6), (-np.inf, 0.8), (-np.inf, 9), (0.9, np.inf)])
def test_means_are_those_of_the_value_that_is_held(xi, ends):
    tail, held, law = GenExtreme(0.0, 1.0, xi), Range(*ends), stats.genextreme(-xi)

    def mean(quantile, reach, kinks):
        if xi >= 1 and ends[1] == np.inf:
            return np.inf
        inside = [kink for kink in kinks if 0 < kink < reach]
        found = integrate.quad(lambda p: np.clip(quantile(p), *ends), 0, reach, points=inside)
        return found[0] / reach

    pareto = stats.genpareto(xi)
    for of, expected in [
        (tail.mean, mean(law.isf, 1, law.sf(ends))),
        (partial(tail.mean_of_maxima_above, 0.6), mean(law.isf, -np.expm1(-0.6), law.sf(ends))),
        (partial(tail.mean_of_points_above, 0.6), mean(pareto.isf, 0.6, pareto.sf(ends))),
    ]:
        assert held.clip(held.mean(of)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_a_posteriors_answers_are_those_of_the_floored_law(name):
    posterior = POSTERIORS[name]
    isf, p = quantile_function(posterior), (np.arange(2000) + 0.5) / 2000
    for table, draws in [
        (posterior.return_level([1.3, 2, 100]), isf(1 / np.array([1.3, 2, 100]))),
        (posterior.value_at_risk([0.5, 0.9]), isf([0.5, 0.1])),
    ]:
        assert table.min(axis=None) == 5
        expected = np.quantile(draws, [0.5, 0.025, 0.975], axis=1).T
        assert table.to_numpy()[:, :3] == pytest.approx(expected)
    means = posterior.maximum_mean(years=1), posterior.expected_shortfall(0.5)
    for table, reach in zip(means, [1, 0.5], strict=True):
        expected = np.median(isf(reach * p).mean(axis=0))
        assert table["estimate"].item() == pytest.approx(expected, rel=0.01)
    assert posterior.maximum_draws(years=1, random_seed=0).min() == 5
    assert posterior.maximum_quantile(0.05, years=1).min(axis=None) == 5
    assert posterior.posterior_predictive(random_seed=0).posterior_predictive["y"].min() == 5
    assert evt.from_trace(posterior.idata).return_level([1.3, 100]).min(axis=None) == 5


def test_a_floor_is_reached_and_never_passed():
    lows, floods = POSTERIORS.values()
    chances = lows.exceedance_probability([5, 4.99], years=1)
    assert chances["lower"].iloc[0] < np.mean(LOWS == 5) < chances["upper"].iloc[0]
    assert not chances.iloc[1].any()
    assert np.isinf(lows.return_period(4.99)).all(axis=None)
    assert lows.endpoint().iloc[0].tolist() == [5, 5, 5, 0]
    chances = floods.exceedance_probability([5, 4.99], years=1)
    assert chances["lower"].iloc[0] < np.mean(FLOODS > 5) < chances["upper"].iloc[0]
    assert (chances.iloc[1] == 1).all()


@pytest.mark.parametrize("interval", ["profile", "wald", "score", "tem", "bootstrap", "pivotal"])
def test_every_interval_stops_at_a_floor_that_no_value_reaches(interval):
    values = 20 - stats.genextreme.ppf(np.arange(0.02, 1, 0.04), 0.1, 0, 3)
    options = {"interval": interval, "resamples": 40}
    free = evt.GEVModel(values, minima=True).fit().return_level(500, **options)
    fit = evt.GEVModel(values, floor=9, minima=True).fit()
    assert free.min(axis=None) < 9
    pd.testing.assert_frame_equal(fit.return_level(500, **options), free.clip(9))
    if interval not in ("score", "tem"):
        estimate, lower, upper = fit.expected_shortfall(0.98, **options).iloc[0]
        assert 9 <= lower <= estimate < upper


@pytest.mark.parametrize("name", MODELS)
def test_the_mles_mean_is_that_of_the_floored_law(name):
    fit, sign = MODELS[name].fit(), MODELS[name]._model.data.sign
    mu, sigma, xi = fit.params
    expected = stats.genextreme(-xi, sign * mu, sigma).expect(lambda y: max(sign * y, 5))
    estimate, lower, upper = fit.maximum_mean(years=1).iloc[0]
    assert estimate == pytest.approx(expected, rel=1e-5)
    assert 5 < lower < (LOWS if sign < 0 else FLOODS).mean() < upper
    assert fit.summary().at["mu", "estimate"] == pytest.approx(mu)


def test_answers_along_covariates_stop_at_the_floor():
    fit = evt.GEVModel(LOWS, floor=5, minima=True, mu="year").fit()
    now, then = {"year": 2020}, {"year": 1971}
    assert fit.return_level(100, at=now, interval="wald").min(axis=None) == 5
    path = {"year": [2020, 2021]}
    assert fit.design_life_level(0.01, path=path, interval="wald").min(axis=None) == 5
    table = fit.attribution(5.01, at=now, reference=then, interval="wald")
    assert table.at["intensity change", "upper"] == pytest.approx(0.01)


def test_replicas_stop_at_a_cap_and_levels_do_not():
    values = np.minimum(np.random.default_rng(3).gumbel(50, 10, 60), 65)
    posterior = evt.GEVModel(values, cap=65).sample(draws=100, random_seed=0)
    top = posterior.predictive_check(random_seed=0).iloc[-1]
    assert top["observed"] == top["upper"] == 65
    assert posterior.return_level(100)["lower"].item() > 65
    assert posterior.residuals().isna().sum() == np.count_nonzero(values == 65)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("plot", [plots.return_level, plots.qq, plots.paper, plots.density])
def test_no_curve_or_band_passes_the_floor(name, plot):
    ax, axis = plot(POSTERIORS[name], ax=Figure().subplots()), int(plot is not plots.density)
    drawn = [line.get_xydata() for line in ax.lines if line.get_linestyle() != "None"]
    drawn += [path.vertices for c in ax.collections for path in c.get_paths()]
    assert min(points[:, axis].min() for points in drawn) == pytest.approx(5, abs=0.8)
    assert min(points[:, axis].min() for points in drawn) >= 5
