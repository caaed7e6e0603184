"""Likelihood-ratio, score and Wald tests between nested fits."""

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError, warn
from bayesevt.inference import information
from bayesevt.inference.fitting import Fit
from bayesevt.inference.intervals.likelihood import Inference
from bayesevt.numerics.special import Array

TESTS = ["likelihood-ratio", "score", "wald"]


def _same(first: Observations, second: Observations) -> bool:
    one, other = first.likelihood, second.likelihood
    return (first.sign, one.threshold) == (second.sign, other.threshold) and all(
        np.array_equal(np.sort(getattr(one, name)), np.sort(getattr(other, name)))
        for name in ("points", "cutoffs", "weights")
    )


def _check(full: Fit, nested: Fit) -> None:
    if {full.method, nested.method} != {"mle"}:
        raise EVTError("Tests compare two maxima of the likelihood. Make both fits with 'mle'.")
    if not _same(full.data, nested.data):
        raise EVTError(
            "The two fits are not of the same data, model and censoring, so their likelihoods "
            "cannot be compared. Make both from one model; if one fit's notes say that ties were "
            "censored, give that model censor=."
        )
    if not full.fixed.items() < nested.fixed.items():
        raise EVTError(
            "The fits are not nested. The one passed to test() must fix all that this one does, at "
            "the same values, and more: model.fit().test(model.fit(fixed={'xi': 0}))."
        )


def statistics(full: Fit, nested: Fit) -> tuple[Array, int]:
    """The three statistics, and their degrees of freedom."""
    _check(full, nested)
    ratio = 2 * (full.loglik - nested.loglik)
    if ratio < -1e-6:
        raise EVTError(
            "The nested fit has the higher likelihood, as it lies towards the spike at the least "
            "extreme value, where no test is valid."
        )
    full, nested = full.standard, nested.standard
    tested = full.free & ~nested.free
    shift = np.subtract(full.theta, nested.theta)[full.data.likelihood.free][tested]
    wald = shift @ information.inverse(full.covariance[tested][:, tested]) @ shift
    score = Inference(full, None).score_statistic(np.array([*nested.theta, 0.0]))
    values = np.array([max(ratio, 0.0), score, wald])
    if np.isnan(values).any():
        warn(
            [],
            "One of the fits is not regular, as when xi <= -1/2. A test that needs its information "
            "is left out (NaN), and the other p-values are only a rough guide.",
        )
    return values, int(tested.sum())
