import mpmath as mp
import numpy as np
import pytest

import bayesevt as evt
from bayesevt.api.base import ExtremeValueModel
from bayesevt.data.count import Count
from bayesevt.data.observations import Observations
from bayesevt.model.profile import Profile
from tests.helpers import KINDS, build, scipy_loglik, simulate
from tests.terms import Terms

PEAKS = np.array([0.7, 1.1, 1.1, 1.9, 2.6, 3.4])
TABLE = np.array([[3.4, 1.1, 0.2], [2.6, np.nan, np.nan], [1.9, 0.7, np.nan]])
CASES = {
    "gev": Terms.blocks(PEAKS[:, None], np.array([1, 1, 0.6, 1, 0.8, 1])),
    "censored": Terms.blocks(PEAKS[:, None]).censored(1.2),
    "rlargest": Terms.blocks(TABLE),
    "gpd": Terms.gpd(PEAKS, 0.5),
    "nhpp": Terms.nhpp(PEAKS, 0.5, 2.5),
}


def model_of(name):
    """The same cases, as users' models."""
    kind, values, options = {
        "gev": ("GEV", PEAKS[:, None], {"coverage": CASES["gev"].weights}),
        "censored": ("GEV", PEAKS[:, None], {"censor": 1.2}),
        "rlargest": ("r-largest", TABLE, {}),
        "gpd": ("GPD", PEAKS, {"threshold": 0.5, "count": Count(6, 6, 2.5, True)}),
        "nhpp": ("NHPP", PEAKS, {"threshold": 0.5, "count": Count(6, 6, 2.5, True)}),
    }[name]
    return ExtremeValueModel(Observations(kind, values, 1, "years", "", (), **options))


def params(name, mu, sigma, xi):
    return ({} if name == "gpd" else {"mu": mu}) | {"sigma": sigma, "xi": xi}


@pytest.mark.parametrize("xi", [0, 1e-16, -1e-16, 1e-8, -1e-8, 1e-4, -1e-4, 0.05, -0.4, 1.5])
@pytest.mark.parametrize("name", CASES)
def test_value_score_and_information_match_mpmath(name, xi):
    case, theta = CASES[name], (0.5, 1.7, xi)

    def loglik(mu, sigma, xi):
        def h(y):
            return mp.log1p(xi * (y - mu) / sigma) / xi if xi else (y - mu) / sigma

        watched = sum(w * mp.exp(-h(c)) for c, w in zip(case.cutoffs, case.weights, strict=True))
        return -sum(mp.log(sigma) + (1 + xi) * h(y) for y in case.points) - watched

    axes = np.eye(3, dtype=int)[name == "gpd" :]
    with mp.workdps(40):
        value = float(loglik(*map(mp.mpf, theta)))
        score = [float(mp.diff(loglik, theta, i.tolist())) for i in axes]
        hessian = [[float(mp.diff(loglik, theta, (i + j).tolist())) for j in axes] for i in axes]
    model, given = model_of(name), params(name, *theta)
    assert model.loglik(given) == pytest.approx(value, rel=1e-12)
    np.testing.assert_allclose(model.score(given), score, rtol=1e-12)
    np.testing.assert_allclose(-model.information(given), hessian, rtol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_models_have_scipys_likelihood(kind):
    values = simulate(kind, 30, 0.1, np.random.default_rng(0))
    found = build(kind, values).loglik(params(kind, 0.0, 1.2, 0.15))
    assert found == pytest.approx(scipy_loglik(kind, values, 0.0, 1.2, 0.15), rel=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_a_long_record_has_the_derivatives_of_scipys_likelihood(kind):
    values = simulate(kind, 20_001, 0.1, np.random.default_rng(0))
    theta, steps = np.array([0.0, 1.2, 0.1]), 1e-5 * np.eye(3)[kind == "gpd" :]
    ahead, behind = (scipy_loglik(kind, values, *(theta + side * steps).T) for side in (1, -1))
    model, given = build(kind, values), params(kind, *theta)
    np.testing.assert_allclose(model.score(given), (ahead - behind) / 2e-5, rtol=1e-6)
    ahead, behind = (
        np.array([model.score(params(kind, *row)) for row in theta + side * steps])
        for side in (1, -1)
    )
    np.testing.assert_allclose(model.information(given), (behind - ahead) / 2e-5, rtol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_outside_the_support(name):
    for theta in [(0.5, 1.0, -0.5), (0.5, 1.0, -1.5), (0.5, 1.45, -0.5)]:
        assert model_of(name).loglik(params(name, *theta)) == -np.inf
        with pytest.raises(evt.EVTError, match="end of the support"):
            model_of(name).score(params(name, *theta))
    if name != "gpd":
        assert model_of(name).loglik(params(name, 4.0, 1.0, 0.5)) == -np.inf


@pytest.mark.parametrize("name", CASES)
def test_coordinates_give_the_same_likelihood_and_their_jacobian(name):
    case, rng = CASES[name], np.random.default_rng(0)
    profile = Profile(**vars(case))
    xi, d = np.append(rng.uniform(-1, 2, 20), 0), rng.uniform(0.5, 6, 21)
    b = np.zeros(21) if profile.conditional else rng.normal(size=21)
    loglik, a = profile.loglik(xi * d, d)
    mu, sigma = profile.parameters(a + b, d, xi)
    expected = [
        model_of(name).loglik(params(name, *theta)) for theta in zip(mu, sigma, xi, strict=True)
    ]
    np.testing.assert_allclose(
        loglik + profile.constant - profile.shortfall(b), expected, rtol=1e-9
    )

    def slope(da, ds):
        ends = [
            np.array(profile.parameters(a + b + s * da, d * np.exp(s * ds), xi)) for s in (1, -1)
        ]
        return (ends[0] - ends[1]) / 2e-5

    by_a, by_s = slope(1e-5, 0), slope(0, 1e-5)
    jacobian = by_s[1] if profile.conditional else by_a[0] * by_s[1] - by_a[1] * by_s[0]
    assert np.ptp(np.log(np.abs(jacobian) / sigma) - profile.log_jacobian(xi * d, d)) < 1e-6
