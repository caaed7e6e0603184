"""Probability-weighted moments, from unbiased L-moments and solved exactly.

The covariances are the asymptotic ones of Hosking, Wallis and Wood (1985) for the GEV and Hosking
and Wallis (1987) for the GPD. They exist for xi < 1/2.
"""

import math

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.families.gev import GenExtreme, standard_mean
from bayesevt.numerics.special import Array, expand

_LOG2, _LOG3 = math.log(2), math.log(3)


def l_moments(ordered: Array) -> tuple[Array, Array, Array]:
    """The first three of a sample in rising order, or of each column."""
    n, mean = len(ordered), ordered.mean(axis=0)
    below = np.arange(n) / (n - 1)
    b1 = below @ (ordered - mean) / n
    b2 = (below * (np.arange(n) - 1) / (n - 2)) @ (ordered - mean) / n
    return mean, 2 * b1, 6 * (b2 - b1)


def standard_l_moments(kind: str, xi: float) -> Array:
    """Those of the law with mu = 0 and sigma = 1."""
    if kind == "GPD":
        return np.cumprod([1 / (1 - xi), 1 / (2 - xi), (1 + xi) / (3 - xi)])
    two, three = (expand(log, xi) * math.gamma(1 - xi) for log in (_LOG2, _LOG3))
    return np.array([standard_mean(xi), two, 2 * three - 3 * two])


def gev(maxima: Array) -> tuple[float, float, float]:
    """(mu, sigma, xi) whose first three L-moments are the sample's."""
    from scipy.optimize import brentq
    from scipy.special import exprel

    mean, scale, third = map(float, l_moments(np.sort(maxima)))
    skewness = third / scale
    if abs(skewness) > 1 - 1e-9:
        raise EVTError(
            "All the maxima but one are equal, and no GEV has such L-moments. "
            "Use sample(), or data recorded more finely."
        )
    ratio = (3 + skewness) / 2 * _LOG2 / _LOG3
    xi = brentq(lambda xi: exprel(_LOG3 * xi) / exprel(_LOG2 * xi) - ratio, -40, 1, xtol=1e-15)
    standard = standard_l_moments("GEV", xi).tolist()
    sigma = scale / standard[1]
    return mean - sigma * standard[0], sigma, xi


def gpd(peaks: Array, threshold: float) -> tuple[float, float, float]:
    """(threshold, sigma, xi) whose first two L-moments are the sample's."""
    mean, scale, _ = map(float, l_moments(np.sort(peaks - threshold)))
    xi = 2 - mean / scale
    return threshold, (1 - xi) * mean, xi


def gpd_covariance(sigma: float, xi: float, n: int) -> Array:
    """Of (sigma, xi)."""
    of_sigma = sigma**2 * (7 - 18 * xi + 11 * xi**2 - 2 * xi**3)
    between = -sigma * (2 - xi) * (2 - 6 * xi + 7 * xi**2 - 2 * xi**3)
    of_xi = (1 - xi) * (2 - xi) ** 2 * (1 - xi + 2 * xi**2)
    return np.array([[of_sigma, between], [between, of_xi]]) / (n * (1 - 2 * xi) * (3 - 2 * xi))


def gev_covariance(sigma: float, xi: float, n: int) -> Array:
    """Of (mu, sigma, xi), by the delta method from that of the moments b_r = E[y F(y)^r].

    At sigma = 1, n*cov(b_r, b_s) = g_rs + g_sr, where with A = r + 1 + s*v

        g_rs = Gamma(1 - 2xi) * integral over (0, 1) of v^(-xi-1) ((A + v)^2xi - A^2xi)/(2xi) dv.
    """
    from scipy.special import roots_sh_jacobi

    v, weights = roots_sh_jacobi(24, 1 - xi, 1 - xi)  # the weight v^-xi
    order = np.arange(3.0)
    base = order[:, None, None] + 1 + order[:, None] * v
    g = (base ** (2 * xi) * expand(np.log1p(v / base), 2 * xi) / v) @ weights
    of_moments = math.gamma(1 - 2 * xi) * (g + g.T) / n

    def means(xi: float) -> Array:  # (r + 1)*b_r is the mean of the largest of r + 1
        return GenExtreme(0.0, 1.0, xi).over(order + 1).mean()

    step = 1e-5
    by_xi = (means(xi + step) - means(xi - step)) / (2 * step)
    jacobian = np.column_stack([np.ones(3), means(xi), by_xi]) / (order + 1)[:, None]
    inverse = np.linalg.pinv(jacobian) * np.array([[sigma], [sigma], [1.0]])
    return inverse @ of_moments @ inverse.T
