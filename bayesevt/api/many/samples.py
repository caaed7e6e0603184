"""The rules of `data`, applied to many series at once: their extremes, doubts and refusals.

A series is members by times, on the last two axes.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesevt import checks
from bayesevt.data import clustering, clusters, coverage, maxima, rounding
from bayesevt.data.batch import Batch
from bayesevt.data.count import Count
from bayesevt.data.coverage import OWN
from bayesevt.data.declustering import Declustering
from bayesevt.data.exceedances import Exceedances, as_meant, past_rounding
from bayesevt.data.exposure import Exposure
from bayesevt.data.findings import Codes, Findings, Status
from bayesevt.data.limits import Extent, Limits
from bayesevt.data.maxima import Blocking
from bayesevt.data.ordered import FEWEST, Ordered
from bayesevt.data.partition import Partition
from bayesevt.data.record import Record
from bayesevt.data.summary import Summary, summarised
from bayesevt.data.timeline import Mask, Timeline
from bayesevt.errors import EVTError, collected
from bayesevt.numerics.special import Array
from bayesevt.results.periods import Periods

_NO_WORDS = "", ""


def _refuse_unusable(highest: Array, lowest: Array, restricted: bool, codes: Codes) -> None:
    """Under `where=`, -inf is a value that cannot be an event."""
    codes.refuse((highest == np.inf) | (lowest == -np.inf) & (not restricted), Status.FAILED)
    codes.refuse(np.isnan(highest), Status.MASKED)


def _of_blocks(
    values: Array, weights: Array | None, per_year: float, limits: Limits, codes: Codes, *known: Any
) -> Batch:
    """`known` is the series' `Extent` and which of them have a block with no event."""
    values = values.reshape(len(values), -1)
    if weights is not None:
        weights = np.where(np.isnan(values), 0, weights.reshape(values.shape))
        weights = np.take_along_axis(weights, values.argsort(axis=1, kind="stable"), axis=1)
    sample, (whole, void) = Ordered.of(values), known or (None, False)
    censoring = limits.checked(sample, whole, _NO_WORDS, codes, None, void)
    return Batch(
        sample.values, sample.n, np.full(len(values), per_year), weights, censoring=censoring
    )


@dataclass(frozen=True, eq=False)
class Given:
    """For the GEV, from block extremes. With `coverage=`, that follows them as further members."""

    limits: Limits
    per_year: float | None
    #: Where the series may differ in which of its dates they have a value at.
    timeline: Timeline | None = None
    weighted: bool = False
    min_coverage: float | None = None

    def __call__(self, rows: Array, threshold: Array, codes: Codes) -> Batch:
        rows, weights = np.split(rows, 2, axis=1) if self.weighted else (rows, None)
        values = self.limits.sign * rows.astype(float)
        ends = (ufunc.reduce(values, axis=OWN) for ufunc in (np.fmax, np.fmin))
        _refuse_unusable(next(ends), next(ends), False, codes)
        for i in range(len(values)) if self.timeline is not None else ():
            with collected() as warned:
                values[i] = [maxima.as_listed(y, self.timeline, Findings([])) for y in values[i]]  # type: ignore[arg-type]
            codes.add(i, warned)
        if weights is not None:
            used = coverage.given_coverage(
                weights, ~np.isnan(values), None, self.min_coverage, codes
            )
            values[~used] = np.nan
        return _of_blocks(values, weights, self.per_year or 1.0, self.limits, codes)


@dataclass(frozen=True, eq=False)
class Taken:
    """For the GEV, from the `Summary` of each block."""

    limits: Limits
    blocks: Partition
    min_coverage: float
    #: The share of the year that the time axis has.
    season: float
    restricted: bool

    @classmethod
    def of(
        cls,
        limits: Limits,
        size: int,
        timeline: Timeline | None,
        options: Blocking,
        restricted: bool,
        notes: list[str],
    ) -> Self:
        """What the time axis itself lacks is said once, for all series."""
        blocks, least = (
            options.partition(size, timeline),
            coverage.least_coverage(options.min_coverage),
        )
        notes.append(
            f"Took the {'largest' if limits.sign > 0 else 'smallest'} of each {blocks.phrase}."
        )
        maxima.note_axis(timeline, blocks, notes)
        found = coverage.weights(
            summarised(np.ones((1, size)), blocks, 1), blocks, least, Findings(notes)
        )
        if blocks.weights is None:
            maxima.note_absent_years(found.used.sum(), found.used.size, Findings(notes))
        return cls(limits, blocks.take(found.used[0]), least, float(found.season), restricted)

    @property
    def per_year(self) -> float | None:
        return self.blocks.per_year

    def __call__(self, summary: Summary, threshold: Array, codes: Codes) -> Batch:
        highest, lowest = (
            np.fmax.reduce(summary["highest"], OWN),
            np.fmin.reduce(summary["lowest"], OWN),
        )
        _refuse_unusable(highest, lowest, self.restricted, codes)
        used, weights, _ = coverage.weights(
            summary, self.blocks, self.min_coverage, codes, self.season
        )
        values, void = maxima.highest_of(summary, used, codes)
        coverage.note_shared_events(summary, self.blocks, used, codes)
        known = maxima.extent_of(summary), void.any(axis=OWN)
        return _of_blocks(values, weights, self.per_year or 1.0, self.limits, codes, *known)


