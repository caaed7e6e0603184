"""Stable PyTensor primitives, from which every distribution here is built.

With ``h(y) = log1p(xi*(y - mu)/sigma)/xi``, one block has on average ``exp(-h(y))`` points above y.

A switch differentiates both of its branches and multiplies the one not taken by zero, and zero
times infinity is NaN. So each branch is first given an input at which it is harmless.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

#: PyTensor's own alias holds a name that `typing.get_type_hints` cannot resolve.
TensorLike: TypeAlias = TensorVariable | ArrayLike

# Within this distance of 0 six terms are exact to rounding. Beyond it the derivative of the
# quotient loses three digits at most.
_NEAR_ZERO = 1e-3
_LOG1P_SERIES = [(-1) ** k / (k + 1) for k in range(6)]
_EXPM1_SERIES = [1 / math.factorial(k + 1) for k in range(6)]


def as_float(x: TensorLike) -> TensorVariable:
    """`x` in the working precision. PyTensor alone reads 2 as int8 and 0.5 as float32."""
    tensor, dtype = pt.as_tensor_variable(x), pytensor.config.floatX
    if isinstance(tensor, pt.TensorConstant) and tensor.dtype != dtype:
        return pt.constant(tensor.data.astype(dtype), dtype=dtype)
    return tensor.astype(dtype)


def _polynomial(x: TensorVariable, coefficients: Sequence[float]) -> TensorVariable:
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = coefficient + x * total
    return total


def _ratio(function: pt.elemwise.Elemwise, series: list[float], x: TensorLike) -> TensorVariable:
    x = as_float(x)
    near = pt.abs(x) < _NEAR_ZERO
    small, large = pt.switch(near, x, 1), pt.switch(near, 1, x)
    return pt.switch(near, _polynomial(small, series), function(large) / large)


def log1p_ratio(x: TensorLike) -> TensorVariable:
    """``log1p(x)/x`` for x > -1, smooth through 0."""
    return _ratio(pt.log1p, _LOG1P_SERIES, x)


def expm1_ratio(x: TensorLike) -> TensorVariable:
    """``expm1(x)/x``, smooth through 0."""
    return _ratio(pt.expm1, _EXPM1_SERIES, x)


class Position(NamedTuple):
    """Where a value lies in the support, in terms that are all finite."""

    h: TensorVariable  # h(y) between the endpoints, otherwise 0
    below: TensorVariable  # h(y) is -inf: y is at or below the lower endpoint
    above: TensorVariable  # h(y) is +inf: y is at or above the upper endpoint
    at_top: TensorVariable  # y is exactly a finite upper endpoint


def locate(y: TensorLike, mu: TensorLike, sigma: TensorLike, xi: TensorLike) -> Position:
    """The position of `y`. A NaN is on neither side, and stays NaN in ``h``."""
    y, mu, sigma, xi = map(as_float, (y, mu, sigma, xi))
    gap = y - mu
    infinite = pt.isinf(gap / sigma) | pt.isinf(xi * (gap / sigma))
    # 1, because PyTensor moves products inside a switch that has a branch of 0, and JAX then
    # differentiates them with the infinity in.
    z = pt.switch(infinite, 1, gap) / sigma
    x = xi * z
    outside = infinite | (x <= -1)
    h = pt.switch(outside, 0, z * log1p_ratio(pt.switch(outside, 0, x)))
    below, above = outside & (gap < 0), outside & (gap > 0)
    return Position(h, below, above, at_top=above & ~infinite & pt.eq(x, -1))


def reduced(y: TensorLike, mu: TensorLike, sigma: TensorLike, xi: TensorLike) -> TensorVariable:
    """``h(y)``: -inf from the lower endpoint down and +inf from the upper one up."""
    at = locate(y, mu, sigma, xi)
    return pt.switch(at.below, -np.inf, pt.switch(at.above, np.inf, at.h))


def level(h: TensorLike, mu: TensorLike, sigma: TensorLike, xi: TensorLike) -> TensorVariable:
    """The inverse of `reduced`, ``mu + sigma*expm1(xi*h)/xi``. An infinite h gives an endpoint."""
    h, mu, sigma, xi = map(as_float, (h, mu, sigma, xi))
    infinite = pt.isinf(h)
    bounded = infinite & (xi * h < 0)
    finite = pt.switch(infinite, 1, h)
    z = pt.switch(bounded, -1 / pt.switch(bounded, xi, 1), finite * expm1_ratio(xi * finite))
    return pt.switch(infinite & ~bounded, h, mu + sigma * z)


def log_intensity(at: Position, sigma: TensorVariable, xi: TensorVariable) -> TensorVariable:
    """``-log(sigma) - (1 + xi)*h``: the log density of the points of one block.

    At the upper endpoint it is finite for ``xi = -1`` alone. For a lower xi the limit is +inf, but
    a sampler that landed there by rounding would never leave, so that point is left out too.
    """
    vanishes = at.below | (at.above & ~(at.at_top & pt.eq(xi, -1)))
    return pt.switch(vanishes, -np.inf, -pt.log(sigma) - (1 + xi) * at.h)


def log_void(at: Position, blocks: TensorLike = 1) -> TensorVariable:
    """``-blocks*exp(-h)``: the log probability that no point of these blocks lies above.

    It is -inf once ``exp(-h)`` passes 1e262, which leaves its gradient room before overflow.
    """
    crowded = at.below | (at.h < -0.85 * math.log(np.finfo(at.h.dtype).max))
    count = blocks * pt.exp(-pt.switch(crowded, 0, at.h))
    return pt.switch(crowded, -np.inf, pt.switch(at.above, 0, -count))


def log_excess_density(
    y: TensorLike, threshold: TensorVariable, sigma: TensorVariable, xi: TensorVariable
) -> TensorVariable:
    """The generalised Pareto log density: the intensity from the threshold up."""
    density = log_intensity(locate(y, threshold, sigma, xi), sigma, xi)
    return pt.switch(pt.lt(y, threshold), -np.inf, density)


def log_excess_survival(
    y: TensorLike, threshold: TensorVariable, sigma: TensorVariable, xi: TensorVariable
) -> TensorVariable:
    """The generalised Pareto log survival: ``-h`` from the threshold up, and 0 below it."""
    return pt.switch(pt.lt(y, threshold), 0, -reduced(y, threshold, sigma, xi))


def log_complement(log_p: TensorVariable) -> TensorVariable:
    """``log(1 - p)`` from ``log(p)``, with a finite gradient at p = 0 and p = 1 too."""
    certain, impossible = log_p >= 0, pt.isinf(log_p)
    close = log_p > -1e-8  # JAX's gradient of log1mexp is NaN once p rounds to 1
    small = pt.switch(close & ~certain, log_p, -1)
    usual = pt.log1mexp(pt.switch(close | impossible, -1, log_p))
    between = pt.switch(close, pt.log(-small) + small / 2, usual)
    return pt.switch(certain, -np.inf, pt.switch(impossible, 0, between))
