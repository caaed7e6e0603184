"""Return periods, exceedance probabilities and the endpoint, from a point estimate."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesevt as evt
from tests.api.covariates.cases import trend
from tests.helpers import build, simulate

pytestmark = pytest.mark.filterwarnings("ignore:A period beyond")
CHI2, Z95 = stats.chi2.ppf(0.95, 1), stats.norm.ppf(0.975)
PORT = evt.GEVModel(evt.example("portpirie"))


def fit_of(kind, xi, n=60):
    if kind == "trend":
        return evt.GEVModel(trend(n, xi)[0], mu="year").fit(), {"at": {"year": 2000}}
    return build(kind, simulate(kind, n, xi, np.random.default_rng(0))).fit(), {}


@pytest.mark.parametrize("xi", [-0.3, 0.2])
@pytest.mark.parametrize("kind", ["gev", "gpd", "nhpp", "trend"])
def test_a_periods_profile_interval_is_the_inverse_of_the_levels(kind, xi):
    fit, at = fit_of(kind, xi)
    periods = fit.return_period(fit.return_level(100, **at).iloc[0], **at).to_numpy()
    assert [periods[0, 0], periods[1, 2], periods[2, 1]] == pytest.approx([100] * 3, rel=1e-4)


@pytest.mark.parametrize("interval", ["score", "tem", "bootstrap"])
def test_so_are_the_other_invariant_intervals(interval):
    fit, options = PORT.fit(), {"interval": interval, "resamples": 41}  # ends that are resamples
    upper = fit.return_level(50, **options).iloc[0, 2]
    assert fit.return_period(upper, **options).iloc[0, 1] == pytest.approx(50, rel=1e-3)


@pytest.mark.parametrize("kind", ["gev", "gpd", "trend"])
def test_beyond_the_fitted_endpoint_the_probability_is_zero_and_its_upper_end_is_not(kind):
    fit, at = fit_of(kind, -0.4, 100)
    estimate, lower, upper = fit.endpoint(**at).iloc[0]
    assert lower < estimate < upper < np.inf
    levels = [lower - 1e-3, lower + 1e-3, (estimate + upper) / 2, upper + 1e-3]
    chances = fit.exceedance_probability(levels, years=1, **at).to_numpy()
    assert (chances > 0).tolist() == [[1, 1, 1], [1, 0, 1], [0, 0, 1], [0, 0, 0]]
    period = fit.return_period(levels[2], **at).iloc[0, 1]
    assert fit.return_level(period, **at).iloc[0, 2] == pytest.approx(levels[2], rel=1e-5)
    with pytest.warns(evt.EVTWarning, match="beyond the fit's endpoint"):
        assert fit.return_period(levels[2], interval="wald", **at).iloc[0, 1:].isna().all()


@pytest.mark.parametrize("xi", [-0.4, 0.02])
def test_the_endpoints_ends_lie_at_the_chi_square_drop_or_are_infinite(xi):
    peaks = simulate("gpd", 100, xi, np.random.default_rng(1))
    fit = build("gpd", peaks).fit()
    (estimate, lower, upper), shape = fit.endpoint().iloc[0], fit.summary().loc["xi"]
    assert estimate == pytest.approx(fit.to_scipy().support()[1])
    assert np.isinf(upper) == (shape["upper"] > 0) == (xi > 0)
    for end in [lower] if xi > 0 else [lower, upper]:
        best = optimize.minimize_scalar(
            lambda c, end=end: -stats.genpareto.logpdf(peaks, c, 0, -c * end).sum(), bounds=(-1, 0)
        )
        assert 2 * (fit.loglik + best.fun) == pytest.approx(CHI2, abs=1e-4)


def test_a_heavy_tail_has_no_endpoint_by_any_method():
    model = build("gev", simulate("gev", 200, 0.5, np.random.default_rng(0)))
    for interval in ("profile", "wald", "bootstrap"):
        assert np.isposinf(model.fit().endpoint(interval=interval, resamples=20)).all(axis=None)
    assert np.isposinf(model.fit(fixed={"xi": 0}).endpoint()).all(axis=None)


def test_in_a_large_sample_the_methods_agree():
    model = build("gev", simulate("gev", 20_000, -0.2, np.random.default_rng(0)))
    for ask in (lambda f, **how: f.endpoint(**how), lambda f, **how: f.return_period(3, **how)):
        for fit, interval in [(model.fit(), "profile"), (model.fit("pwm"), "fiducial")]:
            own, wald = (ask(fit, interval=name).iloc[0] for name in (interval, "wald"))
            assert (own - wald).abs().max() < 0.1 * (wald["upper"] - wald["lower"])


def test_walds_interval_of_a_rate_is_the_delta_method_on_its_log():
    fit = PORT.fit()

    def log_rate(p):
        return np.log(-stats.genextreme.logcdf(4.7, -p[2], p[0], p[1]))

    gradient = optimize.approx_fprime(fit.params.to_numpy(), log_rate, 1e-8)
    half = Z95 * np.sqrt(gradient @ fit.cov @ gradient)
    rates = np.exp(log_rate(fit.params.to_numpy()) + np.array([0, -half, half]))
    ask = {"years": 30, "interval": "wald"}
    np.testing.assert_allclose(fit.exceedance_count(4.7, **ask).iloc[0], 30 * rates, rtol=1e-5)
    twice = fit.exceedance_probability(4.7, at_least=2, **ask).iloc[0]
    np.testing.assert_allclose(twice, stats.poisson.sf(1, 30 * rates), rtol=1e-5)


def test_the_probability_along_a_path_is_the_inverse_of_the_design_life_level():
    fit, path = fit_of("trend", -0.2)[0], pd.DataFrame({"year": np.arange(1990, 2020)})
    levels = fit.design_life_level(0.1, path=path).iloc[0]
    chances = fit.exceedance_probability(levels, path=path).to_numpy()
    assert [chances[0, 0], chances[1, 1], chances[2, 2]] == pytest.approx([0.1] * 3, rel=1e-4)


def test_minima_are_mirrored_and_nothing_passes_their_floor():
    y = simulate("gev", 80, -0.3, np.random.default_rng(0))
    high, low = evt.GEVModel(y).fit(), evt.GEVModel(10 - y, minima=True).fit()
    np.testing.assert_allclose(low.return_period(8), high.return_period(2), rtol=1e-4)
    np.testing.assert_allclose(
        10 - low.endpoint().iloc[0, [0, 2, 1]], high.endpoint().iloc[0], 1e-5
    )
    floor = 10 - y.max() - 0.01
    floored = evt.GEVModel(10 - y, minima=True, floor=floor).fit()
    assert floored.endpoint().iloc[0, 1] == pytest.approx(floor)
    for interval in ("profile", "wald"):
        chance = floored.exceedance_probability(floor - 0.01, years=50, interval=interval)
        assert (chance == 0).all(axis=None)


def test_a_score_interval_falls_on_far_beyond_an_endpoint():
    bounded, heavy = (
        evt.GEVModel(stats.genextreme.rvs(-xi, 100, 30, size=50, random_state=2)).fit()
        for xi in (-0.3, 0.4)
    )
    with pytest.warns(evt.EVTWarning, match="extrapolation"):
        upper = bounded.exceedance_probability([300, 1000], years=1, interval="score")["upper"]
    assert 0 < upper[1000] < upper[300]
    level = bounded.return_level(1 / upper[300], interval="score")["upper"].item()
    assert level == pytest.approx(300, rel=1e-4)
    assert heavy.return_period(-500, interval="score").iloc[0].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("kind", "options", "interval"),
    [
        *[("gev", {}, interval) for interval in ("profile", "wald", "score", "tem", "bootstrap")],
        ("gev", {"mu": "year"}, "wald"),
        ("gev", {"minima": True, "floor": -3.0}, "profile"),
        ("gpd", {"cap": 3.0}, "wald"),
        ("nhpp", {}, "wald"),
    ],
)
def test_intervals_follow_the_data_far_from_zero(kind, options, interval):
    sign = -1 if "minima" in options else 1
    y = simulate(kind, 60, -0.1, np.random.default_rng(2))
    y = sign * (y.clip(max=3) if {"floor", "cap"} & options.keys() else y)
    asked = {
        "interval": interval,
        "resamples": 20,
        "at": {"year": 2000} if "mu" in options else None,
    }

    def answers(origin):
        own = {k: v + origin if k in ("floor", "cap") else v for k, v in options.items()}
        values = pd.Series(origin + y, pd.RangeIndex(1950, 2010, name="year"))
        fit = build(kind, values if kind == "gev" else origin + y, threshold=origin, **own).fit()
        levels = [fit.return_level(5, **asked), fit.maximum_mean(years=5, **asked)]
        summary = fit.summary(**asked).iloc[:, :3]
        summary.loc[summary.index == "mu"] -= origin
        chance = fit.exceedance_probability(origin + 2 * sign, years=1, **asked)
        return np.vstack([*(table - origin for table in levels), summary, chance])

    # A value within single precision of a limit counts as on it.
    np.testing.assert_allclose(
        answers(1e5 if {"floor", "cap"} & options.keys() else 1e10), answers(0.0), atol=1e-3
    )
