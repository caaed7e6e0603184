import numpy as np
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt.results import convert

GEV = {"mu": 10.0, "sigma": 2.0}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_gpds_mle_converts_to_the_nhpps_and_back(sign):
    rain, where = sign * evt.example("rain"), {"threshold": sign * 30, "minima": sign < 0}
    gpd, nhpp = (model(rain, **where).fit().params for model in (evt.GPDModel, evt.NHPPModel))
    back = convert.gev_to_gpd(nhpp, **where)
    np.testing.assert_allclose(back, [*gpd, 152 / 17531 * 365.25], rtol=1e-4)
    np.testing.assert_allclose(convert.gpd_to_gev(back, **where), nhpp, rtol=1e-12)
    np.testing.assert_allclose(convert.gpd_to_gev(gpd, rate=back["rate"], **where), nhpp, rtol=1e-8)


@pytest.mark.parametrize("xi", [-0.2, 0.0, 1e-12, 0.4])
def test_blocks_and_thresholds(xi):
    y, month = np.array([13.0, 16.0]), stats.genextreme(-xi, 10, 2)
    year = convert.to_scipy(convert.change_block(GEV | {"xi": xi}, blocks=12))
    np.testing.assert_allclose(year.cdf(y), month.cdf(y) ** 12)
    low, params = stats.genpareto(xi, 10, 2), {"sigma": 2, "xi": xi}
    moved = convert.change_threshold(params, threshold=10, to=12, rate=3)
    assert moved["rate"] == pytest.approx(3 * low.sf(12))
    np.testing.assert_allclose(convert.to_scipy(moved, threshold=12).sf(y), low.sf(y) / low.sf(12))
    assert list(convert.change_threshold(params, threshold=10, to=12).index) == ["sigma", "xi"]


def test_periods_and_probabilities():
    assert convert.period_to_probability(100, years=50) == pytest.approx(1 - 0.99**50)
    assert convert.probability_to_period(0.1, years=50, definition="recurrence") == pytest.approx(
        -50 / np.log(0.9)
    )
    np.testing.assert_allclose(convert.period_to_probability([2, 1e15]), [0.5, 1e-15], rtol=1e-12)
    np.testing.assert_allclose(convert.probability_to_period([0.5, 1e-15]), [2, 1e15], rtol=1e-12)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.genextreme(0.2, 3, 2),
        stats.genextreme(c=-0.3, scale=2),
        stats.gumbel_r(3, scale=2),
        stats.gumbel_l(3, 2),
        stats.weibull_max(3, 1, 2),
        stats.weibull_min(3, 1, 2),
        stats.invweibull(3, 1, 2),
        stats.genpareto(0.2, 30, 2),
        stats.expon(),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_scipys_distributions_go_there_and_back(frozen):
    params, p = convert.from_scipy(frozen), [0.01, 0.5, 0.999]
    np.testing.assert_allclose(convert.to_scipy(params, **params.attrs).ppf(p), frozen.ppf(p))


def test_a_fit_and_its_scipy_law_have_one_likelihood():
    levels, rain = evt.example("portpirie"), evt.example("rain")
    assert convert.from_scipy(stats.genextreme(0.2))["xi"] == -0.2
    for fit, values in [
        (evt.GEVModel(levels).fit(), levels),
        (evt.GEVModel(levels, minima=True).fit(), levels),
        (evt.GPDModel(rain, threshold=30).fit(), rain[rain > 30]),
    ]:
        assert fit.to_scipy().logpdf(values).sum() == pytest.approx(fit.loglik)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: convert.to_scipy({"sigma": 1, "xi": 0}), "no threshold="),
        (lambda: convert.to_scipy(GEV | {"xi": 0}, threshold=3), "of a GPD"),
        (lambda: convert.to_scipy(GEV | {"xi": 0.2}, minima=True), r"genextreme\(-0.2, -10.0"),
        (lambda: convert.gpd_to_gev({"sigma": 1, "xi": 0}, threshold=3), "rate="),
        (lambda: convert.gev_to_gpd(GEV | {"xi": -0.5}, threshold=15), "support"),
        (lambda: convert.from_scipy(stats.norm()), "one of"),
        (lambda: convert.from_scipy(stats.genextreme), "one of"),
        (lambda: convert.period_to_probability(1), "above 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call()


def test_parameters_remember_that_they_are_of_minima():
    weibull = stats.weibull_min(3, scale=2)
    assert evt.convert.to_scipy(evt.convert.from_scipy(weibull)).ppf(0.01) == pytest.approx(
        weibull.ppf(0.01)
    )
    levels = evt.example("portpirie")
    low, high = evt.GEVModel(-levels, minima=True).fit().params, evt.GEVModel(levels).fit().params
    found = evt.convert.change_block(evt.convert.change_block(low, blocks=2), blocks=5)
    assert found["mu"] == pytest.approx(-evt.convert.change_block(high, blocks=10)["mu"])
