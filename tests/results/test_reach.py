"""A period beyond a hundred times the record warns, and nothing asks for one by itself."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesevt as evt
from bayesevt.api.analysis import Analysis
from bayesevt.errors import Doubt, ignored
from tests.released.interface import SITE, saved

RNG = np.random.default_rng(4)
DAYS = pd.Series(RNG.exponential(size=1461), pd.date_range("2001-01-01", periods=1461))
MODELS = {
    "peaks": evt.GPDModel(DAYS, threshold=3),
    "process": evt.NHPPModel(DAYS, threshold=3),
    "months": evt.GEVModel(evt.block_maxima(DAYS, block="month")),
}
POSTERIOR = MODELS["peaks"].sample(draws=100, random_seed=0)


def assert_warns_beyond(reach, ask):
    ask(0.9 * reach)
    with pytest.warns(evt.EVTWarning, match="extrapolation"):
        ask(1.1 * reach)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("method", ["posterior", "mle"])
def test_each_way_of_asking(name, method):
    model, a_year = MODELS[name], 12 if name == "months" else 365.25
    result = model.fit() if method == "mle" else model.sample(draws=100, random_seed=0)
    options = {"interval": "wald"} if method == "mle" else {}
    for ask in [
        lambda period: result.return_level([10, period], **options),
        lambda period: result.maximum_mean(years=[10, period], **options),
        lambda period: result.maximum_quantile(np.exp(-10 / period), years=10, **options),
        lambda period: result.value_at_risk(1 - 1 / (a_year * period), **options),
        lambda period: result.expected_shortfall(1 - 1 / (a_year * period), **options),
    ]:
        assert_warns_beyond(400, ask)


def test_questions_about_a_level_or_a_life():
    def level(period):
        with ignored("A period beyond"):
            return POSTERIOR.return_level(period, definition="recurrence")["estimate"]

    assert_warns_beyond(400, lambda T: POSTERIOR.return_period(level(T)))
    assert_warns_beyond(400, lambda T: POSTERIOR.maximum_draws(years=T))
    assert_warns_beyond(400, lambda T: POSTERIOR.exceedance_count(5, years=T))
    with pytest.warns(evt.EVTWarning, match="extrapolation"):
        POSTERIOR.exceedance_probability(200, years=10)


def test_history_counts_and_so_does_a_path():
    maxima = pd.Series(RNG.gumbel(size=30), pd.RangeIndex(1991, 2021, name="year"))
    fit = evt.GEVModel(maxima, historical=evt.Historical([5], threshold=4, years=70)).fit()
    assert_warns_beyond(10_000, lambda T: fit.return_level(T, interval="wald"))
    trend, path = evt.GEVModel(maxima, mu="year").fit(), {"year": [2020, 2021]}
    assert_warns_beyond(3000, lambda T: trend.design_life_level(2 / T, path=path, interval="wald"))


def test_a_region_counts_its_pooled_years():
    region = saved("regional-2")
    years = region.idata.observed_data["y"].size
    assert_warns_beyond(100 * years, region.return_level)
    assert_warns_beyond(100 * years, region.ungauged(at=SITE).return_level)


def test_nothing_asks_unbidden():
    assert "\n1000 " not in repr(POSTERIOR)
    assert evt.plots.return_level(POSTERIOR, ax=Figure().subplots()).get_xlim()[1] <= 400.1
    nothing = dict.fromkeys(["periods", "definition", "at", "prior"])
    answer = Analysis.of(MODELS["peaks"], prob=0.95, draws=500, chains=4, random_seed=0, **nothing)
    assert answer.levels["pwm"].index.max() == 200


def test_many_records_at_once():
    maxima = pd.DataFrame(RNG.gumbel(size=(30, 2)), pd.RangeIndex(1991, 2021, name="year"))
    maxima.iloc[19:, 1] = np.nan
    found = evt.fit_many(maxima, periods=[10, 2000], method="pwm")
    assert ((found.doubts & Doubt.EXTRAPOLATION) > 0).to_numpy().tolist() == [False, True]
