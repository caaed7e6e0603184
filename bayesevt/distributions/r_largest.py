"""The joint distribution of the r largest values of a block."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import convert_shape
from pytensor.tensor import TensorVariable

from bayesevt.distributions.base import ExtremeRV, as_array, as_padded
from bayesevt.distributions.special import (
    TensorLike,
    as_float,
    level,
    locate,
    log_intensity,
    log_void,
)
from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array


def _check_order(table: Array) -> None:
    left, right = table[..., :-1], table[..., 1:]
    wrong = np.flatnonzero((~np.isnan(right) & ~(left >= right)).any(axis=-1))
    if wrong.size:
        raise EVTError(
            "Each row of an RLargest table runs from its largest value down, with NaN only at "
            f"the end, and row {wrong[0]} (counting from 0) does not. If no value is missing "
            "between the others, pass -np.sort(-table)."
        )


class RLargestRV(ExtremeRV):
    name = "r_largest"
    title = "RLargest"
    length = "r"

    @staticmethod
    def from_noise(noise: TensorVariable, *params: TensorVariable) -> TensorVariable:
        # From the largest down, the values of exp(-h) are the arrivals of a unit Poisson process.
        return level(-pt.log(noise.cumsum(axis=-1)), *params)


class RLargest(Continuous):
    """The r largest values of a block, from the largest down along the last axis.

    With ``h(y) = log1p(xi*(y - mu)/sigma)/xi``, a block's log density is
    ``-r*log(sigma) - (1 + xi)*sum(h(y)) - exp(-h(y[-1]))``.

    r is the length of the last axis of ``observed``, ``shape`` or ``dims``. A block with fewer
    values ends in NaN, which is not imputed. Draws always hold all r values.

    ========  =====================================================================
    Support   ``y[0] >= y[1] >= ...``, each with ``1 + xi*(y - mu)/sigma > 0``
    Mean      ``mu + sigma*(gamma(k - xi)/gamma(k) - 1)/xi`` for the k-th largest
    ========  =====================================================================

    Parameters
    ----------
    mu, sigma, xi : tensor_like of float
        Location, scale and shape of the block maximum's GEV: scalars, or one value a block.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values, section 3.5.

    Examples
    --------
    >>> import pymc as pm
    >>> table = np.array([[14.2, 12.9, 11.0], [13.1, 10.4, np.nan]])
    >>> with pm.Model() as model:
    ...     xi = pm.Normal("xi", 0, 0.25)
    ...     y = evt.RLargest("y", mu=13, sigma=2, xi=xi, observed=table)
    >>> [variable.name for variable in model.observed_RVs]
    ['y']
    """

    rv_type = RLargestRV
    rv_op = RLargestRV.rv_op

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> TensorVariable:
        if (table := as_array(kwargs.get("observed"))) is not None:
            table = np.atleast_1d(table)
            _check_order(table)
            kwargs["observed"] = as_padded(table)
        return super().__new__(cls, name, *args, **kwargs)

    @classmethod
    def dist(
        cls, mu: TensorLike, sigma: TensorLike, xi: TensorLike, **kwargs: Any
    ) -> TensorVariable:
        shape = convert_shape(kwargs.get("shape"))
        if shape is None:
            raise EVTError("RLargest takes r from its last axis: give shape=(blocks, r).")
        return super().dist([mu, sigma, xi, shape[-1]], **kwargs)

    @staticmethod
    def support_point(rv: TensorVariable, size: Any, *params: TensorVariable) -> TensorVariable:
        *numbers, r = params
        return RLargestRV.from_noise(pt.ones((*size, r)), *map(pt.shape_padright, numbers))

    @staticmethod
    def logp(value: TensorLike, *params: TensorVariable) -> TensorVariable:
        mu, sigma, xi = map(pt.shape_padright, params[:3])
        value = as_float(value)
        end = pt.full((*value.shape[:-1], 1), as_float(np.nan))
        following = pt.concatenate([value[..., 1:], end], axis=-1)
        absent, last = pt.isnan(value), pt.isnan(following)
        at = locate(pt.switch(absent, np.inf, value), mu, sigma, xi)
        terms = pt.switch(absent, 0, log_intensity(at, sigma, xi))
        terms += pt.switch(last, log_void(at), 0)
        terms = pt.switch(last | (value >= following), terms, -np.inf)
        return RLargestRV.checked(terms.sum(axis=-1), params)
