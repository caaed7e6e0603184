"""Dates of a climate model's calendar.

While a file is read they are datetime64, counting the microseconds of their own calendar from
1970-01-01. So they are sorted and compared like any others, and `dated` gives them back.
"""

from contextlib import suppress

import numpy as np
import pandas as pd

from bayesevt.errors import EVTError
from bayesevt.io.cf import REAL_CALENDARS
from bayesevt.io.extras import need

_UNITS = "microseconds since 1970-01-01"


def counted(dates: np.ndarray) -> tuple[np.ndarray, str]:
    """cftime's dates as counts, and their calendar."""
    counts = need("cftime", "This calendar").date2num(dates, _UNITS, dates[0].calendar)
    return np.asarray(counts, np.int64).view("M8[us]"), dates[0].calendar


def dated(index: pd.Index, calendar: str | None) -> pd.Index:
    """pandas's dates if the real calendar has them all, and else cftime's."""
    if calendar is None:
        return index
    source = f"The {calendar} calendar"
    dates = need("cftime", source).num2date(index.to_numpy().view(np.int64), _UNITS, calendar)
    if calendar != "360_day":
        with suppress(ValueError):  # as for 29 February 2001
            texts = [date.isoformat() for date in dates]
            return pd.DatetimeIndex(np.array(texts, "M8[us]"), name=index.name)
    return need("xarray", source).CFTimeIndex(dates, name=index.name)


def of_360_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray | None:
    """The counts, if no month has a 31st and 30 February is no slip of the pen."""
    years = np.unique(year[(month == 2) & (day == 30)])
    if len(years) < (1 if len(day) >= 360 else 2) or (day == 31).any():
        return None
    valid = (year >= 0) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 30)
    days = (year.astype(np.int64) - 1970) * 360 + (month - 1) * 30 + day - 1
    return np.where(valid, days.astype("M8[D]").astype("M8[us]"), np.datetime64("NaT", "us"))


def shared(sources: dict[str | None, str]) -> str | None:
    """The one calendar of several files, which are given by theirs. None is pandas's."""
    if len(sources) > 1 and not set(sources) <= {None, *REAL_CALENDARS}:
        told = ", but ".join(f"{v} has the {k or 'standard'} calendar" for k, v in sources.items())
        raise EVTError(f"{told}. Read them separately.")
    return next(filter(None, sources), None)
