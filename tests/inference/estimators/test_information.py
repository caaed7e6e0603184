import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesevt as evt
from bayesevt.api.base import ExtremeValueModel
from tests.helpers import KINDS, Z, build, scipy_loglik, simulate
from tests.inference.estimators.records import awkward_blocks


def at(kind, xi, mu=0.1, sigma=1.3):
    return {"sigma": sigma, "xi": xi} | ({} if kind == "gpd" else {"mu": mu})


@pytest.mark.parametrize("xi", [-0.2, -1e-9, 0.0, 1e-5, 0.3])
@pytest.mark.parametrize("sign", [1, -1])
def test_derivatives_match_mpmath(sign, xi):
    values = sign * simulate("gev", 8, 0.0, np.random.default_rng(0))
    model, params = evt.GEVModel(values, minima=sign < 0), at("gev", xi)

    def loglik(mu, sigma, xi):
        z = [sign * (mp.mpf(y) - mu) / sigma for y in values]
        h = [mp.log1p(xi * z) / xi if xi else z for z in z]
        return sum(-mp.log(sigma) - (1 + xi) * h - mp.exp(-h) for h in h)

    point, eye = (0.1, 1.3, xi), np.eye(3, dtype=int)
    with mp.workdps(40):
        score = [float(mp.diff(loglik, point, row.tolist())) for row in eye]
        hessian = [[float(mp.diff(loglik, point, (a + b).tolist())) for a in eye] for b in eye]
    assert model.loglik(pd.Series(params)) == pytest.approx(float(loglik(*point)), rel=1e-12)
    np.testing.assert_allclose(model.score(params), score, rtol=1e-10)
    np.testing.assert_allclose(model.information(params), -np.array(hessian), rtol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_loglik_is_scipys_and_the_score_vanishes_at_the_mle(kind):
    values = simulate(kind, 40, 0.1, np.random.default_rng(0))
    model = build(kind, values)
    assert model.loglik(at(kind, 0.1)) == pytest.approx(scipy_loglik(kind, values, 0.1, 1.3, 0.1))
    fit = model.fit()
    assert np.abs(model.score(fit.params) * fit.se).max() < 1e-6
    np.testing.assert_allclose(np.linalg.inv(model.information(fit.params)), fit.cov, rtol=1e-8)


@pytest.mark.parametrize("xi", [-0.499, -0.45, -0.2, 0.1, 1.0, 3.0])
def test_expected_information_is_prescott_and_waldens(xi):
    p, g = (1 + xi) ** 2 * special.gamma(1 + 2 * xi), special.gamma(2 + xi)
    q, c = g * (special.digamma(1 + xi) + (1 + xi) / xi), 1 - np.euler_gamma
    mu_sigma, mu_xi = -(p - g) / xi, -(q - p / xi) / xi
    sigma_xi = -(c + (1 - g) / xi - q + p / xi) / xi**2
    of_xi = (np.pi**2 / 6 + (c + 1 / xi) ** 2 - 2 * q / xi + p / xi**2) / xi**2
    expected = [
        [p, mu_sigma, mu_xi],
        [mu_sigma, (1 - 2 * g + p) / xi**2, sigma_xi],
        [mu_xi, sigma_xi, of_xi],
    ]
    found = evt.GEVModel(range(10)).information(at("gev", xi, sigma=1), expected=True)
    np.testing.assert_allclose(found / 10, expected, rtol=1e-6)


@pytest.mark.parametrize("xi", [-0.49, -1e-12, 0.0, 0.4, 5.0])
def test_the_gpds_expected_information_has_its_closed_form(xi):
    found = build("gpd", np.arange(1.0, 11)).information(at("gpd", xi, sigma=2), expected=True)
    expected = (1 + xi) * np.array([[8, -2], [-2, 1 + xi]]) / 10
    np.testing.assert_allclose(np.linalg.inv(found), expected, rtol=1e-6)


def test_expected_information_is_smooth_through_zero():
    model = evt.RLargestModel(evt.example("venice"))
    below, zero, above = (
        model.information(at("gev", xi), expected=True) for xi in (-1e-7, 0.0, 1e-7)
    )
    np.testing.assert_allclose((below + above) / 2, zero, rtol=1e-10)


@pytest.mark.parametrize("xi", [-0.1, 0.3])
@pytest.mark.parametrize("kind", ["nhpp", "awkward"])
def test_expected_information_is_the_mean_observed_one(kind, xi):
    rng, params = np.random.default_rng(0), at("gev", xi, 0.0, 1.0)

    def record():
        if kind == "awkward":
            return ExtremeValueModel(awkward_blocks(200, xi, rng))
        peaks = special.boxcox(1 / (3 * rng.random(rng.poisson(300))), xi)
        return evt.NHPPModel(peaks, threshold=special.boxcox(1 / 3, xi), years=100)

    observed = np.array([record().information(params) for _ in range(300)])
    error = observed.mean(axis=0) - record().information(params, expected=True)
    assert (np.abs(error) < Z * observed.std(axis=0) / np.sqrt(300)).all(axis=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.loglik({"sigma": 1, "xi": 0}), "lacks mu"),
        (lambda model: model.loglik([0, 1, 0]), "must map names"),
        (lambda model: model.loglik(at("gev", 0, sigma=-1)), "above 0"),
        (lambda model: model.score(at("gev", -0.4)), "support"),
        (lambda model: model.information(at("gev", -0.5), expected=True), "infinite"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call(evt.GEVModel(range(20)))
