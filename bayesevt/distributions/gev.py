"""The generalised extreme-value distribution."""

import math
from typing import Any

import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.transforms import _default_transform
from pytensor.tensor import TensorLike, TensorVariable

from bayesevt.distributions.base import ExtremeRV, checked, checked_quantile, positive
from bayesevt.distributions.special import (
    as_float,
    level,
    locate,
    log_complement,
    log_intensity,
    log_void,
)
from bayesevt.distributions.transforms import Reduced, with_imputation


class GEVRV(ExtremeRV):
    name = "gev"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("GEV", "\\operatorname{GEV}")

    @staticmethod
    def from_noise(noise: TensorVariable, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        return checked(level(-pt.log(noise), mu, sigma, xi), positive(sigma=sigma), strict=True)


class GEV(Continuous):
    """The generalised extreme-value distribution, of the maximum of a block.

    ``F(y) = exp(-(1 + xi*(y - mu)/sigma)**(-1/xi))``, and Gumbel's distribution at ``xi = 0``.

    ========  ==========================================================================
    Support   ``1 + xi*(y - mu)/sigma > 0``
    Mean      ``mu + sigma*(gamma(1 - xi) - 1)/xi`` for ``xi < 1``
    Variance  ``sigma**2*(gamma(1 - 2*xi) - gamma(1 - xi)**2)/xi**2`` for ``xi < 1/2``
    ========  ==========================================================================

    Parameters
    ----------
    mu : tensor_like of float
        Location.
    sigma : tensor_like of float
        Scale, positive.
    xi : tensor_like of float
        Shape, positive for a heavy tail. SciPy's ``genextreme`` has ``c = -xi``.
    """

    rv_type = GEVRV
    rv_op = GEVRV.rv_op

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> TensorVariable:
        return super().__new__(cls, name, *args, **with_imputation(Reduced(), kwargs))

    @classmethod
    def dist(
        cls, mu: TensorLike, sigma: TensorLike, xi: TensorLike, **kwargs: Any
    ) -> TensorVariable:
        return super().dist([mu, sigma, xi], **kwargs)

    @staticmethod
    def support_point(rv: TensorVariable, size: Any, *params: TensorVariable) -> TensorVariable:
        return pt.full(size, level(-math.log(math.log(2)), *params))

    @staticmethod
    def logp(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        at = locate(value, mu, sigma, xi)
        log_cdf = log_void(at)
        density = pt.switch(pt.isinf(log_cdf), -math.inf, log_intensity(at, sigma, xi) + log_cdf)
        return checked(density, positive(sigma=sigma))

    @staticmethod
    def logcdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        return checked(log_void(locate(value, mu, sigma, xi)), positive(sigma=sigma))

    @staticmethod
    def logccdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        at = locate(value, mu, sigma, xi)
        # log(1 - exp(-t)) = log(t) - t/2 + O(t**2), and log(t) = -h outlasts the underflow of t.
        far, log_cdf = at.h > 20, log_void(at)
        near = log_complement(pt.switch(far, -1, log_cdf))
        return checked(pt.switch(far, log_cdf / 2 - at.h, near), positive(sigma=sigma))

    @staticmethod
    def icdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        h = -pt.log(-pt.log(as_float(value)))
        return checked_quantile(level(h, mu, sigma, xi), value, positive(sigma=sigma))


_default_transform.register(GEVRV, lambda op, rv: Reduced())
