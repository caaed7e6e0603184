"""The extremes of each block, whether they are taken from a series or were given as such."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt.data.blocks import coverage as rules
from bayesevt.data.blocks.partition import Partition, partition
from bayesevt.data.blocks.summary import Summary, summarised
from bayesevt.data.clusters import local_peaks, peaks_of_runs, ruler
from bayesevt.data.findings import Findings
from bayesevt.data.limits import Extent
from bayesevt.data.series import TimeSeries
from bayesevt.data.times.timeline import DAY, Timeline
from bayesevt.errors import Doubt, Note, Topic, plural, warn
from bayesevt.numerics.special import Array, Mask

#: No record has more blocks than the first, and few simulations have more than the second.
_SELDOM_BLOCKS = 1000, 3000


@dataclass(frozen=True)
class Blocking:
    """The options of `block_maxima`."""

    block: Any = "year"
    start_month: Any = None
    months: Any = None
    per_year: Any = None
    min_coverage: Any = 0.5

    def keeps(self, timeline: Timeline | None, valid: Mask) -> bool:
        """Whether the `valid` values are the extremes of these blocks already."""
        by_year = isinstance(self.block, str) and self.block == "year" and self.months is None
        if timeline is None or not by_year or not timeline.could_be_annual(valid.sum()):
            return False
        own = timeline.take(valid) if valid.any() else timeline
        return own.one_a_year or (own.annual and self.start_month is None)

    def partition(self, size: int, timeline: Timeline | None) -> Partition:
        return partition(size, timeline, self.block, self.start_month, self.months, self.per_year)


def note_axis(timeline: Timeline | None, blocks: Partition, notes: list[str]) -> None:
    """Warn of times that blocks cannot be trusted on."""
    if timeline is not None and timeline.is_stacked:
        warn(
            notes,
            f"Each time has several rows, and each {blocks.noun} gives the most extreme of them "
            "all. If they are the members of an ensemble, give pool= to count each one's years.",
        )
    elif timeline is not None and timeline.durations is None:
        warn(
            notes,
            "The times follow no regular step, so gaps cannot be told from quiet spells: each "
            f"{blocks.noun} with a value is taken as fully observed, and any other as not "
            "observed.",
            Doubt.GAPS,
        )


def note_absent_years(rows: Any, span: Any, findings: Findings) -> None:
    findings.warn(
        (rows < 0.5 * span) & (span >= 10),
        Doubt.GAPS,
        lambda: (
            f"Only {rows:,} of the {span:,.0f} years from the first to the last have a value, and "
            "the others are taken as not observed. If they had no event, the levels are far too "
            "extreme: give them a row with 0 and floor=0, or fit a threshold model with years=."
        ),
    )


def _like_maxima(values: Array) -> bool:
    """Whether they do not follow one another, and thin out towards their least extreme end."""
    lowest, low, lower, upper = np.quantile(values, [0, 0.02, 0.25, 0.75])
    high = values > np.median(values)
    return bool(low - lowest > 0.15 * (upper - lower) and np.mean(high[1:] == high[:-1]) < 0.55)


def blocks_a_year(
    timeline: Timeline | None, size: int, notes: list[str], values: Array | None = None
) -> float | None:
    """For `size` values that are taken as block extremes as they are."""
    if timeline is not None:
        return 1.0 if np.diff(timeline.years).min(initial=2) <= 1 else None  # not one a decade
    if size > _SELDOM_BLOCKS[0]:
        text = (
            f"The data have no dates, so each is taken as a block's extreme. If the {size:,} "
            "values are a whole series, give them dates, or cut them with block= and per_year=; "
            "members of an ensemble need pool=. If each is a year's, give an index named year."
        )
        plausible = size < _SELDOM_BLOCKS[1] and values is not None and _like_maxima(values)
        notes.append(text) if plausible else warn(notes, text)
    return None


def as_listed(values: Array, timeline: Timeline, findings: Findings) -> Array:
    """Dated annual extremes in order of time, with NaN for all but the highest at any one time."""
    rows = np.flatnonzero(~np.isnan(values))
    if rows.size < 2:
        return values
    own = timeline if rows.size == values.size else timeline.take(rows)
    if own.repeats:
        kept = peaks_of_runs(values, rows, timeline.times, 0)
        findings.warn(
            True,
            Doubt.OTHER,
            lambda: (
                f"A time is listed twice in {plural(own.repeats, 'row')}. Kept the more extreme."
            ),
        )
        values, rows = np.where(np.isin(np.arange(values.size), kept), values, np.nan), kept
        own = timeline.take(rows)
    findings.warn(
        own.surplus > 0,
        Doubt.OTHER,
        lambda: (
            f"The values are taken as annual extremes and all are kept, though {own.surplus} of "
            "them share a year with another, whichever month the years start in. Remove those "
            "that are no year's extreme, or give start_month=."
        ),
    )
    if (close := np.diff(own.times) <= 3 * DAY).any():
        known, day = values[rows], own.stamps[1:][close][0].astype("M8[D]")
        lesser = np.minimum(known[:-1], known[1:])[close]
        text = (
            f"The extreme of {day} lies within three days of the one before, so one event may "
            "count twice. To avoid that, take them again with another start_month=."
        )
        grave = rules.shares_matter(close.sum(), rows.size, lesser.max(), known.mean(), known.std())
        findings.warn(grave, Doubt.CLUSTERS, lambda: text)
        findings.note(not grave, lambda: text)
    if np.diff(own.years).min(initial=2) <= 1:  # on an axis of years, NaN declares a gap
        declared = values.size if timeline.annual else rows.size
        note_absent_years(declared, own.years[-1] - own.years[0] + 1, findings)
    return values


def highest_of(summary: Summary, used: Mask, findings: Findings) -> tuple[Array, Mask]:
    """Each block's extreme or NaN, and the blocks that had no event. Those take the lowest."""
    values = np.where(used, summary["highest"], np.nan)
    void = values == -np.inf
    if void.any():
        lowest = np.fmin.reduce(np.where(void, np.nan, values), axis=rules.OWN, keepdims=True)
        values = np.where(void, lowest, values)
        findings.warn(
            void.any(axis=rules.OWN),
            Doubt.TIES,
            lambda: (
                f"where= leaves no event in {plural(void.sum(), 'block')}. Each takes the least "
                "extreme value of the others, and a model censors them there."
            ),
        )
    return values, void


