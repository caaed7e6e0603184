"""Point estimates with their covariance, and the reasons where that is withheld."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.data.timeline import FULL
from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.inference import information
from bayesevt.inference.estimators import crowding, mle, robust
from bayesevt.inference.estimators.fixed import Chart
from bayesevt.inference.estimators.methods import METHODS
from bayesevt.inference.information import Mask, Theta
from bayesevt.model.profile import Profile
from bayesevt.numerics.special import Array, reduced

_NAMES = ("mu", "sigma", "xi")


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimate of (mu, sigma, xi), with minima negated; a GPD's mu is its threshold."""

    method: str
    data: Observations
    theta: Theta
    loglik: float
    #: Of the model's parameters; NaN where it is withheld.
    covariance: Array
    notes: tuple[str, ...]
    fixed: Mapping[str, float] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Of an MLE, where the search for it ended.
    summit: mle.ProfileMode | Chart | None = None

    @property
    def free(self) -> Mask:
        """Which of the model's parameters were estimated."""
        return np.array([name not in self.fixed for name in self.data.names])

    @property
    def size(self) -> int:
        """How many numbers were estimated. An endpoint held at 0 ties the three parameters."""
        return int(self.free.sum()) - self.options.get("from_zero", 0)

    def repeat(self, data: Observations) -> Theta:
        """The same estimator on other data."""
        if self.method != "mle":
            return METHODS[self.method].estimate(data, **self.options)
        found = _maximum(data, self.fixed)
        if found is None:
            raise EVTError("The likelihood has no maximum.")
        return found[0]

    @cached_property
    def standard(self) -> Self:
        """The same fit to the data scaled to run from 0 to 1."""
        data, frame = self.data, self.data.frame
        levels = {name: getattr(data, name) for name in ("values", "censor", "threshold")}
        levels = {name: (y - frame.lo) / frame.span for name, y in levels.items() if y is not None}
        mu, sigma, xi = _on_frame(frame, dict(zip(_NAMES, self.theta, strict=True))).values()
        scales = information.units(frame.span)[data.likelihood.free]
        return replace(
            self,
            data=replace(data, **levels),
            theta=(mu, sigma, xi),
            loglik=self.loglik + frame.n * float(np.log(frame.span)),
            covariance=self.covariance / np.outer(scales, scales),
            fixed=_on_frame(frame, self.fixed),
        )


def _on_frame(frame: Profile, parameters: Mapping[str, float]) -> dict[str, float]:
    return {
        name: value if name == "xi" else (value - (name == "mu") * frame.lo) / frame.span
        for name, value in parameters.items()
    }


def parameters(data: Observations, given: Any, option: str) -> dict[str, float]:
    """Some of the model's parameters as the user gives them, checked and with minima negated."""
    if not hasattr(given, "keys") or not set(given.keys()) <= set(data.names):
        raise EVTError(
            f"{option} must map names among {', '.join(data.names)} to numbers, as in "
            f"{{'xi': 0}}, not {given!r}."
        )
    return {
        name: checks.number(given[name], f"{name} in {option}", 0 if name == "sigma" else -np.inf)
        * (data.sign if name == "mu" else 1)
        for name in data.names
        if name in given
    }


def fit(data: Observations, method: str, fixed: Any = None, bound: float | None = None) -> Fit:
    method = checks.choice(method, "The method", ["mle", *METHODS])
    fixed = parameters(data, {} if fixed is None else fixed, "fixed=")
    if fixed and method != "mle":
        raise EVTError("fixed= works with the method 'mle' only.")
    if bound is not None and method != "obre":
        raise EVTError("bound= works with the method 'obre' only.")
    if data.k_gaps is not None:
        notes = list(data.notes)
        warn(
            notes,
            "A point estimate takes the extremal index as known and the exceedances as "
            "independent, so its intervals are too narrow. Use the posterior, or decluster with "
            "run=.",
        )
        data = replace(data, notes=tuple(notes))
    if not data.is_plain or (method != "mle" and data.censor is not None and data.may_be_exact):
        data = _as_exact(data, _called(method))
    if method == "mle":
        return _by_likelihood(data, fixed)
    options: dict[str, Any] = {}
    if method == "obre":
        options["bound"] = checks.number(
            4 if bound is None else bound, "bound=", robust.LEAST_BOUND
        )
    if method == "weibull-paper":
        options["from_zero"] = bool(data.sign < 0 and data.hi < 0)
    return _by_method(data, method, options)


def _called(method: str) -> str:
    return {"pwm": "PWM", "mle": "This use of the MLE"}.get(method, repr(method))


def uncensored(data: Observations, fixed: Mapping[str, float]) -> Fit:
    """The MLE for an interval or a test that cannot use the censoring that was inferred."""
    return _by_likelihood(_as_exact(data, _called("mle")), dict(fixed))


def _as_exact(data: Observations, what: str) -> Observations:
    """Without the censoring that was inferred, for `what`, which cannot use it."""
    notes = list(data.notes)
    warn(
        notes,
        f"{what} cannot use censored values, so it takes the tied values as exact, which distorts "
        "the tail. Prefer the posterior, or the MLE with its profile interval.",
        Doubt.TIES,
    )
    exact: dict[str, Any] = dict.fromkeys(["censor", "limits", "covariates", "exposure"])
    return replace(data, notes=tuple(notes), inferred=False, **exact)


