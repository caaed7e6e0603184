"""Columns of dates and clock times, as datetime64 in microseconds. NaT marks a bad cell."""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesevt.errors import EVTError, plural
from bayesevt.io.cells import plain
from bayesevt.io.table import TEXT, Log, TextTable, quote
from bayesevt.io.times.calendars import of_360_days
from bayesevt.io.times.forms import CLOCK, ZONES, date_form, month_number

Fields = dict[str, np.ndarray]

ABSENT = -1
NO_ZONE = -(2**15)
NAT = np.datetime64("NaT", "us")
_CHUNK = 200_000
_WIDEST = 48
_DIGITS = ("year", "month", "day", "a", "b", "c", "hour", "minute", "second")
_ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def parse_dates(
    table: TextTable, j: int, order: str | None
) -> tuple[np.ndarray, np.ndarray | None, str | None]:
    """Column j as clock times, their zones in minutes east of Greenwich, and the calendar."""
    if j in table.model_dates:
        return table.model_dates[j][0], None, table.model_dates[j][1]
    fields = _fields(table.columns[j], date_form)
    if (fields["a"] != ABSENT).any():
        _settle_order(fields, table, j, order)
    year, month, day = fields["year"], fields["month"], fields["day"]
    short = fields["short"] == 1
    if short.any():
        year[short] = full_years(year[short], table.log)
    days, calendar = in_calendar(year, month, day, table.log)
    return days + _since_midnight(fields), fields["zone"], calendar


