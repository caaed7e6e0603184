"""The parametric bootstrap: intervals for any estimator, and the Anderson-Darling test."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayesevt import checks
from bayesevt.data.count import Count
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError, Topic, warn
from bayesevt.families.gev import GenExtreme
from bayesevt.inference.fitting import Fit
from bayesevt.inference.information import Theta, block_weights
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array
from bayesevt.results.predictive import replicas

RESAMPLES = 500
FEWEST_RESAMPLES = 20
FAILED = "{failed} of the {resamples} resamples could not be fitted"


class Refits(NamedTuple):
    #: A statistic of each resample that could be fitted.
    found: Array
    failed: int
    #: Why the first one failed.
    reason: str

    def warn(self, consequence: str) -> None:
        text = FAILED.format(failed=self.failed, resamples=len(self.found) + self.failed)
        warn([], f"{text}, {consequence} The first: {self.reason}", Topic.FAILED_RESAMPLES)


def _replica(fit: Fit, rng: np.random.Generator) -> Observations:
    """A record like the fitted one: the same blocks, gaps and censoring, or the same exposure."""
    data = replace(fit.data, floor=None, cap=None)  # values on them would be fitted as exact
    with np.errstate(over="ignore"):
        values = (
            data.sign * replicas(Model(data), GenExtreme(*np.reshape(fit.theta, (3, 1, 1))), rng)[0]
        )
    values = values[~np.isnan(values)] if data.count else values.reshape(data.values.shape)
    replica = replace(data, values=values)
    points = replica.points
    if points.size < 3 or not points.max() < 1e150 or points.min() == points.max():
        raise EVTError("The resample is too small, constant or out of range.")
    return replica


def refits(
    fit: Fit, statistic: Callable[[Observations, Theta], Any], resamples: Any, random_seed: Any
) -> Refits:
    resamples, rng = (
        checks.repeats(resamples, "resamples=", FEWEST_RESAMPLES),
        checks.generator(random_seed),
    )
    found, reason = [], ""
    for _ in range(resamples):
        try:
            replica = _replica(fit, rng)
            theta = fit.repeat(replica)
            if not (np.isfinite(theta).all() and theta[1] > 0):
                raise EVTError("The estimate has no positive scale.")
            found.append(statistic(replica, theta))
        except (EVTError, ArithmeticError) as error:
            reason = reason or str(error)
    failed = resamples - len(found)
    if len(found) < FEWEST_RESAMPLES / 2:
        text = FAILED.format(failed=failed, resamples=resamples)
        raise EVTError(f"{text}, which leaves too few. The first: {reason}")
    return Refits(np.array(found), failed, reason)


def reflected(fit: Fit, thetas: Array) -> Array:
    """For each refit, the parameters that the fit would miss as the refit misses the fit.

    The errors are (mu* - mu)/sigma*, sigma*/sigma and xi* - xi. At a known xi the first two have
    laws that are free of the parameters, which makes the interval exact. Percentiles of the refits
    themselves repeat the estimator's bias, where these undo it.
    """
    count, blocks = fit.data.count, 1.0
    if count and fit.data.kind == "NHPP" and fit.fixed.keys() <= {"xi"}:
        blocks = 1 / count.rate  # the annual parameters' errors are tied along a curve
    centre, refit = GenExtreme(*fit.theta).over(blocks), GenExtreme(*thetas).over(blocks)
    ratio = centre.sigma / refit.sigma
    mu = centre.mu - ratio * (refit.mu - centre.mu)
    tail = GenExtreme(mu, ratio * centre.sigma, 2 * centre.xi - refit.xi).over(1 / blocks)
    return np.array([tail.mu, tail.sigma, tail.xi])


def log_rate_shifts(count: Count, size: int, rng: np.random.Generator) -> Array:
    """b for resampled counts. A count of 0, which has no levels, is taken as 1/2."""
    if count.poisson:
        counts = rng.poisson(count.n, size)
    else:
        counts = rng.binomial(count.values, count.n / count.values, size)
    return np.log(count.n / np.maximum(counts, 0.5))


def _uniforms(data: Observations, theta: Theta) -> Array:
    """Ordered values that are independent and uniform under the law, one for each point.

    From one point of a block down to the next, the expected count rises by an exponential step,
    which censoring cuts short.
    """
    law = GenExtreme(*theta)
    with np.errstate(all="ignore"):
        if data.threshold is not None:
            u = -np.expm1(law.h(data.threshold) - law.h(data.values))
        else:
            floor = -np.inf if data.censor is None else data.censor
            weights = block_weights(data)[:, None]
            counts = -weights * law.logcdf(data.values)
            before = np.column_stack([np.zeros(len(counts)), counts[:, :-1]])
            u = np.expm1(before - counts) / np.expm1(before + weights * law.logcdf(floor))
            u = u[data.values > floor]
    return np.sort(np.nan_to_num(u, nan=1.0)).clip(1e-10, 1 - 1e-10)


def anderson_darling(data: Observations, theta: Theta) -> float:
    """A^2. A value on or beyond the endpoint counts as one with a probability of 1e-10."""
    u = _uniforms(data, theta)
    ranks = 2 * np.arange(u.size) + 1
    return float(-u.size - ranks @ (np.log(u) + np.log1p(-u[::-1])) / u.size)


def goodness_of_fit(fit: Fit, resamples: Any, random_seed: Any) -> dict[str, float]:
    observed = anderson_darling(fit.data, fit.theta)
    drawn, failed, _ = refitted = refits(fit, anderson_darling, resamples, random_seed)
    beyond, total = 1 + np.count_nonzero(drawn >= observed), 1 + drawn.size + failed
    p_value = float(beyond + failed) / total  # a resample that failed may have fitted worse
    if failed > 0.025 * (total - 1):
        refitted.warn(
            f"so the p-value is withheld: it lies between {beyond / total:.2g} and {p_value:.2g}."
        )
        p_value = np.nan
    _, sizes = np.unique(_uniforms(fit.data, fit.theta), return_counts=True)
    n = sizes.sum()
    middle = (np.cumsum(sizes) - sizes / 2) / n
    rounding = np.sum((sizes**3.0 - sizes) / (12 * n**2 * middle * (1 - middle)))
    if rounding > 0.2 * np.median(drawn):
        warn(
            [],
            f"Ties add about {rounding:.2f} to the Anderson-Darling statistic, and the resamples "
            "have none, so the p-value is too small. Rounding alone may explain a rejection.",
        )
    return {
        "statistic": observed,
        "p_value": p_value,
        "resamples": drawn.size + failed,
        "failed": failed,
    }