def extent_of(summary: Summary) -> Extent:
    """Of a whole series, from its members and blocks."""
    highest, lowest = summary["highest"], summary["lowest"]
    ends = np.concatenate([highest, lowest], axis=-1).reshape(*summary.shape[:-2], -1)
    return Extent.of(ends)._replace(zeros=summary["zeros"].sum(axis=rules.OWN))


def _note_seasons(blocks: Partition, maxima: Array, notes: list[str]) -> None:
    """Warn where blocks within the year differ by the time of year."""
    if not isinstance(blocks.labels, pd.DatetimeIndex) or (blocks.per_year or 0) < 2:
        return
    from scipy.special import chdtrc

    ranks = pd.Series(maxima.ravel(), np.tile(blocks.labels.month, len(maxima))).dropna().rank()
    groups = ranks.groupby(level=0)
    between = (groups.size() * (groups.mean() - ranks.mean()) ** 2).sum()
    if (
        len(groups) > 1
        and ranks.var() > 0
        and chdtrc(len(groups) - 1, between / ranks.var()) < 1e-3
    ):
        warn(
            notes,
            "The blocks' extremes differ by the time of year (Kruskal-Wallis p < 0.001), and one "
            "distribution for them all can misplace the tail. Prefer blocks of a year.",
        )


def event_reach(
    size: int, timeline: Timeline | None, run: Any, sign: int, notes: list[str]
) -> tuple[Array, float]:
    """Where each row lies, and how far an event of the r largest reaches on that scale."""
    places, reach, words = ruler(size, timeline, run, "run=")
    if reach:
        extreme = "largest" if sign > 0 else "smallest"
        notes.append(f"A value counts as an event if it is the {extreme} within {words} (run=).")
    return places, reach


