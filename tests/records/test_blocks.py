import numpy as np
import pandas as pd
import pytest

import bayesevt as evt


def daily(start="2000-01-01", end="2011-12-31", freq="D"):
    index = pd.date_range(start, end, freq=freq)
    return pd.Series(np.random.default_rng(0).exponential(size=index.size), index, name="flow")


def years_observed(series):
    return evt.GPDModel(series, threshold=series.quantile(0.9))._data.count.years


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
    assert evt.GEVModel(maxima.loc[2002:] * 2)._data.coverage[:3] == pytest.approx([1, 0.8, 1])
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
    assert years_observed(series) == pytest.approx(12, abs=0.01)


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
    assert negated._data.values.tolist() == evt.GEVModel(daily(), minima=True)._data.values.tolist()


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
