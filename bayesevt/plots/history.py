"""The record, with what was taken from it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from bayesevt.api.base import ExtremeValueModel, setup_of
from bayesevt.data.observations import Observations
from bayesevt.data.values import as_series
from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array
from bayesevt.plots import fitted, marks, style
from bayesevt.plots.sample import Sample
from bayesevt.plots.timing import Course

_MOST_VERTICES = 20_000
_PEAKS: dict[str, Any] = style.POINTS | {"color": style.RED, "zorder": 4}


def located(fit: Any, series: Any = None) -> tuple[Course, Array, bool]:
    """The record to show, where each extreme lies on it, and whether it holds other values too."""
    data = fitted.data_of(fit, or_model=True)
    source = getattr(fit, "_source", None) if series is None else as_series(series)
    taken = isinstance(source, pd.Series) and data.labels is not None
    if (
        source is not None
        and taken
        and (data.count or not source.dropna().index.isin(data.labels).all())
    ):
        course = Course.of(source)
        if (at := course.places(data, data.intervals)) is not None:
            return course, at, True
        if series is not None:
            raise EVTError(
                "The fit's extremes are not in series=. Give the record that they are from."
            )
    first = data.values if data.count else data.values[:, 0]
    course = Course.of(pd.Series(np.arange(first.size) + 0.0, data.labels))
    at = course.at[np.argsort(course.series.to_numpy())]
    if not data.count:
        at = np.broadcast_to(at[:, None], data.values.shape)[~np.isnan(data.values)]
    return course, at, False


def _outline(values: Array, keep: Any) -> Any:
    """The rows to draw: of very many, the lowest and highest of each short stretch."""
    if values.size <= _MOST_VERTICES:
        return np.arange(values.size)
    width = 2 * values.size // _MOST_VERTICES + 1
    starts = np.arange(0, values.size, width)
    stretches = np.append(values, np.full(-values.size % width, np.nan)).reshape(-1, width)
    lowest = np.where(np.isnan(stretches), np.inf, stretches).argmin(axis=1)
    highest = np.where(np.isnan(stretches), -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([starts + lowest, starts + highest, keep]))


def _series(
    ax: Axes, course: Course, gaps: Array, data: Observations, at: Array, floor: Any
) -> None:
    values = course.series.to_numpy()
    rows = _outline(values, np.searchsorted(course.at, at))
    breaks = np.searchsorted(
        course.at[rows], gaps[np.ptp(gaps, axis=1) > np.ptp(course.at) / 5e3, 1]
    )
    x, y = np.insert(course.at[rows], breaks, course.at[0]), np.insert(values[rows], breaks, np.nan)
    is_events = course.timeline is not None and course.timeline.durations is None
    look: dict[str, Any] = {"linestyle": "none", "marker": "."} if is_events else {"linewidth": 0.5}
    ax.plot(course.x(x), y, color=style.GREY, label="Record", rasterized=x.size > 3000, **look)
    if data.declustered and floor is not None:
        others = np.flatnonzero((data.sign * values > floor) & ~np.isin(course.at, at))
        if (others := np.intersect1d(others, rows)).size:
            dots: dict[str, Any] = style.POINTS | {"color": style.BLUE, "markersize": 1.8}
            dots["rasterized"] = others.size > 1000
            ax.plot(course.x(course.at[others]), values[others], label="Rest of cluster", **dots)


def _extremes(ax: Axes, x: Any, data: Observations) -> None:
    known = ~np.isnan(data.values)
    values, plain = data.values[known], np.ones(data.n, bool)
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {}
    if data.threshold is None:
        blocks, ranks = np.nonzero(known)
        partly = np.zeros(data.n, bool)
        if data.coverage is not None:
            partly = data.coverage[blocks] < 0.9 * fitted.full_block(data)
        censored = values <= (-np.inf if data.censor is None else data.censor)
        kinds["Censored"] = censored, {"marker": "v" if data.sign > 0 else "^", "color": style.INK}
        kinds["Lower ranks"] = (ranks > 0) & ~censored, {"color": style.BLUE, "markersize": 2}
        hollow = {"markerfacecolor": "white", "markersize": 4}
        kinds["Under 90% observed"] = partly & (ranks == 0) & ~censored, hollow
        plain = ~(censored | partly | (ranks > 0) | data.intervals[blocks])
    for name, (rows, look) in ({fitted.noun_of(data): (plain, {})} | kinds).items():
        if rows.any():
            size: dict[str, Any] = (
                {"markersize": 2.2, "rasterized": rows.sum() > 3000} if rows.sum() > 300 else {}
            )
            ax.plot(x[rows], data.sign * values[rows], label=name, **_PEAKS | size | look)


def _imprecise(ax: Axes, course: Course, at: Array, sample: Sample) -> None:
    """Bounds, and the historical floods, which have no dates, in a strip before the record."""
    sign, span, old = sample.data.sign, np.ptp(np.append(course.at, at)), sample.historical
    start = min(course.at[0], at.min()) - 0.11 * span
    floods, strip = old & ~sample.below, course.x(start + span * np.array([0, 0.08]))
    spots = start + 0.08 * span * (np.arange(floods.sum()) + 0.5) / max(floods.sum(), 1)
    if old.any():
        ax.axvspan(*strip, color=style.GREY, alpha=0.15, linewidth=0, label="Undated period")
        levels = sign * sample.values[old & sample.below]
        ax.hlines(
            levels, *strip, color=style.INK, linestyle="--", linewidth=1, label="Its threshold"
        )
    if (exact := ~sample.intervals[floods]).any():
        ax.plot(course.x(spots[exact]), sign * sample.values[floods][exact], **marks.HISTORICAL)
    censored = sample.below & (sample.bounds[:, 1] == sample.data.censor)
    shown = (~old | floods) & ~censored
    bounds = fitted.shown(sample.data, sample.bounds[shown])
    style.fit_axis(ax, "y", np.append(ax.get_ylim(), bounds))
    marks.bars(ax, course.x(np.append(at[~censored[~old]], spots)), bounds, sample.intervals[shown])


def _lower_part(ax: Axes, values: Array, minima: Array) -> None:
    if np.ptp(minima) < 0.1 * np.ptp(values):
        if values.min() > 0:
            style.fit_axis(ax, "y", values, log=True)
        else:
            style.fit_axis(ax, "y", np.append(minima, minima.max() + 2 * np.ptp(minima)))


def record(fit: Any, *, series: Any = None, ax: Axes | None = None) -> Axes:
    """The record with its extremes, the rest of their clusters, the threshold and the gaps.

    `fit` is a model, which knows the record that it was given, or a result, which knows only the
    extremes. `series` supplies the whole record for a result, or for maxima taken beforehand.
    """
    data = fitted.data_of(fit, or_model=True)
    course, at, is_whole = located(fit, series)
    gaps = course.gaps() if is_whole or not data.count else np.empty((0, 2))
    ax = style.axes(ax, (8.4, 3.6))
    moving = data.thresholds is not None
    floor: Any = data.threshold
    if moving:  # a model knows it at every row of its own record, and a result at the peaks
        floor = (
            setup_of(fit).thresholds
            if isinstance(fit, ExtremeValueModel) and series is None
            else None
        )
    if is_whole:
        _series(ax, course, gaps, data, at, floor)
    _extremes(ax, course.x(at), data)
    dashed: dict[str, Any] = {"color": style.INK, "linestyle": "--", "linewidth": 1, "zorder": 5}
    if moving:
        x, y = (at, fit._predictors.fitted.thresholds) if floor is None else (course.at, floor)
        rows = _outline(y, [0])
        dashed |= {"linestyle": "none", "marker": "_"} if floor is None else {"linestyle": "-"}
        ax.plot(course.x(x[rows]), data.sign * y[rows], label="Threshold", **dashed)
    elif data.threshold is not None:
        level = data.sign * data.threshold
        ax.axhline(level, label=f"Threshold, {level + 0:,.10g}", **dashed)
    if fit._predictors is not None and data.kind == "GEV":
        _imprecise(ax, course, at, Sample.of(fit))
    if data.candidates is not None:
        ends = data.sign * data.candidates[[0, -1], 0]
        ax.axhspan(
            *sorted(ends), color=style.GREEN, alpha=0.12, linewidth=0, label="Thresholds averaged"
        )
    if gaps.size:
        edges = np.reshape(ax.convert_xunits(course.x(gaps.ravel())), (-1, 2))
        boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in edges]
        look: dict[str, Any] = {"color": style.AMBER, "alpha": 0.3, "zorder": 0.6}
        look |= {"linewidth": 0.4 * (len(boxes) < 100), "rasterized": len(boxes) > 300}
        shaded = PolyCollection(boxes, transform=ax.get_xaxis_transform(), label="Gaps", **look)
        ax.add_collection(shaded, autolim=False)
    ax.margins(x=0.01)
    if is_whole and data.sign < 0:  # low flows would be lost under the floods
        _lower_part(ax, course.series.dropna().to_numpy(), -data.values[~np.isnan(data.values)])
    style.label(ax, style.printable(course.name), style.quantity(data))
    if not course.is_dated:
        ax.xaxis.set_major_formatter("{x:.10g}")
    else:
        dates = AutoDateLocator(minticks=3, maxticks=max(7, int(1.5 * style.inches(ax)[0])))
        ax.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))
    style.legend(ax, above=True)
    return ax
