import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal, stats

import bayesevt as evt
from bayesevt.data.dependence import KGaps
from tests.helpers import draws_of

VALUES = [0, 5, 7, 0, 6, 0, 0, 0, 4, 4, 0, 0, 9, 0, 0, 0, 0, 3, 0, 0]
DAYS = pd.Series(VALUES, pd.date_range("2000", periods=20), dtype=float)


def storms(years=200, seed=0):
    """Moving maxima of four exponentials: the extremal index is 1/4."""
    noise = np.random.default_rng(seed).exponential(size=365 * years + 3)
    return np.lib.stride_tricks.sliding_window_view(noise, 4).max(axis=1)


@pytest.mark.parametrize(
    ("steps", "time", "rows"),
    [
        ({"run": 1}, {"run": "1D"}, [2, 4, 8, 12, 17]),
        ({"run": 2}, {"run": "48h"}, [2, 8, 12, 17]),
        ({"run": 3}, {"run": "3D"}, [2, 12, 17]),
        ({"separation": 4}, {"separation": pd.Timedelta(days=4)}, [2, 8, 12, 17]),
        ({"separation": 6}, {"separation": "6D"}, [2, 12]),
        ({"run": 1, "separation": 5}, {"run": "1D", "separation": "5D"}, [2, 12, 17]),
    ],
)
def test_steps_and_time_agree(steps, time, rows):
    assert list(evt.decluster(VALUES, threshold=1, **steps).index) == rows
    for options in (steps, time):
        assert evt.decluster(DAYS, threshold=1, **options).equals(DAYS.iloc[rows])
    assert evt.decluster(-DAYS, threshold=-1, minima=True, **time).equals(-DAYS.iloc[rows])


@pytest.mark.filterwarnings("ignore:Gaps with no rows", "ignore:Some months")
@pytest.mark.parametrize("run", [3, "3D"])
def test_a_long_gap_parts_clusters_and_a_short_one_does_not(run):
    late = DAYS.set_axis(DAYS.index + pd.to_timedelta([0] * 9 + [900] * 11, unit="D"))
    assert evt.decluster(late, threshold=1, run=run).tolist() == [7, 4, 9, 3]
    for holed in (DAYS.drop(DAYS.index[3]), DAYS.mask(DAYS.index == DAYS.index[3])):
        assert evt.decluster(holed, threshold=1, run=run).tolist() == [7, 9, 3]


def test_random_series_against_plain_loops():
    rng = np.random.default_rng(0)
    for _ in range(30):
        values, length = rng.integers(0, 12, 150).astype(float), int(rng.integers(1, 8))
        groups, kept = [], []
        for i in np.flatnonzero(values > 8):
            if not groups or i - groups[-1][-1] > length:
                groups.append([])
            groups[-1].append(i)
        crests = signal.find_peaks(np.r_[0, values, 0], height=9, plateau_size=1)[1]["left_edges"]
        for i in sorted(crests - 1, key=lambda i: -values[i]):
            if all(abs(i - j) >= length for j in kept):
                kept.append(i)
        peaks = [max(group, key=values.__getitem__) for group in groups]
        assert list(evt.decluster(values, threshold=8, run=length).index) == peaks
        assert list(evt.decluster(values, threshold=8, separation=length).index) == sorted(kept)


def test_newlyn(shared, reference):
    surge, expected = evt.read(shared / "data" / "newlyn.csv"), reference["newlyn"]
    table = evt.extremal_index(surge, threshold=0.3, run=1)["estimate"]
    assert table["intervals"] == pytest.approx(expected["extremal_index_intervals"], rel=1e-6)
    assert table["k-gaps"] == pytest.approx(
        expected["extremal_index_kgaps_k1_uncensored"], rel=1e-6
    )
    assert table["runs"] == expected["clusters"]["run_1"] / expected["exceedances"]
    for name, clusters in expected["clusters"].items():
        assert evt.GPDModel(surge, threshold=0.3, run=int(name[4:])).n == clusters
    with pytest.warns(evt.EVTWarning, match="clustered.*run=9"):
        assert evt.GPDModel(surge, threshold=0.3).n == expected["exceedances"]


