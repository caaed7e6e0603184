"""Where a record's values, gaps and block extremes lie along its axis of time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesevt.data.observations import Observations
from bayesevt.data.times.dates import is_cftime, seconds, stamps_of
from bayesevt.data.times.timeline import DAY, YEAR, Timeline, in_time_order
from bayesevt.numerics.special import Array

_ELAPSED = {"years": YEAR, "days": DAY, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0}


def _month_starts(months: Any) -> Array:
    """In seconds, for months counted from January 1970."""
    return seconds(np.asarray(months).astype("datetime64[M]").astype("datetime64[s]"))


def _moments(at: Array) -> NDArray[np.datetime64]:
    return np.round(1e3 * at).astype("int64").astype("datetime64[ms]")


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """A record in order. `at` is in seconds, or else its own numbers, or counts its rows."""

    series: pd.Series
    at: Array
    timeline: Timeline | None

    @classmethod
    def of(cls, series: pd.Series) -> Self:
        series, timeline = in_time_order(series)
        if timeline is not None:
            return cls(series, timeline.in_calendar(timeline.times), timeline)
        index = series.index
        numbered = index.dtype.kind in "iuf" and index.is_monotonic_increasing
        return cls(series, index.to_numpy(float) if numbered else np.arange(index.size) + 0.0, None)

    def _unit(self) -> str:
        return next((u for u, size in _ELAPSED.items() if np.ptp(self.at) > 3 * size), "seconds")

    @property
    def name(self) -> str:
        if self.timeline is None:
            index = self.series.index
            return str(index.name) if index.name and index.dtype.kind in "iuf" else "Position"
        if self.timeline.elapsed:
            return f"Time ({self._unit()})"
        return "Year" if np.ptp(self.at) > 6 * YEAR else "Date"

    @property
    def is_dated(self) -> bool:
        """Whether Matplotlib's dates, from the year 1 to 9999, hold the record and a margin."""
        if self.timeline is None or self.timeline.elapsed:
            return False
        first, last = self.timeline.years[[0, -1]]
        margin = 2 + (last - first) / 4
        return bool(first - margin > 1 and last + margin < 9999)

    def x(self, at: Array) -> Any:
        """As Matplotlib is to show them."""
        if self.timeline is None:
            return at
        if self.timeline.elapsed:
            return at / _ELAPSED[self._unit()]
        return _moments(at) if self.is_dated else 1970 + at / (365.2425 * DAY)

    def dates(self, at: Array, years: bool = False) -> list[str]:
        """These places in the record, as finely as the record has them, or as years."""
        timeline = self.timeline
        if timeline is None or timeline.elapsed:
            return [f"{place:.10g}" for place in self.x(at)]
        timed = np.ptp(timeline.times % DAY) and not timeline.one_a_year
        unit = "Y" if years or timeline.years_only else "m" if timed else "D"
        if unit != "Y" and is_cftime(index := self.series.index):
            own = index[np.searchsorted(self.at, at).clip(max=len(index) - 1)]
            return [date.isoformat(" ")[: 16 if timed else 10] for date in own]
        return [text.replace("T", " ") for text in _moments(at).astype(f"M8[{unit}]").astype(str)]

    def gaps(self) -> Array:
        """Rows of start and end. A list of events has none that can be told from a quiet spell."""
        valid, timeline = self.series.notna().to_numpy(), self.timeline
        if timeline is not None and timeline.one_a_year and not timeline.elapsed:
            return self._missing_years(timeline.stamps[valid])
        if timeline is None:
            step = np.full(self.at.size, np.median(np.diff(self.at)) if self.at.size > 1 else 1.0)
            rows = np.flatnonzero(np.diff(np.concatenate([[True], valid, [True]])))
            return (np.append(self.at, self.at[-1] + step[0]) - step[0] / 2)[rows].reshape(-1, 2)
        if timeline.durations is None:
            return np.empty((0, 2))
        at, step = self.at[valid], timeline.durations[valid]
        starts = np.append(self.at[0], at + step)
        ends = np.append(at, self.at[-1] + timeline.durations[-1])
        return np.column_stack([starts, ends])[ends - starts > 0.5 * np.append(step[0], step)]

    @staticmethod
    def _missing_years(stamps: NDArray[np.datetime64]) -> Array:
        """By the year, such as a water year, that holds one value each and leaves fewest empty."""
        months = stamps.astype("datetime64[M]").astype(np.int64)
        years = {start: (months - start) // 12 for start in (0, 9, *range(1, 9), 10, 11)}
        usable = [start for start, found in years.items() if (np.diff(found) > 0).all()]
        start = min(usable, key=lambda start: np.ptp(years[start]))
        after = np.flatnonzero(np.diff(years[start]) > 1)
        spans = np.column_stack([years[start][after] + 1, years[start][after + 1]])
        on_the_first = (stamps == stamps.astype("datetime64[Y]")).all()
        return _month_starts(12 * spans + start - 6 * on_the_first)

    def _blocks(self, labels: pd.Index) -> Iterator[Array]:
        """The ways in which these labels may stand for spans of the record, as starts and ends."""
        stamps = stamps_of(labels)
        if stamps is not None and self.timeline is not None and labels.dtype.kind in "iuf":
            months = stamps.astype("datetime64[M]").astype(np.int64)
            for early in range(12):  # a year is named for the one in which it ends
                yield _month_starts([months - early, months - early + 12])
        elif stamps is not None and self.timeline is not None:
            starts = seconds(stamps)
            ordered = np.append(np.sort(starts), np.inf)
            yield np.array([starts, ordered[np.searchsorted(ordered, starts, side="right")]])
        elif labels.name == "block" and labels.dtype.kind in "iu":
            last, edges = int(labels.max()), np.append(self.at, np.inf)
            sizes = range(self.at.size // (last + 1), self.at.size // max(last - 1, 1) + 1)
            for size in sizes[:20_000]:
                rows = size * np.array([labels - 1, labels])
                yield edges[np.minimum(rows, self.at.size)]

    def places(self, data: Observations) -> Array | None:
        """Of each extreme, in the order of `data.values`; None if some are not found.

        A block that is known only within bounds need not be in the record: it is put at its middle.
        """
        values, labels = data.sign * self.series.to_numpy(), data.labels
        if data.threshold is not None:
            if labels is None:
                return None
            above = np.flatnonzero(values > data.threshold)
            keys = list(zip(self.series.index[above], values[above], strict=True))
            rows: dict[Any, list[int]] = {}
            for key, row in zip(keys[::-1], above[::-1].tolist(), strict=True):
                rows.setdefault(key, []).append(row)
            wanted = zip(labels, data.values, strict=True)
            found = [rows[key].pop() for key in wanted if rows.get(key)]
            return self.at[found] if len(found) == data.n else None
        unseen = data.intervals
        for spans in () if labels is None else self._blocks(labels):
            stretches = np.searchsorted(self.at, spans).T[~unseen]
            if (seen := _matched(values, data.values[~unseen], stretches)) is None:
                continue
            if not unseen.any():
                return self.at[seen]
            places = np.where(np.isfinite(spans[1]), spans.mean(axis=0), spans[0])
            places[~unseen] = self.at[seen]
            return places
        return None


def _matched(values: Array, blocks: Array, stretches: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """The rows that hold each block's values within its stretch, a new one for each repeat."""
    found = []
    for block, (start, stop) in zip(blocks, stretches, strict=True):
        for rank, value in enumerate(block[~np.isnan(block)]):
            equal = np.flatnonzero(values[start:stop] == value)
            if not equal.size:
                return None
            found.append(start + equal[: 1 + np.count_nonzero(block[:rank] == value)][-1])
    return np.array(found, dtype=int)
