"""Models for the peaks over a threshold."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bayesevt import checks
from bayesevt.bayes.averaging import cross_validation
from bayesevt.errors import EVTError, caution
from bayesevt.models.base import Model, check_extremes
from bayesevt.records.candidates import candidates
from bayesevt.records.extremes import Extremes, Kind
from bayesevt.records.record import Record


class ThresholdModel(Model):
    _kind: ClassVar[Kind]

    def __init__(
        self,
        series: Any,
        *,
        threshold: float | str,
        per_year: float | None = None,
        years: float | None = None,
        minima: bool = False,
        run: Any = None,
        separation: Any = None,
        extremal_index: bool = False,
        thresholds: Any = None,
    ) -> None:
        """`series` is the whole record; the values strictly above `threshold` are fitted.

        With `threshold="auto"` the posterior averages over `thresholds`, or over about 20 that suit
        the record, and point estimates use the one with the most weight.

        Dates give the record's length. Without them, give `per_year`, the number of values in a
        year, or `years`, the length, in which case the data may be the peaks alone. Either one
        overrides the dates. With `minima`, the values strictly below the threshold are fitted.

        `run` and `separation` keep one peak a cluster, as in `decluster`. For the GPD,
        `extremal_index=True` keeps them all, and corrects the rate for clusters of that `run`.
        """
        record = Record.of(series, per_year, years, minima)
        self._source = record.series
        self._options = {
            "threshold": threshold,
            "per_year": per_year,
            "years": years,
            "minima": minima,
            "run": run,
            "separation": separation,
            "extremal_index": extremal_index,
            "thresholds": thresholds,
        }
        automatic = isinstance(threshold, str) and threshold == "auto"
        if thresholds is not None and not automatic:
            raise EVTError("thresholds= gives the candidates of threshold='auto'.")
        if checks.flag(extremal_index, "extremal_index="):
            if self._kind != "GPD" or automatic or separation is not None:
                raise EVTError(
                    "extremal_index= is for the GPD at one threshold, without separation=. "
                    "Otherwise decluster with run=."
                )
            super().__init__(self._corrected(record, record.threshold(threshold), run))
        elif automatic:
            super().__init__(*self._averaged(*candidates(record, thresholds, run, separation)))
        else:
            level = record.threshold(threshold)
            super().__init__(self._checked(record.declustered(level, run, separation), level))

    @property
    def threshold(self) -> float:
        """The threshold; under "auto", the one with the most weight."""
        return self._data.sign * self._data.frame.lo

    def _checked(self, record: Record, level: float, independent: bool = True) -> Extremes:
        notes, count = list(record.notes), record.count
        peaks = record.values[record.rows(level)]
        remedy = f"{'Lower' if record.sign > 0 else 'Raise'} the threshold"
        if record.declustered_at is None:
            check_extremes(peaks, "exceedances", f"{remedy}.", notes)
        else:
            check_extremes(
                peaks, "cluster peaks", f"{remedy}, or shorten run= or separation=.", notes
            )
        if count.years is None and self._kind == "NHPP":
            raise EVTError(
                "The NHPP's parameters are annual, and the data have no dates to give the rate. "
                "Give per_year= (values a year) or years= (the record's length)."
            )
        if count.years is None:
            notes.append(
                "The data have no dates, so `rate` is per value and there are no return levels. "
                "Give per_year= or years= to get them."
            )
        elif peaks.size == count.values and not count.poisson:
            caution(
                notes,
                "Every value exceeds the threshold. If the data are the peaks alone, give the "
                "record's length as years=.",
            )
        if record.timeline is not None and count.years is not None and count.years < 2:
            caution(
                notes,
                f"The record holds only {count.years:.2g} years, so it cannot show how one year "
                "differs from another, and its return levels hold only if every year is like this "
                "time.",
            )
        if independent:
            record.note_clusters(level, notes)
        return record.extremes(self._kind, level, notes)

    def _corrected(self, record: Record, level: float, run: Any) -> Extremes:
        steps = record.run_length(level, run)
        seen = record.seeing(level, record.declustered(level, steps, None).rows(level))
        data, likelihood = (
            self._checked(seen, level, independent=False),
            record.k_gaps(level, steps),
        )
        if not likelihood.between:
            raise EVTError("All the exceedances fall in one cluster. Shorten run=.")
        note = (
            "The rate of events is that of exceedances times the extremal index, "
            f"{likelihood.mle:.3f} (K-gaps, K = {steps}). In the posterior of sigma and xi, each "
            "exceedance counts as that fraction of an independent one."
        )
        return replace(data, scaling=likelihood.mle, k_gaps=likelihood, notes=(*data.notes, note))

    def _averaged(self, record: Record, levels: Any) -> tuple[Extremes, Extremes]:
        """The data at the best threshold, and at the lowest with the table of all."""
        scores, weights = cross_validation(record.values, levels, np.random.default_rng(0))
        best = self._checked(record, levels[weights.argmax()])
        note = (
            "The posterior averages over thresholds, weighted by cross-validation. Point estimates "
            f"use the one with the most weight, {record.sign * best.frame.lo:g}, and leave out the "
            "uncertainty of that choice."
        )
        table = np.column_stack([levels, [record.rows(u).size for u in levels], scores, weights])
        best = replace(best, notes=(*best.notes, note), candidates=table)
        first, last = record.sign * levels[[0, -1]]
        text = f"{best.description}; averaged over thresholds from {first:g} to {last:g}"
        lowest = record.extremes(self._kind, levels[0], list(best.notes))
        return best, replace(lowest, description=text, candidates=table)


class GPDModel(ThresholdModel):
    """The generalised Pareto law for the excesses over a threshold, with an uncertain rate."""

    _kind = "GPD"


class NHPPModel(ThresholdModel):
    """The Poisson process of points over a threshold, with the annual maximum's parameters."""

    _kind = "NHPP"
