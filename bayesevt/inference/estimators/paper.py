"""Straight lines on probability paper: least squares of the data on Gringorten's positions."""

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.inference.estimators.base import Theta
from bayesevt.model.model import Model
from bayesevt.numerics.newton import maximise_by_differences
from bayesevt.numerics.special import Array, expand

_LEAST_XI = -10.0


def _variates(n: int) -> Array:
    return -np.log(-np.log((np.arange(1, n + 1) - 0.44) / (n + 0.12)))


def _line(x: Array, y: Array) -> tuple[float, float]:
    """The intercept and the slope."""
    centred = x - x.mean()
    slope = float(centred @ (y - y.mean()) / (centred @ centred))
    return float(y.mean() - slope * x.mean()), slope


def gumbel(model: Model) -> Theta:
    return *_line(_variates(model.size), np.sort(model.data.values.ravel())), 0.0


def weibull(model: Model, from_zero: bool) -> Theta:
    """The GEV with xi < 0: the distance from its endpoint is Weibull, with shape -1/xi.

    The endpoint is 0 if `from_zero`. Otherwise it is where the plot is straightest, and if that is
    at infinity the line is Gumbel's.
    """
    y, h = np.sort(model.data.values.ravel()), _variates(model.size)
    if from_zero:
        with np.errstate(all="ignore"):
            intercept, xi = _line(h, np.log(-y))
        scale = float(np.exp(intercept))
        return -scale, -xi * scale, xi
    centred = (y - y.mean()) / y.std()

    def correlation(xi: Array) -> Array:
        z = expand(h, xi[:, None])
        return z @ centred / (z.std(axis=1) * y.size)

    starts = -(np.linspace(0, 1.5, 16)[None] ** 2)
    best, (xi,) = maximise_by_differences(
        lambda x: model.profile.by_chunks(correlation, x[0]), starts, _LEAST_XI, 0.0
    )
    if best == -np.inf or xi == _LEAST_XI:
        raise EVTError("No endpoint makes these data straight on Weibull paper. Use 'mle'.")
    return *_line(expand(h, xi), y), float(xi) + 0.0
