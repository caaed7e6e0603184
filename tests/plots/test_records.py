"""The figures of a record and of its thresholds, against pandas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date

import bayesevt as evt
from bayesevt import plots
from bayesevt.plots.threshold_choice import table_of
from bayesevt.plots.view import model_of
from tests.plots.drawn import artist, axes, legend, line

RAIN = evt.example("rain")
SAVED = Path(__file__).parents[1] / "results/saved"


def gaps(ax):
    spans = [path.vertices[[0, 2], 0] for path in artist(ax, "Gaps").get_paths()]
    return [[str(num2date(end).date()) for end in span] for span in spans]


@pytest.mark.parametrize("start", [1, 10])
@pytest.mark.parametrize("minima", [False, True])
def test_block_extremes_are_marked_on_their_own_days(start, minima):
    days = pd.date_range(f"1990-{start}-01", periods=3652)
    series = pd.Series(np.random.default_rng(0).gumbel(size=days.size), days)
    model = evt.GEVModel(evt.block_maxima(series, start_month=start, minima=minima), minima=minima)
    x, y = line(plots.record(model, series=series, ax=axes()), "Annual")
    years = series.groupby(days.year + (days.month >= start))
    expected = series[years.idxmin() if minima else years.idxmax()]
    assert (pd.DatetimeIndex(x) == expected.index).all()
    np.testing.assert_array_equal(y, expected)
    with pytest.raises(evt.EVTError, match="not in series="):
        plots.record(model, series=series + 1)


def test_counted_blocks_are_found_in_a_series_without_dates():
    values = np.random.default_rng(1).normal(size=1000)
    model = evt.RLargestModel(evt.r_largest(values, r=2, block=50))
    x, _ = line(plots.record(model, series=values, ax=axes()), "maxima")
    np.testing.assert_array_equal(x, values.reshape(-1, 50).argmax(axis=1) + 50 * np.arange(20))


def test_clusters_threshold_and_both_kinds_of_gap():
    series = RAIN.drop(RAIN["1920-03":"1920-08"].index)
    series["1940-01-01":"1940-01-10"] = np.nan
    ax = plots.record(evt.GPDModel(series, threshold=30, run=3), ax=axes())
    assert gaps(ax) == [["1920-03-01", "1920-09-01"], ["1940-01-01", "1940-01-11"]]
    above = series[series > 30]
    clusters = above.groupby((above.index.to_series().diff() > pd.Timedelta("3D")).cumsum())
    assert (pd.DatetimeIndex(line(ax, "Cluster peaks")[0]) == clusters.idxmax()).all()
    np.testing.assert_array_equal(line(ax, "Rest of cluster")[1], above.drop(clusters.idxmax()))
    assert line(ax, "Threshold")[1][0] == 30


def test_a_missing_water_year_is_a_gap_and_an_empty_calendar_year_is_not():
    dates = ["2000-09-20", "2000-10-05", "2002-03-01", "2003-09-01", "2005-09-09", "2005-10-01"]
    peaks = pd.Series([3.0, 1, 4, 1.5, 9, 2.6], pd.to_datetime(dates))
    assert gaps(plots.record(evt.GEVModel(peaks), ax=axes())) == [["2003-10-01", "2004-10-01"]]


def test_a_simulations_years_from_1_are_drawn_as_numbers():
    series = pd.Series(
        np.random.default_rng(0).gumbel(size=300), pd.Index(np.arange(1, 301), name="year")
    )
    ax = plots.record(evt.GEVModel(series), ax=axes())
    ax.figure.draw_without_rendering()
    np.testing.assert_allclose(line(ax, "Annual")[0], series.index, atol=0.01)


def test_a_long_record_is_thinned_without_losing_its_outline():
    values = np.random.default_rng(2).normal(size=300_000)
    ax = plots.record(evt.GPDModel(values, threshold=3.5), ax=axes())
    x, y = line(ax, "Record")
    assert x.size < 21_000
    np.testing.assert_array_equal(y, values[x.astype(int)])
    assert {values.min(), *values[values > 3.5]} <= set(y)


@pytest.mark.parametrize("path", sorted(SAVED.glob("format1-*.nc")))
def test_saved_fits_can_be_drawn(path):
    posterior = evt.load(path)
    ax = plots.record(posterior, ax=axes())
    drawn = np.concatenate([part.get_ydata() for part in ax.lines if part.get_marker() != "None"])
    data = model_of(posterior).data
    assert sorted(drawn) == sorted(data.sign * data.values[~np.isnan(data.values)])


def test_the_sites_of_a_region_side_by_side():
    region = evt.load(SAVED / "regional-2.nc")
    ax, levels = plots.side_by_side(region, period=50, ax=axes()), region.return_level(50)
    np.testing.assert_allclose(line(ax, "Estimate")[0], levels["estimate"])
    assert [tick.get_text() for tick in ax.get_yticklabels()] == [str(s) for s, _ in levels.index]


def test_threshold_figures():
    table = table_of(evt.GPDModel(RAIN, threshold=30))
    ax = plots.mean_residual_life(table, ax=axes())
    x, y = line(ax, "Mean excess")
    np.testing.assert_allclose(y, [(RAIN[RAIN.gt(u)] - u).mean() for u in x])
    assert (30 in x, legend(ax)[-1], ax.get_ylabel()) == (True, "Threshold, 30", "Mean excess (mm)")
    x, y = line(plots.dispersion(table, ax=axes()), "Dispersion")
    counts = [RAIN.gt(u).groupby(RAIN.index.year).sum() for u in x]
    np.testing.assert_allclose(y, [c.var() / c.mean() for c in counts], rtol=1e-3)
    x, y = line(plots.stability(table, ax=axes()), "MLE")
    assert y[x == 30] == pytest.approx(0.184, abs=1e-3)  # Coles (2001), section 4.4.1
    x, y = line(plots.stability(table, "return_level", ax=axes()), "median")
    np.testing.assert_array_equal(y, table["return_level"]["estimate"])


def test_weights_and_few_peaks():
    model = evt.GPDModel(RAIN, threshold="auto", thresholds=[20, 30, 35])
    x, y = line(plots.threshold_weights(model, ax=axes()), "Weight")
    assert (list(x), y.sum(), x[y.argmax()]) == ([20, 30, 35], pytest.approx(1), model.threshold)
    few = evt.GPDModel(RAIN[RAIN > 50].to_numpy(), threshold=50, years=48)
    assert line(plots.mean_residual_life(few, ax=axes()), "Mean excess")[0][0] == 50
