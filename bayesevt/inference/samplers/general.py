"""The direct sampler for any log posterior of up to three variables."""

from bayesevt.errors import EVTError
from bayesevt.inference.engine import Engine, first_accepting
from bayesevt.inference.samplers import direct, independence
from bayesevt.inference.samplers.chains import Chains, Sampling
from bayesevt.inference.samplers.diagnostics import NO_SUPPORT
from bayesevt.inference.samplers.standardise import about_modes, run_standardised
from bayesevt.model.model import Model
from bayesevt.model.posterior import LogPosterior
from bayesevt.model.priors.prior import in_effect
from bayesevt.numerics.special import Array


def _refusal(model: Model, options: Sampling) -> str | None:
    if model.rows.basis.size:
        return "A formula needs sampler='nuts': the direct sampler fits three parameters at most."
    return None


def _run(model: Model, options: Sampling) -> Chains:
    def draw(posterior: LogPosterior) -> Chains:
        def target(v: Array) -> Array:
            return posterior.at(v.T)[None]

        run = independence.sample_standard(target, posterior.size, options.shape, options.rng)
        if run is None:
            raise EVTError(NO_SUPPORT)
        vectors, rates = posterior.vectors(run.x.T), posterior.rates(run.x.T)
        return Chains.of(model, options, vectors, rates, direct.NAME, run.effective)

    prior = in_effect(options.prior, model)
    if model.has_profile and (narrow := direct.narrow_transform(model, prior)):
        return draw(about_modes(LogPosterior.of(model, prior, narrow), narrow))
    return run_standardised(model, prior, draw)


#: The direct samplers, from the fastest to the most general.
ENGINES = (*direct.ENGINES, Engine(_refusal, _run))


def sample(model: Model, options: Sampling) -> Chains:
    """By the first of them that accepts, without checks or diagnostics."""
    return first_accepting(ENGINES, model, options).run(model, options)
