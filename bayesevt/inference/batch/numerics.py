"""Sums, roots and derivatives whose result for one series ignores the others."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from bayesevt.data.timeline import Rows
from bayesevt.numerics.special import Array


def total(terms: Array) -> Array:
    """The sum over the first axis, one term after another, so that padding with 0 changes nothing.

    NumPy would add a lone column pairwise.
    """
    if terms[0].size == 1:
        return terms.cumsum(axis=0)[-1]
    return np.add.reduce(np.ascontiguousarray(terms), axis=0)


def roots(
    function: Callable[[Array, Rows], tuple[Array, Array]],
    start: Array,
    lower: Array,
    upper: Array,
    tolerance: float,
) -> Array:
    """Where rising functions pass through 0 between their bounds; NaN if the search does not end.

    `function` gives the values and slopes of those that are still sought. It is Newton's method,
    with bisection for a step that leaves the bracket or fails to shrink.
    """
    found, rows, x = np.full(start.size, np.nan), np.arange(start.size), start
    previous = np.full(start.size, np.inf)
    for _ in range(200):
        value, slope = function(x, rows)
        lower, upper = np.where(value < 0, x, lower), np.where(value < 0, upper, x)
        newton = x - value / slope
        sound = (newton >= lower) & (newton <= upper) & (slope < np.inf)
        sound &= np.abs(newton - x) <= np.maximum(0.7 * previous, tolerance)
        following = np.where(sound, newton, (lower + upper) / 2)
        previous = np.abs(following - x)
        done = previous <= np.where(sound, tolerance, tolerance**2 + 1e-15 * np.abs(x))
        found[rows[done]] = np.where(np.isnan(value), np.nan, following)[done]
        going = ~done & np.isfinite(following)
        if not going.any():
            break
        rows, x, previous = rows[going], following[going], previous[going]
        lower, upper = lower[going], upper[going]
    return found


@cache
def stencil(size: int) -> Array:
    """Offsets as columns: none, then each axis and each pair of axes, forwards and backwards."""
    eye = np.eye(size)
    half = np.array([*eye, *(eye[i] + eye[j] for i, j in combinations(range(size), 2))]).T
    return np.hstack([np.zeros((size, 1)), half, -half])


def differences(values: Array, size: int, step: float) -> tuple[Array, Array]:
    """The gradients and Hessians, from a row of values for each point of `step * stencil(size)`."""
    ahead, behind = np.split(values[1:] - values[0], 2)
    bends = (ahead + behind) / step**2
    hessian = np.empty((size, size, *values.shape[1:]))
    hessian[range(size), range(size)] = bends[:size]
    for bend, (i, j) in zip(bends[size:], combinations(range(size), 2), strict=True):
        hessian[i, j] = hessian[j, i] = (bend - bends[i] - bends[j]) / 2
    return (ahead - behind)[:size] / (2 * step), hessian


def ascent(gradient: Array, bend: Array, least: float) -> tuple[Array, Array]:
    """Newton's step in two variables, and the lower eigenvalue of `bend`, which is minus the
    Hessian. Where that is below `least` the matrix is shifted, so the step still leads uphill."""
    (a, b), (_, c) = bend
    lowest = (a + c) / 2 - np.hypot((a - c) / 2, b)
    shift = np.where(lowest < least, np.maximum(least, -lowest) - lowest, 0.0)
    a, c = a + shift, c + shift
    step = np.array([c * gradient[0] - b * gradient[1], a * gradient[1] - b * gradient[0]])
    return step / (a * c - b * b), lowest
