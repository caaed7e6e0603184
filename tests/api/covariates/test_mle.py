import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesevt as evt
from tests.api.covariates.cases import NAMES, case, daily, gev, laws, trend, whitened

FREMANTLE = {
    "mu ~ t": {"mu": "t"},
    "mu ~ t + soi": {"mu": "t + soi"},
    "mu ~ t, log sigma ~ soi": {"mu": "t", "sigma": "soi"},
}


@pytest.fixture
def fremantle(shared):
    table = pd.read_csv(shared / "data/fremantle.csv")
    return table.assign(t=table["year"] - 1897)


def hessian(function, x, step):
    steps = np.eye(len(x)) * step
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    rows = [
        [sum(i * j * function(x + i * a + j * b) for i, j in signs) for b in steps] for a in steps
    ]
    return np.array(rows) / (4 * np.outer(steps.diagonal(), steps.diagonal()))


@pytest.mark.parametrize("name", FREMANTLE)
def test_fremantle(fremantle, reference, name):
    known = reference["fremantle"][name]
    model = evt.GEVModel(fremantle["sea_level"], covariates=fremantle, **FREMANTLE[name])
    fit = model.fit("mle")
    assert fit.loglik == pytest.approx(known["loglik"], abs=1e-5)
    assert np.abs((fit.params - known["coefficients"]) / fit.se).max() < 2e-3

    def errors(step):
        def loglik(x):
            params = dict(zip(fit.params.index, x, strict=True))
            return gev(*laws(params, fremantle)).logpdf(fremantle["sea_level"]).sum()

        return np.sqrt(np.diag(np.linalg.inv(-hessian(loglik, fit.params.to_numpy(), step))))

    np.testing.assert_allclose(fit.se, errors(1e-3 * fit.se.to_numpy()), rtol=1e-4)
    # The reference's errors come from R's default step of 0.001, which is twice that of the slope.
    np.testing.assert_allclose(errors(1e-3), known["se"], rtol=2e-3)


def test_a_raw_year_gives_the_same_fit(fremantle):
    by_t, by_year = (
        evt.GEVModel(fremantle["sea_level"], covariates=fremantle, mu=name).fit()
        for name in ("t", "year")
    )
    assert by_year.loglik == pytest.approx(by_t.loglik, abs=1e-9)
    assert by_year.params["mu[year]"] == pytest.approx(by_t.params["mu[t]"], rel=1e-7)
    pd.testing.assert_frame_equal(
        by_year.return_level(100, at={"year": 1987}),
        by_t.return_level(100, at={"t": 90}),
        rtol=1e-5,
    )


@pytest.mark.parametrize("name", NAMES)
def test_the_likelihood_its_maximum_and_its_curvature_match_scipy(name):
    model, loglik = case(name)
    fit = model.fit()
    point, origin = whitened(fit), np.zeros(len(fit.params))
    assert fit.loglik == pytest.approx(loglik(fit.params), abs=1e-7)
    assert np.abs(optimize.approx_fprime(origin, lambda v: loglik(point(v)), 1e-5)).max() < 1e-4
    found = hessian(lambda v: loglik(point(v)), origin, 1e-3)
    np.testing.assert_allclose(-found, np.eye(origin.size), atol=1e-4)
    away = point(origin + 0.3)
    assert model.loglik(away) == pytest.approx(loglik(away), abs=1e-7)
    moves = np.column_stack([point(v) - fit.params for v in np.eye(origin.size)])
    slope = optimize.approx_fprime(origin + 0.3, lambda v: loglik(point(v)), 1e-6)
    np.testing.assert_allclose(model.score(away) @ moves, slope, atol=1e-4)
    bend = hessian(lambda v: loglik(point(v)), origin + 0.3, 1e-3)
    np.testing.assert_allclose(
        moves.T @ model.information(away).to_numpy() @ moves, -bend, atol=1e-4
    )


@pytest.mark.filterwarnings("ignore:The covariates change within the year")
@pytest.mark.parametrize("name", ["GEV", "minima", "NHPP"])
def test_a_profile_end_is_where_the_best_likelihood_has_dropped(name):
    model, loglik = case(name)
    fit, at = model.fit(), {"year": 2030, "x": 1.0, "t": 15.0, "c": 1.0}
    point, sign = whitened(fit), -1 if name == "minima" else 1
    row = pd.DataFrame([at])

    def level(params):
        mu, sigma, xi = laws(params, row)
        return sign * gev(sign * mu, sigma, xi).ppf(0.99)[0]

    found = fit.return_level(100, at=at).iloc[0]
    assert found["estimate"] == pytest.approx(level(fit.params))
    for end in found[["lower", "upper"]]:
        best = optimize.minimize(
            lambda v: -max(loglik(point(v)), -1e6),
            np.zeros(len(fit.params)),
            method="SLSQP",
            constraints={"type": "eq", "fun": lambda v, end=end: level(point(v)) - end},
        )
        assert fit.loglik + best.fun == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=3e-3)


