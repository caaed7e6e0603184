"""The MLE of the GEV or the GPD, with its bias of order 1/n removed.

That bias is Cox and Snell's. With U the score, H the Hessian and K the inverse information,

    bias = -K E[U (U'KU + trace(KH))] / 2,

summed over the observations. Its third moments exist for xi > -1/3.
"""

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference.estimators import mle
from bayesevt.inference.estimators.base import Theta
from bayesevt.inference.information import nodes, observed, scores
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array

_LEAST_XI = -1 / 3 + 1e-9


@np.errstate(all="ignore")
def first_order(data: Observations, xi: float) -> Array:
    """The bias of (mu, sigma, xi) at sigma = 1."""
    if data.kind == "GPD":  # Giles, Feng and Godwin (2016)
        terms = [0, 3 + 5 * xi + 4 * xi**2, -(1 + xi) * (3 + xi)]
        return np.array(terms) / (data.n * (1 + 3 * xi))
    w, counts = np.unique(data.weights, return_counts=True)
    h, weights = nodes(-np.log((60 + 9 * max(xi, 0)) / w[0]), xi, 3, panels=16)
    score, first, second = scores(h, xi)
    # A block's score is score + v*first, so only the moments of v over the blocks are needed.
    v = w[:, None] * np.exp(-h)
    m0, m1, m2, m3 = (counts * w) @ (np.exp(-v) * v ** np.arange(4)[:, None, None]) * weights
    inverse = np.linalg.inv((score * m0)[:, :-1] @ score.T[:-1])  # squares need no tail node
    k_first = inverse @ first
    trace, square = np.tensordot(inverse, second, 2), (first * k_first).sum(axis=0)
    # U'KU + trace(KH), by powers of v
    c0 = (score * (inverse @ score)).sum(axis=0) - (1 + xi) * trace + inverse[1, 1] - 2 * k_first[2]
    c1 = 2 * (score * k_first).sum(axis=0) + trace - square
    moment = score @ (c0 * m0 + c1 * m1 + square * m2) + first @ (c0 * m1 + c1 * m2 + square * m3)
    return -inverse @ moment / 2


def _uncorrected(model: Model) -> Theta:
    mode = mle.maximise(model.profile)
    if mode is None or mode.xi == mle.XI_CAP:
        raise EVTError("The likelihood has no maximum whose bias could be corrected. Use sample().")
    if mode.xi <= _LEAST_XI:
        raise EVTError(
            f"The MLE of xi is {mode.xi:.3g}, and its bias has no first-order term for "
            "xi <= -1/3. Use 'mps' or sample()."
        )
    return mle.parameters(model.profile, mode)


def _subtracted(data: Observations, theta: Theta) -> Theta:
    from scipy.optimize import brentq

    def gap(xi: float) -> float:
        return xi + first_order(data, xi)[2] - theta[2]

    here = theta[2]
    shift = -gap(here)
    for stretch in (1.5, 4, 16, 64):
        beyond = float(np.clip(here + stretch * shift, _LEAST_XI, here + 2))
        if gap(beyond) * shift >= 0:
            xi = brentq(gap, here, beyond, xtol=1e-11) if shift else here
            bias = first_order(data, xi)
            if bias[1] > -1:
                sigma = theta[1] / float(1 + bias[1])
                return theta[0] - sigma * float(bias[0]), sigma, xi
    raise EVTError("No parameters have the MLE as their biased mean. Use 'mle' or sample().")


def subtracted(model: Model) -> Theta:
    """The root of theta + bias(theta) = MLE."""
    return _subtracted(model.data, _uncorrected(model))


def firth(model: Model) -> Theta:
    """The root of score - (observed information) * bias."""
    from scipy.optimize import root

    data, mode = model.data, _uncorrected(model)
    free, scales = model.coefficients.fitted, np.array([mode[1], mode[1], 1.0])

    def theta(x: Array) -> Array:
        point = np.array(mode)
        point[free] += scales[free] * x
        return point

    def modified(x: Array) -> Array:
        mu, sigma, xi = theta(x)
        if sigma > 0 and _LEAST_XI < xi < mode[2] + 2:
            units = np.array([data.sign * sigma, sigma, 1.0])[free]  # the score is the user's
            score, information = observed(model, model.vector(mu, sigma, xi))
            score -= information @ (first_order(data, xi)[free] * units)
            if np.isfinite(score).all():
                return score * units / data.n
        return np.full(x.size, 1e6)

    start = ((np.array(_subtracted(data, mode)) - mode) / scales)[free]
    for share in (1, 0.5, 0):
        # The solver's differences are relative to x, so x is kept away from 0.
        found = root(lambda x: modified(x - 1), 1 + share * start, options={"eps": 1e-12})
        if np.abs(found.fun).max() < 1e-7:
            mu, sigma, xi = theta(found.x - 1).tolist()
            return mu, sigma, xi
    raise EVTError("Firth's score has no root near the MLE. Use 'mle-bias-corrected' or sample().")
