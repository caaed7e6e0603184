"""Models for the peaks over a threshold."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.data import clustering, imprecise, samples
from bayesevt.data.candidates import candidates
from bayesevt.data.exposure import Exposure
from bayesevt.data.formula import Formula, formulas_of
from bayesevt.data.labels import in_row_order
from bayesevt.data.limits import Extent, Limits
from bayesevt.data.observations import Kind, Observations
from bayesevt.data.record import Record
from bayesevt.data.series import TimeSeries
from bayesevt.data.watch import Watch
from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.inference.samplers.averaging import cross_validation
from bayesevt.numerics.special import Array


class ThresholdModel(ExtremeValueModel):
    _kind: ClassVar[Kind]
    #: Where the threshold varies, its value at each row of the record, negated for minima.
    _levels: Array | None = None

    def __init__(
        self,
        series: Any,
        *,
        threshold: Any,
        per_year: float | None = None,
        years: float | None = None,
        minima: bool = False,
        run: Any = None,
        separation: Any = None,
        extremal_index: bool = False,
        thresholds: Any = None,
        covariates: Any = None,
        mu: str | None = None,
        sigma: str | None = None,
        xi: str | None = None,
        rate: str | None = None,
        quantile: float | None = None,
        resolution: float | None = None,
        floor: float | None = None,
        cap: float | None = None,
        months: Any = None,
        where: Any = None,
        pool: Any = None,
    ) -> None:
        """`series` is the whole record; the values strictly above `threshold` are fitted.

        With `threshold="auto"` the posterior averages over `thresholds`, or over about 20 that suit
        the record, and point estimates use the one with the most weight.

        Dates give the record's length. Without them, give `per_year`, the number of values in a
        year, or `years`, the length, in which case the data may be the peaks alone. Either one
        overrides the dates. With `minima`, the values strictly below the threshold are fitted.

        `months` keeps one season, with its rate per calendar year. Only the values for which
        `where` is True can be events, and all the time counts. `pool` names the members of an
        ensemble, which count as further years; `years` is then the length of each. `floor` and
        `cap` are as for `GEVModel`.

        `run` and `separation` keep one peak a cluster, as in `decluster`. For the GPD,
        `extremal_index=True` keeps them all, and corrects the rate for clusters of that `run`.

        `sigma` (on the log scale), `xi`, the NHPP's `mu` and the GPD's `rate` (on the log scale)
        take formulas such as "year + soi" in the columns of `covariates`. A dated record has `year`
        and `month` by itself. `threshold` may vary: it is then a value for each row, or a formula
        for that `quantile` of the series. `resolution` is the step that the values are rounded to.
        """
        threshold = in_row_order(threshold, series)
        source = TimeSeries.of(series, minima, where=where, pool=pool)
        record = Record.of_series(source, Exposure.of(source.timeline, per_year, years, months))
        self._keep(source, [], None, threshold=deepcopy(threshold), per_year=per_year, years=years)
        self._options |= {"minima": minima, "run": run, "separation": separation}
        self._options |= {"extremal_index": extremal_index, "thresholds": thresholds, "mu": mu}
        self._options |= {"sigma": sigma, "xi": xi, "rate": rate, "quantile": quantile}
        self._options |= {"resolution": resolution, "floor": floor, "cap": cap, "months": months}
        limits = Limits.of(source.sign, None, floor, cap, resolution)
        whole = Extent.of(source.sign * source.values.ravel())
        self._observations = partial(samples.of_peaks, self._kind, limits=limits, whole=whole)
        automatic = isinstance(threshold, str) and threshold == "auto"
        formulas = self._formulas(covariates, automatic)
        varies = pd.api.types.is_list_like(threshold) and not hasattr(threshold, "threshold")
        if (formulas or varies or resolution is not None) and (automatic or extremal_index):
            raise EVTError(
                "Covariates, a varying threshold and resolution= go with neither threshold='auto' "
                "nor extremal_index=. Choose a threshold, and decluster with run=."
            )
        if thresholds is not None and not automatic:
            raise EVTError("thresholds= gives the candidates of threshold='auto'.")
        if checks.flag(extremal_index, "extremal_index="):
            if self._kind != "GPD" or automatic or separation is not None:
                raise EVTError(
                    "extremal_index= is for the GPD at one threshold, without separation=. "
                    "Otherwise decluster with run=."
                )
            super().__init__(self._corrected(*self._over(record, threshold), run))
        elif automatic:
            super().__init__(*self._averaged(*candidates(record, thresholds, run, separation)))
        else:
            if formulas or varies:
                data = self._varying(source, record, formulas, covariates, series)
            else:
                record, level = self._over(record, threshold)
                data = self._observations(record.declustered(level, run, separation), level)
            super().__init__(imprecise.added(data, None, resolution))

    def _over(self, record: Record, threshold: Any) -> tuple[Record, float]:
        """`resolution=` moves a threshold by itself."""
        level = record.threshold(threshold)
        return record.at_edge(level) if self._options["resolution"] is None else (record, level)

    @property
    def threshold(self) -> Any:
        """The threshold; under "auto", the one with the most weight; a Series if it varies."""
        if self._levels is not None:
            return pd.Series(self._data.sign * self._levels, self._source.index, name="threshold")
        return self._data.sign * self._data.lo

    def _formulas(self, covariates: Any, automatic: bool) -> dict[str, Formula]:
        options, threshold = self._options, self._options["threshold"]
        if self._kind == "GPD" and options["mu"] is not None:
            raise EVTError(
                "The GPD has no mu: its location is the threshold. Give rate= a formula, let "
                "threshold= vary, or use the NHPP."
            )
        if self._kind == "NHPP" and options["rate"] is not None:
            raise EVTError("rate= is for the GPD. The NHPP's rate follows from mu= and sigma=.")
        is_formula = isinstance(threshold, str) and not automatic
        if is_formula != (options["quantile"] is not None):
            raise EVTError(
                "threshold= must be a number, 'auto', a value for each row, or a formula together "
                f"with quantile=, not {threshold!r} with{'out' * is_formula} quantile=."
            )
        texts = {name: options[name] for name in ("sigma", "mu", "xi", "rate")}
        return formulas_of(covariates, **texts, threshold=threshold if is_formula else None)

    def _varying(
        self,
        source: TimeSeries,
        record: Record,
        formulas: dict[str, Formula],
        covariates: Any,
        data: Any,
    ) -> Observations:
        options, notes = self._options, list[str]()
        tables = source.covariates(covariates, notes, data)
        if formulas:
            options["covariates"] = tables[0] if len(tables) == 1 else covariates
        watch, threshold = Watch.of(source, record, formulas, tables, notes), options["threshold"]
        if "threshold" in formulas:
            self._levels = watch.fitted_threshold(options["quantile"])
        elif pd.api.types.is_list_like(threshold) and not hasattr(threshold, "threshold"):
            self._levels = watch.given_threshold(threshold, source)
        if self._levels is not None and np.nanmin(self._levels) == np.nanmax(self._levels):
            threshold, self._levels = record.sign * np.nanmin(self._levels), None
            watch = replace(watch, formulas={k: v for k, v in formulas.items() if k != "threshold"})
        levels = self._levels
        above, level = (
            self._over(record, threshold) if levels is None else (record.less(levels), 0.0)
        )
        above = above.declustered(level, options["run"], options["separation"])
        peaks = self._observations(above, level, levels=levels)
        return watch.added(peaks, above.rows(level), levels)

    def _corrected(self, record: Record, level: float, run: Any) -> Observations:
        steps = clustering.run_length(record, level, run)
        seen = record.seeing(level, record.declustered(level, steps, None).rows(level))
        data = _uncapped(self._observations(seen, level, independent=False), "extremal_index=")
        return clustering.with_extremal_index(data, record, steps)

    def _averaged(self, record: Record, levels: Any) -> tuple[Observations, Observations]:
        """The data at the best threshold, and at the lowest with the table of all."""
        levels = np.unique([record.at_edge(level)[1] for level in levels])
        scores, weights = cross_validation(record.values, levels, np.random.default_rng(0))
        best = _uncapped(self._observations(record, levels[weights.argmax()]), "threshold='auto'")
        note = (
            "The posterior averages over thresholds, weighted by cross-validation. Point estimates "
            f"use the one with the most weight, {record.sign * best.lo:g}, and leave out the "
            "uncertainty of that choice."
        )
        table = np.column_stack([levels, [record.rows(u).size for u in levels], scores, weights])
        best = replace(best, notes=(*best.notes, note), candidates=table)
        first, last = record.sign * levels[[0, -1]]
        text = f"{best.description}; averaged over thresholds from {first:g} to {last:g}"
        lowest = record.extremes(self._kind, levels[0], list(best.notes))
        return best, replace(lowest, description=text, candidates=table, floor=best.floor)


def _uncapped(data: Observations, option: str) -> Observations:
    """For an option that needs exact values."""
    if data.limits is None:
        return data
    text = f"{option} cannot use values that are censored at a limit"
    remedy = "Choose a threshold, and decluster with run=."
    if not data.inferred:
        raise EVTError(f"{text}. {remedy}")
    notes = list(data.notes)
    warn(notes, f"{text}, so those on the floor are fitted as exact. {remedy}", Doubt.TIES)
    return replace(data, limits=None, inferred=False, notes=tuple(notes))


class GPDModel(ThresholdModel):
    """The generalised Pareto law for the excesses over a threshold, with an uncertain rate."""

    _kind = "GPD"


class NHPPModel(ThresholdModel):
    """The Poisson process of points over a threshold, with the annual maximum's parameters."""

    _kind = "NHPP"
