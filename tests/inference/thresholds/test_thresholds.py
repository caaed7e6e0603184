import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt.data.peaks.candidates import candidates
from bayesevt.data.peaks.declustering import Declustering
from bayesevt.data.peaks.record import Record
from bayesevt.inference.samplers.averaging import cross_validation
from bayesevt.inference.thresholds.discrepancy import fit_rows
from bayesevt.inference.thresholds.far_tail import p_value
from bayesevt.results.model_result import fitted_of
from tests.helpers import assert_mean, build, draws_of, simulate

RAIN = evt.example("rain")


def change_point(seed):
    """A GPD above 1, and a uniform body below it."""
    rng = np.random.default_rng(seed)
    return rng.permutation(
        [*rng.uniform(0.5, 1, 200), *stats.genpareto.rvs(0.1, 1, 0.5, 1000, random_state=rng)]
    )


@pytest.mark.filterwarnings("ignore::bayesevt.EVTWarning")
@pytest.mark.parametrize("xi", [-0.9, -0.3, 0.0, 1.0])
def test_the_batch_of_mles_is_the_mle(xi):
    rows = simulate("gpd", 20 * 50, xi, np.random.default_rng(0)).reshape(20, 50)
    expected = [build("gpd", row).fit("mle").params for row in rows]
    np.testing.assert_allclose(np.transpose(fit_rows(np.sort(rows))), expected, atol=1e-3)


def test_discrepancy_finds_the_change_point_in_any_units():
    chosen = np.array([evt.select_threshold(change_point(seed)).threshold for seed in range(7)])
    assert abs(np.median(chosen) - 1) < 0.05
    mirrored = evt.select_threshold(7 - 1e6 * change_point(0), minima=True)
    assert mirrored.threshold == pytest.approx(7 - 1e6 * chosen[0])
    assert evt.GPDModel(
        7 - 1e6 * change_point(0), threshold=mirrored, minima=True
    ).threshold == float(mirrored)
    assert mirrored.table["score"].idxmin() == mirrored.threshold


def test_cross_validation_matches_leaving_out_each_value():
    values = np.sort([*np.zeros(10), *simulate("gpd", 40, 0.2, np.random.default_rng(0))])
    thresholds, exact = np.array([0.0, 0.8]), np.zeros(2)
    for j, threshold in enumerate(thresholds):
        for i, value in enumerate(values):
            draws = draws_of(
                evt.GPDModel(np.delete(values, i), threshold=threshold).sample(random_seed=i)
            )
            frozen = stats.genpareto(draws["xi"], threshold, draws["sigma"])
            seen = (
                draws["rate"] * frozen.pdf(value)
                if value > 0.8
                else 1 - draws["rate"] * frozen.sf(0.8)
            )
            exact[j] += np.log(seen.mean())
    runs = [cross_validation(values, thresholds, np.random.default_rng(seed)) for seed in range(10)]
    np.testing.assert_allclose(np.mean([run[0] for run in runs], axis=0), exact, atol=0.15)
    scores, weights = runs[0]
    assert weights[0] / weights[1] == pytest.approx(np.exp(scores[0] - scores[1]))


def test_cross_validation_gives_no_weight_to_a_body_of_another_law():
    rng = np.random.default_rng(0)
    values = rng.permutation(
        [*rng.uniform(0, 1, 700), *stats.genpareto.rvs(0.1, 1, 3, 300, random_state=rng)]
    )
    table = evt.select_threshold(values, method="cv", thresholds=[0.1, 0.5, 1, 1.5, 5]).table
    assert table["weight"].sum() == pytest.approx(1)
    assert table["weight"].iloc[:2].sum() < 0.01


