import numpy as np
import pytest
from scipy import integrate, stats

import bayesevt as evt
from tests.helpers import build, draws_of, simulate

RAIN = evt.example("rain")


@pytest.fixture(scope="module")
def gev():
    return evt.GEVModel(evt.example("portpirie")).sample(random_seed=0)


@pytest.fixture(scope="module")
def gpd():
    return evt.GPDModel(RAIN, threshold=30).sample(random_seed=0)


def law_of(posterior):
    draws = {name: values.ravel() for name, values in draws_of(posterior).items()}
    if "rate" in draws:
        return stats.genpareto(draws["xi"], 30, draws["sigma"]), draws["rate"]
    return stats.genextreme(-draws["xi"], draws["mu"], draws["sigma"])


def assert_summarises(table, values, prob=0.95):
    expected = np.quantile(values, [0.5, (1 - prob) / 2, (1 + prob) / 2])
    np.testing.assert_allclose(table.iloc[0][["estimate", "lower", "upper"]], expected, rtol=1e-8)


def test_arviz_accepts_the_draws(gev, gpd):
    import arviz as az

    for posterior, names in [(gev, ["mu", "sigma", "xi"]), (gpd, ["sigma", "xi", "rate"])]:
        assert sorted(az.summary(posterior.idata).index) == sorted(names)
        assert list(posterior.summary().index) == names
        assert float(az.rhat(posterior.idata)["xi"]) < 1.01
        assert float(az.ess(posterior.idata)["xi"]) > 2000
        assert_summarises(posterior.summary(prob=0.8), draws_of(posterior)[names[0]], 0.8)


def test_both_definitions_of_a_return_level(gev, gpd):
    law, (excess, rate) = law_of(gev), law_of(gpd)
    once_in_20 = -np.log(0.95)
    for table, name, levels, frequency in [
        (gev.return_level(20), "annual", law.isf(0.05), law.sf),
        (
            gev.return_level(20, definition="recurrence"),
            "recurrence",
            law.ppf(np.exp(-0.05)),
            lambda z: -law.logcdf(z),
        ),
        (
            gpd.return_level(20),
            "recurrence",
            excess.isf(0.05 / rate),
            lambda z: rate * excess.sf(z),
        ),
        (
            gpd.return_level(20, definition="annual"),
            "annual",
            excess.isf(once_in_20 / rate),
            lambda z: 1 - np.exp(-rate * excess.sf(z)),
        ),
    ]:
        assert list(table.columns) == ["estimate", "lower", "upper", "predictive"]
        assert table.index.name == "period"
        assert table.attrs["definition"] == name
        assert name in repr(table)
        assert_summarises(table, levels)
        assert frequency(table.loc[20, "predictive"]).mean() == pytest.approx(0.05, rel=1e-9)


def test_return_period_inverts_return_level():
    for model in (evt.GEVModel(RAIN), evt.GPDModel(RAIN, threshold=30)):
        posterior = model.sample(draws=999, chains=1, random_seed=0)  # the median is one draw
        row = posterior.return_level(100).loc[100]
        periods = posterior.return_period([row["estimate"], row["predictive"]])
        assert list(periods.columns) == list(row.index)
        assert periods["estimate"].iloc[0] == pytest.approx(100, rel=1e-9)
        assert periods["predictive"].iloc[1] == pytest.approx(100, rel=1e-9)


def test_return_period_beyond_the_endpoint_of_some_draws(gev):
    with pytest.warns(evt.EVTWarning, match="extrapolation"):
        law, table = law_of(gev), gev.return_period([5.5, 100])
    shares = [np.mean(law.support()[1] <= level) for level in (5.5, 100)]
    assert 0.025 < shares[0] < 0.5 < shares[1] < 1
    assert table.attrs["p_infinite"] == pytest.approx(shares, abs=0.01)
    assert np.isinf(table.to_numpy()).tolist() == [[0, 0, 1, 0], [1, 0, 1, 0]]
    assert table.loc[5.5, "predictive"] == pytest.approx(1 / law.sf(5.5).mean())


def test_design_life(gev):
    law = law_of(gev)
    chance = gev.exceedance_probability(4.6, years=50)
    assert_summarises(chance, 1 - law.cdf(4.6) ** 50)
    assert chance["predictive"].item() == pytest.approx(1 - np.mean(law.cdf(4.6) ** 50))
    expected = -50 * law.logcdf(4.6)
    assert_summarises(gev.exceedance_count(4.6, years=50), expected)
    thrice = gev.exceedance_probability(4.6, years=50, at_least=3)
    assert_summarises(thrice, stats.poisson.sf(2, expected))


def test_maximum_over_years(gev):
    law, table = law_of(gev), gev.maximum_quantile(0.9, years=50)
    assert_summarises(table, law.ppf(0.9 ** (1 / 50)))
    assert np.mean(law.cdf(table["predictive"].item()) ** 50) == pytest.approx(0.9)
    means = integrate.quad_vec(
        lambda t: law.isf(-np.expm1(-np.exp(t) / 50)) * np.exp(t - np.exp(t)), -80, 4
    )[0]
    assert_summarises(gev.maximum_mean(years=50), means)
    drawn = gev.maximum_draws(years=50, random_seed=1)
    assert stats.kstest(law.cdf(drawn) ** 50, "uniform").pvalue > 1e-4


