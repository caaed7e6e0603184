"""From dated series to extremes: years, gaps, calendars, thresholds and clusters."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesevt as evt
from tests.api.many.grids import (
    CONSTANT,
    DOUBTFUL,
    FAILED,
    MASKED,
    OK,
    SHORT,
    assert_point_fit,
    assert_posterior,
    daily,
    doubts,
)

quick = partial(evt.fit_many, method="mle", interval="wald")


def with_gaps(grid, rng):
    """The first cell is whole, the second lacks odd values, and the third long stretches."""
    size = len(grid)
    grid[rng.random(size) < 0.05, 1] = np.nan
    for start in (size // 7, size // 2, size - size // 30):
        grid[start : start + size // 25, 2] = np.nan
    return grid


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (pd.date_range("1990-01-01 09:00", "2014-12-31"), {}),
        (pd.date_range("1990-01-01", "2014-08-31"), {"minima": True, "min_coverage": 0.6}),
        (pd.date_range("1990-10-01", "2015-09-30"), {"start_month": 10}),
        (pd.date_range("1989-12-01", "2015-03-30"), {"months": [12, 1, 2]}),
        (pd.date_range("1990-01-01 07:00", "2014-12-31", freq="10h"), {}),
        (pd.date_range("1980", "2019-12", freq="MS") + pd.Timedelta("14D"), {}),
        (pd.date_range("1990", "2014-12-31").delete(slice(400, 500)), {}),
        (pd.timedelta_range("0D", "9130D"), {}),
    ],
)
def test_annual_maxima_and_their_weights_are_those_of_block_maxima(times, options):
    rng, minima = np.random.default_rng(1), options.get("minima", False)
    grid = with_gaps(daily(rng, times), rng) * (-1 if minima else 1)
    result = quick(grid, **options)
    for i in range(3):

        def model(series=grid[:, i]):
            return evt.GEVModel(evt.block_maxima(series, **options), minima=minima)

        assert_point_fit(result.isel(cell=i), model, "mle", interval="wald")


def test_a_posterior_weighs_partly_observed_years():
    rng = np.random.default_rng(2)
    grid = daily(rng, cells=1)
    grid[rng.random(len(grid)) < 0.4] = np.nan
    cell = evt.fit_many(grid, random_seed=1).isel(cell=0)
    assert doubts(cell) == {"gaps"}
    assert_posterior(cell, partial(evt.GEVModel, grid[:, 0]))


def test_a_year_that_all_series_lack_is_one_warning():
    grid = daily(np.random.default_rng(3), pd.date_range("1989-11-01", "2019-12-31"))
    with pytest.warns(evt.EVTWarning, match="Left out 1 year") as caught:
        result = quick(grid)
    assert len(caught) == 1
    assert "1989" in result.attrs["notes"]
    assert (result.n == 30).all()
    assert (result.status == OK).all()


def test_times_may_come_in_any_order_or_zone():
    rng = np.random.default_rng(4)
    grid = daily(rng)
    for options in ({}, {"threshold": 4, "run": 2}):
        expected = quick(grid, **options)
        xr.testing.assert_identical(quick(grid[rng.permutation(len(grid))], **options), expected)
        zoned = quick(grid.to_pandas().tz_localize("Asia/Tokyo"), **options)
        np.testing.assert_array_equal(zoned.upper, expected.upper)


def test_series_without_dates():
    grid = daily(np.random.default_rng(5)).drop_vars("time")[:7250]
    result = quick(grid, per_year=365)
    blocks = evt.block_maxima(grid[:, 0], block=365, per_year=365)
    assert_point_fit(result.isel(cell=0), partial(evt.GEVModel, blocks), "mle", interval="wald")
    assert result.period.attrs["units"] == "year"
    unknown = quick(grid[:50])
    assert "blocks" in unknown.period.attrs["long_name"]
    assert "not known to be years" in unknown.attrs["notes"]


@pytest.mark.parametrize(
    ("calendar", "days"), [("360_day", 360), ("noleap", 365), ("all_leap", 366)]
)
def test_model_calendars(calendar, days):
    pytest.importorskip("cftime")
    times = xr.date_range("0001-01-01 12:00", periods=30 * days, calendar=calendar, use_cftime=True)
    grid = daily(np.random.default_rng(6), times)
    grid[: days // 4, 1], grid[days : days + 200, 2] = np.nan, np.nan
    blocks, peaks = quick(grid), quick(grid, threshold=4, run="2D")
    for i in range(3):
        values = grid.values[:, i]

        def model(values=values):
            return evt.GEVModel(evt.block_maxima(values, block=days, per_year=days))

        assert_point_fit(blocks.isel(cell=i), model, "mle", interval="wald")
        model = partial(evt.GPDModel, values, threshold=4, per_year=days, run=2)
        assert_point_fit(peaks.isel(cell=i), model, "mle", interval="wald")

    summer = quick(grid, months=[6, 7, 8])
    taken = grid.sel(time=grid.time.dt.season == "JJA").groupby("time.year").max()
    np.testing.assert_allclose(summer.xi[:2], quick(taken).xi[:2])
    annual = quick(grid.resample(time="YS").max())
    assert annual.xi[0] == blocks.xi[0]
    assert annual.period.attrs["units"] == "year"


def test_the_standard_calendar_is_the_same_in_cftime():
    pytest.importorskip("cftime")
    rng = np.random.default_rng(7)
    grid = with_gaps(daily(rng, pd.date_range("1990-10-01", "2015-09-30")), rng)
    other = grid.convert_calendar("standard", use_cftime=True)
    for options in ({"start_month": 10}, {"quantile": 0.98, "run": "3D"}):
        xr.testing.assert_identical(quick(other, **options), quick(grid, **options))


@pytest.mark.parametrize("method", ["mle", "pwm"])
@pytest.mark.parametrize("options", [{}, {"run": "3D"}, {"run": "auto"}, {"per_year": 365}])
def test_peaks_and_their_rate_are_those_of_the_single_fit(options, method):
    rng = np.random.default_rng(8)
    grid = with_gaps(daily(rng), rng)
    grid[:, 1:] = np.maximum(grid[:, 1:], 0.9 * grid[:, 1:].shift(time=1))
    result = evt.fit_many(grid, quantile=0.98, periods=100, method=method, **options)
    np.testing.assert_allclose(result.threshold, grid.quantile(0.98, "time"))
    assert ("clusters" in doubts(result.isel(cell=2))) == ("run" not in options)
    for i in range(3):
        cell = result.isel(cell=i)
        model = partial(evt.GPDModel, grid[:, i], threshold=float(cell.threshold), **options)
        assert_point_fit(cell, model, method)


def test_the_posterior_of_a_binomial_count():
    grid = daily(np.random.default_rng(9), cells=1)[:40].drop_vars("time")
    options = {"threshold": 0.3, "per_year": 2}
    result = evt.fit_many(grid, periods=[2, 50], definition="annual", random_seed=1, **options)
    model = partial(evt.GPDModel, grid[:, 0], **options)
    assert_posterior(result.isel(cell=0), model, definition="annual")


def test_a_season_that_one_series_lacks_puts_it_in_doubt():
    grid = daily(np.random.default_rng(10))
    grid[grid.time.dt.month == 1, 1] = np.nan
    result = quick(grid, threshold=4)
    assert [doubts(result.isel(cell=i)) for i in range(2)] == [set(), {"gaps"}]


def test_every_way_to_give_the_thresholds():
    grid = -daily(np.random.default_rng(11)).assign_coords(cell=["a", "b", "c"])
    fit, levels = partial(quick, minima=True), grid.quantile(0.02, "time")
    expected = fit(grid, quantile=0.02)
    assert (expected.return_level < expected.threshold).all()
    for given in (levels, levels.values, [*levels.values], levels.to_pandas()[::-1]):
        xr.testing.assert_allclose(fit(grid, threshold=given), expected)
    assert fit(grid, threshold=levels[1]).xi[1] == pytest.approx(expected.xi[1])


def test_a_value_that_equals_the_threshold_but_for_its_precision_is_no_exceedance():
    grid = daily(np.random.default_rng(12)).round(1)
    assert float(np.float32(4.3)) > 4.3
    single, double = quick(grid.astype("float32"), threshold=4.3), quick(grid, threshold=4.3)
    np.testing.assert_array_equal(single.n, double.n)
    np.testing.assert_allclose(single.return_level, double.return_level, rtol=1e-5)


@pytest.mark.parametrize("method", ["bayes", "mle", "pwm"])
def test_a_period_shorter_than_that_of_the_threshold_is_left_out(method):
    grid = daily(np.random.default_rng(13), cells=2)
    levels = np.sort(grid.values, axis=0)[[-200, -11], [0, 1]]
    result = evt.fit_many(grid, threshold=levels, periods=[1, 100], method=method)
    assert np.isnan(result.return_level).values.tolist() == [[False, False], [True, False]]
    assert "threshold" in doubts(result.isel(cell=1))


@pytest.mark.parametrize("options", [{}, {"threshold": 4}, {"quantile": 0.99, "run": "auto"}])
def test_cells_that_cannot_be_fitted(options):
    grid = daily(np.random.default_rng(14), cells=5)
    grid[:, 1], grid[:, 2], grid[10:, 3], grid[7, 4] = np.nan, 0.0, np.nan, -np.inf
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = evt.fit_many(grid, random_seed=1, **options)
    assert result.status.values.tolist() == [OK, MASKED, CONSTANT, SHORT, FAILED]
    assert result.upper[1:].isnull().all()
    alone = evt.fit_many(grid[:, :1], random_seed=1, **options)
    xr.testing.assert_identical(result.isel(cell=[0]), alone)


def test_a_threshold_that_is_missing_or_too_high_or_too_low():
    result = quick(daily(np.random.default_rng(15)), threshold=[np.nan, 1e3, -1])
    assert result.status.values.tolist() == [MASKED, SHORT, DOUBTFUL]


def test_an_undated_daily_series_and_undeclared_fills_are_flagged():
    values = np.random.default_rng(0).gumbel(size=(4000, 3))
    with pytest.warns(evt.EVTWarning, match="4,000 values are a whole series"):
        evt.fit_many(pd.DataFrame(values), method="pwm")
    values[5, 1], values[7, 2] = 1e20, -9999
    for options in ({}, {"quantile": 0.9, "per_year": 10}):
        found = evt.fit_many(pd.DataFrame(values[:200]), random_seed=0, **options)
        assert (found["status"] != 0).values.tolist() == [False, True, True]
