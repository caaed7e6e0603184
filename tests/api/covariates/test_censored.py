import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesevt as evt
from tests.api.covariates.cases import gev, whitened
from tests.helpers import assert_mean

PIRIE = evt.example("portpirie")
HISTORY = evt.Historical([4.8, (4.55, 4.9), (4.5, None)], threshold=4.5, years=100)
INTERVALS = {1920: (4.0, 4.2), 1930: (None, 3.8), 1940: (4.3, None)}


def mass(law, low, high):
    low, high = max(low, law.support()[0]), min(high, law.support()[1])
    return integrate.quad(law.pdf, max(low, law.ppf(1e-17)), high, epsabs=0, epsrel=1e-11)[0]


def everything(p):
    """The log likelihood of Port Pirie with every kind of imprecision, by quadrature."""
    law, y = gev(*p[["mu", "sigma", "xi"]]), PIRIE.drop(pd.to_datetime(["1930", "1940"]))
    bounds = [(value - 0.005, value + 0.005) if value > 3.7 else (-np.inf, 3.705) for value in y]
    bounds += [(4.0, 4.2), (-np.inf, 3.8), (4.3, np.inf), (4.55, 4.9), (4.5, np.inf)]
    terms = np.log([mass(law, *pair) for pair in bounds])
    return terms.sum() + law.logpdf(4.8) + 97 * np.log(mass(law, -np.inf, 4.5))


@pytest.mark.parametrize("xi", [-0.18, 0, 1e-9, 0.3])
def test_the_likelihood_agrees_with_numerical_integration(xi):
    model = evt.GEVModel(
        PIRIE, historical=HISTORY, intervals=INTERVALS, resolution=0.01, censor=3.7
    )
    params = pd.Series({"mu": 3.87, "sigma": 0.2, "xi": xi})
    assert model.loglik(params) == pytest.approx(everything(params), abs=1e-7)


def test_the_mle_and_its_information_with_every_kind_of_bound():
    model = evt.GEVModel(
        PIRIE, historical=HISTORY, intervals=INTERVALS, resolution=0.01, censor=3.7
    )
    fit = model.fit()
    point = whitened(fit)
    for v in [*np.eye(3), np.ones(3) / np.sqrt(3)]:
        ahead, behind = (model.loglik(point(s * v)) - fit.loglik for s in (1e-3, -1e-3))
        assert (ahead, behind) == pytest.approx((-0.5e-6, -0.5e-6), rel=2e-3)
    assert (
        fit.residuals().isna().sum()
        == 3 + (PIRIE.drop(pd.to_datetime(["1930", "1940"])) <= 3.7).sum()
    )


def test_minima_are_the_mirror_image():
    history = evt.Historical([-4.8, (-4.9, -4.55), (None, -4.5)], threshold=-4.5, years=100)
    intervals = {1920: (-4.2, -4.0), 1930: (-3.8, None), 1940: (None, -4.3)}
    low = evt.GEVModel(
        -PIRIE, minima=True, historical=history, intervals=intervals, resolution=0.01
    ).fit()
    high = evt.GEVModel(PIRIE, historical=HISTORY, intervals=INTERVALS, resolution=0.01).fit()
    np.testing.assert_allclose(low.params * [-1, 1, 1], high.params, rtol=1e-7)
    np.testing.assert_allclose(
        -low.return_level(100).iloc[0, [0, 2, 1]], high.return_level(100).iloc[0], rtol=1e-5
    )


def test_an_endpoint_may_lie_below_a_threshold_that_was_never_passed():
    y = gev(0, 1, -0.4).rvs(60, random_state=1)
    plain = evt.GEVModel(y)
    model = evt.GEVModel(y, historical=evt.Historical(threshold=50, years=500))
    np.testing.assert_allclose(model.fit().params, plain.fit().params, atol=1e-6)
    assert model.sample(random_seed=0).endpoint()["estimate"].iloc[0] < 3


