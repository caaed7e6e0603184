"""The MLE of families that are not the GEV, against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesevt as evt
from tests import logistic
from tests.api.covariates.test_mle import hessian
from tests.helpers import Z

pytestmark = pytest.mark.usefixtures("families")
FROZEN = {"test-logistic": stats.logistic, "test-glo": logistic.scipy_glo}


def sample(family, n=80):
    return logistic.maxima(n, 0.25 * (family == "test-glo"), 3)


@pytest.mark.parametrize("family", FROZEN)
def test_the_maximum_its_errors_and_its_profile_are_scipys(family):
    y, frozen = sample(family), FROZEN[family]
    fit = evt.BlockModel(y, family=family).fit()
    top = fit.params.to_numpy()

    def loglik(x):
        return frozen(*x).logpdf(y).sum()

    def highest(function, start):
        options = {"xatol": 1e-5, "fatol": 1e-8}
        return -optimize.minimize(
            lambda x: -function(x), start, method="Nelder-Mead", options=options
        ).fun

    assert list(fit.params.index) == ["mu", "sigma", "xi"][: 2 + (family == "test-glo")]
    assert fit.aic == pytest.approx(2 * top.size - 2 * loglik(top))
    assert np.abs(optimize.approx_fprime(top, loglik, 1e-7) * fit.se).max() < 1e-4
    np.testing.assert_allclose(fit.cov, np.linalg.inv(-hessian(loglik, top, 1e-4)), 1e-3, 1e-6)
    estimate, *ends = fit.return_level(100).iloc[0]
    assert estimate == pytest.approx(frozen(*top).ppf(0.99))
    assert fit.return_period(ends[1]).iloc[0, 1] == pytest.approx(100, rel=1e-4)
    for end in ends:
        best = highest(
            lambda x, end=end: loglik(
                [x[0], (end - x[0]) / frozen(0, 1, *x[1:]).ppf(0.99), *x[1:]]
            ),
            np.delete(top, 1),
        )
        assert 2 * (fit.loglik - best) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)
    assert fit.maximum_mean(years=1, interval="wald").iloc[0, 0] == pytest.approx(
        frozen(*top).mean()
    )


def test_a_family_without_a_shape_is_the_other_at_zero():
    y = sample("test-logistic")
    general, own = (evt.BlockModel(y, family=name) for name in ("test-glo", "test-logistic"))
    np.testing.assert_allclose(own.fit().params, stats.logistic.fit(y), rtol=1e-6)
    full, nested = general.fit(), general.fit(fixed={"xi": 0})
    assert nested.aic == pytest.approx(own.fit().aic)
    tests = full.test(nested)["statistic"].to_dict()
    ratio, wald = 2 * (full.loglik - nested.loglik), (full.params["xi"] / full.se["xi"]) ** 2
    assert tests == pytest.approx({"likelihood-ratio": ratio, "wald": wald})
    assert np.isposinf(own.fit().endpoint()).all(axis=None)
    assert own.fit().summary(interval="wald").index.tolist() == ["mu", "sigma"]


def test_the_bootstrap_and_the_test_of_fit_draw_from_the_family():
    y = sample("test-logistic", 400)
    fit = evt.BlockModel(y, family="test-logistic").fit()
    wald, drawn = (
        fit.return_level(100, interval=name, prob=0.6827, resamples=100).iloc[0]
        for name in ("wald", "bootstrap")
    )
    error = np.sqrt(0.1587 * 0.8413 / 100) / stats.norm.pdf(1) * (wald["upper"] - wald["estimate"])
    assert (drawn - wald).abs().max() < Z * error
    known = dict(zip(["loc", "scale"], fit.params, strict=True))
    expected = stats.goodness_of_fit(stats.logistic, y, known_params=known, n_mc_samples=9)
    assert fit.goodness_of_fit(resamples=20)["statistic"] == pytest.approx(expected.statistic)


def test_a_trend_and_the_comparison_of_methods():
    y = pd.Series(
        sample("test-logistic") + 0.05 * np.arange(80), pd.RangeIndex(1940, 2020, name="year")
    )
    fit = evt.BlockModel(y, family="test-logistic", mu="year").fit()
    mu = fit.params["mu[Intercept]"] + fit.params["mu[year]"] * y.index
    assert stats.logistic.fit(y - mu) == pytest.approx((0, fit.params["sigma"]), abs=1e-5)
    table = evt.BlockModel(y, family="test-logistic").compare_methods()
    assert table["status"].to_dict() == {"posterior": "ok", "mle": "ok"}
    assert "xi" not in table


def test_errors_are_withheld_outside_the_familys_own_regular_range():
    fit = evt.BlockModel(logistic.maxima(300, 0.7, 0), family="test-glo").fit()
    assert fit.se.isna().all()
    assert "above xi = 1/2" in fit.notes[-1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.fit("pwm"), "is for the GEV"),
        (lambda model: model.fit(fixed={"xi": 0}), "among mu, sigma to"),
        (lambda model: model.fit().to_scipy(), "No SciPy distribution"),
        (lambda model: model.fit().summary(interval="score"), "GEV's tail"),
        (lambda model: model.fit().summary(interval="tem"), "one GEV or GPD"),
        (lambda model: model.information({"mu": 10, "sigma": 2}, expected=True), "GEV's tail"),
        (lambda model: evt.GEVModel(sample("test-logistic")).fit().test(model.fit()), "not nested"),
    ],
)
def test_what_holds_for_the_gev_alone_is_refused(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call(evt.BlockModel(sample("test-logistic"), family="test-logistic"))
