"""A rough fit of the regional model, which places and scales the coordinates of NUTS.

Each site's posterior under a working regional law is matched by a normal, through importance
sampling at fixed points. Dividing out that law leaves a stand-in for the site's likelihood, and
the stand-ins give the next regional law.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax
from scipy.stats import qmc

from bayesevt.inference.regional.space import (
    Caps,
    Guide,
    Level,
    Nodes,
    Space,
    chart_for,
    log_capped,
    log_terms,
    within_range,
)
from bayesevt.inference.regional.transforms import Chart, Ends, Index, Normal
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array

_POINTS = 1.2 * ndtri(qmc.Sobol(3, scramble=False).random(256) + 0.5 / 256)
_ROUNDS = 15
#: Added to the spreads in the working law, which must be wide enough to divide out.
_SLACK = {"xi": 0.2, "sigma": 0.3}
_MOST_AT_ONCE = 1 << 18


class Regression(NamedTuple):
    """The first fields of a `Level`: what is known of it before any fit."""

    matrix: Array
    prior_mean: Array
    prior_variance: Array
    prior_spread: float
    floor: float


def _level(regression: Regression, seen: Normal) -> tuple[Level, float]:
    """The regression fitted to normal estimates, and its spread, from a grid of spreads."""
    matrix, prior_mean, prior_variance, scale, floor = regression
    knee = float(np.sum(seen.variance**-2.0) + (scale / 2) ** -4) ** -0.25
    grid = np.geomspace(knee / 30, 4 * scale, 400)
    weight, gap = (
        1 / ((floor + grid[:, None]) ** 2 + seen.variance),
        seen.mean - matrix @ prior_mean,
    )
    precision = np.einsum("gs,si,sj->gij", weight, matrix, matrix) + np.diag(1 / prior_variance)
    shift = np.linalg.solve(precision, ((weight * gap) @ matrix)[..., None])[..., 0]
    misfit = (weight * (gap - shift @ matrix.T) ** 2 - np.log(weight)).sum(axis=1)
    misfit += shift**2 @ (1 / prior_variance) + np.linalg.slogdet(precision)[1]
    mass = softmax(np.log(grid) - (misfit + (grid / scale) ** 2) / 2)
    spread = float(mass @ grid)
    knee = max(knee, spread) / 2
    x = grid / knee + np.log(-np.expm1(-grid / knee))
    step = np.sqrt(mass @ (x - mass @ x) ** 2 + 0.5 / len(matrix))
    return Level(
        *regression, prior_mean + mass @ shift, seen.variance, knee, mass @ x, step
    ), spread


def _matched(
    mean: Array, cov: Array, chart: Chart, nodes: Nodes, caps: Caps, at: Ends, laws: list[Normal]
) -> tuple[Array, Array]:
    """A better mean and covariance of each site's (xi, x2, x1)."""
    x = mean + np.einsum("sij,kj->ksi", np.linalg.cholesky(cov), _POINTS)
    xi = within_range(x[..., 0], NUMPY)
    mu, sigma, _, log_jacobian = chart.raw(x[..., 2], x[..., 1], xi, at, NUMPY)
    firsts = np.searchsorted(nodes.site, np.arange(len(mean)))
    pieces = np.array_split(np.arange(len(x)), 1 + len(x) * nodes.site.size // _MOST_AT_ONCE)
    terms = (log_terms(nodes, mu[rows], sigma[rows], xi[rows], NUMPY) for rows in pieces)
    height = np.concatenate([np.add.reduceat(part, firsts, axis=1) for part in terms])
    height += np.concatenate([log_capped(caps, mu[i], sigma[i], xi[i], NUMPY) for i in pieces])
    height += log_jacobian + sum(law.logpdf(x[..., i], NUMPY) for i, law in enumerate(laws))
    height += 0.5 * ((_POINTS / 1.2) ** 2).sum(axis=1, keepdims=True)
    height = np.where(np.isfinite(height), height, -1e300)
    for _ in range(40):  # far from the posterior, flatten the weights until enough points count
        weight = softmax(height, axis=0)
        uneven = (weight**2).sum(axis=0) > 6 / len(x)
        if not uneven.any():
            break
        height[:, uneven] /= 2
    mean = np.einsum("ks,ksi->si", weight, x)
    found = np.einsum("ks,ksi,ksj->sij", weight, x - mean, x - mean)
    return mean, 0.98 * found + 0.02 * cov


def _guide(mean: Array, cov: Array, at: Ends, laws: list[Normal], index_flood: bool) -> Guide:
    """The stand-ins, with the working laws of xi, and of x2 if it has one, divided out."""
    precision, slope = np.linalg.inv(cov[:, :2, :2]), np.zeros((len(mean), 2))
    least = 0.1 * precision[:, 1, 1]
    for i, law in enumerate(laws):
        precision[:, i, i] -= 1 / law.variance
        slope[:, i] = (mean[:, i] - law.mean) / law.variance
    # What is left may be flat or hollow. These bounds keep its peak near the posterior.
    of_x2 = np.max([precision[:, 1, 1], least, np.abs(slope[:, 1]) / 2], axis=0)
    by_xi = np.clip(-precision[:, 0, 1] / of_x2, -4, 4)
    rise = slope[:, 0] + by_xi * slope[:, 1]
    of_xi = np.maximum(precision[:, 0, 0] - by_xi**2 * of_x2, np.maximum(0.5, np.abs(rise)))
    slopes = np.linalg.solve(cov[:, :2, :2], cov[:, :2, 2:])[..., 0]
    log_sd = 0.5 * np.log(cov[:, 2, 2] - (slopes * cov[:, :2, 2]).sum(axis=1))
    growth = np.full(len(mean), 0.8 * index_flood)  # log mu is the vaguer for a larger sigma/mu
    return Guide(
        *at,
        xi=mean[:, 0] + rise / of_xi,
        xi_variance=1 / of_xi,
        x2=mean[:, 1] + slope[:, 1] / of_x2 - by_xi * mean[:, 0],
        x2_by_xi=by_xi,
        x2_variance=1 / of_x2,
        x1=mean[:, 2] - (slopes * mean[:, :2]).sum(axis=1),
        x1_by_xi=slopes[:, 0],
        x1_by_x2=slopes[:, 1],
        log_sd=log_sd - growth * mean[:, 1],
        log_sd_by_x2=growth,
    )


def _start(alone: list[Array], chart: Chart, at: Ends) -> tuple[Array, Array]:
    """The moments of each site's own draws. A site that has none takes the others' scale."""
    mean, cov = np.full((len(alone), 3), np.nan), np.zeros((len(alone), 3, 3))
    for site, (mu, sigma, xi) in enumerate(alone):
        x1, x2 = chart.forward(mu, sigma, xi, Ends(*(end[site] for end in at)))
        x = np.array([xi, x2, x1])[:, np.isfinite(x1 + x2)]
        if np.unique(x[0]).size >= 20:
            mean[site], cov[site] = np.median(x, axis=1), np.cov(x)
    lacking = np.isnan(mean[:, 0])
    usual = 0.0 if lacking.all() else float(np.median(mean[~lacking, 1]))
    mean[lacking], cov[lacking] = [0.0, usual, 0.0], np.diag([0.1, 0.5, 1.0])
    if isinstance(chart, Index):
        mean[lacking, 2] = np.log(np.abs(at.lo + at.hi) / 2)[lacking]
        cov[lacking, 2, 2] = np.exp(2 * min(usual, 0))
    return mean, cov


def space_of(
    nodes: Nodes,
    caps: Caps,
    alone: list[Array],
    regressions: dict[str, Regression],
    index_flood: bool,
) -> Space:
    """`alone` holds rough draws of each site's mu, sigma and xi by itself, which may be none."""
    chart = chart_for(regressions, index_flood)
    firsts = np.flatnonzero(np.diff(nodes.site, prepend=-1))
    lo, hi = nodes.value[firsts], np.maximum.reduceat(nodes.value, firsts)
    bounded = [xi.size > 0 and np.mean(xi < 0) > 0.9 for _, _, xi in alone]
    at = Ends(lo, hi, np.where(bounded, hi, lo))
    names = [name for name in _SLACK if name in regressions]
    with np.errstate(all="ignore"):
        mean, cov = _start(alone, chart, at)
        laws = [Normal(0.0, 0.3**2), Normal(mean[:, 1], 1.0)][: len(names)]
        levels = {}
        for done in range(_ROUNDS):
            before, (mean, cov) = mean, _matched(mean, cov, chart, nodes, caps, at, laws)
            guide = _guide(mean, cov, at, laws, index_flood)
            seen = {
                "xi": Normal(guide.xi, guide.xi_variance),
                "sigma": Normal(guide.x2 + guide.x2_by_xi * mean[:, 0], guide.x2_variance),
            }
            for i, name in enumerate(names):
                level, spread = _level(regressions[name], seen[name])
                centre, variance = level.matrix @ level.coefficients, spread**2 + _SLACK[name] ** 2
                levels[name] = level
                laws[i] = Normal((laws[i].mean + centre) / 2, (laws[i].variance * variance) ** 0.5)
            if done >= 4 and ((mean - before) ** 2 < 0.05 * np.einsum("sii->si", cov)).all():
                break
        if "mu" in regressions:
            point = chart.raw(mean[:, 2], mean[:, 1], within_range(mean[:, 0], NUMPY), at, NUMPY)
            sd = np.exp(guide.log_sd + guide.log_sd_by_x2 * mean[:, 1] + point.log_jacobian)
            levels["mu"] = _level(regressions["mu"], Normal(point.location, sd**2))[0]
    return Space(index_flood, guide, levels)
