"""One peak for each cluster of exceedances, and the time in which the clusters were observed."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesevt.data import clusters
from bayesevt.data.peaks import clustering
from bayesevt.data.peaks.exceedances import Exceedances
from bayesevt.data.peaks.record import Record
from bayesevt.data.times import seasons
from bayesevt.data.times.timeline import DAY
from bayesevt.errors import Doubt, plural, warn
from bayesevt.numerics.special import Rows


@dataclass(frozen=True)
class Declustering:
    """`run=` and `separation=`. With neither, every exceedance is kept."""

    run: Any = None
    separation: Any = None

    @property
    def is_asked(self) -> bool:
        return self.run is not None or self.separation is not None

    def peak_rows(self, exceedances: Exceedances) -> tuple[Rows, str]:
        """Where each cluster has its peak, and the rule in words."""
        record, rows, sizes, rules = exceedances.record, exceedances.rows, exceedances.sizes, []
        if self.run is not None:
            is_auto = isinstance(self.run, str) and self.run == "auto"
            run = clustering.run_length(exceedances, self.run) if is_auto else self.run
            places, length, words = record.ruler(run, "run=")
            rows = clusters.peaks_of_runs(sizes, rows, places, length)
            rules.append(
                f"a cluster ends after {words} without one{' (chosen from the data)' * is_auto}"
            )
        if self.separation is not None:
            places, length, words = record.ruler(self.separation, "separation=")
            if self.run is None and not record.is_events:
                rows = clusters.crests(sizes, rows, places, length)
            rows = clusters.separated(sizes, rows, places, length)
            rules.append(f"peaks lie at least {words} apart")
        return rows, ", and ".join(rules)

    def applied(self, exceedances: Exceedances) -> Exceedances:
        """In a record that has each cluster's peak, and NaN for the rest."""
        if not self.is_asked:
            return exceedances
        rows, rule = self.peak_rows(exceedances)
        record = with_cluster_exposure(exceedances, rows)
        notes, values = list(record.notes), np.full(record.values.size, np.nan)
        values[rows] = record.values[rows]
        in_rows = any(isinstance(x, numbers.Real) and bool(x) for x in (self.run, self.separation))
        if in_rows and record.timeline is not None and record.timeline.durations is None:
            warn(
                notes,
                "The data are events at no regular step, so a number in run= or separation= counts "
                "rows, however far apart in time they are. Give a duration such as '3D'.",
                Doubt.CLUSTERS,
            )
        notes.append(
            f"Declustered {plural(exceedances.rows.size, 'exceedance')} of {exceedances.shown} to "
            f"{plural(rows.size, 'peak')}: {rule}."
        )
        record = replace(
            record,
            values=values,
            count=replace(record.count, poisson=True),
            notes=tuple(notes),
            declustered_at=exceedances.threshold,
        )
        return replace(exceedances, record=record)


def with_cluster_exposure(exceedances: Exceedances, peaks: Rows) -> Record:
    """The record, with the years in which events like these peaks' would have been observed.

    An event of L steps is missed only if it lies wholly in a gap, so up to L - 1 steps of each
    gap count as observed for it. The events' rate is the sum of one over those times.
    """
    record = exceedances.record
    count, timeline = record.count, record.timeline
    if record.is_events or count.poisson or count.years is None:
        return record
    valid = np.flatnonzero(~np.isnan(record.values))
    members, places = np.divmod(valid, record.values.size // record.members)
    gaps = np.diff(places if timeline is None else timeline.steps[places]) - 1
    gaps[np.diff(members) > 0] = 0
    if record.seasonal and timeline is not None:  # the rest of the year is no gap
        gaps[gaps * timeline.step >= seasons.SHORTEST * DAY] = 0
    if not (gaps := np.sort(gaps[gaps > 0])).size:
        return record
    above = exceedances.above[valid]
    stretch = np.cumsum(~above)
    spare = np.bincount(stretch[above])[stretch[np.searchsorted(valid, peaks)]] - 1
    shorter = np.searchsorted(gaps, spare)
    regained = np.append(0, np.cumsum(gaps))[shorter] + spare * (gaps.size - shorter)
    years = count.years / float(np.mean(valid.size / (valid.size + regained)))
    if years > 1.001 * count.years:
        record = record.noted(
            f"A gap shorter than a cluster hides no event, so the rate is for {years:.4g} years, "
            f"not the {count.years:.4g} observed. A cluster's true peak may still lie in a gap."
        )
    return replace(record, count=replace(count, years=years))