def parse_clock(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times of day and their zones. A blank is midnight."""
    fields = _fields(cells, CLOCK.fullmatch)
    times = _since_midnight(fields)
    times[(fields["hour"] == ABSENT) & (cells != "")] = np.timedelta64("NaT", "us")
    return times, fields["zone"]


def compose(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from whole numbers. A month or day that is 0 or absent is the first."""
    month, day = np.maximum(month, 1), np.maximum(day, 1)
    months = ((year.astype(np.int64) - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    valid = (year >= 1) & (year <= 9999) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(valid, days.astype("M8[us]"), NAT)


def in_calendar(
    year: np.ndarray, month: np.ndarray, day: np.ndarray, log: Log
) -> tuple[np.ndarray, str | None]:
    """Dates from whole numbers, and their calendar if it is plainly not the real one."""
    if (days := of_360_days(year, month, day)) is not None:
        log.note("The dates have 30 February and no 31st, and were read in the 360-day calendar.")
        return days, "360_day"
    _note_partial(year, month, day, log)
    return compose(year, month, day), None


def _note_partial(year: np.ndarray, month: np.ndarray, day: np.ndarray, log: Log) -> None:
    dated = year > 0
    partial = np.zeros(len(year), bool)
    for part in (month, day):
        if (part[dated] > 0).any():
            partial |= dated & (part <= 0)
    if partial.any():
        log.note(
            f"The day or month is unknown in {plural(partial.sum(), 'date')} (first in "
            f"{year[partial][0]}), and was taken as the first of the month or year."
        )


def full_years(short: np.ndarray, log: Log) -> np.ndarray:
    """Two-digit years: the latest centuries that keep the rows in order and out of the future."""
    now = datetime.date.today().year
    steps = np.diff(short)
    turns = (steps < -50).astype(int) - (steps > 50)
    unwrapped = short + 100 * np.concatenate([[0], np.cumsum(turns)])
    steps = np.diff(unwrapped)
    in_order = (steps >= 0).all() or (steps <= 0).all()
    if in_order:
        years = unwrapped + (now - unwrapped.max()) // 100 * 100
    else:
        years = short + (now - short) // 100 * 100
    span = f"{years.min()} to {years.max()}" if np.ptp(years) else years[0]
    (log.note if in_order else log.warn)(f"Years of two digits were read as {span}.")
    return years


def _fields(cells: np.ndarray, matcher: Callable[[str], re.Match[str] | None]) -> Fields:
    fields: Fields = defaultdict(lambda: np.full(len(cells), ABSENT, np.int32))
    fields["zone"] = np.full(len(cells), NO_ZONE, np.int16)
    for start in range(0, len(cells), _CHUNK):
        chunk = cells[start : start + _CHUNK]
        width = int(np.clip(np.strings.str_len(chunk).max(), 1, _WIDEST))
        characters = chunk.astype(f"U{width}").view(np.uint32).reshape(-1, width)
        if characters.max() > 127:
            chunk = np.array([plain(cell) for cell in chunk], TEXT)
            characters = chunk.astype(f"U{width}").view(np.uint32).reshape(-1, width)
        is_digit = (characters >= ord("0")) & (characters <= ord("9"))
        shapes = np.where(is_digit, np.uint32(ord("0")), characters).view(f"U{width}").ravel()
        groups = (
            {shapes[0]: np.arange(len(shapes))}
            if (shapes == shapes[0]).all()
            else pd.Series(shapes).groupby(shapes.astype(object)).indices
        )
        for pattern, rows in groups.items():
            if match := matcher(str(pattern)):
                digits = characters[rows].astype(np.int32) - ord("0")
                for name, values in _extract(match, digits).items():
                    fields[name][start + np.asarray(rows)] = values
    return fields


def _extract(match: re.Match[str], digits: np.ndarray) -> dict[str, np.ndarray | int]:
    found = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> np.ndarray:
        if name not in found:
            return np.zeros(len(digits), int)
        size = min(len(found[name]), 6)
        return digits[:, match.start(name) :][:, :size] @ 10 ** np.arange(size - 1, -1, -1)

    out: dict[str, np.ndarray | int] = {name: number(name) for name in _DIGITS if name in found}
    out["short"] = int(len(found.get("year", found.get("c", ""))) == 2)
    if "name" in found:
        out["month"] = month_number(found["name"]) or ABSENT
    if "fraction" in found:
        out["micro"] = number("fraction") * 10 ** max(6 - len(found["fraction"]), 0)
    if "half" in found:
        out["hour"] = number("hour") % 12 + 12 * (found["half"][0] in "pP")
    if "sign" in found:
        out["zone"] = (60 * number("zh") + number("zm")) * (-1 if found["sign"] == "-" else 1)
    elif "zone" in found:
        out["zone"] = 60 * ZONES[found["zone"].upper()]
    return out


def _since_midnight(fields: Fields) -> np.ndarray:
    micro = np.zeros(len(fields["zone"]), np.int64)
    valid = np.ones(len(micro), bool)
    units = (("hour", 3600e6, 24), ("minute", 60e6, 59), ("second", 1e6, 60), ("micro", 1, 1e6))
    for name, size, most in units:
        if name in fields:
            micro += np.maximum(fields[name], 0) * np.int64(size)
            valid &= fields[name] <= most
    return np.where(valid, micro.astype("m8[us]"), np.timedelta64("NaT", "us"))


def _settle_order(fields: Fields, table: TextTable, j: int, order: str | None) -> None:
    """Fill in year, month and day where a date is three numbers in an unstated order."""
    rows = np.flatnonzero(fields["a"] != ABSENT)
    a, b, c = (fields[name][rows] for name in "abc")
    readings = {"dmy": (c, b, a), "mdy": (c, a, b)}
    short = fields["short"][rows] == 1
    if short.all():
        readings["ymd"] = (a, b, c)
    example = f"{table.where(rows[0])}: {quote(table.columns[j][rows[0]])}"
    if order is None:
        dates = {k: compose(y + 2000 * short, m, d) for k, (y, m, d) in readings.items()}
        bad = {k: np.isnat(found).sum() for k, found in dates.items()}
        best = [k for k in readings if bad[k] == min(bad.values())]
        order = best[0]
        if not all(np.array_equal(dates[k], dates[order], equal_nan=True) for k in best):
            choices = " or ".join(f'date_order="{k}" ({_ORDER_WORDS[k]})' for k in best)
            raise EVTError(
                f"{example} is ambiguous, and no other date tells day from month. Give {choices}."
            )
        table.log.note(f"Dates were read as {_ORDER_WORDS[order]}, the only order that fits.")
    elif order not in readings:
        raise EVTError(f'{example} ends with its year. Give date_order="dmy" or date_order="mdy".')
    fields["year"][rows], fields["month"][rows], fields["day"][rows] = readings[order]
