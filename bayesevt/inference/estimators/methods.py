"""The estimators other than the MLE: where each applies, and where it can be trusted."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.inference import information
from bayesevt.inference.estimators import bias, matching, paper, pwm, robust, spacings, zhang
from bayesevt.inference.information import Theta
from bayesevt.numerics.special import Array

_PREFER = "Prefer the MLE or the posterior."


@dataclass(frozen=True)
class Method:
    title: str
    kinds: tuple[str, ...]
    #: (data, **options) to the estimate.
    estimate: Callable[..., Theta]
    #: (data, estimate, notes, **options) to the covariance, or None; it notes what is doubtful.
    review: Callable[..., Array | None]
    #: Whether it allows for partly observed blocks.
    weighted: bool = False


def _efficient(data: Observations, theta: Theta, notes: list[str]) -> Array | None:
    """An estimator that shares the MLE's limiting law."""
    if theta[2] > -0.5:
        return information.inverse(information.expected(data, theta))
    notes.append("Standard errors are withheld: from xi = -1/2 down, the information is infinite.")
    return None


def _bootstrap_only(data: Observations, theta: Theta, notes: list[str]) -> None:
    notes.append("This estimator has no standard errors, and its intervals are by bootstrap.")


def _pwm(data: Observations) -> Theta:
    values = data.values.ravel()
    return pwm.gev(values) if data.threshold is None else pwm.gpd(values, data.threshold)


def _review_pwm(data: Observations, theta: Theta, notes: list[str]) -> Array | None:
    if theta[2] < 0.5:
        asymptotic = pwm.gev_covariance if data.threshold is None else pwm.gpd_covariance
        return asymptotic(*theta[1:], data.n)
    warn(
        notes,
        "Standard errors are withheld: from xi = 1/2 on, the PWM estimator has no finite "
        f"variance, and it understates a tail so heavy. {_PREFER}",
        Doubt.SHAPE,
    )
    return None


def _review_moments(data: Observations, theta: Theta, notes: list[str]) -> Array | None:
    # Its own xi is below 1/2 whatever the tail, so it cannot be the only judge.
    pilot = zhang.estimate(data, "zhang")[2]
    if theta[2] < 0.25 and pilot < 0.5:
        return matching.moments_covariance(*theta[1:], data.n)
    warn(
        notes,
        "Standard errors are withheld: the method of moments has no finite variance from xi = 1/4 "
        f"on, and is inconsistent from 1/2 on. It gives xi = {theta[2]:.2f}, and Zhang's "
        f"estimator {pilot:.2f}. {_PREFER}",
    )
    return None


def _review_spacings(data: Observations, theta: Theta, notes: list[str]) -> Array | None:
    if tied := spacings.untied(data)[1]:
        notes.append(f"{tied} tied values are spread evenly over their rounding intervals.")
    return _efficient(data, theta, notes)


def _review_pickands(data: Observations, theta: Theta, notes: list[str]) -> Array:
    return matching.pickands_covariance(*theta[1:], data.n)


def _review_robust(
    data: Observations, theta: Theta, notes: list[str], bound: float
) -> Array | None:
    weights = robust.weights(data, theta, bound)
    notes.append(
        f"With bound={bound:g}, {np.count_nonzero(weights < 1)} of the {data.n} exceedances have "
        f"a weight below 1, and the least is {weights.min():.3g}."
    )
    if theta[2] > -0.5:
        return robust.covariance(*theta[1:], data.n, bound)
    warn(
        notes,
        "Standard errors are withheld: the robust estimator's theory holds for xi > -1/2. "
        "Prefer 'mps' or the posterior.",
    )
    return None


def _review_zhang_stephens(data: Observations, theta: Theta, notes: list[str]) -> Array | None:
    if not -0.5 <= theta[2] <= 1:
        better = "zhang" if theta[2] > 1 else "mps"
        warn(
            notes,
            "Zhang and Stephens's prior is made for xi from -1/2 to 1, and outside that range it "
            f"pulls xi towards it. Prefer {better!r}.",
        )
    return _efficient(data, theta, notes)


def _review_zhang(data: Observations, theta: Theta, notes: list[str]) -> Array | None:
    if theta[2] < -0.5:
        warn(
            notes,
            "Zhang's prior keeps the endpoint away from the data, which pulls a xi below -1/2 "
            "upwards. Prefer 'mps'.",
        )
    return _efficient(data, theta, notes)


def _review_gumbel(data: Observations, theta: Theta, notes: list[str]) -> None:
    notes.append("xi is fixed at 0.")
    _bootstrap_only(data, theta, notes)
    # Hosking, Wallis and Wood's test of xi = 0, at the 1% level.
    try:
        xi = _pwm(data)[2]
    except EVTError:  # one value dwarfs the rest
        xi = math.inf
    if abs(xi) > 2.576 * math.sqrt(0.5633 / data.n):
        warn(notes, f"The data bend on Gumbel paper: they reject xi = 0. {_PREFER}")


def _review_weibull(data: Observations, theta: Theta, notes: list[str], from_zero: bool) -> None:
    mu, sigma, xi = theta
    if xi == 0:
        warn(
            notes,
            "Weibull paper is for xi < 0, and these data are straightest with the endpoint at "
            f"infinity, so this is the line on Gumbel paper. {_PREFER}",
        )
    else:
        end = "0" if from_zero else f"{data.sign * (mu - sigma / xi):.6g}"
        why = "as the minima are positive" if from_zero else "where the plot is straightest"
        notes.append(
            f"The endpoint is put at {end}, {why}. The distance from it is Weibull with shape "
            f"{-1 / xi:.6g} and scale {-sigma / xi:.6g}."
        )
    _bootstrap_only(data, theta, notes)


def _zhang(title: str, name: str, review: Any) -> Method:
    return Method(title, ("GPD",), partial(zhang.estimate, method=name), review)


_BOTH = ("GEV", "GPD")
METHODS = {
    "pwm": Method("probability-weighted moments", _BOTH, _pwm, _review_pwm),
    "mle-bias-corrected": Method("the MLE less its bias", _BOTH, bias.subtracted, _efficient, True),
    "firth": Method("Firth's modified score", _BOTH, bias.firth, _efficient, True),
    "mps": Method("maximum product of spacings", _BOTH, spacings.estimate, _review_spacings),
    "zhang-stephens": _zhang("Zhang and Stephens (2009)", "zhang-stephens", _review_zhang_stephens),
    "zhang": _zhang("Zhang (2010)", "zhang", _review_zhang),
    "mom": Method("the method of moments", ("GPD",), matching.moments, _review_moments),
    "pickands": Method("Pickands' quantiles", ("GPD",), matching.pickands, _review_pickands),
    "least-squares": Method("least squares", ("GPD",), matching.least_squares, _bootstrap_only),
    "obre": Method("the optimal bias-robust estimator", ("GPD",), robust.estimate, _review_robust),
    "gumbel-paper": Method("a line on Gumbel paper", ("GEV",), paper.gumbel, _review_gumbel),
    "weibull-paper": Method("a line on Weibull paper", ("GEV",), paper.weibull, _review_weibull),
}


def applicable(kind: str) -> list[str]:
    return ["mle", *(name for name, method in METHODS.items() if kind in method.kinds)]


def offered(data: Observations) -> list[str]:
    """Those that are tried unasked."""
    return applicable(data.kind) if data.is_plain or data.may_be_exact else ["mle"]
