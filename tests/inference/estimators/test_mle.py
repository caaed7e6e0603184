import numpy as np
import pytest
from scipy import optimize, stats

import bayesevt as evt
from bayesevt.inference.estimators import mle
from bayesevt.model.profile import Profile
from tests.helpers import KINDS, build, scipy_loglik, simulate
from tests.terms import Terms

pytestmark = pytest.mark.filterwarnings("ignore::bayesevt.EVTWarning")


def terms_of(kind, values):
    """The likelihood of `build(kind, values)`."""
    if kind in ("gev", "rlargest"):
        return Terms.blocks(values.reshape(len(values), -1))
    return Terms.gpd(values, 0.0) if kind == "gpd" else Terms.nhpp(values, 0.0, len(values) / 3)


def highest(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 3000}
    with np.errstate(all="ignore"):
        for _ in range(4):  # a simplex that has flattened against a wall needs a fresh start
            found = optimize.minimize(
                lambda x: -function(x), start, method="Nelder-Mead", options=options
            )
            start = found.x
    return -found.fun


@pytest.mark.parametrize("xi", [-0.9, -0.3, 0.0, 0.7])
@pytest.mark.parametrize("kind", KINDS)
def test_no_search_finds_a_higher_likelihood(kind, xi):
    values = simulate(kind, 30, xi, np.random.default_rng(0))
    fit, terms = build(kind, values).fit("mle"), terms_of(kind, values)
    mu, sigma, shape = fit.params.get("mu", 0.0), *fit.params[["sigma", "xi"]]
    attained = scipy_loglik(kind, values, mu, sigma * (1 + 1e-12), shape)
    assert fit.loglik == pytest.approx(attained, abs=1e-8)

    def loglik(x):
        feasible = x[1] > 0 and -1 <= x[2] <= 3
        return terms.loglik(x[0], *x[1:]) if feasible else -np.inf

    for start in ([0.1, 1.0, 0.01], [mu, 1.1 * sigma, shape]):
        assert highest(loglik, start) <= fit.loglik + 1e-8


@pytest.mark.parametrize("xi", [-1.0, -0.4, 0.0, 0.5])
@pytest.mark.parametrize("kind", KINDS)
def test_fixed_xi(kind, xi):
    values = simulate(kind, 30, 0.0, np.random.default_rng(0))
    fit, terms = build(kind, values).fit("mle", fixed={"xi": xi}), terms_of(kind, values)

    def loglik(x):
        return terms.loglik(x[0], np.exp(x[1]), xi)

    start = [fit.params.get("mu", 0.0), np.log(1.2 * fit.params["sigma"])]
    assert highest(loglik, start) <= fit.loglik + 1e-8
    assert loglik([start[0], np.log(fit.params["sigma"]) + 1e-12]) == pytest.approx(fit.loglik)
    assert fit.params["xi"] == xi
    level = fit.return_level(50).loc[50]
    assert level["lower"] < level["estimate"] < level["upper"]


@pytest.mark.parametrize("second", [0.1, 0.3, 1 / 3, 0.5625, 0.7, 0.9])
def test_a_likelihood_that_only_levels_off_has_no_maximum(second):
    table = np.array([[1, 0, 0], [second, 0, 0], [0, 0, 0], [0, 0, 0]])
    profile = Profile(table.ravel(), table[:, -1], np.ones(4))
    assert mle.maximise_at(profile, (12 - 10) / 10) is None


def test_exponential_has_its_closed_form():
    peaks = simulate("gpd", 25, 0.0, np.random.default_rng(0))
    fit = build("gpd", peaks).fit("mle", fixed={"xi": 0})
    assert fit.params["sigma"] == pytest.approx(peaks.mean(), rel=1e-9)
    assert dict(fit.se) == pytest.approx({"sigma": peaks.mean() / 5, "xi": 0})


def test_gpd_boundary_is_the_uniform():
    with pytest.warns(evt.EVTWarning, match="boundary"):
        fit = build("gpd", np.array([3.0, 5, 6, 7, 7.5, 8])).fit("mle")
    assert dict(fit.params) == {"sigma": 8, "xi": -1}
    assert fit.loglik == pytest.approx(-6 * np.log(8))


def test_standard_errors_are_withheld_below_minus_a_half():
    fit = build("gev", simulate("gev", 500, -0.7, np.random.default_rng(0))).fit("mle")
    assert -1 < fit.params["xi"] < -0.5
    assert fit.cov.isna().all(axis=None)
    assert fit.return_level(100, interval="wald")[["lower", "upper"]].isna().all(axis=None)
    assert "not asymptotically normal" in " ".join(repr(fit).split())


def test_a_likelihood_without_a_maximum_is_capped_and_says_so():
    with pytest.warns(evt.EVTWarning, match="without a maximum"):
        fit = evt.GEVModel([1, 1.001, 1.01, 2, 30, 900]).fit("mle")
    assert fit.params["xi"] == 3
    assert fit.return_level(100).loc[100, "upper"] == np.inf


def test_censored_mle_matches_scipy():
    values = simulate("gev", 80, 0.1, np.random.default_rng(0))
    fit = evt.GEVModel(np.maximum(values, 0), censor=0).fit("mle")
    censored = stats.CensoredData(values[values > 0], left=np.zeros((values <= 0).sum()))
    shape, mu, sigma = stats.genextreme.fit(censored, 0.0)
    np.testing.assert_allclose(fit.params, [mu, sigma, -shape], atol=1e-3)


@pytest.mark.parametrize("xi", [-0.3, 0.4])
@pytest.mark.parametrize("kind", KINDS)
def test_profile_ends_lie_at_the_chi_square_drop(kind, xi):
    values = simulate(kind, 60, xi, np.random.default_rng(0))
    table = build(kind, values).fit("mle").return_level(100, prob=0.9, definition="annual")
    twin = "nhpp" if kind == "gpd" else kind  # a Poisson-GPD is an NHPP
    fit, terms = build(twin, values).fit("mle"), terms_of(twin, values)
    for level in table.loc[100, ["lower", "upper"]]:

        def loglik(x, level=level):
            sigma = (level - x[0]) / stats.genextreme.isf(0.01, -x[1])
            return terms.loglik(x[0], sigma, x[1]) if sigma > 0 else -np.inf

        best = highest(
            loglik, max(([fit.params["mu"], x] for x in np.arange(-0.9, 1, 0.05)), key=loglik)
        )
        assert 2 * (fit.loglik - best) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


def test_wald_interval_is_the_delta_method_with_the_rate():
    fit = evt.GPDModel(evt.example("rain"), threshold=30).fit("mle")
    point, p = np.array([*fit.params, 152 / 17531]), 152 / 17531

    def level(x):
        return stats.genpareto.isf(1 / (36525 * x[2]), x[1], 30, x[0])

    gradient = optimize.approx_fprime(point, level, 1e-7 * point)
    variance = gradient[:2] @ fit.cov @ gradient[:2] + gradient[2] ** 2 * p * (1 - p) / 17531
    expected = level(point) + np.array([0, -1, 1]) * stats.norm.ppf(0.975) * np.sqrt(variance)
    np.testing.assert_allclose(fit.return_level(100, interval="wald").loc[100], expected, rtol=1e-5)
