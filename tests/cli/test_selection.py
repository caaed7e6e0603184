"""The flags for limits, and for which values count, give what the options give."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesevt as evt
from bayesevt.cli.main import main
from tests.data.records import flows

FLOW = flows().rename_axis("date").round(4)
DIRECTION = pd.Series(np.random.default_rng(1).integers(0, 360, len(FLOW)), FLOW.index)
SECTOR = (DIRECTION >= 90) & (DIRECTION < 200)
MEMBERS = pd.DataFrame({name: flows(k, 8).round(4) for k, name in enumerate("abc")}).rename_axis(
    index="date", columns="run"
)
MAXIMA = evt.block_maxima(FLOW).to_frame().assign(seen=np.linspace(0.4, 1, 20).round(2))
TABLE = pd.DataFrame({"flow": FLOW, "dir": DIRECTION, "east": SECTOR})
LONG = MEMBERS.stack().rename("flow")
CASES = [
    (TABLE, "--column flow --where east", lambda: evt.GEVModel(FLOW, where=SECTOR)),
    (
        TABLE,
        "--column flow --where dir>=90 --where dir<200 --threshold 15",
        lambda: evt.GPDModel(FLOW, threshold=15, where=SECTOR),
    ),
    (
        TABLE,
        "--column flow --where east --model rlargest --r 2",
        lambda: evt.RLargestModel(evt.r_largest(FLOW, r=2, where=SECTOR)),
    ),
    (
        FLOW,
        "--threshold 15 --months 1 7 --model nhpp",
        lambda: evt.NHPPModel(FLOW, threshold=15, months=[1, 7]),
    ),
    (
        FLOW.clip(upper=26),
        "--threshold 15 --cap 26",
        lambda: evt.GPDModel(FLOW.clip(upper=26), threshold=15, cap=26),
    ),
    (
        FLOW.clip(0.1),
        "--minima --floor 0.1",
        lambda: evt.GEVModel(FLOW.clip(0.1), minima=True, floor=0.1),
    ),
    (
        MAXIMA,
        "--column flow --coverage seen",
        lambda: evt.GEVModel(MAXIMA["flow"], coverage=MAXIMA["seen"]),
    ),
    (LONG, "--pool run", lambda: evt.GEVModel(MEMBERS, pool=True)),
    (
        LONG,
        "--pool run --block season",
        lambda: evt.GEVModel(evt.block_maxima(MEMBERS, pool=True, block="season")),
    ),
    (
        LONG,
        "--pool run --column flow --where flow<25 --threshold 15",
        lambda: evt.GPDModel(MEMBERS, threshold=15, pool=True, where=MEMBERS < 25),
    ),
    (MEMBERS, "--threshold 15 --pool", lambda: evt.GPDModel(MEMBERS, threshold=15, pool=True)),
]


@pytest.mark.filterwarnings("ignore:Left out:bayesevt.EVTWarning")
@pytest.mark.parametrize(("data", "flags", "model"), CASES, ids=[case[1] for case in CASES])
def test_fit(data, flags, model, tmp_path, capsys):
    data.to_csv(tmp_path / "data.csv")
    assert (
        main(["fit", str(tmp_path / "data.csv"), "--json", "--draws", "200", *flags.split()]) == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert found["n"] == model().n
    assert found["mle"]["loglik"] == pytest.approx(model().fit().loglik)


def test_a_report_of_pooled_members_in_a_sector(tmp_path, undrawn):
    LONG.to_frame().assign(wet=LONG > 1).to_csv(tmp_path / "data.csv")
    flags = f"--pool run --column flow --where wet --draws 200 --report {tmp_path / 'out.html'}"
    assert main(["fit", str(tmp_path / "data.csv"), *flags.split()]) == 0
    page = (tmp_path / "out.html").read_text()
    assert "from 3 members" in page
    assert "No fit." not in page


def test_grid(tmp_path):
    flow = xr.concat([LONG.to_xarray(), 1.1 * LONG.to_xarray()], "x").clip(max=27)
    direction = DIRECTION[MEMBERS.index].to_xarray()
    xr.Dataset({"flow": flow, "dir": direction}).to_netcdf(tmp_path / "in.nc")
    flags = "--pool run --where dir<200 --cap 27 --threshold 15 --months 3 4 5 6 --method mle"
    assert main(["grid", str(tmp_path / "in.nc"), str(tmp_path / "out.nc"), *flags.split()]) == 0
    options = {"where": direction < 200, "cap": 27, "threshold": 15, "months": [3, 4, 5, 6]}
    expected = evt.GPDModel(flow[1], pool="run", **options).fit().params["xi"]
    assert float(xr.load_dataset(tmp_path / "out.nc").xi[1]) == pytest.approx(expected, abs=1e-5)


def test_a_cap_that_looks_like_a_code_is_a_value(tmp_path, capsys):
    (400 * FLOW).clip(upper=9999).to_csv(tmp_path / "data.csv")
    assert (
        main(["fit", str(tmp_path / "data.csv"), "--threshold=6000", "--cap=9999", "--json"]) == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert (found["n"], found["warnings"]) == ((FLOW > 15).sum(), [])


def test_a_condition_that_cannot_be_read_shows_its_form(capsys):
    assert main(["fit", "data.csv", "--where", "0<dir<90"]) == 2
    assert "--where 'dir>0' --where 'dir<90'" in capsys.readouterr().err
