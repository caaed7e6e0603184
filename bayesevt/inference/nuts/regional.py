"""NUTS, and a PyMC model, for a region."""

from typing import Any

import numpy as np
import pymc as pm

from bayesevt.distributions import GEV
from bayesevt.distributions.symbolic import TENSOR
from bayesevt.families import GenExtreme
from bayesevt.inference.nuts import graphs
from bayesevt.inference.nuts.model import partly_observed
from bayesevt.inference.regional.density import RegionalDensity, RegionalPoint
from bayesevt.model.hierarchical import HierarchicalModel
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array


def sample(density: RegionalDensity, *options: Any) -> tuple[RegionalPoint, dict[str, Array]]:
    """Draws by chain, and the statistics. `options` are the last four of `Runner.sample`."""
    runner, inputs = graphs.runner_for(density)
    points, stats = runner.sample(inputs, density.size, *options)
    with np.errstate(all="ignore"):
        return density.backward(points, NUMPY), stats


def _observe(model: HierarchicalModel, mu: Any, sigma: Any, xi: Any) -> None:
    """The GEV's blocks as the variable `y`, where none has two bounds."""
    samples = model.data.samples
    site = np.repeat(np.arange(len(samples)), model.data.sizes)
    low, high = np.concatenate([one.bounds for one in model.sites]).T
    y = np.where(np.isfinite(low), low, high)
    coverage = np.concatenate([sample.weights for sample in samples])
    distribution = *partly_observed(coverage, mu[site], sigma[site], xi[site]), xi[site]
    if (low == high).all():
        GEV("y", *distribution, observed=y)
        return
    censor = np.array([-np.inf if one.censor is None else one.censor for one in samples])[site]
    cap = np.where(np.isinf(high), y, np.inf)
    lower, upper = (ends if np.isfinite(ends).any() else None for ends in (censor, cap))
    pm.Censored("y", GEV.dist(*distribution), lower=lower, upper=upper, observed=y)


def build(model: HierarchicalModel, density: RegionalDensity) -> pm.Model:
    with pm.Model(model=None, coords=model.coords) as built:
        point = density.backward(pm.Flat("v", shape=density.size), TENSOR)
        pm.Potential("prior", point.log_prior)
        named = {
            name: pm.Deterministic(name, value, dims=model.dims[name] or None)
            for name, value in point.named(model).items()
        }
        theta = model.sign * named["mu"], named["sigma"], named.get("xi", point.xi)
        if model.family is GenExtreme and not model.likelihood.nodes.closed.any():
            _observe(model, *theta)
        else:
            pm.Potential("likelihood", model.likelihood.terms(*theta, TENSOR).sum())
    return built
