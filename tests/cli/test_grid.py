"""`bayesevt grid`."""

import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesevt as evt
from bayesevt.api.many import files
from bayesevt.cli.main import main
from tests.api.many.grids import daily

pytest.importorskip("cftime")
pytest.importorskip("zarr")
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture(scope="module")
def source():
    times = xr.date_range("2001", periods=1800, freq="5D", calendar="360_day", use_cftime=True)
    rain = daily(np.random.default_rng(1), times, cells=4).rename(cell="lat").round(2)
    rain[:, 0] = np.nan
    made = xr.Dataset({"pr": rain.assign_attrs(units="mm", grid_mapping="crs"), "crs": 0})
    made["lat"] = ("lat", np.arange(4.0), {"bounds": "lat_bnds"})
    made["lat_bnds"] = ("lat", "nv"), np.arange(4.0)[:, None] + [-0.5, 0.5]
    made["limit"] = "lat", [2.0, 2.5, 3.0, 3.5]
    return made.assign_attrs(institution="a centre")


@pytest.fixture
def folder(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    packed = {"pr": {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -999, "zlib": True}}
    source.to_netcdf("in.nc", engine="h5netcdf", encoding=packed)
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def load(name):
    return xr.load_dataset(name, engine="zarr" if name.endswith(".zarr") else "h5netcdf")


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("in.nc out.nc", {"random_seed": 0}),
        (
            "in.zarr out.nc --method mle --periods 20,50 200",
            {"method": "mle", "periods": [20, 50, 200]},
        ),
        (
            "in.nc out.nc --model NHPP --threshold 3 --resolution 0.01 --method mle "
            "--interval wald",
            {
                "model": "nhpp",
                "threshold": 3,
                "resolution": 0.01,
                "method": "mle",
                "interval": "wald",
            },
        ),
        ("in.nc out.nc --r 3 --run 10D --family GEV", {"r": 3, "run": "10D", "random_seed": 0}),
        (
            "old.nc out.zarr --quantile 0.95 --run 10D --method pwm",
            {"quantile": 0.95, "run": 2, "method": "pwm"},
        ),
        (
            "in.nc out.nc --variable pr --threshold limit --prior flat --seed 3 --prob 0.9",
            {
                "threshold": [2, 2.5, 3, 3.5],
                "prior": evt.priors.flat(),
                "random_seed": 3,
                "prob": 0.9,
            },
        ),
    ],
)
def test_the_result_is_that_of_fit_many(source, folder, words, options, capsys):
    if words.startswith("in.zarr"):
        source.assign_attrs(tags={"kept": True}).to_zarr("in.zarr")
    source.to_netcdf("old.nc", engine="scipy")
    before, target = set(folder.iterdir()), words.split()[1]
    assert main(["grid", *words.split()]) == 0
    shown = capsys.readouterr()
    assert "4 series of pr" in shown.out
    assert "1 masked" in shown.out
    assert not shown.err
    assert set(folder.iterdir()) == {*before, folder / target}
    result, expected = load(target), evt.fit_many(source.pr, **options)
    xr.testing.assert_allclose(result[list(expected)], expected.transpose("period", ...))
    assert result.attrs["institution"] == "a centre"
    assert result.upper.attrs.items() >= {"units": "mm", "grid_mapping": "crs"}.items()
    assert result[result.lat.attrs["bounds"]].shape == (4, 2)
    assert "crs" in result.variables


