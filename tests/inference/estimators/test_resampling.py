import numpy as np
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt.api.base import ExtremeValueModel, setup_of
from bayesevt.model.model import Model
from bayesevt.results import goodness, resampling
from bayesevt.results.estimate import fit_of
from tests.helpers import KINDS, Z, build, simulate
from tests.inference.estimators.records import awkward_blocks


def test_the_exponentials_bootstrap_has_gamma_quantiles():
    peaks = simulate("gpd", 20, 0.0, np.random.default_rng(0))
    table = build("gpd", peaks).fit(fixed={"xi": 0}).summary(interval="bootstrap", prob=0.8)
    found = stats.gamma.cdf(table.loc["sigma", ["lower", "upper"]], 20, scale=peaks.mean() / 20)
    assert np.abs(found - [0.1, 0.9]).max() < Z * np.sqrt(0.09 / 500)
    assert table.attrs == {"interval": "bootstrap", "prob": 0.8, "resamples": 500, "failed": 0}


def test_the_exponentials_pivotal_interval_is_the_exact_one():
    peaks = simulate("gpd", 6, 0.0, np.random.default_rng(0))
    fit = build("gpd", peaks).fit(fixed={"xi": 0})
    ends = fit.summary(interval="pivotal", prob=0.8, resamples=1000).loc["sigma"]
    found = stats.gamma.sf(peaks.sum() / ends[["lower", "upper"]], 6)
    assert np.abs(found - [0.1, 0.9]).max() < Z * np.sqrt(0.09 / 1000)


@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_a_pivotal_interval_reflects_the_shape_and_follows_the_units(kind):
    values = simulate(kind, 30, 0.1, np.random.default_rng(0))
    fit = build(kind, values).fit("pwm")
    drawn, pivotal = (
        fit.summary(interval=interval, resamples=50).loc["xi", ["lower", "upper"]].to_numpy()
        for interval in ("bootstrap", "pivotal")
    )
    assert pivotal == pytest.approx(2 * fit.params["xi"] - drawn[::-1])
    mirrored = build(kind, 7 - 3 * values, threshold=7, minima=True).fit("pwm")
    level, other = (
        each.return_level(100, interval="pivotal", resamples=50).to_numpy()[0]
        for each in (fit, mirrored)
    )
    assert other[[0, 2, 1]] == pytest.approx(7 - 3 * level)


def test_the_nhpps_pivotal_interval_does_not_depend_on_the_length_of_a_year():
    peaks = simulate("gpd", 40, 0.1, np.random.default_rng(0))
    short, long = (
        evt.NHPPModel(peaks, threshold=0, years=years)
        .fit()
        .return_level(5 * years, definition="recurrence", interval="pivotal", resamples=20)
        for years in (2, 200)
    )
    assert short.to_numpy() == pytest.approx(long.to_numpy(), rel=1e-5)


def test_a_pivotal_interval_is_refused_for_an_endpoint_at_zero():
    fit = evt.GEVModel(evt.example("portpirie"), minima=True).fit("weibull-paper")
    with pytest.raises(evt.EVTError, match="endpoint at 0"):
        fit.return_level(100, interval="pivotal")


@pytest.mark.parametrize("kind", ["gpd", "nhpp", "awkward"])
def test_in_a_large_sample_the_bootstrap_is_walds_interval(kind):
    rng = np.random.default_rng(0)
    if kind == "awkward":
        fit = ExtremeValueModel(awkward_blocks(200, 0.0, rng)).fit()
    else:
        fit = build(kind, simulate(kind, 400, 0.0, rng)).fit()
    period = 5 if kind == "awkward" else 0.5  # for peaks, so short that the rate dominates
    wald, *resampled = (
        fit.return_level(
            period, definition="recurrence", interval=interval, prob=0.6827, resamples=200
        ).iloc[0]
        for interval in ("wald", "bootstrap", "pivotal")
    )
    quantile_error = np.sqrt(0.1587 * 0.8413 / 200) / stats.norm.pdf(1)
    for drawn in resampled:
        assert (drawn - wald).abs().max() < Z * quantile_error * (wald["upper"] - wald["estimate"])


