"""The density that NUTS sees, against SciPy's and a numerical Jacobian."""

import numpy as np
import pytest
from scipy import stats

import bayesevt as evt
from tests.api.regional.regions import (
    STRUCTURES,
    Target,
    density_for,
    options_for,
    points,
    simulated,
)


def natural(density, v):
    """The free parameters, on the scales on which the manual states their priors."""
    found = density.named(v)
    mu, sigma = found.pop("mu"), found.pop("sigma")
    if "xi_spread" not in found:
        found.pop("xi", None)
    if density.model.index_flood:
        return {"log_mu": np.log(mu), "log_ratio": np.log(sigma / mu), **found}
    return {"mu": mu, "log_sigma": np.log(sigma), **found}


def parameters(x):
    mu = np.exp(x["log_mu"]) if "log_mu" in x else x["mu"]
    return mu, mu * np.exp(x["log_ratio"]) if "log_mu" in x else np.exp(x["log_sigma"])


def gev_terms(table, sign=1, limit=np.nan, fixed_xi=None):
    """The log likelihood of each value, as a function of what `natural` gives."""

    def terms(x):
        mu, sigma = parameters(x)
        gev, y = stats.genextreme(-x.get("xi", fixed_xi), sign * mu, sigma), sign * table
        censored = gev.logcdf(y) if sign > 0 and limit == 0 else gev.logsf(y)
        return np.where(table == limit, censored, gev.logpdf(y))

    return terms


def manual_prior(x, table, area, options, mean_xi):
    """As docs/regional.md states it."""
    means, sds, total = table.mean(), table.std(ddof=0), 0.0
    s, norm, half = np.sqrt(means.var(ddof=0) + (sds**2).mean()), stats.norm, stats.halfnorm
    priors = {  # the formula's option, the mean over the sites, the sd of a slope, the spread
        "xi": ("xi", mean_xi or norm(0, 0.5), 0.25, half(0, 0.2)),
        "mu": ("mu", norm(means.mean(), 10 * s), 10 * s, half(sds.median() / 50, s)),
        "log_sigma": ("sigma", norm(np.log(s), 10), 10, half(0, 2)),
        "log_mu": ("mu", norm(np.log(means).mean(), 10), 10, half((sds / means).median() / 50, 2)),
        "log_ratio": ("sigma", norm(0, 10), 10, half(0, 0.5)),
    }
    for name, (option, mean, of_slope, spread) in priors.items():
        if (beta := x.get(f"{name}_coefficients")) is not None:
            column = {"area": area, "log(area)": np.log(area)}.get(options.get(option), 0 * area)
            slope = beta[1:].sum()
            fitted = beta[0] + slope * column
            total += norm.logpdf(x[name], fitted, x[f"{name}_spread"]).sum()
            total += mean.logpdf(fitted.mean()) + norm.logpdf(slope * column.std(), 0, of_slope)
            total += spread.logpdf(x[f"{name}_spread"])
    return total


def assert_is_the_manuals(density, terms, table, area, options, mean_xi=None):
    """Up to a constant, the density is the likelihood `terms`, the prior and the Jacobian."""
    gaps, area = [], np.ravel(area)
    for v in points(density, 3, 0.6):
        steps, x = 1e-5 * np.eye(v.size), natural(density, v)
        above, below = (
            np.column_stack([*natural(density, v + s).values()]) for s in (steps, -steps)
        )
        expected = np.nansum(terms(x)) + manual_prior(x, table, area, options, mean_xi)
        gaps.append(density(v) - expected - np.linalg.slogdet(above - below)[1])
    assert np.ptp(gaps) < 2e-3  # the link of xi curves at its limits, which the check leaves out


@pytest.mark.parametrize(("xi", "sign"), [(0.4, 1), (-0.3, 1), (-0.2, -1)])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_density_is_the_posterior_times_the_jacobian(structure, xi, sign):
    table, covariates = simulated([40, 25, 30, 3, 35], xi, sign=sign)
    options = options_for(structure, covariates)
    density = density_for(table, minima=sign < 0, **options)
    assert_is_the_manuals(density, gev_terms(table, sign), table, covariates, options)


@pytest.mark.parametrize(
    ("structure", "prior", "mean_xi"),
    [
        ("xi", evt.priors.martins_stedinger(), stats.beta(9, 6, -0.5)),
        ("sigma", evt.priors.custom(xi=stats.uniform(0.3, 0.02)), stats.uniform(0.3, 0.02)),
        ("index", evt.priors.flat(), stats.uniform(-1, 4)),
    ],
)
def test_a_prior_for_xi_is_that_of_its_mean_over_the_sites(structure, prior, mean_xi):
    table, covariates = simulated([40, 25, 30, 3, 35])
    options = options_for(structure, covariates)
    density = density_for(table, prior, **options)
    assert_is_the_manuals(density, gev_terms(table), table, covariates, options, mean_xi)
    means = density.backward(points(density, 300, 3.0)).coefficients["xi"][:, 0]
    assert np.isfinite(mean_xi.logpdf(means)).all()


