"""The time that each label of an index stands for."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesevt.data.times.dates import (
    Stamps,
    as_dates,
    calendar_of,
    is_cftime,
    month_counts,
    seconds,
    stretched,
    years_of,
)
from bayesevt.data.times.names import in_water_years, time_name
from bayesevt.data.times.timeline import DAY, YEAR, Timeline
from bayesevt.numerics.special import Array

_OCTOBER = 9


def _of_months(first: Any, length: Any) -> Array:
    return seconds(np.column_stack([first, first + length]).astype("datetime64[M]"))


def _year_around(stamps: Stamps, water: bool) -> Array:
    """Years that hold one stamp each, or as nearly as can be: from January, or from October."""
    months = month_counts(stamps)
    openings = [_OCTOBER] * water + [0, _OCTOBER, *range(12)]
    opening = max(openings, key=lambda month: np.unique((months - month) // 12).size)
    return _of_months(months - (months - opening) % 12, 12)


def _is_fractional(index: pd.Index) -> bool:
    return index.dtype.kind == "f" and time_name(index.name) in ("year", "water_year")


def _periods(index: pd.Index, dates: Any, stamps: Stamps, timeline: Timeline) -> Array | None:
    """For dates that name months, or several, by their last day, their first or their middle."""
    months = month_counts(stamps)
    gaps = np.diff(np.sort(months))
    if not gaps.size or not gaps.all():
        return None
    step = int(np.gcd.reduce(gaps))
    step = 12 if step % 12 == 0 else step
    if (step == 1 and timeline.annual) or np.median(gaps) > 2 * step:
        return None
    if step == 12 and _is_fractional(index):  # 1990.5 is the middle of a year, and not its start
        return None
    if is_cftime(dates):
        day, last = np.array([(date.day, date.daysinmonth) for date in dates]).T
    else:
        day, last = dates.day.to_numpy(), dates.days_in_month.to_numpy()
    if (day == last).all():
        return _of_months(months + 1 - step, step)
    if step == 12 and calendar_of(dates) == "360_day" and (months % 12 == 6).all():  # likewise
        return None
    if (day == 1).all():
        return _of_months(months, step)
    is_middle = step == 1 or (step == 3 and (np.abs(day - 15) <= 2).all())
    return _of_months(months - step // 2, step) if is_middle else None


def _steps(times: Array, timeline: Timeline, slack: float) -> Array:
    """From each time to the next, or the day that holds it, whatever its hour."""
    distinct = np.unique(times)
    step = float(np.median(np.diff(distinct)))
    if 0.9 * DAY <= step <= 1.1 * DAY and not timeline.elapsed:
        return ((times + slack) // DAY * DAY)[:, None] + [0, DAY]
    following = np.append(np.diff(distinct), step)[distinct.searchsorted(times)]
    return np.column_stack([times, times + np.minimum(following, step)])


@dataclass(frozen=True, eq=False)
class Spans:
    """The start and the end of each row, in seconds of local time. For events the two are equal.

    A model's months are stretched onto the real ones.
    """

    edges: Array
    #: The labels' own times.
    stamps: Stamps
    #: Whether the labels are plain years, which do not say in which month they start.
    numbered: bool = False
    #: Whether they are one date a year from February to September, the first of its month. That
    #: may start a year, or name a season or the middle of one, and counts in its own year.
    midyear: bool = False

    @classmethod
    def of(cls, index: pd.Index, recorded: Array | None = None, water: bool = False) -> Self | None:
        """`recorded` are the edges of blocks, where those are known. With `water`, dates that come
        once in each water year stand for those, even if they come once in each year too."""
        dates: Any = as_dates(index)
        if dates is None:
            return None
        dates = dates.tz_localize(None) if getattr(dates, "tz", None) else dates
        timeline, order = Timeline.of(dates)
        assert timeline is not None
        back = slice(None) if order is None else np.argsort(order)
        stamps = timeline.stamps[back]
        if recorded is not None:
            return cls(recorded, stamps)
        if isinstance(index, pd.PeriodIndex):
            ends = [(index + k).to_timestamp().to_numpy() for k in (0, 1)]
            return cls(seconds(np.column_stack(ends)), stamps)
        if timeline.years_only:
            first = month_counts(stamps) - (12 - _OCTOBER) * in_water_years(index)
            return cls(_of_months(first, 12), stamps, True)
        if not timeline.elapsed:
            if (edges := _periods(index, dates, stamps, timeline)) is not None:
                opening = month_counts(edges[:1, 0].astype("datetime64[s]"))[0]
                starts_there = (
                    opening == month_counts(stamps[:1])[0] and 0 < opening % 12 < _OCTOBER
                )
                return cls(edges, stamps, midyear=starts_there and np.ptp(edges[0]) > 0.98 * YEAR)
            if timeline.annual:
                return cls(_year_around(stamps, water), stamps)
        if timeline.durations is None:
            return cls(seconds(np.column_stack([stamps, stamps])), stamps)
        if is_cftime(dates) and timeline.knots is not None:
            edges = seconds(stretched(_steps(timeline.times[back], timeline, 0), timeline.knots))
        else:
            edges = _steps(seconds(stamps), timeline, DAY / 4 * _is_fractional(index))
        return cls(edges, stamps)

    @property
    def length(self) -> float:
        return float(np.median(np.diff(self.edges)))

    @property
    def annual(self) -> bool:
        """Whether each row is a year, or a season of one, as opposed to a part of a series."""
        steps = np.diff(np.unique(self.edges[:, 0]))
        return 27 * DAY < self.length < 1.02 * YEAR and steps.min(initial=YEAR) > 0.98 * YEAR

    @property
    def years(self) -> NDArray[np.int64]:
        """The year in which each row ends, unless it is `midyear`."""
        last = np.maximum(self.edges[:, 1] - 1, self.edges[:, 0])
        last = self.edges[:, 0] if self.midyear else last
        return years_of(np.floor(last).astype(np.int64).astype("datetime64[s]"))

    @property
    def water_years(self) -> NDArray[np.int64]:
        """A whole year is named for its end, and a season for the water year of its middle."""
        if self.length > 0.98 * YEAR:
            return self.years + self.midyear
        return (month_counts(self.middles) + 12 - _OCTOBER) // 12 + 1970

    @property
    def middles(self) -> Stamps:
        return self.edges.mean(axis=1).astype(np.int64).astype("datetime64[s]")

    @property
    def ends_with_the_year(self) -> bool:
        """Whether the first row ends on 31 December."""
        last = np.datetime64(int(self.edges[0, 1] - 1), "s").astype("datetime64[D]")
        return bool((last + np.timedelta64(1, "D")).astype("datetime64[Y]") > last)

    def describe(self) -> str:
        """The first row's time in words."""
        first, last = (self.edges[0] - [0, 1]).astype(np.int64).astype("datetime64[s]")
        return f"{first.astype('datetime64[D]')} to {last.astype('datetime64[D]')}"


def shifted(edges: Array, years: Any) -> Array:
    """The same time of the year, so many years later."""
    stamps = edges.astype(np.int64).astype("datetime64[s]")
    months = stamps.astype("datetime64[M]")
    return seconds(months + 12 * np.asarray(years)[..., None].astype("timedelta64[M]")) + (
        edges - seconds(months)
    )
