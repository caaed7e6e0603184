"""Simulated grids, and the single fits that their cells must agree with."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import bayesevt as evt
from tests.helpers import Z

OK, DOUBTFUL, MASKED, SHORT, CONSTANT, FAILED = range(6)
LEVELS = ["return_level", "lower", "upper"]


def maxima(years, xi, rng, cells=None):
    """Years by cells, at mu = 0 and sigma = 1. `xi` may be one for each cell."""
    size = (years, cells or np.size(xi))
    values = stats.genextreme.rvs(-np.asarray(xi), size=size, random_state=rng)
    return xr.DataArray(values, dims=("year", "cell"), coords={"year": 1950 + np.arange(years)})


def daily(rng, times=None, cells=3):
    if times is None:
        times = pd.date_range("1990-01-01", "2009-12-31")
    values = stats.genpareto.rvs(0.1, size=(len(times), cells), random_state=rng)
    return xr.DataArray(values, dims=("time", "cell"), coords={"time": times})


def doubts(cell):
    flags = cell.doubts.attrs
    pairs = zip(flags["flag_masks"], flags["flag_meanings"].split(), strict=True)
    return {word for mask, word in pairs if int(cell.doubts) & mask}


def assert_point_fit(cell, make_model, method, **options):
    """The cell is the single fit: its numbers, or its refusal, and in doubt if that warns."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = make_model()
            fit = model.fit(method)
        except evt.EVTError:
            assert cell.status > DOUBTFUL
            assert np.isnan(cell.xi)
            return
        table = fit.return_level(cell.period.values, **options)
    sigma, names = fit.params["sigma"], fit.params.index
    units = np.where(names == "xi", 1, sigma)
    found = np.array([[cell[name + suffix] for name in names] for suffix in ("", "_se")])
    np.testing.assert_allclose((found[0] - fit.params) / units, 0, atol=1e-5)
    np.testing.assert_allclose(found[1], fit.se, rtol=1e-3)
    levels, origin = np.array([cell[name] for name in LEVELS]).T, float(cell.mu)
    expected = (table.to_numpy() - origin) / sigma
    np.testing.assert_allclose((levels - origin) / sigma, expected, rtol=1e-4, atol=1e-4)
    assert cell.n == model.n
    warned = any(warning.category is evt.EVTWarning for warning in caught)
    assert cell.status == (DOUBTFUL if warned or fit.se.isna().any() else OK)


def assert_posterior(cell, make_model, prior=None, **options):
    """Each summary has its place among many draws of the single fit, as nearly as 1,000
    independent draws would put it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", evt.EVTWarning)
        posterior = make_model().sample(draws=4000, prior=prior, random_seed=5)
        shares = np.array([0.5, 0.025, 0.975])
        reach = Z * np.sqrt(shares * (1 - shares) * (1 / 1000 + 1 / 8000))

        def between(table_of, share):
            """The quantiles at share -+ its Monte Carlo error."""
            ends = []
            for p in np.clip(share + np.array([-1, 1]) * reach[shares == share], 1e-4, 1 - 1e-4):
                ends.append(table_of(abs(2 * p - 1))["upper" if p > 0.5 else "lower"])
            return ends

        low, high = between(lambda prob: posterior.summary(prob=prob), 0.5)
        for name in low.index.drop("rate", errors="ignore"):
            assert low[name] <= cell[name] <= high[name], name
        periods = cell.period.values
        for name, share in zip(LEVELS, shares, strict=True):
            low, high = between(lambda p: posterior.return_level(periods, prob=p, **options), share)
            assert (low.to_numpy() <= cell[name].values).all(), name
            assert (cell[name].values <= high.to_numpy()).all(), name
        implied = posterior.return_period(cell.predictive.values, **options)["predictive"]
    np.testing.assert_allclose(implied, periods, rtol=0.12)
