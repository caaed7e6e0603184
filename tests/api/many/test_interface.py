"""Labels, bad input, threads and the progress bar."""

import io
import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesevt as evt
from bayesevt.api.many import running
from tests.api.many.grids import CONSTANT, FAILED, MASKED, OK, SHORT, daily, maxima


@pytest.fixture(scope="module")
def grid():
    values = maxima(40, 0.1, np.random.default_rng(1), cells=6).values.reshape(40, 2, 3)
    coords = {
        "year": 1980 + np.arange(40),
        "lat": ("lat", [50.0, 51.0], {"units": "degrees_north"}),
        "height": (("lat", "lon"), np.arange(6).reshape(2, 3)),
        "phase": ("year", np.arange(40) % 2),
        "crs": 0,
    }
    attrs = {"units": "mm", "source": "a model", "grid_mapping": "crs"}
    made = xr.DataArray(values, coords, ("year", "lat", "lon"), "rain", attrs)
    return made.transpose("lat", "year", "lon")


@pytest.mark.parametrize("method", ["bayes", "mle", "pwm"])
def test_the_dataset_keeps_the_labels_and_can_be_saved(grid, method, tmp_path):
    before = grid.copy()
    result = evt.fit_many(grid, dim="year", periods=[2.5, 100], method=method)
    xr.testing.assert_identical(grid, before)
    assert set(result.coords) == {"lat", "height", "crs", "period"}
    xr.testing.assert_identical(result.lat, grid.lat)
    assert result.period.values.tolist() == [2.5, 100]
    for name in ("mu", "sigma", "return_level", "lower", "upper", "predictive"):
        assert result[name].attrs.items() >= {"units": "mm", "grid_mapping": "crs"}.items()
    assert result.xi.attrs["units"] == "1"
    assert (result.xi.dims, result.upper.dims) == (("lat", "lon"), ("lat", "lon", "period"))
    assert result.attrs.items() >= {"source": "a model", "definition": "annual"}.items()
    assert result.predictive.notnull().all() == (method == "bayes")
    corner = evt.fit_many(grid[1, :, 2], periods=[2.5, 100], method=method, random_seed=1)
    np.testing.assert_allclose(result.return_level[1, 2], corner.return_level, rtol=0.03)
    result.to_netcdf(tmp_path / "levels.nc", engine="h5netcdf")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "levels.nc", engine="h5netcdf"), result)


@pytest.mark.parametrize("method", ["bayes", "mle", "pwm"])
def test_a_bad_series_gets_a_status_and_changes_no_other(method):
    grid = maxima(60, 0.1, np.random.default_rng(2), cells=7)
    grid[:, 1], grid[4:, 2], grid[:, 3], grid[5, 4], grid[5, 5] = np.nan, np.nan, 3.0, np.inf, 1e200
    grid[::4, 6] = np.nan
    result = evt.fit_many(grid, method=method, random_seed=1)
    assert result.status.values.tolist() == [OK, MASKED, SHORT, CONSTANT, FAILED, FAILED, OK]
    assert result.status.attrs["flag_meanings"] == "ok doubtful masked short constant failed"
    assert result.n.values.tolist() == [60, 0, 4, 60, 60, 60, 45]
    assert result.drop_vars(["n", "status", "doubts"]).isel(cell=slice(1, 6)).count() == 0
    for i in (0, 6):
        alone = evt.fit_many(grid[:, i].dropna("year"), method=method, random_seed=1)
        xr.testing.assert_equal(result.isel(cell=i), alone)
    assert (evt.fit_many(grid * np.nan, method=method).status == MASKED).all()


