import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt import priors
from tests.helpers import assert_mean, build, draws_of, ess, simulate
from tests.prior_cases import CASES, at_threshold, moments, quadrature, sample_of

PORT = evt.example("portpirie")


@pytest.mark.parametrize("case", CASES)
def test_posterior_matches_quadrature(case):
    model = build(case.split()[0], sample_of(case))
    draws = draws_of(model.sample(draws=10_000, prior=CASES[case][0], random_seed=0))
    for name, mean, variance in moments(case):
        assert_mean(draws[name], mean)
        assert_mean((draws[name] - mean) ** 2, variance)
        assert ess(draws[name]) > 20_000


def test_beliefs_about_levels_give_the_gpd_the_nhpps_posterior():
    case = "nhpp expert 3"
    posterior = build("gpd", sample_of(case)).sample(
        draws=10_000, prior=CASES[case][0], random_seed=0
    )
    weights, grid = quadrature(case)
    mapped = at_threshold(*(values[weights > 0] for values in grid.values()))
    for name, values in zip(["rate", "sigma", "xi"], mapped, strict=True):
        assert_mean(draws_of(posterior)[name], weights[weights > 0] @ values)


def test_exponential_posterior_is_the_conjugate_one():
    peaks = simulate("gpd", 8, 0.0, np.random.default_rng(0))
    posterior = build("gpd", peaks).sample(draws=20_000, prior=priors.fixed_xi(0), random_seed=0)
    for p in (0.001, 0.5, 0.999):
        below = draws_of(posterior)["sigma"] < stats.invgamma.ppf(p, 8, scale=peaks.sum())
        assert_mean(1.0 * below, p)


def test_priors_for_minima_are_in_the_users_units():
    for low, high in [
        (priors.custom(mu=stats.norm(-4, 0.05)), priors.custom(mu=stats.norm(4, 0.05))),
        tuple(
            priors.expert(level={10: stats.norm(z, 0.1)}, steps={100: (0.5, 0.7)}) for z in (-4, 4)
        ),
    ]:
        of_minima = evt.GEVModel(-PORT, minima=True).sample(prior=low, random_seed=0)
        of_maxima = evt.GEVModel(PORT).sample(prior=high, random_seed=0)
        np.testing.assert_allclose(draws_of(of_minima)["mu"], -draws_of(of_maxima)["mu"])


def test_a_pair_gives_the_gamma_with_that_median_and_quantile():
    prior = priors.expert(level={10: (59, 72)}, steps={1000: (100, 120), 100: (43, 70)})
    assert prior.periods == (10, 100, 1000)
    found = [belief.ppf([0.5, 0.9]) for belief in prior.beliefs]
    np.testing.assert_allclose(found, [[59, 72], [43, 70], [100, 120]])


def test_draws_respect_a_narrow_support():
    prior = priors.custom(mu=stats.uniform(3.80, 0.02), xi=stats.uniform(0.1, 0.1))
    draws = draws_of(evt.GEVModel(PORT).sample(prior=prior, random_seed=0))
    assert 3.80 <= draws["mu"].min() < draws["mu"].max() <= 3.82
    assert 0.1 <= draws["xi"].min() < draws["xi"].max() <= 0.2


def test_models_and_posteriors_print_their_prior():
    model = evt.GEVModel(PORT)
    assert "Normal(0, 0.5) on (-1, 3)" in repr(model)
    assert "xi ~ norm(0.1, 0.2)" in repr(model.sample(prior=priors.custom(xi=stats.norm(0.1, 0.2))))
    assert "Beta(1/2, 1/2)" in evt.GPDModel(evt.example("rain"), threshold=30)._repr_html_()


def test_improper_posteriors_are_refused():
    with pytest.raises(evt.EVTError, match="improper at every sample size"):
        evt.GEVModel(PORT).sample(prior=priors.jeffreys())
    with pytest.warns(evt.EVTWarning, match="cap=7"):
        capped = evt.GEVModel([1, 2, 3, 4, 5, 6, 7, 7, 7])
    with pytest.raises(evt.EVTError, match=r"improper for xi <= -1\.5"):
        capped.sample(prior=priors.custom(xi=stats.uniform(-2, 3)))


def test_a_prior_in_the_wrong_units_is_warned_of():
    with pytest.warns(evt.EVTWarning, match="disagree"):
        evt.GEVModel(PORT).sample(prior=priors.expert(level={100: (47, 50)}), random_seed=0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: priors.custom(mu="3"), "SciPy distribution"),
        (lambda: priors.custom(sigma=0), "above 0"),
        (lambda: priors.custom(mu=np.nan), "mu must"),
        (lambda: priors.custom(xi=stats.poisson(1)), "continuous"),
        (lambda: priors.custom(sigma=stats.norm(1, -1)), "valid parameters"),
        (lambda: priors.custom(sigma=stats.uniform(-2, 1)), "positive"),
        (lambda: priors.custom(xi=stats.expon(5)), "outside"),
        (lambda: priors.fixed_xi("0"), "finite number"),
        (lambda: priors.penalised_complexity(rate=0), "above 0"),
        (lambda: priors.expert(level={10: (5, 4)}), "No gamma"),
        (lambda: priors.expert(level={10: (4, 5), 100: (5, 6)}), "one return period"),
        (lambda: priors.expert(level={10: (4, 5)}, steps={5: (1, 2)}), "above 10"),
        (
            lambda: evt.GEVModel(evt.block_maxima(np.sin(range(60)), block=5, per_year=60)).sample(
                prior=CASES["gev expert 1"][0]
            ),
            "annual maximum",
        ),
        (lambda: evt.GEVModel(PORT).sample(prior="flat"), "bayesevt.priors"),
        (
            lambda: build("gpd", PORT.to_numpy(), 4).sample(prior=priors.custom(mu=stats.norm())),
            "no mu",
        ),
    ],
)
def test_bad_priors(make, message):
    with pytest.raises(evt.EVTError, match=message):
        make()


def test_prior_draws_have_slopes_unless_they_are_flat():
    levels, t = evt.example("portpirie").to_numpy(), pd.DataFrame({"t": np.arange(65.0)})
    prior = priors.custom(mu=stats.norm(4, 1), sigma=stats.lognorm(0.5))
    found = evt.GEVModel(levels, covariates=t, sigma="t").prior_predictive(
        prior=prior, random_seed=0
    )
    slopes = found.prior["beta_log_sigma"].values[0, :, 1] * t["t"].std(ddof=0)
    assert stats.kstest(slopes, stats.norm.cdf).pvalue > 1e-4
    with pytest.raises(evt.EVTError, match="slopes of mu have a flat prior"):
        evt.GEVModel(levels, covariates=t, mu="t").prior_predictive(prior=prior)
