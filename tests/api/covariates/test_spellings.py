"""One table of covariates, shuffled and spelled in many ways, gives one fit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesevt as evt
from bayesevt.api.base import setup_of

pytestmark = pytest.mark.filterwarnings("ignore:There are 24 extremes")
RNG = np.random.default_rng(11)
DAYS = pd.date_range("1984-10-01", "2008-09-30", name="time")
WATER = pd.Index(DAYS.year + (DAYS.month >= 10), name="water_year")
MONTHS = pd.date_range("1982-01-01", "2010-12-01", freq="MS")
YEARS = np.arange(1982, 2012)
#: The covariates: one for each water year, one for each month, and one for each day.
A, B = RNG.normal(size=YEARS.size), RNG.normal(size=MONTHS.size)
LONGER = pd.date_range("1984-01-01", "2009-12-31")
C = RNG.normal(size=LONGER.size)
BY_DAY = pd.DataFrame(
    {"a": A[WATER - 1982], "b": B[12 * (DAYS.year - 1982) + DAYS.month - 1]}, DAYS
).assign(c=pd.Series(C, LONGER))
FLOW = 3 * BY_DAY["a"] + BY_DAY["b"] + RNG.exponential(2, DAYS.size)
WET = np.random.default_rng(12).exponential(size=DAYS.size) - 3.5
RAIN = WET * np.exp(0.3 * BY_DAY.sum(axis=1))
WATER_NAMES = ["Water Year", "WY", "wateryear", "water-year", "water_yr", "hydrological year"]
WATER_NAMES += ["hyd_year", "WATER.YEAR", "Water year (Oct-Sep)", "wyear", "HydYr"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def levels(dates, rng, parts):
    names = {"year": ["year", "YR"], "month": ["Month", "mon"], "day": ["day", "DAY"]}
    return pd.MultiIndex.from_arrays(
        [getattr(dates, part) for part in parts], names=[pick(rng, names[part]) for part in parts]
    )


def in_model(dates, calendar="standard"):
    start, freq = str(dates[0].date()), dates.freqstr
    found = xr.date_range(start, periods=len(dates), freq=freq, calendar=calendar, use_cftime=True)
    return found.rename("time")


def annual(rng):
    name, starts = pick(rng, WATER_NAMES), pd.date_range("1981-10", periods=30, freq="YS-OCT")
    plain = [pd.Index(years, name=name) for years in (YEARS, YEARS * 1.0, YEARS.astype(str))]
    return pick(rng, [*plain, *plain, starts.rename("date"), starts.to_period("Y-SEP")])


def monthly(rng):
    number = MONTHS.year + (MONTHS.month - pick(rng, [1, 0.5])) / 12
    water = [MONTHS.year + (MONTHS.month >= 10), MONTHS.month]
    return pick(
        rng,
        [
            MONTHS.rename("when"),
            (MONTHS + pd.Timedelta(days=14)).rename("time"),
            (MONTHS + pd.offsets.MonthEnd()).tz_localize("Asia/Tokyo").rename("Date"),
            MONTHS.to_period("M").rename("period"),
            MONTHS.strftime("%Y-%m").rename("month"),
            pd.Index(100 * MONTHS.year + MONTHS.month, name="date"),
            pd.Index(np.round(number, 3), name="year"),
            levels(MONTHS, rng, ["year", "month"]),
            pd.MultiIndex.from_arrays(water, names=[pick(rng, WATER_NAMES), "month"]),
            in_model(MONTHS, pick(rng, ["360_day", "noleap"])),
        ],
    )


def daily(rng):
    share = (LONGER.day_of_year - 1) / (365 + LONGER.is_leap_year)
    return pick(
        rng,
        [
            lambda: (LONGER + pd.Timedelta(hours=9)).rename("time"),
            lambda: pd.Index(LONGER.date, name="day"),
            lambda: LONGER.strftime("%Y-%m-%d").rename("observed"),
            lambda: LONGER.strftime("%Y%m%d").astype(int).rename("DATE"),
            lambda: pd.Index(np.round(LONGER.year + share, 4), name="year"),
            lambda: levels(LONGER, rng, ["year", "month", "day"]),
            lambda: pd.MultiIndex.from_arrays(
                [LONGER.year, LONGER.day_of_year], names=["yr", "doy"]
            ),
            lambda: in_model(LONGER),
        ],
    )()


def held(values, index, name, rng):
    """Shuffled, in one of the things that carry labels."""
    series = pd.Series(values, index, name=name).iloc[rng.permutation(len(index))]
    ways = [lambda: series, series.to_frame, series.reset_index]
    if index.nlevels == 1 and not isinstance(index, pd.PeriodIndex):
        dim = index.name
        array = xr.DataArray(series.to_numpy(), {dim: series.index}, dim, name)
        along = xr.DataArray(series.to_numpy(), {dim: ("row", series.index)}, "row", name)
        ways += [lambda: array, array.to_dataset, lambda: along.expand_dims(height=[2.0])]
    return pick(rng, ways)()


def blocks(rng):
    """The water years' maxima, and the covariates that they should get."""
    maxima = FLOW.groupby(WATER).max()
    means = BY_DAY.groupby(WATER).mean()
    means["b"] = BY_DAY["b"][DAYS.day == 1].groupby(WATER[DAYS.day == 1]).mean()
    order = rng.permutation(maxima.size)
    ways = [
        evt.block_maxima(FLOW, start_month=10),
        maxima.rename_axis(pick(rng, WATER_NAMES)).iloc[order],
        FLOW[FLOW.groupby(WATER).idxmax()].iloc[order],
        maxima.to_xarray(),
    ]
    return pick(rng, ways), maxima.to_numpy(), means


