"""What history, censoring and rounding do to the 95% interval of the 100-year level.

Each sample has 30 gauged years, after 150 in which the floods above the 50-year level are known.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as evt


def models(law, rng):
    gauge, past, level = (
        law.rvs(30, random_state=rng),
        law.rvs(150, random_state=rng),
        law.isf(0.02),
    )
    floods = past[past > level]

    def history(floods):
        return evt.Historical(floods, threshold=level, years=150)

    low = law.ppf(0.2)
    return {
        "gauge alone": evt.GEVModel(gauge),
        "floods known": evt.GEVModel(gauge, historical=history(floods)),
        "floods counted": evt.GEVModel(gauge, historical=history([(level, None)] * floods.size)),
        "floods known, gauge rounded and censored": evt.GEVModel(
            np.round(gauge / 15) * 15, historical=history(floods), resolution=15, censor=low
        ),
    }


def main(samples=200):
    warnings.simplefilter("ignore", evt.EVTWarning)
    rng, rows = np.random.default_rng(0), []
    for xi in (-0.2, 0.2):
        law = stats.genextreme(-xi, 100, 30)
        for _ in range(samples):
            for name, model in models(law, rng).items():
                posterior = model.sample(draws=250, random_seed=rng)
                for method, result in {"posterior": posterior, "mle": model.fit()}.items():
                    lower, upper = result.return_level(100).iloc[0][["lower", "upper"]]
                    rows.append([xi, name, method, lower <= law.isf(0.01) <= upper, upper - lower])
    table = pd.DataFrame(rows, columns=["xi", "data", "method", "coverage", "width"])
    groups = table.groupby(["data", "xi", "method"], sort=False)
    print(f"{samples} samples for each xi; the median width")
    print(groups.agg({"coverage": "mean", "width": "median"}).unstack().round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