def test_intervals_of_the_extremal_index_cover_the_truth():
    tables = [evt.extremal_index(storms(30, seed), threshold=5.5, run=1) for seed in range(200)]
    for method in tables[0].index:
        held = sum(t.loc[method, "lower"] < 0.25 < t.loc[method, "upper"] for t in tables)
        assert stats.binomtest(held, 200, 0.95, alternative="less").pvalue > 1e-4, method
    independent = evt.extremal_index(np.random.default_rng(0).random(20_000), threshold=0.99)
    assert (independent["upper"] > 0.95).all()


def test_k_gaps_posterior_matches_quadrature():
    def density(theta):
        return (1 - theta) ** 12 * theta**14 * np.exp(-6.5 * theta)

    for p, end in zip(
        [0.025, 0.9], KGaps(12, 7, 6.5).quantile(np.array([0.025, 0.9])), strict=True
    ):
        below, whole = (integrate.quad(density, 0, top, epsabs=0)[0] for top in (end, 1))
        assert below / whole == pytest.approx(p, abs=1e-6)


@pytest.mark.parametrize("options", [{"run": "auto"}, {"separation": 5}, {"extremal_index": True}])
@pytest.mark.filterwarnings("ignore:A point estimate takes")
def test_clusters_are_allowed_for_in_the_levels(options):
    model = evt.GPDModel(storms(), threshold=5, per_year=365, **options)
    posterior = model.sample(prior=evt.priors.fixed_xi(0), random_seed=0)
    estimate = model.fit("mle", fixed={"xi": 0})
    for result in (posterior, estimate):  # to ignore the clusters would add log(4)
        assert result.return_level(2)["estimate"].item() == pytest.approx(np.log(730), abs=0.3)
    if "extremal_index" in options:
        assert draws_of(posterior)["extremal_index"].mean() == pytest.approx(0.25, abs=0.02)
        for result in (posterior, estimate):
            assert result.value_at_risk(0.99)["estimate"].item() == pytest.approx(
                np.log(400), abs=0.2
            )
    else:
        for result in (posterior, estimate):
            with pytest.raises(evt.EVTError, match="single values"):
                result.value_at_risk(0.9999)


def test_declustered_peaks_carry_the_records_length():
    rain = evt.example("rain")
    peaks = evt.decluster(rain, threshold=30, run=2)
    found, expected = evt.NHPPModel(peaks, threshold=30), evt.NHPPModel(rain, threshold=30, run=2)
    assert found.fit().params.equals(expected.fit().params)
    with pytest.raises(evt.EVTError, match="lack those between"):
        evt.GPDModel(peaks, threshold=20)
    with pytest.raises(evt.EVTError, match="changed after decluster"):
        evt.GPDModel(peaks["1930":], threshold=30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evt.decluster(VALUES, threshold=1, run="3D"), "no dates"),
        (lambda: evt.decluster(DAYS, threshold=1, run=-1), "run="),
        (lambda: evt.decluster(DAYS, threshold=1, separation="3"), "separation="),
        (lambda: evt.extremal_index(DAYS, threshold=8), "too few"),
        (lambda: evt.GPDModel(DAYS, threshold=1, run=3), "Too few cluster peaks: 3"),
        (lambda: evt.NHPPModel(DAYS, threshold=1, extremal_index=True), "for the GPD"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(evt.EVTError, match=message):
        call()


def test_a_record_under_two_years_is_warned_of():
    with pytest.warns(evt.EVTWarning, match="only 0.055 years"):
        evt.GPDModel(DAYS, threshold=1, run=1)


@pytest.mark.parametrize("options", [{"run": 3}, {"extremal_index": True, "run": 3}])
def test_scattered_gaps_do_not_inflate_the_rate_of_events(options):
    series = storms(600)
    holed = np.where(np.random.default_rng(1).random(series.size) < 0.3, np.nan, series)
    whole, seen = (evt.GPDModel(x, threshold=5.5, per_year=365, **options) for x in (series, holed))
    assert seen._model.data.blocks_a_year == pytest.approx(
        whole._model.data.blocks_a_year, rel=0.1
    )  # not 1/0.7


def test_a_cluster_counts_once_in_the_posterior():
    options = {"threshold": 5, "per_year": 365}
    corrected = evt.GPDModel(storms(), extremal_index=True, run=1, **options)
    spreads = [
        model.sample(random_seed=0).summary().loc[["sigma", "xi"], "sd"]
        for model in (corrected, evt.GPDModel(storms(), run=1, **options))
    ]
    np.testing.assert_allclose(*spreads, rtol=0.1)
    with pytest.warns(evt.EVTWarning, match="too narrow"):
        corrected.fit("mle")