@dataclass(frozen=True, eq=False)
class Either:
    """For the GEV, where some series may be annual extremes on an axis with many more dates."""

    given: Given
    taken: Taken
    options: Blocking

    @property
    def per_year(self) -> float | None:
        return self.taken.per_year


def kept(values: Array, timeline: Timeline, options: Blocking) -> Mask:
    """Which series are annual extremes already."""
    valid = np.asarray(~np.isnan(values).all(axis=-2))
    found = np.asarray(timeline.could_be_annual(valid.sum(axis=-1)) & valid.any(axis=-1))
    found[found] = [options.keeps(timeline, own) for own in valid[found]]
    return found


@dataclass(frozen=True, eq=False)
class Peaks:
    """For the GPD, from whole records."""

    limits: Limits
    exposure: Exposure
    quantile: float | None
    run: Any
    restricted: bool
    #: What `exposure` gives for a series with no missing value, and what it warns of.
    whole: tuple[Count, bool]
    said: frozenset[str]

    @classmethod
    def of(
        cls,
        limits: Limits,
        shape: tuple[int, int],
        exposure: Exposure,
        quantile: Any,
        run: Any,
        restricted: bool,
        notes: list[str],
    ) -> Self:
        if quantile is not None:
            quantile = checks.number(quantile, "quantile=", 0, 1)
            if limits.sign < 0 and quantile > 0.5:
                raise EVTError(
                    f"With minima=True the values below the threshold are fitted, so quantile= "
                    f"must be a low one, such as {1 - quantile:g}."
                )
        whole, timeline = exposure.count(np.ones(shape, bool), notes), exposure.timeline
        if whole[0].years is None:
            Periods(None).require_rate()
        if isinstance(run, str) and run == "auto":
            if timeline is not None and timeline.durations is None:
                raise EVTError("run='auto' needs a regular step. Give a duration such as '3D'.")
            notes.append("Declustered each series with the run that its own data suggest.")
        elif run is not None:
            words = clusters.ruler(shape[1], timeline, run, "run=")[2]
            notes.append(f"Declustered: a cluster ends after {words} without an exceedance.")
        return cls(limits, exposure, quantile, run, restricted, whole, frozenset(notes))

    def _peaks(self, values: Array, level: float) -> tuple[Array, float, Count]:
        """The peaks in rising order, and the threshold that they are over."""
        sign, valid = self.limits.sign, ~np.isnan(values)
        counted = self.whole if valid.all() else self.exposure.count(valid, [])
        record = Record.of_values(values, sign, self.exposure, counted)
        if self.quantile is not None and (known := record.values[record.values > -np.inf]).size:
            level = sign * float(np.quantile(sign * known, self.quantile))
        peaks = record.values[record.values > level]
        level = past_rounding(level, peaks)
        if (peaks := peaks[peaks > level]).size >= FEWEST:
            level = rounding.edge(peaks, level)
            exceedances = Declustering(self.run).applied(Exceedances(record, level))
            exceedances.note_reach([])
            clustering.note_clusters(exceedances, [])
            record, peaks = exceedances.record, exceedances.peaks
        return np.sort(peaks), level, record.count

    def __call__(self, rows: Array, threshold: Array, codes: Codes) -> Batch:
        values = np.array(rows, dtype=float, order="C")
        values *= self.limits.sign
        levels, size = self.limits.sign * as_meant(threshold), len(values)
        flat = values.reshape(size, -1)
        whole = Extent.of(flat)
        lowest = np.fmin.reduce(flat, axis=1)
        codes.refuse(np.isinf(levels), Status.FAILED)
        _refuse_unusable(whole.highest, lowest, self.restricted, codes)
        codes.refuse(np.isnan(levels) & (self.quantile is None), Status.MASKED)
        peaks: list[Array] = [np.empty(0)] * size
        years, counts = np.full((2, size), np.nan)
        for i in np.flatnonzero(codes.status == Status.OK).tolist():
            with collected() as warned:
                try:
                    peaks[i], levels[i], count = self._peaks(values[i], levels[i])
                except EVTError:  # no value in months=, or one unbroken cluster under run="auto"
                    continue
            codes.add(i, [note for note in warned if note not in self.said])
            years[i], counts[i] = count.exposure, count.values
        codes.refuse((whole.highest == whole.lowest) & (counts >= FEWEST), Status.CONSTANT)
        n = np.array([found.size for found in peaks])
        table = np.full((size, max(n.max(), 1)), np.nan)
        table[np.arange(table.shape[1]) < n[:, None]] = np.concatenate(peaks)
        censoring = self.limits.checked(Ordered.of(table), whole, _NO_WORDS, codes, levels)
        others = None if self.whole[0].poisson or self.run is not None else counts - n
        return Batch(table, n, n / years, None, levels, others, censoring)