def _withheld(data: Observations) -> Array:
    return np.full((len(data.names),) * 2, np.nan)


def _note_crowd(data: Observations, theta: Theta, notes: list[str]) -> None:
    mu, sigma, xi = theta
    if xi > crowding.HEAVY:
        points = data.points
        h = reduced((points - mu) / sigma, xi)
        crowding.note_crowd(data, points - data.lo, h, xi, notes)


def _maximum(
    data: Observations, fixed: Mapping[str, float]
) -> tuple[Theta, float, mle.ProfileMode | Chart] | None:
    """The MLE, its height on the scale of `Frame.profile`, and where it was found."""
    frame = data.frame
    if fixed.keys() <= {"xi"}:
        peak = mle.maximise_at(frame, fixed["xi"]) if fixed else mle.maximise(frame)
        return None if peak is None else (mle.parameters(frame, peak), peak.loglik, peak)
    chart = Chart(frame, _on_frame(frame, fixed))
    height, x = chart.summit
    if height == -np.inf:
        return None
    mu, sigma, xi = chart.parameters(x[:, None])[:, 0].tolist()
    mu, sigma = fixed.get("mu", frame.lo + frame.span * mu), fixed.get("sigma", frame.span * sigma)
    return (mu, sigma, xi), height, chart


def _by_likelihood(data: Observations, fixed: dict[str, float]) -> Fit:
    if fixed.get("xi", 0) < -1:
        raise EVTError(
            f"The likelihood has no maximum at xi = {fixed['xi']:g}. Fix xi at -1 or above."
        )
    notes, found = list(data.notes), _maximum(data, fixed)
    if found is None and fixed.keys() - {"xi"}:
        raise EVTError(
            "The likelihood is zero or has no maximum with the values in fixed=: they are too far "
            "from the data, or put one of them outside the support. Check them and their units."
        )
    if found is None and data.threshold is None and data.ties(data.lo) > 1:
        data = data.with_ties_censored("the likelihood has no maximum", notes)
        found = _maximum(data, fixed)
    if found is None:
        raise EVTError("The likelihood has no maximum for these data and this xi. Use sample().")
    (theta, height, summit), covariance = found, _withheld(data)
    xi, free = theta[2], np.array([name not in fixed for name in data.names])
    for name, value in fixed.items():
        notes.append(f"{name} is fixed at {value * (data.sign if name == 'mu' else 1) + 0:g}.")
    if xi == -1 and "xi" not in fixed:
        warn(
            notes,
            "The maximum lies on the boundary xi = -1, with the endpoint "
            f"{'on' if 'sigma' not in fixed else 'at or near'} the most extreme "
            "value, so this fit holds that nothing more extreme can happen. Prefer the posterior.",
            Doubt.SHAPE,
        )
    if xi < -0.5 and free.any():
        notes.append(information.NOT_NORMAL)
    elif xi == mle.XI_CAP and "xi" not in fixed:
        warn(
            notes,
            f"The likelihood rises with xi without a maximum, so the search stopped at xi = "
            f"{mle.XI_CAP:g} and standard errors are withheld. Prefer the posterior.",
            Doubt.SHAPE,
        )
    else:
        covariance = information.inverse(data.likelihood.information(*theta), free)
        if np.isnan(covariance).any():
            notes.append(information.SINGULAR)
    _note_crowd(data, theta, notes)
    loglik = height + data.frame.constant
    return Fit("mle", data, theta, loglik, covariance, tuple(notes), fixed, summit=summit)


def _by_method(data: Observations, name: str, options: dict[str, Any]) -> Fit:
    method, notes = METHODS[name], list(data.notes)
    called = _called(name)
    if data.kind not in method.kinds:
        raise EVTError(
            f"{called} is for the {' and the '.join(method.kinds)}. "
            f"Fit the {data.kind} model with 'mle'."
        )
    if data.censor is not None:
        raise EVTError(f"{called} cannot use censored values. Use 'mle' or sample().")
    if not method.weighted and data.coverage is not None and data.coverage.min() < FULL:
        text = f"{called} has no weights, and counts each partly observed block as a full one."
        if data.coverage.mean() < 0.9:
            warn(
                notes,
                f"{text} That understates the extremes. Prefer 'mle' or sample().",
                Doubt.GAPS,
            )
        else:
            notes.append(text)
    theta = method.estimate(data, **options)
    if not (np.isfinite(theta).all() and theta[1] > 0):
        raise EVTError(f"{called} gives no positive scale for these data. Use 'mle' or sample().")
    _note_crowd(data, theta, notes)
    covariance, loglik = (
        method.review(data, theta, notes, **options),
        data.likelihood.loglik(*theta),
    )
    if loglik == -np.inf:
        warn(
            notes,
            f"The {called} fit's support leaves out an observed value, so its likelihood is zero. "
            "Prefer the MLE or the posterior.",
            Doubt.SUPPORT,
        )
    if covariance is None:
        covariance = _withheld(data)
    elif np.isnan(covariance).any():
        notes.append("Standard errors are withheld: they cannot be computed at so extreme a xi.")
    fixed = {"xi": 0.0} if name == "gumbel-paper" else {}
    return Fit(name, data, theta, loglik, covariance, tuple(notes), fixed, options)