def test_bounds_say_what_censoring_and_history_say():
    low = dict.fromkeys(PIRIE.index[PIRIE <= 3.75].year, (None, 3.75))
    one, other = evt.GEVModel(PIRIE, intervals=low).fit(), evt.GEVModel(PIRIE, censor=3.75).fit()
    assert one.loglik == pytest.approx(other.loglik, abs=1e-8)
    np.testing.assert_allclose(one.se, other.se, rtol=1e-5)
    np.testing.assert_allclose(
        one.return_level([10, 1000]), other.return_level([10, 1000]), rtol=1e-5
    )
    years = dict.fromkeys(range(1900, 1920), (None, 4.4)) | {1920: 4.6}
    history = [
        evt.Historical([4.6], threshold=4.4, years=11),
        evt.Historical(threshold=4.4, years=10),
    ]
    assert evt.GEVModel(PIRIE, intervals=years).fit().loglik == pytest.approx(
        evt.GEVModel(PIRIE, historical=history).fit().loglik, abs=1e-8
    )


def test_historical_years_count_in_years_for_monthly_blocks():
    days = pd.date_range("1990", "2019-12-31")
    maxima = evt.block_maxima(
        pd.Series(np.random.default_rng(0).gumbel(size=days.size), days), block="month"
    )
    params = {"mu": 3.4, "sigma": 1.0, "xi": 0.05}
    with_history = evt.GEVModel(
        maxima, historical=evt.Historical([(11, 12)], threshold=10.5, years=50)
    )
    year = gev(**params).cdf([10.5, 11, 12]) ** 12
    gain = with_history.loglik(params) - evt.GEVModel(maxima).loglik(params)
    assert gain == pytest.approx(49 * np.log(year[0]) + np.log(year[2] - year[1]))


@pytest.mark.parametrize("threshold", [3, 3.3, 3.7])
def test_rounded_peaks_exceed_the_edge_between_two_steps(threshold):
    y = np.round(stats.genpareto.rvs(0.1, scale=1.5, size=20_000, random_state=0))
    model = evt.GPDModel(y, threshold=threshold, per_year=100, resolution=1)
    assert model.threshold == pytest.approx(3.5)
    law, (values, counts) = (
        stats.genpareto(0.2, 3.5, 2.0),
        np.unique(y[y > 3.5], return_counts=True),
    )
    expected = counts @ np.log([mass(law, value - 0.5, value + 0.5) for value in values])
    assert model.loglik({"sigma": 2.0, "xi": 0.2}) == pytest.approx(expected, rel=1e-9)
    _, lower, upper = model.fit().return_level(10, prob=0.999).iloc[0]
    assert lower < stats.genpareto.isf(1e-3, 0.1, scale=1.5) < upper
    nhpp = evt.NHPPModel(y, threshold=threshold, per_year=100, resolution=1).fit()
    np.testing.assert_allclose(
        nhpp.return_level(10, definition="recurrence")["estimate"],
        model.fit().return_level(10)["estimate"],
    )


def posterior_means(loglik, fit):
    """By importance sampling from a wide Student law, under the default prior."""
    proposal = stats.multivariate_t(fit.params, 2.5 * fit.cov, df=4, seed=0)
    x = proposal.rvs(60_000)
    x = x[(x[:, -2] > 0) & (x[:, -1] > -1)]
    with np.errstate(all="ignore"):
        logs = loglik(*x.T[..., None]) - np.log(x[:, -2]) - 2 * x[:, -1] ** 2 - proposal.logpdf(x)
    weights = np.exp(np.nan_to_num(logs, nan=-np.inf) - np.nanmax(logs))
    return dict(zip(fit.params.index, weights @ x / weights.sum(), strict=True))


@pytest.mark.parametrize("xi", [-0.3, 0.3])
def test_the_direct_sampler_has_the_posterior_of_a_rounded_record_with_history(xi):
    y, level = np.round(gev(20, 4, xi).rvs(25, random_state=3)), gev(20, 4, xi).ppf(0.97)
    history = evt.Historical([level + 1, (level, None)], threshold=level, years=60)
    model = evt.GEVModel(y, resolution=1, historical=history)

    def loglik(*theta):
        law = gev(*theta)
        past = law.logpdf(level + 1) + law.logsf(level) + 58 * law.logcdf(level)
        return np.log(law.cdf(y + 0.5) - law.cdf(y - 0.5)).sum(axis=1) + past[:, 0]

    posterior = model.sample(random_seed=0)
    for name, mean in posterior_means(loglik, model.fit()).items():
        assert_mean(posterior.idata.posterior[name].values, mean)
    theta = [
        posterior.idata.posterior[name].values.reshape(-1, 1) for name in ("mu", "sigma", "xi")
    ]
    terms = posterior.log_likelihood().log_likelihood["y"]
    assert terms.shape[-1] == 25 + 60
    np.testing.assert_allclose(terms.sum("block").values.ravel(), loglik(*theta), rtol=1e-8)