@pytest.mark.parametrize("target", ["out.nc", "out.zarr"])
def test_only_a_complete_result_replaces_an_earlier_one(folder, target, monkeypatch, capsys):
    command = ["grid", "in.nc", target, "--method", "pwm"]
    assert main(command) == 0
    before = contents(folder)

    def full(*given):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert main([*command, "--periods", "7"]) == 2
        assert "No space left" in capsys.readouterr().err
        assert contents(folder) == before
        for number, *step in [(signal.SIGINT, os, "fsync"), (signal.SIGTERM, files, "in_context")]:
            patch.setattr(*step, lambda *_, number=number: signal.raise_signal(number))
            handler = signal.signal(number, signal.default_int_handler)
            with pytest.raises(SystemExit, match=str(128 + number)):
                main([*command, "--periods", "7"])
            assert signal.signal(number, handler) == signal.default_int_handler
            assert contents(folder) == before
    assert main([*command, "--periods", "7"]) == 0
    assert load(target).period.values.tolist() == [7]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("none.nc out.nc", "no file none.nc"),
        ("table.csv out.nc", "not a netCDF file"),
        ("cut.nc out.nc", "Cannot read cut.nc"),
        ("papers.zarr out.nc", "not a Zarr store"),
        ("two.nc out.nc", "'snow', 'limit'. Choose one with --variable"),
        ("in.nc out.nc --variable tas", "no 'tas'"),
        ("in.nc out.nc --dim depth", "--dim is 'depth'"),
        ("in.nc out.nc --threshold auto", "--quantile"),
        ("in.nc out.nc --threshold 1000", "No series could be fitted (1 masked, 3 short)"),
        ("in.nc out.nc --run 3", "--run is for the GPD"),
        ("in.nc out.nc --seed -1", "--seed"),
        ("in.nc ./in.nc", "overwrite the data"),
        ("in.nc in.nc --overwrite", "overwrite the data"),
        ("in.nc table.csv", "--overwrite"),
        ("in.nc out.tif", "cannot be written as .tif"),
        ("in.nc papers.zarr --overwrite", "is a folder"),
        ("in.nc papers.zarr", "is a folder"),
        ("in.nc none/out.nc", "Cannot write"),
        ("in.nc", "required"),
    ],
)
def test_bad_input_gives_one_message_and_touches_nothing(source, folder, words, message, capsys):
    (folder / "table.csv").write_text("year,flow\n2000,1\n")
    (folder / "cut.nc").write_bytes((folder / "in.nc").read_bytes()[:3000])
    (folder / "papers.zarr").mkdir()
    (folder / "papers.zarr" / "thesis.txt").write_text("precious")
    (folder / "out.nc").touch()
    if "two" in words:
        source.assign(snow=source.pr).to_netcdf("two.nc", engine="scipy")
    before = contents(folder)
    assert main(["grid", *words.split()]) == 2
    shown = capsys.readouterr()
    assert message in shown.err
    assert (shown.out, shown.err.count("\n")) == ("", 1)
    assert contents(folder) == before


READERS = {
    "csv": pd.read_csv,
    "tsv": partial(pd.read_csv, sep="\t"),
    "xlsx": partial(pd.read_excel, engine="openpyxl"),
    "parquet": pd.read_parquet,
}


@pytest.mark.parametrize("ending", READERS)
def test_a_table_has_a_row_for_each_series_and_period(source, folder, ending):
    names = ["a", "=1+1", "Zürich, <See>", "007"]
    named = source.assign_coords(name=("lat", names)).expand_dims(model=["m1"])
    named.to_netcdf("in.nc", engine="h5netcdf")
    for _ in range(2):  # the second replaces the first
        assert main(["grid", "in.nc", f"out.{ending}", "--method", "pwm"]) == 0
    table, expected = READERS[ending](f"out.{ending}"), evt.fit_many(source.pr, method="pwm")
    assert [*table.columns[:5]] == ["model", "lat", "name", "period", "return_level"]
    np.testing.assert_allclose(table["upper"], expected.upper.transpose("lat", ...).values.ravel())
    names[1] = "'" * ending.endswith("sv") + names[1]
    assert table["name"][::2].tolist() == names
    assert table["status"][0] == "masked"
    facts = table[["model", "bayesevt_model", "definition", "units"]].iloc[-1]
    assert facts.tolist() == ["m1", "GEV", "annual", "mm"]


@pytest.mark.parametrize("target", ["out.nc", "out.zarr", "out"])
def test_a_result_that_the_user_has_added_to_is_the_users(source, folder, target):
    command = ["grid", "in.nc", target, "--method", "pwm", "--quantile", "0.95"]
    assert [main(command), main(command)] == [0, 0]
    result = load(target).drop_encoding()
    for own in (result.assign(damage=result.upper * 2), source.assign_attrs(result.attrs)):
        own.to_zarr(target, mode="w") if "zarr" in target else own.to_netcdf(target)
        before = contents(folder)
        assert main(command) == 2
        assert contents(folder) == before
    assert main([*command, "--overwrite"]) == 0
    assert "pr" not in load(target)


def test_a_damaged_chunk(source, folder, capsys):
    source.to_zarr("in.zarr")
    (folder / "in.zarr/pr/c/0/0").write_bytes(b"damaged")
    before = contents(folder)
    assert main(["grid", "in.zarr", "out.zarr"]) == 2
    assert "Cannot read in.zarr" in capsys.readouterr().err
    assert contents(folder) == before


def test_the_help_has_examples_and_loads_no_xarray():
    code = "from bayesevt.cli.main import main; import sys; sys.modules['xarray'] = None; main()"
    ran = subprocess.run([sys.executable, "-c", code, "grid", "-h"], capture_output=True, text=True)
    assert ran.returncode == 0
    assert "bayesevt grid rain.nc levels.nc" in ran.stdout
