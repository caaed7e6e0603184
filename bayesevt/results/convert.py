"""Conversions between the models' parameters, between periods and probabilities, and with SciPy.

Parameters come as a mapping or a Series, such as `estimate.params`, and go out as a Series. With
`minima` they describe a lower tail, as those of a model made with `minima=True` do.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesevt import checks
from bayesevt.data.docstrings import with_shared_parameters
from bayesevt.errors import EVTError
from bayesevt.families.gev import GenExtreme
from bayesevt.hints import Definition, FrozenDistribution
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

Params: TypeAlias = Mapping[str, float] | pd.Series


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
        raise EVTError(f"The threshold {threshold:g} lies outside the distribution's support.")
    return _series(
        {"sigma": float(tail.over(1 / rate).sigma), "xi": float(tail.xi), "rate": rate}, sign
    )


@with_shared_parameters
def gpd_to_gev(
    params: Params, *, threshold: float, rate: float | None = None, minima: bool | None = None
) -> pd.Series:
    """The GEV of the annual maximum, from a Poisson-GPD.

    Parameters
    ----------
    %(gpd_params)s
    %(params_minima)s

    Returns
    -------
    Series
        `mu`, `sigma` and `xi`, which are also the NHPP's.

    Examples
    --------
    >>> gpd = {"sigma": 2, "xi": 0.5, "rate": 4}
    >>> evt.convert.gpd_to_gev(gpd, threshold=10).round(2).to_dict()
    {'mu': 14.0, 'sigma': 4.0, 'xi': 0.5}
    """
    sign = _sign(params, minima)
    tail, rate = _tail(params, sign, checks.number(threshold, "threshold=")), _rate(params, rate)
    if rate is None:
        raise EVTError("Give rate=, the number of exceedances a year.")
    return _gev(tail.over(rate), sign)


@with_shared_parameters
def gev_to_gpd(params: Params, *, threshold: float, minima: bool | None = None) -> pd.Series:
    """The GPD of the exceedances of a threshold, from a GEV or an NHPP.

    Parameters
    ----------
    %(gev_params)s
    threshold : float
        A level inside the support.
    %(params_minima)s

    Returns
    -------
    Series
        `sigma`, `xi` and the `rate` of exceedances a block.

    Examples
    --------
    >>> gev = {"mu": 14, "sigma": 4, "xi": 0.5}
    >>> evt.convert.gev_to_gpd(gev, threshold=10).round(2).to_dict()
    {'sigma': 2.0, 'xi': 0.5, 'rate': 4.0}
    """
    sign = _sign(params, minima)
    return _gpd(_tail(params, sign), sign, checks.number(threshold, "threshold="))


@with_shared_parameters
def change_threshold(
    params: Params,
    *,
    threshold: float,
    to: float,
    rate: float | None = None,
    minima: bool | None = None,
) -> pd.Series:
    """The same GPD over another threshold.

    Parameters
    ----------
    %(gpd_params)s
    to : float
        The new threshold.
    %(params_minima)s

    Returns
    -------
    Series
        `sigma` and `xi`, and the `rate` if that is known.

    Examples
    --------
    >>> gpd = {"sigma": 2, "xi": 0.5, "rate": 4}
    >>> evt.convert.change_threshold(gpd, threshold=10, to=14).round(2).to_dict()
    {'sigma': 4.0, 'xi': 0.5, 'rate': 1.0}
    """
    sign = _sign(params, minima)
    tail, rate = _tail(params, sign, checks.number(threshold, "threshold=")), _rate(params, rate)
    moved = _gpd(tail.over(rate or 1.0), sign, checks.number(to, "to="))
    return moved if rate else moved.drop("rate")


@with_shared_parameters
def change_block(params: Params, *, blocks: float, minima: bool | None = None) -> pd.Series:
    """The GEV of a longer or a shorter block.

    Parameters
    ----------
    %(gev_params)s
    blocks : float
        How many times as long the new block is: 12 from months to years, 1/12 back.
    %(params_minima)s

    Returns
    -------
    Series
        `mu`, `sigma` and `xi`.

    Examples
    --------
    >>> evt.convert.change_block({"mu": 10, "sigma": 2, "xi": 0.5}, blocks=4).round(2).tolist()
    [14.0, 4.0, 0.5]
    """
    sign = _sign(params, minima)
    return _gev(_tail(params, sign).over(checks.number(blocks, "blocks=", above=0)), sign)


def _like(given: Any, values: Array) -> float | Array:
    return float(values[0]) if np.ndim(given) == 0 else values


def _definition(definition: str) -> str:
    return checks.choice(definition, "definition=", ["annual", "recurrence"])


@with_shared_parameters
def period_to_probability(
    period: ArrayLike, *, years: float = 1, definition: Definition = "annual"
) -> float | Array:
    """The chance that the level with a return period is exceeded at least once.

    Parameters
    ----------
    period : float or array_like
        In years.
    %(design_life)s

    Returns
    -------
    float or ndarray
        One for each period.

    Examples
    --------
    >>> round(evt.convert.period_to_probability(100, years=50), 3)
    0.395
    """
    least = 1 if _definition(definition) == "annual" else 0
    rates = rate_of_period(checks.vector(period, "A return period", above=least), definition)
    return _like(period, frequency(checks.number(years, "years=", above=0) * rates, "annual"))


@with_shared_parameters
def probability_to_period(
    probability: ArrayLike, *, years: float = 1, definition: Definition = "annual"
) -> float | Array:
    """The return period of the level that is exceeded with a probability.

    Parameters
    ----------
    probability : float or array_like
        Of at least one exceedance in `years`.
    %(design_life)s

    Returns
    -------
    float or ndarray
        In years, one for each probability.

    Examples
    --------
    >>> round(evt.convert.probability_to_period(0.1, years=50))
    475
    """
    rates = -np.log1p(-checks.vector(probability, "A probability", 0, 1))
    rates /= checks.number(years, "years=", above=0)
    return _like(probability, 1 / frequency(rates, _definition(definition)))


@with_shared_parameters
def to_scipy(
    params: Params, *, threshold: float | None = None, minima: bool | None = None
) -> FrozenDistribution:
    """The same distribution as a frozen one of SciPy's.

    Parameters
    ----------
    params : mapping or Series
        A GEV's `mu`, `sigma` and `xi`, or a GPD's `sigma` and `xi`.
    threshold : float, optional
        A GPD's threshold.
    %(params_minima)s

    Returns
    -------
    frozen distribution
        `genextreme` with c = -xi, or with `threshold` `genpareto` with c = +xi. For minima it is
        `weibull_min` if xi < 0 and `gumbel_l` if xi = 0. SciPy has no other mirrored
        distributions, and those are refused.

    Examples
    --------
    >>> evt.convert.to_scipy({"mu": 10, "sigma": 2, "xi": 0.1}).args
    (-0.1, 10.0, 2.0)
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
        call = f"genextreme({-xi!r}" if threshold is None else f"genpareto({xi!r}"
        raise EVTError(
            "SciPy has no frozen distribution for this lower tail. The negated values follow "
            f"scipy.stats.{call}, {mu!r}, {sigma!r})."
        )
    return stats.genextreme(-xi, mu, sigma) if threshold is None else stats.genpareto(xi, mu, sigma)


def from_scipy(frozen: FrozenDistribution) -> pd.Series:
    """The parameters of a frozen SciPy distribution.

    Parameters
    ----------
    frozen : frozen distribution
        `genextreme`, `gumbel_r`, `weibull_max`, `invweibull`, `genpareto` or `expon`; or
        `weibull_min` or `gumbel_l`, which are distributions of minima.

    Returns
    -------
    Series
        Its ``attrs["minima"]`` says which tail it is of, and a GPD's location is
        ``attrs["threshold"]``.

    Examples
    --------
    >>> from scipy import stats
    >>> evt.convert.from_scipy(stats.genextreme(-0.1, 10, 2)).to_dict()
    {'mu': 10.0, 'sigma': 2.0, 'xi': 0.1}
    """
    of_minima, of_peaks = ["weibull_min", "gumbel_l"], ["genpareto", "expon"]
    known = ["genextreme", "gumbel_r", "weibull_max", "invweibull", *of_peaks, *of_minima]
    family = getattr(frozen, "dist", None)
    name = checks.choice(getattr(family, "name", frozen), "The frozen SciPy distribution", known)
    if family is None:
        raise EVTError(
            f"Give a frozen distribution, such as scipy.stats.{name}(...), not its name."
        )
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
