"""Conversions between the models' parameters, between periods and probabilities, and with SciPy.

Parameters come as a mapping or a Series, such as `estimate.params`, and go out as a Series. With
`minima` they describe a lower tail, as those of a model made with `minima=True` do.
"""

from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.families.gev import GenExtreme
from bayesevt.model.risk import frequency, rate_of_period
from bayesevt.numerics.special import Array

__all__ = [
    "change_block",
    "change_threshold",
    "from_scipy",
    "gev_to_gpd",
    "gpd_to_gev",
    "period_to_probability",
    "probability_to_period",
    "to_scipy",
]


def _sign(params: Any, minima: bool | None) -> int:
    if minima is None:
        minima = getattr(params, "attrs", {}).get("minima", False)
    return -1 if checks.flag(minima, "minima=") else 1


def _series(values: dict[str, float], sign: int) -> pd.Series:
    series = pd.Series(values)
    series.attrs["minima"] = sign < 0
    return series


def _tail(params: Any, sign: int, threshold: float | None = None) -> GenExtreme:
    """Of a GEV, or with a threshold of a GPD. Minima are negated."""
    names = ["mu", "sigma", "xi"] if threshold is None else ["sigma", "xi"]
    given = set(params.keys()) if hasattr(params, "keys") else set()
    if not set(names) <= given <= {*names, "mu" if threshold is None else "rate"}:
        raise EVTError(
            f"The parameters must map {', '.join(names)} to numbers: those of a "
            f"{'GEV, as there is no threshold=' if threshold is None else 'GPD'}. Got {params!r}."
        )
    mu = checks.number(params["mu"], "mu") if threshold is None else threshold
    sigma, xi = checks.number(params["sigma"], "sigma", above=0), checks.number(params["xi"], "xi")
    return GenExtreme(sign * checks.number(mu, "threshold="), sigma, xi)


def _rate(params: Any, rate: float | None) -> float | None:
    if "rate" in params and rate is not None:
        raise EVTError("The rate is among the parameters already. Leave out rate=.")
    rate = params.get("rate", rate)
    return None if rate is None else checks.number(rate, "rate=", above=0)


def _gev(tail: GenExtreme, sign: int) -> pd.Series:
    return _series(
        {"mu": sign * float(tail.mu), "sigma": float(tail.sigma), "xi": float(tail.xi)}, sign
    )


def _gpd(tail: GenExtreme, sign: int, threshold: float) -> pd.Series:
    rate = float(tail.rate(sign * threshold))
    if not 0 < rate < np.inf:
        raise EVTError(f"The threshold {threshold:g} lies outside the law's support.")
    return _series(
        {"sigma": float(tail.over(1 / rate).sigma), "xi": float(tail.xi), "rate": rate}, sign
    )


def gpd_to_gev(
    params: Any, *, threshold: float, rate: float | None = None, minima: bool | None = None
) -> pd.Series:
    """mu, sigma and xi of the annual maximum, which are also the NHPP's, from a Poisson-GPD.

    The exceedances a year are `rate`, or are among `params` under that name.
    """
    sign = _sign(params, minima)
    tail, rate = _tail(params, sign, checks.number(threshold, "threshold=")), _rate(params, rate)
    if rate is None:
        raise EVTError("Give rate=, the number of exceedances a year.")
    return _gev(tail.over(rate), sign)


def gev_to_gpd(params: Any, *, threshold: float, minima: bool | None = None) -> pd.Series:
    """sigma, xi and the rate a block of the exceedances of `threshold`, from a GEV or an NHPP."""
    sign = _sign(params, minima)
    return _gpd(_tail(params, sign), sign, checks.number(threshold, "threshold="))


def change_threshold(
    params: Any,
    *,
    threshold: float,
    to: float,
    rate: float | None = None,
    minima: bool | None = None,
) -> pd.Series:
    """A GPD's sigma and xi, and its rate if that is known, at the threshold `to`."""
    sign = _sign(params, minima)
    tail, rate = _tail(params, sign, checks.number(threshold, "threshold=")), _rate(params, rate)
    moved = _gpd(tail.over(rate or 1.0), sign, checks.number(to, "to="))
    return moved if rate else moved.drop("rate")


