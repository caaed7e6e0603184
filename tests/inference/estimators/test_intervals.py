from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayesevt as evt
from bayesevt.api.base import ExtremeValueModel, setup_of
from tests.helpers import KINDS, build, simulate
from tests.inference.estimators.records import awkward_blocks
from tests.reference_cases import model_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesevt.EVTWarning")
CHI2, Z95 = stats.chi2.ppf(0.95, 1), stats.norm.ppf(0.975)


def model_for(kind, xi=0.1, n=45):
    rng = np.random.default_rng(0)
    if kind == "awkward":
        return ExtremeValueModel(awkward_blocks(n, xi, rng))
    return build(kind, simulate(kind, n, xi, rng))


def highest(loglik, start):
    """A plain simplex search, and where it ends."""

    def cost(x):
        try:
            return min(-loglik(x), 1e9)
        except evt.EVTError:
            return 1e9

    options = {"xatol": 1e-7, "fatol": 1e-10}
    found = optimize.minimize(cost, start, method="Nelder-Mead", options=options)
    return -found.fun, found.x


def test_maiquetia(shared, reference):
    fit, expected = model_of(shared, "maiquetia_gev").fit(), reference["maiquetia_gev"]
    for interval, rel in [("wald-expected", 1e-5), ("profile", 1e-5), ("tem", 5e-3)]:
        found = fit.maximum_mean(years=50, interval=interval).loc[50]
        entry = expected[interval.removesuffix("-expected")]
        assert dict(found[list(entry)]) == pytest.approx(entry, rel=rel)


def test_hurricanes(shared):
    fit = model_of(shared, "hurricane_damage").fit()
    known = fit.return_level(100, interval="wald", rate_known=True).loc[100]
    assert list(known) == pytest.approx([43.64, 0.65, 86.64], abs=0.005)
    assert fit.return_level(100, interval="wald").loc[100, "upper"] > known["upper"]


@pytest.mark.parametrize("xi", [-0.4, 0.3])
@pytest.mark.parametrize("kind", [*KINDS, "awkward"])
def test_a_fit_with_a_parameter_fixed_at_a_profile_end_has_the_chi_square_drop(kind, xi):
    model = model_for(kind, xi)
    fit = model.fit()
    for name, row in fit.summary().iterrows():
        for end in row[["lower", "upper"]]:
            held = model.fit(fixed={name: end})
            assert held.params[name] == end
            drop = 2 * (fit.loglik - held.loglik)
            assert drop < CHI2 if end == -1 else drop == pytest.approx(CHI2, abs=1e-5)


@pytest.mark.parametrize("names", ["mu", "sigma", "mu xi", "sigma xi", "mu sigma"])
@pytest.mark.parametrize("kind", ["gev", "nhpp", "awkward"])
def test_any_parameters_can_be_fixed(kind, names):
    model = model_for(kind)
    fixed = dict((model.fit().params + 0.05)[names.split()])
    fit = model.fit(fixed=fixed)
    free = fit.params.drop(list(fixed))
    best, _ = highest(lambda x: model.loglik(fixed | dict(zip(free.index, x, strict=True))), free)
    assert fit.loglik == pytest.approx(best, abs=1e-8)
    assert fit.loglik == pytest.approx(model.loglik(fit.params), abs=1e-9)
    assert fit.bic == pytest.approx(free.size * np.log(model.n) - 2 * best)
    name, table = free.index[0], fit.summary()
    for end in table.loc[name, ["lower", "upper"]]:
        drop = fit.loglik - model.fit(fixed=fixed | {name: end}).loglik
        assert 2 * drop == pytest.approx(CHI2, abs=1e-5)
    assert (table.loc[list(fixed), "se"] == 0).all()


def test_everything_fixed_leaves_only_the_rate():
    fit = model_for("gpd").fit(fixed={"sigma": 1, "xi": 0})
    assert fit.return_level(100, rate_known=True).loc[100].tolist() == pytest.approx(
        [np.log(300)] * 3
    )
    for end in fit.return_level(100).loc[100, ["lower", "upper"]]:
        drop = np.diff(stats.poisson.logpmf(45, [15 * np.exp(end) / 100, 45]))
        assert 2 * drop == pytest.approx(CHI2, abs=1e-5)


