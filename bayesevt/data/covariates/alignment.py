"""Which labels a table of covariates goes by: the record's own, or others that can be matched."""

from typing import Any

import numpy as np
import pandas as pd

from bayesevt.data.covariates.matching import BESIDE, OF_TIME, matched
from bayesevt.data.labels import (
    as_frame,
    as_years,
    has_labels,
    is_numbering,
    joined,
    looks_like_time,
    same_labels,
    tables_of,
    time_of,
    without_blanks,
)
from bayesevt.data.times.dates import as_dates, seconds, stamps_of, years_of
from bayesevt.data.times.names import in_water_years, time_name
from bayesevt.data.times.timeline import DAY
from bayesevt.data.values import alike
from bayesevt.errors import EVTError, plural, warn


def _mismatch(table: pd.DataFrame, index: pd.Index, option: str) -> EVTError:
    return EVTError(
        f"The rows of {option} do not line up with the data: it has {plural(len(table), 'row')} "
        f"and the data {len(index):,}, and their labels do not match. Give both the same index, or "
        "give both dates or an index named year."
    )


def _in_one_order(one: Any, other: Any) -> bool:
    return np.array_equal(np.argsort(one, kind="stable"), np.argsort(other, kind="stable"))


def _in_step(own: pd.Index, stamps: Any) -> bool:
    """Whether times that are too coarse to tell the rows apart agree with the data's, in turn."""
    theirs = stamps_of(own)
    if theirs is None or len(own) != len(stamps) or (own.is_unique and own.dtype.kind != "f"):
        return False
    if own.dtype.kind in "iu" and np.abs(own).max() < 1e4:
        return bool(np.isin(own - years_of(stamps), [0, 1]).all())
    lag, steps = seconds(stamps) - seconds(theirs), np.diff(np.unique(seconds(theirs)))
    if own.dtype.kind != "f":
        return bool(steps.size and ((lag >= 0) & (lag < 1.11 * np.median(steps))).all())
    in_order = _in_one_order(stamps, theirs)
    return in_order and bool(np.abs(lag).max() < max(3 * DAY, 0.6 * steps.min(initial=366 * DAY)))


def _agrees(column: pd.Series, stamps: Any) -> bool:
    """Whether a column is the data's own time: their years, or a count that rises with them."""
    if column.dtype.kind not in "iuf" or column.isna().any():
        return False
    if (years := as_years(column)) is not None:
        return np.array_equal(np.floor(years), years_of(stamps))
    return bool((np.diff(column.to_numpy()[np.argsort(stamps, kind="stable")]) >= 0).all())


def _by_time(
    table: pd.DataFrame, index: pd.Index, stamps: Any, option: str, notes: list[str]
) -> pd.DataFrame | None:
    """Under its own time, if it has one."""
    timed = without_blanks(table) if as_dates(table.index) is None else table
    own = time_of(timed, years_of(stamps), in_water_years(index))
    if own is None:
        return None
    if own.name == "year" and time_name(table.index.name) is None and own.equals(table.index):
        notes.append(f"The index of {option} is read as calendar years.")
    other = time_of(timed, years_of(stamps), True) if own.name == "year" else own
    if other is not None and other.is_unique and not other.equals(own):
        warn(
            notes,
            f"{option} has a year and a water year, which differ, and is matched by the year. "
            "Leave out the one that is not meant.",
        )
    if len(timed) < len(table):
        notes.append(f"Left out {plural(len(table) - len(timed), 'row')} of {option} with no time.")
    return timed.set_axis(index if own is not timed.index and _in_step(own, stamps) else own)


def _dated(
    table: pd.DataFrame, index: pd.Index, stamps: Any, option: str, notes: list[str], bare: bool
) -> pd.DataFrame:
    """For a record with dates."""
    if (timed := _by_time(table, index, stamps, option, notes)) is not None:
        return timed
    if len(table) != len(index) or not is_numbering(table.index):
        raise _mismatch(table, index, option)
    text = f"{option} has no dates, so it is matched to the data by position."
    unread = [n for n, c in table.items() if n != option and looks_like_time(c)]
    if unread := [name for name in unread if not _agrees(table[name], stamps)]:
        warn(
            notes,
            f"{text} Its column {unread[0]!r} looks like time, and was not used. To match by it, "
            "name it year or water_year, or make it dates with pandas.to_datetime.",
        )
    elif not bare:
        notes.append(text)
    return table.set_axis(index)


