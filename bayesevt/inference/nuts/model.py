"""A model as a `pm.Model`, built from the package's own distributions."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayesevt.data.observations import Observations
from bayesevt.distributions import GEV, GPD, NHPP, RLargest
from bayesevt.distributions.special import as_float, level
from bayesevt.distributions.symbolic import TENSOR
from bayesevt.inference.nuts.space import Space
from bayesevt.model.priors.draws import draw_theta
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array


def _unpacked(theta: Any, space: Space) -> tuple[Any, Any, Any]:
    xi = theta[..., 2] if space.length == 3 else as_float(space.prior.fixed_xi)
    return theta[..., 0], theta[..., 1], xi


class Coordinates(Transform):
    """From the vector theta to the `Space`."""

    name = "coordinates"
    ndim_supp = 1

    def __init__(self, space: Space) -> None:
        self.space = space

    def forward(self, value: Any, *inputs: Any) -> Any:
        x = pt.stack(self.space.forward(_unpacked(value, self.space), TENSOR), axis=-1)
        return (np.linalg.inv(self.space.scale) * (x - self.space.centre)[..., None, :]).sum(-1)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.stack(self.space.backward(value, TENSOR)[0][: self.space.length], axis=-1)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return self.space.backward(value, TENSOR)[1] + np.linalg.slogdet(self.space.scale)[1]


def _parameters(data: Observations, space: Space) -> tuple[Any, Any, Any]:
    def random(_: Any, rng: np.random.Generator, size: Any) -> Array:
        shape = tuple(size or ())
        theta = draw_theta(data, space.prior, rng, int(np.prod(shape)))
        return theta[: space.length].T.reshape(*shape, space.length)

    start = np.array(space.backward(np.zeros(space.size), NUMPY)[0][: space.length])
    theta = pm.CustomDist(
        "theta",
        start,
        logp=lambda value, _: space.log_prior(_unpacked(value, space), TENSOR),
        random=random,
        support_point=lambda rv, size, start: start,
        signature="(k)->(k)",
        default_transform=Coordinates(space),
    )
    parts = _unpacked(theta, space)
    for name, value in data.named(*parts).items():
        pm.Deterministic(name, value)
    return parts


def partly_observed(coverage: Array, mu: Any, sigma: Any, xi: Any) -> tuple[Any, Any]:
    """mu and sigma of the maxima over these shares of a block."""
    if (coverage == 1).all():
        return mu, sigma
    return level(np.log(coverage), mu, sigma, xi), sigma * coverage**xi


def _observe_blocks(data: Observations, mu: Any, sigma: Any, xi: Any) -> None:
    table, censor = data.values, data.censor
    if data.coverage is not None:
        mu, sigma = partly_observed(data.coverage, mu, sigma, xi)
    if censor is None and data.kind == "GEV":
        GEV("y", mu=mu, sigma=sigma, xi=xi, observed=table[:, 0])
    elif censor is None:
        RLargest("y", mu=mu, sigma=sigma, xi=xi, observed=table)
    elif data.kind == "GEV":
        clipped = np.maximum(table[:, 0], censor)
        pm.Censored("y", GEV.dist(mu, sigma, xi), lower=censor, upper=None, observed=clipped)
    else:  # a block that reaches down to the level is a Poisson process above it
        mu, sigma = (pt.broadcast_to(value, (len(table),)) for value in (mu, sigma))
        cut, above = (table <= censor).any(axis=1), np.where(table > censor, table, np.nan)
        if not cut.all():
            RLargest("y", mu=mu[~cut], sigma=sigma[~cut], xi=xi, observed=table[~cut])
        if cut.any():
            NHPP("y_censored", mu[cut], sigma[cut], xi, censor, 1.0, observed=above[cut])


def build(data: Observations, space: Space) -> pm.Model:
    count, threshold = data.count, data.threshold
    with pm.Model(model=None) as model:
        first, sigma, xi = _parameters(data, space)
        if count is None or threshold is None:
            _observe_blocks(data, first, sigma, xi)
        elif data.kind == "NHPP":
            NHPP("y", first, sigma, xi, threshold, count.exposure, observed=data.values)
        else:
            GPD("y", mu=threshold, sigma=sigma, xi=xi, observed=data.values)
            if count.poisson:
                pm.Poisson("count", first * count.exposure, observed=count.n)
            else:
                pm.Binomial("count", count.values, first / space.anchors.most, observed=count.n)
    return model
