"""Values that only reach a cap, or for minima a floor."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesevt as evt
from bayesevt.api.base import setup_of
from bayesevt.inference.samplers.standardise import standardised
from bayesevt.model.priors.prior import Prior
from tests.api.covariates.cases import gev, intensity, laws, log_density, trend, whitened
from tests.helpers import Z, assert_mean, build, draws_of, simulate

EDGE = "ignore:The (maximum lies on the boundary|likelihood rises with xi)"


def ranks_loglik(y, cap, mu, sigma, xi, censor=-np.inf, coverage=1.0):
    """Each block's term: a Poisson count on the cap, and the largest points below it."""
    mu, sigma, xi = (np.asarray(p)[..., None] for p in (mu, sigma, xi))
    on_cap, size = (y >= cap).sum(axis=1), (~np.isnan(y)).sum(axis=1)
    last = np.maximum(np.nanmin(y, axis=1), censor)[:, None].clip(max=cap)
    with np.errstate(all="ignore"):
        above, lowest = (coverage * intensity(c, mu, sigma, xi)[..., 0] for c in (cap, last))
        points = log_density(y, mu, sigma, xi) + np.log(coverage + 0 * size)[:, None]
        exact = np.where((y < cap) & (y > censor), points, 0).sum(axis=-1)
        some = stats.poisson.logpmf(on_cap, above) + exact - (lowest - above)
        found = np.where(on_cap == size, stats.poisson.logsf(size - 1, above), some)
    return np.where(np.isnan(found), -np.inf, found)


def ranks(formulas, sign=1):
    y, table = trend(50, r=3, seed=4)
    y.iloc[::7, 2] = np.nan
    y, cap, censor = y.clip(upper=10.5), 10.5, 8.0
    assert {*(y == cap).sum(axis=1)} == {0, 1, 2, 3}
    options = {"covariates": table, "mu": "year", "sigma": "x"} if formulas else {}
    limits = {"cap": cap} if sign > 0 else {"floor": -cap, "minima": True}
    model = evt.RLargestModel(sign * y, censor=sign * censor, **limits, **options)

    def loglik(p):
        mu, sigma, xi = laws(p, table)
        return ranks_loglik(y.to_numpy(), cap, sign * mu, sigma, xi, censor)

    return model, loglik


@pytest.mark.parametrize(("formulas", "sign"), [(False, 1), (False, -1), (True, 1)])
def test_the_r_largest_have_the_likelihood_of_a_poisson_count_on_the_cap(formulas, sign):
    model, loglik = ranks(formulas, sign)
    fit = model.fit()
    point, size = whitened(fit), len(fit.params)
    assert fit.loglik == pytest.approx(loglik(fit.params).sum(), abs=1e-8)
    for v in [*np.eye(size), np.ones(size) / np.sqrt(size)]:
        assert model.loglik(point(v)) == pytest.approx(loglik(point(v)).sum(), abs=1e-8)
        ahead, behind = (loglik(point(s * v)).sum() - fit.loglik for s in (1e-3, -1e-3))
        assert (ahead, behind) == pytest.approx((-0.5e-6, -0.5e-6), rel=5e-3)


def test_the_r_largest_recover_the_truth_under_a_low_cap():
    y = simulate("rlargest", 6000, 0.15, np.random.default_rng(0)).clip(max=0.0)
    fit = evt.RLargestModel(pd.DataFrame(y, pd.RangeIndex(1000, 3000, name="year")), cap=0.0).fit()
    assert (np.abs(fit.params - [0, 1, 0.15]) < Z * fit.se).all()
    assert fit.se["xi"] < 0.05


def test_the_posterior_of_the_r_largest_agrees_with_quadrature():
    y = simulate("rlargest", 75, 0.0, np.random.default_rng(1)).clip(max=-0.2)
    posterior = evt.RLargestModel(y, cap=-0.2).sample(random_seed=1)
    draws, xi = draws_of(posterior), np.linspace(-0.98, 1.7, 40)
    # mu and log sigma are as flat as the level that two points a block pass, and its log scale.
    level, scale = np.linspace(-1.4, 0, 24)[:, None, None], np.geomspace(0.4, 2.5, 24)[:, None]
    grid = np.broadcast_arrays(level + scale * special.boxcox(2, xi), scale * 2**xi, xi)
    logs = ranks_loglik(y, -0.2, *(part[..., None] for part in grid)).sum(axis=-1)
    mass = special.softmax(logs + stats.norm.logpdf(xi, 0, 0.5))
    for name, values in zip(("mu", "sigma", "xi"), grid, strict=True):
        assert_mean(draws[name], (mass * values).sum())
    first = [draws[name][0, 0] for name in ("mu", "sigma", "xi")]
    terms = posterior.log_likelihood().log_likelihood["y"].values
    np.testing.assert_allclose(terms[0, 0], ranks_loglik(y, -0.2, *first))


