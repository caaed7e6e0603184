"""Newton's method for a maximum: of one function or of many side by side, with any derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesevt.numerics.differences import Vectorised, differences, stencil
from bayesevt.numerics.special import Array, Real, Selection

#: The value, the gradient and the Hessian. Many problems run along the last axis of each.
Taylor = tuple[Real, Array, Array]


class Maximum(NamedTuple):
    """Where a search ended. Many problems run along the last axis of each field."""

    x: Array
    value: Array
    hessian: Array
    #: Twice the rise that a full step from `x` still promises. It is below the tolerance where the
    #: search converged, above it where it stalled, and infinite where it failed or did not end.
    gain: Array
    #: `x` after that step, which is more exact where the search converged, but was not evaluated.
    refined: Array


def curvature(hessian: Array) -> tuple[Array, Array]:
    """Axes as columns, and positive curvatures along them, that do not depend on the units.

    Matrices may be stacked along the leading axes.
    """
    scales = np.sqrt(np.abs(hessian.diagonal(0, -2, -1)))[..., None] + 1e-120
    scaled = hessian / scales / scales.swapaxes(-1, -2)
    sizes, axes = np.linalg.eigh(np.fmin(np.fmax(scaled, -1e9), 1e9))
    return axes / scales, np.maximum(np.abs(sizes), 1e-14)


def _step(gradient: Array, hessian: Array, longest: Array) -> tuple[Array, Array]:
    """Newton's step with every curvature made negative, and its gain."""
    axes, sizes = curvature(hessian.T)
    slopes = np.add.reduce(axes * gradient.T[..., None], 1)
    lengths = slopes / sizes
    limited = lengths / np.maximum(np.abs(axes * lengths[:, None] / longest).max(axis=1), 1)
    return np.add.reduce(axes * limited[:, None], 2).T, np.add.reduce(slopes * limited, 1)


@np.errstate(all="ignore")
def maximise_each(
    objective: Callable[[Array, Selection], Taylor],
    start: Array,
    lower: Real = -np.inf,
    upper: Real = np.inf,
    *,
    longest: Real = np.inf,
    tolerance: float = 1e-9,
    iterations: int = 500,
) -> Maximum:
    """The local maximum above each column of `start`, within bounds that broadcast against it.

    `objective(x, rows)` is for the problems that are still open, and its value is -inf or NaN at a
    point that is not allowed. Each problem leaves once it has ended, so that none depends on the
    others, to the last bit. A step is kept to about `longest` in each variable, and one that does
    not rise is shortened.
    """
    size, count = start.shape
    x, rows = start, np.arange(count)
    length: Array = np.ones(count)
    lower, upper, longest = lower + 0 * x, upper + 0 * x, np.reshape(longest, (-1, 1))
    value, gradient, hessian = objective(x, slice(None))
    found = None
    for left in range(iterations, -1, -1):
        slope, curve = gradient, hessian
        if np.count_nonzero((x <= lower) | (x >= upper)):
            free = ~((x <= lower) & ~(gradient > 0) | (x >= upper) & ~(gradient < 0))
            slope = np.where(free, gradient, 0.0)
            curve = np.where(free & free[:, None], hessian, -np.eye(size)[..., None])
        step, gain = _step(slope, curve, longest)
        gain += 0 * value + 0 * np.add.reduce(curve, (0, 1))  # NaN where either is not finite
        trial = np.minimum(np.maximum(x + length * step, lower), upper)
        going = gain * length > tolerance + 1e-13 * np.abs(value)
        if not left or np.count_nonzero(going) < rows.size:
            gain[going | np.isnan(gain)] = np.inf
            ended = Maximum(x, np.asarray(value), hessian, gain, np.where(length == 1, trial, x))
            found = ended if found is None else _updated(found, rows, ended)
            if not left or not np.count_nonzero(going):
                break
            state = x, trial, length, lower, upper, ended.value, gradient, hessian
            x, trial, length, lower, upper, value, gradient, hessian = (
                part[..., going] for part in state
            )
            rows = rows[going]
        tried = objective(trial, slice(None) if rows.size == count else rows)
        rose = tried[0] > value
        if np.count_nonzero(rose) == rows.size:
            x, (value, gradient, hessian), length = trial, tried, np.ones(rows.size)
        else:
            pairs = zip(
                (trial, *tried, 1.0), (x, value, gradient, hessian, length / 3), strict=True
            )
            x, value, gradient, hessian, length = (np.where(rose, *pair) for pair in pairs)
    assert found is not None
    return found


def _updated(whole: Maximum, rows: Selection, some: Maximum) -> Maximum:
    copies = [part.copy() for part in whole]
    for copy, part in zip(copies, some, strict=True):
        copy[..., rows] = part
    return Maximum(*copies)


def maximise(
    objective: Callable[[Array], Taylor | None],
    start: Array,
    lower: Real = -np.inf,
    upper: Real = np.inf,
    *,
    longest: Real = np.inf,
    tolerance: float = 1e-9,
) -> Maximum:
    """`maximise_each` for one function of a vector, which gives None where that is not allowed."""
    outside = -np.inf, np.zeros(start.size), np.eye(start.size)

    def as_columns(x: Array, _: Selection) -> Taylor:
        value, gradient, hessian = objective(x[:, 0]) or outside
        return np.array([value]), gradient[:, None], hessian[..., None]

    columns = (np.reshape(part, (-1, 1)) for part in (start, lower, upper))
    found = maximise_each(as_columns, *columns, longest=longest, tolerance=tolerance)
    return Maximum(*(part[..., 0] for part in found))


@np.errstate(all="ignore")
def evaluate(function: Vectorised, points: Array) -> Array:
    """The values, with -inf for the points that are not allowed."""
    values = function(points)
    return np.where(np.isfinite(values), values, -np.inf)


def maximise_by_differences(
    function: Vectorised,
    starts: Array,
    lower: Real = -np.inf,
    upper: Real = np.inf,
    spacing: float = 1e-4,
) -> tuple[float, Array]:
    """The value and the place of the maximum above the best column of `starts`.

    The value is -inf where no start is allowed or the search does not end.
    """

    def objective(x: Array) -> Taylor | None:
        step = spacing
        while step >= 1e-12:
            values = evaluate(function, x[:, None] + step * stencil(x.size))
            if values[0] == -np.inf:
                return None
            if values.min() > -np.inf:
                return values[0], *differences(values, x.size, step)
            step /= 10  # the edge of what is allowed is within reach
        return values[0], np.zeros(x.size), -np.eye(x.size)

    start = starts[:, evaluate(function, starts).argmax()]
    found = maximise(objective, start, lower, upper, longest=2.0, tolerance=1e-13)
    if found.gain == np.inf:
        return -np.inf, found.x
    refined = evaluate(function, found.refined[:, None]).item()
    if refined >= found.value - 1e-11 * (1 + abs(found.value)):
        return refined, found.refined
    return float(found.value), found.x
