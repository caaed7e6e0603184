"""The values of a record that lie above a threshold."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesevt import checks
from bayesevt.data import rounding
from bayesevt.data.observations import Kind, Observations
from bayesevt.data.ordered import Ordered
from bayesevt.data.peaks.record import Record
from bayesevt.data.values import named
from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.numerics.special import Array, Mask, Rows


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


def _require_all_peaks(record: Record, threshold: float) -> None:
    if record.declustered_at is not None and threshold < record.declustered_at:
        raise EVTError(
            f"The peaks were taken at the threshold {record.sign * record.declustered_at:g}, so "
            f"they lack those between it and {record.sign * threshold:g}. Use that threshold."
        )


@dataclass(frozen=True, eq=False)
class Exceedances:
    """A record and its threshold, from the user's option to `Observations`. Minima are negated."""

    record: Record
    threshold: float
    #: Where the threshold varies, its value at each row; `threshold` is then the lowest.
    thresholds: Array | None = None

    @classmethod
    def of(cls, record: Record, threshold: Any) -> Self:
        """From the user's number, or from what `select_threshold` returned."""
        checks.number(threshold := getattr(threshold, "threshold", threshold), "threshold=")
        sign, threshold = record.sign, record.sign * float(as_meant(threshold))
        found = cls(record, threshold)
        if (moved := past_rounding(threshold, found.peaks)) != threshold:
            found, threshold = cls(record, moved), moved
        if not found.rows.size:
            side, move = ("above", "Lower") if sign > 0 else ("below", "Raise")
            raise EVTError(
                f"The threshold, {sign * threshold:g}, is at or {side} all the data, which "
                f"reach {sign * np.nanmax(record.values):g}. {move} it."
            )
        _require_all_peaks(record, threshold)
        return found

    @classmethod
    def of_varying(cls, record: Record, thresholds: Array) -> Self:
        """From a threshold for each row, negated already. They may turn out to be all one."""
        lowest = float(np.nanmin(thresholds))
        if lowest == np.nanmax(thresholds):
            return cls.of(record, record.sign * lowest)
        _require_all_peaks(record, lowest)
        found = cls(record, lowest, thresholds)
        if not found.rows.size:
            raise EVTError("No value lies beyond the varying threshold. Check it and its units.")
        return found

    @cached_property
    def above(self) -> Mask:
        """For each row of the record."""
        return self.record.values > (self.threshold if self.thresholds is None else self.thresholds)

    @cached_property
    def rows(self) -> Rows:
        return np.flatnonzero(self.above)

    @cached_property
    def peaks(self) -> Array:
        return self.record.values[self.rows]

    @cached_property
    def ordered(self) -> Ordered:
        return Ordered.of(self.peaks)

    @property
    def sizes(self) -> Array:
        """What ranks the rows of a cluster: the values, or their excesses over `thresholds`."""
        values = self.record.values
        return values if self.thresholds is None else values - self.thresholds

    @property
    def shown(self) -> str:
        """The threshold in a sentence."""
        constant = f"{self.record.sign * self.threshold + 0:g}"
        return constant if self.thresholds is None else "a varying threshold"

    def at_edge(self) -> Self:
        """Over the threshold that rounded values really exceed, with a note if that is another."""
        if self.thresholds is not None:
            return self
        if (edge := rounding.edge(self.ordered.values, self.threshold)) == self.threshold:
            return self
        moved = replace(self, threshold=edge)
        note = (
            f"The values are rounded, so those beyond {self.shown} were beyond "
            f"{moved.shown} before rounding, and the fit uses that as its threshold."
        )
        return replace(moved, record=self.record.noted(note))

    def note_reach(self, notes: list[str]) -> None:
        """Warn of a record that is too short for its rate, or that is all peaks."""
        record, count = self.record, self.record.count
        known = count.years is not None and not count.poisson
        if known and self.rows.size == count.values:
            warn(
                notes,
                "Every value exceeds the threshold. If the data are the peaks alone, give the "
                "record's length as years=.",
                Doubt.THRESHOLD,
            )
        if record.timeline is not None and count.years is not None and count.years < 2:
            warn(
                notes,
                f"The record holds only {count.years:.2g} years, so it cannot show how one year "
                "differs from another, and its return levels hold only if every year is like this "
                "time.",
                Doubt.GAPS,
            )

    def observations(self, kind: Kind, notes: list[str]) -> Observations:
        """With every peak taken as exact."""
        record, peaks, count = self.record, self.peaks, self.record.count
        assert record.source is not None
        naming = record.source.naming
        values = f"{count.values:,} values{named(naming.get('name'))}"
        beyond = f"{'above' if record.sign > 0 else 'below'} {self.shown}"
        text = f"{peaks.size:,} of {values} {beyond}"
        if record.declustered_at is not None:
            text = f"{peaks.size:,} cluster peaks {beyond}, from {values}"
        return Observations(
            kind,
            peaks,
            record.sign,
            None if count.years is None else "years",
            text if count.years is None else f"{text}, in {count.years:.4g} years",
            tuple(notes),
            threshold=self.threshold,
            count=replace(count, n=peaks.size),
            declustered=record.declustered_at is not None,
            labels=record.source.labels_at(self.rows),
            **naming,
        )
