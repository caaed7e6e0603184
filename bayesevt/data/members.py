"""`pool=`: the members of an ensemble, as a table with a row a time and a column a member."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.data.labels import has_labels
from bayesevt.data.values import (
    as_series,
    as_table,
    from_xarray,
    naming,
    time_columns,
    time_dims,
    with_times,
)
from bayesevt.errors import EVTError


def pooled_dims(array: Any, pool: Any, time: Any = None) -> list[Any]:
    """The dimensions of a DataArray that `pool=` names. True names all but that of time."""
    times = time_dims(array) if time is None else [time]
    if pool is True and time is None and len(times) == 1:
        return [dim for dim in array.dims if dim not in times]
    dims = list(dict.fromkeys(pool)) if isinstance(pool, list | tuple) else [pool]
    others = [dim for dim in array.dims if [dim] != times]
    if not dims or not all(isinstance(dim, str) and dim in others for dim in dims):
        raise EVTError(
            f"pool= must name the members' dimension, not {pool!r}. Beside time there is "
            f"{others or 'none'}. Members that are stacked along time need a dimension of their "
            "own: unstack them, or concatenate them along a new one."
        )
    return dims


def _of_array(array: Any, pool: Any) -> pd.DataFrame:
    dims = pooled_dims(array, pool)
    rest = [dim for dim in array.dims if dim not in dims]
    if len(rest) != 1 or not dims:
        raise EVTError(
            f"Beside pool=, the data must have one dimension, time, and they have {rest}. Select "
            "one place, or fit them all with fit_many."
        )
    array = array.transpose(*rest, *dims)
    table = from_xarray(array if len(dims) == 1 else array.stack({" ".join(dims): dims}))
    table.columns = table.columns.to_flat_index().rename(dims[0] if len(dims) == 1 else None)
    table.attrs |= {} if array.name is None else {"name": array.name}
    return table


def _of_rows(series: pd.Series, pool: Any) -> pd.DataFrame:
    """From a row for each member and time."""
    index = series.index
    if pool is not True and pool in index.names and index.nlevels > 1:
        members, index = index.get_level_values(pool), index.droplevel(pool)
    elif pool is True and index.has_duplicates:  # the k-th row of a time is the k-th member's
        members = pd.Index(series.groupby(pd.factorize(index)[0]).cumcount().to_numpy())
    else:
        raise EVTError(
            f"pool={pool!r} finds no members. Name a level of the index or a dimension, or give "
            "pool=True for a table with a column a member, or for records joined end to end."
        )
    (rows, times), (columns, names) = pd.factorize(index), pd.factorize(members)
    if columns.min() < 0 or rows.min() < 0:
        raise EVTError("Some values have no member or no time. Give them one, or leave them out.")
    if np.unique(rows * len(names) + columns).size < len(series):
        raise EVTError(f"A time repeats within one member of pool={pool!r}. Remove the copies.")
    values = np.full((len(times), len(names)), np.nan)
    values[rows, columns] = series.to_numpy()
    table = pd.DataFrame(values, times.set_names(index.names), names.rename(members.name))
    table.attrs = series.attrs | naming(series)
    return table


def _keyed(table: pd.DataFrame, pool: str) -> pd.DataFrame:
    """A long table under its times and its members."""
    times = time_columns(table)
    return table.set_index([*times, pool], append=not times)


def _labelled_as(data: Any, given: Any, pool: Any) -> Any:
    """An array under the data's labels, if it has a value for each of theirs."""
    if isinstance(data, pd.DataFrame) and isinstance(pool, str) and pool in data.columns:
        data = _keyed(data, pool).iloc[:, 0]
    if has_labels(given) or np.shape(given) != np.shape(data):
        return given
    if isinstance(data, pd.Series):
        return pd.Series(given, data.index)
    if isinstance(data, pd.DataFrame):
        return pd.DataFrame(given, data.index, data.columns)
    return type(data)(given, data.coords, data.dims) if has_labels(data) else np.asarray(given)


def as_members(data: Any, pool: Any) -> pd.DataFrame:
    """A float copy, with the record's attrs."""
    if pool is False or not isinstance(pool, bool | str | list | tuple):
        raise EVTError(f"pool= must be a name, such as 'member', or True, not {pool!r}.")
    if hasattr(data, "dims") and hasattr(data, "to_pandas") and getattr(data, "ndim", 1) > 1:
        data, pool = _of_array(data, pool), True
    if isinstance(data, pd.DataFrame) and isinstance(pool, str) and pool in data.columns:
        data = _keyed(data, pool)
    if np.ndim(data) != 2 or pool not in (True, getattr(getattr(data, "columns", 0), "name", 0)):
        if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
            raise EVTError(f"pool={pool!r} names no members. If the columns are, give pool=True.")
        return _of_rows(as_series(data), pool)
    if not isinstance(data, pd.DataFrame):
        return as_table(data, [])
    data = with_times(data, [])
    return as_table(data, []).set_axis(data.columns, axis=1)


def by_member(given: Any, option: str, members: pd.DataFrame, data: Any, pool: Any) -> list[Any]:
    """An option for each member: one along time for them all, or one in the form of the `data`."""
    given = _labelled_as(data, given, pool)
    is_long = isinstance(given, pd.Series) and (
        given.index.nlevels > 1 or not given.index.is_unique
    )
    if np.ndim(given) < 2 and not (is_long and len(given) > len(members)):
        return [given] * members.shape[1]
    try:
        table = as_members(given.astype(float), pool)
    except (EVTError, ValueError, TypeError, AttributeError):
        raise EVTError(
            f"{option} must run along time alone, or have the members and the times of the data."
        ) from None
    if lacking := [member for member in members if member not in table]:
        raise EVTError(f"{option} lacks the member {lacking[0]!r}.")
    return [table[member] for member in members]


def of_member(covariates: Any, name: Any, member: Any) -> Any:
    """One member's own covariates, or these themselves if they do not differ by member."""
    try:
        if isinstance(covariates, pd.DataFrame) and name in covariates.columns:
            own = covariates.set_index(name, append=True).xs(member, level=name)
            return own.reset_index(drop=True) if covariates.index.name is None else own
        if isinstance(covariates, pd.DataFrame | pd.Series):
            has_level = name is not None and name in covariates.index.names
            return covariates.xs(member, level=name) if has_level else covariates
        if hasattr(covariates, "dims"):
            return (
                covariates.sel({name: member}, drop=True) if name in covariates.dims else covariates
            )
    except KeyError:
        raise EVTError(f"covariates= lacks the member {member!r}.") from None
    if not isinstance(covariates, Mapping):
        return covariates
    own = {key: of_member(column, name, member) for key, column in covariates.items()}
    return covariates if all(own[key] is covariates[key] for key in own) else own
