"""Gradients and Hessians by central differences."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bayesevt.numerics.special import Array

#: A function of points, which it takes as columns. NaN marks a point that is not allowed.
Vectorised = Callable[[Array], Array]


@cache
def _pairs(size: int) -> tuple[NDArray[np.intp], ...]:
    return np.triu_indices(size, 1)


@cache
def stencil(size: int, mixed: bool = True) -> Array:
    """Offsets as columns: none, then each axis and each pair of axes, forwards and backwards.

    The pairs are for `mixed` second derivatives, which a gradient does without.
    """
    eye, (i, j) = np.eye(size), _pairs(size)
    half = np.hstack([eye, eye[:, i] + eye[:, j]]) if mixed else eye
    return np.hstack([np.zeros((size, 1)), half, -half])


def gradient(values: Array, step: float) -> Array:
    """From a row of values for each point of `step * stencil(size, mixed=False)`."""
    size = len(values) // 2
    return (values[1 : size + 1] - values[size + 1 :]) / (2 * step)


@np.errstate(invalid="ignore")
def differences(values: Array, size: int, step: float) -> tuple[Array, Array]:
    """The gradient and the Hessian, from a row of values for each point of `step * stencil(size)`.

    Further axes of `values` stay as the last axes of both.
    """
    ahead, behind = (values[1:] - values[0]).reshape(2, -1, *values.shape[1:])
    second, (i, j), axes = (ahead + behind) / step**2, _pairs(size), np.arange(size)
    hessian = np.empty((size, size, *values.shape[1:]))
    hessian[axes, axes] = second[:size]
    hessian[i, j] = hessian[j, i] = (second[size:] - second[i] - second[j]) / 2
    return (ahead[:size] - behind[:size]) / (2 * step), hessian


def derivatives(function: Vectorised, x: Array, step: float = 1e-4) -> tuple[Array, Array]:
    """The gradient and the Hessian at one point."""
    return differences(function(x[:, None] + step * stencil(x.size)), x.size, step)
