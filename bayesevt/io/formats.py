"""A file's content to a `TextTable`: text, or a binary format that its first bytes show."""

import datetime
import io
from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesevt.errors import EVTError
from bayesevt.io.datasets import NETCDF_MARKS
from bayesevt.io.extras import need
from bayesevt.io.headings import fold
from bayesevt.io.netcdf import netcdf_table
from bayesevt.io.options import ReadOptions
from bayesevt.io.table import Log, TextTable, check_size, from_frame, listing
from bayesevt.io.text.decoding import text_lines
from bayesevt.io.text.layout import lay_out

_AS_CSV = "save the table as CSV"


def to_table(content: bytes | str, source: str, options: ReadOptions) -> TextTable:
    readers: list[tuple[str, tuple[bytes, ...], Callable[[bytes, str, ReadOptions], TextTable]]] = [
        ("a workbook", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), _workbook),
        ("Parquet", (b"PAR1\x15",), _parquet),
        ("netCDF", NETCDF_MARKS, netcdf_table),
    ]
    for label, marks, reader in readers:
        if isinstance(content, bytes) and content.startswith(marks):
            try:
                return reader(content, source, options)
            except EVTError:
                raise
            except Exception as error:  # each library has errors of its own for a damaged file
                raise EVTError(
                    f"{source} begins as {label} but cannot be read as such ({error}). Fetch it "
                    "again, or save the table as CSV."
                ) from error
    log = Log()
    return lay_out(text_lines(content, source, log), source, options, log)


def _workbook(content: bytes, source: str, options: ReadOptions) -> TextTable:
    book = need("python_calamine", f"Reading {source}", _AS_CSV).CalamineWorkbook.from_filelike(
        io.BytesIO(content)
    )
    titles = book.sheet_names
    if options.sheet is not None:
        titles = [title for title in titles if fold(title) == fold(options.sheet)]
        if not titles:
            raise EVTError(
                f"{source} has no sheet {options.sheet!r}. Give sheet= one of "
                f"{listing(book.sheet_names)}."
            )
    sheets = {t: book.get_sheet_by_name(t).to_python(skip_empty_area=False) for t in titles}
    sheets = {title: rows for title, rows in sheets.items() if rows}
    if not sheets:
        raise EVTError(f"{source} is empty. Check the export or download that made it.")
    numeric = [title for title, rows in sheets.items() if _has_numbers(rows)] or list(sheets)
    if len(numeric) > 1:
        raise EVTError(f"{source} has tables on {listing(numeric)}. Choose one with sheet=.")
    log = Log()
    if len(sheets) > 1:
        log.note(f"Read the sheet {numeric[0]!r}, the only one with a table of numbers.")
    rows = sheets[numeric[0]]
    if all(isinstance(cell, str) for row in rows for cell in row) and len(rows[0]) == 1:
        return lay_out([row[0] for row in rows], source, options, log)  # CSV pasted into a column
    mark = options.decimal or "."
    lines = ["\t".join(_cell_text(cell, mark) for cell in row) for row in rows]
    table = lay_out(lines, source, options, log, separator="\t")
    if mark == "." and any(isinstance(cell, float) and cell % 1 for row in rows for cell in row):
        table.separator = None
    return table


def _has_numbers(rows: list[list[Any]]) -> bool:
    return sum(any(isinstance(cell, int | float) for cell in row) for row in rows) >= 2


def _cell_text(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    if isinstance(cell, datetime.datetime):
        # Spreadsheets keep times as fractions of a day, a millisecond or so off.
        cell += datetime.timedelta(milliseconds=2)
        return str(cell.replace(microsecond=cell.microsecond // 10_000 * 10_000))
    return " ".join(str(cell).replace('"', "'").split())


def _parquet(content: bytes, source: str, options: ReadOptions) -> TextTable:
    file = need("pyarrow.parquet", f"Reading {source}", _AS_CSV).ParquetFile(io.BytesIO(content))
    meta = file.metadata
    check_size(source, rows=meta.num_rows, size=8 * meta.num_rows * meta.num_columns)
    frame = file.read().to_pandas()
    if frame.index.names == [None] and isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    counter = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    return from_frame(frame.reset_index(drop=counter), source)
