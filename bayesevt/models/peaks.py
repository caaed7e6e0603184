"""Models for the peaks over a threshold."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bayesevt import checks
from bayesevt.core.count import Count
from bayesevt.errors import EVTError, caution
from bayesevt.models.base import Model, check_extremes, named
from bayesevt.records.extremes import Extremes, Kind
from bayesevt.records.timeline import YEAR, Timeline, in_time_order
from bayesevt.records.values import as_series, notes_of, plural


class ThresholdModel(Model):
    _kind: ClassVar[Kind]

    def __init__(
        self,
        series: Any,
        *,
        threshold: float,
        per_year: float | None = None,
        years: float | None = None,
        minima: bool = False,
    ) -> None:
        """`series` is the whole record; the values strictly above `threshold` are fitted.

        Dates give the record's length. Without them, give `per_year`, the number of values in a
        year, or `years`, the length, in which case the data may be the peaks alone. Either one
        overrides the dates. With `minima`, the values strictly below the threshold are fitted.
        """
        sign = -1 if checks.flag(minima, "minima=") else 1
        threshold = checks.number(threshold, "threshold=")
        record = as_series(series)
        values, timeline = in_time_order(record)
        valid, notes = ~np.isnan(values), notes_of(record)
        if not valid.all():
            notes.append(f"Left out {plural((~valid).sum(), 'missing value')} (NaN).")
        values = sign * values[valid]
        peaks = values[values > sign * threshold]
        side, move = ("below", "Raise") if minima else ("above", "Lower")
        if not peaks.size:
            raise EVTError(
                f"The threshold, {threshold:g}, is at or {side} all the data, which reach "
                f"{sign * values.max():g}. {move} it."
            )
        check_extremes(peaks, "exceedances", f"{move} the threshold.", notes)

        length, poisson = _length(valid, timeline, per_year, years, notes)
        if length is None and self._kind == "NHPP":
            raise EVTError(
                "The NHPP's parameters are annual, and the data have no dates to give the rate. "
                "Give per_year= (values a year) or years= (the record's length)."
            )
        if length is None:
            notes.append(
                "The data have no dates, so `rate` is per value and there are no return levels. "
                "Give per_year= or years= to get them."
            )
        elif peaks.size == values.size and not poisson:
            caution(
                notes,
                f"Every value is {side} the threshold. If the data are the peaks alone, give the "
                "record's length as years=.",
            )
        description = (
            f"{peaks.size:,} of {values.size:,} values{named(record.name)} {side} {threshold:g}"
        )
        if length is not None:
            description += f", in {length:.4g} years"
        super().__init__(
            Extremes(
                self._kind,
                peaks,
                sign,
                None if length is None else "years",
                description,
                tuple(notes),
                threshold=sign * threshold,
                count=Count(peaks.size, values.size, length, poisson),
            )
        )


class GPDModel(ThresholdModel):
    """The generalised Pareto law for the excesses over a threshold, with an uncertain rate."""

    _kind = "GPD"


class NHPPModel(ThresholdModel):
    """The Poisson process of points over a threshold, with the annual maximum's parameters."""

    _kind = "NHPP"


def _length(
    valid: NDArray[np.bool_], timeline: Timeline | None, per_year: Any, years: Any, notes: list[str]
) -> tuple[float | None, bool]:
    """The years observed, and whether the values may be only some of those that occurred."""
    if per_year is not None and years is not None:
        raise EVTError("Give per_year= or years=, not both.")
    if years is not None or per_year is not None:
        if timeline is not None:
            given = "years=" if per_year is None else "per_year="
            notes.append(f"The record's length comes from {given}, not from its dates.")
        if years is not None:
            return checks.number(years, "years=", above=0), True
        return int(valid.sum()) / checks.number(per_year, "per_year=", above=0), False
    if timeline is None or timeline.span == 0:
        return None, False
    if timeline.durations is None:
        caution(
            notes,
            "The times follow no regular step, so the data are taken as all the events of "
            f"{timeline.span:.4g} years without a gap. If that is not so, give years=.",
        )
        return timeline.span, True
    if timeline.repeats:
        caution(
            notes,
            f"A time repeats in {plural(timeline.repeats, 'row')}, and each row counts as a value. "
            "Remove any that are copies.",
        )
    with_rows = timeline.durations.sum() / YEAR
    absent = f"{timeline.span - with_rows:.3g} of {timeline.span:.4g} years"
    gaps = f"Gaps with no rows, {absent}, count as not observed."
    if with_rows < 0.9 * timeline.span:
        caution(notes, f"{gaps} If they are quiet times that were left out, give years=.")
    elif with_rows < 0.9995 * timeline.span:
        notes.append(gaps)
    return float(timeline.durations @ valid) / YEAR, False