@pytest.mark.parametrize("seed", range(24))
def test_any_spelling_gives_the_same_slopes(seed):
    rng = np.random.default_rng(seed)
    makers = {"a": (A, annual), "b": (B, monthly), "c": (C, daily)}
    names = rng.permutation(list(makers))[: rng.integers(1, 4)].tolist()
    given = {name: held(makers[name][0], makers[name][1](rng), name, rng) for name in names}
    given = given[names[0]] if len(names) == 1 else given
    formula = " + ".join(names)
    if seed % 3:
        data, values, table = blocks(rng)
        model = evt.GEVModel(data, covariates=given, mu=formula)
        plain = evt.GEVModel(values, covariates=table.reset_index(drop=True), mu=formula)
    else:
        index = pick(rng, [DAYS, levels(DAYS, rng, ["year", "month", "day"]), in_model(DAYS)])
        rain = RAIN.set_axis(index)
        model = evt.GPDModel(rain, threshold=0, covariates=given, sigma=formula)
        plain = evt.GPDModel(RAIN, threshold=0, covariates=BY_DAY, sigma=formula)
    expected = plain.fit().params
    pd.testing.assert_series_equal(model.fit().params, expected, atol=1e-4, rtol=1e-4)
    pd.testing.assert_frame_equal(setup_of(model).changed()._model.table, model._model.table)


def x_of(model, name="x"):
    return model._model.covariates[name]


@pytest.mark.parametrize("months", [[10, 11, 12], [9, 10, 11], [12, 1, 2], [6, 7, 8]])
@pytest.mark.parametrize("dated", [False, True])
def test_a_season_takes_its_water_year(months, dated):
    flow = FLOW["1985-03":"2008-02"]
    maxima = evt.block_maxima(flow, months=months)
    expected = pd.Series(A, YEARS)[maxima.index + (months[0] in (9, 10))]
    if dated:  # each under its own day
        maxima = flow[flow.isin(maxima)]
        expected = BY_DAY["a"][maxima.index] if months[0] != 9 else None
    for years in (YEARS, YEARS[3:-3]) if expected is not None else ():
        table = pd.DataFrame({"x": A[years - 1982]}, pd.Index(years, name="WY"))
        model = evt.GEVModel(maxima, covariates=table, mu="x")
        np.testing.assert_array_equal(x_of(model), expected)