def test_the_default_repeats_and_a_seed_changes_it():
    model = build("gpd", simulate("gpd", 40, 0.1, np.random.default_rng(0)))
    first, again, other, known = (
        model.fit("zhang").return_level(1, resamples=100, **options)
        for options in ({}, {}, {"random_seed": 1}, {"rate_known": True})
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert np.ptp(known) < np.ptp(first)


def test_pwm_has_an_interval_where_it_has_no_variance():
    with pytest.warns(evt.EVTWarning):
        fit = build("gpd", simulate("gpd", 200, 1.0, np.random.default_rng(0))).fit("pwm")
    table = fit.return_level(100)
    assert table.attrs["interval"] == "fiducial"
    assert np.isfinite(table).all(axis=None)


def test_failed_resamples_are_counted():
    fit = build("gpd", stats.genpareto.ppf(np.arange(0.02, 1, 0.04), -0.15)).fit("firth")
    with pytest.warns(evt.EVTWarning, match="could not be fitted") as caught:
        table = fit.summary(resamples=60)
    assert str(caught[0].message).startswith(f"{table.attrs['failed']} of the 60")
    assert table[["lower", "upper"]].to_numpy().tolist() == [[0, np.inf], [-np.inf, np.inf]]
    with pytest.warns(evt.EVTWarning, match="withheld: it lies between"):
        assert np.isnan(fit.goodness_of_fit(resamples=60)["p_value"])


def test_a_few_failures_count_against_both_ends(monkeypatch):
    fit = build("gpd", simulate("gpd", 20, 0.0, np.random.default_rng(0))).fit(fixed={"xi": 0})
    scales = np.arange(1.0, 100)
    found = resampling.Refits(np.c_[0 * scales, np.log(scales / 50), 0 * scales], 2, "")
    monkeypatch.setattr(resampling, "refits", lambda *_: found)
    ends = fit.summary(interval="bootstrap", prob=0.8).loc["sigma", ["lower", "upper"]]
    assert (50 * ends).tolist() == pytest.approx([9, 91])  # ten of the 101 lie beyond each


@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_anderson_darling_is_scipys(kind):
    values = simulate(kind, 50, 0.1, np.random.default_rng(0))
    fit = build(kind, values).fit()
    frozen = fit.to_scipy()
    known = dict(zip(["c", "loc", "scale"], frozen.args, strict=True))
    expected = stats.goodness_of_fit(frozen.dist, values, known_params=known, n_mc_samples=9)
    assert fit.goodness_of_fit(resamples=20)["statistic"] == pytest.approx(expected.statistic)


def test_the_exponentials_p_value_is_stephenss():
    fit = build("gpd", simulate("gpd", 100, 0.0, np.random.default_rng(0))).fit(fixed={"xi": 0})
    rng = np.random.default_rng(0)

    def statistic(model, vector):
        return goodness.anderson_darling(goodness.uniforms(model, vector, rng))

    drawn = resampling.refits(fit_of(fit), statistic, 1000, rng).found
    assert abs(np.mean(drawn * 1.006 > 1.321) - 0.05) < Z * np.sqrt(0.0475 / 1000)


@pytest.mark.parametrize("kind", [*KINDS, "awkward"])
def test_the_residuals_are_uniform(kind):
    rng = np.random.default_rng(0)
    if kind == "awkward":
        data = awkward_blocks(3000, 0.2, rng)
    else:
        data = setup_of(build(kind, simulate(kind, 6000, 0.2, rng))).data
    uniforms = goodness.uniforms(Model(data), np.array([0, 0, 0.2]), rng)
    assert stats.kstest(uniforms, "uniform").pvalue > 1e-5


def test_a_mixture_is_rejected_and_rounding_is_pointed_out():
    rng = np.random.default_rng(0)
    values = rng.gumbel(size=100)
    mixture = evt.GEVModel(values + 8 * (np.arange(100) % 2)).fit(fixed={"xi": 0})
    assert mixture.goodness_of_fit(resamples=99)["p_value"] == 0.01
    with pytest.warns(evt.EVTWarning, match="Ties add"):
        evt.GEVModel((2 * values).round()).fit().goodness_of_fit(resamples=20)


def test_an_interval_that_leaves_out_its_estimate_says_so():
    with pytest.warns(evt.EVTWarning, match="inconsistent"):
        fit = build("gpd", stats.genpareto.ppf(np.arange(0.001, 1, 0.002), 2)).fit("mom")
    with pytest.warns(evt.EVTWarning, match="leaves out its own estimate"):
        fit.summary(resamples=200)
