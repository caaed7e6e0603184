"""NUTS on the Poisson process for Fort Collins's daily rain above 0.395 inches, against m.

    python benchmarks/sharkey_tawn.py FILE

FILE holds the daily record of 1900 to 1999: the data set `Fort` of the R package extRemes.
"""

import sys
import time
import warnings

import arviz as az
import numpy as np

import bayesevt as evt

warnings.simplefilter("ignore", evt.EVTWarning)  # the poor choices of m are meant to mix badly
model = evt.NHPPModel(evt.read(sys.argv[1]), threshold=0.395)
r, xi = model.n, model.fit("mle").params["xi"]
cases = {
    "m = 1": {"m": 1},
    "annual (plain)": {"parameterization": "plain"},
    f"m1 = {evt.sharkey_tawn_m1(r, xi):.0f}": {"m": evt.sharkey_tawn_m1(r, xi)},
    f"default, m = r = {r}": {},
    f"m2 = {evt.sharkey_tawn_m2(r, xi):.0f}": {"m": evt.sharkey_tawn_m2(r, xi)},
    f"m = {10 * r}": {"m": 10 * r},
    "orthogonal": {"parameterization": "orthogonal"},
    "wall-free": {"parameterization": "wall-free"},
}
print(f"{'':24}{'ESS/1,000 gradients':>20}{'ESS/s':>8}{'divergences':>13}")
for name, options in cases.items():
    model.sample(sampler="nuts", draws=5, tune=5, chains=1, **options)  # compiles
    rows = []
    for seed in range(3):
        start = time.perf_counter()
        posterior = model.sample(sampler="nuts", random_seed=seed, **options)
        seconds, stats = time.perf_counter() - start, posterior.idata.sample_stats
        ess = min(float(value) for value in az.ess(posterior.idata).data_vars.values())
        rows.append([1000 * ess / stats["n_steps"].sum(), ess / seconds, stats["diverging"].sum()])
    by_gradient, by_second, _ = np.mean(rows, axis=0)
    print(f"{name:24}{by_gradient:20.1f}{by_second:8.0f}{np.sum(rows, axis=0)[2]:13.0f}")
