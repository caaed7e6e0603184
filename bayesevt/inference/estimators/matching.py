"""GPD estimators that match the sample's moments, its quartiles or its survival curve."""

import math

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.inference.estimators.base import Theta
from bayesevt.inference.estimators.mle import T_SCAN
from bayesevt.inference.information import scores
from bayesevt.model.model import Model
from bayesevt.numerics.newton import maximise_by_differences
from bayesevt.numerics.special import Array, expand

_QUARTILES = np.log([2.0, 4.0])


def moments(model: Model) -> Theta:
    """The GPD with the excesses' mean and unbiased variance."""
    excesses = model.data.values - model.data.lo
    mean = float(excesses.mean())
    xi = (1 - mean**2 / float(excesses.var(ddof=1))) / 2
    return model.data.lo, (1 - xi) * mean, xi


def moments_covariance(sigma: float, xi: float, n: int) -> Array:
    """Of (sigma, xi), for xi < 1/4 (Hosking and Wallis 1987)."""
    of_sigma = 2 * sigma**2 * (1 - 6 * xi + 12 * xi**2)
    between = -sigma * (1 - 2 * xi) * (1 - 4 * xi + 12 * xi**2)
    of_xi = (1 - 2 * xi) ** 2 * (1 - xi + 6 * xi**2)
    factor = (1 - xi) ** 2 / (n * (1 - 2 * xi) * (1 - 3 * xi) * (1 - 4 * xi))
    return factor * np.array([[of_sigma, between], [between, of_xi]])


def pickands(model: Model) -> Theta:
    """The GPD with the excesses' median and upper quartile."""
    threshold = model.data.lo
    median, upper = np.quantile(model.data.values - threshold, [0.5, 0.75]).tolist()
    if min(median, upper - median) <= 1e-13 * (abs(threshold) + upper):
        raise EVTError(
            "Pickands' estimator needs the threshold, the median and the upper quartile to "
            "differ, and ties make two of them equal. Use 'mle' or 'zhang'."
        )
    xi = math.log2(upper / median - 1)
    return threshold, median / float(expand(math.log(2), xi)), xi


def pickands_covariance(sigma: float, xi: float, n: int) -> Array:
    """Of (sigma, xi), by the delta method from that of h at the two quantiles."""
    if abs(xi) > 10:  # the two quantiles no longer tell the parameters apart
        return np.full((2, 2), np.nan)
    by_h = np.linalg.pinv(scores(_QUARTILES, xi)[1][1:].T) * [[sigma], [1.0]]
    return by_h @ np.array([[1, 1], [1, 3]]) @ by_h.T / n


def least_squares(model: Model) -> Theta:
    """Minimise the squares of h(y_i) less its expected value: a line on the log survival plot."""
    profile = model.profile
    expected = np.cumsum(1 / np.arange(profile.n, 0, -1))
    starts = (np.cumsum(profile.counts) - profile.counts).astype(int)
    sums = np.add.reduceat(expected, starts)  # of each run of equal values

    def line(t: Array) -> Array:
        """The share of the squares that the best d explains, and that d."""
        g = profile.scaled_h(t)
        product = g @ sums
        d = product / (g**2 @ profile.counts)
        return np.array([d * product / (expected @ expected), d])

    best, t = maximise_by_differences(
        lambda x: profile.by_chunks(line, x[0])[0], T_SCAN[None], *T_SCAN[[0, -1]]
    )
    if best == -np.inf or t[0] == T_SCAN[-1]:
        raise EVTError("The sum of squares has no minimum for these data. Use 'mle' or 'zhang'.")
    d = line(t)[1]
    return profile.lo, profile.parameters(0.0, d, t / d)[1].item(), (t / d).item()
