"""The bootstrap and the test of fit, for records with covariates, history, bounds or limits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt.api.base import setup_of
from bayesevt.results import goodness, recording
from bayesevt.results.estimate import fit_of
from tests.helpers import Z
from tests.inference.estimators.recorded import TRUTH, WAYS, record

pytestmark = pytest.mark.filterwarnings("ignore:The rate of exceedances is taken as constant")
STATIONARY = [way for way in WAYS if not way.startswith(("trend", "GPD", "NHPP"))]


def truth(way):
    return np.array([-6.0 if way == "floored minima" else 10.0, np.log(2), 0.1])


def tally(data):
    """How many values are exact, have two bounds, have one of either kind, or are floods."""
    low, high = np.full((2, len(data.values)), np.nan) if data.limits is None else data.limits.T
    kinds = np.isnan(low), np.isfinite(high - low), np.isinf(low), np.isinf(high)
    floods = data.history[np.isfinite(data.history[:, 0])]
    return [*map(np.sum, kinds), len(floods), data.history[:, 2].sum()]


@pytest.mark.parametrize("way", STATIONARY)
def test_a_resample_is_recorded_as_a_real_record_would_be(way):
    rng = np.random.default_rng(1)
    model = setup_of(record(way, 1000, rng)).model
    own, drawn = np.array(
        [tally(model.data), tally(recording.resample(model, truth(way), rng).data)]
    )
    assert (np.abs(own - drawn) <= Z * np.sqrt(own + drawn)).all()
    assert own[-1] == drawn[-1]
    assert ((own > 0) == (drawn > 0)).all()


@pytest.mark.parametrize("way", STATIONARY)
def test_at_the_truth_the_randomised_transform_is_uniform(way):
    rng = np.random.default_rng(1)
    model = setup_of(record(way, 1000, rng)).model
    for each in (model, recording.resample(model, truth(way), rng)):
        assert stats.kstest(goodness.uniforms(each, truth(way), rng), "uniform").pvalue > 1e-5


@pytest.mark.parametrize("way", WAYS)
def test_refits_scatter_as_the_standard_errors_say(way):
    rng, size = np.random.default_rng(1), 40
    fit = fit_of(record(way, 200, rng).fit())
    vectors = [fit.repeat(recording.resample(fit.model, fit.vector, rng)) for _ in range(size)]
    root = np.linalg.cholesky(fit.covariance[fit.free][:, fit.free])
    errors = np.linalg.solve(root, (vectors - fit.vector)[:, fit.free].T)
    assert np.abs(errors.mean(axis=1)).max() < Z / np.sqrt(size)
    assert abs(np.mean(errors**2) - 1) < Z * np.sqrt(2 / errors.size)


def test_a_gumbel_trends_pivotal_interval_does_not_depend_on_the_truth():
    """Its errors are pivots, so the same noise gives the same interval about any line."""
    years = pd.RangeIndex(1990, 2010, name="year")
    noise = pd.Series(np.random.default_rng(1).gumbel(size=20), years)
    first, second = (
        evt.GEVModel(y, mu="year")
        .fit(fixed={"xi": 0})
        .summary(interval="pivotal", resamples=20)
        .loc["mu[year]", ["lower", "upper"]]
        for y in (noise, 7 * noise + 3 * years)
    )
    np.testing.assert_allclose(7 * first + 3, second, rtol=1e-6)


def test_the_test_of_fit_rejects_a_missing_covariate_and_not_rounding():
    rng, years = np.random.default_rng(1), pd.RangeIndex(1900, 2000, name="year")
    table = pd.DataFrame({"odd": years % 2}, years)
    y = (pd.Series(TRUTH.rvs(100, random_state=rng), years) + 20 * table["odd"]).round()
    right, wrong = (
        evt.GEVModel(y, covariates=table, mu=mu, resolution=1).fit().goodness_of_fit(resamples=39)
        for mu in ("odd", "year")
    )
    assert wrong["p_value"] == 1 / 40 < right["p_value"]


def test_every_question_of_a_trend_has_a_bootstrap_interval():
    fit = record("trend", 100, np.random.default_rng(1)).fit()
    options, path = {"interval": "bootstrap", "resamples": 30}, {"year": range(1990, 2000)}
    for table in [
        fit.design_life_level(0.1, path=path, **options),
        fit.exceedance_probability(16, path=path, **options),
        fit.attribution(14, at={"year": 2000}, reference={"year": 1900}, **options),
        fit.summary(at={"year": [1900, 2000]}, **options),
    ]:
        assert table.attrs["failed"] == 0
        assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()


@pytest.mark.parametrize(
    ("way", "call", "message"),
    [
        ("trend", lambda m: m.fit("pwm"), "sample of one distribution"),
        ("trend", lambda m: m.fit(fixed={"mu": 1}), "mu has a formula"),
        ("trend", lambda m: m.fit().summary(interval="score"), "here that varies"),
        ("trend", lambda m: m.fit().summary(interval="tem"), "sample of one GEV"),
        ("history", lambda m: m.fit("mps"), "needs each one exactly"),
        ("history", lambda m: m.fit().summary(interval="wald-expected"), "within bounds"),
        ("rounded", lambda m: m.fit().summary(interval="tem"), "smoothly"),
    ],
)
def test_what_is_refused_has_its_reason(way, call, message):
    with pytest.raises(evt.EVTError, match=message):
        call(record(way, 60, np.random.default_rng(1)))
