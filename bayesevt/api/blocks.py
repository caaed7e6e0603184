"""Models for the largest values of each block."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.data import imprecise, samples
from bayesevt.data.alignment import has_labels
from bayesevt.data.blocks import own_pool, recorded
from bayesevt.data.formula import Formula, formulas_of, variables_of
from bayesevt.data.history import Historical
from bayesevt.data.intervals import with_intervals
from bayesevt.data.labels import in_row_order
from bayesevt.data.limits import Limits
from bayesevt.data.maxima import Blocking, Maxima
from bayesevt.data.observations import Observations
from bayesevt.data.series import TimeSeries, covariates_at, sign_of
from bayesevt.data.values import as_table, naming
from bayesevt.errors import EVTError, plural, warn
from bayesevt.families import FAMILIES
from bayesevt.numerics.special import Array


class BlockModel(ExtremeValueModel):
    """A distribution for block maxima, of the `family` that is named.

    `maxima` is array-like, or what `block_maxima` returns. A dated series with several values a
    year is first reduced to annual maxima, for which `start_month`, `months`, `min_coverage` and
    `where` are those of `block_maxima`. `coverage` is the fraction of each block that was observed,
    for maxima that were taken elsewhere. `pool` names the members of an ensemble, which count as
    further years. With `minima`, the data are block minima.

    Values at or below `censor` (above, for minima) are taken as known only to be so. `floor` is a
    physical limit: values on it are censored, and no level lies below it. It is 0 by itself where
    data that are never negative are tied at 0, and `-inf` gives none. Values on `cap` are known
    only to reach it, and levels may lie above it.

    `mu`, `sigma` (on the log scale) and `xi` take formulas such as "year + soi" in the columns of
    `covariates`. A dated record has `year` and `month` by itself.

    `historical` is a `Historical` period, or a list of them. `intervals` maps a block's label or
    year to (low, high), where one end may be None. `resolution` is the step to which the values
    were rounded.
    """

    _families: Collection[str] = FAMILIES

    def __init__(
        self,
        maxima: Any,
        *,
        family: str = "gev",
        minima: bool = False,
        censor: float | None = None,
        covariates: Any = None,
        mu: str | None = None,
        sigma: str | None = None,
        xi: str | None = None,
        historical: Historical | Sequence[Historical] | None = None,
        intervals: Any = None,
        resolution: float | None = None,
        floor: float | None = None,
        cap: float | None = None,
        start_month: int | None = None,
        months: Any = None,
        min_coverage: float | None = None,
        coverage: Any = None,
        where: Any = None,
        pool: Any = None,
    ) -> None:
        chosen = FAMILIES[checks.choice(family, "family=", self._families)]
        pool = own_pool(maxima) if pool is None else pool
        record = TimeSeries.of(maxima, minima, where=where, pool=pool)
        formulas, notes = formulas_of(covariates, mu=mu, sigma=sigma, xi=xi), list(record.notes)
        tables = record.covariates(covariates, notes, maxima) if formulas else []
        fractions = record.fractions(coverage, notes, maxima, pool)
        self._keep(record, tables, covariates, family=family, minima=minima, censor=censor)
        self._options |= {"mu": mu, "sigma": sigma, "xi": xi, "historical": historical}
        self._options |= {"intervals": intervals, "resolution": resolution, "floor": floor}
        self._options |= {"cap": cap, "start_month": start_month, "months": months}
        self._options |= {"min_coverage": min_coverage, "coverage": record.as_given(fractions)}
        blocking = Blocking(start_month=start_month, months=months, min_coverage=min_coverage)
        found, bounds = samples.maxima_of(record, blocking, fractions, notes), None
        if intervals is not None:
            found, bounds = with_intervals(found, intervals, notes)
        data = samples.known_blocks("GEV", found, bounds, **record.naming)
        limits = Limits.of(record.sign, censor, floor, cap, resolution)
        data = samples.of_blocks(data, found, limits, notes)
        super().__init__(
            imprecise.added(_varying(data, found, formulas, tables), historical, resolution),
            family=chosen,
        )


class GEVModel(BlockModel):
    """The generalised extreme-value distribution, for block maxima: `BlockModel` with "gev"."""

    _families = ("gev",)


class RLargestModel(ExtremeValueModel):
    """The joint law of each block's r largest values, with the parameters of its maximum's GEV.

    `table` has a row a block, most extreme first. Short rows are padded with NaN, or are shorter
    lists. `r` keeps only the first r of each row. The other options are as for `GEVModel`. Those
    that choose among the values of a series go to `r_largest`.
    """

    def __init__(
        self,
        table: Any,
        *,
        r: int | None = None,
        minima: bool = False,
        censor: float | None = None,
        covariates: Any = None,
        mu: str | None = None,
        sigma: str | None = None,
        xi: str | None = None,
        floor: float | None = None,
        cap: float | None = None,
        coverage: Any = None,
    ) -> None:
        own: list[str] = []
        frame, formulas = as_table(table, own), formulas_of(covariates, mu=mu, sigma=sigma, xi=xi)
        values = _first_ranks(_ranked(frame, sign_of(minima), own), r, own)
        first, pool = pd.Series(values[:, 0], frame.index), own_pool(frame)
        first.attrs = frame.attrs
        record = replace(TimeSeries.of(first, minima, pool=pool), labelled=has_labels(table))
        notes = [*record.notes, *own]
        tables = record.covariates(covariates, notes, table) if formulas else []
        coverage = in_row_order(coverage, table)
        fractions = record.fractions(coverage, notes, first, pool)
        self._keep(record, tables, covariates, r=r, minima=minima, censor=censor)
        self._source = self._given = frame
        self._options |= {"mu": mu, "sigma": sigma, "xi": xi, "floor": floor, "cap": cap}
        self._options |= {"coverage": coverage}
        for name in ("where", "pool"):
            del self._options[name]

        found = recorded(record, notes) or Maxima.given(record, notes)
        if record.timeline is not None and found.spans is None and not record.timeline.annual:
            found = replace(found, per_year=None)
        if fractions is not None:
            found = found.weighted(fractions, None, notes)
        columns = [record.aligned(column, "The table", [], first, pool) for column in values.T]
        ranks = record.sign * np.stack(columns, axis=-1)
        found = replace(found, values=np.where(found.known[..., None], ranks, np.nan))
        data = samples.known_blocks("r-largest", found, **naming(frame))
        data = samples.of_blocks(data, found, Limits.of(record.sign, censor, floor, cap), notes)
        super().__init__(_varying(data, found, formulas, tables))


def _varying(
    data: Observations, maxima: Maxima, formulas: dict[str, Formula], tables: list[pd.DataFrame]
) -> Observations:
    """With the covariates of each block."""
    if not formulas:
        return data
    notes, rows, names = list(data.notes), np.flatnonzero(maxima.known), variables_of(formulas)
    found = covariates_at(tables, names, maxima.labels, rows, notes, maxima.spans)
    texts = {name: formula.text for name, formula in formulas.items()}
    return replace(data, notes=tuple(dict.fromkeys(notes)), formulas=texts, covariates=found)


def _first_ranks(values: Array, r: Any, notes: list[str]) -> Array:
    if r is not None and checks.whole(r, "r=") > values.shape[1]:
        raise EVTError(f"r= is {r}, but the table has {plural(values.shape[1], 'column')}.")
    values = values[:, : None if r is None else int(r)]
    if (most := np.count_nonzero(~np.isnan(values), axis=1).max()) < values.shape[1]:
        warn(notes, f"No block has more than {plural(most, 'value')}, so r is {most}.")
        values = values[:, :most]
    if short := np.count_nonzero(np.isnan(values[:, -1]) & ~np.isnan(values[:, 0])):
        notes.append(f"Fewer than {values.shape[1]} values (NaN) in {plural(short, 'block')}.")
    return values


def _ranked(table: pd.DataFrame, sign: int, notes: list[str]) -> Array:
    values = table.to_numpy()
    holes = (np.isnan(values[:, :-1]) & ~np.isnan(values[:, 1:])).any(axis=1)
    if holes.any():
        raise EVTError(
            f"Block {table.index[holes.argmax()]} has a missing value (NaN) before a known one, so "
            "its ranks are unknown. Pad short rows at the end, and cut a row off at its first gap."
        )
    disordered = np.count_nonzero((sign * np.diff(values) > 0).any(axis=1))
    if disordered:
        warn(
            notes,
            f"Sorted {plural(disordered, 'row')} that did not run from the "
            f"{'largest value down' if sign > 0 else 'smallest value up'}. Check that each row is "
            "one block's most extreme values and nothing else, and check minima=.",
        )
    return -sign * np.sort(-sign * values)
