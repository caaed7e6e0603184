"""The direct sampler for any log posterior of up to three variables."""

from functools import partial

from bayesevt.errors import EVTError
from bayesevt.inference.engine import Engine
from bayesevt.inference.samplers import direct, independence
from bayesevt.inference.samplers.chains import NO_SUPPORT, Chains, Sampling
from bayesevt.inference.samplers.standardise import run_standardised
from bayesevt.model.model import Model
from bayesevt.model.posterior import LogPosterior
from bayesevt.numerics.special import Array


def _refusal(model: Model, options: Sampling) -> str | None:
    if model.rows.basis.size:
        return "A formula needs sampler='nuts': the direct sampler fits three parameters at most."
    return None


def draw(model: Model, options: Sampling, posterior: LogPosterior) -> Chains:
    """From a log posterior of the model whose variables are about standard normal."""

    def target(v: Array) -> Array:
        return posterior.at(v.T)[None]

    run = independence.sample_standard(target, posterior.size, options.shape, options.rng)
    if run is None:
        raise EVTError(NO_SUPPORT)
    vectors, rates = posterior.vectors(run.x.T), posterior.rates(run.x.T)
    return Chains.of(model, options, vectors, rates, direct.NAME, run.effective)


def _run(model: Model, options: Sampling) -> Chains:
    return run_standardised(model, options.prior, partial(draw, model, options))


ENGINE = Engine(_refusal, _run)