def test_fixed_values_are_in_the_users_orientation_and_units():
    values = simulate("gev", 40, -0.2, np.random.default_rng(0))
    high = evt.GEVModel(values).fit(fixed={"mu": 0.2})
    low = evt.GEVModel(-1e9 * values, minima=True).fit(fixed={"mu": -2e8})
    np.testing.assert_allclose(low.params / [-1e9, 1e9, 1], high.params, rtol=1e-6)
    for interval in ("profile", "tem", "score", "wald"):
        mirrored = low.return_level(50, interval=interval).iloc[0, [0, 2, 1]] / -1e9
        np.testing.assert_allclose(mirrored, high.return_level(50, interval=interval).iloc[0], 1e-4)


@pytest.mark.parametrize(
    ("ask", "standard"),
    [
        (lambda f: f.maximum_mean(years=20), lambda xi: (20**xi * special.gamma(1 - xi) - 1) / xi),
        (
            lambda f: f.maximum_quantile(0.9, years=20),
            lambda xi: stats.genextreme.ppf(0.9**0.05, -xi),
        ),
        (lambda f: f.value_at_risk(0.99), lambda xi: stats.genextreme.ppf(0.99, -xi)),
        (
            lambda f: f.expected_shortfall(0.9),
            lambda xi: (
                (special.gamma(1 - xi) * special.gammainc(1 - xi, -np.log(0.9)) * 10 - 1) / xi
            ),
        ),
    ],
)
def test_the_gevs_risks_have_their_profile(ask, standard):
    model = model_for("gev")
    fit = model.fit()
    (mu, sigma, xi), (estimate, *ends) = fit.params, ask(fit).iloc[0]
    assert estimate == pytest.approx(mu + sigma * standard(xi))
    for end in ends:
        best, _ = highest(
            lambda x, end=end: model.loglik(
                {"mu": x[0], "sigma": (end - x[0]) / standard(x[1]), "xi": x[1]}
            ),
            [mu, xi],
        )
        assert 2 * (fit.loglik - best) == pytest.approx(CHI2, abs=1e-5)


@pytest.mark.parametrize("rate_known", [False, True])
def test_the_gpds_shortfall_has_its_profile_with_the_binomial_count(rate_known):
    model = evt.GPDModel(evt.example("rain"), threshold=30)
    fit, share = model.fit(), 152 / 17531

    def loglik(x, end):
        xi, p = x[0], share * np.exp(0 if rate_known else x[1])
        z = stats.genpareto.isf(0.001 / p, xi)
        sigma = (end - 30) / (z + (1 + xi * z) / (1 - xi))
        return model.loglik({"sigma": sigma, "xi": xi}) + stats.binom.logpmf(152, 17531, p)

    estimate, *ends = fit.expected_shortfall(0.999, rate_known=rate_known).iloc[0]
    top = fit.loglik + stats.binom.logpmf(152, 17531, share)
    assert loglik([fit.params["xi"], 0], estimate) == pytest.approx(top)
    for end in ends:
        best, _ = highest(lambda x, end=end: loglik(x, end), [0.2, 0.01])
        assert 2 * (top - best) == pytest.approx(CHI2, abs=1e-5)


def test_the_nhpp_and_the_poisson_gpd_agree():
    gpd, nhpp = (model_for(kind).fit() for kind in ("gpd", "nhpp"))
    for interval in ("profile", "wald", "wald-expected"):
        pair = [fit.maximum_mean(years=30, interval=interval) for fit in (gpd, nhpp)]
        np.testing.assert_allclose(*pair, rtol=1e-5)
    np.testing.assert_allclose(
        gpd.value_at_risk(0.99).iloc[0, 0], nhpp.value_at_risk(0.99).iloc[0, 0]
    )


def test_a_mean_is_open_ended_once_xi_can_reach_one():
    fit = model_for("gpd", 0.8).fit()
    assert fit.params["xi"] < 1 < fit.summary().loc["xi", "upper"]
    for table in (fit.maximum_mean(years=50), fit.expected_shortfall(0.99)):
        assert table.iloc[0, 1] < table.iloc[0, 0] < table.iloc[0, 2] == np.inf
    assert np.isinf(model_for("gpd", 3.0).fit().maximum_mean(years=50)).all(axis=None)


