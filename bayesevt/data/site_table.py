"""From whatever holds the records of many sites to one record for each site."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.labels import as_frame, is_numbering, joined, tables_of
from bayesevt.data.members import pooled_dims
from bayesevt.data.times.dates import as_dates
from bayesevt.data.times.names import WHOLE_TIMES, time_name
from bayesevt.data.values import time_dims, with_times
from bayesevt.errors import EVTError, listed

_SITE_NAMES = {"site", "sites", "station", "stations", "gauge", "gage", "site_id", "station_id"}
_SHAPE = (
    "Give a table with a row a year and a column a site, a mapping of each site to its record, "
    "or a 2-D DataArray."
)


def _word(label: Any) -> str:
    return str(label).strip().lower()


def _time_dim(array: Any, dim: Any, pooled: list[Any]) -> Any:
    dims = [name for name in array.dims if name not in pooled]
    if len(dims) != 2:
        raise EVTError(
            f"The DataArray has the dims {dims}, and needs two: time and the sites. "
            "Members of an ensemble need pool=."
        )
    if dim is not None:
        return checks.choice(dim, "dim=", dims)
    times = time_dims(array)
    times = times or [d for d in dims if _word(d) not in _SITE_NAMES]
    if len(times) != 1:
        raise EVTError(f"Name the one of the dims {dims} that runs through time, with dim=.")
    return times[0]


def _are_years(labels: pd.Index) -> bool:
    if time_name(labels.name) in WHOLE_TIMES or as_dates(labels) is not None:
        return True
    years = pd.to_numeric(labels.to_flat_index().astype(str), errors="coerce").to_numpy(float)
    return bool(years.size >= 5 and ((years >= 1700) & (years <= 2300)).all())


def _columns(table: pd.DataFrame, pool: Any, notes: list[str]) -> pd.DataFrame:
    long = table.index.nlevels > 1 and pool is None and as_dates(table.index) is None
    if long or any(_word(c) in _SITE_NAMES for c in table.columns):
        raise EVTError(
            "The table seems to have a row for each site and time. Make it wide, as in "
            "table.pivot(index='year', columns='site', values='flow')."
        )
    table = with_times(table, notes)
    if not _are_years(table.index) and (
        _word(table.index.name) in _SITE_NAMES
        or (_are_years(table.columns) and _word(table.columns.name) not in _SITE_NAMES)
    ):
        raise EVTError(
            "The table seems to have a row a site and a column a year. Transpose it with .T, or "
            "if its columns are the sites, pass dict(table)."
        )
    return table


def split(data: Any, dim: Any, pool: Any, notes: list[str]) -> tuple[pd.Index, list[Any]]:
    """The sites' labels, and their records as they were given."""
    if hasattr(data, "dims") and hasattr(data, "transpose") and not isinstance(data, Mapping):
        pooled = [] if pool is None else pooled_dims(data, pool)
        time = _time_dim(data, dim, pooled)
        site = next(name for name in data.dims if name not in (time, *pooled))
        data = data.transpose(time, ...).compute()
        pairs = [(label, data.isel({site: i})) for i, label in enumerate(data.get_index(site))]
    elif dim is not None:
        raise EVTError("dim= names the time axis of a DataArray. Leave it out for other data.")
    elif isinstance(data, np.ndarray) and data.ndim == 2:
        notes.append(f"Took the array's {data.shape[1]:,} columns as the sites.")
        data = pd.DataFrame(data)
    elif isinstance(data, pd.DataFrame):
        data = _columns(data, pool, notes)
    elif not isinstance(data, Mapping):
        raise EVTError(f"The data are of the type {type(data).__name__}. {_SHAPE}")
    if not hasattr(data, "dims") or isinstance(data, Mapping):
        pairs = list(data.items())
    labels = pd.Index([label for label, _ in pairs], tupleize_cols=False)
    if (twice := labels.astype(str).duplicated()).any():
        raise EVTError(f"Two sites share the label {labels[twice][0]}. Give each its own.")
    return labels, [record for _, record in pairs]


def by_site(given: Any, option: str, labels: pd.Index, dim: Any, pool: Any) -> list[Any]:
    """An option with a value for each of the data's: in their form, or one for all the sites."""
    if not isinstance(given, Mapping) and np.ndim(given) < 2:
        return [given] * len(labels)
    pool = pool if getattr(given, "ndim", 2) > 2 or isinstance(given, pd.DataFrame) else None
    own, records = split(given, dim if hasattr(given, "dims") else None, pool, [])
    if isinstance(given, np.ndarray) and len(own) == len(labels):
        return list(given.T)
    if len(absent := labels[~labels.isin(own)]):
        raise EVTError(f"{option} lacks {listed(absent)}. Give it for every site.")
    return [records[i] for i in own.get_indexer(labels)]


def _sites_of(table: pd.DataFrame, labels: pd.Index) -> pd.Index:
    """A table's sites: its index, or the column that holds them all."""
    index = table.index.to_flat_index()
    holding = [name for name, column in table.items() if labels.isin(column).all()]
    named = [name for name in holding if _word(name) in {*_SITE_NAMES, _word(labels.name)}]
    if labels.isin(index).all() and (table.index.name is not None or not named):
        return index
    return pd.Index(table[(named or holding)[0]]) if holding else index


def _rows(table: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    index = _sites_of(table, labels)
    if len(absent := labels[~labels.isin(index)]):
        raise EVTError(
            f"covariates= has no row for {listed(map(repr, absent.tolist()))}. Its index or a "
            f"column must hold the sites' labels, and it holds {listed(map(repr, index.tolist()))}."
        )
    wanted = table.set_axis(index)[index.isin(labels)]
    if wanted.index.has_duplicates:
        twice = wanted.index[wanted.index.duplicated()].unique()
        raise EVTError(f"covariates= has several rows for {listed(twice)}. Keep one for each site.")
    return wanted.iloc[wanted.index.get_indexer(labels)]


def rows_of(covariates: Any, labels: pd.Index) -> pd.DataFrame:
    """The covariates of these sites, in their order. Nothing goes by position."""
    tables, bare = tables_of(covariates, "covariates=")
    if bare:
        plain = as_frame(bare, len(labels))
        if is_numbering(plain.index) and is_numbering(_sites_of(plain, labels)):
            raise EVTError(
                f"{plain.columns[0]!r} in covariates= has no labels. Make it a Series indexed by "
                "site, or give the sites beside it, as in {'site': [...], 'area': [...]}."
            )
        tables.append(plain)
    rows = joined([_rows(table, labels) for table in tables] or [pd.DataFrame(index=labels)])
    for name in rows.select_dtypes("category"):
        rows[name] = rows[name].cat.remove_unused_categories()
    return rows
