"""Many one-dimensional roots at once."""

from collections.abc import Callable

import numpy as np

from bayesevt.numerics.special import Array, Real, Selection


@np.errstate(all="ignore")
def increasing_root(
    function: Callable[[Array, Selection], tuple[Array, Array]],
    start: Array,
    lower: Real,
    upper: Real,
    tolerance: float,
) -> Array:
    """Where increasing functions pass through 0 between their bounds; NaN if the search fails.

    `function(x, rows)` gives the values and the derivatives of those that are still sought. Each
    leaves the search once it has converged, so no root depends on the others, to the last bit.

    It is Newton's method, with bisection for a step that leaves the bracket or fails to shrink. It
    stops after a step below `tolerance`, which leaves Newton's error near the square of it.
    """
    found, x = np.full(start.size, np.nan), start
    rows: Selection = slice(None)
    previous: Real = np.inf
    for _ in range(300):
        value, slope = function(x, rows)
        below = value < 0
        lower, upper = np.where(below, x, lower), np.where(below, upper, x)
        step = value / slope
        newton, size = x - step, np.abs(step)
        done = size <= tolerance
        sound = (done | (size <= 0.7 * previous)) & (newton >= lower) & (newton <= upper)
        sound &= slope < np.inf
        if np.count_nonzero(sound) < x.size:
            newton = np.where(sound, newton, 0.5 * (lower + upper))
            size = np.abs(newton - x)
            done = np.where(sound, done, ~(size > tolerance**2 + 1e-15 * np.abs(x)))
            newton[done & np.isnan(value)] = np.nan
        x, previous = newton, size
        if (finished := np.count_nonzero(done)) == x.size:
            found[rows] = x
            break
        if finished:
            rows, going = np.arange(start.size)[rows], ~done
            found[rows[done]] = x[done]
            rows, x, previous = rows[going], x[going], previous[going]
            lower, upper = lower[going], upper[going]
    return found
