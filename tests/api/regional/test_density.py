"""The density that NUTS sees, against SciPy's and a numerical Jacobian."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt.inference.regional.space import log_capped, log_terms
from bayesevt.numerics.arrays import NUMPY
from tests.api.regional.regions import STRUCTURES, options_for, simulated


def density(region, v):
    values = region.space.backward(v, NUMPY)
    terms = log_terms(region.nodes, *values[:3], NUMPY), log_capped(region.caps, *values[:3], NUMPY)
    return values.log_prior + sum(part.sum(axis=-1) for part in terms)


def points(region, count, scale=1.0):
    return scale * np.random.default_rng(1).normal(size=(count, region.space.size))


def natural(region, v):
    """The parameters on the scales on which the manual states their priors."""
    found = region.named(region.space.backward(v, NUMPY))
    mu, sigma = found.pop("mu"), found.pop("sigma")
    if region.index_flood:
        return {"log_mu": np.log(mu), "log_ratio": np.log(sigma / mu), **found}
    return {"mu": mu, "log_sigma": np.log(sigma), **found}


def manual_density(x, table, area, options, sign, limit=np.nan):
    """The posterior as docs/regional.md states it."""
    mu = np.exp(x["log_mu"]) if "log_mu" in x else x["mu"]
    sigma = mu * np.exp(x["log_ratio"]) if "log_mu" in x else np.exp(x["log_sigma"])
    law, y = stats.genextreme(-x["xi"], sign * mu, sigma), sign * table
    censored = law.logcdf(y) if sign > 0 and limit == 0 else law.logsf(y)
    total = np.nansum(np.where(table == limit, censored, law.logpdf(y)))
    means, sds = table.mean(), table.std(ddof=0)
    s = np.sqrt(means.var(ddof=0) + (sds**2).mean())
    priors = {  # the formula's option, the mean, the sds of intercept and slope, the spread
        "xi": ("xi", 0, 0.5, 0.25, stats.halfnorm(0, 0.2)),
        "mu": ("mu", means.mean(), 10 * s, 10 * s, stats.halfnorm(sds.median() / 50, s)),
        "log_sigma": ("sigma", np.log(s), 10, 10, stats.halfnorm(0, 2)),
        "log_mu": (
            "mu",
            np.log(means).mean(),
            10,
            10,
            stats.halfnorm((sds / means).median() / 50, 2),
        ),
        "log_ratio": ("sigma", 0, 10, 10, stats.halfnorm(0, 0.5)),
    }
    for name, (option, mean, first, other, spread) in priors.items():
        if (beta := x.get(f"{name}_coefficients")) is not None:
            column = {"area": area, "log(area)": np.log(area)}.get(options.get(option), 0 * area)
            slope = beta[1:].sum()
            fitted = beta[0] + slope * column
            total += stats.norm.logpdf(x[name], fitted, x[f"{name}_spread"]).sum()
            total += stats.norm.logpdf(fitted.mean(), mean, first)
            total += stats.norm.logpdf(slope * column.std(), 0, other)
            total += spread.logpdf(x[f"{name}_spread"])
    return total


def gaps_to_the_manual(region, table, area, options, limit=np.nan):
    """The density less the manual's and the Jacobian, at some points."""
    sign, gaps = region.sign, []
    for v in points(region, 3, 0.6):
        steps, x = 1e-5 * np.eye(v.size), natural(region, v)
        above, below = (
            np.column_stack([*natural(region, v + s).values()]) for s in (steps, -steps)
        )
        expected = manual_density(x, table, area, options, sign, limit)
        gaps.append(density(region, v) - expected - np.linalg.slogdet(above - below)[1])
    return gaps


@pytest.mark.parametrize(("xi", "sign"), [(0.4, 1), (-0.3, 1), (-0.2, -1)])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_density_is_the_posterior_times_the_jacobian(structure, xi, sign):
    table, covariates = simulated([40, 25, 30, 3, 35], xi, sign=sign)
    options = options_for(structure, covariates)
    region = evt.RegionalModel(table, minima=sign < 0, **options)._region
    gaps = gaps_to_the_manual(region, table, covariates["area"].values, options)
    assert np.ptp(gaps) < 2e-3  # the bend of xi at its limits, which the check leaves out


@pytest.mark.parametrize(("xi", "sign"), [(0.7, 1), (-0.5, 1), (-0.4, -1)])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_no_point_leaves_the_support(structure, xi, sign):
    table, covariates = simulated([30, 2, 12, 3, 60], xi, sign=sign)
    region = evt.RegionalModel(table, minima=sign < 0, **options_for(structure, covariates))._region
    mu, sigma, xi, *_ = region.space.backward(points(region, 300, 2.0), NUMPY)
    for end in region.space.guide[:2]:
        assert (1 + xi * (end - mu) / sigma > -1e-13).all()  # far out, it rounds to 0
    assert (np.abs(xi - 1) < 2 + 1e-13).all()


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_posterior_follows_the_units_and_minima_mirror_maxima(structure):
    table, covariates = simulated([30, 20, 12, 3, 25])
    options = options_for(structure, covariates)
    a, b = (1e6, 0) if "index_flood" in options else (-1e-5, 3e-3)
    first = evt.RegionalModel(table, **options)._region
    second = evt.RegionalModel(a * table + b, minima=a < 0, **options)._region
    v = points(first, 5)
    before, after = (r.named(r.space.backward(v, NUMPY)) for r in (first, second))
    assert np.ptp(density(first, v) - density(second, v)) < 1e-4
    np.testing.assert_allclose(after["mu"], a * before["mu"] + b, rtol=1e-5)
    np.testing.assert_allclose(after["sigma"], abs(a) * before["sigma"], rtol=1e-5)
    np.testing.assert_allclose(after["xi"], before["xi"], atol=1e-5)


@pytest.mark.filterwarnings("ignore:The sites' scales differ")
@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize("structure", ["xi", "all", "index"])
def test_a_wild_value_leaves_the_coordinates_usable(structure, factor):
    table, covariates = simulated([200, 20, 200, 20, 30])
    table += 2000
    table.iloc[0, 0] *= factor
    region = evt.RegionalModel(table, **options_for(structure, covariates))._region
    assert np.isfinite(density(region, points(region, 20))).all()


def test_the_pymc_model_has_the_same_density_with_coverage_and_censoring(interpreted):
    rng, days = np.random.default_rng(2), pd.date_range("2000-04-01", "2011-12-31")
    records = {site: pd.Series(rng.exponential(10 + site, days.size), days) for site in range(5)}
    model = evt.RegionalModel(records, sigma="1", censor=58)
    assert any("Censored" in note for note in model.notes)
    assert any("partly observed" in note for note in model.notes)
    region, built = model._region, model.to_pymc()
    logp = built.compile_logp()
    gaps = [logp({"v": v}) - density(region, v) for v in points(region, 3)]
    assert np.ptp(gaps) < 1e-8
    assert {"mu", "sigma", "xi", "xi_spread", "log_sigma_coefficients", "y"} <= {*built.named_vars}
