"""The parametric bootstrap: refits by any estimator, and the intervals that they give."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesevt import checks
from bayesevt.data.count import Count
from bayesevt.errors import EVTError, Topic, warn
from bayesevt.families import GenExtreme
from bayesevt.inference.fitting import Fit
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array
from bayesevt.results.recording import resample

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


def refits(
    fit: Fit,
    statistic: Callable[[Model, Array], Array | float],
    resamples: int,
    rng: np.random.Generator,
) -> Refits:
    """`statistic` takes a resample's model and its estimated vector."""
    resamples, model = checks.repeats(resamples, "resamples=", FEWEST_RESAMPLES), fit.model
    if model.data.is_plain:  # then a limit has no part in the fit, beyond `censor`
        model = replace(model, data=replace(model.data, floor=None, cap=None, resolution=None))
    found, reason = [], ""
    for _ in range(resamples):
        try:
            drawn = resample(model, fit.vector, rng)
            found.append(statistic(drawn, fit.repeat(drawn)))
        except (EVTError, ArithmeticError) as error:
            reason = reason or str(error)
    failed = resamples - len(found)
    if len(found) < FEWEST_RESAMPLES / 2:
        text = FAILED.format(failed=failed, resamples=resamples)
        raise EVTError(f"{text}, which leaves too few. The first: {reason}")
    return Refits(np.array(found), failed, reason)


def _over(vectors: Array, blocks: float) -> Array:
    """The same GEVs at the average covariates, for the maximum of so many blocks."""
    longer = GenExtreme(vectors[:, 0], np.exp(vectors[:, 1]), vectors[:, 2]).over(blocks)
    return np.column_stack([longer.mu, np.log(longer.sigma), vectors[:, 2:]])


def reflected(fit: Fit, vectors: Array) -> Array:
    """For each refit, the coefficients that the fit would miss as the refit misses the fit.

    The errors are the differences, with those of mu and its slopes taken over the refit's sigma. At
    a known xi their distribution is free of the coefficients, which makes the interval exact.
    Percentiles of the refits themselves repeat the estimator's bias, where these undo it.
    """
    data, both = fit.model.data, np.vstack([fit.vector, vectors])
    # The errors of the NHPP's annual parameters are tied along a curve.
    shortened = data.count if data.kind == "NHPP" and fit.fixed.keys() <= {"xi"} else None
    both = _over(both, 1 / shortened.rate) if shortened else both
    errors = both[1:] - both[0]
    errors[:, fit.model.likelihood.columns[0][0]] *= np.exp(-errors[:, 1:2])
    return _over(both[0] - errors, shortened.rate) if shortened else both[0] - errors


def log_rate_shifts(count: Count, size: int, rng: np.random.Generator) -> Array:
    """b for resampled counts. A count of 0, which has no levels, is taken as 1/2."""
    if count.poisson:
        counts = rng.poisson(count.n, size)
    else:
        counts = rng.binomial(count.values, count.n / count.values, size)
    return np.log(count.n / np.maximum(counts, 0.5))
