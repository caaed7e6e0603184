"""Blocks that are known only within bounds.

Bounds are held as (low, high) with minima negated, and an exact value has both ends equal.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.blocks.maxima import Maxima
from bayesevt.data.times.dates import is_cftime, seconds, start_of_years
from bayesevt.data.times.spans import Spans, shifted
from bayesevt.errors import EVTError, plural
from bayesevt.numerics.special import Array


def bounds_of(given: Any, name: str) -> tuple[float, float]:
    """A number, or a pair in which None, NaN or an infinity leaves that end open."""
    if isinstance(given, pd.Interval):
        given = given.left, given.right
    if not isinstance(given, tuple | list | np.ndarray) or np.ndim(given) == 0:
        return (checks.number(given, name),) * 2
    if len(given) != 2:
        raise EVTError(f"{name} must be a number or a pair (low, high), not {given!r}.")
    low, high = (
        far if pd.isna(end) is True or end == far else checks.number(end, f"An end of {name}")
        for end, far in zip(given, (-np.inf, np.inf), strict=True)
    )
    if low > high or (low, high) == (-np.inf, np.inf):
        raise EVTError(f"{name} must be (low, high), with at least one end, not {given!r}.")
    return low, high


def oriented(bounds: Any, sign: int) -> Array:
    return (sign * np.array(bounds, dtype=float).reshape(-1, 2))[:, ::sign]


def _nominal(bounds: Array) -> Array:
    """One value to stand for each pair: its middle, or its only end."""
    return np.where(np.isinf(bounds), bounds[:, ::-1], bounds).mean(axis=1)


def _moment(label: Any) -> tuple[int | None, pd.Timestamp]:
    """The year, if the label is no more than that, and a time within it."""
    try:
        if isinstance(label, int | np.integer) or (isinstance(label, str) and label.isdigit()):
            return int(label), pd.Timestamp(start_of_years(np.array([int(label)]))[0])
        stamp = label.to_timestamp() if isinstance(label, pd.Period) else pd.Timestamp(label)
        return None, stamp.tz_localize(None)
    except (TypeError, ValueError):
        raise EVTError(f"{label!r} in intervals= is neither a year nor a date.") from None


def _place(label: Any, maxima: Maxima) -> tuple[Any, Any]:
    """The rows of the block that a label names, and the label to give it if the record has none."""
    index, spans = maxima.labels, Spans.of(maxima.labels, maxima.spans)
    if spans is None or isinstance(index, pd.TimedeltaIndex):
        return np.flatnonzero(index == label), label
    (year, stamp), (starts, ends) = _moment(label), spans.edges.T
    time = seconds(stamp.to_datetime64())
    if not spans.annual:
        if year is not None:
            raise EVTError(f"The blocks are not years, so give {label} in intervals= as a date.")
        rows, new = np.flatnonzero((starts <= time) & (time < np.maximum(ends, starts + 1))), stamp
    else:
        if year is None:  # that of the block which starts last before it
            opening = shifted(spans.edges[0], stamp.year - spans.years[0] + 1)[0]
            year = stamp.year + (time >= opening)
        rows, years = np.flatnonzero(spans.years == year), int(year - spans.years[0])
        if index.dtype.kind in "iuf" and np.abs(index).max() < 1e5:
            return rows, year
        if is_cftime(index):
            return rows, index[0].replace(year=index[0].year + years, day=min(index[0].day, 28))
        new = pd.Timestamp(spans.stamps[0]) + pd.DateOffset(years=years)
    if not len(rows) and index.inferred_type not in ("datetime64", "period", "date", "datetime"):
        raise EVTError(
            f"{label} in intervals= is no block of the data. Add a row for it, with NaN, or give "
            "the data a DatetimeIndex."
        )
    if isinstance(index, pd.PeriodIndex):
        return rows, new.to_period(index.freq)
    return rows, new.tz_localize(getattr(index, "tz", None))


def with_intervals(maxima: Maxima, given: Any, notes: list[str]) -> tuple[Maxima, Array]:
    """With a value for each interval, new blocks last; and each known block's bounds, or NaN."""
    if len(maxima.values) > 1:
        raise EVTError("intervals= names the blocks of one record, so it does not go with pool=.")
    if isinstance(given, pd.DataFrame) and given.shape[1] == 2:
        given = pd.Series(list(given.itertuples(index=False, name=None)), given.index)
    if not isinstance(given, Mapping | pd.Series):
        raise EVTError(
            "intervals= maps a block's label or year to (low, high), as in {1953: (4.2, 4.8)}, or "
            f"is a DataFrame of those two columns, not {type(given).__name__}."
        )
    index, places, pairs = maxima.labels, [], []
    for label, pair in given.items():
        rows, new = _place(label, maxima)
        rows = rows if len(rows) else np.flatnonzero(index == new)
        if len(rows) > 1 or (len(rows) and rows[0] in places):
            raise EVTError(f"{label} in intervals= names more than one block, or one block twice.")
        places.append(rows[0] if len(rows) else len(index))
        pairs.append(bounds_of(pair, f"The interval for {label}"))
        index = index if len(rows) else index.append(pd.Index([new], name=index.name))
    added = 0, len(index) - len(maxima.labels)
    values = np.pad(maxima.values.ravel(), added, constant_values=np.nan)
    limits = np.full((values.size, 2), np.nan)
    limits[places] = oriented(pairs, maxima.sign)
    replaced = np.count_nonzero(~np.isnan(values[places]))
    values[places] = _nominal(limits[places])
    notes.append(
        f"{plural(len(places), 'block')} known only within bounds (intervals=): {replaced} in "
        f"place of a recorded value, and {len(places) - replaced} added."
    )
    coverage, spans = np.pad(maxima.coverage[0], added), maxima.spans
    coverage[places] = 1.0  # an interval speaks of its whole block
    if spans is not None and added[1]:
        by_year = index.dtype.kind == "i" and maxima.per_year == 1
        spans = shifted(spans[0], index.to_numpy() - index[0]) if by_year else None
    found = replace(
        maxima, values=values[None, :, None], labels=index, coverage=coverage[None], spans=spans
    )
    return found, limits[~np.isnan(values)]
