"""A whole series with its length in years, and the peaks that a threshold leaves of it."""

import numbers
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data import clustering, clusters, rounding, seasons
from bayesevt.data.count import Count
from bayesevt.data.exposure import Exposure
from bayesevt.data.observations import Kind, Observations
from bayesevt.data.series import TimeSeries
from bayesevt.data.timeline import DAY, Rows, Timeline
from bayesevt.data.values import named, naming
from bayesevt.errors import Doubt, EVTError, plural, warn
from bayesevt.numerics.special import Array


def as_meant(given: Any) -> Array:
    """In double precision. A single-precision 0.7 becomes 0.7, and not 0.69999999."""
    given = np.asarray(given)
    return (given.astype(str) if given.dtype == np.float32 else given).astype(float)


def past_rounding(threshold: float, above: Array) -> float:
    """The highest value that exceeds the threshold by rounding alone, or else the threshold.

    In single precision 4.3 lies above 4.3, and in double 46 * 0.1 above 4.6. Such excesses would
    pull the scale towards 0.
    """
    near = above[above <= threshold + 2 * np.finfo(np.float32).eps.item() * abs(threshold)]
    with np.errstate(over="ignore"):
        if near.size and not ((near % 1).all() and (above.astype(np.float32) == above).all()):
            near = near[near <= threshold + 2 * np.finfo(float).eps * abs(threshold)]
    return float(near.max(initial=threshold))


