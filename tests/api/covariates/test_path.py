"""A design life's path goes by its own time."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import bayesevt as evt
from tests.released.interface import saved

RNG = np.random.default_rng(4)
PAST = pd.Index(range(1940, 2020), name="year")
WARMING = pd.Series(np.linspace(0, 1, 80) + RNG.normal(0, 0.2, 80), PAST, name="x")
MAXIMA = 30 + 6 * WARMING + RNG.gumbel(0, 3, 80)
FIT = evt.GEVModel(MAXIMA, covariates=WARMING, mu="x").fit()
LIFE = np.arange(2030, 2071)


def x_at(years):
    return 1 + (np.asarray(years) - 2030) / 20


def level(fit, path, **options):
    return fit.design_life_level(0.2, path=path, interval="wald", **options)["estimate"].iloc[0]


def by_scipy(x):
    p = FIT.params
    law = stats.genextreme(-p["xi"], p["mu[Intercept]"] + p["mu[x]"] * x, p["sigma"])
    return optimize.brentq(lambda z: law.cdf(z).prod() - 0.8, 30, 300)


def yearly(years, name="year"):
    return pd.Series(x_at(years), pd.Index(years, name=name), name="x")


MONTHS = pd.period_range("2030-01", "2070-12", freq="M")
MONTHLY = pd.Series(x_at(MONTHS.year), MONTHS, name="x")
MODEL_MONTHS = xr.date_range("2030", periods=492, freq="MS", calendar="360_day", use_cftime=True)
UNEVEN = [2070, 2030, 2031, 2032, 2035, 2050]
PATHS = {
    "no time": {"x": x_at(LIFE)},
    "years": yearly(LIFE).to_frame(),
    "decades": yearly(LIFE[::10]),
    "unnamed": yearly(LIFE[::5], None).to_frame(),
    "uneven": yearly(UNEVEN, "WY").reset_index(),
    "lists": {"Year": UNEVEN, "x": x_at(UNEVEN)},
    "array": yearly(LIFE[::8]).to_xarray(),
    "dataset": yearly(LIFE[::-4]).to_frame().to_xarray(),
    "in a mapping": {"x": yearly(LIFE[::20])},
    "dates": pd.DataFrame({"x": x_at(LIFE[::10])}, pd.date_range("2030", "2070", freq="10YS")),
    "periods": MONTHLY,
    "month ends": MONTHLY.to_timestamp(how="end").rename_axis("when").reset_index(),
    "quarters": MONTHLY.to_timestamp()[::3],
    "columns": pd.DataFrame({"yr": MONTHS.year, "month": MONTHS.month, "x": MONTHLY.to_numpy()}),
    "360 days": xr.DataArray(MONTHLY.to_numpy(), {"time": MODEL_MONTHS}, name="x"),
    "days": MONTHLY.to_timestamp().reindex(pd.date_range("2030", "2070-12-31"), method="ffill"),
}


@pytest.mark.parametrize("name", PATHS)
def test_one_life_in_any_spelling(name):
    assert level(FIT, PATHS[name]) == pytest.approx(by_scipy(x_at(LIFE)), rel=1e-5)


def test_years_that_agree_with_the_time_are_its_equal_parts():
    decades = LIFE[::10]
    assert level(FIT, yearly(decades), years=50) == pytest.approx(
        by_scipy(x_at(decades).repeat(10))
    )
    assert level(FIT, yearly(UNEVEN), years=41) == pytest.approx(by_scipy(x_at(LIFE)))
    assert level(FIT, MONTHLY[:12], years=7) == pytest.approx(by_scipy(np.ones(7)))
    winters = MONTHLY[MONTHS.month.isin([12, 1, 2])]
    assert level(FIT, winters, years=41) == pytest.approx(by_scipy(x_at(LIFE)))


@pytest.mark.parametrize(
    ("path", "years"),
    [
        (yearly(LIFE), 10),
        (MONTHLY, 492),
        (MONTHLY[MONTHS.month < 4], None),
        (MONTHLY[(MONTHS.year < 2040) | (MONTHS.month == 1)], 41),
        (pd.concat([yearly(LIFE)] * 2), None),
        ({"year": [0, 10, 20], "x": [1, 2, 3]}, None),
        ({"x": 1}, None),
    ],
)
def test_a_time_that_is_unclear_or_contradicted_is_refused(path, years):
    with pytest.raises(evt.EVTError, match="years="):
        level(FIT, path, years=years)


def test_a_time_that_is_not_read_is_warned_of():
    with pytest.warns(evt.EVTWarning, match="'decade' of path= looks like time"):
        level(FIT, yearly(LIFE[::10], "decade").reset_index())


def test_the_time_gives_the_year_and_columns_go_by_label():
    fit = evt.GEVModel(MAXIMA, covariates=WARMING, mu="x + year").fit()
    expected = level(fit, {"year": LIFE, "x": x_at(LIFE)})
    assert level(fit, MONTHLY) == pytest.approx(expected)
    years = pd.Series(LIFE, pd.Index(LIFE, name="year"))
    assert level(fit, {"year": years[::-1], "x": MONTHLY}) == pytest.approx(expected)
    at = {"year": years[:3], "x": yearly(LIFE)[2::-1]}
    assert fit.return_level(10, at=at, interval="wald").index.droplevel("period").tolist() == [
        (year, x_at(year)) for year in LIFE[:3]
    ]


def test_a_posterior_follows_the_time_too():
    posterior, months = saved("format2-covariates"), pd.period_range("1961", periods=36, freq="M")
    dated = pd.DataFrame({"era": "late"}, months)
    parts = {"era": "late", "year": 1961 + (np.arange(36) + 0.5) / 12}
    pd.testing.assert_frame_equal(
        posterior.design_life_level(0.1, path=dated),
        posterior.design_life_level(0.1, path=parts, years=3),
        rtol=1e-3,
    )


def test_the_chance_along_a_path_is_the_risk_of_its_design_life_level():
    path, z = PATHS["decades"], by_scipy(x_at(LIFE))
    table = FIT.exceedance_probability(z, path=path, interval="wald")
    assert table["estimate"].item() == pytest.approx(0.2)
    assert table.columns.name == "1 or more in 41 years"
    count = FIT.exceedance_count(z, path=path, interval="wald")["estimate"].item()
    assert count == pytest.approx(-np.log(0.8))


def test_a_posteriors_chance_along_a_path_inverts_its_level():
    posterior = saved("format2-covariates")
    life = {"path": {"year": 1960 + np.arange(12) / 12, "era": "late"}, "years": 30}
    levels = posterior.design_life_level(0.3, **life).iloc[0]
    chances = posterior.exceedance_probability(levels[["predictive", "estimate"]], **life)
    assert chances["predictive"].iloc[0] == pytest.approx(0.3)
    assert chances["estimate"].iloc[1] == pytest.approx(0.3, abs=0.005)


@pytest.mark.parametrize(
    ("options", "words"),
    [({}, "Give years="), ({"at": {"x": 1}, "path": {"x": [1, 2]}}, "at= or path=")],
)
def test_a_design_life_is_given_one_way(options, words):
    with pytest.raises(evt.EVTError, match=words):
        FIT.exceedance_probability(50, **options)
