"""Pooling against separate fits, in simulated regions of 50 sites with 30 years each.

    python benchmarks/regional.py accuracy [REGIONS]
    python benchmarks/regional.py time

Errors are those of the 100-year level, as a share of the true one. The study of accuracy uses one
short chain for each region, and the timing uses the default settings.
"""

import sys
import time
import warnings

import arviz as az
import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as evt

YEARS, MEAN_XI = 30, 0.1
#: The sd of xi between sites, the logistic dependence (1 is none), and the model's options.
CASES = {
    "similar xi": (0.05, 1.0, {}),
    "xi differs much": (0.2, 1.0, {}),
    "dependent sites": (0.05, 0.6, {}),
    "index flood": (0.05, 1.0, {"index_flood": True, "mu": "log(area)"}),
}


def catchments(sites, spread, rng):
    """Areas over four powers of ten, and the distribution of each one's annual flood."""
    area = 10 ** rng.uniform(0, 4, sites)
    mu = 2 * area**0.8 * rng.lognormal(0, 0.3, sites)
    sigma = 0.35 * mu * rng.lognormal(0, 0.15, sites)
    gev = stats.genextreme(-rng.normal(MEAN_XI, spread, sites), mu, sigma)
    return pd.DataFrame({"area": area}), gev


def floods(gev, sites, alpha, rng):
    """Years by sites. A positive stable factor common to each year makes them dependent."""
    angle, noise = rng.uniform(0, np.pi, (YEARS, 1)), rng.exponential(size=(YEARS, 1))
    stable = np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha)
    stable *= (np.sin((1 - alpha) * angle) / noise) ** (1 / alpha - 1)
    u = np.exp(-((rng.exponential(size=(YEARS, sites)) / stable) ** alpha))
    return pd.DataFrame(gev.ppf(u), pd.RangeIndex(1990, 1990 + YEARS, name="year"))


def scores(table, truth):
    return {
        "squared": np.mean((table["estimate"].to_numpy() / truth - 1) ** 2),
        "covered": np.mean((table["lower"] < truth) & (table["upper"] > truth)),
        "width": np.mean((table["upper"] - table["lower"]) / truth),
    }


def one_region(spread, alpha, options, rng):
    covariates, gev = catchments(50, spread, rng)
    table, truth = floods(gev, 50, alpha, rng), gev.ppf(0.99)
    if options:
        options = options | {"covariates": covariates}
    fit = evt.RegionalModel(table, **options).sample(chains=1, draws=600, tune=300, random_seed=rng)
    models = [evt.GEVModel(column) for _, column in table.items()]
    separate = pd.concat(m.sample(draws=250, random_seed=rng).return_level(100) for m in models)
    pwm = [m.fit("pwm").params for m in models]
    pwm = np.array([stats.genextreme.ppf(0.99, -p["xi"], p["mu"], p["sigma"]) for p in pwm])
    mean_xi = fit.regional_summary().loc["xi", "Intercept"]
    rows = {
        "pooled": scores(fit.return_level(100), truth),
        "separate": scores(separate, truth),
        "pwm": {"squared": np.mean((pwm / truth - 1) ** 2)},
        "mean xi": {
            "squared": (mean_xi["estimate"] - MEAN_XI) ** 2,
            "covered": mean_xi["lower"] < MEAN_XI < mean_xi["upper"],
            "width": mean_xi["upper"] - mean_xi["lower"],
        },
    }
    if options:
        covariates, gev = catchments(50, spread, rng)
        rows["ungauged"] = scores(fit.ungauged(at=covariates).return_level(100), gev.ppf(0.99))
    divergences = int(fit.idata.sample_stats["diverging"].sum())
    return pd.DataFrame(rows, dtype=float).T, divergences


def accuracy(regions=30):
    for number, (title, case) in enumerate(CASES.items()):
        runs = [one_region(*case, np.random.default_rng([number, i])) for i in range(int(regions))]
        by_fit = pd.concat([run[0] for run in runs]).groupby(level=0, sort=False)
        found = by_fit.mean().assign(covered_se=by_fit["covered"].sem())
        found.insert(0, "RMSE", found.pop("squared") ** 0.5)
        cut = 1 - found.at["pooled", "RMSE"] / found.loc[["separate", "pwm"], "RMSE"]
        print(f"\n{title}: {regions} regions, {sum(run[1] for run in runs)} divergences")
        print(found.round(3).to_string(na_rep=""))
        print(
            "Pooling cuts the RMSE by {:.0%} of the posterior's, and {:.0%} of PWM's.".format(*cut)
        )
        sys.stdout.flush()


def timing():
    for sites, draws in [(5, 10), (50, 1000), (500, 1000)]:  # the first is to compile
        rng = np.random.default_rng(sites)
        table = floods(catchments(sites, 0.05, rng)[1], sites, 1.0, rng)
        start = time.process_time()
        fit = evt.RegionalModel(table).sample(draws=draws, tune=draws // 2, random_seed=rng)
        fit.return_level(100)
        seconds = time.process_time() - start
        if draws < 1000:
            print(f"Compiling: {seconds:.0f} s of CPU")
            continue
        divergences = int(fit.idata.sample_stats["diverging"].sum())
        drawn = [np.atleast_3d(values) for values in fit.idata.posterior.data_vars.values()]
        columns = np.moveaxis(np.concatenate(drawn, axis=2), 2, 0)
        r_hat, ess = max(map(az.rhat, columns)), min(map(az.ess, columns))
        print(f"{sites} sites: {seconds:.0f} s of CPU, {divergences} divergences, ", end="")
        print(f"highest R-hat {float(r_hat):.4f}, lowest ESS {float(ess):.0f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", evt.EVTWarning)
    {"accuracy": accuracy, "time": timing}[sys.argv[1]](*sys.argv[2:])