def test_a_year_column_is_used_beside_plain_columns_and_unnamed_years():
    maxima = FLOW.groupby(WATER).max()
    table = {"Year": YEARS[3:27][::-1], "x": A[3:27][::-1]}
    for data in (maxima, maxima.rename_axis(None), maxima.rename_axis("season")):
        for given in (table, pd.DataFrame(table)):
            np.testing.assert_array_equal(
                x_of(evt.GEVModel(data, covariates=given, mu="x")), A[3:27]
            )


def test_a_plain_array_among_labelled_columns_follows_the_data():
    maxima, z = FLOW.groupby(WATER).max(), np.arange(24.0)
    a = pd.Series(A, pd.Index(YEARS, name="WY"))[::-1]
    model = evt.GEVModel(maxima, covariates={"a": a, "z": z, "b": pd.Series(B, MONTHS)}, mu="a+z+b")
    np.testing.assert_array_equal(model._model.table[["a", "z"]], np.c_[A[3:27], z])
    with pytest.warns(evt.EVTWarning, match="'z' in covariates= has no labels"):
        evt.GEVModel(maxima, covariates={"a": a[3:27], "z": z}, mu="a + z")


def test_columns_agree_with_each_other_where_the_data_have_no_labels():
    y, a = FLOW.groupby(WATER).max().to_numpy(), pd.Series(A[:24], YEARS[:24])
    for data, x in [(y, a), (pd.Series(y), a), (y, a.reset_index(drop=True))]:
        model = evt.GEVModel(data, covariates={"x": x, "z": (x**2)[::-1]}, mu="x + z")
        np.testing.assert_array_equal(model._model.table[["x", "z"]], np.c_[a, a**2])


@pytest.mark.parametrize(
    "column",
    [
        {"season": YEARS[3:27][::-1]},
        {"Jahr": YEARS[4:28]},
        {"label": [f"{year - 1}/{year % 100:02}" for year in YEARS[3:27][::-1]]},
        {"seen": [f"03/05/{year}" for year in YEARS[3:27]]},
        {"time": np.arange(24)[::-1]},
    ],
)
def test_a_column_like_time_that_is_not_used_warns(column):
    maxima = FLOW.groupby(WATER).max()
    for given in (column | {"x": A[:24]}, pd.DataFrame(column | {"x": A[:24]})):
        with pytest.warns(evt.EVTWarning, match=f"{next(iter(column))!r} looks like time"):
            evt.GEVModel(maxima, covariates=given, mu="x")


@pytest.mark.parametrize(
    "column",
    [
        {"t": YEARS[3:27]},
        {"year": YEARS[3:27] - 1995},
        {"time": np.linspace(0, 1, 24)},
        {"rain": RNG.integers(1600, 2400, 24)},
    ],
)
def test_sound_columns_go_by_position_without_a_warning(column):
    ((name, values),) = column.items()
    model = evt.GEVModel(FLOW.groupby(WATER).max(), covariates=column, mu=name)
    np.testing.assert_array_equal(x_of(model, name), values)


HOURS = pd.date_range("2003-01-01", "2006-12-31", freq="h", tz="Europe/Berlin")
WIND = pd.Series(RNG.normal(size=HOURS.size), HOURS, name="x")
SURGE = pd.Series(RNG.exponential(size=HOURS.size), HOURS)
SURGE["2003-10-26 01:00":"2003-10-26 04:00"] += 5  # when the clocks go back


@pytest.mark.parametrize("zone", ["UTC", "America/Denver", "Asia/Kolkata"])
def test_two_zones_match_by_the_instant(zone):
    for wind in (WIND.tz_convert(zone)[::-1], WIND.tz_convert(zone).rename_axis("t").reset_index()):
        model = evt.GPDModel(SURGE, threshold=5, covariates=wind, sigma="x")
        np.testing.assert_array_equal(x_of(model), WIND[SURGE > 5])


