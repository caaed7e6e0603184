from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayesevt as evt
from bayesevt.api.base import ExtremeValueModel, setup_of
from bayesevt.inference.estimators import matching, robust
from bayesevt.model.model import Model
from tests.helpers import Z, build, simulate
from tests.inference.estimators.records import awkward_blocks
from tests.reference_cases import model_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesevt.EVTWarning")
SHARED = ["pwm", "mle-bias-corrected", "firth", "mps"]
OWN = {
    "gev": ["gumbel-paper", "weibull-paper"],
    "gpd": ["zhang-stephens", "zhang", "mom", "pickands", "least-squares", "obre"],
}
CASES = [(kind, method) for kind, own in OWN.items() for method in ["mle", *SHARED, *own]]


def least(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 5000}
    with np.errstate(all="ignore"):
        return optimize.minimize(function, start, method="Nelder-Mead", options=options).x


@pytest.mark.parametrize(("kind", "method"), CASES)
def test_every_estimator_is_consistent(kind, method):
    xi = 0.0 if method == "gumbel-paper" else -0.15
    fit = build(kind, simulate(kind, 5000, xi, np.random.default_rng(0))).fit(method)
    errors = fit.params - [0, 1, xi][-len(fit.params) :]
    assert (errors.abs() <= Z * fit.se.fillna(0.025)).all()


