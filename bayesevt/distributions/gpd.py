"""The generalised Pareto distribution."""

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
    log_complement,
    log_excess_density,
    log_excess_survival,
)
from bayesevt.distributions.transforms import LogReduced, with_imputation


class GPDRV(ExtremeRV):
    name = "gpd"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("GPD", "\\operatorname{GPD}")

    @staticmethod
    def from_noise(noise: TensorVariable, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        return checked(level(noise, mu, sigma, xi), positive(sigma=sigma), strict=True)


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
        mu, sigma, xi = params
        return checked(log_excess_density(value, mu, sigma, xi), positive(sigma=sigma))

    @staticmethod
    def logcdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        log_cdf = log_complement(log_excess_survival(value, mu, sigma, xi))
        return checked(log_cdf, positive(sigma=sigma))

    @staticmethod
    def logccdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        return checked(log_excess_survival(value, mu, sigma, xi), positive(sigma=sigma))

    @staticmethod
    def icdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = params
        h = -pt.log1p(-as_float(value))
        return checked_quantile(level(h, mu, sigma, xi), value, positive(sigma=sigma))


_default_transform.register(GPDRV, lambda op, rv: LogReduced())