def _holds(table: pd.DataFrame, name: Any, record: Any) -> bool:
    """Whether a column is the record, row for row, in some units."""
    values = record.to_numpy().reshape(len(record), -1)[:, 0]
    known = ~np.isnan(values)
    if not known.any():
        return False
    own = table[name].to_numpy(float, na_value=np.nan)[known]
    return not np.isnan(own).any() and np.ptp(own) > 0 and alike(own, values[known], 0.999)


def _labelled(table: pd.DataFrame, record: Any, option: str, notes: list[str]) -> pd.DataFrame:
    """For a record with other labels. Its own column in the table settles any doubt."""
    index = record.index
    if table.index.names != index.names and all(name in table for name in index.names):
        table = table.set_index(list(index.names), drop=False)
    numbered, shared = is_numbering(table.index), index.isin(table.index)
    if not shared.all() and (years := as_years(index)) is not None:
        timed = _by_time(table, index, stamps_of(years), option, notes)
        if timed is not None:
            notes.append(f"The data's index is read as years, to match {option} to it.")
            return timed
    by_label = shared.all() and index.name is None if numbered else shared.any()
    by_position = len(table) == len(index) and (numbered or is_numbering(index))
    ways = [table.reindex(index)] if by_label and table.index.is_unique else []
    ways += [table.set_axis(index)] if by_position else []
    if not ways:
        if by_label:
            return table
        raise _mismatch(table, index, option)
    name = str(getattr(record, "name", None))
    if name in table and table[name].dtype.kind in "iuf":
        for way in ways:
            if _holds(way, name, record):
                return way
        doubt = f"Its column {name!r} then differs from the data."
    elif len(ways) > 1:
        doubt = "By position it would go with other values."
    elif numbered and is_numbering(index):
        doubt = "Both are numbered from 0, and their lengths differ."
    else:
        doubt = "" if by_label else _out_of_order(table, record)
    text = f"{option} is matched to the data by {'its index' if by_label else 'position'}."
    if doubt:
        warn(notes, f"{text} {doubt} Check that, or give both the same index.")
    else:
        notes.append(text)
    return ways[0]


def _out_of_order(table: pd.DataFrame, record: Any) -> str:
    """The doubt about a table that is not in order of time, beside data that have no time."""
    own = time_of(table)
    stamps = None if own is None else stamps_of(own)
    if stamps is None or (stamps[1:] >= stamps[:-1]).all() or np.unique(stamps).size < stamps.size:
        return ""
    if any(_holds(table, name, record) for name in table.select_dtypes("number")):
        return ""
    return "Its rows are not in order of time, and the data have no time to match them by."


def _placed(
    table: pd.DataFrame,
    record: Any,
    labelled: bool,
    option: str,
    notes: list[str],
    bare: bool = False,
) -> pd.DataFrame:
    """Under the record's own index, or under labels that `matched` can take to it."""
    index = record.index
    if labelled and same_labels(table.index, index):
        return table.set_axis(index)
    if (stamps := stamps_of(index)) is not None:
        return _dated(table, index, stamps, option, notes, bare)
    keyed = as_years(index) is not None and time_of(table) is not None
    if labelled and (not bare or keyed or all(name in table for name in index.names)):
        return _labelled(table, record, option, notes)
    if len(table) != len(index):
        raise _mismatch(table, index, option)
    if not bare and (doubt := _out_of_order(table, record)):
        warn(notes, f"{option} is matched to the data by position. {doubt} Give the data theirs.")
    return table.set_axis(index)


