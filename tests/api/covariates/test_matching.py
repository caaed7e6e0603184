"""Covariates as people hold them, against the value that each row should get."""

import numpy as np
import pandas as pd
import pytest

import bayesevt as evt

RNG = np.random.default_rng(0)
DAYS = pd.date_range("1979-10-01", "2009-09-30")
WATER_YEAR = DAYS.year + (DAYS.month >= 10)
FLOW = pd.Series(RNG.exponential(size=DAYS.size), DAYS, name="flow")
MONTHLY = pd.Series(RNG.normal(size=360), DAYS[DAYS.day == 1], name="x")
ANNUAL = MONTHLY.groupby(WATER_YEAR[DAYS.day == 1]).mean()
PEAKS = FLOW[FLOW.groupby(WATER_YEAR).idxmax()]
MAXIMA = {
    "blocks": evt.block_maxima(FLOW, start_month=10),
    "starts": FLOW.resample("YS-OCT").max(),
    "ends": FLOW.resample("YE-SEP").max(),
    "periods": FLOW.groupby(DAYS.to_period("Y-SEP")).max(),
    "named": FLOW.groupby(WATER_YEAR).max().rename_axis("water_year"),
    "peaks": PEAKS,
}
COVARIATES = {
    "starts": MONTHLY.resample("YS-OCT").mean(),
    "ends": MONTHLY.resample("YE-SEP").mean(),
    "periods": MONTHLY.groupby(MONTHLY.index.to_period("Y-SEP")).mean(),
    "named": ANNUAL.rename_axis("water_year"),
    "years": ANNUAL,
    "text": pd.DataFrame({"Year": ANNUAL.index.astype(str), "x": ANNUAL.to_numpy()})[::-1],
    "months": MONTHLY,
    "month ends": MONTHLY.resample("ME").mean(),
    "quarters": MONTHLY.resample("QS").mean(),
    "columns": pd.DataFrame(
        {"year": MONTHLY.index.year, "month": MONTHLY.index.month, "x": MONTHLY.to_numpy()}
    ),
    "date column": MONTHLY.rename_axis("when").reset_index(),
}


def x_of(model):
    return model._model.covariates["x"]


@pytest.mark.parametrize("covariates", COVARIATES)
@pytest.mark.parametrize("maxima", MAXIMA)
def test_water_years_in_every_spelling(maxima, covariates):
    model = evt.GEVModel(MAXIMA[maxima], covariates=COVARIATES[covariates], mu="x + I(year)")
    np.testing.assert_allclose(x_of(model), ANNUAL, atol=1e-12)
    if covariates != "columns":  # which has a year of its own
        np.testing.assert_array_equal(model._model.covariates["year"], ANNUAL.index)


@pytest.mark.parametrize("name", ["starts", "ends", "periods", "named", "months", "quarters"])
@pytest.mark.parametrize("zoned", [False, True])
def test_a_peak_takes_the_period_that_holds_it(name, zoned):
    flow, covariate = FLOW, COVARIATES[name]
    if zoned:
        flow = flow.tz_localize("America/New_York")
        covariate = covariate.tz_localize("UTC") if covariate.index.dtype.kind == "M" else covariate
    found = x_of(evt.NHPPModel(flow, threshold=4, covariates=covariate, mu="x"))
    days = DAYS[FLOW > 4]
    expected = (
        covariate.tz_localize(None).asof(days)
        if name in ("months", "quarters")
        else ANNUAL[WATER_YEAR[FLOW > 4]]
    )
    np.testing.assert_allclose(found, expected)


def test_finer_covariates_are_averaged_over_the_local_day():
    hours = pd.date_range("1979-09-30", "1985-01-02", freq="h", tz="UTC")
    hourly = pd.Series(RNG.normal(size=hours.size), hours, name="x")
    flow = FLOW[:"1984"].tz_localize("Asia/Tokyo")
    found = x_of(evt.NHPPModel(flow, threshold=3, covariates=hourly, mu="x"))
    np.testing.assert_allclose(
        found, hourly.tz_convert("Asia/Tokyo").resample("D").mean()[found.index]
    )


