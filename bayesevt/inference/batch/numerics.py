"""Sums, roots and derivatives whose result for one series ignores the others."""

import numpy as np

from bayesevt.numerics.special import Array


def ascent(gradient: Array, bend: Array, least: float) -> tuple[Array, Array]:
    """Newton's step in two variables, and the lower eigenvalue of `bend`, which is minus the
    Hessian. Where that is below `least` the matrix is shifted, so the step still leads uphill."""
    (a, b), (_, c) = bend
    lowest = (a + c) / 2 - np.hypot((a - c) / 2, b)
    shift = np.where(lowest < least, np.maximum(least, -lowest) - lowest, 0.0)
    a, c = a + shift, c + shift
    step = np.array([c * gradient[0] - b * gradient[1], a * gradient[1] - b * gradient[0]])
    return step / (a * c - b * b), lowest