@pytest.mark.parametrize(("kind", "method"), CASES)
def test_every_estimator_follows_units_and_minima(kind, method):
    values = simulate(kind, 40, -0.1, np.random.default_rng(1))

    def results(scale, offset):
        model = build(kind, scale * (values + offset), scale * offset, minima=scale < 0)
        fit = model.fit(method)
        levels = np.sort(fit.return_level(100, resamples=20).loc[100] / scale - offset)
        return [fit.params["xi"], fit.params["sigma"] / abs(scale), *levels]

    for scale, offset in [(1e-6, 0), (-1e9, 1e3)]:
        np.testing.assert_allclose(results(scale, offset), results(1, 0), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("method", [*SHARED, *OWN["gev"]])
def test_censoring_is_refused_and_partial_blocks_are_weighted_or_noted(method):
    rng = np.random.default_rng(0)
    with pytest.raises(evt.EVTError, match="censored"):
        ExtremeValueModel(awkward_blocks(60, 0.0, rng, r=1)).fit(method)
    with pytest.raises(evt.EVTError, match="is for the GEV"):
        ExtremeValueModel(awkward_blocks(60, 0.0, rng)).fit(method)
    notes = ExtremeValueModel(awkward_blocks(60, 0.0, rng, r=1, censor=None)).fit(method).notes
    assert any("has no weights" in note for note in notes) != (
        method in ("mle-bias-corrected", "firth")
    )


@pytest.mark.parametrize("xi", [-1.4, -0.3, 0.0, 0.8])
@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_spacings_are_maximised(kind, xi):
    values = np.sort(simulate(kind, 30, xi, np.random.default_rng(0)))
    found = build(kind, values).fit("mps").params.to_numpy()

    def cost(x):
        if kind == "gpd":
            cdf = stats.genpareto.cdf(values, x[1], 0, x[0])
        else:
            cdf = stats.genextreme.cdf(values, -x[2], x[0], x[1])
        return -np.log(np.diff(cdf, prepend=0, append=1)).sum()

    np.testing.assert_allclose(least(cost, found), found, atol=1e-5)


@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_rounding_barely_moves_the_spacings(kind):
    values = simulate(kind, 2000, 0.1, np.random.default_rng(0))
    exact, tied = (build(kind, y).fit("mps") for y in (values, np.floor(4 * values) / 4 + 0.125))
    assert ((exact.params - tied.params).abs() < exact.se).all()
    assert any("tied" in note for note in tied.notes)


def test_moments_quartiles_and_squares_are_matched():
    y = np.sort(simulate("gpd", 60, 0.1, np.random.default_rng(0)).round(1) + 0.05)
    model = build("gpd", y)
    assert model.fit("mom").to_scipy().stats() == pytest.approx([y.mean(), y.var(ddof=1)])
    quartiles = model.fit("pickands").to_scipy().ppf([0.5, 0.75])
    assert quartiles == pytest.approx(np.quantile(y, [0.5, 0.75]))
    expected = [sum(1 / (60 - j) for j in range(i + 1)) for i in range(60)]
    best = least(
        lambda x: np.sum((stats.genpareto.logsf(y, x[1], 0, x[0]) + expected) ** 2), [1, 0]
    )
    np.testing.assert_allclose(model.fit("least-squares").params, best, atol=1e-6)


@pytest.mark.parametrize("method", ["mom", "pickands", "obre"])
def test_covariances_match_simulation(method):
    rng, n, repeats, xi = np.random.default_rng(0), 1000, 400 if method == "obre" else 1500, -0.15
    options = {"bound": 2.5} if method == "obre" else {}
    samples = simulate("gpd", n * repeats, xi, rng).reshape(repeats, n)
    estimate, covariance = {
        "mom": (matching.moments, matching.moments_covariance),
        "pickands": (matching.pickands, matching.pickands_covariance),
        "obre": (robust.estimate, robust.covariance),
    }[method]
    data = setup_of(build("gpd", samples[0])).data
    fits = [estimate(Model(replace(data, values=y)), **options)[1:] for y in samples]
    expected = covariance(1.0, xi, n, **options)
    units = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert np.abs((np.cov(fits, rowvar=False) - expected) / units).max() < Z * np.sqrt(2 / repeats)


@pytest.mark.parametrize(("xi", "bound"), [(-0.2, 4), (0.3, 2), (0.8, 4)])
def test_the_robust_estimating_equation_holds(xi, bound):
    y = simulate("gpd", 200, xi, np.random.default_rng(0))
    fit = build("gpd", y).fit("obre", bound=bound)
    sigma, xi = fit.params

    def score(y):
        z = y / sigma
        return np.array([z - 1, (1 + xi * z) * np.log1p(xi * z) / xi**2 - (1 + 1 / xi) * z]) / (
            1 + xi * z
        )

    def weights(centred):
        return np.minimum(1, bound / np.linalg.norm(np.linalg.solve(root, centred), axis=0))

    h = np.linspace(0, 25, 20_001)
    scores, w = score(fit.to_scipy().isf(np.exp(-h))), np.ones(h.size)
    for _ in range(60):
        mass = w * np.exp(-h)
        a = (integrate.trapezoid(scores * mass, h) / integrate.trapezoid(mass, h))[:, None]
        root = np.linalg.cholesky(
            integrate.trapezoid((scores - a)[:, None] * (scores - a) * w * mass, h)
        )
        w = weights(scores - a)
    np.testing.assert_allclose(fit.weights, weights(score(y) - a), atol=1e-4)
    assert np.abs(np.linalg.solve(root, (score(y) - a) @ fit.weights / 200)).max() < 1e-4
    assert list(fit.weights.index) == list(y)


@pytest.mark.parametrize("xi", [-0.2, 0.2])
def test_the_robust_estimator_resists_contamination(xi):
    clean = simulate("gpd", 500, xi, np.random.default_rng(0))
    moved = {}
    for method in ("obre", "mle"):
        fits = [build("gpd", y).fit(method) for y in (clean, np.append(clean, [1e4] * 5))]
        moved[method] = fits[1].params["xi"] - fits[0].params["xi"]
        if method == "obre":
            assert fits[1].weights.iloc[-5:].max() < 0.05
    assert abs(moved["obre"]) < moved["mle"] / 4


def test_an_unbounded_influence_gives_the_mle():
    model = build("gpd", simulate("gpd", 100, 0.2, np.random.default_rng(0)))
    np.testing.assert_allclose(model.fit("obre", bound=1e6).params, model.fit().params, atol=1e-6)
    assert model.fit().weights is None


def test_probability_paper_recovers_a_straight_line():
    p = (np.arange(1, 31) - 0.44) / 30.12
    gumbel = evt.GEVModel(stats.gumbel_r.ppf(p, 5, 2)).fit("gumbel-paper")
    assert list(gumbel.params) == pytest.approx([5, 2, 0])
    reverse = evt.GEVModel(stats.genextreme.ppf(p, 0.3, 5, 2)).fit("weibull-paper")
    assert list(reverse.params) == pytest.approx([5, 2, -0.3])
    strengths = evt.GEVModel(stats.weibull_min.ppf(p, 4, 0, 7), minima=True).fit("weibull-paper")
    assert strengths.to_scipy().args == pytest.approx((4, 0, 7), abs=1e-12)
    assert strengths.aic == pytest.approx(4 - 2 * strengths.loglik)


@pytest.mark.parametrize(
    ("kind", "method", "xi", "message"),
    [
        ("gpd", "mom", 0.6, "no finite variance"),
        ("gpd", "zhang-stephens", 2.0, "made for xi"),
        ("gpd", "zhang", -0.9, "below -1/2"),
        ("gpd", "obre", -0.7, "xi > -1/2"),
        ("gev", "gumbel-paper", 0.3, "reject xi = 0"),
        ("gev", "weibull-paper", 0.3, "for xi < 0"),
    ],
)
def test_an_estimator_outside_its_range_says_so(kind, method, xi, message):
    with pytest.warns(evt.EVTWarning) as caught:
        fit = build(kind, simulate(kind, 500, xi, np.random.default_rng(0))).fit(method)
    assert any(message in str(warning.message) for warning in caught)
    assert any(message in note for note in fit.notes)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("obre", {"bound": 1.4}, "above 1.414"),
        ("mle", {"bound": 4}, "'obre' only"),
        ("mle", {"fixed": {"mu": 0}}, "among sigma, xi"),
        ("mle", {"fixed": {"sigma": 1, "xi": -0.5}}, "outside the support"),
        ("gumbel-paper", {}, "for the GEV"),
        ("pickands", {}, "ties"),
    ],
)
def test_refusals(method, options, message):
    with pytest.raises(evt.EVTError, match=message):
        build("gpd", np.array([1.0, 2, 3, 4, *[5] * 9, 6])).fit(method, **options)