def test_a_mean_over_part_of_a_block_warns_or_is_refused():
    monthly = MONTHLY.copy()
    monthly["1990-01":"1990-03"] = np.nan
    with pytest.warns(evt.EVTWarning, match="such as 1990, the mean of 'x' is over part"):
        model = evt.GEVModel(MAXIMA["blocks"], covariates=monthly, mu="x")
    assert x_of(model)[1990] == pytest.approx(monthly["1989-10":"1990-09"].mean())
    monthly["1990-01":"1990-09"] = np.nan
    with pytest.raises(evt.EVTError, match=r"missing or infinite in 1 row of the data \(1990"):
        evt.GEVModel(MAXIMA["blocks"], covariates=monthly, mu="x")


TABLE = pd.DataFrame({"y": PEAKS.to_numpy(), "x": ANNUAL.to_numpy()})
SORTED = TABLE.sort_values("y")


@pytest.mark.parametrize(
    "covariates", [TABLE, SORTED.reset_index(drop=True), {"x": SORTED["x"].to_numpy()}]
)
def test_sorted_rows_keep_their_covariates(covariates):
    model = evt.GEVModel(100 * SORTED["y"], covariates=covariates, mu="x")
    np.testing.assert_array_equal(x_of(model), SORTED["x"])


@pytest.mark.parametrize(
    ("y", "covariates"),
    [
        (SORTED["y"], TABLE[["x"]]),
        (TABLE["y"].drop([2, 5]).reset_index(drop=True), TABLE),
        (TABLE["y"].drop([2, 5]).reset_index(drop=True), TABLE[["x"]]),
        (PEAKS, TABLE.assign(date="3 May")),
    ],
)
def test_a_doubtful_match_warns(y, covariates):
    with pytest.warns(evt.EVTWarning, match="matched to the data by"):
        evt.GEVModel(y, covariates=covariates, mu="x")


def test_years_that_fall_short_are_not_matched_by_position():
    with pytest.raises(evt.EVTError, match="missing"):
        evt.GEVModel(PEAKS, covariates=TABLE.assign(Year=ANNUAL.index + 1), mu="x")


@pytest.mark.parametrize("label", [1990, "1990", "1989-12-02", pd.Timestamp("1990-09-30")])
@pytest.mark.parametrize("maxima", MAXIMA)
def test_an_interval_replaces_the_block_that_it_names(maxima, label):
    intervals = {label: (5, 6), 1975: (7, None), "1976-11-05": (None, 9)}
    model = evt.GEVModel(MAXIMA[maxima], intervals=intervals, mu="year")
    bounded = model._model.covariates["year"][~np.isnan(model._model.data.limits[:, 0])]
    assert (model.n, model._model.data.unit, bounded.tolist()) == (32, "years", [1990, 1975, 1977])


def test_a_date_names_its_month():
    maxima = evt.block_maxima(FLOW, block="month")
    assert evt.GEVModel(maxima, intervals={"1990-03-15": (5, 6)}).n == 360
    with pytest.raises(evt.EVTError, match="as a date"):
        evt.GEVModel(maxima, intervals={1990: (5, 6)})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: evt.GEVModel(PEAKS, mu="year**2"), r"Write I\(x\*\*2\)"),
        (lambda: evt.GEVModel(PEAKS, mu="I((year > 1990) + (year > 2000))"), "their 'or'"),
        (lambda: evt.GEVModel(TABLE["y"], covariates=TABLE.astype(str), mu="x"), "numbers as text"),
        (lambda: evt.GEVModel(TABLE["y"], covariates=TABLE, mu="y").fit(), "the data themselves"),
        (
            lambda: (
                evt.GEVModel(PEAKS, mu="year")
                .fit()
                .design_life_level(0.1, path={"year": [2020, 2020, 2021]})
            ),
            "not one a year",
        ),
    ],
)
def test_slips_that_would_give_a_plausible_number_are_refused(make, message):
    with pytest.raises(evt.EVTError, match=message):
        make()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: evt.GEVModel(
                300 * PEAKS, historical=evt.Historical([(1913, 2900)], threshold=2700, years=30)
            ),
            "are years",
        ),
        (
            lambda: evt.GEVModel(PEAKS, historical=evt.Historical([350], threshold=300, years=90)),
            "its units",
        ),
        (
            lambda: evt.NHPPModel(FLOW, threshold="harmonic(year)", quantile=0.98),
            "mu and sigma do not",
        ),
        (
            lambda: (
                evt.GEVModel(PEAKS, mu="year")
                .fit()
                .return_level(9, at={"year": 2000, "sio": [1, 2]})
            ),
            "uses 'sio'",
        ),
    ],
)
def test_other_slips_warn(make, message):
    with pytest.warns(evt.EVTWarning, match=message):
        make()
