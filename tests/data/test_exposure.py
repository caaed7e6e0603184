"""Which time counts: seasons, conditions, members, coverage, and years without a row."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesevt as evt
from tests.data.records import doubts, flows, grid_fit, rate, said

SERIES = flows()
DAY = SERIES.index.strftime("%m-%d")
SEASONS = {
    "winter": SERIES.index.month.isin([11, 12, 1, 2]),
    "mid-month": (DAY >= "05-15") & (DAY <= "09-10"),
    "two": SERIES.index.month.isin([3, 4, 9, 10]),
}


@pytest.mark.parametrize("season", SEASONS)
@pytest.mark.parametrize("rows", ["masked", "dropped"])
def test_an_absent_season_gives_a_rate_per_calendar_year(season, rows):
    part = SERIES.where(SEASONS[season])
    part = part.dropna() if rows == "dropped" else part
    expected = pytest.approx((part > 15).sum() / 20, rel=0.005)
    model, text = said(lambda: evt.GPDModel(part, threshold=15))
    assert rate(model) == expected
    assert text.startswith("No year has a value")
    assert text.count("months=") == 1
    assert float(said(lambda: grid_fit(part.to_frame(), threshold=15))[0].rate[0]) == expected

    annual = evt.GEVModel(part.groupby(part.index.year).max().rename_axis("year")).fit().params
    model, text = said(lambda: evt.GEVModel(part))
    np.testing.assert_allclose(model.fit().params, annual)
    assert "months=" in text
    assert float(said(lambda: grid_fit(part.to_frame()))[0].mu[0]) == pytest.approx(annual["mu"])


def test_the_months_of_one_season_make_a_year():
    monthly, _ = said(lambda: evt.block_maxima(SERIES.where(SEASONS["two"]), block="month"))
    assert evt.GEVModel(monthly)._model.data.scaling == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("model", [evt.GPDModel, evt.NHPPModel])
def test_months_keeps_a_season_with_its_gaps(model):
    series = SERIES.mask(SERIES.index.year.isin([1995, 2003]))
    part = series[SEASONS["two"]]
    fit = model(series, threshold=15, months=[3, 4, 9, 10])
    assert fit._model.data.values.tolist() == part[part > 15].tolist()
    assert rate(fit) == pytest.approx((part > 15).sum() / 18, rel=1e-3)
    cell = grid_fit(series.to_frame(), threshold=15, months=[3, 4, 9, 10]).isel(series=0)
    assert (float(cell.rate), doubts(cell)) == (pytest.approx(rate(fit)), set())
    declustered = model(series, threshold=15, months=[3, 4, 9, 10], run=2)
    assert rate(declustered) == pytest.approx(declustered.n / 18, rel=1e-3)


def test_months_and_start_month_of_a_block_model():
    for options in ({"months": [6, 7]}, {"start_month": 7, "min_coverage": 0.4}):
        expected = evt.GEVModel(evt.block_maxima(SERIES, **options)).fit().params
        assert evt.GEVModel(SERIES, **options).fit().params.equals(expected)
    sites = evt.RegionalModel({"a": SERIES, "b": flows(1)}, months=[6, 7])._region.data
    assert sites.samples[0].values.max() == SERIES[SERIES.index.month.isin([6, 7])].max()


SECTOR = pd.Series(
    np.repeat(np.random.default_rng(5).random(len(SERIES)) < 0.2, 4)[: len(SERIES)], SERIES.index
)


@pytest.mark.parametrize(
    "given",
    [
        SECTOR,
        SECTOR[::-1],
        SECTOR.to_numpy(),
        SECTOR.astype(int),
        SECTOR.rename_axis("time").to_xarray(),
    ],
)
def test_where_counts_all_the_time(given):
    chosen, table = SERIES[SECTOR], pd.DataFrame({"a": SERIES, "b": flows(1)})
    expected = pytest.approx((chosen > 12).sum() / 20, rel=1e-3)
    assert rate(evt.GPDModel(SERIES, threshold=12, where=given)) == expected
    assert float(grid_fit(table, threshold=12, where=given).rate[0]) == expected
    annual = chosen.groupby(chosen.index.year).max()
    assert evt.block_maxima(SERIES, where=given).tolist() == annual.tolist()
    mu = evt.GEVModel(annual.to_numpy()).fit().params["mu"]
    assert evt.GEVModel(SERIES, where=given).fit().params["mu"] == pytest.approx(mu)
    assert float(grid_fit(table, where=given).mu[0]) == pytest.approx(mu)
    assert (
        evt.RegionalModel(table, where=given)._region.data.samples[0].values.max() == annual.max()
    )


def test_where_for_minima_unknown_values_and_each_cell():
    low = evt.GPDModel(-SERIES, threshold=-12, minima=True, where=SECTOR)
    assert low.n == (SERIES[SECTOR] > 12).sum()
    unknown = SECTOR.astype("boolean").mask(SERIES.index.year == 2000)
    model = evt.GPDModel(SERIES, threshold=12, where=unknown)
    assert model._model.data.count.years == pytest.approx(19, abs=0.01)
    grid = xr.DataArray(pd.DataFrame({"a": SERIES, "b": flows(1)}), dims=("time", "site"))
    where = xr.DataArray(pd.DataFrame({"b": ~SECTOR, "a": SECTOR}), dims=("time", "site")).T
    expected = ((grid > 12) & where).sum("time").values.tolist()
    assert grid_fit(grid, threshold=12, where=where).n.values.tolist() == expected
    for options in ({}, {"quantile": 0.9}):
        lazy = grid_fit(grid.chunk(time=900), where=where, **options)
        xr.testing.assert_identical(lazy.compute(), grid_fit(grid, where=where, **options))


def test_a_year_with_no_event_is_censored():
    where = SECTOR & (SERIES.index.year % 5 > 0)
    model, text = said(lambda: evt.GEVModel(SERIES, where=where))
    known = SERIES[where].groupby(SERIES.index.year[where]).max().sort_values().to_numpy()
    sample = stats.CensoredData(known[1:], left=[known[0]] * 5)
    c, *gev = stats.genextreme.fit(sample, 0.1, loc=20, scale=4)
    np.testing.assert_allclose(model.fit().params, [*gev, -c], atol=2e-3)
    assert "no event in 4 blocks" in text
    assert float(grid_fit(SERIES.to_frame(), where=where).xi[0]) == pytest.approx(-c, abs=2e-3)


def test_masking_in_place_of_where_is_warned_of():
    masked = SERIES.where(SECTOR)
    assert "where=" in said(lambda: evt.GPDModel(masked, threshold=12))[1]
    assert "where=" in said(lambda: evt.GPDModel(masked.to_numpy(), threshold=12, per_year=365))[1]
    assert "gaps" in doubts(grid_fit(masked.to_frame(), threshold=12).isel(series=0))
    with pytest.raises(evt.EVTError, match="where="):
        evt.GEVModel(masked)


MEMBERS = pd.DataFrame({f"r{k}": flows(k, 10) for k in range(4)}).rename_axis(
    index="time", columns="run"
)
LONG = MEMBERS.stack()
ENSEMBLES = {
    "array": (LONG.to_xarray(), "run"),
    "array of two dims": (
        xr.DataArray(
            MEMBERS.to_numpy().reshape(-1, 2, 2), {"time": MEMBERS.index}, ("time", "a", "b")
        ),
        ["a", "b"],
    ),
    "columns": (MEMBERS, "run"),
    "unnamed columns": (MEMBERS.rename_axis(columns=None), True),
    "level": (LONG.swaplevel().sample(frac=1, random_state=1), "run"),
    "long table": (LONG.rename("flow").reset_index(), "run"),
    "end to end": (pd.concat([MEMBERS[name] for name in MEMBERS]), True),
}


@pytest.mark.parametrize("form", ENSEMBLES)
def test_members_are_further_years(form):
    data, pool = ENSEMBLES[form]
    annual = MEMBERS.groupby(MEMBERS.index.year).max().to_numpy().ravel()
    expected = evt.GEVModel(annual).fit().params
    np.testing.assert_allclose(evt.GEVModel(data, pool=pool).fit().params, expected)
    fit = evt.GEVModel(evt.block_maxima(data, pool=pool)).fit()
    np.testing.assert_allclose(fit.params, expected)
    assert fit.return_level(10).attrs["unit"] == "years"
    assert evt.RLargestModel(evt.r_largest(data, r=2, pool=pool)).n == 80
    model = evt.GPDModel(data, threshold=20, run="3D", pool=pool)
    assert model.n == sum(len(evt.decluster(MEMBERS[m], threshold=20, run=3)) for m in MEMBERS)
    assert rate(model) == pytest.approx(model.n / 40, rel=1e-3)


def test_no_cluster_spans_two_members():
    members = MEMBERS.copy()
    members.iloc[-1, 0], members.iloc[0, 1] = 90, 80
    for options in ({"run": 5}, {"separation": "5D"}):
        assert {80, 90} <= set(evt.decluster(members, threshold=20, pool="run", **options))


def test_members_in_a_grid_and_a_region():
    ensemble = xr.concat([LONG.to_xarray(), 2 + LONG.to_xarray().roll(time=500)], "site")
    for options in ({}, {"threshold": 20, "run": 2}):
        cells = grid_fit(ensemble, pool="run", **options)
        model = (evt.GPDModel if options else evt.GEVModel)(MEMBERS, pool="run", **options)
        assert (cells.xi.dims, int(cells.n[0])) == (("site",), model.n)
        assert float(cells.return_level[0, 1]) == pytest.approx(
            model.fit().return_level(100).iloc[0, 0], rel=1e-5
        )
        lazy = grid_fit(ensemble.chunk(run=1, time=1000), pool="run", **options)
        xr.testing.assert_identical(lazy.compute(), cells)
    assert said(lambda: evt.RegionalModel(ensemble, pool="run"))[0].n == 80


def test_members_with_covariates_of_their_own():
    rng, years = np.random.default_rng(1), pd.Index(range(1951, 2001), name="year")
    warming = xr.DataArray(rng.normal(size=(50, 3)), {"year": years, "run": list("abc")})
    maxima = warming.copy(data=rng.gumbel(30 + 6 * warming.values, 2))
    flat = evt.GEVModel(maxima.values.ravel(), covariates={"t": warming.values.ravel()}, mu="t")
    for given in ({"t": warming[::-1, ::-1]}, warming.to_dataframe("t")):
        pooled = evt.GEVModel(maxima, covariates=given, mu="t", pool="run")
        np.testing.assert_allclose(pooled.fit().params, flat.fit().params, atol=1e-5)
    assert (
        evt.GPDModel(MEMBERS, threshold=20, sigma="year", rate="year", pool="run").n
        == (LONG > 20).sum()
    )


def test_members_without_pool_are_warned_of():
    joined = ENSEMBLES["end to end"][0]
    assert "pool=" in said(lambda: evt.GEVModel(joined))[1]
    assert "pool=" in said(lambda: evt.GPDModel(joined, threshold=20))[1]
    assert "pool=" in said(lambda: grid_fit(joined.to_frame()))[1]
    assert "pool=" in said(lambda: evt.GEVModel(LONG))[1]
    with pytest.raises(evt.EVTError, match="pool="):
        evt.GEVModel(LONG.to_xarray())


def test_coverage_weighs_each_block():
    rng, years = np.random.default_rng(2), pd.Index(range(1971, 2011), name="year")
    maxima, share = (
        pd.Series(rng.gumbel(9, 2, 40), years),
        pd.Series(rng.uniform(0.3, 1, 40), years),
    )
    gev = stats.genextreme(-0.1, 9, 2)
    expected = (np.log(share) + gev.logpdf(maxima) + (share - 1) * gev.logcdf(maxima)).sum()
    at = {"mu": 9, "sigma": 2, "xi": 0.1}
    for given in (share[::-1], share.to_numpy()):
        model = evt.GEVModel(maxima, coverage=given)
        assert model.loglik(at) == pytest.approx(expected - np.log(share).sum())
    assert evt.RLargestModel(maxima.to_frame(), coverage=share).loglik(at) == pytest.approx(
        model.loglik(at)
    )
    table, shares = (
        pd.DataFrame({"a": maxima, "b": maxima.sample(frac=1, random_state=1).to_numpy()}),
        pd.DataFrame({"b": 1.0, "a": share}),
    )
    for given in (shares, share):
        assert float(grid_fit(table, coverage=given).mu[0]) == pytest.approx(
            model.fit().params["mu"]
        )
        site = evt.RegionalModel(table, coverage=given)._region.data.samples[0]
        assert site.coverage.tolist() == share.tolist()
    fewer, text = said(lambda: evt.GEVModel(maxima, coverage=share, min_coverage=0.5))
    assert fewer.n == (share >= 0.5).sum()
    assert "Left out" in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evt.GEVModel(SERIES, coverage=np.ones(len(SERIES))), "taken elsewhere"),
        (lambda: evt.GEVModel(SERIES.to_numpy()[:30], coverage=np.full(30, 95)), "fraction"),
        (lambda: evt.GEVModel(SERIES.to_numpy()[:30], coverage=[1, 1]), "coverage= must have"),
        (lambda: evt.GEVModel(evt.block_maxima(SERIES), months=[1]), "whole series"),
        (lambda: evt.GEVModel(evt.example("portpirie"), where=np.ones(65, bool)), "whole series"),
        (lambda: evt.GPDModel(SERIES, threshold=20, where=SERIES), "True or False"),
        (lambda: evt.GPDModel(SERIES, threshold=20, where=SECTOR[:100]), "where= has no value"),
        (lambda: evt.GPDModel(SERIES, threshold=20, where=SERIES < 0), "True for no value"),
        (lambda: evt.GPDModel(SERIES.to_numpy(), threshold=20, months=[1]), "needs dates"),
        (lambda: evt.GPDModel(SERIES, threshold=20, months=[13]), "1 to 12"),
        (lambda: evt.GEVModel(SERIES, pool="run"), "no members"),
        (lambda: evt.GEVModel(LONG.to_xarray(), pool="time"), "members' dimension"),
        (lambda: grid_fit(LONG.to_xarray(), pool="member"), "members' dimension"),
    ],
)
def test_an_option_is_used_or_refused(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call()


def test_most_years_without_a_row():
    rng = np.random.default_rng(3)
    years = pd.Index(np.flatnonzero(rng.random(150) < 0.3) + 1850, name="year")
    losses = pd.Series(rng.gumbel(9, 2, len(years)), years)
    dated = losses.set_axis(pd.to_datetime(years.astype(str) + "-08-20"))
    for call in (
        lambda: evt.GEVModel(losses),
        lambda: evt.GEVModel(dated),
        lambda: evt.GEVModel(evt.block_maxima(pd.concat([dated, dated.shift(freq="9D")]))),
        lambda: evt.RLargestModel(losses.to_frame()),
        lambda: grid_fit(losses.to_frame()),
    ):
        assert f"Only {len(years)} of the" in said(call)[1]
    assert evt.GEVModel(losses.reindex(pd.Index(range(1850, 2000), name="year"))).n == len(years)


def test_one_event_in_two_years():
    series = SERIES.copy()
    series["2003-12-28":"2004-01-03"] = [40, 70, 95, 88, 75, 60, 45]
    assert "2004. Start the years" in said(lambda: evt.GEVModel(series))[1]
    table = pd.DataFrame({"a": series, "b": SERIES})
    assert grid_fit(table).doubts.values.tolist() == [4, 0]
    assert evt.GEVModel(series, start_month=7, min_coverage=0.4).n == 21
    series["2003-12-31":"2004-01-01"] = 5  # two floods
    assert evt.GEVModel(series).n == 20


def test_separation_keeps_crests():
    flood = pd.Series([1, 60, 55, 50, np.nan, 40, 35, 30, 44, 44, 31, 25, 21, 2.0])
    assert evt.decluster(flood, threshold=20, separation=2).to_dict() == {1: 60, 8: 44}
    assert evt.decluster(-flood, threshold=-20, separation=9, minima=True).tolist() == [-60]


def test_a_table_with_a_column_of_times_keeps_the_labels_of_its_rows():
    table = pd.DataFrame(
        {"date": SERIES.index, "q": SERIES.to_numpy(), "sector": SECTOR.to_numpy()}
    )
    part = table[50:].sort_values("q")
    expected = ((part["q"] > 12) & part["sector"]).sum()
    for where in (table["sector"], part["sector"]):
        assert evt.GPDModel(part[["date", "q"]], threshold=12, where=where).n == expected
        assert int(grid_fit(part[["date", "q"]], threshold=12, where=where).n[0]) == expected
    rng = np.random.default_rng(1)
    years = pd.DataFrame({"year": range(1951, 2011), "z": rng.normal(size=60)})
    years["q"] = rng.gumbel(50 + 20 * years["z"], 3)
    for model in (evt.GEVModel, evt.RLargestModel):
        for given in (years[["z"]], years["z"], {"z": years["z"]}):
            fit = model(years.sort_values("q")[["year", "q"]], covariates=given, mu="z").fit()
            assert fit.params["mu[z]"] == pytest.approx(20, abs=1.5)
    long = LONG.rename("q").reset_index().sample(frac=1, random_state=2)
    model = evt.GPDModel(long, threshold=15, pool="run", where=(long["q"] < 22).sort_index())
    assert model.n == long["q"].between(15, 22).sum()


def test_months_cannot_split_a_step():
    seasons = SERIES.resample("QS-DEC").max()
    assert evt.GEVModel(seasons, months=[6, 7, 8]).n == 20
    annual = seasons[seasons.index.month == 6]
    for call in (
        lambda: evt.GEVModel(seasons, months=[6, 7, 8, 9]),
        lambda: evt.GPDModel(seasons, threshold=20, months=[6]),
        lambda: grid_fit(annual.to_frame(), months=[6]),
    ):
        with pytest.raises(evt.EVTError, match="stands for"):
            call()


def test_a_grid_heeds_min_coverage_at_its_default_value_too():
    maxima = evt.block_maxima(SERIES).to_frame()
    share = xr.DataArray(np.tile([0.2, 1], 10), {"year": maxima.index.to_numpy()})
    assert int(grid_fit(maxima, coverage=share).n[0]) == 20
    assert int(grid_fit(maxima, coverage=share, min_coverage=0.5).n[0]) == 10
    dated = maxima.set_axis(pd.date_range("1991", periods=20, freq="YS", name="time"))
    assert int(grid_fit(dated, coverage=share, min_coverage=0.5).n[0]) == 10


def test_steps_between_events_are_warned_of():
    events = SERIES[SERIES > 18]
    assert (
        "counts rows" in said(lambda: evt.GPDModel(events, threshold=18, years=20, separation=3))[1]
    )
    evt.GPDModel(events, threshold=18, years=20, run="3D")
