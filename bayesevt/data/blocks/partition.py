"""Cutting a time axis into blocks."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.times import seasons
from bayesevt.data.times.dates import month_counts, seconds, start_of_months
from bayesevt.data.times.seasons import Days
from bayesevt.data.times.timeline import DAY, YEAR, Timeline, duration
from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array, Mask, Rows

_MONTHS = {"year": 12, "season": 3, "month": 1}
_MOST_BLOCKS = 2_000_000


@dataclass(frozen=True, eq=False)
class Partition:
    """Blocks in order of time. Each holds the rows from its start up to its stop."""

    starts: Rows
    stops: Rows
    labels: pd.Index
    #: None where the record has no time scale.
    per_year: float | None
    noun: str
    phrase: str
    #: The start and the end of each block in seconds; None for blocks of a number of values.
    spans: Array | None
    #: Of each block, in seconds or in values.
    lengths: Array
    #: How much of that each row stands for. None where gaps cannot be seen, as between events.
    weights: Array | None
    #: How much of each block the row before its first stands for.
    carried: Array
    #: Whether each block goes on from the one before it, with no time between their values.
    joined: Mask
    #: The rows of each day of the year, where a season can be absent.
    days: Days | None = None
    #: The days of the year that the blocks cover, if not all.
    season: Mask | None = None

    def take(self, blocks: Any) -> Self:
        """Some of the blocks, in order."""
        names = ["starts", "stops", "labels", "lengths", "carried", "joined"]
        names += ["spans"] * (self.spans is not None)
        taken = {name: getattr(self, name)[blocks] for name in names}
        taken["joined"] = taken["joined"] & (np.diff(np.arange(len(self))[blocks], prepend=-1) == 1)
        return replace(self, **taken)

    def __len__(self) -> int:
        return self.starts.size

    def groups(self, rows: int) -> Iterator[tuple[slice, Self]]:
        """Runs of blocks that span at least so many rows, each counted from its own first row."""
        first = 0
        while first < len(self):
            last = max(int(np.searchsorted(self.stops, self.starts[first] + rows)), first) + 1
            part = self.take(slice(first, last))
            own = slice(max(int(part.starts[0]) - 1, 0), int(part.stops[-1]))
            moved: dict[str, Any] = {
                "starts": part.starts - own.start,
                "stops": part.stops - own.start,
                "weights": None if self.weights is None else self.weights[own],
                "days": self.days and self.days.within(own),
            }
            yield own, replace(part, **moved)
            first = last


def partition(
    size: int,
    timeline: Timeline | None,
    block: Any,
    start_month: Any = None,
    months: Any = None,
    per_year: Any = None,
) -> Partition:
    """The blocks that the options of `block_maxima` describe."""
    by_count = isinstance(block, numbers.Real)
    by_calendar = isinstance(block, str) and block in _MONTHS
    if not by_calendar and (start_month is not None or months is not None):
        raise EVTError("start_month= and months= are for blocks of a year or a season.")
    if per_year is not None and not by_count:
        raise EVTError("per_year= is for blocks of a number of values, as with block=365.")
    if by_count:
        return _by_count(size, timeline, checks.whole(block, "block="), per_year)
    if timeline is None:
        raise EVTError(
            "The record has no dates, so it cannot be cut by time. Give it a DatetimeIndex, give "
            "block= a number of values, or fit it as it is if it already holds block maxima."
        )
    if timeline.years_only and not (
        by_calendar and block == "year" and not (start_month or months)
    ):
        raise EVTError("The record's times are plain years, so its blocks can only be those years.")
    if by_calendar and not timeline.elapsed:
        return _by_calendar(timeline, block, start_month, months)
    if by_calendar and (start_month is not None or months is not None):
        raise EVTError("The record's time is elapsed time, which has no months. Give it dates.")
    if by_calendar:
        return _by_duration(timeline, YEAR * _MONTHS[block] / 12, f"one {block}")
    length = duration(block, "block= must be 'year', 'season', 'month', a number of values")
    return _by_duration(timeline, length, str(block))


def _few_enough(blocks: float) -> int:
    if blocks > _MOST_BLOCKS:
        raise EVTError(
            f"That makes {blocks:,.0f} blocks, of {_MOST_BLOCKS:,} at most. Lengthen block=."
        )
    return int(blocks)


def _by_count(rows: int, timeline: Timeline | None, size: int, per_year: Any) -> Partition:
    starts = size * np.arange(_few_enough(-(-rows // size)))
    if per_year is not None:
        per_year = checks.number(per_year, "per_year=", above=0) / size
    elif timeline is not None and timeline.span > 0:
        per_year = rows / timeline.observed(np.ones(rows, bool)) / size
    labels, none = pd.RangeIndex(1, starts.size + 1, name="block"), np.zeros(starts.size)
    stops, phrase = np.minimum(starts + size, rows), f"block of {size:,} values"
    time = None, none + size, np.ones(rows), none, starts > 0
    return Partition(starts, stops, labels, per_year, "block", phrase, *time)


def _between(
    timeline: Timeline, edges: Array, spans: Array, labels: pd.Index, per_year: float, *words: str
) -> Partition:
    """`edges` are the blocks' starts and ends on the clock, and `spans` those in the calendar."""
    times, (opens, closes) = timeline.times, edges
    starts, stops = np.searchsorted(times, edges)
    weights, carried, before = None, np.zeros(starts.size), np.maximum(starts - 1, 0)
    if timeline.durations is not None and not timeline.years_only:
        begin, end = timeline.edges
        weights, last = end - begin, stops[stops > starts] - 1
        weights[last] = np.minimum(end[last], closes[stops > starts]) - begin[last]
        carried = (np.minimum(end[before], closes) - opens).clip(0) * (starts > 0)
    apart = times[np.minimum(starts, times.size - 1)] - times[before]
    joined = np.append(False, starts[1:] == stops[:-1]) & (
        apart <= 1.5 * (timeline.step or 2 * DAY)
    )
    time = spans, closes - opens, weights, carried, joined, Days.of(timeline)
    return Partition(starts, stops, labels, per_year, words[0], words[1], *time)


