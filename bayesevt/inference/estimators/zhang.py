"""The GPD estimators of Zhang and Stephens (2009) and Zhang (2010), and their posteriors.

Both average theta = -xi/sigma over a grid of its prior's quantiles, weighted by the profile
likelihood. Here the excesses are scaled by their maximum, so that t = log(1 - theta).
"""

import math
from typing import NamedTuple

import numpy as np

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference.estimators.mle import best_d
from bayesevt.inference.information import Theta
from bayesevt.model.profile import Profile
from bayesevt.numerics.special import Array, expand, expm1_ratio

METHODS = ("zhang-stephens", "zhang")
_NEGLIGIBLE = 40


class _Prior(NamedTuple):
    """1 - theta - gap follows a GPD with this scale and shape. The grid has `size` points."""

    gap: float
    scale: float
    shape: float
    size: int


def _prior(data: Observations, method: str) -> _Prior:
    frame = data.frame
    y = (np.sort(data.values) - frame.lo) / frame.span
    y = y[min(data.ties(frame.lo), y.size - 1) :]  # ties with the threshold give no scale
    n, quartile = frame.n, y[max(int(y.size / 4 + 0.5), 1) - 1]
    if method == "zhang-stephens":
        return _Prior(0.0, 1 / (6 * quartile), 0.5, 20 + math.isqrt(n))
    p = np.arange(3, 10) / 10
    ranks = np.round(y.size * np.array([1 - p, 1 - p * p]) + 0.5).astype(int)
    first, second = y[ranks.clip(1, y.size) - 1]
    with np.errstate(divide="ignore"):
        scales = first / expand(-np.log(p), -np.log(second / first - 1) / np.log(p))
    if np.isinf(np.median(scales)):  # most pairs of quantiles are tied
        scales = np.append(scales[np.isfinite(scales)], 3 * quartile)
    return _Prior(2 / (n + 1), 1 / (2 * float(np.median(scales))), 1.0, 20 + round(math.sqrt(n)))


def _profile(frame: Profile, t: Array) -> tuple[Array, Array]:
    """`frame.profile` at the best d, in one pass over the data, and that d."""
    d = best_d(frame, t)
    return frame.n * (np.log(d * expm1_ratio(t)) - 1 - t / d), d


def _mean_t(frame: Profile, prior: _Prior) -> Array:
    levels = (np.arange(prior.size) + 0.5) / prior.size
    grid = prior.gap + prior.scale * expand(-np.log(levels), prior.shape)
    if prior.size > 100:  # in a large sample only a short stretch has any weight
        rough = _profile(frame, np.log(grid[::16]))[0]
        near = 16 * np.flatnonzero(rough > rough.max() - _NEGLIGIBLE)
        grid = grid[max(near[0] - 16, 0) : near[-1] + 17]
    heights = _profile(frame, np.log(grid))[0]
    return np.log([np.average(grid, weights=np.exp(heights - heights.max()))])


def estimate(data: Observations, method: str) -> Theta:
    frame = data.frame
    t = _mean_t(frame, _prior(data, method))
    d = best_d(frame, t)
    return frame.lo, frame.parameters(0.0, d, t / d)[1].item(), (t / d).item()


def sample(
    data: Observations, method: str, size: int, rng: np.random.Generator
) -> tuple[dict[str, Array], str]:
    """Independent draws of sigma and xi, and their prior in words.

    With a flat prior on log sigma, the profile likelihood of theta is also its marginal likelihood,
    and given theta, n*d/(the best d) is Gamma(n). Drawing that too, and not theta alone, gives the
    return levels their whole uncertainty.
    """
    from scipy.interpolate import CubicSpline

    checks.choice(method, "sampler=", METHODS)
    if data.kind != "GPD":
        raise EVTError(f"The sampler {method!r} is for the GPD, and the model is {data.kind}.")
    frame, prior = data.frame, _prior(data, method)

    def t_of(v: Array) -> Array:
        return np.log(prior.gap + np.exp(v))

    def log_prior(v: Array) -> Array:
        return v - (1 + 1 / prior.shape) * np.log1p(prior.shape * np.exp(v) / prior.scale)

    words = (
        f"flat in log sigma, and xi/sigma + {(1 - prior.gap) / frame.span:.4g} is GPD with scale "
        f"{prior.scale / frame.span:.4g} and shape {prior.shape:g}, both set from the data as by "
        f"{'Zhang (2010)' if prior.gap else 'Zhang and Stephens (2009)'}"
    )
    least, tied = 1e-13, data.ties(frame.hi)
    if tied > 1 and not prior.gap:  # else the posterior is improper
        margin = (1 - frame.u[frame.u < 1 - 1e-12].max(initial=0.0)) / 2
        least = margin / (1 + margin)
        words += (
            f"; as {tied} values are tied at the most extreme, an endpoint lies at least "
            f"{margin * frame.span:.3g} beyond them"
        )
    centre = np.log(max(np.exp(_mean_t(frame, prior)[0]) - prior.gap, least))
    v = np.linspace(np.log(least), max(centre, np.log(prior.scale)) + 60, 97)
    for zoom in range(12):
        heights, d = _profile(frame, t_of(v))
        density = heights + log_prior(v)
        if not zoom and data.ties(frame.lo):  # ties with the threshold raise a spike far out
            valley = np.where(v > centre, density, np.inf).argmin()
            density[valley + 1 :] = -np.inf
        held = np.flatnonzero(density > density.max() - _NEGLIGIBLE)
        if held[-1] - held[0] > v.size // 2 and np.isfinite(density).all():
            break
        last = min(held[-1] + 1, np.flatnonzero(density > -np.inf)[-1])
        v = np.linspace(v[max(held[0] - 1, 0)], v[last], v.size)
    fine = np.linspace(v[0], v[-1], 8193)
    mass = np.exp(CubicSpline(v, density - density.max())(fine))
    cdf = np.append(0.0, np.cumsum(mass[1:] + mass[:-1]))
    drawn = np.interp(rng.random(size) * cdf[-1], cdf, fine)
    d = np.exp(CubicSpline(v, np.log(d))(drawn)) * rng.standard_gamma(frame.n, size) / frame.n
    xi = t_of(drawn) / d
    return {"sigma": frame.parameters(0.0, d, xi)[1], "xi": xi}, words
