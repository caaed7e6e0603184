"""The generalised Pareto distribution."""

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
    log_complement,
    log_excess_density,
    log_excess_survival,
)
from bayesevt.distributions.transforms import LogReduced, with_imputation


class GPDRV(ExtremeRV):
    name = "gpd"
    title = "GPD"

    @staticmethod
    def from_noise(noise: TensorVariable, *params: TensorVariable) -> TensorVariable:
        return level(noise, *params)


class GPD(Continuous):
    """The generalised Pareto distribution, of the values that exceed a threshold `mu`.

    ``F(y) = 1 - (1 + xi*(y - mu)/sigma)**(-1/xi)``, and the exponential at ``xi = 0``.

    ========  ==========================================================
    Support   ``y >= mu``, and ``y <= mu - sigma/xi`` for ``xi < 0``
    Mean      ``mu + sigma/(1 - xi)`` for ``xi < 1``
    Variance  ``sigma**2/((1 - xi)**2*(1 - 2*xi))`` for ``xi < 1/2``
    ========  ==========================================================

    Parameters
    ----------
    mu : tensor_like of float, default 0
        The threshold. Leave it out where the data are excesses.
    sigma : tensor_like of float
        Scale, positive. Required.
    xi : tensor_like of float
        Shape, positive for a heavy tail, as ``c`` is in SciPy's ``genpareto``. Required.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values, chapter 4.

    Examples
    --------
    >>> import pymc as pm
    >>> rain = evt.example("rain")
    >>> with pm.Model() as model:
    ...     xi = pm.Normal("xi", 0, 0.25)
    ...     y = evt.GPD("y", mu=30, sigma=7, xi=xi, observed=rain[rain > 30])
    >>> [variable.name for variable in model.observed_RVs]
    ['y']
    """

    rv_type = GPDRV
    rv_op = GPDRV.rv_op

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> TensorVariable:
        return super().__new__(cls, name, *args, **with_imputation(LogReduced(), kwargs))

    @classmethod
    def dist(
        cls,
        mu: TensorLike = 0.0,
        sigma: TensorLike | None = None,
        xi: TensorLike | None = None,
        **kwargs: Any,
    ) -> TensorVariable:
        if sigma is None or xi is None:
            raise TypeError("GPD needs sigma= and xi=. Its first argument is the threshold, mu.")
        return super().dist([mu, sigma, xi], **kwargs)

    @staticmethod
    def support_point(rv: TensorVariable, size: Any, *params: TensorVariable) -> TensorVariable:
        return pt.full(size, level(math.log(2), *params))

    @staticmethod
    def logp(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        return GPDRV.checked(log_excess_density(value, *params), params)

    @staticmethod
    def logcdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        log_cdf = log_complement(log_excess_survival(value, *params))
        return GPDRV.checked(log_cdf, params)

    @staticmethod
    def logccdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        return GPDRV.checked(log_excess_survival(value, *params), params)

    @staticmethod
    def icdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        h = -pt.log1p(-as_float(value))
        return GPDRV.checked_quantile(level(h, *params), value, params)


_default_transform.register(GPDRV, lambda op, rv: LogReduced())
