import numpy as np
import pandas as pd
import pytest

import bayesevt as evt


def daily(start="2000-01-01", end="2011-12-31", freq="D"):
    index = pd.date_range(start, end, freq=freq)
    return pd.Series(np.random.default_rng(0).exponential(size=index.size), index, name="flow")


def years_observed(series):
    return evt.GPDModel(series, threshold=series.quantile(0.9))._model.data.count.years


@pytest.mark.parametrize("freq", ["D", "6h", "MS", "B"])
@pytest.mark.parametrize("minima", [False, True])
def test_calendar_years(freq, minima):
    series = daily(freq=freq)
    found = evt.block_maxima(series, minima=minima)
    expected = series.groupby(series.index.year).agg("min" if minima else "max")
    assert found.to_dict() == expected.to_dict()
    assert found.name == "flow"
    assert min(found.attrs["blocks"]["coverage"]) > 0.99
    assert years_observed(series) == pytest.approx(12, abs=0.01)


def test_years_are_local():
    series = daily().tz_localize("Australia/Sydney")
    series["2005-01-01"] = 99
    assert evt.block_maxima(series)[2005] == 99


@pytest.mark.parametrize("as_nan", [True, False])
def test_gaps_reduce_coverage_and_the_time_observed(as_nan):
    series = daily(end="2030-12-31")
    gone = series["2003-01-01":"2003-03-14"].index.union(series["2006"].index)
    series = series.mask(series.index.isin(gone)) if as_nan else series.drop(gone)
    maxima = evt.block_maxima(series)
    coverage = dict(zip(maxima.index, maxima.attrs["blocks"]["coverage"], strict=True))
    assert coverage == pytest.approx(
        dict.fromkeys(set(range(2000, 2031)) - {2006}, 1) | {2003: 0.8}
    )
    assert "No value in 1 year: 2006." in evt.GEVModel(maxima).notes
    assert evt.GEVModel(maxima.loc[2002:] * 2)._model.data.coverage[:3] == pytest.approx(
        [1, 0.8, 1]
    )
    assert years_observed(series) == pytest.approx(series.count() / 365.25)


def test_a_thin_year_is_left_out_with_a_warning():
    series = daily(end="2012-01-20")
    with pytest.warns(evt.EVTWarning, match=r"2012 \(5\.4%\)"):
        assert evt.block_maxima(series).index[-1] == 2011
    assert evt.block_maxima(series, min_coverage=0).index[-1] == 2012


def test_weights_undo_the_bias_of_partly_observed_years():
    series = daily("1700-01-01", "2199-12-31")
    with pytest.warns(evt.EVTWarning, match="only 5.% observed"):
        fit = evt.GEVModel(series.where(series.index.day <= 17)).fit("mle")
    assert abs(fit.params["mu"] - np.log(365.25)) < 4 * fit.se["mu"] < 0.4


def test_a_change_of_step_is_no_gap():
    series = pd.concat([daily(end="2005-12-31"), daily("2006-01-01", "2011-12-31 23:00", "h")])
    assert evt.block_maxima(series).attrs["blocks"]["coverage"] == pytest.approx([1] * 12)
    with pytest.warns(evt.EVTWarning, match="step changes"):
        assert years_observed(series) == pytest.approx(12, abs=0.01)


def test_a_season_that_is_always_absent_is_no_gap():
    series = daily()
    with pytest.warns(evt.EVTWarning, match="from July to December.*months="):
        assert years_observed(series.where(series.index.month < 7)) == pytest.approx(12, abs=0.01)


def test_a_list_of_events_spans_its_dates_with_a_warning():
    series = daily()
    with pytest.warns(evt.EVTWarning, match="no regular step"):
        assert years_observed(series[series > 2]) == pytest.approx(12, abs=0.1)
    with pytest.warns(evt.EVTWarning, match="no regular step"):
        assert evt.block_maxima(series[series > 2]).tolist() == evt.block_maxima(series).tolist()


def test_one_peak_a_water_year_is_not_blocked_again():
    dates = ["2000-11-05", "2002-03-01", "2002-12-24", "2004-09-30", "2004-10-01", "2006-01-15"]
    peaks = pd.Series([5.0, 3, 8, 4, 6, 7], pd.to_datetime(dates))
    assert evt.block_maxima(peaks).tolist() == peaks.tolist()
    assert evt.GEVModel(peaks).n == 6


