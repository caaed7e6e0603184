"""The jobs of docs/speed.md in this checkout, as a ratio to another one in the same run.

    python benchmarks/against_release.py CHECKOUT [WORD]

Each version has a few processes, as one can be some percent slower than the next, and they take
turns. WORD keeps the jobs that have it.
"""

import os
import subprocess
import sys
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

SECONDS, PAIRS = 3, 4


def jobs():
    import xarray as xr

    import bayesevt as evt

    sea, rain = (evt.example(name).to_numpy() for name in ("portpirie", "rain"))
    venice, flat = evt.example("venice").to_numpy(), evt.priors.flat()
    daily = {"threshold": 30, "per_year": 365}
    models = {
        "GEV": partial(evt.GEVModel, sea),
        "GPD": partial(evt.GPDModel, rain, **daily),
        "NHPP": partial(evt.NHPPModel, rain, **daily),
        "r-largest": partial(evt.RLargestModel, venice, r=5),
    }
    found = {
        "main: posterior and levels": lambda: (
            evt.GEVModel(sea).sample().return_level([10, 100, 1000])
        ),
        "main: MLE and se": lambda: evt.GEVModel(sea).fit().se,
        "main: MLE and profile": lambda: evt.GEVModel(sea).fit().return_level(100),
    }
    for name, model in models.items():
        found[f"peers: {name}"] = lambda model=model: model().sample(prior=flat).summary()

    @cache
    def values(kind, size):
        distribution = stats.genextreme(-0.1) if kind == "GEV" else stats.genpareto(0.1)
        return distribution.rvs(size, random_state=0)

    def long(kind, size):
        y = values(kind, size)
        return evt.GEVModel(y) if kind == "GEV" else evt.GPDModel(y, threshold=0, years=100)

    for case in ((kind, 10**power) for kind in ("GEV", "GPD") for power in range(2, 7)):
        found["long: {} posterior, {:,}".format(*case)] = lambda c=case: long(*c).sample()
        found["long: {} MLE, {:,}".format(*case)] = lambda c=case: long(*c).fit().se

    grid = xr.DataArray(values("GEV", 100_000).reshape(-1, 50), dims=["cell", "year"])
    days = pd.date_range("1971", "2020-12-31")
    series = values("GPD", 200 * days.size).reshape(200, -1)
    series = xr.DataArray(series, {"time": days}, ["cell", "time"])
    many = partial(evt.fit_many, periods=100, workers=1, progress=False)
    found |= {
        "grid: posterior": partial(many, grid[:500], dim="year"),
        "grid: MLE and profile": partial(many, grid, dim="year", method="mle"),
        "grid: MLE and Wald": partial(many, grid, dim="year", method="mle", interval="wald"),
        "grid: PWM": partial(many, grid, dim="year", method="pwm"),
        "grid: daily, annual maxima": partial(many, series),
        "grid: daily, peaks": partial(many, series, quantile=0.99, run=1),
    }

    record = pd.Series(values("GPD", 10**6), pd.date_range("2000", periods=10**6, freq="10min"))
    found |= {
        "record: block_maxima": partial(evt.block_maxima, record),
        "record: r_largest": partial(evt.r_largest, record, r=5),
        "record: runs": partial(evt.decluster, record, threshold=6, run="1D"),
        "record: separation": partial(evt.decluster, record, threshold=6, separation="2D"),
    }
    for name in ("sharkey-tawn", "orthogonal", "wall-free"):
        options = {"parameterization": name, "chains": 1, "random_seed": 0}
        found[f"NUTS: {name}"] = lambda options=options: models["NHPP"]().sample(**options)
    return found


def serve():
    warnings.simplefilter("ignore")
    known = jobs()
    print(*known, sep="|", flush=True)
    for line in sys.stdin:
        start = time.process_time()
        known[line.strip()]()
        print(time.process_time() - start, flush=True)


def timed(worker, name):
    print(name, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def started(root):
    environment = os.environ | {"PYTHONPATH": str(root), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__], env=environment, **pipes)


def compare(other, word=""):
    workers = [started(root) for root in [other, Path(__file__).resolve().parents[1]] * PAIRS]
    names, *_ = (worker.stdout.readline().strip().split("|") for worker in workers)
    print(f"{'':36}{'its ms':>9}{'our ms':>9}{'ratio':>7}")
    for name in (name for name in names if word in name):
        _, *rounds = [[timed(worker, name) for worker in workers] for _ in range(3)]
        while np.sum(rounds) < SECONDS:
            rounds.append([timed(worker, name) for worker in workers])
        theirs, ours = 1e3 * np.reshape(rounds, (-1, 2)).T
        print(f"{name:36}{np.median(theirs):9.2f}{np.median(ours):9.2f}", end="")
        print(f"{np.median(ours / theirs):7.2f}", flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    compare(*sys.argv[1:]) if sys.argv[1:] else serve()
