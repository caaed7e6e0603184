"""The GPD estimators of Zhang and Stephens (2009) and Zhang (2010).

Both average theta = -xi/sigma over a grid of its prior's quantiles, weighted by the profile
likelihood. Here the excesses are scaled by their maximum, so that t = log(1 - theta).
"""

import math
from typing import NamedTuple

import numpy as np

from bayesevt.inference.estimators.base import Theta
from bayesevt.inference.estimators.mle import best_d
from bayesevt.model.model import Model
from bayesevt.model.profile import Profile
from bayesevt.numerics.special import Array, expand, expm1_ratio

METHODS = ("zhang-stephens", "zhang")
NEGLIGIBLE = 40


class ThetaPrior(NamedTuple):
    """1 - theta - gap follows a GPD with this scale and shape. The grid has `size` points."""

    gap: float
    scale: float
    shape: float
    size: int


def theta_prior(model: Model, method: str) -> ThetaPrior:
    profile, data = model.profile, model.data
    y = (np.sort(data.values) - profile.lo) / profile.span
    y = y[min(data.ties(profile.lo), y.size - 1) :]  # ties with the threshold give no scale
    n, quartile = profile.n, y[max(int(y.size / 4 + 0.5), 1) - 1]
    if method == "zhang-stephens":
        return ThetaPrior(0.0, 1 / (6 * quartile), 0.5, 20 + math.isqrt(n))
    p = np.arange(3, 10) / 10
    ranks = np.round(y.size * np.array([1 - p, 1 - p * p]) + 0.5).astype(int)
    first, second = y[ranks.clip(1, y.size) - 1]
    with np.errstate(divide="ignore"):
        scales = first / expand(-np.log(p), -np.log(second / first - 1) / np.log(p))
    if np.isinf(np.median(scales)):  # most pairs of quantiles are tied
        scales = np.append(scales[np.isfinite(scales)], 3 * quartile)
    return ThetaPrior(
        2 / (n + 1), 1 / (2 * float(np.median(scales))), 1.0, 20 + round(math.sqrt(n))
    )


def at_best_d(profile: Profile, t: Array) -> tuple[Array, Array]:
    """`Profile.loglik` at the best d, in one pass over the data, and that d."""
    d = best_d(profile, t)
    return profile.n * (np.log(d * expm1_ratio(t)) - 1 - t / d), d


def mean_t(profile: Profile, prior: ThetaPrior) -> Array:
    levels = (np.arange(prior.size) + 0.5) / prior.size
    grid = prior.gap + prior.scale * expand(-np.log(levels), prior.shape)
    if prior.size > 100:  # in a large sample only a short stretch has any weight
        rough = at_best_d(profile, np.log(grid[::16]))[0]
        near = 16 * np.flatnonzero(rough > rough.max() - NEGLIGIBLE)
        grid = grid[max(near[0] - 16, 0) : near[-1] + 17]
    logliks = at_best_d(profile, np.log(grid))[0]
    return np.log([np.average(grid, weights=np.exp(logliks - logliks.max()))])


def estimate(model: Model, method: str) -> Theta:
    profile = model.profile
    t = mean_t(profile, theta_prior(model, method))
    d = best_d(profile, t)
    return profile.lo, profile.parameters(0.0, d, t / d)[1].item(), (t / d).item()