def test_a_small_samples_mean_is_not_cut_short():
    for seed in range(12):
        peaks = simulate("gpd", 10, -0.3, np.random.default_rng(seed))
        fit = build("gpd", peaks).fit()
        upper = fit.expected_shortfall(0.99).iloc[0, 2]
        xi, sigma = np.meshgrid(np.linspace(-0.99, 0.98, 300), np.geomspace(0.1, 4, 300))
        loglik = stats.genpareto.logpdf(peaks[:, None, None], xi, 0, sigma).sum(axis=0)
        z = stats.genpareto.isf(0.01, xi)
        shortfall = sigma * (z + (1 + xi * z) / (1 - xi))
        assert upper >= shortfall[loglik > fit.loglik - CHI2 / 2].max()


def test_the_exponentials_score_and_tem_intervals_have_their_known_forms():
    peaks = simulate("gpd", 12, 0.0, np.random.default_rng(0))
    fit = build("gpd", peaks).fit(fixed={"xi": 0})
    exact = peaks.sum() / stats.gamma.ppf([0.5, 0.975, 0.025], 12)
    np.testing.assert_allclose(fit.summary(interval="tem").iloc[0, :3], exact, rtol=5e-4)
    score = peaks.mean() / (1 + np.array([0, 1, -1]) * Z95 / np.sqrt(12))
    np.testing.assert_allclose(fit.summary(interval="score").iloc[0, :3], score, rtol=1e-5)


def jacobian(function, x, step=1e-4):
    shifts = step * np.eye(len(x))
    return np.array([function(x + shift) - function(x - shift) for shift in shifts]).T / (2 * step)


@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_tem_ends_solve_r_star_in_explicit_parameters(kind):
    y = simulate(kind, 45, 0.1, np.random.default_rng(0))
    fit = build(kind, y).fit()

    def frozen(x):  # the 100-block level, xi, and for the GEV mu
        if kind == "gpd":
            return stats.genpareto(x[1], 0, x[0] / stats.genpareto.isf(1 / 300, x[1]))
        return stats.genextreme(-x[1], x[2], (x[0] - x[2]) / stats.genextreme.isf(0.01, -x[1]))

    def loglik(x):
        return frozen(x).logpdf(y).sum()

    def information(x):
        return -jacobian(lambda x: jacobian(loglik, x), x)

    options = {"rate_known": True} if kind == "gpd" else {}
    level = fit.return_level(100, interval="wald").iloc[0, 0]
    top = np.array([level, *fit.params[["xi", "mu"] if kind == "gev" else ["xi"]]])
    moves = -jacobian(lambda x: frozen(x).cdf(y), top) / frozen(top).pdf(y)[:, None]

    def phi(x):
        return (frozen(x).logpdf(y + 1e-5) - frozen(x).logpdf(y - 1e-5)) / 2e-5 @ moves

    ends = fit.return_level(100, interval="tem", **options).iloc[0, 1:]
    for end in ends:
        best, rest = highest(lambda x, end=end: loglik([end, *x]), top[1:])
        x, r = np.array([end, *rest]), np.sqrt(2 * (fit.loglik - best))
        q = np.linalg.det(np.column_stack([phi(top) - phi(x), jacobian(phi, x)[:, 1:]]))
        q /= np.linalg.det(jacobian(phi, top))
        q *= np.sqrt(np.linalg.det(information(top)) / np.linalg.det(information(x)[1:, 1:]))
        assert r + np.log(abs(q) / r) / r == pytest.approx(Z95, abs=1e-3)


def test_tem_with_only_the_rate_free_is_the_poissons_mid_p_interval():
    fit = model_for("gpd").fit(fixed={"sigma": 1, "xi": 0})
    means = 15 * np.exp(fit.return_level(100, interval="tem").iloc[0]) / 100
    mid_p = stats.poisson.cdf(45, means) - stats.poisson.pmf(45, means) / 2
    np.testing.assert_allclose(mid_p, [0.5, 0.975, 0.025], atol=1.5e-3)


