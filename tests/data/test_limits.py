"""Floors, caps, ties and rounding, against SciPy's censored likelihoods."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesevt as evt
from tests.data.records import doubts, flows, grid_fit, said

AT = {"mu": 4.0, "sigma": 5.0, "xi": -0.1}
GEV = stats.genextreme(0.1, 4, 5)
VALUES = GEV.rvs(70, random_state=4)


def censored(frozen, values, low=-np.inf, high=np.inf):
    inside = values[(values > low) & (values < high)]
    ends = [frozen.logcdf(low)] * (values <= low).sum() + [frozen.logsf(high)] * (
        values >= high
    ).sum()
    return frozen.logpdf(inside).sum() + sum(ends)


@pytest.mark.parametrize("limits", [{"floor": 0}, {"cap": 11.3}, {"floor": 1.5, "cap": 11.3}])
@pytest.mark.parametrize("minima", [False, True])
def test_values_on_a_limit_are_censored(limits, minima):
    low, high = limits.get("floor", -np.inf), limits.get("cap", np.inf)
    values = VALUES.clip(low, high)
    model = evt.GEVModel(values, minima=minima, **limits)
    expected = censored(GEV, values, low, high)
    if minima:
        expected = censored(stats.genextreme(0.1, -4, 5), -values, -high, -low)
    assert model.loglik(AT) == pytest.approx(expected)
    assert evt.GEVModel(values.astype("f4"), minima=minima, **limits).loglik(AT) == pytest.approx(
        expected
    )
    series = xr.DataArray(values, dims="block")
    cell = evt.fit_many(series, dim="block", method="mle", minima=minima, **limits)
    assert "ties" not in doubts(cell)
    assert float(cell.xi) == pytest.approx(model.fit().params["xi"], abs=1e-5)
    assert float(cell.lower.min()) >= low


def test_capped_peaks():
    frozen = stats.genpareto(0.3, 5, 2)
    losses = frozen.rvs(150, random_state=1).clip(max=14)
    model = evt.GPDModel(losses, threshold=5, years=15, cap=14)
    assert model.loglik({"sigma": 2, "xi": 0.3}) == pytest.approx(censored(frozen, losses, high=14))
    level = model.fit().return_level(100).iloc[0, 0]
    assert level > 14
    nhpp = evt.NHPPModel(losses, threshold=5, years=15, cap=14).fit()
    assert nhpp.return_level(100, definition="recurrence").iloc[0, 0] == pytest.approx(
        level, rel=1e-3
    )
    cell = grid_fit(pd.DataFrame(losses), threshold=5, years=15, cap=14, periods=100)
    assert float(cell.return_level[0, 0]) == pytest.approx(level, rel=1e-4)


def test_ties_at_the_extreme_end_name_the_option():
    values = VALUES.clip(max=11.3)
    assert "cap=11.3" in said(lambda: evt.GEVModel(values))[1]
    assert "floor=-11.3" in said(lambda: evt.GEVModel(-values, minima=True))[1]
    assert "cap=11.3" in said(lambda: evt.NHPPModel(values, threshold=3, years=20))[1]
    assert doubts(grid_fit(pd.DataFrame(values)).isel(series=0)) >= {"ties"}
    evt.GEVModel(stats.genextreme(0.6, 4, 5).rvs(300, random_state=1).round())  # ties all along


@pytest.mark.parametrize("minima", [False, True])
def test_repeated_zeros_are_a_floor(minima):
    values = VALUES.clip(0)
    model, text = said(lambda: evt.GEVModel(values, minima=minima))
    assert "floor=0" in text
    assert model.loglik(AT) == evt.GEVModel(values, minima=minima, floor=0).loglik(AT)
    exact, _ = said(lambda: evt.GEVModel(values, floor=-np.inf))
    assert exact.loglik(AT) == pytest.approx(GEV.logpdf(values).sum())
    cell = evt.fit_many(pd.DataFrame(values), minima=minima, periods=[1.05, 50], random_seed=1)
    cell = cell.isel(series=0)
    assert (float(cell.return_level.min()), float(cell.lower.min())) == (0, 0)
    assert "ties" in doubts(cell)
    sites = {"dry": values, "wet": GEV.rvs(40, random_state=1) + 20}
    region, _ = said(lambda: evt.RegionalModel(sites, minima=minima))
    assert [site.floor for site in region._region.data.samples] == [0, 0]


def test_one_dry_spell_in_a_series_is_a_floor():
    series = flows() + 1
    series["1999-08-01":"1999-08-20"] = 0
    for data in (
        series,
        evt.block_maxima(series, minima=True),
        35.3 * evt.block_maxima(series, minima=True),
    ):
        assert said(lambda data=data: evt.GEVModel(data, minima=True))[0]._model.data.floor == 0
    assert (
        evt.GEVModel(evt.block_maxima(series, minima=True) + 5, minima=True)._model.data.floor
        is None
    )
    assert evt.GEVModel(series - 1 + series.eq(0) * 1.5 - 3)._model.data.floor is None
    peaks, _ = said(lambda: evt.GPDModel(series, threshold=1.5, minima=True, run=2))
    assert peaks._model.data.floor == 0
    assert np.isinf(peaks._model.data.limits).sum() == 1


def test_many_ties_are_censored_for_every_estimator():
    model, text = said(lambda: evt.GEVModel(VALUES.clip(4.5)))
    assert "treated as censored" in text
    level = 4.5 + np.diff(np.unique(VALUES.clip(4.5))).min() / 2
    assert model.loglik(AT) == pytest.approx(censored(GEV, VALUES, level))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evt.GEVModel(VALUES, floor=0), "beyond floor=0"),
        (lambda: evt.GEVModel(VALUES, cap=9), "beyond cap=9"),
        (lambda: evt.GEVModel(VALUES, floor=3, cap=2), "below cap="),
        (lambda: evt.GEVModel(VALUES.clip(max=-2), cap=-2), "Too few"),
        (lambda: evt.GEVModel(VALUES, floor="dry"), "floor="),
        (
            lambda: evt.GPDModel(VALUES.clip(0), threshold=-1, years=9, floor=0),
            "pass the threshold",
        ),
    ],
)
def test_limits_that_the_data_contradict(call, message):
    with pytest.raises(evt.EVTError, match=message):
        said(call)


def test_an_undeclared_code_is_warned_of():
    assert (
        "-9999 looks like a code"
        in said(lambda: evt.GEVModel(flows().mask(flows() < 0.1, -9999)))[1]
    )


@pytest.mark.parametrize(
    ("step", "offset"), [(1, 0), (0.5144, 0), (5 / 9, -17.7778), (25.4, 0.0), (0.001, 0)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_on_a_recorded_value_stands_for_its_upper_edge(step, offset, sign):
    counts = np.random.default_rng(1).exponential(3, 20000).round()
    values, options = sign * (offset + step * counts), {"per_year": 365, "minima": sign < 0}
    options["threshold"], edge = sign * (offset + step * np.array([12, 12.5]))
    model = evt.GPDModel(values, floor=-np.inf, **options)
    assert model.n == (counts > 12).sum()
    assert model.threshold == pytest.approx(edge, abs=1e-3 * step)
    assert any("before rounding" in note for note in model.notes)
    cell = grid_fit(pd.DataFrame(values), **options)
    assert float(cell.threshold[0]) == pytest.approx(model.threshold)


def test_values_that_were_converted_and_rounded_again():
    inches = np.random.default_rng(2).exponential(0.3, 30000).round(1)
    model = evt.GPDModel((25.4 * inches).round(1), threshold=25.4, per_year=365)
    assert model.threshold == pytest.approx(25.4 * 1.05, abs=0.06)


def test_fine_rounding_leaves_a_threshold_alone():
    assert evt.GPDModel(evt.example("rain"), threshold=30).threshold == 30
    assert evt.GPDModel(flows(), threshold=20).threshold == 20


def test_coarse_rounding_names_its_step():
    rng = np.random.default_rng(3)
    maxima, series = (
        2.54 * rng.gumbel(20, 0.9, 200).round(),
        0.3 * rng.exponential(1, 20000).round(),
    )
    assert "resolution=2.54" in said(lambda: evt.GEVModel(maxima))[1]
    assert "resolution=0.3" in said(lambda: evt.GPDModel(series, threshold=1.05, per_year=365))[1]
    assert "ties" in doubts(grid_fit(pd.DataFrame(maxima)).isel(series=0))
    evt.GEVModel(maxima, resolution=2.54)


def test_packed_values_on_the_threshold_are_no_exceedances(tmp_path):
    tenths = (10 * flows().rename_axis("time")).round()
    data = xr.Dataset({"t": (273.15 + tenths.to_xarray() / 10).expand_dims(x=1)})
    packing = {
        "scale_factor": np.float32(0.1),
        "add_offset": np.float32(273.15),
        "_FillValue": -999,
    }
    data.to_netcdf(tmp_path / "t.nc", encoding={"t": {"dtype": "int16", **packing}})
    with xr.open_dataset(tmp_path / "t.nc") as stored:
        for k in range(180, 186):
            threshold = round(273.15 + k / 10, 2)
            assert int(grid_fit(stored.t, threshold=threshold).n[0]) == (tenths > k).sum()
            assert evt.GPDModel(stored.t[0], threshold=threshold).n == (tenths > k).sum()


def test_values_outside_the_valid_range_are_missing_on_every_way_in():
    clean = xr.DataArray(pd.DataFrame({"a": flows(), "b": flows(1)}), dims=("time", "site"))
    clean = clean.copy()
    clean[[50, 900, 4000]] = np.nan
    spoilt = clean.fillna(777).assign_attrs(valid_max=500.0)
    expected = evt.GEVModel(clean[:, 0]).fit().params
    assert evt.GEVModel(spoilt[:, 0]).fit().params.equals(expected)
    assert evt.RegionalModel(spoilt)._region.data.samples[1].values.max() == clean[:, 1].max()
    for data in (spoilt, spoilt.chunk(time=2000)):
        assert float(grid_fit(data).xi[0]) == pytest.approx(expected["xi"], abs=1e-5)


@pytest.mark.parametrize("finer", [0.01, 0.2, 0.5])
def test_rounding_is_recognised_beside_finer_values(finer):
    rng = np.random.default_rng(5)
    true = rng.exponential(5, 20000)
    values = np.where(rng.random(true.size) < finer, true.round(2), true.round())
    assert evt.GPDModel(values, threshold=10, per_year=365).threshold == 10.5
    assert (
        float(grid_fit(pd.DataFrame(values), threshold=10, per_year=365).n[0])
        == (values > 10.5).sum()
    )
    assert evt.GPDModel(values, threshold=10.95, per_year=365).threshold == 11.5
    assert evt.GPDModel(values, threshold=10.5, per_year=365).threshold == 10.5


def test_a_pile_inside_the_tail_is_warned_of():
    losses = stats.genpareto(0.3, 5, 2).rvs(400, random_state=2)
    losses[::2] = losses[::2].clip(max=10)
    assert "tied at 10, far more" in said(lambda: evt.GPDModel(losses, threshold=5, years=9))[1]


def test_the_table_of_thresholds_censors_as_the_model_does():
    series = flows().clip(upper=24)
    table = evt.threshold_table(series, thresholds=[14, 17], cap=24)
    model = evt.GPDModel(series, threshold=17, cap=24)
    assert table["xi_mle"].loc[17, "estimate"] == pytest.approx(model.fit().params["xi"])
    assert table["return_level"]["lower"].min() > 24
    dry = evt.threshold_table((flows() - 0.2).clip(0), thresholds=[1, 1.5], minima=True)
    assert dry["return_level"].to_numpy().min() == 0


def test_a_dry_history_beside_a_dry_gauge_is_no_conflict():
    history = evt.Historical([0] * 9, threshold=0, years=60)
    notes = evt.GEVModel(VALUES.clip(0), minima=True, floor=0, historical=history).notes
    assert notes[-1].startswith("Added 60 historical years, 9 of them")  # and no warning after it


def test_a_valid_range_that_cuts_the_tail_is_doubted():
    grid = xr.DataArray(pd.DataFrame({"a": flows(), "b": flows(1) / 3}), dims=("time", "site"))
    grid.attrs["valid_max"] = float(np.sort(grid[:, 0])[-3])
    assert "valid range" in said(lambda: evt.GEVModel(grid[:, 0]))[1]
    grid.attrs["valid_max"] += 0.01
    assert "valid range" in said(lambda: grid_fit(grid))[1]
    assert grid_fit(grid.chunk(time=999)).status.values.tolist() == [1, 0]


def test_a_packed_zero_is_on_the_floor():
    values = VALUES.clip(0)
    scale = values.max() / 65532
    packed = xr.Variable("year", (values / scale).round().astype(int) - 32766).astype("i2")
    packed.attrs = {"scale_factor": np.float32(scale), "add_offset": np.float32(32766 * scale)}
    model = evt.GEVModel(xr.decode_cf(xr.Dataset({"x": packed})).x, floor=0)
    assert model.loglik(AT) == pytest.approx(censored(GEV, values, 0), rel=1e-4)