def test_atlantic_peaks(shared, reference):
    model, expected = model_of(shared, "atlantic_gpd"), reference["atlantic"]["gpd"]
    fit = model.fit("mle")
    assert dict(fit.params) == pytest.approx(expected["mle"]["params"], rel=1e-4)
    assert dict(fit.se) == pytest.approx(expected["mle"]["se"], rel=1e-3)
    assert fit.loglik == pytest.approx(expected["mle"]["loglik"], rel=1e-6)
    assert dict(model.fit("pwm").params) == pytest.approx(expected["pwm"], rel=1e-6)


ABSURD = np.exp(12 * np.random.default_rng(0).exponential(size=25))
NO_ESTIMATE = {
    ("gev", "pwm"): "no GEV has such L-moments",
    ("gev", "mle-bias-corrected"): "no maximum",
    ("gev", "firth"): "no maximum",
    ("gpd", "firth"): "no root",
    ("gpd", "obre"): "no root",
}


@pytest.mark.parametrize(("kind", "method"), NO_ESTIMATE)
def test_an_absurd_tail_is_refused_where_the_estimate_does_not_exist(kind, method):
    with pytest.raises(evt.EVTError, match=NO_ESTIMATE[kind, method]):
        build(kind, ABSURD).fit(method)


@pytest.mark.parametrize(("kind", "method"), [case for case in CASES if case not in NO_ESTIMATE])
def test_an_absurd_tail_is_otherwise_fitted_and_missing_errors_are_explained(kind, method):
    fit = build(kind, ABSURD).fit(method)
    assert np.isfinite(fit.params).all()
    assert fit.se.isna().any() == any("tandard errors" in note for note in fit.notes)
