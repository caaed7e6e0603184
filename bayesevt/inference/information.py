"""Expected information, for all four likelihoods and smooth through xi = 0.

Read from the top down, the points of a block are a Poisson process that is watched until its r-th
point, or until a threshold or a censoring level. With s the gradient of the log intensity,

    information = integral of s s' * exp(-h) * (the expected number of blocks still watched) dh.
"""

import numpy as np
from numpy.typing import NDArray

from bayesevt.data.observations import Observations
from bayesevt.families.gev import GenExtreme, h_derivatives
from bayesevt.numerics.quadrature import widening_rule
from bayesevt.numerics.special import Array, expand

#: (mu, sigma, xi), with minima negated. A GPD's mu is its threshold.
Theta = tuple[float, float, float]
Mask = NDArray[np.bool_]
NOT_NORMAL = (
    "Standard errors are withheld: below xi = -1/2 the MLE is not asymptotically normal "
    "(Smith 1985), and a profile interval is only a rough guide."
)
SINGULAR = "Standard errors are withheld: the observed information is singular."


def reach(xi: float) -> float:
    """The highest h worth a node: beyond it 1 + xi*z loses its digits, or z^3 overflows."""
    return 60 / max(1, -3 * xi, 0.3 * xi)


def nodes(low: float, xi: float, order: int, panels: int = 24) -> tuple[Array, Array]:
    """h from `low` up, and weights, for the integral of exp(-h) times a product of `order` scores.

    For xi < 0 such a product grows as exp(-order*xi*h), and the last node carries that whole tail.
    """
    (x, weights), top = widening_rule(panels), max(low, 0) + reach(xi)
    h = np.append(low + (top - low) * x, top)
    return h, np.append((top - low) * weights, 1 / (1 + order * min(xi, 0))) * np.exp(-h)


def scores(h: Array, xi: float) -> tuple[Array, Array, Array]:
    """At sigma = 1: the gradient of the log intensity, and the gradient and the Hessian of h."""
    _, first, second = h_derivatives(expand(h, xi), xi)
    score = -(1 + xi) * first
    score[1] -= 1
    score[2] -= h
    return score, first, second


def units(sigma: float) -> Array:
    """The natural scales of mu, sigma and xi."""
    return np.array([sigma, sigma, 1.0])


def block_weights(data: Observations) -> Array:
    return np.ones(len(data.values)) if data.coverage is None else data.coverage


@np.errstate(all="ignore")
def expected(data: Observations, theta: Theta) -> Array:
    """In the model's parameters, for xi > -1/2. A GPD's is conditional on its count.

    For a block model it is NaN from about xi = 8, where the lowest nodes round to the endpoint.
    """
    from scipy.special import gammaincc

    (_, sigma, xi), likelihood = theta, data.likelihood
    floor = data.censor if data.threshold is None else data.threshold
    low = -np.inf if floor is None else float(GenExtreme(*theta).h(floor))
    if data.threshold is None:
        rows = np.column_stack([block_weights(data), (~np.isnan(data.values)).sum(axis=1)])
        designs, counts = np.unique(rows, axis=0, return_counts=True)
        w, r = designs.T[:, :, None]
        most = (r + 10 * np.sqrt(r) + 45 + 6 * max(xi, 0)) / w
        h, weights = nodes(max(low, -np.log(most.max())), xi, 2)
        weights *= counts @ (w * gammaincc(r, w * np.exp(-h)))
    else:
        h, weights = nodes(low, xi, 2)
        weights *= data.n if data.kind == "GPD" else likelihood.weights.sum()
    score = (scores(h, xi)[0] / units(sigma)[:, None])[likelihood.free]
    return (score * weights) @ score.T


def inverse(information: Array, free: Mask | None = None) -> Array:
    """The covariance: 0 for the parameters that are not `free`, and NaN if it is singular."""
    covariance = np.zeros(information.shape)
    block = (slice(None),) if free is None or free.all() else np.ix_(free, free)
    with np.errstate(all="ignore"):
        scales = np.sqrt(information[block].diagonal())
        scales = scales[:, None] * scales
        scaled = information[block] / scales
    if not np.isfinite(scaled).all():
        return covariance + np.nan
    bends, axes = np.linalg.eigh(scaled)
    if (bends < 1e-14).any():
        return covariance + np.nan
    covariance[block] = (axes / bends) @ axes.T / scales
    return covariance
