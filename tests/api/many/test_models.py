"""The NHPP, the r largest, other families and censored values, cell by cell."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesevt as evt
from tests.api.many.grids import OK, assert_point_fit, assert_posterior, daily, doubts, maxima

TIMES = pd.date_range("1990-01-01", "2019-12-31", freq="5D")


@pytest.fixture(scope="module")
def series():
    """The second cell lacks most of one year and part of another."""
    grid = daily(np.random.default_rng(1), TIMES, cells=2)
    grid[80:140, 1], grid[1000:1020, 1] = np.nan, np.nan
    return grid


def r_largest_model(series, r, *, censor=None, cap=None, resolution=None, **options):
    known = {"censor": censor, "cap": cap, "resolution": resolution}
    table = evt.r_largest(series, r=r, **options)
    return evt.RLargestModel(table, minima=options.get("minima", False), **known)


@pytest.mark.parametrize(
    ("options", "interval"), [({}, "profile"), ({"run": "10D", "minima": True}, "wald")]
)
def test_the_nhpp_is_the_single_one(series, options, interval, fallbacks):
    sign = -1 if options else 1
    grid, options = sign * series, {"threshold": 3.5 * sign, **options}
    result = evt.fit_many(grid, model="NHPP", method="mle", interval=interval, **options)
    assert not fallbacks
    assert (result.attrs["model"], result.attrs["definition"]) == ("NHPP", "annual")
    assert (result.threshold == options["threshold"]).all()
    np.testing.assert_array_equal(result.rate, evt.fit_many(grid, method="pwm", **options).rate)
    for i in range(2):
        model = partial(evt.NHPPModel, grid[:, i], **options)
        assert_point_fit(result.isel(cell=i), model, "mle", interval=interval)


@pytest.mark.parametrize(
    ("options", "interval"),
    [({"r": 3}, "profile"), ({"r": 5, "run": "15D", "minima": True}, "wald"), ({"r": 1}, "wald")],
)
def test_the_r_largest_are_the_single_ones(series, options, interval, fallbacks):
    grid = -series if "minima" in options else series
    result = evt.fit_many(grid, model="rlargest", method="mle", interval=interval, **options)
    assert not fallbacks
    assert result.attrs["model"] == "r-largest"
    for i in range(2):
        model = partial(r_largest_model, grid[:, i], **options)
        assert_point_fit(result.isel(cell=i), model, "mle", interval=interval)


def test_years_with_too_few_events_and_members(series):
    options = {"r": 6, "run": "60D", "pool": "cell"}
    cell = evt.fit_many(series, method="mle", interval="wald", **options)
    assert cell.n < 4 * 59
    assert_point_fit(cell, partial(r_largest_model, series, **options), "mle", interval="wald")


def test_the_r_largest_without_dates_are_those_of_a_plain_sort():
    values = np.random.default_rng(2).gumbel(size=(30, 40))
    cell = evt.fit_many(pd.DataFrame(values.ravel()), r=4, run=0, per_year=40, method="mle")
    expected = evt.RLargestModel(-np.sort(-values)[:, :4]).fit().params
    np.testing.assert_allclose([cell[name].item() for name in expected.index], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ({"model": "nhpp", "threshold": 3.5}, partial(evt.NHPPModel, threshold=3.5)),
        ({"r": 4}, partial(r_largest_model, r=4)),
    ],
)
def test_posteriors_are_the_single_ones_in_any_company(series, options, model, fallbacks):
    result = evt.fit_many(series, random_seed=1, **options)
    assert not fallbacks
    assert_posterior(result.isel(cell=1), partial(model, series[:, 1]))
    alone = evt.fit_many(series[:, :1], random_seed=1, **options)
    xr.testing.assert_identical(alone, result.isel(cell=[0]))


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ({}, evt.GEVModel),
        ({"threshold": 3}, partial(evt.GPDModel, threshold=3)),
        ({"threshold": 3, "model": "nhpp"}, partial(evt.NHPPModel, threshold=3)),
        ({"r": 3}, partial(r_largest_model, r=3)),
    ],
    ids=["gev", "gpd", "nhpp", "r-largest"],
)
@pytest.mark.parametrize("option", ["resolution", "cap", "censor"])
def test_censored_and_rounded_values(series, options, model, option):
    known = {option: {"resolution": 0.5, "cap": 8.0, "censor": 4.5}[option]}
    own = series[:, 1]
    own = {"resolution": (2 * own).round() / 2, "cap": own.clip(max=8.0), "censor": own}[option]
    fit = partial(evt.fit_many, own, method="mle", interval="wald", **options, **known)
    if option == "censor" and "threshold" in options:
        with pytest.raises(evt.EVTError, match="censored there"):
            fit()
    else:
        cell = fit()
        assert np.isfinite(cell.upper).all()
        assert_point_fit(cell, partial(model, own, **known), "mle", interval="wald")
        if "threshold" in options:
            assert cell.threshold == (3.25 if option == "resolution" else 3)


def test_a_floor_holds_the_levels_of_the_r_smallest(series):
    flows = (8 - series[:, 0]).clip(0)
    cell = evt.fit_many(
        flows, r=2, minima=True, floor=0, periods=100, method="mle", interval="wald"
    )
    assert cell.status == OK
    assert cell.return_level == 0
    model = evt.RLargestModel(evt.r_largest(flows, r=2, minima=True), minima=True, floor=0)
    assert cell.xi == pytest.approx(model.fit().params["xi"])


@pytest.mark.usefixtures("families")
def test_a_family_without_a_shape_against_scipy():
    grid = maxima(40, [0.0, 0.1], np.random.default_rng(3))
    result = evt.fit_many(grid, family="test-logistic", method="mle", interval="wald")
    assert (result.attrs["model"], result.attrs["family"]) == ("Logistic", "test-logistic")
    assert (result.status == OK).all()
    assert not result.xi.any()
    assert not result.xi_se.any()
    for i in range(2):
        mu, sigma = stats.logistic.fit(grid[:, i].values)
        expected = stats.logistic.isf([0.1, 0.01], mu, sigma)
        np.testing.assert_allclose(result.return_level[i], expected, rtol=1e-5)
    posterior = evt.fit_many(grid[:, 0], family="test-logistic", random_seed=1)
    assert posterior.xi == posterior.xi_se == 0
    assert "xi" not in posterior.attrs["prior"]
    assert_posterior(posterior, partial(evt.BlockModel, grid[:, 0], family="test-logistic"))


@pytest.mark.usefixtures("families")
def test_a_family_with_a_shape(series):
    cell = evt.fit_many(series[:, 1], family="test-glo", method="mle", interval="wald")
    assert doubts(cell) == {"gaps"}
    model = partial(evt.BlockModel, series[:, 1], family="test-glo")
    assert_point_fit(cell, model, "mle", interval="wald")


@pytest.mark.usefixtures("families")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "gumbel"}, "model= must be one of"),
        ({"model": "nhpp"}, "needs threshold="),
        ({"model": "gev", "quantile": 0.9}, "takes no threshold="),
        ({"model": "R-largest"}, "needs r="),
        ({"threshold": 3, "r": 2}, "takes no r="),
        ({"r": 0}, "r="),
        ({"r": 2, "years": 30}, "years="),
        ({"r": 2, "coverage": 0.9}, "coverage="),
        ({"r": 2, "run": "auto"}, "run="),
        ({"family": "weibull"}, "family="),
        ({"family": "test-glo", "r": 2}, "block maxima"),
        ({"family": "test-glo", "method": "pwm"}, "GEV"),
        ({"family": "test-logistic", "prior": evt.priors.martins_stedinger()}, "shape"),
        ({"model": "nhpp", "threshold": 3, "method": "pwm"}, "PWM"),
        ({"r": 2, "method": "pwm"}, "PWM"),
        ({"censor": 3, "method": "pwm"}, "censored"),
        ({"resolution": 0}, "resolution="),
    ],
)
def test_refusals(series, options, message):
    with pytest.raises(evt.EVTError, match=message):
        evt.fit_many(series, **options)


def test_annual_maxima_have_no_r_largest():
    with pytest.raises(evt.EVTError, match="whole series"):
        evt.fit_many(maxima(30, [0.0], np.random.default_rng(4)), r=2)
