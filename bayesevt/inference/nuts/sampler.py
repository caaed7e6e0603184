"""NUTS for the four stationary models, compiled once for each kind of model and prior."""

from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesevt.data.observations import Observations
from bayesevt.distributions.special import as_float
from bayesevt.distributions.symbolic import TENSOR
from bayesevt.inference.nuts.runner import Runner
from bayesevt.inference.nuts.space import Space
from bayesevt.inference.samplers.narrow import Narrow
from bayesevt.model.priors.prior import Prior
from bayesevt.model.priors.spec import options_of
from bayesevt.model.transforms.stationary import Anchors
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array

_PRIORS: dict[tuple[type, str], Prior] = {}


def canonical(prior: Prior) -> Prior:
    """The first prior that was equal to this one. SciPy's equal distributions are not ==."""
    options = options_of(prior)
    return prior if options is None else _PRIORS.setdefault((type(prior), repr(options)), prior)


@lru_cache(maxsize=32)
def compiled(
    kind: str, sign: int, prior: Prior, name: str, binomial: bool, free: Any = None
) -> Runner:
    """The log density in a `Space`, for any `inputs`. `free` is that of its `Narrow`."""

    def density(v: Any, *inputs: Any) -> Any:
        nodes, points, weights, limits, counts, centre, scale, *axes = inputs
        lo, hi, block, most = (limits[i] for i in range(4))
        anchors = Anchors(lo, hi, block if kind == "NHPP" else 1.0, most if binomial else None)
        narrow = None if free is None else Narrow(free, *axes)
        space = Space(kind, sign, prior, name, anchors, centre, scale, narrow)
        theta, log_jacobian = space.backward(v, TENSOR)
        first, sigma, xi = map(as_float, theta)
        mu = lo if kind == "GPD" else first
        h = TENSOR.reduced((nodes - mu) / sigma, xi)
        loglik = -pt.sum(points * (pt.log(sigma) + (1 + xi) * h))
        if kind != "GPD":
            loglik -= pt.sum(weights * pt.exp(-h))
        else:
            n, others, exposure = (counts[i] for i in range(3))
            loglik += n * pt.log(first)
            loglik += others * pt.log1p(-first / most) if binomial else -first * exposure
        return loglik + space.log_prior(theta, TENSOR) + log_jacobian

    return Runner(
        density, [np.ones([3] * ndim) for ndim in [1] * 6 + [2] * (1 if free is None else 2)]
    )


def inputs(data: Observations, space: Space) -> list[Any]:
    frame, count = data.frame, data.count
    return [
        frame.lo + frame.span * frame.u,
        frame.counts,
        np.pad(frame.weights, (0, frame.u.size - frame.weights.size)),
        [*space.anchors[:3], space.anchors.most or 1],
        [count.n, count.values - count.n, count.exposure] if count else [],
        space.centre,
        space.scale,
        *([space.narrow.axes] if space.narrow else []),
    ]


def sample(
    data: Observations,
    space: Space,
    shape: tuple[int, int],
    tune: int,
    target_accept: float,
    rng: np.random.Generator,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Draws by chain, as the user sees them, and the sampler's statistics."""
    kind = "GEV" if space.kind == "r-largest" else space.kind  # they differ in their data alone
    binomial = space.anchors.most is not None
    prior, free = canonical(space.prior), space.narrow and space.narrow.free
    runner = compiled(kind, space.sign, prior, space.parameterization, binomial, free)
    points, stats = runner.sample(inputs(data, space), space.size, shape, tune, target_accept, rng)
    with np.errstate(all="ignore"):
        return data.named(*np.array(np.broadcast_arrays(*space.backward(points, NUMPY)[0]))), stats