def test_fine_rounding_leaves_the_posterior_as_it_is():
    exact = evt.GEVModel(PIRIE).sample(random_seed=0, draws=10_000).idata.posterior
    rounded = evt.GEVModel(PIRIE, resolution=1e-4).sample(random_seed=0).idata.posterior
    for name in ("mu", "sigma", "xi"):
        assert_mean(rounded[name].values, float(exact[name].mean()), 25_000)


def test_the_direct_sampler_has_the_posterior_of_rounded_peaks():
    y = np.round(stats.genpareto.rvs(-0.1, scale=3, size=50, random_state=0)) + 1
    model = evt.GPDModel(y, threshold=0, years=20, resolution=1)

    def loglik(sigma, xi):
        return np.log(-np.diff(stats.genpareto.sf([[y - 1], [y]], xi, scale=sigma), axis=0)[0]).sum(
            axis=1
        )

    posterior = model.sample(random_seed=0)
    for name, mean in (posterior_means(loglik, model.fit()) | {"rate": 50.5 / 20}).items():
        assert_mean(posterior.idata.posterior[name].values, mean)


def test_history_narrows_the_interval_and_still_covers():
    law, rng = gev(100, 30, 0.1), np.random.default_rng(0)
    truth, level, found = law.ppf(0.99), law.ppf(0.98), []
    for _ in range(30):
        y, past = law.rvs(30, random_state=rng), law.rvs(200, random_state=rng)
        history = evt.Historical(past[past > level], threshold=level, years=200)
        models = evt.GEVModel(y), evt.GEVModel(y, historical=history)
        found.append(
            [m.sample(draws=250, random_seed=rng).return_level(100).iloc[0] for m in models]
        )
    _, lower, upper, _ = np.transpose(found)
    assert np.count_nonzero((lower[1] < truth) & (truth < upper[1])) >= 24
    assert np.median((upper - lower)[1] / (upper - lower)[0]) < 0.6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: evt.Historical([5, 6], threshold=4, years=1), "do not fit"),
        (lambda: evt.Historical([(6, 5)], threshold=4, years=9), r"must be \(low, high\)"),
        (lambda: evt.Historical(5, threshold=4, years=9), "must be a list"),
        (
            lambda: evt.GEVModel(PIRIE, historical=evt.Historical([4.2], threshold=4.5, years=9)),
            "not above",
        ),
        (lambda: evt.GEVModel(PIRIE, historical=[4.8]), "takes bayesevt.Historical"),
        (lambda: evt.GEVModel(PIRIE, intervals=[(4, 5)]), "maps a block's label"),
        (lambda: evt.GEVModel(PIRIE, intervals={1950: (None, None)}), "at least one end"),
        (lambda: evt.GEVModel(PIRIE, intervals={"soon": (4, 5)}), "neither a year nor a date"),
        (lambda: evt.GEVModel(PIRIE, resolution=0), "above 0"),
        (lambda: evt.GEVModel(PIRIE, resolution=10), "fewer than three"),
        (
            lambda: evt.GEVModel(PIRIE, resolution=0.01).fit().return_level(10, interval="tem"),
            "move smoothly",
        ),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(evt.EVTError, match=message):
        make()


def test_a_history_or_a_resolution_that_the_record_contradicts_is_warned_of():
    with pytest.warns(evt.EVTWarning, match="0 times in 200 historical years but 26"):
        evt.GEVModel(PIRIE, historical=evt.Historical(threshold=4.0, years=200))
    with pytest.warns(evt.EVTWarning, match="not a whole number of steps"):
        evt.GEVModel(PIRIE, resolution=0.1)
