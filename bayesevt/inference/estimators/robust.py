"""Dupuis's (1998) optimal bias-robust estimator of the GPD.

With s the score of one excess, it solves sum_i w_i (s_i - a) = 0 for the weights

    w = min(1, bound / |s - a|),    |x|^2 = x' M2^-1 x,    Mk = E[w^k (s - a)(s - a)'],

where a = E[w s]/E[w] makes it consistent. At sigma = 1 these expectations depend on xi alone.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.inference.estimators import zhang
from bayesevt.inference.estimators.base import Theta
from bayesevt.inference.information import nodes, reach, scores
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array, reduced

#: The standardised influence has a mean square of 2, so no bound below sqrt(2) can hold.
LEAST_BOUND = math.sqrt(2)
_XI_RANGE = (-0.9, 8.0)
_SPACING = 0.025


def _weights(centred: Array, m2: Array, bound: float) -> Array:
    squares = (centred * (np.linalg.inv(m2) @ centred)).sum(axis=0)
    return bound / np.sqrt(np.maximum(squares, bound**2))


@lru_cache(maxsize=4096)
def _knot(index: int, bound: float) -> Array:
    """The rows of a, M1 and M2 at xi = index*_SPACING, by fixed-point iteration."""
    xi = index * _SPACING
    h, mass = nodes(0.0, xi, 0, panels=100)
    score = scores(h, xi)[0][1:]
    w = np.where(h < 5, 1.0, 0.0)
    for _ in range(20_000):
        a = score @ (w * mass) / (w @ mass)
        centred = score - a[:, None]
        m2 = (centred * w**2 * mass) @ centred.T
        w, before = _weights(centred, m2, bound), w
        if np.abs(w - before).max() < 1e-9:
            return np.vstack([a, (centred * w * mass) @ centred.T, m2])
    raise EVTError(f"bound={bound:g} is too near its limit, the square root of 2. Raise it.")


def _expectations(xi: float, bound: float) -> tuple[Array, Array, Array]:
    """a, M1 and M2, by cubic interpolation between the knots."""
    index, f = divmod(xi / _SPACING, 1)
    lagrange = [
        -f * (f - 1) * (f - 2) / 6,
        (f + 1) * (f - 1) * (f - 2) / 2,
        -(f + 1) * f * (f - 2) / 2,
        (f + 1) * f * (f - 1) / 6,
    ]
    rows = np.sum([c * _knot(int(index) + k - 1, bound) for k, c in enumerate(lagrange)], axis=0)
    return rows[0], rows[1:3], rows[3:]


def _influence(z: Array, xi: float, bound: float) -> tuple[Array, Array]:
    """The weights, and the step in (log sigma, xi) that the estimating equation asks for.

    An excess beyond the endpoint has the limit of the influence at the endpoint.
    """
    a, m1, m2 = _expectations(xi, bound)
    centred = scores(np.minimum(reduced(z, xi), reach(xi)), xi)[0][1:] - a[:, None]
    w = _weights(centred, m2, bound)
    return w, np.linalg.solve(m1, centred @ w / z.size)


def estimate(model: Model, bound: float) -> Theta:
    from scipy.optimize import root

    threshold, unit, pilot = zhang.estimate(model, "zhang")
    z = (model.data.values - threshold) / unit

    def step(x: Array) -> Array:
        inside = np.clip(x, [-30, _XI_RANGE[0]], [30, _XI_RANGE[1]])
        return _influence(z * np.exp(-inside[0]), inside[1], bound)[1] + inside - x

    def starts() -> Iterator[Array]:
        yield np.array([0.0, max(pilot, -0.8)])
        yield np.array([np.log(np.median(z) / np.log(2)), 0.0])  # which no outlier moves

    for x in starts():
        # Short scoring steps are safe and slow, so the solver is tried after each run of them.
        for steps, length in [(1, 1.0), (10, 0.5), (60, 0.2)]:
            for _ in range(steps):
                x = x + length * np.clip(step(x), -0.5, 0.5)
            found = root(lambda y, x=x: step(x + y - 1), np.ones(2), options={"factor": 0.2})
            log_sigma, xi = x + found.x - 1
            if np.abs(found.fun).max() < 1e-7 and _XI_RANGE[0] < xi < _XI_RANGE[1]:
                return threshold, unit * math.exp(log_sigma), float(xi)
    raise EVTError(
        f"The robust estimating equation has no root with xi between {_XI_RANGE[0]:g} and "
        f"{_XI_RANGE[1]:g}. Use 'mps' or sample()."
    )


def weights(model: Model, theta: Theta, bound: float) -> Array:
    """Each exceedance's weight; 0 beyond the endpoint."""
    threshold, sigma, xi = theta
    z = (model.data.values - threshold) / sigma
    return np.where(xi * z > -1, _influence(z, xi, bound)[0], 0.0)


def covariance(sigma: float, xi: float, n: int, bound: float) -> Array:
    """Of (sigma, xi): the sandwich M1^-1 M2 M1^-1 / n."""
    _, m1, m2 = _expectations(xi, bound)
    bread = np.linalg.inv(m1) * [[sigma], [1.0]]
    return bread @ m2 @ bread.T / n
