"""The posteriors behind the GPD estimators of Zhang and Stephens (2009) and Zhang (2010)."""

from dataclasses import replace

import numpy as np

from bayesevt.inference.engine import Engine
from bayesevt.inference.estimators.zhang import METHODS, NEGLIGIBLE, at_best_d, mean_t, theta_prior
from bayesevt.inference.samplers.chains import Chains, Sampling
from bayesevt.model.model import Model
from bayesevt.model.priors.spec import Described
from bayesevt.numerics.special import Array

__all__ = ["ENGINE", "METHODS"]


def _refusal(model: Model, options: Sampling) -> str | None:
    data, sampler = model.data, f"The sampler {options.sampler!r}"
    if data.kind != "GPD":
        return f"{sampler} is for the GPD, and the model is {model.title}."
    if options.prior is not None:
        return f"{sampler} has its own prior, so it takes no prior=."
    if data.candidates is not None:
        return "Only the direct sampler averages over thresholds. Give one threshold=."
    if data.k_gaps is not None:
        return f"{sampler} takes the exceedances as independent. Decluster with run=."
    if not model.has_profile:
        return f"{sampler} sets its prior from exact excesses of one distribution. Leave it out."
    return None


def _run(model: Model, options: Sampling) -> Chains:
    """Independent draws of sigma and xi.

    With a flat prior on log sigma, the profile likelihood of theta is also its marginal likelihood,
    and given theta, n*d/(the best d) is Gamma(n). Drawing that too, and not theta alone, gives the
    return levels their whole uncertainty.
    """
    from scipy.interpolate import CubicSpline

    data, profile, rng = model.data, model.profile, options.rng
    prior, size = theta_prior(model, options.sampler), options.shape[0] * options.shape[1]

    def t_of(v: Array) -> Array:
        return np.log(prior.gap + np.exp(v))

    def log_prior(v: Array) -> Array:
        return v - (1 + 1 / prior.shape) * np.log1p(prior.shape * np.exp(v) / prior.scale)

    words = (
        f"flat in log sigma, and xi/sigma + {(1 - prior.gap) / profile.span:.4g} is GPD with scale "
        f"{prior.scale / profile.span:.4g} and shape {prior.shape:g}, both set from the data as by "
        f"{'Zhang (2010)' if prior.gap else 'Zhang and Stephens (2009)'}"
    )
    least, tied = 1e-13, data.ties(profile.hi)
    if tied > 1 and not prior.gap:  # else the posterior is improper
        margin = (1 - profile.u[profile.u < 1 - 1e-12].max(initial=0.0)) / 2
        least = margin / (1 + margin)
        words += (
            f"; as {tied} values are tied at the most extreme, an endpoint lies at least "
            f"{margin * profile.span:.3g} beyond them"
        )
    centre = np.log(max(np.exp(mean_t(profile, prior)[0]) - prior.gap, least))
    v = np.linspace(np.log(least), max(centre, np.log(prior.scale)) + 60, 97)
    for zoom in range(12):
        loglik, d = at_best_d(profile, t_of(v))
        density = loglik + log_prior(v)
        if not zoom and data.ties(profile.lo):  # ties with the threshold raise a spike far out
            valley = np.where(v > centre, density, np.inf).argmin()
            density[valley + 1 :] = -np.inf
        kept = np.flatnonzero(density > density.max() - NEGLIGIBLE)
        if kept[-1] - kept[0] > v.size // 2 and np.isfinite(density).all():
            break
        last = min(kept[-1] + 1, np.flatnonzero(density > -np.inf)[-1])
        v = np.linspace(v[max(kept[0] - 1, 0)], v[last], v.size)
    fine = np.linspace(v[0], v[-1], 8193)
    mass = np.exp(CubicSpline(v, density - density.max())(fine))
    cdf = np.append(0.0, np.cumsum(mass[1:] + mass[:-1]))
    drawn = np.interp(rng.random(size) * cdf[-1], cdf, fine)
    d = np.exp(CubicSpline(v, np.log(d))(drawn)) * rng.standard_gamma(profile.n, size) / profile.n
    xi = t_of(drawn) / d
    vectors = np.array([np.zeros(size), np.log(profile.parameters(0.0, d, xi)[1]), xi]).T
    name = f"the posterior behind {options.sampler!r}"
    return replace(Chains.of(model, options, vectors, None, name, size), prior=Described(words))


ENGINE = Engine(_refusal, _run)