@pytest.mark.parametrize("model", [evt.GPDModel, evt.NHPPModel])
def test_auto_is_the_weighted_mixture(model):
    automatic = model(RAIN, threshold="auto", thresholds=[20, 30, 40])
    posterior = automatic.sample(draws=5000, random_seed=0)
    weights, draws = posterior.thresholds["weight"], draws_of(posterior)
    assert automatic.threshold == weights.idxmax()
    assert automatic.fit().params.equals(model(RAIN, threshold=weights.idxmax()).fit().params)
    assert "weight" in repr(automatic)
    singles = [model(RAIN, threshold=u).sample(draws=20_000, random_seed=1) for u in weights.index]
    for threshold, weight in weights.items():
        assert_mean(1.0 * (draws["threshold"] == threshold), weight)
    rates = [fitted_of(single).at(None).rates([110.0]).mean() for single in singles]
    assert_mean(
        fitted_of(posterior).at(None).rates([110.0]).reshape(4, -1), weights @ rates, 60_000
    )
    with pytest.raises(evt.EVTError, match="threshold, 40"):
        posterior.return_period(35)
    with pytest.raises(evt.EVTError, match="direct sampler"):
        automatic.sample(sampler="nuts")


def test_auto_with_clusters_and_minima():
    high = evt.GPDModel(RAIN, threshold="auto", run=2).sample(random_seed=0)
    low = evt.GPDModel(-RAIN, threshold="auto", run=2, minima=True).sample(random_seed=0)
    assert any("Declustered" in note for note in high.notes)
    assert (
        low.return_level(100)["predictive"].item() == -high.return_level(100)["predictive"].item()
    )


def test_the_table_on_rain():
    table = evt.threshold_table(RAIN, thresholds=[20, 30])
    row, excesses = table.loc[30], RAIN[RAIN > 30] - 30
    assert table["exceedances"].tolist() == [(RAIN > 20).sum(), 152]
    bounds = stats.norm.interval(0.95, excesses.mean(), stats.sem(excesses))
    np.testing.assert_allclose(row["mean_excess"], [excesses.mean(), *bounds])
    model = evt.GPDModel(RAIN, threshold=30)
    fit = model.fit()
    np.testing.assert_allclose(row["xi_mle"], fit.summary().loc["xi"][:3], rtol=1e-6)
    assert row["modified_scale_mle", "estimate"] == pytest.approx(fit.params @ [1, -30])
    for end in row["modified_scale_mle"][1:]:
        line = [
            model.loglik({"sigma": end + 30 * x, "xi": x})
            for x in np.arange(-0.1, 0.6, 5e-4)
            if end + 30 * x > 0
        ]
        assert 2 * (fit.loglik - max(line)) == pytest.approx(3.8415, abs=0.005)
    np.testing.assert_allclose(row["return_level"], [109.3, 82.4, 190.2], rtol=0.06)
    counts = (RAIN > 30).groupby(RAIN.index.year).sum()
    assert row["dispersion", "estimate"] == pytest.approx(counts.var() / counts.mean(), rel=1e-3)


def test_the_table_for_a_sharply_bounded_tail():
    table = evt.threshold_table(simulate("gpd", 600, -0.75, np.random.default_rng(0)), prob=0.9999)
    assert np.isfinite(table).all(axis=None)
    assert "return_level" not in table
    for name, truth in [("xi", -0.75), ("modified_scale", 1)]:
        for method in ("mle", "posterior"):
            part = table[f"{name}_{method}"].iloc[:12]
            assert ((part["lower"] < truth) & (truth < part["upper"])).all()


