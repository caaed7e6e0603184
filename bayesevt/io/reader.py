"""`read`, `read_table` and `read_members`."""

import os
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from bayesevt.errors import EVTError
from bayesevt.io.codes import blank_codes
from bayesevt.io.columns import check_one_station, only_column, value_columns
from bayesevt.io.formats import to_table
from bayesevt.io.headings import fold, is_water_year
from bayesevt.io.legend import about, check_historic, units_of
from bayesevt.io.long_tables import side_by_side
from bayesevt.io.numerals import listed_codes, parse_numbers, truth_values
from bayesevt.io.options import DateOrder, DecimalMark, Duplicates, ReadOptions
from bayesevt.io.ordering import FilePart, arrange, labelled
from bayesevt.io.sources import Readable, each_source, fetch
from bayesevt.io.table import Log, check_size, listing
from bayesevt.io.times.finding import find_time

Time = str | int | Sequence[str | int] | Literal[False] | None
Missing = float | str | Sequence[float | str] | None


@overload
def read(
    source: Readable | Iterable[Readable],
    *,
    column: str | int | None = None,
    time: Time = None,
    missing: Missing = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    duplicates: Duplicates | None = None,
    sheet: str | None = None,
) -> pd.Series: ...


@overload
def read(
    source: Readable | Iterable[Readable],
    *,
    column: list[str] | list[int] | tuple[str | int, ...],
    time: Time = None,
    missing: Missing = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    duplicates: Duplicates | None = None,
    sheet: str | None = None,
) -> pd.DataFrame: ...


def read(
    source: Readable | Iterable[Readable],
    *,
    column: str | int | Sequence[str | int] | None = None,
    time: Time = None,
    missing: Missing = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    duplicates: Duplicates | None = None,
    sheet: str | None = None,
) -> pd.Series | pd.DataFrame:
    r"""Read a record of measurements from delimited text, Excel, Parquet or netCDF.

    Parameters
    ----------
    source : path, file or list of them
        A path, an open file, "-" for standard input, or a list of these that make one record.
    column : str, int or list of them, optional
        The name of the values, or their position from 1. Needed only where several columns are
        plausible. A list gives a DataFrame.
    time : str, int or list of them, optional
        The column or columns of the time, where they are not found unaided; "none" for no time.
    missing : float, str or list of them, optional
        The numbers and words that mean no value. They replace the codes that would be
        recognised, so "none" keeps every number.
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as 1,234 leave it open.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where dates such as 01/02/2003 leave it open.
    duplicates : {"max", "min", "mean", "first", "last", "keep"}, optional
        What to do with different values at one time.
    sheet : str, optional
        The name of the sheet, where a workbook has several tables.

    Returns
    -------
    Series or DataFrame
        Floats in order of time, NaN where missing. The index holds dates, elapsed time, or row
        numbers where the file has no time; dates such as 30 February give a ``CFTimeIndex``.
        ``attrs["notes"]`` lists the decisions taken. Where the file states them, ``attrs["units"]``
        has the units, and ``attrs["about"]`` the quantity, the station and the flags, beside the
        files' paths.

    Raises
    ------
    EVTError
        Where the file is unreadable or ambiguous.

    Examples
    --------
    >>> from io import StringIO
    >>> flow = evt.read(StringIO("date;flow (m3/s)\n30.01.2020;1,5\n31.01.2020;2,25"))
    >>> flow.tolist(), flow.attrs["units"]
    ([1.5, 2.25], 'm3/s')
    """
    options = ReadOptions.checked(column, time, missing, decimal, date_order, duplicates, sheet)
    frame, attrs = _record(source, options, every=False)
    result = frame if _several(column) else frame.iloc[:, 0]
    result.attrs = attrs
    return result


