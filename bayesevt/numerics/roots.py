"""Many one-dimensional roots at once."""

from collections.abc import Callable

import numpy as np

from bayesevt.numerics.special import Array, Real


def increasing_root(
    function: Callable[[Array], tuple[Array, Array]],
    start: Array,
    lower: Real,
    upper: Real,
    tolerance: float,
) -> Array:
    """Where `function`, which returns values and slopes, rises through 0 between the bounds.

    Newton's method, with bisection for a step that leaves the bracket or fails to shrink. It stops
    after a step below `tolerance`, which leaves Newton's error near the square of it.
    """
    x = start
    previous: Real = np.inf
    with np.errstate(all="ignore"):
        for _ in range(300):
            value, slope = function(x)
            below = value < 0
            lower, upper = np.where(below, x, lower), np.where(below, upper, x)
            step = value / slope
            newton, size = x - step, np.abs(step)
            sound = (size <= 0.7 * previous) | (size <= tolerance)
            sound &= (newton >= lower) & (newton <= upper) & (slope < np.inf)
            if sound.all():
                previous, x = size, newton
                if size.max() <= tolerance:
                    return x
                continue
            following = np.where(sound, newton, 0.5 * (lower + upper))
            previous, x = np.abs(following - x), following
            if (previous <= np.where(sound, tolerance, tolerance**2 + 1e-15 * np.abs(x))).all():
                return x
    raise ArithmeticError("A bracketed root did not converge.")
