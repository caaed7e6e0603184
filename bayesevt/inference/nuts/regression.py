"""NUTS, and a PyMC model, for a `Density`."""

from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayesevt.distributions.symbolic import TENSOR
from bayesevt.errors import EVTError
from bayesevt.inference.nuts.runner import Runner
from bayesevt.inference.nuts.sampler import canonical
from bayesevt.inference.samplers.density import Density
from bayesevt.inference.samplers.diagnostics import ALL_FIXED
from bayesevt.inference.samplers.narrow import Narrow
from bayesevt.model.coefficients import Coefficients
from bayesevt.model.likelihood import AMOUNTS, PLACES, Likelihood
from bayesevt.model.priors.prior import Prior, Setting
from bayesevt.numerics.special import Array

_OF_TERMS = ("basis", "owner", *PLACES, *AMOUNTS)


def inputs(density: Density) -> list[Any]:
    if not density.scale.size:
        raise EVTError(ALL_FIXED)
    own = [density.setting.threshold, density.precision, density.centre, density.scale]
    own += [density.narrow.axes] if density.narrow else []
    return [*(getattr(density.likelihood, name) for name in _OF_TERMS), *own]


def _symbolic(
    values: Any,
    kind: str,
    sign: int,
    windows: tuple[bool, bool],
    prior: Prior,
    free: Any,
    family: Any,
) -> Density:
    threshold, precision, centre, scale, *axes = values[len(_OF_TERMS) :]
    of_terms = dict(zip(_OF_TERMS, values, strict=False))
    of_terms["has_censored"], of_terms["has_ranks"] = windows
    terms = Likelihood(family=family, kind="blocks" if kind == "GEV" else kind, **of_terms)
    narrow = None if free is None else Narrow(free, *axes)
    return Density(terms, prior, Setting(kind, sign, threshold), precision, centre, scale, narrow)


def form(density: Density) -> tuple[str, int, tuple[bool, bool], Prior, Any, Any]:
    """All that the graph depends on."""
    kind, prior = density.setting.kind.replace("r-largest", "GEV"), canonical(density.prior)
    sign = density.setting.sign if prior.tilted(kind) else 1
    windows = density.likelihood.has_censored, density.likelihood.has_ranks
    return (
        kind,
        sign,
        windows,
        prior,
        density.narrow and density.narrow.free,
        density.likelihood.family,
    )


@lru_cache(maxsize=32)
def compiled(*form: Any) -> Runner:
    like = [np.ones([2] * ndim) for ndim in [2, 2, *[1] * (len(_OF_TERMS) - 2), 0, 1, 1, 2]]
    like += [] if form[-2] is None else [np.ones((2, 2))]
    return Runner(lambda v, *values: _symbolic(values, *form)(v, TENSOR), like)


def sample(density: Density, *options: Any) -> tuple[Array, dict[str, Array]]:
    """`options` are the last four of `Runner.sample`."""
    return compiled(*form(density)).sample(inputs(density), density.scale.shape[1], *options)


def build(density: Density, coefficients: Coefficients) -> pm.Model:
    """The variables are named as in `Posterior.idata`."""
    coords = {f"{name}_term": terms for name, terms in coefficients.terms.items() if terms}
    with pm.Model(model=None, coords=coords) as model:
        # As shared data, since constants would be folded into numerators of 0.
        values = [pytensor.shared(np.array(value, dtype=float)) for value in inputs(density)]
        graph = _symbolic(values, *form(density))
        beta, log_jacobian = graph.coefficients(pm.Flat("v", shape=density.scale.shape[1]), TENSOR)
        pm.Potential("prior", graph.log_prior(beta, TENSOR) + log_jacobian)
        pm.Potential("likelihood", graph.likelihood.unchecked(beta, TENSOR))
        vector = pt.concatenate([pt.stack(beta[:3]), beta.slopes])
        shown, start = TENSOR.combine(coefficients.matrix, vector), 0
        for name, terms in coefficients.terms.items():
            if terms:
                pm.Deterministic(
                    f"beta_{name}", shown[start : start + len(terms)], dims=f"{name}_term"
                )
            else:
                pm.Deterministic(name, pt.exp(shown[start]) if name == "sigma" else shown[start])
            start += len(terms or [name])
    return model