def test_a_category_is_a_separate_fit_for_each_level():
    y, table = trend(120)
    table["side"] = np.where(table["x"] > 0, "wet", "dry")
    fit = evt.GEVModel(y, covariates=table, mu="side", sigma="side", xi="side").fit()
    parts = {side: evt.GEVModel(y.where(table["side"] == side)).fit() for side in ("wet", "dry")}
    assert fit.loglik == pytest.approx(sum(part.loglik for part in parts.values()), abs=1e-7)
    for interval in ("profile", "wald"):
        levels = fit.return_level([10, 100], at={"side": list(parts)}, interval=interval)
        for side, part in parts.items():
            expected = part.return_level([10, 100], interval=interval)
            np.testing.assert_allclose(levels.loc[side], expected, rtol=1e-4)


@pytest.mark.parametrize("kind", [evt.GPDModel, evt.NHPPModel])
def test_two_periods_of_peaks_are_two_separate_fits(kind):
    series, table = daily(16)
    table["late"] = table["t"] > 7
    first = {"rate" if kind is evt.GPDModel else "mu": "late"}
    fit = kind(series, threshold=4, covariates=table, sigma="late", xi="late", **first).fit()
    part = kind(series[table["late"]], threshold=4).fit()
    for ask in (
        lambda f, **at: f.return_level(50, **at),
        lambda f, **at: f.value_at_risk(0.999, **at),
    ):
        # The rate's slope takes the count as Poisson, which is a hundredth less sure than binomial.
        np.testing.assert_allclose(ask(fit, at={"late": True}), ask(part), rtol=1e-3)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e9, -1e12)])
def test_results_follow_the_units(scale, shift):
    y, table = trend()
    fits = [
        evt.GEVModel(
            a * y + b, covariates=table.assign(x=table["x"] / a), mu="year", sigma="x"
        ).fit()
        for a, b in [(1, 0), (scale, shift)]
    ]
    assert fits[1].params["xi"] == pytest.approx(fits[0].params["xi"], abs=1e-7)
    levels = [f.return_level(100, at={"year": 2000, "x": 0}) for f in fits]
    np.testing.assert_allclose((levels[1] - shift) / scale, levels[0], rtol=1e-5)


@pytest.mark.filterwarnings("ignore::bayesevt.EVTWarning")
@pytest.mark.parametrize("xi", [-0.9, -0.4, 0.5, 1.2])
def test_hard_samples_reach_a_maximum_above_the_stationary_one_and_scipys(xi):
    def loss(p, y):
        mu = p[0] + p[1] * np.linspace(-1, 1, 25)
        total = stats.genextreme.logpdf(y, -p[3], mu, np.exp(p[2])).sum()
        return min(-total, 1e9) if -1 < p[3] < 3 else 1e9

    for seed in range(4):
        y, table = trend(25, xi, seed)
        table["t"] = np.linspace(-1, 1, 25)
        fit = evt.GEVModel(y, covariates=table, mu="t").fit()
        assert fit.loglik >= evt.GEVModel(y).fit().loglik - 1e-5
        start = [10.4, 0.4, 0.9, xi / 2]
        other = optimize.minimize(
            loss, start, (y.to_numpy(),), "Nelder-Mead", options={"maxfev": 300}
        )
        assert fit.loglik >= -other.fun - 1e-5
        estimate, lower, upper = fit.return_level(50, at={"t": 1}).iloc[0]
        assert lower <= estimate <= upper


def test_a_boundary_maximum_warns_and_has_no_standard_errors():
    y, table = trend(20, -0.95, 1)
    with pytest.warns(evt.EVTWarning, match="boundary xi = -1"):
        fit = evt.GEVModel(y, covariates=table, mu="year").fit()
    assert fit.se.isna().all()