def read_table(
    source: Readable | Iterable[Readable],
    *,
    time: Time = None,
    missing: Missing = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    duplicates: Duplicates | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Like `read`, for every column of measurements."""
    options = ReadOptions.checked(None, time, missing, decimal, date_order, duplicates, sheet)
    frame, attrs = _record(source, options, every=True)
    frame.attrs = attrs
    return frame


def read_members(
    source: Readable | Iterable[Readable], *, pool: str, column: Any = None, **reading: Any
) -> pd.DataFrame:
    """Like `read`, with a column for each member of an ensemble, in the file's order.

    `pool` names a table's column of labels, or a dimension in netCDF. For a list of columns,
    ``result[name]`` is such a frame for each.
    """
    frame, attrs = _record(source, ReadOptions.checked(column, pool=pool, **reading), every=False)
    result = frame if _several(column) else frame.droplevel(0, axis=1)
    result.attrs = attrs
    return result


def _several(column: Any) -> bool:
    return isinstance(column, Iterable) and not isinstance(column, str)


def _record(
    source: Readable | Iterable[Readable], options: ReadOptions, *, every: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    pieces: list[FilePart] = []
    items = each_source(source)
    for item in items:
        pieces.append(_piece(item, options, every))
        check_size("The record", rows=sum(len(piece.values) for piece in pieces))
    log = _joint_log(pieces)
    names = list(pieces[0].values.columns)
    values = np.concatenate([_matching(piece, pieces[0], options) for piece in pieces])
    listed = None if options.missing is None else listed_codes(options)
    for name, column in zip(names, values.T, strict=True):
        blank_codes(column, name, listed, log)
    if np.isnan(values).all():
        raise EVTError(
            f"{pieces[0].table.source} has no values in {listing(names)}: every cell is blank or "
            "marks a missing value. Choose another column with column=, or say what is missing "
            "with missing=."
        )
    frame = pd.DataFrame(values, columns=names)
    if options.pool is None:
        frame = labelled(arrange(pieces, frame, options.duplicates, log), pieces)
    else:
        frame = side_by_side(pieces, frame, options.pool, options.duplicates, log)
    stated = _stated(pieces, log)
    headings = [piece.table.names[j] for piece in pieces for j in piece.axis.used[:1]]
    if frame.index.name == "year" and headings and all(map(is_water_year, headings)):
        stated["water_years"] = True
    if paths := [item for item in items if isinstance(item, str | os.PathLike) and item != "-"]:
        files = [os.path.abspath(os.path.expanduser(os.fsdecode(path))) for path in paths]
        stated["about"] = stated.get("about", {}) | {"files": files}
    return frame, {"notes": log.publish(), **stated}


def _stated(pieces: list[FilePart], log: Log) -> dict[str, Any]:
    """The units, where all columns share them, and what else the files agree on."""
    by_column = []
    for j, name in enumerate(pieces[0].values.columns):
        each = [
            p.units[fold(name)] if fold(name) in p.units else [*p.units.values()][j] for p in pieces
        ]
        found = {units: p.table.source for units, p in zip(each, pieces, strict=True) if units}
        if len(found) > 1:
            log.warn(
                f"The files state different units for {name!r}, and nothing was converted: "
                f"{', '.join(f'{units} in {source}' for units, source in found.items())}."
            )
        by_column.append(next(iter(found)) if len(found) == 1 else None)
    each_column = {}
    for name, units in zip(pieces[0].values.columns, by_column, strict=True):
        ours, *theirs = (p.about.get(name, {}) for p in pieces)
        shared = {
            key: text for key, text in ours.items() if all(t.get(key) == text for t in theirs)
        }
        each_column[name] = shared | ({"units": units} if units and len(by_column) > 1 else {})
    told: dict[str, Any] = {name: facts for name, facts in each_column.items() if facts}
    stated = {
        "units": by_column[0] if len(set(by_column)) == 1 else None,
        "about": told and (told[name] if len(by_column) == 1 else {"columns": told}),
    }
    return {key: value for key, value in stated.items() if value}


def _piece(source: Readable, options: ReadOptions, every: bool) -> FilePart:
    name, content = fetch(source)
    table = to_table(content, name, options)
    del content
    chosen = [table.find(wanted, "column") for wanted in options.columns or ()]
    pooled = [] if options.pool is None else [table.find(options.pool, "pool")]
    axis = find_time(table, options, chosen, pooled)
    roles = {"time": axis.used, "column": chosen, "pool": pooled}
    for one, other in combinations(roles, 2):
        if both := [table.names[j] for j in roles[other] if j in roles[one]]:
            raise EVTError(
                f"{listing(both)} is given as both {one}= and {other}=. Change one of them."
            )
    if not chosen:
        taken = axis.used + pooled
        chosen = value_columns(table, taken) if every else [only_column(table, taken)]
    members = table.columns[pooled[0]] if pooled else None
    check_one_station(table, members)
    columns: list[np.ndarray] = []
    for j in chosen:
        truths = truth_values(table, j) if columns else None  # the first holds the measurements
        columns.append(parse_numbers(table, j, options) if truths is None else truths)
        table.log.extend(table.remarks.get(table.names[j], []))
    check_historic(table, axis.used, chosen[0], columns[0])
    values = pd.DataFrame(np.column_stack(columns), columns=[table.names[j] for j in chosen])
    units = {fold(table.names[j]): units_of(table, j) for j in chosen}
    facts = {table.names[j]: about(table, j) for j in chosen}
    table.columns = [c if j in axis.used else c[:0].copy() for j, c in enumerate(table.columns)]
    return FilePart(table, axis, values, units, facts, members)


def _matching(piece: FilePart, first: FilePart, options: ReadOptions) -> np.ndarray:
    """The piece's values, with the columns in the order of the first file."""
    ours, theirs = ([fold(name) for name in p.values.columns] for p in (piece, first))
    if ours == theirs:
        return piece.values.to_numpy()
    if sorted(ours) == sorted(theirs):
        return piece.values.to_numpy()[:, [ours.index(name) for name in theirs]]
    if options.columns and all(wanted.isdecimal() for wanted in options.columns):
        return piece.values.to_numpy()
    raise EVTError(
        f"{first.table.source} holds {listing(first.values.columns)}, but {piece.table.source} "
        f"holds {listing(piece.values.columns)}. If they are the same quantity in the same unit, "
        "rename one, or give its position with column=."
    )


def _joint_log(pieces: list[FilePart]) -> Log:
    """A note names its file, unless all files have it."""
    common = set.intersection(*(set(piece.table.log.entries) for piece in pieces))
    log = Log()
    for piece in pieces:
        prefix, notes = f"{piece.table.source}: ", piece.table.log.entries
        log.extend(note if note in common else note.prefixed(prefix) for note in notes)
    if len(pieces) > 1:
        log.note(f"Joined {len(pieces)} files as one record.")
    return log
