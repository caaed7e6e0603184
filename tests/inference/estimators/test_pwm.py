import numpy as np
import pytest
from scipy import integrate, stats

import bayesevt as evt
from bayesevt.inference.estimators import pwm
from tests.helpers import build, simulate


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.3])
def test_the_fit_has_the_samples_moments(xi):
    values = np.sort(simulate("gev", 200, xi, np.random.default_rng(0)))
    mu, sigma, shape = pwm.gev(values)
    weights = np.ones(200)
    for order in range(3):
        fitted = stats.genextreme(-shape, mu, sigma)
        moment = integrate.quad(lambda p, r=order, fitted=fitted: fitted.ppf(p) * p**r, 0, 1)[0]
        assert (weights * values).mean() == pytest.approx(moment, abs=1e-7)
        weights = weights * (np.arange(200) - order) / (199 - order)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.1])
@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_covariance_matches_simulation(kind, xi):
    rng, n, repeats = np.random.default_rng(0), 2000, 2000
    samples = simulate(kind, n * repeats, xi, rng).reshape(repeats, n)
    fits = np.array([pwm.gev(y) if kind == "gev" else pwm.gpd(y, 0.0)[1:] for y in samples])
    expected = getattr(pwm, f"{kind}_covariance")(1.0, xi, n)
    units = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert np.abs((np.cov(fits.T) - expected) / units).max() < 4.5 * np.sqrt(2 / repeats)


def test_a_heavy_tail_has_no_standard_errors():
    with pytest.warns(evt.EVTWarning, match="no finite variance"):
        fit = build("gpd", simulate("gpd", 500, 1.0, np.random.default_rng(0))).fit("pwm")
    assert fit.se.isna().all()


def test_a_support_that_leaves_out_an_observation_is_reported():
    with pytest.warns(evt.EVTWarning, match="leaves out"):
        fit = build("gpd", np.array([4.0, 4.5, 5, 5.2, 5.5, 6, 9])).fit("pwm")
    assert fit.loglik == -np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evt.RLargestModel(evt.example("venice")).fit("pwm"), "GEV and the GPD"),
        (lambda: evt.GEVModel(range(20), censor=3).fit("pwm"), "censored"),
        (lambda: evt.GEVModel(range(20)).fit("magic"), "'mle', 'pwm'"),
        (lambda: evt.GEVModel(range(20)).fit("pwm", fixed={"xi": 0}), "fixed="),
        (lambda: evt.GEVModel(range(20)).fit("mle", fixed={"k": 0}), "fixed="),
        (lambda: evt.GEVModel(range(20)).fit("mle", fixed={"xi": -2}), "no maximum"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call()
