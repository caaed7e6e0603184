"""The peaks-over-threshold distribution of a whole series."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.transforms import _default_transform
from pytensor.tensor import TensorVariable

from bayesevt.distributions.base import (
    ExtremeRV,
    as_array,
    known_threshold,
)
from bayesevt.distributions.special import (
    TensorLike,
    as_float,
    level,
    log_complement,
    log_excess_density,
    log_excess_survival,
)
from bayesevt.distributions.transforms import DrawOnly
from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array


def _upper_quantile(log_survival: TensorLike, *params: TensorVariable) -> TensorVariable:
    threshold, p_exceed, sigma, xi = params
    return level(pt.maximum(pt.log(p_exceed) - log_survival, 0), threshold, sigma, xi)


def _log_survival(value: TensorLike, *params: TensorVariable) -> TensorVariable:
    threshold, p_exceed, sigma, xi = params
    tail = pt.log(p_exceed) + log_excess_survival(value, threshold, sigma, xi)
    return pt.switch(pt.lt(value, threshold), 0, tail)


def _check_clipped(data: Array, threshold: Array | None) -> None:
    if np.isnan(data).any():
        raise EVTError(
            "GPDTail cannot impute missing values, because of its atom. Leave them out: "
            "that does not change the posterior of the parameters."
        )
    if threshold is None:
        return
    if ((data == threshold.astype("float32")) & (data != threshold)).any():
        raise EVTError(
            "Some values equal the threshold in single precision only, so they would miss the "
            "atom. Pass threshold=np.float32(threshold), and clip the series at that."
        )
    if (data < threshold).any():
        raise EVTError(
            "GPDTail takes the series clipped at the threshold, and some values are below it: "
            "pass observed=np.maximum(series, threshold)."
        )


class GPDTailRV(ExtremeRV):
    name = "gpd_tail"
    title = "GPDTail"
    parameters = ("threshold", "p_exceed", "sigma", "xi")

    @staticmethod
    def from_noise(noise: TensorVariable, *params: TensorVariable) -> TensorVariable:
        return _upper_quantile(-noise, *params)


class GPDTail(Continuous):
    """The distribution of ``max(y, threshold)`` for a series with a generalised Pareto tail.

    ``F(y) = 1 - p_exceed*(1 + xi*(y - threshold)/sigma)**(-1/xi)`` from the threshold up, with an
    atom of ``1 - p_exceed`` at the threshold. The atom rules out MCMC on the variable itself.

    ========  ========================================================================
    Support   ``y >= threshold``, and ``y <= threshold - sigma/xi`` for ``xi < 0``
    Mean      ``threshold + p_exceed*sigma/(1 - xi)`` for ``xi < 1``
    ========  ========================================================================

    Parameters
    ----------
    threshold : tensor_like of float
        Where the tail starts. Observe ``np.maximum(series, threshold)``.
    p_exceed : tensor_like of float
        The probability that one value exceeds the threshold, in (0, 1].
    sigma : tensor_like of float
        Scale of the excesses, positive.
    xi : tensor_like of float
        Shape, positive for a heavy tail.

    Examples
    --------
    >>> import pymc as pm
    >>> clipped = np.maximum(evt.example("rain"), 30)
    >>> with pm.Model() as model:
    ...     xi = pm.Normal("xi", 0, 0.25)
    ...     y = evt.GPDTail("y", threshold=30, p_exceed=0.01, sigma=7, xi=xi, observed=clipped)
    >>> [variable.name for variable in model.observed_RVs]
    ['y']
    """

    rv_type = GPDTailRV
    rv_op = GPDTailRV.rv_op

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> TensorVariable:
        if (data := as_array(kwargs.get("observed"))) is not None:
            _check_clipped(data, known_threshold(args, kwargs, position=0))
        return super().__new__(cls, name, *args, **kwargs)

    @classmethod
    def dist(
        cls,
        threshold: TensorLike,
        p_exceed: TensorLike,
        sigma: TensorLike,
        xi: TensorLike,
        **kwargs: Any,
    ) -> TensorVariable:
        return super().dist([threshold, p_exceed, sigma, xi], **kwargs)

    @staticmethod
    def support_point(rv: TensorVariable, size: Any, *params: TensorVariable) -> TensorVariable:
        return pt.full(size, _upper_quantile(np.log(0.5), *params))

    @staticmethod
    def logp(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        threshold, p_exceed, sigma, xi = params
        atom = pt.eq(value, threshold)
        mass = log_complement(pt.log(p_exceed))
        density = pt.log(p_exceed) + log_excess_density(value, threshold, sigma, xi)
        return GPDTailRV.checked(pt.switch(atom, mass, density), params)

    @staticmethod
    def logcdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        return GPDTailRV.checked(log_complement(_log_survival(value, *params)), params)

    @staticmethod
    def logccdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        return GPDTailRV.checked(_log_survival(value, *params), params)

    @staticmethod
    def icdf(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        quantile = _upper_quantile(pt.log1p(-as_float(value)), *params)
        return GPDTailRV.checked_quantile(quantile, value, params)


_default_transform.register(GPDTailRV, lambda op, rv: DrawOnly("A GPDTail variable has an atom"))
