"""A threshold model's covariates: at its peaks, over the time watched, and in its threshold."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.alignment import has_labels
from bayesevt.data.clusters import Rows
from bayesevt.data.design import Design
from bayesevt.data.formula import Formula, variables_of
from bayesevt.data.observations import Observations
from bayesevt.data.record import Record
from bayesevt.data.series import TimeSeries, covariates_at
from bayesevt.data.values import as_series
from bayesevt.errors import EVTError, warn
from bayesevt.numerics.special import Array

_WHOLE = "Pass the whole series, with run= to decluster it"


def _quantile_curve(values: Array, every: Array, q: float) -> Array:
    """Quantile regression among the values that can be events, by its dual linear programme."""
    from scipy.optimize import linprog

    y, basis = values[values > -np.inf], every[values > -np.inf]
    centre, unit = np.median(y), np.ptp(y) or 1.0
    found = linprog((centre - y) / unit, A_eq=basis.T, b_eq=(1 - q) * basis.sum(0), bounds=(0, 1))
    if not found.success:
        raise EVTError(f"The quantile regression for the threshold failed: {found.message}")
    curve = centre - unit * (every @ found.eqlin.marginals)
    if np.ptp(curve) < 1e-9 * unit:
        return np.full(values.size, values[np.abs(values - curve).argmin()])
    return curve + 1e-9 * unit  # it passes through some values, which are no exceedances


@dataclass(frozen=True, eq=False)
class Watch:
    """A whole record, its formulas, and the tables of `TimeSeries.covariates` in order of time."""

    record: Record
    #: Of one member, in order of time.
    index: pd.Index
    formulas: dict[str, Formula]
    tables: list[pd.DataFrame]
    notes: list[str]

    @classmethod
    def of(
        cls,
        source: TimeSeries,
        record: Record,
        formulas: dict[str, Formula],
        tables: list[pd.DataFrame],
        notes: list[str],
    ) -> Self:
        index = source.given.index if source.order is None else source.given.index[source.order]
        return cls(record, index, formulas, [_in_order(table, source) for table in tables], notes)

    @property
    def _valid(self) -> Rows:
        return np.flatnonzero(~np.isnan(self.record.values))

    def _at(self, rows: Rows, index: pd.Index | None = None) -> pd.DataFrame:
        index = self.index if index is None else index
        return covariates_at(self.tables, variables_of(self.formulas), index, rows, self.notes)

    def _spread(self, levels: Array) -> Array:
        spread = np.full(self.record.values.size, np.nan)
        spread[self._valid] = levels
        return spread

    def fitted_threshold(self, quantile: Any) -> Array:
        """At each row, the `quantile` that the threshold's formula gives."""
        record, q = self.record, checks.number(quantile, "quantile=", 0, 1)
        if record.is_events:
            raise EVTError(f"quantile= needs more than a list of events. {_WHOLE}.")
        if (q if record.sign > 0 else 1 - q) < 0.5:
            raise EVTError(f"quantile={q:g} is not in the tail: use 0.95, say, or 0.05 for minima.")
        table, formula = self._at(self._valid), self.formulas["threshold"]
        basis = Design.of(formula, table, "threshold=").matrix(table)
        self.notes.append(
            f"The threshold is the {q:g} quantile, by regression on {formula.text}. It is taken as "
            "known."
        )
        values = record.values[self._valid]
        return self._spread(_quantile_curve(values, basis, q if record.sign > 0 else 1 - q))

    def given_threshold(self, given: Any, source: TimeSeries) -> Array:
        """At each row, by label, or from an array in the order of the user's record."""
        index = self.index
        if not has_labels(given):
            given = as_series(given).to_numpy()
            if len(given) != len(index):
                raise EVTError(
                    f"threshold= has {len(given):,} values, and the data {len(index):,}."
                )
        tables = [_in_order(t, source) for t in source.covariates({"threshold": given}, self.notes)]
        if "threshold" not in tables[0] or tables[0]["threshold"].dtype.kind not in "iuf":
            raise EVTError("threshold= must be one column of numbers. Pass a Series.")
        found = covariates_at(tables, ["threshold"], index, self._valid, self.notes)
        return self._spread(self.record.sign * found["threshold"].to_numpy())

    def _of_events(self, data: Observations) -> tuple[pd.DataFrame, Array]:
        """Each day from the first event to the last, or each year."""
        timeline, years = self.record.timeline, data.count and data.count.years
        if timeline is None or timeline.elapsed or not years:
            raise EVTError("The data are peaks alone, without dates.")
        if abs(years / self.record.members / timeline.span - 1) > 0.1 + 3 / timeline.stamps.size:
            raise EVTError(
                f"The events span {timeline.span:.4g} years and the record {years:.4g}, so it is "
                "not known when it was watched."
            )
        table = self.tables[0]
        if table.index.equals(self.index) and set(table) & set(variables_of(self.formulas)):
            raise EVTError("The data are a list of events, with covariates at those alone.")
        first, last = timeline.stamps[[0, -1]].astype(f"datetime64[{'DY'[timeline.years_only]}]")
        grid = pd.DatetimeIndex(np.append(np.arange(first, last), last).astype("datetime64[s]"))
        watched = self._at(np.arange(grid.size * len(self.tables)), grid)
        self.notes.append(
            "The time watched is taken to run evenly from the first event to the last."
        )
        return watched, np.ones(len(watched))

    def _watched(self, data: Observations, levels: Array | None) -> tuple[pd.DataFrame, Array]:
        """The covariates over the time watched, and the share of it that each row stands for."""
        record, valid = self.record, self._valid
        if record.is_events or (record.count.poisson and data.n > valid.size / 2):
            if levels is not None:
                raise EVTError("The data are a list of events, with a threshold at those alone.")
            return self._of_events(data)
        timeline = record.timeline
        if timeline is None or timeline.durations is None:
            return self._at(valid), np.ones(valid.size)
        return self._at(valid), timeline.durations[valid % len(self.index)]

    def added(self, data: Observations, peaks: Rows, levels: Array | None) -> Observations:
        """`peaks` are the rows of `data`'s values, and `levels` the threshold where it varies."""
        assert data.count is not None
        table, notes = self._at(peaks), self.notes
        needed = data.kind == "NHPP" or bool({"rate", "threshold"} & self.formulas.keys())
        try:
            watched, shares = self._watched(data, levels)
            thresholds = None if levels is None else levels[np.append(peaks, self._valid)]
        except EVTError as error:
            if needed:
                raise EVTError(
                    f"The rate of exceedances is integrated over all the time watched. {error} "
                    f"{_WHOLE}, or fit the GPD with formulas for sigma= and xi= alone."
                ) from None
            watched, shares = table.iloc[:1], np.ones(1)
            thresholds = None if levels is None else levels[np.append(peaks, peaks[0])]
        if needed and self.record.timeline is None and self.record.count.poisson:
            warn(notes, "The rows are taken as equal steps of time, as they have no dates.")
        watch = shares * (data.count.exposure / shares.sum())
        texts = {name: formula.text for name, formula in self.formulas.items()}
        notes = list(dict.fromkeys([*data.notes, *notes]))
        known: dict[str, Any] = {"covariates": _stacked(table, watched), "thresholds": thresholds}
        return replace(data, formulas=texts, exposure=watch, notes=tuple(notes), **known)


def _in_order(table: pd.DataFrame, source: TimeSeries) -> pd.DataFrame:
    """A table that goes row for row with the record follows it into the order of time."""
    follows = source.order is not None and table.index.equals(source.given.index)
    return table.iloc[source.order] if follows else table


def _stacked(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """The rows of both, with the categories of the second, which holds all that occur."""
    kinds = {n: c.dtype for n, c in second.items() if isinstance(c.dtype, pd.CategoricalDtype)}
    return pd.concat([first.astype(kinds), second], ignore_index=True)
