import numpy as np
import pytest
from scipy import special, stats

import bayesevt as evt
from bayesevt.inference.samplers import diagnostics
from bayesevt.results.model_result import fitted_of
from tests.helpers import KINDS, assert_mean, build, draws_of, scipy_loglik, simulate
from tests.prior_cases import BELIEFS, CASES, MU, PERIODS, SIGMA, XI

PORT, RAIN = evt.example("portpirie"), evt.example("rain")


def fitted(kind, **options):
    values = simulate(kind, 60, 0.1, np.random.default_rng(0))
    return values, build(kind, values).sample(random_seed=0, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_pointwise_likelihood_is_computed_when_asked_for(kind):
    values, posterior = fitted(kind)
    assert not hasattr(posterior.idata, "log_likelihood")
    assert (posterior.idata.observed_data["y"].values == values).all()
    posterior.log_likelihood()
    terms, draws = posterior.idata.log_likelihood["y"].values, draws_of(posterior)
    mu, sigma, xi = draws.get("mu", 0), draws["sigma"], draws["xi"]
    if kind == "nhpp":
        kind, sigma = "gpd", sigma - xi * mu
    assert terms.shape == (4, 1000, len(values))
    for i in (0, 7):
        expected = scipy_loglik(kind, values[i : i + 1], mu, sigma, xi)
        np.testing.assert_allclose(terms[..., i], expected, rtol=1e-9)


def test_ragged_partial_and_censored_blocks():
    table = evt.r_largest(RAIN[:"1940-09-01"], r=3)
    table.iloc[2, 1:] = np.nan
    posterior = evt.RLargestModel(table, censor=30).sample(random_seed=0)
    totals = posterior.log_likelihood().log_likelihood["y"].values.sum(axis=-1).ravel()
    mu, sigma, xi = (draws.ravel()[:20, None, None] for draws in draws_of(posterior).values())
    shares, ranks = fitted_of(posterior).data.weights, table.to_numpy()
    ranks = np.fmax(ranks, 30)
    gev, cutoffs = stats.genextreme(-xi, mu, sigma), np.maximum(table.min(axis=1).to_numpy(), 30)
    points = np.where(
        ranks > 30, gev.logpdf(ranks) - gev.logcdf(ranks) + np.log(shares)[:, None], 0
    )
    np.testing.assert_allclose(totals[:20], points.sum((1, 2)) + gev.logcdf(cutoffs)[:, 0] @ shares)
    replicas = posterior.posterior_predictive(random_seed=0).posterior_predictive["y"].values
    assert (np.isnan(replicas) == table.isna().to_numpy()).all()
    assert np.nanmin(replicas) == 30


@pytest.mark.parametrize("kind", KINDS)
def test_replicas_follow_the_model(kind):
    values, posterior = fitted(kind)
    replicas = posterior.posterior_predictive(random_seed=1).posterior_predictive["y"].values
    draws = draws_of(posterior)
    law = stats.genextreme(-draws["xi"], draws.get("mu", 0), draws["sigma"])
    if kind == "gpd":
        uniform = stats.genpareto.cdf(replicas[..., 0], draws["xi"], 0, draws["sigma"])
    elif kind == "nhpp":
        uniform = law.cdf(np.nanmax(replicas, axis=-1)) ** 20
        counts, expected = np.isfinite(replicas).sum(axis=-1), -20 * law.logcdf(0)
        assert_mean((counts - expected) ** 2 / expected, 1)
    elif kind == "rlargest":
        uniform = stats.gamma.cdf(-law.logcdf(replicas[..., 4, 2]), 3)
    else:
        uniform = law.cdf(replicas[..., 4])
    assert kind == "nhpp" or replicas.shape[2:] == values.shape
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 1e-4


@pytest.mark.parametrize("sign", [1, -1])
def test_the_check_finds_a_tail_that_is_too_light(sign):
    values = sign * simulate("gev", 200, 0.4, np.random.default_rng(0))
    model, name = evt.GEVModel(values, minima=sign < 0), "maximum" if sign > 0 else "minimum"
    right = model.sample(random_seed=0).predictive_check(random_seed=0)
    wrong = model.sample(prior=evt.priors.fixed_xi(0), random_seed=0).predictive_check(
        random_seed=0
    )
    expected = sign * np.quantile(sign * values, [0.75, 0.9, 0.95, 1])
    np.testing.assert_allclose(right["observed"], expected)
    assert right["p_value"].between(0.01, 0.99).all()
    assert right["observed"].between(right["lower"], right["upper"]).all()
    assert wrong.loc[name, "p_value"] < 0.01


def test_loo_matches_refitting():
    y, gumbel, exact = PORT.to_numpy(), evt.priors.fixed_xi(0), 0
    for i in range(y.size):
        draws = draws_of(evt.GEVModel(np.delete(y, i)).sample(prior=gumbel, random_seed=i))
        exact += special.logsumexp(
            stats.gumbel_r.logpdf(y[i], draws["mu"], draws["sigma"]), b=1 / 4000
        )
    found = evt.GEVModel(y).sample(prior=gumbel, random_seed=0).loo()
    assert found["elpd"] == pytest.approx(exact, abs=0.1)
    assert 1.5 < found["p_loo"] < 2.5


@pytest.mark.filterwarnings("ignore:LOO is unreliable")
def test_comparison():
    values = simulate("gpd", 300, 0.5, np.random.default_rng(0))
    fits = {
        "exponential": build("gpd", values).sample(prior=evt.priors.fixed_xi(0), random_seed=0),
        "GPD": build("gpd", values).sample(random_seed=0),
        "NHPP": build("nhpp", values).sample(random_seed=0),
    }
    table = evt.compare(fits)
    assert table.index[-1] == "exponential"
    assert table["elpd_diff"].iloc[0] == 0 > table["elpd_diff"].iloc[1] > -0.5
    assert table["elpd_diff"].iloc[2] == pytest.approx(table["elpd"].iloc[2] - table["elpd"].max())
    for other, reason in [
        (build("gpd", values, 0.5), "thresholds"),
        (build("gpd", values[1:]), "values"),
    ]:
        with pytest.raises(evt.EVTError, match=f"same data: their {reason} differ"):
            evt.compare(fits | {"other": other.sample(random_seed=0)})


def test_prior_predictive_of_single_parameters():
    idata = evt.GEVModel(PORT).prior_predictive(prior=CASES["gev custom"][0], random_seed=0)
    draws = {name: idata.prior[name].values[0] for name in ("mu", "sigma", "xi")}
    for values, law in zip(draws.values(), (MU, SIGMA, XI), strict=True):
        assert stats.kstest(values, law.cdf).pvalue > 1e-4
    law = stats.genextreme(-draws["xi"], draws["mu"], draws["sigma"])
    assert (
        stats.kstest(law.cdf(idata.prior_predictive["y"].values[0, :, 3]), "uniform").pvalue > 1e-4
    )


@pytest.mark.parametrize("case", ["rlargest expert 2", "nhpp expert 3"])
def test_prior_predictive_of_beliefs(case):
    prior = CASES[case][0]
    draws = evt.GEVModel(PORT).prior_predictive(prior=prior, random_seed=0).prior
    law = stats.genextreme(-draws["xi"].values[0], draws["mu"].values[0], draws["sigma"].values[0])
    steps = np.diff([law.isf(1 / period) for period in PERIODS], axis=0, prepend=0)
    for values, belief in zip(steps, BELIEFS[: len(prior.beliefs)], strict=False):
        assert stats.kstest(values, belief.cdf).pvalue > 1e-4


def test_an_improper_prior_has_no_draws():
    with pytest.raises(evt.EVTError, match="improper"):
        evt.GEVModel(PORT).prior_predictive(prior=evt.priors.default())


SETTINGS = [
    {"stats.ic_scale": "deviance", "data.sample_dims": ["draw"], "data.index_origin": 1},
    {"stats.ic_scale": "negative_log", "data.sample_dims": ["sample"], "stats.ci_prob": 0.5},
    {"stats.ic_pointwise": False, "stats.information_criterion": "waic", "stats.round_to": 1},
]


@pytest.mark.parametrize("settings", SETTINGS)
def test_no_number_follows_the_settings_of_arviz(settings):
    import arviz as az

    model = evt.GEVModel(np.random.default_rng(4).gumbel(size=40))
    priors = {"heavy": evt.priors.fixed_xi(0.3), "gumbel": evt.priors.fixed_xi(0)}

    def answers():
        fits = {name: model.sample(prior=p, draws=300, random_seed=0) for name, p in priors.items()}
        effective = diagnostics.diagnose(
            draws_of(fits["heavy"]).values(), {"diverging": np.zeros(1)}, [], ""
        )
        return evt.compare(fits).assign(effective=effective)

    expected, settings = answers(), {k: v for k, v in settings.items() if k in az.rcParams}
    with az.rc_context(settings):
        before = dict(az.rcParams)
        assert answers().equals(expected)
        assert dict(az.rcParams) == before
