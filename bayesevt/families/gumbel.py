"""The Gumbel distribution: the GEV with no shape, and so an exponential upper tail."""

from typing import Any

import numpy as np

from bayesevt.families.base import Family
from bayesevt.numerics.special import Array, Real


class Gumbel(Family):
    """F(z) = exp(-exp(-z)) on the whole line."""

    title = "Gumbel"
    has_shape = False

    @staticmethod
    def standard_logpdf(z: Any, xi: Any, xp: Any) -> Any:
        return -z - xp.exp(-z)

    @staticmethod
    def standard_logcdf(z: Any, xi: Any, xp: Any) -> Any:
        return -xp.exp(-z)

    @staticmethod
    def standard_quantile(log_cdf: Array, xi: Real) -> Array:
        return -np.log(-log_cdf)

    def to_scipy(self, mirrored: bool) -> Any:
        from scipy.stats import gumbel_l, gumbel_r

        return gumbel_l(-self.mu, self.sigma) if mirrored else gumbel_r(self.mu, self.sigma)
