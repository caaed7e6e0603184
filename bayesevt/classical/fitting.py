"""Point estimates with their covariance, and the reasons where that is withheld."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.classical import mle, pwm
from bayesevt.core.special import Array
from bayesevt.errors import EVTError, caution
from bayesevt.records.extremes import Extremes


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimate of (mu, sigma, xi), with minima negated; a GPD's mu is its threshold."""

    method: str
    data: Extremes
    theta: tuple[float, float, float]
    #: Of the free parameters; NaN where it is withheld.
    covariance: Array
    notes: tuple[str, ...]
    peak: mle.Peak | None = None
    xi_is_fixed: bool = False


def fit(data: Extremes, method: str, fixed: Mapping[str, float] | None) -> Fit:
    method = checks.choice(method, "The method", ["mle", "pwm"])
    if fixed is not None and (not isinstance(fixed, Mapping) or set(fixed) - {"xi"}):
        raise EVTError(f"fixed= can hold xi, as in {{'xi': 0}}, not {fixed!r}.")
    if fixed and method != "mle":
        raise EVTError("fixed= works with the method 'mle' only.")
    if method == "pwm":
        return _by_moments(data)
    return _by_likelihood(data, _fixed_xi(fixed["xi"]) if fixed else None)


def _fixed_xi(value: Any) -> float:
    xi = checks.number(value, "The fixed xi")
    if xi < -1:
        raise EVTError(f"The likelihood has no maximum at xi = {xi:g}. Fix xi at -1 or above.")
    return xi


def _withheld(data: Extremes) -> Array:
    return np.full((len(data.names),) * 2, np.nan)


def _by_likelihood(data: Extremes, fixed_xi: float | None) -> Fit:
    def search(data: Extremes) -> mle.Peak | None:
        if fixed_xi is None:
            return mle.maximise(data.frame)
        return mle.maximise_at(data.frame, fixed_xi)

    notes = list(data.notes)
    peak = search(data)
    if peak is None and data.threshold is None and data.ties(data.frame.lo) > 1:
        data = data.with_ties_censored("the likelihood has no maximum", notes)
        peak = search(data)
    if peak is None:
        raise EVTError("The likelihood has no maximum for these data and this xi. Use sample().")
    theta, covariance = mle.parameters(data.frame, peak), _withheld(data)
    if fixed_xi is not None:
        notes.append(f"xi is fixed at {fixed_xi:g}.")
    elif peak.xi == -1:
        caution(
            notes,
            "The maximum lies on the boundary xi = -1, with the endpoint on the most extreme "
            "value, so this fit holds that nothing more extreme can happen. Prefer the posterior.",
        )
    if peak.xi < -0.5:
        notes.append(
            "Standard errors are withheld: below xi = -1/2 the MLE is not asymptotically normal "
            "(Smith 1985), and a profile interval is only a rough guide."
        )
    elif fixed_xi is None and peak.xi == mle.XI_CAP:
        caution(
            notes,
            f"The likelihood rises with xi without a maximum, so the search stopped at xi = "
            f"{mle.XI_CAP:g} and standard errors are withheld. Prefer the posterior.",
        )
    else:
        covariance = _inverse(data.likelihood.information(*theta), fixed_xi is not None)
        if np.isnan(covariance).any():
            notes.append("Standard errors are withheld: the observed information is singular.")
    return Fit("mle", data, theta, covariance, tuple(notes), peak, fixed_xi is not None)


def _inverse(information: Array, xi_is_fixed: bool) -> Array:
    free = slice(-1 if xi_is_fixed else None)
    covariance, information = np.zeros_like(information), information[free, free]
    with np.errstate(all="ignore"):
        units = np.sqrt(np.outer(np.diag(information), np.diag(information)))
        scaled = information / units
    if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled)[0] < 1e-14:
        return covariance + np.nan
    covariance[free, free] = np.linalg.inv(scaled) / units
    return covariance


def _by_moments(data: Extremes) -> Fit:
    if data.kind not in ("GEV", "GPD"):
        raise EVTError(f"PWM is for the GEV and the GPD. Fit the {data.kind} model with 'mle'.")
    if data.censor is not None:
        raise EVTError("PWM cannot use censored values. Use 'mle' or sample().")
    notes, values = list(data.notes), data.values.ravel()
    if data.coverage is not None and data.coverage.min() < 0.9995:
        notes.append("PWM has no weights, and counts each partly observed year as a full one.")
    theta = pwm.gev(values) if data.threshold is None else pwm.gpd(values, data.threshold)
    _, sigma, xi = theta
    covariance = _withheld(data)
    if xi >= 0.5:
        caution(
            notes,
            "Standard errors are withheld: from xi = 1/2 on, the PWM estimator has no finite "
            "variance, and it understates a tail so heavy. Prefer the MLE or the posterior.",
        )
    else:
        asymptotic = pwm.gev_covariance if data.threshold is None else pwm.gpd_covariance
        covariance = asymptotic(sigma, xi, values.size)
    if data.likelihood.loglik(*theta) == -np.inf:
        caution(
            notes,
            "The PWM fit's support leaves out an observed value, so its likelihood is zero. "
            "Prefer the MLE or the posterior.",
        )
    return Fit("pwm", data, theta, covariance, tuple(notes))
