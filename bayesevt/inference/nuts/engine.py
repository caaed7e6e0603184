"""NUTS as an engine, for every model. PyMC is loaded only when it runs."""

from dataclasses import replace

import numpy as np

from bayesevt.inference.engine import Engine
from bayesevt.inference.nuts.parameterizations import check_wall_free, parameterized
from bayesevt.inference.samplers.chains import Chains, Sampling
from bayesevt.inference.samplers.diagnostics import nuts_options
from bayesevt.inference.samplers.standardise import run_standardised
from bayesevt.model.model import Model
from bayesevt.model.posterior import LogPosterior
from bayesevt.model.priors.prior import in_effect
from bayesevt.model.transforms.narrow import Narrow

#: On the axes of a narrow prior the density falls more steeply towards the wall.
_NARROW_TARGET_ACCEPT = 0.99


def _refusal(model: Model, options: Sampling) -> str | None:
    if model.data.candidates is not None:
        return (
            "Only the direct sampler averages over thresholds, as NUTS cannot draw a discrete "
            "choice. Give one threshold=."
        )
    return None


def _run(model: Model, options: Sampling) -> Chains:
    from bayesevt.inference.nuts import graphs

    tuning, prior = dict(options.tuning), in_effect(options.prior, model)
    name, m = tuning.pop("parameterization", None), tuning.pop("m", None)
    tune, target_accept = nuts_options(**tuning)

    def draw(posterior: LogPosterior, words: str = "wall-free") -> Chains:
        is_steep = isinstance(posterior.transform, Narrow) and "target_accept" not in tuning
        aim = _NARROW_TARGET_ACCEPT if is_steep else target_accept
        runner, inputs = graphs.compiled(posterior)
        points, stats = runner.sample(inputs, posterior.size, options.shape, tune, aim, options.rng)
        v = np.concatenate(points)
        vectors, rates = posterior.vectors(v), posterior.rates(v)
        return replace(Chains.of(model, options, vectors, rates, f"NUTS ({words})"), stats=stats)

    if model.has_profile:
        return draw(*parameterized(model, prior, name, m))
    check_wall_free(name, m)
    return run_standardised(model, prior, draw)


ENGINE = Engine(_refusal, _run)
