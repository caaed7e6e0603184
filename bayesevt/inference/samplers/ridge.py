"""The direct sampler's short way for the GPD and the NHPP, with one variable to fit.

With no cut-off above lo, the data enter only through S(t), the sum of G. Under a prior p(xi)/sigma,
the posterior of t and d is then

    f(t) * Gamma(d; n - k, rate S(t)) * p(t/d),     with k = 1 for the GPD, and 2 for the NHPP.

So t is proposed from a fitted density and d from that gamma distribution, and the acceptance
ratio has the rest. This is exact for any p, and efficient where p changes little over the spread
of d.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayesevt.inference.samplers import independence
from bayesevt.inference.samplers.proposal import Proposal, TriangularMap, fit_map
from bayesevt.model.priors.prior import Prior, Setting
from bayesevt.model.profile import Profile
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array

#: With fewer points the posterior nearly always reaches an end of the prior's range.
FEWEST = 30
#: The standard deviations of t, and of d, over which the prior must be gentle.
_ALONG = np.linspace(-3.5, 3.5, 15)
_ACROSS = np.array([[-2.5], [2.5]])
#: The change in its log that is allowed across, at each place along.
_GENTLE = 0.3 + 0.1 * _ALONG**2


@dataclass(frozen=True)
class Ridge:
    """The posterior along the best d for each t."""

    profile: Profile
    prior: Prior
    setting: Setting

    def _log_f(self, t: Array) -> tuple[Array, Array, Array]:
        """log f, with the best `a` and the best d.

        The conditional distribution of log d only shifts with t, so f is the density at the best d.
        """
        loglik, a, d = self.profile.ridge(t)
        return loglik + self.profile.log_jacobian(t, d) - np.log(d), a, d

    def _log_prior(self, xi: Array) -> Array:
        lower, upper = self.prior.xi_range
        inside = (xi > lower) & (xi < upper)
        return np.where(inside, self.prior.log_xi(xi, self.setting, NUMPY), -np.inf)

    def guide(self, x: Array) -> Array:
        """Nearly the log density of t."""
        log_f, _, d = self._log_f(x[0])
        return np.fmax(log_f + self._log_prior(x[0] / d), -np.inf)

    def is_gentle(self, transport: TriangularMap) -> bool:
        """Whether the prior changes little across the ridge, all along the posterior."""
        centre, scale = transport.matrix[0]
        t = centre + scale * _ALONG
        xi = t / self.profile.ridge(t)[2] * np.exp(_ACROSS / np.sqrt(self.profile.n))
        first, second = self._log_prior(xi)
        return bool((np.abs(first - second) < _GENTLE).all())

    def completed(self, rng: np.random.Generator, x: Array) -> Array:
        """With d drawn for each t: the log density over that of d's draw, `a`, d and xi."""
        (t,), n = x, self.profile.n
        log_f, a, d = self._log_f(t)
        d *= rng.standard_gamma(n - (1 if self.profile.conditional else 2), t.size) / n
        xi = t / d
        return np.array([np.fmax(log_f + self._log_prior(xi), -np.inf), a, d, xi])

    @np.errstate(all="ignore")
    def sample(
        self, shape: tuple[int, int], rng: np.random.Generator
    ) -> independence.MetropolisRun | None:
        """Draws of t, or None where the general way is the better one."""
        profile = self.profile
        transport = fit_map(
            self.guide, TriangularMap.around([0.1 * np.log(profile.n)], [0.7]), patience=2
        )
        if transport is None or not self.is_gentle(transport):
            return None
        proposal = Proposal(self.guide, transport)
        run = independence.run(partial(self.completed, rng), proposal, shape, rng)
        return run if run.is_good else None