def _with_index(table: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """A named index is a covariate too, unless it is dates or the record has it by itself."""
    name, own = table.index.name, table.index
    if not isinstance(name, str) or name in table:
        return table
    offered = name in OF_TIME and as_dates(index) is not None
    hidden = as_dates(own) is not None and (offered or own.dtype.kind not in "iuf")
    return table if hidden else table.assign(**{name: own})


def _host(tables: list[pd.DataFrame], bare: pd.DataFrame, index: pd.Index) -> int | None:
    """The table whose rows plain columns share: one that is numbered, or else of their length."""
    fitting = [k for k, table in enumerate(tables) if len(table) == len(bare)]
    numbered = [k for k in fitting if is_numbering(tables[k].index)]
    if numbered or len(bare) == len(index) or time_of(bare) is not None:
        return numbered[0] if numbered else None
    return fitting[0] if len(fitting) == 1 else None


def _is_turned(table: pd.DataFrame, index: pd.Index) -> bool:
    """Whether it has as many rows as the data, and labels in another order."""
    if len(table) != len(index):
        return False
    ours, theirs = stamps_of(index), stamps_of(table.index)
    if ours is None or theirs is None:
        return not table.index.equals(index)
    return not _in_one_order(ours, theirs)


def as_one(tables: list[pd.DataFrame], option: str) -> pd.DataFrame:
    """Tables that have no record to go by, under the labels of the longest, in their order."""
    if len(tables) == 1:
        return tables[0]
    times = [table.index if (own := time_of(table)) is None else own for table in tables]
    labelled = [own for own in times if not is_numbering(own)]
    index = max(labelled or times, key=len)
    renumbered = is_numbering(index.sort_values())
    index = index.sort_values() if len(labelled) > 1 or renumbered else index
    parts = []
    for table, own in zip(tables, times, strict=True):
        if not is_numbering(own):
            table = matched(table.set_axis(own), index, slice(None), option, [])
        if len(table) != len(index) or table.isna().all(axis=1).any():
            raise EVTError(f"The columns of {option} have different labels. Give them the same.")
        parts.append(table.set_axis(index))
    return joined(parts)


def as_covariates(given: Any, record: Any, labelled: bool, notes: list[str]) -> pd.DataFrame:
    """The user's table, under the record's own index or under labels that `at_rows` can match.

    Where its columns have several sets of labels, the others are tables in its attrs. A record
    that came without labels, as an array, takes the rows by position.
    """
    index, option = record.index, "covariates="
    if given is None:
        return pd.DataFrame(index=index)
    tables, columns = tables_of(given, option)
    if not labelled or is_numbering(index):  # what goes by position must first agree in itself
        loose = [table for table in tables if not (labelled and index.isin(table.index).any())]
        tables = [table for table in tables if not any(table is other for other in loose)]
        tables += [as_one(loose, option)] if loose else []
    plain = []
    if columns:
        plain = [as_frame(columns, len(index))]
        if (k := _host(tables, plain[0], index)) is not None:
            tables[k] = joined([tables[k], plain.pop()])
    parts = [
        _placed(_with_index(table, index), record, labelled, option, notes) for table in tables
    ]
    if plain:
        turned = any(_is_turned(part, index) for part in parts)
        parts.append(_placed(plain[0], record, labelled, option, notes, bare=True))
        if turned and parts[-1].index is index:
            warn(
                notes,
                f"{plain[0].columns[0]!r} in covariates= has no labels, so it is taken in the "
                "data's order, and the labelled ones are in another. Make it a Series to be sure.",
            )
    parts += given.attrs.get(BESIDE, []) if isinstance(given, pd.DataFrame) else []
    own = [part for part in parts if same_labels(part.index, index)]
    others = [part for part in parts if not same_labels(part.index, index)]
    table, *beside = [joined(own), *others] if own else others or [pd.DataFrame(index=index)]
    table.attrs = {BESIDE: beside} if beside else {}
    return table


def at_labels(
    given: Any, index: pd.Index, labelled: bool, option: str, notes: list[str]
) -> np.ndarray:
    """One value of `given` for each row of `index`: by label, or by position if it has none.

    The values keep their type, and none is a mean. `option` is spelled as in "where=".
    """
    if not has_labels(given):
        values = np.asarray(given)
        if values.shape != (len(index),):
            raise EVTError(
                f"{option} must have a value for each of the data's {len(index):,} rows, or be a "
                f"Series with their labels, and its shape is {values.shape}."
            )
        return values
    tables, _ = tables_of({option: given}, option)
    if len(tables) != 1 or option not in tables[0]:
        raise EVTError(f"{option} must be one column of values. Pass a Series.")
    values, record = tables[0][option].to_numpy(), pd.Series(np.nan, index)
    table = tables[0].assign(**{option: np.arange(values.size).astype(object)})
    table = _placed(table, record, labelled, option, notes)[[option]]
    rows = matched(table, index, slice(0), option, notes)[option]
    if (lacking := rows.isna().to_numpy()).any():
        raise EVTError(
            f"{option} has no value for {plural(lacking.sum(), 'row')} of the data, such as "
            f"{index[lacking][0]}. Give it one for each, or remove those rows from the data."
        )
    return values[rows.to_numpy(np.intp)]