def ranked(values: Array, blocks: Partition, r: int, places: Array, reach: float) -> Array:
    """The r largest events, with blocks by ranks in the place of the last axis."""
    is_event = values > -np.inf
    if reach:
        is_event &= local_peaks(values, places, reach)
    negated = np.where(is_event, -values, np.inf)
    table = np.full((*values.shape[:-1], len(blocks), r), np.inf)
    for i, rows in enumerate(map(slice, blocks.starts.tolist(), blocks.stops.tolist())):
        top = np.sort(negated[..., rows])[..., :r]
        table[..., i, : top.shape[-1]] = top
    return np.where(table < np.inf, -table, np.nan)


@dataclass(frozen=True, eq=False)
class Maxima:
    """Minima are negated. A block that is missing or left out is NaN."""

    #: Members by blocks by ranks.
    values: Array
    sign: int
    #: Of the blocks, which the members share.
    labels: pd.Index
    #: Members by blocks.
    coverage: Array
    #: None where the blocks are not known to be any length of time.
    per_year: float | None
    #: The start and the end of each block in seconds, where they are known.
    spans: Array | None = None
    #: Of the series that they were taken from, where that is known.
    whole: Extent | None = None
    #: Members by blocks: which had no event.
    void: Mask | None = None

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.values[..., 0])

    @property
    def has_void(self) -> bool:
        return self.void is not None and bool(self.void.any())

    @classmethod
    def given(cls, record: TimeSeries, notes: list[str]) -> Self:
        """The values as they are, in the user's order."""
        values, timeline = record.sign * record.values, record.timeline
        if timeline is not None:
            order = slice(None) if record.order is None else record.order
            values[:, order] = [
                as_listed(own, timeline, Findings(notes)) for own in values[:, order]
            ]
        known = values[~np.isnan(values)]
        per_year = blocks_a_year(timeline, known.size // len(values), notes, known)
        labels = record.index
        return cls(values[..., None], record.sign, labels, np.ones(values.shape), per_year)

    @classmethod
    def taken(
        cls, record: TimeSeries, options: Blocking, notes: list[str], r: int = 1, run: Any = 0
    ) -> Self:
        values, timeline, findings = record.ordered, record.timeline, Findings(notes)
        blocks = options.partition(values.shape[1], timeline)
        least = rules.least_coverage(options.min_coverage)
        summary = summarised(values, blocks, record.sign)
        extreme, missing = "largest" if record.sign > 0 else "smallest", np.isnan(values).sum()
        text = (
            f"Took the {extreme if r == 1 else f'{r} {extreme}'} of each {blocks.phrase}, "
            f"from a record of {plural(values.size - missing, 'value')}."
        )
        is_annual = blocks.noun == "year" and timeline is not None and options.months is None
        notes.append(Note(text, Topic.ANNUAL_BLOCKS) if is_annual else text)
        if missing:
            notes.append(f"Left out {plural(missing, 'missing value')} (NaN).")
        note_axis(timeline, blocks, notes)
        used, coverage, season = rules.weights(summary, blocks, least, findings)
        if blocks.weights is None and blocks.per_year == 1:
            note_absent_years(used.sum(), used.size, findings)
        highest, void = highest_of(summary, used, findings)
        if r == 1 and not run:
            table = highest[..., None]
            rules.note_shared_events(summary, blocks, used, findings)
        else:
            reach = event_reach(values.shape[1], timeline, run, record.sign, notes)
            table = ranked(record.sign * values, blocks, r, *reach)
            table[~used], table[void, 0] = np.nan, highest[void]
        _note_seasons(blocks, table[..., 0], notes)
        per_year = blocks.per_year
        if per_year is not None and per_year >= 1.5:
            per_year *= float(season)
        kept = used.any(axis=0)
        spans = None if blocks.spans is None else blocks.spans[kept]
        about = blocks.labels[kept], (coverage * used)[:, kept], per_year, spans
        return cls(table[:, kept], record.sign, *about, extent_of(summary), void[:, kept])

    def weighted(self, coverage: Array, least: Any, notes: list[str]) -> Self:
        """With `coverage=`, the fraction of each block that was observed."""
        used = rules.given_coverage(coverage, self.known, self.labels, least, Findings(notes))
        values = np.where(used[..., None], self.values, np.nan)
        return replace(self, values=values, coverage=np.where(used, coverage, 0.0))
