import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt.api.base import setup_of
from tests.api.covariates.cases import daily, trend

Y, TABLE = trend()
EXPECTED = evt.GEVModel(Y, covariates=TABLE, mu="x").fit().params
DATED = Y.set_axis(pd.to_datetime(Y.index.astype(str)))
SHUFFLED = TABLE.sample(frac=1, random_state=0)
WIDER = pd.concat([TABLE, TABLE.iloc[:3].assign(year=[1, 2, 3]).set_axis([1, 2, 3])]).rename_axis(
    "year"
)
PLAIN = TABLE.reset_index(drop=True).assign(y=Y.to_numpy())


@pytest.mark.parametrize(
    ("y", "covariates"),
    [
        (Y, SHUFFLED),
        (Y, WIDER),
        (Y, SHUFFLED.rename_axis(None)),
        (Y, SHUFFLED.reset_index(drop=True)),
        (Y, {"x": TABLE["x"].to_numpy()}),
        (Y, TABLE["x"]),
        (DATED, SHUFFLED),
        (DATED.to_period("Y"), SHUFFLED),
        (Y.to_numpy(), TABLE),
        (PLAIN["y"], PLAIN.sample(frac=1, random_state=1)),
        (PLAIN["y"].to_numpy()[::-1], PLAIN[::-1]),
        (Y, TABLE.convert_dtypes()),
        (Y.to_xarray(), TABLE[["x"]].to_xarray()),
    ],
)
def test_covariates_find_their_rows(y, covariates):
    pd.testing.assert_series_equal(
        evt.GEVModel(y, covariates=covariates, mu="x").fit().params, EXPECTED
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": TABLE[5:], "mu": "x"}, r"'x' is missing or infinite in 5 rows .*\(1930"),
        ({"covariates": TABLE.assign(x=np.inf), "mu": "x"}, "missing or infinite"),
        ({"covariates": {"x": [1.0, 2.0]}, "mu": "x"}, "do not line up"),
        ({"covariates": pd.concat([TABLE, TABLE]), "mu": "x"}, "several rows"),
        ({"covariates": TABLE.assign(z=2 * TABLE["x"]), "mu": "x + z"}, "collinear"),
        ({"covariates": TABLE.assign(z=DATED.index), "mu": "z"}, "holds dates"),
        ({"covariates": TABLE, "mu": "soi"}, "'soi' is not among the covariates: x, year"),
        ({"covariates": TABLE}, "No formula uses"),
        ({"covariates": np.ones((80, 2)), "mu": "x"}, "must be a DataFrame"),
        ({"mu": "C(year // 2)"}, "two for each"),
        ({"mu": "year", "historical": evt.Historical(threshold=40, years=9)}, "no covariates"),
    ],
)
def test_bad_covariates_name_their_cause(options, message):
    with pytest.raises(evt.EVTError, match=message):
        evt.GEVModel(Y, **options)


def test_a_missing_maximum_needs_no_covariate():
    y, table = Y.copy(), TABLE.copy()
    y.iloc[3], table.iloc[3, 0] = np.nan, np.nan
    fit = evt.GEVModel(y, covariates=table, mu="x").fit()
    assert fit.covariates["x"].equals(table["x"].dropna())


def test_questions_without_covariates_say_what_is_needed():
    fit = evt.GEVModel(Y, covariates=TABLE, mu="year", sigma="x").fit()
    with pytest.raises(evt.EVTError, match=r"depends on year, x.*at=\{'year': 2009, 'x': "):
        fit.return_level(100)
    for at, message in [
        ({"year": 2000}, "lacks 'x'"),
        ({"year": [1, 2], "x": [1, 2, 3]}, "same length"),
        ({"year": np.nan, "x": 0}, "finite number"),
    ]:
        with pytest.raises(evt.EVTError, match=message):
            fit.return_level(100, at=at)
    with pytest.warns(evt.EVTWarning, match="far outside"):
        fit.return_level(100, at={"year": 70, "x": 0}, interval="wald")
    for plain in (evt.GEVModel(Y).fit(), evt.GEVModel(Y).sample(random_seed=0)):
        with pytest.raises(evt.EVTError, match="no covariates"):
            plain.return_level(100, at={"year": 2000})
    with pytest.raises(evt.EVTError, match="Only 'mle'"):
        evt.GEVModel(Y, mu="year").fit("pwm")


def test_blocks_take_the_mean_of_finer_covariates_over_their_own_time():
    series, _ = daily(25)
    months = pd.date_range("1989-01-01", "2016-01-01", freq="MS")
    soi = pd.Series(np.random.default_rng(0).normal(size=months.size), months, name="soi")
    maxima = evt.block_maxima(series["1990-10":"2014-09"], start_month=10)
    found = evt.GEVModel(maxima, covariates=soi, mu="soi").fit().covariates
    expected = soi.groupby(months.year + (months.month >= 10)).mean()[maxima.index]
    np.testing.assert_allclose(found["soi"], expected)
    found = evt.GEVModel(series, covariates=soi, mu="soi + year").fit().covariates
    np.testing.assert_allclose(
        found["soi"], soi.groupby(months.year).mean()[found["year"].astype(int)]
    )


