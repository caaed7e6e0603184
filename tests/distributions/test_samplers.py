"""NUTS from other libraries, where they are installed, against a posterior on a grid."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

from bayesevt.distributions import GEV, GPD, NHPP, GPDTail, RLargest
from tests.terms import Terms

MAXIMA = np.array([-0.4, 0.3, 1.9, 0.8])
PEAKS = np.array([0.6, 2.2, 1.1])
TABLE = np.array([[1.5, 0.2, -0.3], [0.7, np.nan, np.nan]])


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
@pytest.mark.parametrize("sampler", ["nutpie", "numpyro"])
def test_a_shape_shared_by_all_five_laws(sampler):
    pytest.importorskip(sampler)
    with pm.Model():
        xi = pm.Normal("xi", 0, 0.05)
        GEV("maxima", 0, 1, xi, observed=np.append(MAXIMA, np.nan))
        GPD("latent", 0, 1, xi)
        GPDTail("clipped", 0.5, 0.4, 1, xi, observed=np.append(PEAKS, 0.5))
        RLargest("table", 0, 1, xi, observed=TABLE)
        NHPP("peaks", 0, 1, xi, threshold=0.5, blocks=5, observed=PEAKS)
        trace = pm.sample(
            2000, chains=2, cores=1, nuts_sampler=sampler, random_seed=1, progressbar=False
        )

    grid = np.linspace(-0.3, 0.3, 600)
    parts = [Terms.blocks(MAXIMA[:, None]), Terms.blocks(TABLE)]
    parts.append(Terms.nhpp(PEAKS, 0.5, 5))
    log_density = stats.norm.logpdf(grid, 0, 0.05)
    log_density += stats.genpareto.logpdf(PEAKS[:, None], grid, 0.5).sum(axis=0)
    log_density += [sum(part.loglik(0, 1, xi) for part in parts) for xi in grid]
    weights = np.exp(log_density)

    assert not trace.sample_stats["diverging"].any()
    posterior = trace.posterior
    expected = {
        "xi": grid,
        "latent": stats.genpareto.mean(grid),
        "maxima_unobserved": (special.gamma(1 - grid) - 1) / grid,
    }
    for name, values in expected.items():
        draws = posterior[name].values.reshape(2, -1)
        error = draws.mean() - np.average(values, weights=weights)
        assert abs(error) < 4 * az.mcse(draws), name
