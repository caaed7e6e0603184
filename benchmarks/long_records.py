"""Time and peak memory of blocking and declustering ten-minute data, beside pandas's resample."""

import tracemalloc

import numpy as np
import pandas as pd
from timing import race

import bayesevt as evt

print(f"{'values':>11} {'':22}{'s':>7}{'of pandas':>11}{'MB':>7}")
for size in (1_000_000, 10_000_000):
    index = pd.date_range("1830", periods=size, freq="10min")
    series = pd.Series(np.random.default_rng(0).exponential(size=size), index)
    jobs = {
        "pandas, annual maxima": lambda s=series: s.resample("YS").max(),
        "block_maxima": lambda s=series: evt.block_maxima(s, min_coverage=0),
        "r_largest": lambda s=series: evt.r_largest(s, r=5, min_coverage=0),
        "decluster, run": lambda s=series: evt.decluster(s, threshold=3, run=6),
        "decluster, separation": lambda s=series: evt.decluster(s, threshold=3, separation="1D"),
    }
    seconds = race(jobs, rounds=2)
    for name, job in jobs.items():
        tracemalloc.start()
        job()
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        ratio = seconds[name] / seconds["pandas, annual maxima"]
        print(f"{size:11,} {name:22}{seconds[name]:7.2f}{ratio:11.0f}{megabytes:7.0f}")
