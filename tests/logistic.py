"""Two families that are no part of the package, and in which the GEV is not nested.

Tests use them to show that nothing outside `bayesevt/families` assumes the GEV. With the fixture
`families`, they are "test-logistic" and "test-glo".
"""

import numpy as np
from scipy import stats

from bayesevt.families import Family
from bayesevt.numerics.special import expand, log1mexp


class GenLogistic(Family):
    title = "Generalised logistic"
    infinite_mean_from = 1.0
    regular_xi = (-0.5, 0.5)

    @staticmethod
    def standard_logpdf(z, xi, xp):
        u = xp.reduced(z, xi)
        return -(1 + xi) * u - 2 * xp.softplus(-u)

    @staticmethod
    def standard_logcdf(z, xi, xp):
        return -xp.softplus(-xp.reduced(z, xi))

    @staticmethod
    def standard_quantile(log_cdf, xi):
        return expand(log_cdf - log1mexp(-log_cdf), xi)


class Logistic(GenLogistic):
    title = "Logistic"
    has_shape = False


def scipy_glo(mu, sigma, xi):
    """For xi > 0, the generalised logistic is SciPy's log-logistic."""
    return stats.fisk(1 / xi, mu - sigma / xi, sigma / xi)


def maxima(n, xi, seed):
    """At mu = 10 and sigma = 2."""
    u = np.random.default_rng(seed).logistic(size=n)
    return 10 + 2 * (np.expm1(xi * u) / xi if xi else u)
