"""Murphy, Tawn and Varty's case 1: 200 values uniform on (0.5, 1), 1,000 from 1 + GPD(0.5, 0.1).

    python benchmarks/thresholds.py [SAMPLES]

It reports the error of the chosen threshold, and how often 95% intervals hold the quantiles that
are exceeded with probability 1/1,200, 1/12,000 and 1/120,000.
"""

import sys
import warnings

import numpy as np
from scipy import stats
from timing import race

import bayesevt as evt

warnings.simplefilter("ignore", evt.EVTWarning)
tail, periods = stats.genpareto(0.1, 1, 0.5), np.array([1, 10, 100])
truth = tail.isf(1 / (1000 * periods))
chosen: dict[str, list[float]] = {"eqd": [], "cv": []}
tables: dict[str, list[np.ndarray]] = {"auto": [], "eqd": [], "cv": []}
for seed in range(int(sys.argv[1]) if sys.argv[1:] else 500):
    rng = np.random.default_rng(seed)
    values = rng.permutation([*rng.uniform(0.5, 1, 200), *tail.rvs(1000, random_state=rng)])
    grid = np.quantile(values, np.arange(20) / 20)
    models = {"auto": evt.GPDModel(values, threshold="auto", thresholds=grid, per_year=1200)}
    chosen["eqd"].append(evt.select_threshold(values, thresholds=grid, random_seed=rng).threshold)
    chosen["cv"].append(models["auto"].threshold)
    for name, found in chosen.items():
        models[name] = evt.GPDModel(values, threshold=found[-1], per_year=1200)
    for name, model in models.items():
        tables[name].append(model.sample(random_seed=rng).return_level(periods).to_numpy().T)

for name, found in chosen.items():
    errors = np.array(found) - 1
    print(f"{name}: threshold RMSE {np.sqrt(np.mean(errors**2)):.3f}, bias {errors.mean():.3f}")
for name, rows in tables.items():
    estimate, lower, upper, _ = np.moveaxis(rows, 1, 0)
    print(
        f"{name}: coverage {np.mean((lower < truth) & (truth < upper), axis=0).round(3)}, "
        f"median width {np.median(upper - lower, axis=0).round(2)}, "
        f"RMSE {np.sqrt(np.mean((estimate - truth) ** 2, axis=0)).round(2)}"
    )

rain = evt.example("rain")
jobs = {
    "select_threshold": lambda: evt.select_threshold(rain),
    "threshold='auto' with its posterior": lambda: evt.GPDModel(rain, threshold="auto").sample(),
    "scipy.stats.genpareto.fit above 30": lambda: stats.genpareto.fit(rain[rain > 30], floc=30),
}
for name, seconds in race(jobs, rounds=5).items():
    print(f"rain, {name}: {seconds:.3f} s")
