"""`resolution=` and `cap=` together with the other options, and what does not go together."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesevt as evt
from bayesevt.api.base import setup_of
from tests.helpers import Z, build, simulate

PARAMS = {"mu": 0.2, "sigma": 1.1, "xi": 0.15}
GEV = stats.genextreme(-PARAMS["xi"], PARAMS["mu"], PARAMS["sigma"])
RAIN = evt.example("rain")


def rounded(values, step):
    return np.round(values / step) * step


def test_the_two_largest_have_the_integral_of_their_joint_density():
    table = np.array([[2, 0], [1, 1], [3, 1], [0, -1], [0, 0], [4, 2], [1, np.nan]])

    def chance(first, second):
        if np.isnan(second):
            return GEV.cdf(first + 0.5) - GEV.cdf(first - 0.5)

        def density(y):  # of the second, with the first integrated over its cell above y
            return GEV.pdf(y) * (GEV.logcdf(first + 0.5) - GEV.logcdf(np.maximum(first - 0.5, y)))

        return integrate.fixed_quad(density, second - 0.5, second + 0.5, n=30)[0]

    expected = sum(np.log(chance(*row)) for row in table)
    assert evt.RLargestModel(table, resolution=1).loglik(PARAMS) == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_r_largest_are_poisson_counts_in_cells_under_a_cap_and_censoring(sign):
    y = rounded(simulate("rlargest", 180, 0.1, np.random.default_rng(0)), 0.5).clip(max=1.5)
    edges = np.append(np.arange(-0.75, 1.3, 0.5), np.inf)  # from the censoring to the cap
    means, expected = 0.8 * np.diff(GEV.logcdf(edges)), 0.0
    for row in y:
        counts = np.histogram(row, edges)[0]
        terms = stats.poisson.logpmf(counts, means)
        if row[-1] > -1:
            last = np.flatnonzero(counts)[0]
            terms[:last], terms[last] = 0, stats.poisson.logsf(counts[last] - 1, means[last])
        expected += terms.sum()
    limits = {"cap": 1.5} if sign > 0 else {"floor": -1.5, "minima": True}
    model = evt.RLargestModel(sign * y, resolution=0.5, censor=-sign, coverage=0.8, **limits)
    assert model.loglik(PARAMS | {"mu": sign * PARAMS["mu"]}) == pytest.approx(expected, 1e-10)
    fit = model.fit()
    for step in 1e-3 * np.linalg.cholesky(fit.cov).T:  # a thousandth of a standard error
        drops = [fit.loglik - model.loglik(fit.params + way * step) for way in (1, -1)]
        assert drops == pytest.approx([0.5e-6] * 2, rel=5e-3)


def test_coarsely_rounded_r_largest_give_the_truth():
    y = rounded(simulate("rlargest", 9000, 0.1, np.random.default_rng(1)), 1.0)
    fit = build("rlargest", y, resolution=1).fit()
    assert (np.abs(fit.params - [0, 1, 0.1]) < Z * fit.se).all()
    with pytest.warns(evt.EVTWarning, match="Give resolution=1"):
        exact = build("rlargest", y).fit()
    assert (np.abs(exact.params - [0, 1, 0.1]) > Z * fit.se).any()


def test_the_nhpp_takes_rounded_values_over_a_varying_threshold():
    y = RAIN[:7305].round()
    threshold = pd.Series(24 + 4 * np.cos(2 * np.pi * y.index.day_of_year / 365.25), y.index)
    with pytest.warns(evt.EVTWarning, match="varies in a way that mu and sigma do not"):
        model = evt.NHPPModel(y, threshold=threshold, resolution=1)
    annual, peaks = stats.genextreme(-0.1, 40, 9), y[y > threshold]
    events = np.log(annual.logcdf(peaks + 0.5) - annual.logcdf(peaks - 0.5)).sum()
    expected = events + annual.logcdf(np.floor(threshold) + 0.5).sum() / 365.25
    assert model.loglik({"mu": 40, "sigma": 9, "xi": 0.1}) == pytest.approx(expected, 1e-10)
    with pytest.raises(evt.EVTError, match="Use the NHPP"):
        evt.GPDModel(y, threshold=threshold, resolution=1)


def test_cross_validation_scores_a_rounded_peak_by_its_probability():
    options = {"threshold": "auto", "thresholds": [25.05, 30.05]}
    exact = setup_of(evt.GPDModel(RAIN, **options)).data.candidates
    options["thresholds"] = [25, 30]
    coarse = setup_of(evt.GPDModel(RAIN, resolution=0.1, **options)).data.candidates
    assert coarse[:, :2] == pytest.approx(exact[:, :2])
    # Over so fine a step, the probability is the density times the step.
    assert coarse[:, 2] == pytest.approx(exact[:, 2] + 152 * np.log(0.1), abs=0.2)


def test_averaged_thresholds_recover_the_truth_under_a_cap():
    y, cap = simulate("gpd", 300, 0.2, np.random.default_rng(2)), stats.genpareto.ppf(0.9, 0.2)
    model = evt.GPDModel(y.clip(max=cap), threshold="auto", thresholds=[0, 0.5], years=50, cap=cap)
    xi = model.sample(random_seed=1).summary().loc["xi"]
    assert abs(xi["mean"] - 0.2) < Z * xi["sd"] < 0.6  # as exact values they would end the tail


def test_the_extremal_index_widens_the_posterior_of_rounded_values_too():
    y = RAIN.rolling(3).max()
    options = {"threshold": 30.05, "extremal_index": True, "run": 1}
    exact, coarse = (
        evt.GPDModel(y, resolution=step, **options).sample(random_seed=1).summary().loc["xi"]
        for step in (None, 0.1)
    )
    assert coarse[["mean", "sd"]].tolist() == pytest.approx(exact[["mean", "sd"]], abs=0.015)
    assert coarse["sd"] > 1.4 * (1 + coarse["mean"]) / np.sqrt((y > 30.05).sum())


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        (evt.GPDModel, {"censor": 35}, "Give that level as threshold="),
        (evt.GPDModel, {"threshold": "auto", "extremal_index": True}, "as independent"),
        (evt.GPDModel, {"extremal_index": True, "separation": 2}, "drops some"),
        (evt.GPDModel, {"extremal_index": True, "sigma": "year"}, "stationary series"),
        (evt.NHPPModel, {"extremal_index": True}, "as Poisson"),
    ],
)
def test_what_does_not_go_together_is_refused_with_the_reason(model, options, reason):
    with pytest.raises(evt.EVTError, match=reason):
        model(RAIN, **{"threshold": 30} | options)
