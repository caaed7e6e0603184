"""Regions with values that only reach a cap, or for minima a floor."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from tests.api.regional.regions import (
    STRUCTURES,
    Target,
    density_for,
    options_for,
    points,
    posterior_at,
    simulated,
)
from tests.api.regional.test_density import assert_is_the_manuals, gev_terms


@pytest.mark.parametrize(("xi", "sign"), [(0.3, 1), (-0.2, -1)])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_density_is_the_posterior_times_the_jacobian(structure, xi, sign):
    table, covariates = simulated([40, 25, 30, 12, 35], xi, sign=sign)
    limit, options = 56.0 if sign > 0 else 27.0, options_for(structure, covariates)
    table = sign * (sign * table).clip(upper=sign * limit)
    assert (table == limit).sum().max() > 10
    limits = {"cap": limit} if sign > 0 else {"floor": limit, "minima": True}
    density = density_for(table, **limits, **options)
    assert_is_the_manuals(density, gev_terms(table, sign, limit), table, covariates, options)


def dry_region(sign):
    """Flows that are often 0, with one river that never is."""
    rng, xi = np.random.default_rng(3), 0.25 * sign
    size, ratio = np.geomspace(1, 300, 5), np.array([1, 1, 1, 1, 0.2]) * (1.6 if sign > 0 else 0.7)
    flows = size * (1 + sign * ratio * stats.genextreme(-xi).rvs((30, 5), rng))
    table = pd.DataFrame(flows.clip(0))
    assert (table == 0).any().tolist() == [True] * 4 + [False]
    return table, density_for(table, minima=sign < 0, floor=0, index_flood=True)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_index_flood_keeps_censored_zeros_in_the_support(sign):
    table, density = dry_region(sign)
    assert_is_the_manuals(density, gev_terms(table, sign, 0.0), table, np.ones(5), {})
    mu, sigma, xi, *_ = density.backward(points(density, 500, 3.0))
    room = (1 - xi * mu / sigma)[:, :4]
    assert -1e-13 < room.min() < 1e-2


def test_partly_observed_blocks_on_the_cap_have_one_density_everywhere(interpreted, tmp_path):
    rng, days = np.random.default_rng(2), pd.date_range("2000-04-01", "2011-11-30")
    records = {
        site: pd.Series(rng.exponential(7 + 2 * site, days.size), days).clip(upper=85.0)
        for site in range(4)
    }
    model = evt.RegionalModel(records, sigma="1", censor=42, cap=85)
    assert any("partly observed" in note for note in model.notes)
    density, built = Target(model), model.to_pymc()
    assert "y" in built.named_vars
    v = points(density, 3)
    point, logp = density.backward(v), built.compile_logp()
    assert np.ptp([logp({"v": one}) for one in v] - density(v)) < 1e-8

    posterior_at(density, v).save(tmp_path / "capped.nc")
    found = evt.load(tmp_path / "capped.nc").log_likelihood().log_likelihood["y"].values[0]
    expected = []
    for site, sample in enumerate(density.model.data.samples):
        mu, sigma, xi = (draws[:, site, None] for draws in point[:3])
        gev, y, w = stats.genextreme(-xi, mu, sigma), sample.values[:, 0].clip(42), sample.coverage
        exact = np.log(w) + gev.logpdf(y) + (w - 1) * gev.logcdf(y)
        censored = [w * gev.logcdf(y), np.log1p(-(gev.cdf(y) ** w))]
        expected.append(np.select([y == 42, y == 85], censored, exact))
    np.testing.assert_allclose(found, np.hstack(expected))
    assert np.ptp(density(v) - point.log_prior - found.sum(axis=1)) < 1e-8


@pytest.mark.parametrize(
    ("record", "sigma", "reason"),
    [
        ([70] * 6, None, "all its values are on the cap"),
        ([70] * 6, "1", "all its values are on the cap"),
        ([70, 70, 70, 10, 10], "1", "all its values are on the cap or censored"),
        ([70, 70, 70, 70, 55], None, "one exact value gives no scale"),
        ([70, 70, 70, 70, 55], "1", None),
        ([70, 70, 70, 62, 55], None, None),
        ([70, 70, 55, 55, 55], None, "exact values but one are tied"),
    ],
)
def test_a_site_needs_an_exact_value_for_each_parameter_of_its_own(record, sigma, reason):
    table = simulated([20, 20, 20, 20, 20])[0].clip(upper=70.0)
    table["new"] = pd.Series(record, table.index[: len(record)], float)
    with pytest.warns(evt.EVTWarning, match=reason) if reason else nullcontext():
        model = evt.RegionalModel(table, sigma=sigma, censor=20, cap=70)
    assert ("new" in model.sites) == (reason is None)
    density = Target(model)
    assert np.isfinite(density(points(density, 20))).all()