def test_likelihood_ratios():
    y, table = trend()
    plain, line = evt.GEVModel(y).fit(), evt.GEVModel(y, mu="year").fit()
    model = evt.GEVModel(y, covariates=table, mu="poly(year, 2)", sigma="x")
    both, gumbel = model.fit(), model.fit(fixed={"xi": 0})
    assert (gumbel.params["xi"], gumbel.se["xi"]) == (0, 0)
    for full, nested, df in [
        (line, plain, 1),
        (both, line, 2),
        (both, plain, 3),
        (both, gumbel, 1),
    ]:
        ratio = 2 * (full.loglik - nested.loglik)
        row = full.test(nested).loc["likelihood-ratio"]
        np.testing.assert_allclose(row, [ratio, df, stats.chi2.sf(ratio, df)])
        assert nested.aic - full.aic == pytest.approx(ratio - 2 * df)
    for full, nested in [
        (plain, line),
        (line, both),
        (both, evt.GEVModel(y, covariates=table, mu="x").fit()),
    ]:
        with pytest.raises(evt.EVTError, match="not nested"):
            full.test(nested)
    with pytest.raises(evt.EVTError, match="not of the same data"):
        line.test(evt.GEVModel(y[1:]).fit())


def test_residuals_are_the_probability_transform():
    y, table = trend()
    fit = evt.GEVModel(y, covariates=table, mu="year", sigma="x").fit()
    expected = -np.log(-gev(*laws(fit.params, table)).logcdf(y))
    pd.testing.assert_series_equal(fit.residuals(), pd.Series(expected, y.index, name="residual"))
    for name in ("GPD", "NHPP"):
        residuals = case(name)[0].fit().residuals()
        assert residuals.attrs["scale"] == "exponential"
        assert stats.kstest(residuals, "expon").pvalue > 0.01
    rain = evt.example("rain")
    fit = evt.GPDModel(rain, threshold=30).fit()
    np.testing.assert_allclose(fit.residuals(), -fit.to_scipy().logsf(rain[rain > 30]))
    assert fit.covariates is None
    assert case("r-largest")[0].fit().residuals().isna().sum().tolist() == [0, 0, 1]


def test_design_life_level_has_its_risk():
    model, _ = case("GEV")
    fit, path = model.fit(), pd.DataFrame({"year": np.arange(2020, 2070), "x": 0.5})
    table = fit.design_life_level([0.05, 0.5], path=path, interval="wald")
    for risk, level in table["estimate"].items():
        assert 1 - gev(*laws(fit.params, path)).cdf(level).prod() == pytest.approx(risk)
    at = {"year": 2020, "x": 0.5}
    np.testing.assert_allclose(
        fit.design_life_level(0.1, path=at, years=30),
        fit.maximum_quantile(0.9, years=30, at=at),
        rtol=1e-5,
    )
    mirror = case("minima")[0].fit().design_life_level([0.05, 0.5], path=path, interval="wald")
    np.testing.assert_allclose(-mirror.to_numpy()[:, [0, 2, 1]], table, rtol=1e-5)


def test_attribution_and_its_infinite_ratio():
    y, _ = trend(100, -0.3)
    fit = evt.GEVModel(y, mu="year").fit()
    now, then = (gev(*laws(fit.params, pd.DataFrame({"year": [year]}))) for year in (2029, 1930))
    ask = {"at": {"year": 2029}, "reference": {"year": 1930}}
    table = fit.attribution(14.0, **ask)
    p, q = now.sf(14.0)[0], then.sf(14.0)[0]
    np.testing.assert_allclose(table["estimate"], [p, q, p / q, 99 * fit.params["mu[year]"]])
    slope = fit.summary().loc["mu[year]", ["lower", "upper"]]
    np.testing.assert_allclose(table.loc["intensity change"].iloc[1:], 99 * slope, rtol=1e-4)
    beyond = fit.attribution(then.support()[1][0] + 0.1, **ask).loc["probability ratio"]
    assert beyond["estimate"] == beyond["upper"] == np.inf
    assert 1 < beyond["lower"] < np.inf


@pytest.mark.parametrize("name", ["sigma", "xi"])
def test_a_parameter_without_a_formula_can_be_fixed_at_the_end_of_its_interval(name):
    model = evt.GEVModel(trend()[0], mu="year")
    fit = model.fit()
    end = fit.summary().loc[name, "upper"]
    fixed = model.fit(fixed={name: end})
    assert (fixed.params[name], fixed.se[name]) == (end, 0)
    assert fit.test(fixed).loc["likelihood-ratio"].tolist() == pytest.approx(
        [stats.chi2.ppf(0.95, 1), 1, 0.05], rel=1e-4
    )
