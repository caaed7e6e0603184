"""NUTS at its default settings on simulated trends: divergences, R-hat and effective draws."""

import sys
import time
import warnings

import arviz as az
import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as evt

CASES = [(-0.35, 50, {}), (-0.35, 100, {}), (-0.35, 100, {"sigma": "t"}), (0.4, 50, {"sigma": "t"})]


def run(xi, n, formulas, rng):
    t = np.arange(n)
    y = stats.genextreme.rvs(-xi, 10 + 2 * t / n, random_state=rng)
    start = time.process_time()
    posterior = evt.GEVModel(y, covariates={"t": t}, mu="t", **formulas).sample(random_seed=rng)
    seconds, idata = time.process_time() - start, posterior.idata

    def every(statistic):
        return np.hstack([values.values for values in statistic(idata).data_vars.values()])

    divergences = int(idata.sample_stats["diverging"].sum())
    return divergences, every(az.rhat).max(), every(az.ess).min(), seconds


def main(samples=6):
    warnings.simplefilter("ignore", evt.EVTWarning)
    rng, rows = np.random.default_rng(0), []
    for xi, n, formulas in CASES:
        divergences, r_hat, ess, seconds = np.transpose(
            [run(xi, n, formulas, rng) for _ in range(samples)]
        )
        found = [int(divergences.max()), r_hat.max(), int(ess.min()), np.median(seconds)]
        rows.append([xi, n, " and ".join(["mu", *formulas]), *found])
    columns = ["xi", "n", "trend in", "most divergences", "highest R-hat", "least ESS", "seconds"]
    print(f"{samples} samples a row, 4,000 draws each")
    print(pd.DataFrame(rows, columns=columns).round(3).to_string(index=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
