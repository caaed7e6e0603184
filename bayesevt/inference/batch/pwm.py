"""Probability-weighted moments, with the fiducial interval or Wald's, as in `classical.pwm`."""

from functools import cache, lru_cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from bayesevt.data.batch import Batch
from bayesevt.errors import Doubt
from bayesevt.families.gev import standard_mean
from bayesevt.inference.batch.batch import Answers, Question
from bayesevt.inference.estimators import crowding, pwm
from bayesevt.inference.intervals import fiducial
from bayesevt.inference.intervals.percentiles import offsets
from bayesevt.numerics.roots import increasing_root
from bayesevt.numerics.special import (
    Array,
    Selection,
    expand,
    expm1_ratio_slope,
    normal_bound,
    total,
)

_LOG2, _LOG3 = np.log(2), np.log(3)


def _l_moments(batch: Batch, origin: Array) -> tuple[Array, Array, Array]:
    values, n = np.ascontiguousarray(batch.values.T) - origin, batch.n
    mean = total(np.nan_to_num(values)) / n
    ranks = np.arange(len(values))[:, None]
    terms = np.nan_to_num(values - mean) * ranks / (n - 1)
    b1, b2 = total(terms) / n, total(terms * (ranks - 1) / (n - 2)) / n
    return mean, 2 * b1, 6 * (b2 - b1)


def _gev(batch: Batch) -> Array:
    from scipy.special import gamma

    mean, scale, third = _l_moments(batch, batch.values[:, 0])
    skewness = np.where(np.abs(third / scale) < 1 - 1e-6, third / scale, np.nan)

    def gap(xi: Array, rows: Selection) -> tuple[Array, Array]:
        here, ahead = (2 * expand(_LOG3, x) / expand(_LOG2, x) for x in (xi, xi + 1e-6))
        return here - 3 - skewness[rows], (ahead - here) / 1e-6

    zero = np.zeros(mean.size)
    xi = increasing_root(gap, zero, zero - 40, zero + 1, 1e-8)
    sigma = scale / (expand(_LOG2, xi) * gamma(1 - xi))
    return np.array([batch.values[:, 0] + (mean - sigma * standard_mean(xi)), sigma, xi])


@cache
def _covariance_series() -> Array:
    """Chebyshev's series in xi + 1/2 of the GEV's covariance, with its pole at 1/2 taken out."""
    x = chebyshev.chebpts1(32)
    values = [(0.5 - xi) * pwm.gev_covariance(1.0, xi, 1).ravel() for xi in x - 0.5]
    return chebyshev.chebfit(x, values, x.size - 1)


def _covariance(batch: Batch, xi: Array) -> Array:
    """Of mu, sigma and xi at sigma = 1. In the place of mu, the GPD has the log of its rate."""
    if batch.threshold is None:
        series = chebyshev.chebval(xi + 0.5, _covariance_series())
        return series.reshape(3, 3, -1) / ((0.5 - xi) * batch.n)
    covariance = np.zeros((3, 3, xi.size))
    covariance[1:, 1:] = pwm.gpd_covariance(1.0, xi, batch.n)  # type: ignore[arg-type]
    covariance[0, 0] = _log_rate_variance(batch)
    return covariance


def _log_rate_variance(batch: Batch) -> Array:
    if batch.threshold is None:
        return np.zeros(batch.n.size)
    return 1 / batch.n - (0 if batch.others is None else 1 / (batch.n + batch.others))


def _wald(batch: Batch, xi: Array, h: Array, covariance: Array, prob: float) -> Array:
    """From each level to its lower and upper end, at sigma = 1."""
    first = np.ones(h.shape) if batch.threshold is None else np.exp(xi * h)
    slopes = [first, expand(h, xi), h * h * expm1_ratio_slope(xi * h)]
    variance = sum(slopes[i] * covariance[i, j] * slopes[j] for i in range(3) for j in range(3))
    return np.multiply.outer([-1, 1], normal_bound(prob) * np.sqrt(variance))


@lru_cache(4096)
def _at_node(kind: str, prob: float, node: float, n: float, variance: float, *h: float) -> Array:
    mu, sigma, xi, b = fiducial.points(kind, int(n), int(node), variance)
    return offsets(mu + sigma * expand(np.c_[list(h)] - b, xi), prob)


def _fiducial(batch: Batch, h: Array, prob: float, nodes: Array) -> Array:
    """The same at these nodes, once for all the series that are alike."""
    kind = "GEV" if batch.threshold is None else "GPD"
    keys = np.array([nodes, batch.n, _log_rate_variance(batch), *h])
    order = np.lexsort(keys)
    new = np.append(True, np.diff(keys[:, order]).any(axis=0))
    found = [_at_node(kind, prob, *key) for key in keys.T[order[new]].tolist()]
    return np.stack(found, axis=-1)[..., (np.cumsum(new) - 1)[order.argsort()]]


def fit(batch: Batch, question: Question) -> Answers:
    if batch.threshold is None:
        mu, sigma, xi = _gev(batch)
    else:
        mean, scale, _ = _l_moments(batch, batch.threshold)
        mu, xi = batch.threshold, 2 - mean / scale
        sigma = (1 - xi) * mean
    h = batch.heights(question.rates)
    covariance = np.where(xi < 0.5, _covariance(batch, xi), np.nan)
    sure = (sigma > 0) & np.isfinite(mu + sigma) & (xi > -1.5) & (xi < 1 - 1e-6)
    levels = mu + sigma * expand(h, xi)
    if question.interval == "wald":
        reach = _wald(batch, xi, h, covariance, question.prob)
    else:
        at_nodes = partial(_fiducial, batch, h, question.prob)
        reach = fiducial.between_nodes(np.where(sure, xi, 0), at_nodes)
    errors = np.sqrt(covariance[range(3), range(3)])
    errors[:2] *= [sigma * (batch.threshold is None), sigma]
    excluded = (xi * (np.array([batch.values[:, 0], batch.highest]) - mu) < -sigma).any(axis=0)
    return Answers(
        np.array([mu, sigma, xi]),
        errors,
        np.array([levels, *levels + sigma * reach, np.nan * levels]),
        (xi >= 0.5) * Doubt.SHAPE
        | excluded * Doubt.SUPPORT
        | crowding.doubts(batch, mu, sigma, xi),
        sure,
    )