def change_block(params: Any, *, blocks: float, minima: bool | None = None) -> pd.Series:
    """The GEV of a block that is `blocks` times as long: 12 from months to years, 1/12 back."""
    sign = _sign(params, minima)
    return _gev(_tail(params, sign).over(checks.number(blocks, "blocks=", above=0)), sign)


def _like(given: Any, values: Array) -> Any:
    return float(values[0]) if np.ndim(given) == 0 else values


def _definition(definition: str) -> str:
    return checks.choice(definition, "definition=", ["annual", "recurrence"])


def period_to_probability(period: Any, *, years: float = 1, definition: str = "annual") -> Any:
    """The chance that the level with this return period is exceeded at least once in `years`."""
    least = 1 if _definition(definition) == "annual" else 0
    rates = rate_of_period(checks.vector(period, "A return period", above=least), definition)
    return _like(period, frequency(checks.number(years, "years=", above=0) * rates, "annual"))


def probability_to_period(probability: Any, *, years: float = 1, definition: str = "annual") -> Any:
    """The return period of the level that is exceeded in `years` with this probability."""
    rates = -np.log1p(-checks.vector(probability, "A probability", 0, 1))
    rates /= checks.number(years, "years=", above=0)
    return _like(probability, 1 / frequency(rates, _definition(definition)))


def to_scipy(params: Any, *, threshold: float | None = None, minima: bool | None = None) -> Any:
    """A frozen `genextreme` with c = -xi, or with `threshold` a `genpareto` with c = +xi.

    For minima it is `weibull_min` if xi < 0 and `gumbel_l` if xi = 0. SciPy has no other mirrored
    laws, and those are refused.
    """
    from scipy import stats

    minima = _sign(params, minima) < 0
    tail = _tail(params, -1 if minima else 1, threshold)
    mu, sigma, xi = tail.mu, tail.sigma, tail.xi
    if threshold is None and minima and xi <= 0:
        if xi > -1e-8:  # a Weibull of such a shape has fewer digits than its limit
            return stats.gumbel_l(-mu, sigma)
        return stats.weibull_min(-1 / xi, sigma / xi - mu, -sigma / xi)
    if minima:
        law = f"genextreme({-xi!r}" if threshold is None else f"genpareto({xi!r}"
        raise EVTError(
            "SciPy has no frozen law for this lower tail. The negated values follow "
            f"scipy.stats.{law}, {mu!r}, {sigma!r})."
        )
    return stats.genextreme(-xi, mu, sigma) if threshold is None else stats.genpareto(xi, mu, sigma)


def from_scipy(frozen: Any) -> pd.Series:
    """The parameters of a frozen SciPy law; a GPD's location is `attrs["threshold"]`.

    It takes `genextreme`, `gumbel_r`, `weibull_max`, `invweibull`, `genpareto` and `expon`, and
    `weibull_min` and `gumbel_l`, which are laws of minima: see `attrs["minima"]`.
    """
    of_minima, of_peaks = ["weibull_min", "gumbel_l"], ["genpareto", "expon"]
    known = ["genextreme", "gumbel_r", "weibull_max", "invweibull", *of_peaks, *of_minima]
    family = getattr(frozen, "dist", None)
    name = checks.choice(getattr(family, "name", frozen), "The frozen SciPy law", known)
    if family is None:
        raise EVTError(f"Give a frozen law, such as scipy.stats.{name}(...), not its name.")
    order = ["c", "loc", "scale"][0 if family.numargs else 1 :]
    given = (
        {"c": 0, "loc": 0, "scale": 1} | dict(zip(order, frozen.args, strict=False)) | frozen.kwds
    )
    sign, mu = -1 if name in of_minima else 1, checks.number(given["loc"], "loc")
    sigma = checks.number(given["scale"], "scale", above=0)
    c = checks.number(given["c"], "c", above=0 if "weibull" in name else -np.inf)
    xi = c if name == "genpareto" else 0 - c
    if "weibull" in name:
        xi = 1 / c if name == "invweibull" else -1 / c
        mu, sigma = mu + sign * np.sign(xi) * sigma, sigma / c
    params = _series({"mu": mu, "sigma": sigma, "xi": xi}, sign)
    if name in of_peaks:
        params.attrs["threshold"] = float(params.pop("mu"))
    return params
