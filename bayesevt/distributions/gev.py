"""The generalised extreme-value distribution."""

import math
from typing import Any

import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.transforms import _default_transform
from pytensor.tensor import TensorVariable

from bayesevt.distributions.base import ExtremeRV
from bayesevt.distributions.special import (
    TensorLike,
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
    title = "GEV"

    @staticmethod
    def from_noise(noise: TensorVariable, *params: TensorVariable) -> TensorVariable:
        return level(-pt.log(noise), *params)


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

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values, chapter 3.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     xi = pm.Normal("xi", 0, 0.25)
    ...     y = evt.GEV("y", mu=3.9, sigma=0.2, xi=xi, observed=evt.example("portpirie"))
    >>> [variable.name for variable in model.observed_RVs]
    ['y']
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
        return GEVRV.checked(density, params)

    @staticmethod
    def logcdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        return GEVRV.checked(log_void(locate(value, *params)), params)

    @staticmethod
    def logccdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        at = locate(value, *params)
        # log(1 - exp(-t)) = log(t) - t/2 + O(t**2), and log(t) = -h outlasts the underflow of t.
        far, log_cdf = at.h > 20, log_void(at)
        near = log_complement(pt.switch(far, -1, log_cdf))
        return GEVRV.checked(pt.switch(far, log_cdf / 2 - at.h, near), params)

    @staticmethod
    def icdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        h = -pt.log(-pt.log(as_float(value)))
        return GEVRV.checked_quantile(level(h, *params), value, params)


_default_transform.register(GEVRV, lambda op, rv: Reduced())