def test_nuts_sees_the_density_of_the_r_largest_and_its_gradient(interpreted):
    model = ranks(True)[0]
    density, built = standardised(setup_of(model).model, Prior()), model.to_pymc()
    v, steps = np.linspace(-1, 1, 5), 1e-5 * np.eye(5)
    assert built.compile_logp()({"v": v}) == pytest.approx(density.at(v[None])[0])
    slopes = (density.at(v + steps) - density.at(v - steps)) / 2e-5
    np.testing.assert_allclose(built.compile_dlogp()({"v": v}), slopes, atol=1e-5)


@pytest.mark.filterwarnings(EDGE)
@pytest.mark.parametrize("kind", ["gev", "gpd", "nhpp"])
def test_the_mle_is_found_at_a_limit_of_xi_too(kind):
    law, edges = stats.genextreme(0.4) if kind == "gev" else stats.genpareto(-0.4), 0
    for seed in range(8):
        y, cap = law.rvs(80, np.random.default_rng(seed)), law.isf(0.7)
        exact, data = y[y < cap], stats.CensoredData.right_censored(y.clip(max=cap), y >= cap)
        p = build(kind, y.clip(max=cap), cap=cap).fit().params
        if kind == "gev":
            ours = gev(*p)
            peer = stats.genextreme(*stats.genextreme.fit(data, 0.4, loc=0, scale=1))
        else:
            ours = stats.genpareto(p["xi"], 0, p["sigma"] - p["xi"] * p.get("mu", 0))
            peer = stats.genpareto(*stats.genpareto.fit(data, -0.4, floc=0, scale=1))
        found, best = (
            f.logpdf(exact).sum() + (y >= cap).sum() * f.logsf(cap) for f in (ours, peer)
        )
        if beyond := peer.args[0] * (-1 if kind == "gev" else 1) < -1:
            assert p["xi"] == pytest.approx(-1, abs=1e-4)
        else:
            assert found == pytest.approx(best, abs=1e-4)
        edges += beyond
    assert edges


@pytest.mark.filterwarnings(EDGE)
@pytest.mark.parametrize("seed", range(4))
def test_the_near_end_of_a_profile_interval_is_exact_where_the_other_is_huge(seed):
    y = np.random.default_rng(seed).exponential(size=100).clip(max=0.15)
    fit = evt.GPDModel(y, cap=0.15, threshold=0, years=10).fit()
    lower, upper = fit.return_level(100, interval="profile").iloc[0][["lower", "upper"]]
    assert upper > 1e4 * lower
    rate, xi = np.geomspace(7, 14, 141)[:, None], np.linspace(-1, 2, 301)
    law = stats.genpareto(xi, 0, lower / special.boxcox(100 * rate, xi))
    sizes = law.logpdf(y[y < 0.15, None, None]).sum(axis=0) + (y == 0.15).sum() * law.logsf(0.15)
    count = stats.poisson.logpmf(100, 10 * rate) - stats.poisson.logpmf(100, 100)
    deviance = 2 * (fit.loglik - (sizes + count).max())
    assert deviance == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-2)


def test_values_on_a_cap_are_no_exact_ties():
    y = stats.genpareto(0.1).rvs(60, np.random.default_rng(0)).clip(max=1.0)
    prior = evt.priors.custom(xi=stats.uniform(-2, 3))  # exact ties would have no posterior
    xi = draws_of(build("gpd", y, cap=1.0).sample(prior=prior, random_seed=1))["xi"]
    grid, sigma = np.linspace(-2, 1, 301)[1:] - 0.005, np.geomspace(0.2, 5, 200)[:, None]
    law = stats.genpareto(grid, 0, sigma)
    logs = law.logpdf(y[y < 1, None, None]).sum(axis=0) + (y == 1).sum() * law.logsf(1)
    assert_mean(xi, (special.softmax(logs) * grid).sum())
    with pytest.warns(evt.EVTWarning), pytest.raises(evt.EVTError, match="too few are left"):
        evt.GEVModel([2.0] * 12 + [2.5, 3.0, 3.0, 3.0], cap=3).fit()


@pytest.mark.parametrize("side", [1, -1])
def test_a_category_that_is_censored_throughout_is_refused(side):
    table = pd.DataFrame({"dam": np.arange(60) >= 50})
    y = (np.random.default_rng(0).gumbel(size=60) + 20 * side * table["dam"]).clip(upper=3.0)
    options = {"covariates": table, "mu": "dam", "censor": -1.0}
    with pytest.raises(evt.EVTError, match="sets apart blocks that are all censored"):
        evt.GEVModel(y, cap=3.0, **options)
    y.iloc[-3:] = -2.0 if side > 0 else 3.0  # now bounded on both sides
    assert evt.GEVModel(y, cap=3.0, **options).fit().se["mu[dam]"] < 10
