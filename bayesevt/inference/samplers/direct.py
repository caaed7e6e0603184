"""The direct sampler on the GEV's profile: independence Metropolis-Hastings without a wall.

The variables are the logit of xi within the prior's range (unless xi is fixed) and log d. Under a
prior that is flat in mu and log sigma, exp(-a) given those two is a gamma variable, and is drawn as
one. Any other prior adds a third variable, b: how far `a`, or minus the log of a GPD's rate, lies
from its best value.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.inference.engine import Engine, first_accepting
from bayesevt.inference.samplers import independence, ridge
from bayesevt.inference.samplers.chains import NO_SUPPORT, Chains, Sampling
from bayesevt.inference.samplers.proposal import TriangularMap
from bayesevt.model.model import Model
from bayesevt.model.priors.prior import Prior, Setting, in_effect
from bayesevt.model.transforms.base import between
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array, Real, expand

NAME = "the direct sampler"


def usual_logit(prior: Prior) -> float:
    """Where a search starts: at xi = 0.1, unless that is near an end of the prior's range."""
    lower, upper = prior.xi_range
    share = min(max((0.1 - lower) / (upper - lower), 0.1), 0.9) if lower < upper else 0.5
    return float(np.log(share / (1 - share)))


def xi_of_logit(x: Array, prior: Prior, setting: Setting) -> tuple[Array, Array]:
    """xi, and the prior's log density of its logit."""
    xi, log_slope = between(*prior.xi_range, x, NUMPY)
    return xi, prior.log_xi(xi, setting, NUMPY) + log_slope


@dataclass(frozen=True)
class ProfilePosterior:
    """The posterior of one sample under one prior, in the sampler's variables."""

    model: Model
    prior: Prior

    @cached_property
    def setting(self) -> Setting:
        return Setting.of(self.model)

    @cached_property
    def has_b(self) -> bool:
        kind = self.setting.kind
        return self.prior.covers_rate if kind == "GPD" else self.prior.tilted(kind)

    def start(self) -> TriangularMap:
        n = self.model.profile.n
        centre, scales = [np.log(np.log(n) + 1)], [0.3]
        if self.prior.fixed_xi is None:
            centre, scales = [usual_logit(self.prior), *centre], [0.5, *scales]
        if self.has_b:
            centre, scales = [*centre, 0.0], [*scales, 2 / np.sqrt(n)]
        return TriangularMap.around(centre, scales)

    def _unpack(self, x: Array) -> tuple[Array, Array, Real]:
        """xi, d, and the prior's log density of xi's logit."""
        if self.prior.fixed_xi is not None:
            return np.full(x.shape[1], self.prior.fixed_xi), np.exp(x[0]), 0.0
        xi, of_xi = xi_of_logit(x[0], self.prior, self.setting)
        return xi, np.exp(x[1]), of_xi

    def __call__(self, x: Array) -> Array:
        """The log density, the best `a`, d and xi."""
        profile = self.model.profile
        with np.errstate(all="ignore"):
            xi, d, of_xi = self._unpack(x)
            t = xi * d
            density, a = profile.loglik(t, d)
            if (k_gaps := self.model.data.k_gaps) is not None:
                density *= k_gaps.weight  # clustered exceedances say less than their number
            density += profile.log_jacobian(t, d) + of_xi
            if self.prior.tilted(self.setting.kind):
                density += self._of_mu_and_sigma(xi, d, a, x[-1])
        return np.array([np.where(np.isfinite(density), density, -np.inf), a, d, xi])

    def _of_mu_and_sigma(self, xi: Array, d: Array, a: Array, b: Array) -> Array:
        """The prior's log density for those, with the likelihood of b where that is a variable."""
        profile, count = self.model.profile, self.model.data.count
        if not self.has_b:
            return self.prior.log_tilt(*profile.parameters(a, d, xi), xi, self.setting, NUMPY)
        if self.setting.kind != "GPD" or count is None:
            log_prior = self.prior.log_tilt(
                *profile.parameters(a + b, d, xi), xi, self.setting, NUMPY
            )
            return log_prior - profile.shortfall(b)
        # The prior is for the annual parameters. Their Jacobian in (log rate, log sigma_u), over
        # their sigma, is sigma_u.
        annual = profile.parameters(b - np.log(count.rate), d, xi)
        log_prior = self.prior.log_tilt(*annual, xi, self.setting, NUMPY)
        return log_prior - np.log(expand(d, xi)) - count.shortfall(b)

    def chains(self, run: independence.MetropolisRun, options: Sampling) -> Chains:
        """The draws, completed by what the sampler integrated out."""
        profile, count, rates = self.model.profile, self.model.data.count, None
        (_, a, d, xi), b = run.values, run.x[-1]
        if profile.conditional and count is not None:
            mu, sigma = np.zeros(xi.size), profile.span / expand(d, xi)
            rates = count.rate * np.exp(-b) if self.has_b else None
        else:
            if not self.has_b:
                b = -np.log(options.rng.standard_gamma(profile.n, xi.size) / profile.n)
            mu, sigma = profile.parameters(a + b, d, xi)
        vectors = np.array([mu, np.log(sigma), xi]).T
        return Chains.of(self.model, options, vectors, rates, NAME, run.effective)


def _refusal(model: Model, options: Sampling) -> str | None:
    return None if model.has_profile else "The likelihood has no profile."


def _run(model: Model, options: Sampling) -> Chains:
    posterior = ProfilePosterior(model, in_effect(options.prior, model))
    run = independence.sample(posterior, posterior.start(), options.shape, options.rng)
    if run is None:
        raise EVTError(NO_SUPPORT)
    return posterior.chains(run, options)


def _ridge_refusal(model: Model, options: Sampling) -> str | None:
    prior, data = in_effect(options.prior, model), model.data
    if not model.has_profile or model.profile.weights.size > 1 or model.profile.n < ridge.FEWEST:
        return "The ridge is for many exact values above one level."
    if prior.fixed_xi is not None or prior.tilted(data.kind) or data.k_gaps is not None:
        return "The ridge is for independent values, under a prior that says something of xi alone."
    return None


def _run_ridge(model: Model, options: Sampling) -> Chains:
    posterior = ProfilePosterior(model, in_effect(options.prior, model))
    along = ridge.Ridge(model.profile, posterior.prior, posterior.setting)
    run = along.sample(options.shape, options.rng)
    return posterior.chains(run, options) if run else _run(model, options)


RIDGE, ENGINE = Engine(_ridge_refusal, _run_ridge), Engine(_refusal, _run)


def pilot(model: Model, prior: Prior) -> Array:
    """Rough rows of coefficients, the same each time, under a prior that is not narrow."""
    options = Sampling.of_pilot(prior)
    return first_accepting((RIDGE, ENGINE), model, options).run(model, options).vectors[0]