@dataclass(frozen=True, eq=False)
class Record:
    """A series in order of time, with the members of an ensemble end to end.

    `values` and every threshold are negated for minima. A value that is missing, or out of season,
    is NaN. One that was observed and cannot be an event is -inf.
    """

    #: As it was measured. A cell of a grid has none.
    series: pd.Series | None
    values: Array
    sign: int
    #: Of one member.
    timeline: Timeline | None
    #: Its `n` is filled in by `extremes`.
    count: Count
    notes: tuple[str, ...]
    members: int = 1
    #: Whether the record is of one season of the year.
    seasonal: bool = False
    #: Where declustering has kept only some values, the threshold that it used.
    declustered_at: float | None = None
    #: Whether `values` are excesses over a threshold that varies, which makes that threshold 0.
    relative: bool = False

    @classmethod
    def of(
        cls,
        data: Any,
        per_year: Any = None,
        years: Any = None,
        minima: Any = False,
        months: Any = None,
        where: Any = None,
        pool: Any = None,
    ) -> Self:
        source = TimeSeries.of(data, minima, where=where, pool=pool)
        return cls.of_series(source, Exposure.of(source.timeline, per_year, years, months))

    @classmethod
    def of_series(cls, source: TimeSeries, exposure: Exposure) -> Self:
        series, values, notes = source.series, source.sign * source.ordered, list(source.notes)
        if missing := np.count_nonzero(np.isnan(values)):
            notes.append(f"Left out {plural(missing, 'missing value')} (NaN).")
        if not isinstance(known := series.attrs.get("peaks"), dict):
            counted = exposure.count(~np.isnan(values), notes)
            record = cls.of_values(values, source.sign, exposure, counted)
            return replace(record, series=series, notes=tuple(notes))
        if (known["rows"], known["total"], known["sign"]) != (
            series.size,
            series.sum(),
            source.sign,
        ):
            if exposure.years is None:
                raise EVTError(
                    "These peaks were changed after decluster, or minima= differs, so the time "
                    "that they cover is unknown. Give years=, or change the series and decluster "
                    "again."
                )
            known = {"values": values.size - missing, "threshold": -np.inf}
        length = exposure.years and exposure.years * source.members
        if length is None:
            length = known["values"] / exposure.per_year if exposure.per_year else known["years"]
        record = cls.of_values(
            values, source.sign, exposure, (Count(0, known["values"], length, True), False)
        )
        return replace(record, series=series, notes=tuple(notes), declustered_at=known["threshold"])

    @classmethod
    def of_values(
        cls, values: Array, sign: int, exposure: Exposure, counted: tuple[Count, bool]
    ) -> Self:
        """From members by rows, negated already. `counted` is from `Exposure.count`."""
        if exposure.in_months is not None:
            values = np.where(exposure.in_months, values, np.nan)
        count, seasonal = counted
        return cls(None, values.ravel(), sign, exposure.timeline, count, (), len(values), seasonal)

    def threshold(self, given: Any) -> float:
        """The user's threshold, or what `select_threshold` returned, checked."""
        checks.number(given := getattr(given, "threshold", given), "threshold=")
        threshold = self.sign * float(as_meant(given))
        above = self.values[self.values > threshold]
        threshold = past_rounding(threshold, above)
        if not above.max(initial=-np.inf) > threshold:
            side, move = ("above", "Lower") if self.sign > 0 else ("below", "Raise")
            raise EVTError(
                f"The threshold, {self.sign * threshold:g}, is at or {side} all the data, which "
                f"reach {self.sign * np.nanmax(self.values):g}. {move} it."
            )
        if self.declustered_at is not None and threshold < self.declustered_at:
            raise EVTError(
                f"The peaks were taken at the threshold {self.sign * self.declustered_at:g}, so "
                f"they lack those between it and {self.sign * threshold:g}. Use that threshold."
            )
        return threshold

    def at_edge(self, threshold: float) -> tuple[Self, float]:
        """The threshold that rounded values really exceed, and the record with a note of it."""
        level = rounding.edge(self.values[self.values > threshold], threshold)
        if level == threshold:
            return self, level
        note = (
            f"The values are rounded, so those beyond {self._shown(threshold)} were beyond "
            f"{self._shown(level)} before rounding, and the fit uses that as its threshold."
        )
        return replace(self, notes=(*self.notes, note)), level

    def less(self, levels: Array) -> Self:
        """The excesses over a threshold for each row."""
        if self.declustered_at is not None and np.nanmin(levels) < self.declustered_at:
            self.threshold(self.sign * np.nanmin(levels))
        if not (self.values > levels).any():
            raise EVTError("No value lies beyond the varying threshold. Check it and its units.")
        return replace(self, values=self.values - levels, relative=True)

    def _shown(self, threshold: float) -> str:
        return "a varying threshold" if self.relative else f"{self.sign * threshold + 0:g}"

    @property
    def is_events(self) -> bool:
        """Whether the values are events, and not a whole series at a regular step."""
        irregular = self.timeline is not None and self.timeline.durations is None
        return irregular or self.declustered_at is not None

    def rows(self, threshold: float) -> Rows:
        return np.flatnonzero(self.values > threshold)

    def _ruler(self, length: Any, name: str) -> tuple[Array, float, str]:
        """As `clusters.ruler`, with the members too far apart to share an event."""
        size = self.values.size // self.members
        places, length, words = clusters.ruler(size, self.timeline, length, name)
        if self.members > 1:
            room = 2 * (np.ptp(places) + length + 1)
            places = (places + room * np.arange(self.members)[:, None]).ravel()
        return places, length, words

    def steps(self, run: Any) -> int:
        """`run=`, a number or a duration, in steps."""
        places, length, _ = self._ruler(run, "run=")
        return int(length // np.median(np.diff(places)))

    @property
    def time_of_year(self) -> Array | None:
        """Of each row, from 0 to 1; None where the rows have no place in the year."""
        if (timeline := self.timeline) is not None:
            own = timeline.in_calendar(timeline.times) / (365.2425 * DAY)
        elif self.count.years is None or self.count.poisson:
            return None
        else:
            own = np.arange(self.values.size // self.members) * (
                self.count.years / self.count.values
            )
        return np.tile(own % 1, self.members)

    def declustered(self, threshold: float, run: Any, separation: Any) -> Self:
        """The record with one peak for each cluster above the threshold, and NaN for the rest."""
        rows = all_rows = self.rows(threshold)
        size, rules = self.values.size, []
        if run is not None:
            chosen = isinstance(run, str) and run == "auto"
            run = clustering.run_length(self, threshold, run) if chosen else run
            places, length, words = self._ruler(run, "run=")
            rows = clusters.peaks_of_runs(self.values, rows, places, length)
            rules.append(
                f"a cluster ends after {words} without one{' (chosen from the data)' * chosen}"
            )
        if separation is not None:
            places, length, words = self._ruler(separation, "separation=")
            if run is None and not self.is_events:
                rows = clusters.crests(self.values, rows, places, length)
            rows = clusters.separated(self.values, rows, places, length)
            rules.append(f"peaks lie at least {words} apart")
        if not rules:
            return self
        values = np.full(size, np.nan)
        values[rows] = self.values[rows]
        note = (
            f"Declustered {plural(all_rows.size, 'exceedance')} of {self._shown(threshold)} to "
            f"{plural(rows.size, 'peak')}: {', and '.join(rules)}."
        )
        seen = self.seeing(threshold, rows)
        in_rows = any(isinstance(x, numbers.Real) and bool(x) for x in (run, separation))
        if in_rows and self.timeline is not None and self.timeline.durations is None:
            said: list[str] = []
            warn(
                said,
                "The data are events at no regular step, so a number in run= or separation= counts "
                "rows, however far apart in time they are. Give a duration such as '3D'.",
                Doubt.CLUSTERS,
            )
            seen = replace(seen, notes=(*seen.notes, *said))
        count = replace(seen.count, poisson=True)
        return replace(
            self, values=values, count=count, notes=(*seen.notes, note), declustered_at=threshold
        )

    def seeing(self, threshold: float, peaks: Rows) -> Self:
        """The record, with the years in which events like these peaks' would have been seen.

        An event of L steps is missed only if it lies wholly in a gap, so up to L - 1 steps of each
        gap count as observed for it. The events' rate is the sum of one over those times.
        """
        if self.is_events or self.count.poisson or self.count.years is None:
            return self
        valid = np.flatnonzero(~np.isnan(self.values))
        members, places = np.divmod(valid, self.values.size // self.members)
        gaps = np.diff(places if self.timeline is None else self.timeline.steps[places]) - 1
        gaps[np.diff(members) > 0] = 0
        if self.seasonal and self.timeline is not None:  # the rest of the year is no gap
            gaps[gaps * self.timeline.step >= seasons.SHORTEST * DAY] = 0
        if not (gaps := np.sort(gaps[gaps > 0])).size:
            return self
        stretch = np.cumsum(self.values[valid] <= threshold)
        spare = (
            np.bincount(stretch[self.values[valid] > threshold])[
                stretch[np.searchsorted(valid, peaks)]
            ]
            - 1
        )
        shorter = np.searchsorted(gaps, spare)
        regained = np.append(0, np.cumsum(gaps))[shorter] + spare * (gaps.size - shorter)
        years = self.count.years / float(np.mean(valid.size / (valid.size + regained)))
        note = (
            f"A gap shorter than a cluster hides no event, so the rate is for {years:.4g} years, "
            f"not the {self.count.years:.4g} observed. A cluster's true peak may still lie in a "
            "gap."
        )
        notes = (*self.notes, note) if years > 1.001 * self.count.years else self.notes
        return replace(self, count=replace(self.count, years=years), notes=notes)

    def note_reach(self, threshold: float, notes: list[str]) -> None:
        """Warn of a record that is too short for its rate, or that is all peaks."""
        count = self.count
        known = count.years is not None and not count.poisson
        if known and not (self.values <= threshold).any():
            warn(
                notes,
                "Every value exceeds the threshold. If the data are the peaks alone, give the "
                "record's length as years=.",
                Doubt.THRESHOLD,
            )
        if self.timeline is not None and count.years is not None and count.years < 2:
            warn(
                notes,
                f"The record holds only {count.years:.2g} years, so it cannot show how one year "
                "differs from another, and its return levels hold only if every year is like this "
                "time.",
                Doubt.GAPS,
            )

    def extremes(self, kind: Kind, threshold: float, notes: list[str]) -> Observations:
        assert self.series is not None
        rows = self.rows(threshold)
        peaks, count = self.values[rows], self.count
        values = f"{count.values:,} values{named(self.series.name)}"
        beyond = f"{'above' if self.sign > 0 else 'below'} {self._shown(threshold)}"
        text = f"{peaks.size:,} of {values} {beyond}"
        if self.declustered_at is not None:
            text = f"{peaks.size:,} cluster peaks {beyond}, from {values}"
        return Observations(
            kind,
            peaks,
            self.sign,
            None if count.years is None else "years",
            text if count.years is None else f"{text}, in {count.years:.4g} years",
            tuple(notes),
            threshold=threshold,
            count=replace(count, n=peaks.size),
            declustered=self.declustered_at is not None,
            labels=self.series.index[rows],
            **naming(self.series),
        )
