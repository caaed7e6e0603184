"""The estimators by name. Of those other than the MLE: where each applies and can be trusted."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesevt.data.times.timeline import FULL
from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.families import GenExtreme
from bayesevt.inference import information
from bayesevt.inference.estimators import (
    bias,
    likelihood,
    matching,
    paper,
    pwm,
    robust,
    spacings,
    zhang,
)
from bayesevt.inference.estimators.base import Estimator, FitOptions, Solution, Theta
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array

_PREFER = "Prefer the MLE or the posterior."


def called(method: str) -> str:
    """In a sentence."""
    return "PWM" if method == "pwm" else repr(method)


@dataclass(frozen=True)
class _Method:
    """An estimator for exact values of one GEV or GPD."""

    title: str
    kinds: tuple[str, ...]
    estimate: Callable[..., Theta]
    #: The vector's covariance, or None. It notes what is doubtful.
    asymptotic: Callable[[Model, Theta, list[str], FitOptions], Array | None]
    #: Whether it allows for partly observed blocks.
    weighted: bool = False
    #: The fields of `FitOptions` that `estimate` takes.
    takes: tuple[str, ...] = ()

    def refusal(self, model: Model, options: FitOptions) -> str | None:
        name, data = called(options.method), model.data
        if data.kind not in self.kinds or model.family is not GenExtreme:
            kinds = " and the ".join(self.kinds)
            return f"{name} is for the {kinds}. Fit the {model.title} model with 'mle'."
        if model.varies:
            return (
                f"{name} takes the values as a sample of one distribution. Only 'mle' and sample() "
                "can use covariates or a varying threshold."
            )
        if data.censor is not None or not data.is_plain:
            return (
                f"{name} cannot use censored values, as it needs each one exactly. Only 'mle' and "
                "sample() can use censor=, historical floods, intervals, a resolution, or values "
                "on floor= or cap=."
            )
        return None

    def run(self, model: Model, options: FitOptions) -> Solution:
        theta = self.estimate(model, *(getattr(options, name) for name in self.takes))
        if not (np.isfinite(theta).all() and theta[1] > 0):
            raise EVTError(
                f"{called(options.method)} gives no positive scale for these data. "
                "Use 'mle' or sample()."
            )
        return Solution(model.vector(*theta))

    def covariance(
        self, model: Model, options: FitOptions, found: Solution, notes: list[str]
    ) -> Array | None:
        name, coverage = called(options.method), model.data.coverage
        if not self.weighted and coverage is not None and coverage.min() < FULL:
            text = f"{name} has no weights, and counts each partly observed block as a full one."
            if coverage.mean() < 0.9:
                advice = "That understates the extremes. Prefer 'mle' or sample()."
                warn(notes, f"{text} {advice}", Doubt.GAPS)
            else:
                notes.append(text)
        covariance = self.asymptotic(model, model.theta(found.vector), notes, options)
        if model.likelihood.loglik(found.vector[None])[0] == -np.inf:
            warn(
                notes,
                f"The {name} fit's support leaves out an observed value, so its likelihood is "
                f"zero. {_PREFER}",
                Doubt.SUPPORT,
            )
        return covariance


def _of_vector(covariance: Array, theta: Theta) -> Array:
    """From the covariance of (mu, sigma, xi), or of (sigma, xi)."""
    scales = np.array([1, theta[1], 1])
    return np.pad(covariance, (3 - len(covariance), 0)) / np.outer(scales, scales)


def _efficient(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> Array | None:
    """An estimator that shares the MLE's limiting distribution."""
    if theta[2] > -0.5:
        expected = information.expected(model, model.vector(*theta))
        return information.inverse(expected, model.coefficients.fitted)
    notes.append("Standard errors are withheld: from xi = -1/2 down, the information is infinite.")
    return None