def _by_duration(timeline: Timeline, length: float, text: str) -> Partition:
    first = timeline.times[0] - timeline.times[0] % min(length, DAY)
    edges = first + length * np.arange(_few_enough((timeline.times[-1] - first) // length + 1) + 1)
    edges = np.array([edges[:-1], edges[1:]])
    spans = timeline.in_calendar(edges).T
    offsets = np.round(spans[:, 0] * 1e3).astype("timedelta64[ms]")
    labels = pd.Index(
        offsets if timeline.elapsed else np.datetime64(0, "ms") + offsets, name="block"
    )
    per_year = timeline.year / length
    return _between(timeline, edges, spans, labels, per_year, "block", f"block of {text}")


def _by_calendar(timeline: Timeline, block: str, start_month: Any, months: Any) -> Partition:
    step = length = _MONTHS[block]
    start = (
        {"season": 12}.get(block, 1)
        if start_month is None
        else seasons.month(start_month, "start_month=")
    )
    phrase = "calendar year" if (block, start) == ("year", 1) else block
    if block == "year" and start != 1:
        phrase = f"year from 1 {seasons.MONTHS[start - 1]}, named for the year in which it ends"
    if months is not None:
        chosen = seasons.months_of(months)
        if (
            step != 12
            or start_month is not None
            or len(chosen) > 12
            or (np.diff(chosen) % 12 != 1).any()
        ):
            raise EVTError(
                "months= lists one season's months in order, such as 12, 1, 2. "
                "It takes neither start_month= nor another block=."
            )
        seasons.require_finer(timeline, chosen)
        start, length = chosen[0], len(chosen)
        phrase = f"season from {seasons.MONTHS[start - 1]} to {seasons.MONTHS[chosen[-1] - 1]}"
    first, last = (month_counts(timeline.stamps[[0, -1]]) - start + 1) // step
    opening = np.arange(first, last + 1) * step + start - 1
    edges = start_of_months([opening, opening + length])
    labels = pd.Index(edges[0], name="block")
    if step == 12:
        labels = pd.Index(1970 + (opening + length - 1) // 12, name="year")
    clock = timeline.on_clock(edges)
    found = _between(timeline, clock, seconds(edges).T, labels, 12 / step, block, phrase)
    return found if months is None else replace(found, season=seasons.days_in(chosen))
