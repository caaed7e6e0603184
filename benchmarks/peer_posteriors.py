"""A GEV posterior by one of the Python peers, for `peers.py`, which may use another interpreter.

    python peer_posteriors.py pyextremes|pymc_extras MAXIMA.npy RESULT.npz

The result holds the version, the draws as parameters by chains by draws, and the seconds taken.
"""

import sys
import time
from importlib.metadata import version

import numpy as np


def by_pyextremes(maxima: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """Its defaults, 100 walkers of 500 steps. The first 100 steps are warm-up."""
    import pandas as pd
    from pyextremes import EVA

    years = pd.date_range("1900", periods=maxima.size, freq="YS")
    start = time.process_time()
    analysis = EVA.from_extremes(pd.Series(maxima, years), block_size="365.2425D")
    analysis.fit_model("Emcee", distribution="genextreme")
    seconds = time.process_time() - start
    c, mu, sigma = np.moveaxis(analysis.model.trace[:, 100:], 2, 0)
    return np.array([mu, sigma, -c]), [seconds]


def by_pymc_extras(maxima: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """The second of two calls, so with the compiler's cache warm; and its sampling alone."""
    import pymc as pm
    from pymc_extras.distributions import GenExtreme

    for seed in range(2):
        start = time.process_time()
        with pm.Model():
            mu = pm.Normal("mu", maxima.mean(), 5 * maxima.std())
            sigma, xi = pm.HalfNormal("sigma", 5 * maxima.std()), pm.Normal("xi", 0, 0.3)
            GenExtreme("y", mu=mu, sigma=sigma, xi=xi, observed=maxima)
            options = {"progressbar": False, "compute_convergence_checks": False}
            trace = pm.sample(chains=4, cores=1, random_seed=seed, **options)
        whole = time.process_time() - start
    draws = np.array([trace.posterior[name].values for name in ("mu", "sigma", "xi")])
    alone = trace.sample_stats.attrs.get("sampling_time") or trace.posterior.attrs["sampling_time"]
    return draws, [whole, alone]


if __name__ == "__main__":
    peer, source, target = sys.argv[1:]
    draws, seconds = {"pyextremes": by_pyextremes, "pymc_extras": by_pymc_extras}[peer](
        np.load(source)
    )
    np.savez(target, draws=draws, seconds=seconds, version=version(peer))