def _bootstrap_only(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> None:
    notes.append("This estimator has no standard errors, and its intervals are by bootstrap.")


def _pwm(model: Model) -> Theta:
    data = model.data
    values = data.values.ravel()
    return pwm.gev(values) if data.threshold is None else pwm.gpd(values, data.threshold)


def _of_pwm(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> Array | None:
    if theta[2] < 0.5:
        asymptotic = pwm.gev_covariance if model.data.count is None else pwm.gpd_covariance
        return _of_vector(asymptotic(*theta[1:], model.size), theta)
    warn(
        notes,
        "Standard errors are withheld: from xi = 1/2 on, the PWM estimator has no finite "
        f"variance, and it understates a tail so heavy. {_PREFER}",
        Doubt.SHAPE,
    )
    return None


def _of_moments(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> Array | None:
    # Its own xi is below 1/2 whatever the tail, so it cannot be the only judge.
    pilot = zhang.estimate(model, "zhang")[2]
    if theta[2] < 0.25 and pilot < 0.5:
        return _of_vector(matching.moments_covariance(*theta[1:], model.size), theta)
    warn(
        notes,
        "Standard errors are withheld: the method of moments has no finite variance from xi = 1/4 "
        f"on, and is inconsistent from 1/2 on. It gives xi = {theta[2]:.2f}, and Zhang's "
        f"estimator {pilot:.2f}. {_PREFER}",
    )
    return None


def _of_spacings(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> Array | None:
    if tied := spacings.untied(model)[1]:
        notes.append(f"{tied} tied values are spread evenly over their rounding intervals.")
    return _efficient(model, theta, notes, _)


def _of_pickands(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> Array:
    return _of_vector(matching.pickands_covariance(*theta[1:], model.size), theta)


def _of_robust(model: Model, theta: Theta, notes: list[str], options: FitOptions) -> Array | None:
    bound = options.bound
    weights = robust.weights(model, theta, bound)
    notes.append(
        f"With bound={bound:g}, {np.count_nonzero(weights < 1)} of the {model.size} exceedances "
        f"have a weight below 1, and the least is {weights.min():.3g}."
    )
    if theta[2] > -0.5:
        return _of_vector(robust.covariance(*theta[1:], model.size, bound), theta)
    warn(
        notes,
        "Standard errors are withheld: the robust estimator's theory holds for xi > -1/2. "
        "Prefer 'mps' or the posterior.",
    )
    return None


def _of_zhang_stephens(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> Array | None:
    if not -0.5 <= theta[2] <= 1:
        better = "zhang" if theta[2] > 1 else "mps"
        warn(
            notes,
            "Zhang and Stephens's prior is made for xi from -1/2 to 1, and outside that range it "
            f"pulls xi towards it. Prefer {better!r}.",
        )
    return _efficient(model, theta, notes, _)


def _of_zhang(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> Array | None:
    if theta[2] < -0.5:
        warn(
            notes,
            "Zhang's prior keeps the endpoint away from the data, which pulls a xi below -1/2 "
            "upwards. Prefer 'mps'.",
        )
    return _efficient(model, theta, notes, _)


def _of_gumbel(model: Model, theta: Theta, notes: list[str], _: FitOptions) -> None:
    _bootstrap_only(model, theta, notes, _)
    # Hosking, Wallis and Wood's test of xi = 0, at the 1% level.
    try:
        xi = _pwm(model)[2]
    except EVTError:  # one value dwarfs the rest
        xi = math.inf
    if abs(xi) > 2.576 * math.sqrt(0.5633 / model.size):
        warn(notes, f"The data bend on Gumbel paper: they reject xi = 0. {_PREFER}")


def _of_weibull(model: Model, theta: Theta, notes: list[str], options: FitOptions) -> None:
    (mu, sigma, xi), sign, from_zero = theta, model.data.sign, options.from_zero
    if xi == 0:
        warn(
            notes,
            "Weibull paper is for xi < 0, and these data are straightest with the endpoint at "
            f"infinity, so this is the line on Gumbel paper. {_PREFER}",
        )
    else:
        end = "0" if from_zero else f"{sign * (mu - sigma / xi):.6g}"
        why = "as the minima are positive" if from_zero else "where the plot is straightest"
        notes.append(
            f"The endpoint is put at {end}, {why}. The distance from it is Weibull with shape "
            f"{-1 / xi:.6g} and scale {-sigma / xi:.6g}."
        )
    _bootstrap_only(model, theta, notes, options)


def _zhang(method: str) -> Callable[[Model], Theta]:
    return partial(zhang.estimate, method=method)


_GEV, _GPD, _BOTH = ("GEV",), ("GPD",), ("GEV", "GPD")
_METHODS = {
    "pwm": _Method("probability-weighted moments", _BOTH, _pwm, _of_pwm),
    "mle-bias-corrected": _Method(
        "the MLE less its bias", _BOTH, bias.subtracted, _efficient, True
    ),
    "firth": _Method("Firth's modified score", _BOTH, bias.firth, _efficient, True),
    "mps": _Method("maximum product of spacings", _BOTH, spacings.estimate, _of_spacings),
    "zhang-stephens": _Method(
        "Zhang and Stephens (2009)", _GPD, _zhang("zhang-stephens"), _of_zhang_stephens
    ),
    "zhang": _Method("Zhang (2010)", _GPD, _zhang("zhang"), _of_zhang),
    "mom": _Method("the method of moments", _GPD, matching.moments, _of_moments),
    "pickands": _Method("Pickands' quantiles", _GPD, matching.pickands, _of_pickands),
    "least-squares": _Method("least squares", _GPD, matching.least_squares, _bootstrap_only),
    "obre": _Method(
        "the optimal bias-robust estimator", _GPD, robust.estimate, _of_robust, takes=("bound",)
    ),
    "gumbel-paper": _Method("a line on Gumbel paper", _GEV, paper.gumbel, _of_gumbel),
    "weibull-paper": _Method(
        "a line on Weibull paper", _GEV, paper.weibull, _of_weibull, takes=("from_zero",)
    ),
}
#: For each method, its engines from the fastest to the most general.
ESTIMATORS: dict[str, tuple[Estimator, ...]] = {"mle": likelihood.ENGINES} | {
    name: (Estimator(one.refusal, one.run, one.title, one.covariance),)
    for name, one in _METHODS.items()
}


def with_implied(options: FitOptions, model: Model) -> FitOptions:
    """With what a line on probability paper holds by itself."""
    if options.method == "gumbel-paper":
        return replace(options, fixed={"xi": 0.0})
    if options.method == "weibull-paper":
        return replace(options, from_zero=bool(model.data.sign < 0 and model.data.hi < 0))
    return options


def offered(model: Model) -> list[str]:
    """The methods that are tried unasked. Each but the MLE may yet refuse censored values."""
    data = model.data
    others = model.family is GenExtreme and (data.is_plain or data.may_be_exact)
    return ["mle", *(name for name, one in _METHODS.items() if others and data.kind in one.kinds)]
