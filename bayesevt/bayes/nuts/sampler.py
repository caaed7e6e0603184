"""PyMC's NUTS on a posterior that is compiled once for each kind of model and prior.

The data are shared variables of the compiled function, so another sample only sets their values.
"""

import threading
import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayesevt.bayes.charts import Anchors
from bayesevt.bayes.nuts.space import Space
from bayesevt.bayes.nuts.symbolic import LEAN
from bayesevt.bayes.prior import NUMPY, Prior
from bayesevt.bayes.prior_spec import options_of
from bayesevt.core.special import Array
from bayesevt.distributions.special import as_float
from bayesevt.records.extremes import Extremes

#: PyMC's name for a statistic, and ArviZ's.
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "model_logp": "lp",
    "tree_size": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
_LOCK = threading.Lock()
_PRIORS: dict[tuple[type, str], Prior] = {}


class Compiled:
    """The log density and its gradient in a `Space`, for any data."""

    def __init__(self, kind: str, sign: int, prior: Prior, name: str, binomial: bool) -> None:
        self.inputs = [pytensor.shared(np.ones([3] * ndim)) for ndim in [1] * 6 + [2]]
        nodes, points, weights, limits, counts, centre, scale = self.inputs
        lo, hi, block, most = (limits[i] for i in range(4))
        anchors = Anchors(lo, hi, block if kind == "NHPP" else 1.0, most if binomial else None)
        space = Space(kind, sign, prior, name, anchors)
        self.origin = {"v": np.zeros(space.size)}
        with pm.Model(model=None) as self.model:
            v = pm.Flat("v", shape=space.size)
            theta, log_jacobian = replace(space, centre=centre, scale=scale).backward(v, LEAN)
            first, sigma, xi = map(as_float, theta)
            mu = lo if kind == "GPD" else first
            h = LEAN.reduced((nodes - mu) / sigma, xi)
            loglik = -pt.sum(points * (pt.log(sigma) + (1 + xi) * h))
            if kind != "GPD":
                loglik -= pt.sum(weights * pt.exp(-h))
            else:
                n, others, exposure = (counts[i] for i in range(3))
                loglik += n * pt.log(first)
                loglik += others * pt.log1p(-first / most) if binomial else -first * exposure
            pm.Potential("density", loglik + space.log_prior(theta, LEAN) + log_jacobian)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")  # for a SciPy prior
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # none is used
            self.function = self.model.logp_dlogp_function(
                ravel_inputs=True, initial_point=self.origin
            )
        self.function.set_extra_values({})

    def load(self, data: Extremes, space: Space) -> None:
        frame, count = data.frame, data.count
        values: list[Any] = [
            frame.lo + frame.span * frame.u,
            frame.counts,
            np.pad(frame.weights, (0, frame.u.size - frame.weights.size)),
            [*space.anchors[:3], space.anchors.most or 1],
            [count.n, count.values - count.n, count.exposure] if count else [],
            space.centre,
            space.scale,
        ]
        for variable, value in zip(self.inputs, values, strict=True):
            variable.set_value(np.array(value, dtype=float))

    def chain(
        self, draws: int, tune: int, target_accept: float, rng: np.random.Generator
    ) -> tuple[Array, list[dict[str, Any]]]:
        step = pm.NUTS(
            model=self.model,
            logp_dlogp_func=self.function,
            initial_point=self.origin,
            target_accept=target_accept,
            rng=rng,
        )
        starts = rng.uniform(-1, 1, (12, self.origin["v"].size)) * np.linspace(1, 0, 12)[:, None]
        point = {"v": next((v for v in starts if np.isfinite(self.function(v)[0])), starts[-1])}
        points, stats = [], []
        for iteration in range(tune + draws):
            if iteration == tune:
                step.stop_tuning()
            point, (stat,) = step.step(point)
            points.append(point["v"])
            stats.append(stat)
        return np.array(points[tune:]), stats[tune:]


compiled = lru_cache(maxsize=32)(Compiled)


def sample(
    data: Extremes,
    space: Space,
    shape: tuple[int, int],
    tune: int,
    target_accept: float,
    rng: np.random.Generator,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Draws by chain, as the user sees them, and the sampler's statistics."""
    (chains, draws), prior, binomial = shape, space.prior, space.anchors.most is not None
    if (options := options_of(prior)) is not None:  # SciPy's equal distributions are not ==
        prior = _PRIORS.setdefault((type(prior), repr(options)), prior)
    kind = "GEV" if space.kind == "r-largest" else space.kind  # they differ in their data alone
    with _LOCK, np.errstate(all="ignore"):
        density = compiled(kind, space.sign, prior, space.parameterization, binomial)
        density.load(data, space)
        streams = map(np.random.default_rng, rng.integers(2**63, size=chains))
        points, stats = zip(
            *(density.chain(draws, tune, target_accept, s) for s in streams), strict=True
        )
    by_name = {
        new: np.array([[s[old] for s in run] for run in stats]) for old, new in _STATS.items()
    }
    return data.named(
        *np.array(np.broadcast_arrays(*space.backward(np.array(points), NUMPY)[0]))
    ), by_name
