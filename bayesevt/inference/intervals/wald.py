"""Wald's interval, by the delta method."""

import numpy as np

from bayesevt.data.count import Count
from bayesevt.inference.intervals.quantity import Points, Quantity
from bayesevt.numerics.special import Array

#: Of a difference, in standard errors.
_STEP = 1e-4


def bordered(matrix: Array, of_b: float) -> Array:
    """With a last row and column for b, which is independent of the coefficients."""
    whole = np.zeros((len(matrix) + 1,) * 2)
    whole[:-1, :-1], whole[-1, -1] = matrix, of_b
    return whole


@np.errstate(all="ignore")
def interval(
    quantity: Quantity, vector: Array, covariance: Array, count: Count | None, z: float
) -> Array:
    """The estimate and the ends, which are NaN where the covariance is or the estimate is infinite.

    `count` makes a GPD's rate uncertain.
    """
    centre = np.append(vector, 0.0)
    if np.isnan(covariance).any():
        return np.array([quantity.at(centre), np.nan, np.nan])
    covariance = bordered(covariance, count.log_rate_variance if count else 0.0)
    varied = np.flatnonzero(covariance.diagonal())
    sizes = _STEP * np.sqrt(covariance.diagonal()[varied])
    steps = np.eye(centre.size)[varied] * sizes[:, None]
    values = quantity(Points.of(centre + np.vstack([0 * centre, steps, -steps])))
    gradient = np.subtract(*values[1:].reshape(2, -1)) / (2 * sizes)
    half = z * np.sqrt(gradient @ covariance[np.ix_(varied, varied)] @ gradient)
    return values[0] + np.array([0.0, -half, half])