def test_value_at_risk_and_expected_shortfall(gev, gpd):
    excess, rate = law_of(gpd)
    xi, _, sigma = excess.args
    p = rate / 365.25
    levels, table = excess.isf(0.001 / p), gpd.value_at_risk(0.999)
    assert_summarises(table, levels)
    assert np.mean(p * excess.sf(table["predictive"].item())) == pytest.approx(0.001)
    assert_summarises(
        gpd.expected_shortfall(0.999), stats.genpareto.mean(xi, levels, sigma + xi * (levels - 30))
    )
    law = law_of(gev)
    assert_summarises(gev.value_at_risk(0.99), law.ppf(0.99))
    means = integrate.quad_vec(lambda t: law.isf(0.01 * np.exp(-t)) * np.exp(-t), 0, 80)[0]
    assert_summarises(gev.expected_shortfall(0.99), means)


def test_value_at_risk_needs_no_time_scale_and_does_not_depend_on_one(gpd):
    for model, options in [
        (evt.GPDModel, {}),
        (evt.GPDModel, {"years": 7}),
        (evt.NHPPModel, {"years": 7}),
    ]:
        found = model(RAIN.to_numpy(), threshold=30, **options).sample(random_seed=0)
        np.testing.assert_allclose(found.value_at_risk(0.999), gpd.value_at_risk(0.999), rtol=0.02)


def test_what_is_infinite_is_reported_as_such(gev):
    ends = gev.endpoint().iloc[0]
    assert ends["upper"] == np.inf
    assert ends["p_infinite"] == np.mean(draws_of(gev)["xi"] >= 0)
    assert ends["lower"] == pytest.approx(np.quantile(law_of(gev).support()[1], 0.025))
    heavy = build("gpd", simulate("gpd", 100, 1.0, np.random.default_rng(0))).sample(random_seed=0)
    share = np.mean(draws_of(heavy)["xi"] >= 1)
    for table in (heavy.expected_shortfall(0.99), heavy.maximum_mean(years=50)):
        assert table["p_infinite"].item() == share > 0.025
        assert table["upper"].item() == np.inf
        assert not table.isna().any(axis=None)


def test_an_interval_past_the_threshold_is_warned_of(gpd):
    with pytest.warns(evt.EVTWarning, match="past the threshold"):
        gpd.return_level(0.33)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.return_level(1, definition="annual"), "too short for the annual"),
        (lambda p: p.return_level(0.2), "short of the threshold"),
        (lambda p: p.return_level([10, -1]), "above 0"),
        (lambda p: p.return_level(np.nan), "finite number"),
        (lambda p: p.return_level("100"), "finite number"),
        (lambda p: p.return_level([]), "list of numbers"),
        (lambda p: p.return_level(100, prob=95), "between 0 and 1"),
        (lambda p: p.return_level(100, definition="mean"), "'annual', 'recurrence'"),
        (lambda p: p.return_period(20), "short of the threshold"),
        (lambda p: p.value_at_risk(0.9), "too low"),
        (lambda p: p.expected_shortfall(0.01), "such as 0.99"),
        (lambda p: p.maximum_mean(years=0.5), "too short"),
        (lambda p: p.exceedance_probability(50, years=0), "years="),
    ],
)
def test_bad_questions(gpd, call, message):
    with pytest.raises(evt.EVTError, match=message):
        call(gpd)


def test_no_return_level_without_a_rate():
    model = evt.GPDModel(RAIN.to_numpy(), threshold=30)
    for result in (model.sample(random_seed=0), model.fit("mle")):
        assert "per value" in repr(result)
        with pytest.raises(evt.EVTError, match=r"per_year=.*years="):
            result.return_level(100)


def test_display_keeps_names_as_text():
    series = evt.example("portpirie").rename("<b>$level$</b>")
    posterior = evt.GEVModel(series).sample(random_seed=0)
    assert "<b>$level$</b>" in repr(posterior)
    assert f"{posterior.return_level(100).loc[100, 'estimate']:.3f}" in repr(posterior)
    assert "&lt;b&gt;<span>$</span>level" in posterior._repr_html_()


@pytest.mark.parametrize(
    "option",
    [{"interval": "profile"}, {"resamples": 100}, {"rate_known": True}, {"random_seed": 1}],
)
def test_draws_refuse_the_options_of_a_point_estimate(option):
    posterior = evt.GPDModel(evt.example("rain"), threshold=30).sample(draws=100, random_seed=0)
    for ask in posterior.return_level, posterior.return_period:
        with pytest.raises(evt.EVTError, match=f"{next(iter(option))}= is for a point estimate"):
            ask(100, **option)