def test_a_wide_table():
    values = np.round(100 * maxima(30, 0.1, np.random.default_rng(3), cells=2))
    expected = evt.fit_many(values, method="mle")
    table = pd.DataFrame(values.values, columns=["Aare", "Rhine"])
    dated = table.set_axis(pd.Index(values.year.values, name="year"))
    pairs = pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["river", "gauge"])
    for given in (table, dated, dated.reset_index(), dated.astype("Int64"), dated.astype(object)):
        result = evt.fit_many(given, method="mle")
        assert result.series.values.tolist() == ["Aare", "Rhine"]
        np.testing.assert_array_equal(result.upper, expected.upper)
    both = dated.reset_index().assign(date=pd.date_range("1950", periods=30, freq="YS"))
    np.testing.assert_array_equal(evt.fit_many(both, dim="date", method="mle").xi, expected.xi)
    with pytest.raises(evt.EVTError, match="Give dim="):
        evt.fit_many(both)
    assert evt.fit_many(table, dim="year", method="mle").period.attrs["units"] == "year"
    assert evt.fit_many(dated.rename_axis(columns="gauge"), method="pwm").xi.dims == ("gauge",)
    stacked = evt.fit_many(dated.set_axis(pairs, axis=1), method="mle")
    assert stacked.xi.sel(river="a", gauge=2) == expected.xi[1]
    with pytest.raises(evt.EVTError, match="text"):
        evt.fit_many(table.assign(remark="dry"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dim": "time"}, "dimensions are 'lat', 'year', 'lon'"),
        ({"dim": ["year", "lon"]}, "pool="),
        ({"method": "mom"}, "method="),
        ({"periods": [1]}, "too short"),
        ({"periods": [10, 10]}, "twice"),
        ({"periods": []}, "period"),
        ({"prob": 95}, "prob="),
        ({"draws": 0}, "draws="),
        ({"workers": 0}, "workers="),
        ({"random_seed": "x"}, "random_seed="),
        ({"prior": "flat"}, "bayesevt.priors"),
        ({"prior": evt.priors.jeffreys()}, "GPD and the NHPP only"),
        ({"prior": evt.priors.flat(), "method": "mle"}, "prior= is for"),
        ({"interval": "profile", "method": "pwm"}, "interval="),
        ({"run": 3}, "run= is for the GPD"),
        ({"per_year": 12}, "dates give the years"),
        ({"min_coverage": 2}, "min_coverage="),
        ({"threshold": 1, "quantile": 0.9}, "not both"),
        ({"threshold": 1, "start_month": 10}, "start_month= is for annual maxima"),
        ({"threshold": "auto"}, "quantile="),
        ({"threshold": np.nan}, "finite"),
        ({"threshold": [1, 2]}, "shape"),
        ({"threshold": xr.DataArray([1, 2], {"lat": [1.0, 2.0]})}, "same grid"),
        ({"threshold": xr.DataArray(np.ones(40), dims="year")}, "one threshold"),
        ({"threshold": 1, "run": "3D"}, "number of steps"),
        ({"threshold": 1, "dim": "lon"}, "per_year="),
        ({"quantile": 95}, "quantile="),
        ({"quantile": 0.95, "minima": True}, "0.05"),
    ],
)
def test_bad_options(grid, options, message):
    with pytest.raises(evt.EVTError, match=message):
        evt.fit_many(grid, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: grid.values, "DataArray"),
        (lambda grid: grid.to_dataset(), "'rain'"),
        (lambda grid: grid > 0, "real numbers"),
        (lambda grid: grid[:0], "empty"),
        (lambda grid: grid.rename(year="block"), "Give dim="),
        (lambda grid: grid.rename(lon="xi"), "Rename"),
        (lambda grid: grid.assign_attrs(_FillValue=-999), "decode_cf"),
        (lambda g: g.assign_coords(year=g.year.assign_attrs(units="days since x")), "since"),
    ],
)
def test_bad_data(grid, change, message):
    with pytest.raises(evt.EVTError, match=message):
        evt.fit_many(change(grid))


def test_the_seed_is_recorded_and_matters(grid):
    first = evt.fit_many(grid, random_seed=np.random.default_rng(1))
    xr.testing.assert_identical(evt.fit_many(grid, random_seed=first.attrs["random_seed"]), first)
    assert (evt.fit_many(grid, random_seed=2).upper != first.upper).all()
    assert "fewest" in evt.fit_many(grid, draws=10).attrs["notes"]


@pytest.mark.parametrize("method", ["bayes", "mle", "pwm"])
@pytest.mark.parametrize("options", [{}, {"quantile": 0.99, "run": 2}])
def test_neither_workers_nor_slabs_change_a_bit(method, options, monkeypatch):
    rng = np.random.default_rng(4)
    grid = daily(rng, pd.date_range("1950", "2029-12-31", freq="10D"), cells=40)
    grid = grid.where(np.arange(len(grid))[:, None] >= rng.integers(1500, size=40))
    options = {"method": method, "periods": 100, "draws": 200, "random_seed": 1, **options}
    expected = evt.fit_many(grid, workers=1, **options)
    xr.testing.assert_identical(evt.fit_many(grid, workers=3, **options), expected)
    monkeypatch.setattr(running, "_SLAB", 1)
    xr.testing.assert_identical(evt.fit_many(grid[:, :6], **options), expected.isel(cell=range(6)))


def test_memory_follows_the_piece_and_not_the_grid():
    def peak(cells):
        grid = maxima(10, 0.0, np.random.default_rng(5), cells=cells)
        tracemalloc.start()
        evt.fit_many(grid, prior=evt.priors.martins_stedinger(), workers=1, random_seed=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(768) < 1.2 * peak(128)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_bar_shows_on_a_terminal_only(grid, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for stream, wanted, shown in [
        (Terminal, True, 1),
        (Terminal, False, 0),
        (io.StringIO, True, 0),
    ]:
        monkeypatch.setattr(sys, "stderr", stream())
        evt.fit_many(grid, method="pwm", progress=wanted)
        assert ("6/6" in sys.stderr.getvalue()) == bool(sys.stderr.getvalue()) == shown


def test_the_bar_in_a_notebook(grid, monkeypatch):
    updates = []
    handle = SimpleNamespace(update=lambda bundle, raw: updates.append(bundle["text/html"]))
    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(display=lambda *a, **k: handle)
    )
    evt.fit_many(grid, method="pwm")
    assert 'max="6"' in updates[0]
    assert updates[-1] == ""


def test_a_plain_script_without_dask_is_silent_in_a_pipe(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys\n"
        "from importlib.machinery import PathFinder\n"
        "find, absent = PathFinder.find_spec, {'dask', 'distributed', 'zarr', 'cftime'}\n"
        "PathFinder.find_spec = lambda name, *at: None if name in absent else find(name, *at)\n"
        "import numpy as np, pandas as pd, bayesevt as evt\n"
        "table = pd.DataFrame(np.random.default_rng(0).gumbel(size=(30, 70)))\n"
        "assert evt.fit_many(table, workers=2).xi.notnull().all()\n"
        "assert not {*absent, 'pymc', 'arviz', 'numba', 'matplotlib'} & set(sys.modules)\n"
    )
    ran = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "", "")