def test_a_zone_on_one_side_alone_is_named():
    for surge, wind in [(SURGE, WIND.tz_localize(None)), (SURGE.tz_localize(None), WIND)]:
        with pytest.warns(evt.EVTWarning, match="zone Europe/Berlin"):
            found = x_of(evt.GPDModel(surge, threshold=5, covariates=wind, sigma="x"))
        np.testing.assert_array_equal(found, WIND[SURGE > 5])


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize("freq", ["YS", "YE", "QE", "MS", "ME", "D"])
def test_a_models_days_against_covariates_in_its_calendar_or_the_real_one(calendar, own, freq):
    days = xr.date_range("1999-01-01 12:00", "2004-12-30 12:00", calendar=calendar, use_cftime=True)
    rain = pd.Series(np.random.default_rng(1).exponential(size=days.size), days)
    times = xr.date_range("1998", "2006", freq=freq, calendar=calendar if own else "standard")
    y, m, d = (np.asarray(getattr(times, part)) for part in ("year", "month", "day"))
    year, month, day = (getattr(days, part)[rain > 2] for part in ("year", "month", "day"))
    if not own:
        day = np.minimum(day, np.where(month == 2, 28 + (year % 4 == 0), 31))
    code = {"Y": [1, 0, 0, 0], "Q": [4, 1, 0, 0], "M": [12, 0, 1, 0], "D": [372, 0, 31, 1]}[freq[0]]
    x = pd.Series(np.dot(code, [y, (m - 1) // 3, m, d]), times, name="x")[::-1]
    model = evt.GPDModel(rain, threshold=2, covariates=x, sigma="x", xi="year + C(month)")
    np.testing.assert_array_equal(x_of(model), np.dot(code, [year, (month - 1) // 3, month, day]))
    np.testing.assert_array_equal(x_of(model, "month"), month)
    np.testing.assert_array_equal(np.floor(x_of(model, "year")), year)


def test_the_middle_of_a_year_names_that_year():
    maxima = pd.Series(FLOW.groupby(WATER).max().to_numpy(), pd.Index(YEARS[:24], name="year"))
    july = xr.date_range("1982-07-01", periods=30, freq="YS-JUL", calendar="360_day")
    for index in (july, pd.Index(YEARS + 0.5, name="year")):
        model = evt.GEVModel(maxima, covariates={"x": pd.Series(A, index)}, mu="x")
        np.testing.assert_array_equal(x_of(model), A[:24])


def test_a_varying_threshold_goes_by_label():
    u = (8 + 3 * BY_DAY["a"]).rename("u")
    by_year = pd.DataFrame({"WY": YEARS, "u": 8 + 3 * A})[::-1]
    for given in (u.to_xarray()[::-1], by_year, by_year.set_index("WY")["u"].to_xarray()):
        np.testing.assert_array_equal(evt.GPDModel(FLOW, threshold=given).threshold, u)


def test_of_several_times_in_a_table_the_one_that_tells_its_rows_apart():
    peaks = FLOW[FLOW.groupby(WATER).idxmax()]
    table = pd.DataFrame({"issued": DAYS[-1], "year": peaks.index.year, "WY": YEARS[3:27]})
    model = evt.GEVModel(peaks, covariates=table.assign(x=A[3:27])[::-1], mu="x")
    np.testing.assert_array_equal(x_of(model), A[3:27])
    both = {"year": YEARS - 1, "WY": YEARS, "x": A}
    with pytest.warns(evt.EVTWarning, match="a year and a water year"):
        evt.GEVModel(evt.block_maxima(FLOW, start_month=10), covariates=both, mu="x")


def test_intervals_name_blocks_in_any_spelling_of_their_dates():
    peaks = FLOW[FLOW.groupby(WATER).idxmax()]
    july = xr.date_range("1985-07-16", periods=24, freq="360D", calendar="360_day")
    model = evt.GEVModel(peaks.set_axis(july), intervals={1990: (9, 30), 1970: (9, 30)}, mu="year")
    assert x_of(model, "year")[~np.isnan(model._model.data.limits[:, 0])].tolist() == [1990, 1970]
    numbers = peaks.set_axis(peaks.index.strftime("%Y%m%d").astype(int))
    assert evt.GEVModel(numbers, intervals={1990: (9, 30)}).n == 24
    with pytest.raises(evt.EVTError, match="1970 in intervals= is no block"):
        evt.GEVModel(numbers, intervals={1970: (9, 30)})