@pytest.mark.parametrize(("structure", "xi"), [("xi", 0.0), ("all", -0.2), ("index", 0.3)])
def test_a_fixed_xi_is_every_sites(structure, xi):
    table, covariates = simulated([40, 25, 30, 3, 35])
    options = options_for(structure, covariates)
    density = density_for(table, evt.priors.fixed_xi(xi), **options)
    assert_is_the_manuals(density, gev_terms(table, fixed_xi=xi), table, covariates, options)
    assert (density.backward(points(density, 3)).xi == xi).all()


@pytest.mark.parametrize(
    ("structure", "own", "sign"), [("xi", "mu sigma", -1), ("mu", "sigma", 1), ("ratio", "mu", -1)]
)
def test_a_prior_for_mu_or_sigma_is_each_sites(structure, own, sign):
    table, covariates = simulated([40, 25, 30, 3, 35], -0.1, sign=sign)
    options, priors = options_for(structure, covariates), (stats.norm(40, 4), stats.gamma(9))
    given = {n: prior for n, prior in zip(("mu", "sigma"), priors, strict=True) if n in own}
    density = density_for(table, evt.priors.custom(**given), minima=sign < 0, **options)

    def terms(x):
        mu, sigma = parameters(x)
        of_mu = priors[0].logpdf(mu) + x.get("log_mu", 0)
        of_sigma = priors[1].logpdf(sigma) + np.log(sigma)
        return np.vstack(
            [gev_terms(table, sign)(x), of_mu * ("mu" in own), of_sigma * ("sigma" in own)]
        )

    assert_is_the_manuals(density, terms, table, covariates, options)


@pytest.mark.parametrize(("structure", "sign"), [("xi", 1), ("all", -1), ("index", 1)])
def test_rounded_values_have_the_probability_of_their_step(structure, sign):
    table, covariates = simulated([40, 25, 30, 12, 35], sign=sign)
    table, options = 5 * (table / 5).round(), options_for(structure, covariates)
    density = density_for(table, minima=sign < 0, resolution=5, **options)

    def terms(x):
        mu, sigma = parameters(x)
        gev = stats.genextreme(-x["xi"], sign * mu, sigma)
        return np.log(gev.cdf(sign * table + 2.5) - gev.cdf(sign * table - 2.5))

    assert_is_the_manuals(density, terms, table, covariates, options)


@pytest.mark.parametrize("family", ["test-logistic", "test-glo"])
def test_another_family_has_its_own_density(families, family):
    table, covariates = simulated([40, 25, 30, 3, 35])
    density = density_for(table, family=family, index_flood=True)

    def terms(x):
        (mu, sigma), xi = parameters(x), x.get("xi")
        if xi is None:
            return stats.logistic.logpdf(table, mu, sigma)
        z = (table - mu) / sigma
        return stats.logistic.logpdf(np.log1p(xi * z) / xi) - np.log(sigma * (1 + xi * z))

    assert_is_the_manuals(density, terms, table, covariates, {})


@pytest.mark.parametrize(("xi", "sign"), [(0.7, 1), (-0.5, 1), (-0.4, -1)])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_no_point_leaves_the_support(structure, xi, sign):
    table, covariates = simulated([30, 2, 12, 3, 60], xi, sign=sign)
    density = density_for(table, minima=sign < 0, **options_for(structure, covariates))
    mu, sigma, xi, *_ = density.backward(points(density, 300, 2.0))
    for end in (sign * table.min().to_numpy(), sign * table.max().to_numpy()):
        assert (1 + xi * (end - mu) / sigma > -1e-13).all()  # far out, it rounds to 0
    assert (np.abs(xi - 1) < 2 + 1e-13).all()


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_posterior_follows_the_units_and_minima_mirror_maxima(structure):
    table, covariates = simulated([30, 20, 12, 3, 25])
    options = options_for(structure, covariates)
    a, b = (1e6, 0) if "index_flood" in options else (-1e-5, 3e-3)
    first, second = (
        density_for(table, **options),
        density_for(a * table + b, minima=a < 0, **options),
    )
    v = points(first, 5)
    before, after = (one.named(v) for one in (first, second))
    assert np.ptp(first(v) - second(v)) < 1e-4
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
    density = density_for(table, **options_for(structure, covariates))
    assert np.isfinite(density(points(density, 20))).all()


def test_the_pymc_model_has_the_same_density_under_a_prior_with_rounding(interpreted):
    model = evt.RegionalModel(simulated([30, 20, 25])[0].round(), sigma="1", resolution=1)
    prior = evt.priors.martins_stedinger()
    built, density = model.to_pymc(prior=prior), Target(model, prior)
    logp, v = built.compile_logp(), points(density, 3)
    assert np.ptp([logp({"v": one}) for one in v] - density(v)) < 1e-8
    assert {"mu", "sigma", "xi", "xi_spread", "log_sigma_coefficients"} <= {*built.named_vars}