def test_maxima_are_not_fitted_as_minima():
    with pytest.raises(evt.EVTError, match="both steps"):
        evt.GEVModel(evt.block_maxima(daily()), minima=True)
    negated = evt.GEVModel(-evt.block_maxima(-daily()), minima=True)
    assert (
        negated._model.data.values.tolist()
        == evt.GEVModel(daily(), minima=True)._model.data.values.tolist()
    )


@pytest.mark.parametrize(
    ("run", "expected"), [(0, [9, 9, 8]), ("1D", [9, 7, 6]), (1, [9, 7, 6]), ("3D", [9, 6, 5])]
)
def test_r_largest_come_from_separate_events(run, expected):
    series = daily() / 100
    series.iloc[50:56] = [8, 9, 9, 1, 7, 1]
    series.iloc[[100, 200]] = [6, 5]
    assert evt.r_largest(series, r=3, run=run).loc[2000].tolist() == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evt.block_maxima(np.arange(900.0)), "no dates"),
        (lambda: evt.block_maxima(daily(end="2000-02-01")), "min_coverage="),
        (lambda: evt.block_maxima(daily(), min_coverage=80), "from 0 to 1"),
        (lambda: evt.r_largest(daily(), r=0), "r="),
        (lambda: evt.r_largest(daily(), r=2, run="soon"), "run="),
    ],
)
def test_refusals(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call()


@pytest.mark.filterwarnings("ignore:The blocks' extremes differ")
@pytest.mark.parametrize(
    ("options", "rule", "per_year"),
    [
        ({"start_month": 10}, "YS-OCT", 1),
        ({"block": "season"}, "QS-DEC", 4),
        ({"block": "month"}, "MS", 12),
        ({"block": "30D"}, "30D", 365.25 / 30),
        ({"block": 50}, "50D", 365.25 / 50),
    ],
)
def test_other_blocks_match_pandas(options, rule, per_year):
    series = daily()
    found, groups = evt.block_maxima(series, min_coverage=0, **options), series.resample(rule)
    assert found.tolist() == groups.max().tolist()
    lengths = np.diff(pd.date_range(groups.max().index[0], periods=len(found) + 1, freq=rule))
    coverage = groups.count().to_numpy() / (lengths / np.timedelta64(1, "D"))
    assert found.attrs["blocks"]["coverage"] == pytest.approx(coverage)
    assert found.attrs["blocks"]["per_year"] == pytest.approx(per_year)


def test_water_years_and_winters_are_named_for_their_end():
    series = daily("1999-12-01", "2011-09-30")
    series[["2003-12-15", "2006-07-01"]] = 99
    water, winter = (
        evt.block_maxima(series, **o) for o in ({"start_month": 10}, {"months": [12, 1, 2]})
    )
    assert list(water.index[water == 99]) == [2004, 2006]
    assert list(winter.index[winter == 99]) == [2004]
    only_winters = series[series.index.month.isin([12, 1, 2])]
    assert (
        evt.block_maxima(only_winters, months=[12, 1, 2]).attrs["blocks"] == winter.attrs["blocks"]
    )


@pytest.mark.parametrize("r", [1, 3])
@pytest.mark.parametrize(
    "options", [{"block": "month"}, {"block": "73D"}, {"block": 40, "per_year": 365.25}]
)
def test_short_blocks_give_periods_in_years(options, r):
    series = daily("1800-01-01", "1999-12-31")
    series = series.to_numpy() if "per_year" in options else series
    if r == 1:
        model = evt.GEVModel(evt.block_maxima(series, min_coverage=0, **options))
    else:
        model = evt.RLargestModel(evt.r_largest(series, r=r, run=0, min_coverage=0, **options))
    truth = -np.log(1 - 0.9 ** (1 / 365.25))
    for result in (model.fit("mle"), model.sample(random_seed=0)):
        table = result.return_level(10, prob=0.9999)
        assert table.attrs["unit"] == "years"
        assert table["lower"].item() < truth < table["upper"].item()
        assert table["upper"].item() - np.log(365.25 / 73) < truth  # periods in blocks would fail


def test_blocks_of_values_without_a_time_scale():
    maxima = evt.block_maxima(daily().to_numpy()[:4000], block=100)
    assert evt.GEVModel(maxima).fit().return_level(10).attrs["unit"] == "blocks"


def test_elapsed_time():
    values = daily().to_numpy()[:2400]
    series = pd.Series(values, pd.to_timedelta(np.arange(2400) / 4, unit="s"))
    maxima = evt.block_maxima(series, block="1min")
    assert maxima.tolist() == values.reshape(10, 240).max(axis=1).tolist()
    assert evt.GEVModel(maxima).n == 10
    with pytest.raises(evt.EVTError, match="shorter block="):
        evt.GEVModel(series)


def test_seasonal_blocks_are_warned_of():
    series = daily()
    with pytest.warns(evt.EVTWarning, match="time of year"):
        evt.block_maxima(series * (1 + (series.index.month > 6)), block="month")


def test_a_thousand_years():
    index = pd.DatetimeIndex(
        np.arange("0850-01", "1850-01", dtype="datetime64[M]").astype("datetime64[s]")
    )
    maxima = evt.block_maxima(pd.Series(np.arange(12_000.0), index))
    assert (maxima.index[0], maxima.size, maxima[1849]) == (850, 1000, 11_999)


@pytest.mark.parametrize(
    "options",
    [
        {"block": "decade"},
        {"block": 0},
        {"start_month": 13},
        {"months": [1, 3]},
        {"per_year": 12},
        {"block": "1s"},
    ],
)
def test_bad_blocks(options):
    with pytest.raises(evt.EVTError, match=f"{next(iter(options))}="):
        evt.block_maxima(daily(), **options)


def test_too_many_values_are_refused_at_once():
    with pytest.raises(evt.EVTError, match="limit is 100,000,000"):
        evt.block_maxima(np.broadcast_to(1.0, 10**9), block=10)


@pytest.mark.filterwarnings("ignore::bayesevt.EVTWarning")
def test_records_with_gaps_give_unbiased_levels():
    rng, index = np.random.default_rng(0), pd.date_range("1960", "2019-12-31")
    errors = []
    for _ in range(150):
        series = pd.Series(rng.exponential(size=index.size), index)
        broken = series[np.repeat(rng.random(244) > 0.35, 90)[: index.size]]
        broken = broken.mask(rng.random(broken.size) < 0.05)
        models = evt.GEVModel(broken), evt.GPDModel(broken, threshold=5)
        fits = [model.fit("mle", fixed={"xi": 0}) for model in models]
        levels = [f.return_level(20, interval="wald", definition="recurrence") for f in fits]
        errors.append([level["estimate"].item() - np.log(20 * 365.25) for level in levels])
    errors = np.array(errors)
    assert (np.abs(errors.mean(axis=0)) < 4.5 * errors.std(axis=0) / np.sqrt(150)).all()
    assert (4.5 * errors.std(axis=0) / np.sqrt(150) < -np.log(0.65 * 0.95) / 2).all()


def test_blocks_that_were_regrouped_or_cut_to_a_season():
    rain = evt.example("rain")
    with pytest.warns(evt.EVTWarning, match="time of year"):
        monthly = evt.block_maxima(rain, block="month")
    assert evt.GEVModel(2.54 * monthly["1930":])._model.data.scaling == 12
    for annual in (monthly.resample("YE").max(), monthly.resample("YS").max()):
        with pytest.warns(evt.EVTWarning, match="regrouped"):
            found = evt.GEVModel(annual).fit("pwm").return_level(100)
        np.testing.assert_allclose(found, evt.GEVModel(rain).fit("pwm").return_level(100))
    with pytest.raises(evt.EVTError, match="months="):
        evt.GEVModel(monthly[monthly.index.month == 1])


def test_a_repeated_time_is_one_event():
    series = daily()
    assert evt.r_largest(pd.concat([series, series["2003":"2005"]]), r=3).equals(
        evt.r_largest(series, r=3)
    )


def test_dates_as_text():
    series = daily()
    assert evt.GEVModel(series.set_axis(series.index.strftime("%Y-%m-%d"))).n == 12


@pytest.mark.parametrize(
    ("options", "half", "message"),
    [
        ({"per_year": 12}, False, "dates give 12"),
        ({"years": 40}, False, "dates give 12"),
        ({"years": 12}, True, "50% of"),
    ],
)
def test_a_length_at_odds_with_the_record_is_warned_of(options, half, message):
    series = daily()
    with pytest.warns(evt.EVTWarning, match=message):
        evt.GPDModel(series.mask((series.index.year > 2005) & half), threshold=3, **options)
