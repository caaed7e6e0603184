"""The return-level plot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.model.risk import frequency, rate_of_period
from bayesevt.numerics.special import Array
from bayesevt.plots import fitted, marks, style
from bayesevt.plots.positions import Positions, thinned
from bayesevt.plots.sample import Sample
from bayesevt.results.confidence import INTERVAL_NAMES
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior

#: Beyond this many events a year, an annual period is 1 to within rounding.
_HIGHEST_ANNUAL_RATE = 15.0


def _grid(highest: float, longest: float, definition: str) -> Array:
    """Periods at even steps of the log rate, and the round ones that tables have."""
    if definition == "annual":
        highest = min(highest, _HIGHEST_ANNUAL_RATE)
    shortest = float(1 / frequency(highest, definition))
    if longest <= shortest:
        raise EVTError(f"max_period= must be above {shortest:.4g}, where the curve begins.")
    rates = np.geomspace(highest, float(rate_of_period(np.array(longest), definition)), 24)
    rounded = np.outer(10.0 ** np.arange(np.log10(longest) + 1), [1, 2, 5]).ravel()
    rounded = rounded[(rounded > shortest) & (rounded < longest)]
    return np.unique(
        [shortest * (1 + 1e-10), *1 / frequency(rates[1:-1], definition), *rounded, longest]
    )


def _levels(result: Any, at: dict[str, Any], rates: Array) -> Array:
    """The point estimates at these rates a year."""
    levels = np.median(fitted.annual(result, at).level(rates[:, None]), axis=1)
    return result._data.sign * result._periods.range.clip(levels)


def _curve(result: Any, at: dict[str, Any], periods: Array, definition: str) -> Array:
    """The levels alone, NaN where they fall short of the threshold."""
    own = {name: at[name] for name in at if fitted.varies(result) and name in result.covariates}
    result, at = fitted.timed(result), fitted.setting(result, own)
    shortest = result._at(at if fitted.varies(result) else None)._periods.shortest(definition)
    levels = _levels(result, at, rate_of_period(periods, definition))
    return np.where(periods >= shortest, levels, np.nan)


def _observed(
    result: Any, at: dict[str, Any], highest: float, formula: str
) -> tuple[Positions, Array, Array, Array]:
    """The extremes with their yearly rates, values and bounds. `highest` is the threshold's rate.

    With covariates each is moved to the level that is as rare at `at` as it was at its own.
    """
    data, points = result._data, Positions.of(Sample.identical(result), formula)
    points = points[thinned(points.values.size)]
    blocks = highest if data.count else data.scaling / fitted.full_block(data)
    rates = blocks * (points.chance if data.count else -np.log1p(-points.chance))
    known = np.column_stack([points.values, points.bounds])
    if fitted.varies(result):
        finite = np.isfinite(known)
        moved, back = np.unique(known[finite], return_inverse=True)
        known[finite] = data.sign * _levels(result, at, blocks * np.exp(-moved))[back]
    return points, rates, data.sign * known[:, 0], fitted.shown(data, known[:, 1:])


def _named(others: Any, result: Any) -> list[tuple[str, Any]]:
    if isinstance(others, Mapping):
        named = list(others.items())
    else:
        listed = others if isinstance(others, list | tuple) else [others]
        named = [(None, other) for other in listed]
    for _, other in named:
        if not isinstance(other, Posterior | Estimate):
            raise EVTError(
                "others= takes results, such as [model.fit('mle'), model.fit('pwm')], or a "
                f"mapping of names to them, not {other!r}."
            )
        units = [fitted.timed(one)._periods.unit for one in (result, other)]
        if units[0] != units[1]:
            raise EVTError("One fit counts its periods in {}, and another in {}.".format(*units))
    return [(fitted.name_of(one) if name is None else name, one) for name, one in named]


def interval_name(table: pd.DataFrame) -> str:
    kind = table.attrs.get("interval", "credible")
    return f"{style.percent(table.attrs['prob'])} {INTERVAL_NAMES.get(kind, kind)} interval"


def interval_option(result: Any, interval: str | None) -> dict[str, str]:
    if interval is not None and not isinstance(result, Estimate):
        raise EVTError("interval= is for an estimate. A posterior's band is its credible interval.")
    return {} if interval is None else {"interval": interval}


def return_level(
    result: Posterior | Estimate,
    *,
    others: Any = (),
    at: Any = None,
    prob: float = 0.95,
    definition: str | None = None,
    interval: str | None = None,
    max_period: float | None = None,
    positions: str = "weibull",
    ax: Axes | None = None,
) -> Axes:
    """Levels against their return periods, with the band and the observations.

    A posterior adds its predictive curve. `others` overlays further results: a list, or a mapping
    of names to them. `prob`, `definition` and an estimate's `interval` are as for the result's own
    `return_level`. `positions` is "weibull", "median", "cunnane", "gringorten" or "hazen". Where
    the data have no time scale, periods are counted in blocks, or in values of the series.

    With covariates the curve is for those in `at`: by default the last year, and the mean of
    anything else. The observations are moved there.
    """
    data, result, at = fitted.data_of(result), fitted.timed(result), fitted.setting(result, at)
    where = at if fitted.varies(result) else None
    definition, named = result._periods.definition(definition), _named(others, result)
    limits = result._at(where)._periods
    points, rates, values, bounds = _observed(result, at, limits.highest_rate, positions)
    seen = 1 / frequency(rates, definition)
    if max_period is None:
        usual = max(1000.0, 10 ** np.ceil(np.log10(2 * seen.max())))
        max_period = min(usual, limits.reach)
    highest = limits.highest_rate if data.count else 1.05 * rates.max()
    periods = _grid(highest, checks.number(max_period, "max_period=", above=0), definition)
    with fitted.up_to_the_threshold():
        options = {"prob": prob, "definition": definition, **interval_option(result, interval)}
        table = result.return_level(periods, at=where, **options)
        curves = [(name, _curve(other, at, periods, definition)) for name, other in named]
    if data.count and (limits.thresholds or not fitted.varies(result)):
        table = table.clip(**{"lower" if data.sign > 0 else "upper": data.sign * limits.threshold})

    ax = style.axes(ax)
    estimate, lower, upper = (table[name].to_numpy() for name in ("estimate", "lower", "upper"))
    lines = table.drop(columns=["lower", "upper"]).to_numpy().ravel()
    log = values.min() > 0 and style.is_heavy(np.append(values, estimate[-1]), 25)
    style.fit_axis(
        ax, "y", np.concatenate([values, bounds.ravel(), estimate]), [*lower, *upper, *lines], log
    )
    style.logarithmic(ax, "x", periods[0] / 1.12, periods[-1])
    noun = fitted.noun_of(data) + ", moved there" * fitted.varies(result)
    marks.observations(ax, seen, values, noun, points, bounds)
    ax.plot(periods, estimate, color=style.BLUE, linewidth=1.8, label=fitted.name_of(result))
    style.band(ax, periods, lower, upper, interval_name(table))
    if "predictive" in table:
        ax.plot(periods, table["predictive"], "--", color=style.RED, label="Predictive")
    for i, (name, levels) in enumerate(curves):
        colour, dashes = style.OTHERS[i % len(style.OTHERS)]
        ax.plot(periods, levels, color=colour, linestyle=dashes, label=style.entry(name))
    unit = result._periods.unit
    along = f"Return period ({unit}{f'; {definition} definition' * (unit == 'years')})"
    style.label(ax, along, style.quantity(data, unnamed="return level"))
    bounded = data.sign * np.interp(np.log(periods[[0, -1]]).mean(), np.log(periods), estimate)
    bulges = not log and bounded > np.dot(data.sign * estimate[[0, -1]], [0.3, 0.7])
    corners = ["upper left", "lower right"] if data.sign > 0 else ["lower left", "upper right"]
    style.legend(ax, corners[bool(bulges)], title=fitted.setting_text(result, at))
    return ax
