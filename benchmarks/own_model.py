"""A user's GEV model under PyMC's default NUTS: with and without `wall_free`, and pymc-extras's.

pymc-extras is skipped where it is not installed. Times leave out compiling.
"""

import logging
from importlib.util import find_spec

import arviz as az
import numpy as np
import pymc as pm
from scipy import stats

import bayesevt as evt

logging.getLogger("pymc").setLevel(logging.CRITICAL)
samples = {
    "Port Pirie": evt.example("portpirie").to_numpy(),
    "60 maxima, xi = -0.4": stats.genextreme.rvs(0.4, 4, 0.2, size=60, random_state=0),
}
laws = {"bayesevt, wall_free": evt.GEV, "bayesevt, plain": evt.GEV}
if find_spec("pymc_extras"):
    from pymc_extras.distributions import GenExtreme

    laws["pymc-extras"] = GenExtreme
else:
    print("pymc-extras is not installed, and is skipped.")

print(f"PyMC {pm.__version__:41}{'divergences':>12}{'ESS':>7}{'ESS/s':>7}")
for title, y in samples.items():
    for name, law in laws.items():
        with pm.Model():
            xi = pm.Normal("xi", 0, 0.3)
            if "wall_free" in name:
                priors = {"mu": pm.Normal.dist(4, 1), "sigma": pm.HalfNormal.dist(1)}
                mu, sigma = evt.wall_free(y, xi=xi, **priors)
            else:
                mu, sigma = pm.Normal("mu", 4, 1), pm.HalfNormal("sigma", 1)
            law("y", mu=mu, sigma=sigma, xi=xi, observed=y)
            trace = pm.sample(chains=4, cores=1, progressbar=False, random_seed=0)
        ess = min(float(az.ess(trace.posterior[p].values)) for p in ("mu", "sigma", "xi"))
        rate = ess / trace.sample_stats.attrs["sampling_time"]
        divergences = int(np.sum(trace.sample_stats["diverging"].values))
        print(f"{title:24}{name:22}{divergences:12}{ess:7.0f}{rate:7.0f}")
