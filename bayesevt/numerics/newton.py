"""Maxima of smooth functions of a few variables that are cheap to evaluate in bulk."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bayesevt.numerics.special import Array, Real

#: Takes points as columns. NaN marks a point that is not allowed.
Surface = Callable[[Array], Array]

_LENGTHS = np.array([1, 4, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5])


@cache
def _stencil(size: int) -> Array:
    eye = np.eye(size)
    i, j = np.triu_indices(size, 1)
    half = np.hstack([eye, eye[:, i] + eye[:, j]])
    return np.hstack([np.zeros((size, 1)), half, -half])


def derivatives(function: Surface, x: Array, step: float = 1e-4) -> tuple[Array, Array]:
    """The gradient and the Hessian, by central differences."""
    size = x.size
    values = function(x[:, None] + step * _stencil(size))
    with np.errstate(invalid="ignore"):
        ahead, behind = (values[1:] - values[0]).reshape(2, -1)
        bends = (ahead + behind) / step**2
        hessian, (i, j) = np.diag(bends[:size]), np.triu_indices(size, 1)
        hessian[i, j] = hessian[j, i] = (bends[size:] - bends[i] - bends[j]) / 2
        return (ahead - behind)[:size] / (2 * step), hessian


def heights(function: Surface, points: Array) -> Array:
    """The values, with -inf for the points that are not allowed."""
    with np.errstate(all="ignore"):
        values = function(points)
    return np.where(np.isfinite(values), values, -np.inf)


def climb(
    function: Surface,
    starts: Array,
    lower: Real = -np.inf,
    upper: Real = np.inf,
    spacing: float = 1e-4,
) -> tuple[float, Array]:
    """The height and the place of the summit above the best of `starts`, within the bounds.

    Newton's method, with the curvatures made negative and a search along each step. The height is
    -inf where no start is allowed or the climb does not end.
    """
    values = heights(function, starts)
    height, x = values.max(), starts[:, values.argmax()]
    for _ in range(500 if height > -np.inf else 0):
        gradient, hessian = derivatives(lambda points: heights(function, points), x, spacing)
        free = ~((x <= lower) & ~(gradient > 0) | (x >= upper) & ~(gradient < 0))
        gradient, hessian = gradient[free], hessian[free][:, free]
        if not np.isfinite(hessian).all():  # a wall is within reach
            spacing /= 10
            if spacing < 1e-12:
                return float(height), x
            continue
        bends, axes = np.linalg.eigh(hessian)
        slopes, step = gradient @ axes, np.zeros(x.size)
        step[free] = axes @ (slopes / np.maximum(np.abs(bends), np.abs(slopes) / 2 + 1e-300))
        tried = np.clip(x + _LENGTHS[:, None] * step, lower, upper).T
        values = heights(function, tried)
        if values.max() <= height + 1e-13 * (1 + abs(height)):
            # Heights no longer tell the points apart, and Newton's own step is the best guide.
            sound = values[0] >= height - 1e-11 * (1 + abs(height))
            return (float(values[0]), tried[:, 0]) if sound else (float(height), x)
        height, x = values.max(), tried[:, values.argmax()]
    return -np.inf, x


def push(problem: Surface, start: Array, spread: Array, ceiling: float) -> tuple[float, Array]:
    """The greatest first row of `problem` where its other rows are not negative, and its place.

    `start` is such a place, `spread` maps unit steps to sensible ones, and a place whose first
    variable is above `ceiling` does not count.
    """
    from scipy.optimize import minimize

    size, step = start.size, 1e-5
    stencil = step * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    where: Array = np.zeros(size)
    best, known = -np.inf, dict[bytes, tuple[Array, Array]]()

    def at(y: Array) -> tuple[Array, Array]:
        """The rows and their gradients."""
        nonlocal best, where
        if y.tobytes() not in known:
            x = start[:, None] + spread @ (y[:, None] + stencil)
            rows = problem(x)
            allowed = not known or (rows[1:, 0].min() >= -1e-8 and x[0, 0] <= ceiling)
            if allowed and rows[0, 0] > best - 1e-8:  # of equals, the later is the more exact
                best, where = max(best, rows[0, 0]), y.copy()
            rows = np.where(np.isnan(rows), -1e6, rows).clip(-1e6, 1e6)
            slopes = (rows[:, 1 : size + 1] - rows[:, size + 1 :]) / (2 * step)
            known[y.tobytes()] = rows[:, 0], slopes
        return known[y.tobytes()]

    limits = {"type": "ineq", "fun": lambda y: at(y)[0][1:], "jac": lambda y: at(y)[1][1:]}
    radius = 0.5  # of a box that keeps a step from leaping to where the first row is huge
    for _ in range(12):
        centre, before = where, at(where)[0][0]
        found = minimize(
            lambda y: (-at(y)[0][0], -at(y)[1][0]),
            centre,
            jac=True,
            method="SLSQP",
            bounds=np.column_stack([centre - radius, centre + radius]),
            constraints=limits,
            options={"ftol": 1e-7, "maxiter": 40},
        )
        y = found.x
        for _ in range(4):  # SLSQP can stall a little outside, so step back in
            values, slopes = (part[1:][at(y)[0][1:] < -1e-9] for part in at(y))
            if values.size:
                y = y - np.linalg.lstsq(slopes, values)[0]
        boxed, gained = np.abs(found.x - centre).max() > 0.99 * radius, best > before + 1e-8
        arrived = best > -found.fun - 1e-6 and (found.success or not gained)
        if arrived and not (boxed and gained):
            break
        radius *= 2 if arrived else 0.25
    return best, start + spread @ where