def test_dispersion_allows_for_gaps():
    index = pd.date_range("1700", "1999-12-31")
    series = pd.Series(np.random.default_rng(0).exponential(size=index.size), index)
    series = series.mask((index.year % 2 == 0) & (index.month > 7))
    row = evt.threshold_table(series, thresholds=[3.5], prob=0.9999)["dispersion"].iloc[0]
    assert row["lower"] < 1 - np.exp(-3.5) < row["upper"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evt.select_threshold(RAIN, method="eye"), "'eqd', 'cv'"),
        (lambda: evt.select_threshold(np.arange(15.0)), "too few"),
        (lambda: evt.select_threshold(RAIN, thresholds=[20, 70]), "must leave 10"),
        (lambda: evt.GPDModel(RAIN, threshold=30, thresholds=[20, 30]), "candidates"),
        (lambda: evt.GPDModel(RAIN, threshold="best"), "threshold="),
    ],
)
def test_refusals(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call()


def test_long_rows_are_fitted_as_closely_in_groups():
    rows = np.sort(simulate("gpd", 3 * 4000, 0.4, np.random.default_rng(0)).reshape(3, -1))
    expected = [build("gpd", row).fit("mle").params for row in rows]
    np.testing.assert_allclose(np.transpose(fit_rows(rows)), expected, atol=1e-3)


@pytest.mark.parametrize("size", [3000, 9000])
def test_a_sharp_start_is_found_in_a_long_record(size):
    rng = np.random.default_rng(size)
    tail = stats.genpareto.rvs(0.1, 20, 3, size * 4 // 5, random_state=rng)
    values = rng.permutation([*rng.uniform(16, 20, size // 5), *tail])
    table = evt.select_threshold(values).table
    assert table.index[0] < 20.05
    assert table["score"].idxmin() == pytest.approx(20, abs=1)


@pytest.mark.parametrize("frozen", [stats.gamma(0.7), stats.lognorm(0.6), stats.norm(9)])
@pytest.mark.parametrize("step", [1e-9, 0.1])
def test_candidates_keep_out_of_a_smooth_bulk(frozen, step):
    values = np.round(frozen.rvs(4000, random_state=0) / step) * step
    for record in (values, np.append(np.zeros(3000), values + 1)):
        levels = np.array(
            [x.threshold for x in candidates(Record.of(record), None, Declustering())]
        )
        assert np.count_nonzero(record > levels[0]) <= 1000


def test_storms_over_a_bulk_are_warned_of():
    rng = np.random.default_rng(0)
    values = rng.permutation([*rng.weibull(2, 8000), *(2.5 + rng.exponential(2, 60))])
    with pytest.warns(evt.EVTWarning, match="far tail contradicts"):
        evt.select_threshold(-values, thresholds=[-1.4, -1.5, -3], minima=True)
    with pytest.warns(evt.EVTWarning, match="far tail contradicts|most extreme candidate"):
        evt.select_threshold(values)


@pytest.mark.parametrize(("xi", "step"), [(-0.3, 1e-9), (0.5, 1e-9), (0.0, 0.3)])
def test_the_far_tail_seldom_contradicts_a_gpd(xi, step):
    samples = stats.genpareto.rvs(xi, size=(150, 600), random_state=0)
    p = np.array([p_value(row) for row in (np.floor(samples / step) + 0.5) * step])
    for size in (0.02, 0.2):
        assert stats.binomtest(int(np.sum(p < size)), 150, size, "greater").pvalue > 1e-3
    assert np.mean(p < 0.5) > 0.2


def test_the_lowest_candidate_is_no_fault():
    values = simulate("gpd", 1500, 0.1, np.random.default_rng(0))
    whole = evt.select_threshold(values, thresholds=[0, 3])
    assert (whole.threshold, whole.notes) == (0, [])
    assert "start earlier" in evt.select_threshold(values, thresholds=[0.5, 3]).notes[-1]


@pytest.mark.parametrize("method", ["eqd", "cv"])
@pytest.mark.filterwarnings("ignore:The most extreme candidate")
def test_only_values_that_can_be_events_give_candidates(method):
    values = change_point(0)[:600]
    mixed = np.column_stack([values, values + 50]).ravel()
    found = evt.select_threshold(mixed, where=mixed < 50, method=method)
    assert found.table.index.equals(evt.select_threshold(values).table.index)
    assert np.isfinite(found.table["score"]).all()