@pytest.mark.parametrize("kind", [*KINDS, "awkward"])
def test_each_test_rejects_just_at_the_end_of_its_interval(kind):
    model = model_for(kind, n=150)
    fit = model.fit()
    for interval, test in [("profile", "likelihood-ratio"), ("score", "score"), ("wald", "wald")]:
        for name, end in fit.summary(interval=interval)["upper"].iloc[-2:].items():
            row = fit.test(model.fit(fixed={name: end})).loc[test]
            assert list(row) == pytest.approx([CHI2, 1, 0.05], rel=1e-3)


def test_gumbel_against_gev(reference):
    model = evt.GEVModel(evt.example("portpirie"))
    gumbel, expected = model.fit(fixed={"xi": 0}), reference["portpirie"]
    score, information = model.score(gumbel.params), model.information(gumbel.params, expected=True)
    assert list(model.fit().test(gumbel)["statistic"]) == pytest.approx(
        [
            2 * (expected["mle"]["loglik"] - expected["gumbel_mle"]["loglik"]),
            score @ np.linalg.solve(information, score),
            (expected["mle"]["params"]["xi"] / expected["mle"]["se"]["xi"]) ** 2,
        ],
        rel=1e-4,
    )
    assert gumbel.aic == pytest.approx(4 - 2 * expected["gumbel_mle"]["loglik"], rel=1e-6)
    assert set(model.fit().test(model.fit(fixed={"xi": 0, "mu": 3.9}))["df"]) == {2}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.fit().test(m.fit()), "not nested"),
        (lambda m: m.fit(fixed={"xi": 0}).test(m.fit()), "not nested"),
        (lambda m: m.fit(fixed={"xi": 0}).test(m.fit(fixed={"xi": 0.1, "sigma": 1})), "not nested"),
        (lambda m: m.fit().test(model_for("gpd", n=44).fit(fixed={"xi": 0})), "same data"),
        (lambda m: m.fit().test(model_for("nhpp").fit(fixed={"xi": 0})), "same data"),
        (lambda m: m.fit("pwm").test(m.fit(fixed={"xi": 0})), "'mle'"),
        (lambda m: m.fit().test({"xi": 0}), "nested fit"),
        (lambda m: m.fit("pwm").summary(interval="profile"), "needs the MLE"),
        (lambda m: m.fit().summary(interval="magic"), "one of"),
        (lambda m: m.fit().maximum_mean(years=0.5), "too short"),
        (lambda m: m.fit().maximum_quantile(0.01, years=1), "too short"),
        (lambda m: m.fit().value_at_risk(0.01), "such as 0.99"),
        (lambda m: evt.GPDModel(range(99), threshold=90).fit().value_at_risk(0.6), "too low"),
        (lambda m: evt.GPDModel(range(99), threshold=90).fit().maximum_mean(years=9), "unknown"),
        (
            lambda m: (
                evt.GPDModel(evt.example("rain"), threshold=30, run=3).fit().value_at_risk(0.999)
            ),
            "declustering",
        ),
        (lambda m: model_for("gev").fit().return_level(9, rate_known=True), "for the GPD"),
        (lambda m: model_for("nhpp").fit().summary(interval="tem"), "smoothly"),
        (lambda m: model_for("awkward").fit().summary(interval="tem"), "smoothly"),
        (lambda m: model_for("gev", -0.8).fit().summary(interval="score"), "regular"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call(model_for("gpd"))


@pytest.mark.parametrize("interval", ["profile", "wald", "tem", "bootstrap", "pivotal"])
def test_years_are_reached_through_the_blocks_in_one(interval):
    model, options = model_for("gev"), {"interval": interval, "resamples": 20}
    blocks, months = (
        model.fit(),
        ExtremeValueModel(replace(setup_of(model).data, scaling=12.0)).fit(),
    )
    for ask in (
        lambda fit, span: fit.return_level(span, definition="recurrence", **options),
        lambda fit, span: fit.maximum_mean(years=span, **options),
        lambda fit, span: fit.maximum_quantile(0.5, years=span, **options),
    ):
        np.testing.assert_allclose(ask(months, 10), ask(blocks, 120), rtol=1e-5)
