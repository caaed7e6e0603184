"""NUTS for the regional model, compiled once for each choice of what is pooled."""

from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import pymc as pm

from bayesevt.distributions import GEV
from bayesevt.distributions.symbolic import TENSOR
from bayesevt.inference.nuts.model import partly_observed
from bayesevt.inference.nuts.runner import Runner
from bayesevt.inference.regional.region import Region
from bayesevt.inference.regional.space import (
    Caps,
    Guide,
    Level,
    Nodes,
    Space,
    log_capped,
    log_terms,
)
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array


@lru_cache(maxsize=8)
def compiled(pooled: tuple[str, ...], index_flood: bool) -> Runner:
    """The log density of any region that pools these parameters, for any `inputs`."""

    def density(v: Any, *inputs: Any) -> Any:
        rest = iter(inputs)
        nodes, caps, guide, *levels = (kind(*islice(rest, len(kind._fields))) for kind in kinds)
        space = Space(index_flood, guide, dict(zip(pooled, levels, strict=True)))
        values = space.backward(v, TENSOR)
        exact, capped = log_terms(nodes, *values[:3], TENSOR), log_capped(caps, *values[:3], TENSOR)
        return values.log_prior + exact.sum() + capped.sum()

    kinds: list[Any] = [Nodes, Caps, Guide, *[Level] * len(pooled)]
    row = np.ones(3)
    like = [*Nodes(row, np.arange(3), row, row), *[np.ones((3, 3))] * len(Caps._fields)]
    like += [row] * len(Guide._fields)
    like += Level(np.ones((3, 3)), row, row, 1.0, 1.0, row, row, 1.0, 1.0, 1.0) * len(pooled)
    return Runner(density, like)


def inputs(region: Region) -> list[Any]:
    parts = [region.nodes, region.caps, region.space.guide, *region.space.levels.values()]
    return [value for part in parts for value in part]


def sample(
    region: Region,
    shape: tuple[int, int],
    tune: int,
    target_accept: float,
    rng: np.random.Generator,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Draws by chain, as the user sees them, and the sampler's statistics."""
    space = region.space
    runner = compiled(tuple(space.levels), space.index_flood)
    points, stats = runner.sample(inputs(region), space.size, shape, tune, target_accept, rng)
    with np.errstate(all="ignore"):
        return region.named(space.backward(points, NUMPY)), stats


def build(region: Region) -> pm.Model:
    samples = region.sites.samples
    site = np.repeat(np.arange(len(samples)), region.sites.sizes)
    y = np.concatenate([sample.cutoffs for sample in samples])
    coverage = np.concatenate([sample.weights for sample in samples])
    censor = np.array([-np.inf if s.censor is None else s.censor for s in samples])[site]
    cap = np.where(np.concatenate([terms.censored for terms in region.blocks]), y, np.inf)
    lower, upper = (ends if np.isfinite(ends).any() else None for ends in (censor, cap))
    with pm.Model(model=None, coords=region.coords) as model:
        values = region.space.backward(pm.Flat("v", shape=region.space.size), TENSOR)
        pm.Potential("prior", values.log_prior)
        named = {
            name: pm.Deterministic(name, value, dims=region.dims[name] or None)
            for name, value in region.named(values).items()
        }
        mu, sigma, xi = region.sign * named["mu"][site], named["sigma"][site], named["xi"][site]
        mu, sigma = partly_observed(coverage, mu, sigma, xi)
        if lower is not None or upper is not None:
            pm.Censored("y", GEV.dist(mu, sigma, xi), lower=lower, upper=upper, observed=y)
        else:
            GEV("y", mu=mu, sigma=sigma, xi=xi, observed=y)
    return model
