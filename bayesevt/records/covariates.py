"""Matching a table of covariates to the rows of a record."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesevt.core.special import Array
from bayesevt.errors import EVTError
from bayesevt.records.timeline import DAY, Timeline, seconds, stamps_of, start_of_years
from bayesevt.records.values import plural

Stamps = NDArray[np.datetime64]
#: What a dated record offers by itself.
OF_TIME = ("year", "month")


def has_labels(data: Any) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame) or hasattr(data, "to_pandas")


def _is_numbering(index: pd.Index) -> bool:
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _years(labels: Any, stamps: Stamps) -> Stamps | None:
    """Labels that are distinct years and overlap the record, as dates."""
    labels = pd.Index(labels)
    if labels.dtype.kind not in "iuf" or not labels.is_unique or not (labels % 1 == 0).all():
        return None
    years = start_of_years(np.clip(labels.to_numpy(dtype=float), -1e6, 1e6).astype(np.int64))
    return years if np.isin(stamps.astype("datetime64[Y]"), years).any() else None


def as_covariates(given: Any, index: pd.Index, labelled: bool, notes: list[str]) -> pd.DataFrame:
    """The user's table, under an index that `at_rows` can match to the record's.

    A record that came without labels, as an array, takes the rows by position.
    """
    if given is None:
        return pd.DataFrame(index=index)
    if isinstance(given, pd.Series) and given.name is not None:
        given = given.to_frame()
    elif hasattr(given, "data_vars"):  # xarray
        given = given.to_dataframe()
    elif isinstance(given, Mapping):
        try:
            given = pd.DataFrame(given)
        except ValueError as error:
            raise EVTError(f"covariates= does not make a table: {error}.") from None
    if not isinstance(given, pd.DataFrame):
        raise EVTError(
            "covariates= must be a DataFrame, a named Series or a mapping of names to columns, "
            f"not {type(given).__name__}."
        )
    table = given.rename(columns=str)
    if not table.columns.is_unique:
        raise EVTError(
            f"The covariates have {table.columns[table.columns.duplicated()][0]!r} twice."
        )
    if table.index.equals(index):
        return table.set_axis(index) if stamps_of(index) is not None else _with_index(table)
    stamps, own = stamps_of(index), stamps_of(table.index)
    if stamps is not None and own is not None:
        zones = getattr(index, "tz", None), getattr(table.index, "tz", None)
        return table.tz_convert(zones[0]) if all(zones) else table
    table = _with_index(table)
    if stamps is not None:
        labels = [] if _is_numbering(table.index) else [table.index]
        for years in (_years(one, stamps) for one in [*labels, table.get("year", [])]):
            if years is not None:
                return table.set_axis(pd.DatetimeIndex(years))
    elif labelled and index.name in (None, table.index.name):
        shared = index.isin(table.index)
        if shared.all() or (shared.any() and not _is_numbering(table.index)):
            notes.append("The covariates are matched to the data by their index, not by position.")
            return table
    if len(table) == len(index) and (_is_numbering(index) or _is_numbering(table.index)):
        if labelled:
            notes.append(
                "The covariates' index is not the data's, so they are matched by position."
            )
        return table.set_axis(index)
    raise EVTError(
        f"The covariates do not line up with the data: they have {plural(len(table), 'row')} and "
        f"the data {len(index):,}, and their indexes do not match. Give both the same index."
    )


def _with_index(table: pd.DataFrame) -> pd.DataFrame:
    """A named index is a covariate too."""
    name = table.index.name
    return (
        table.assign(**{name: table.index})
        if isinstance(name, str) and name not in table
        else table
    )


def _of_time(name: str, stamps: Stamps, whole_years: bool) -> Array:
    if name == "month":
        return stamps.astype("datetime64[M]").astype(np.int64) % 12 + 1.0
    years = stamps.astype("datetime64[Y]").astype(np.int64) + 1970
    start, end = seconds(start_of_years(years)), seconds(start_of_years(years + 1))
    return years + (not whole_years) * (seconds(stamps) - start) / (end - start)


def _averaged(table: pd.DataFrame, times: Array, spans: Array) -> pd.DataFrame:
    block = np.searchsorted(spans[:, 0], times, side="right", sorter=spans[:, 0].argsort()) - 1
    block = spans[:, 0].argsort()[block]
    inside = (times >= spans[block, 0]) & (times < spans[block, 1])
    columns = {}
    for name, column in table[inside].items():
        groups = column.groupby(block[inside])
        if not (groups.nunique() > 1).any():
            columns[name] = groups.first()
        elif column.dtype.kind in "iufb":
            columns[name] = groups.mean()
        else:
            raise EVTError(
                f"The covariate {name!r} is not a number and changes within a block. "
                "Give one value of it for each block."
            )
    return pd.DataFrame(columns).reindex(range(len(spans)))


def _by_time(
    table: pd.DataFrame, stamps: Stamps, spans: Array | None, notes: list[str]
) -> pd.DataFrame:
    """The mean over each block of covariates that change within it; else those of its period."""
    own = stamps_of(table.index)
    assert own is not None
    timeline = Timeline(np.sort(own))
    _require_unique(table, table.index)
    step = float(np.median(np.diff(timeline.times))) if own.size > 1 else np.inf
    if spans is not None and not timeline.one_a_year and step <= 1.1 * np.median(np.diff(spans)):
        if step < 0.9 * np.median(np.diff(spans)):
            notes.append("Each block takes the mean of the covariates over its time.")
        return _averaged(table, seconds(own), spans)
    unit = "Y" if timeline.one_a_year else "M" if step >= 27 * DAY else "D" if step >= DAY else "ms"
    ours, theirs = (
        pd.Index(t.astype(f"datetime64[{unit}]").astype(np.int64)) for t in (stamps, own)
    )
    return _by_label(table, theirs, ours)


def _require_unique(table: pd.DataFrame, keys: pd.Index) -> None:
    if not keys.is_unique:
        raise EVTError(
            f"The covariates have several rows for {table.index[keys.duplicated()][0]}, so they "
            "cannot be matched to the data. Keep one, or give both the same index."
        )


def _by_label(table: pd.DataFrame, keys: pd.Index, wanted: pd.Index) -> pd.DataFrame:
    _require_unique(table, keys)
    return table.set_axis(keys).reindex(wanted)


def _checked(column: pd.Series, name: str, labels: pd.Index) -> Any:
    if column.dtype == object:
        column = column.infer_objects()
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        raise EVTError(
            f"The covariate {name!r} holds dates. Turn them into numbers, or put them in the "
            "record's index and use `year`, which counts fractions of a year too."
        )
    missing = (column.isna() | column.isin([np.inf, -np.inf])).to_numpy()
    if missing.any():
        shown = ", ".join(map(str, labels[missing][:3]))
        raise EVTError(
            f"The covariate {name!r} is missing or infinite in {plural(missing.sum(), 'row')} of "
            f"the data ({shown}{', ...' * int(missing.sum() > 3)}). Fill it in, or set those "
            "values of the data to NaN to leave them out."
        )
    if column.dtype.kind in "iufb":  # whole numbers as floats, whose powers cannot overflow
        return column.to_numpy(dtype=bool if column.dtype.kind == "b" else float)
    return pd.Categorical(column).remove_unused_categories()


def at_rows(
    table: pd.DataFrame,
    names: list[str],
    index: pd.Index,
    used: Any,
    notes: list[str],
    spans: Array | None = None,
) -> pd.DataFrame:
    """The named covariates at the `used` rows of `index`, where none may be missing.

    `spans` holds the start and the end of each row in seconds, where the rows are blocks.
    """
    stamps = stamps_of(index)
    offered = OF_TIME if stamps is not None and not isinstance(index, pd.TimedeltaIndex) else ()
    if absent := [name for name in names if name not in (*table, *offered)]:
        known = ", ".join(dict.fromkeys([*table, *offered])) or "none were given in covariates="
        why = " A record with dates has it by itself." * (absent[0] in OF_TIME)
        raise EVTError(f"{absent[0]!r} is not among the covariates: {known}.{why}")
    found = table[[name for name in names if name in table]]
    annual = stamps is not None and Timeline(np.sort(stamps)).one_a_year
    if stamps is not None and annual and spans is None:
        years = stamps.astype("datetime64[Y]")
        spans = seconds(np.column_stack([years, years + np.timedelta64(1, "Y")]))
    if found.columns.size and not found.index.equals(index):
        if stamps is None or stamps_of(found.index) is None:
            found = _by_label(found, found.index, index)
        else:
            found = _by_time(found, stamps, spans, notes)
    columns = {name: _checked(found[name].iloc[used], name, index[used]) for name in found}
    if stamps is not None:
        whole = annual or Timeline(np.sort(stamps)).years_only
        if spans is not None and not annual:
            stamps = spans.mean(axis=1).astype(np.int64).astype("datetime64[s]")
        columns |= {n: _of_time(n, stamps[used], whole) for n in names if n not in columns}
    return pd.DataFrame({name: columns[name] for name in names}, pd.RangeIndex(len(index[used])))