def test_peaks_take_the_covariates_of_their_period_in_any_order():
    series, table = daily()
    annual = pd.DataFrame({"z": np.arange(12.0) ** 2}, pd.Index(range(1990, 2002), name="year"))
    fit = evt.NHPPModel(series, threshold=4, covariates=annual, mu="z").fit()
    np.testing.assert_array_equal(fit.covariates["z"], (fit.covariates.index.year - 1990) ** 2)
    u = 3.5 + 0.02 * table["t"]
    expected = evt.NHPPModel(series, threshold=u, covariates=table, mu="t").fit().params
    order = np.random.default_rng(0).permutation(len(series))
    model = evt.NHPPModel(
        series.iloc[order],
        threshold=u.to_numpy()[order],
        covariates={"t": table["t"].to_numpy()[order]},
        mu="t",
    )
    pd.testing.assert_series_equal(model.fit().params, expected)
    pd.testing.assert_series_equal(setup_of(model).changed().fit().params, expected)
    np.testing.assert_array_equal(model.threshold, u)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_by_quantile_regression(sign):
    series, table = daily(30)
    options = {"covariates": table, "minima": sign < 0, "sigma": "c"}
    model = evt.GPDModel(sign * series, threshold="t + c", quantile=0.5 + 0.45 * sign, **options)
    over = series > sign * model.threshold
    for weights in (1.0, table["t"] / 30, table["c"]):  # the conditions for the least pinball loss
        assert abs(np.sum(weights * (over - 0.05))) <= 3
    at = table.iloc[[100, 9000]]
    assert model.fit().return_level(1 / 18, at=at, interval="wald")[
        "estimate"
    ].to_numpy() == pytest.approx(model.threshold.iloc[[100, 9000]].to_numpy(), abs=0.03)
    constant = evt.GPDModel(
        sign * series, threshold="1", quantile=0.5 + 0.45 * sign, minima=sign < 0
    )
    assert constant.threshold == pytest.approx(sign * series.quantile(0.95), abs=0.01)


def test_a_threshold_that_the_formulas_do_not_explain_is_asked_for():
    series, table = daily()
    fit = evt.GPDModel(series, threshold=4 + 0.05 * table["t"]).fit()
    with pytest.raises(evt.EVTError, match="depends on threshold"):
        fit.return_level(100)
    low, high = fit.return_level(100, at={"threshold": [4, 4.5]}, interval="wald")["estimate"]
    assert high - low == pytest.approx(0.5)


def test_a_changing_rate_and_a_season_are_warned_of():
    series, table = daily(30)
    with pytest.warns(evt.EVTWarning, match="rate of exceedances is taken as constant, but"):
        evt.GPDModel(series, threshold=4, covariates=table, sigma="t")
    fit = evt.NHPPModel(series, threshold=5, mu="harmonic(year)").fit()
    for years in (2000, [2000, 2010]):
        with pytest.warns(evt.EVTWarning, match="whole year spent"):
            fit.return_level(100, at={"year": years}, interval="wald")
    assert len(fit.return_level(100, at={"year": [2000, 2000.5]}, interval="wald")) == 2
    year = fit.design_life_level(
        0.1, path={"year": 2000 + np.arange(48) / 48}, years=1, interval="wald"
    )
    plain = evt.NHPPModel(series, threshold=5).fit().return_level(10)
    assert year["estimate"].iloc[0] == pytest.approx(plain["estimate"].iloc[0], rel=0.03)


def test_the_rate_of_a_list_of_events_is_integrated_over_its_time():
    rng = np.random.default_rng(0)
    t = np.log1p(rng.random(400) * np.expm1(0.05 * 40)) / 0.05  # the rate grows by 5% a year
    times = pd.Timestamp("1980-01-01") + pd.to_timedelta(np.sort(t) * 365.25, "D")
    events = pd.Series(5 + stats.genpareto.rvs(0.1, size=400, random_state=rng), times)
    fit = evt.GPDModel(events, threshold=5, years=40, rate="year").fit()
    assert abs(fit.params["log_rate[year]"] - 0.05) < 3 * fit.se["log_rate[year]"] < 0.02
    for record, options in [
        (events, {"covariates": {"t": t}}),
        (events.to_numpy(), {"covariates": {"t": t}}),
    ]:
        with pytest.raises(evt.EVTError, match="integrated over all the time observed"):
            evt.NHPPModel(record, threshold=5, years=40, mu="t", **options)
        assert (
            evt.GPDModel(record, threshold=5, years=40, sigma="t", **options).fit().se.notna().all()
        )


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (evt.GPDModel, {"threshold": 4, "mu": "year"}, "GPD has no mu"),
        (evt.NHPPModel, {"threshold": 4, "rate": "year"}, "rate= is for the GPD"),
        (evt.GPDModel, {"threshold": "auto", "sigma": "year"}, "no one GPD"),
        (evt.GPDModel, {"threshold": "year"}, "without quantile="),
        (evt.GPDModel, {"threshold": 4, "quantile": 0.9}, "with quantile="),
        (evt.GPDModel, {"threshold": "year", "quantile": 0.05}, "not in the tail"),
        (evt.GPDModel, {"threshold": [3, 4]}, "has 2 values"),
    ],
)
def test_options_that_do_not_go_together(kind, options, message):
    with pytest.raises(evt.EVTError, match=message):
        kind(daily()[0], **options)
