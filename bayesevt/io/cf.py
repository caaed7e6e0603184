"""CF metadata, obeyed: time axes here, and missing and packed values in `Validity`."""

import contextlib
import datetime
import re
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.errors import EVTError, warn
from bayesevt.io.extras import need
from bayesevt.io.validity import Validity

__all__ = ["REAL_CALENDARS", "Validity", "is_dated", "is_encoded", "times", "with_times"]

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_SINCE = re.compile(r"\s*(\w+)\s+since\s+(-?\d+)(?:-(\d+))?(?:-(\d+))?(?:[ T]+(\d+):(\d+))?", re.I)
_ABSOLUTE = re.compile(r"\s*(day|month|year) as %Y(%m)?(%d)?(\.%f)?\s*$", re.I)
_MONTHS_IN = {"year": 12, "yr": 12, "common_year": 12, "month": 1, "mon": 1}
_FIXED = ("day", "hour", "minute", "second", "millisecond", "microsecond", "nanosecond")
_SHORT = {"d": "day", "h": "hour", "hr": "hour", "min": "minute", "s": "second", "sec": "second"}
_SHORT |= {"ms": "millisecond", "msec": "millisecond", "us": "microsecond", "ns": "nanosecond"}


def times(array: Any, dim: Hashable, notes: list[str]) -> pd.Index:
    """The labels along `dim` of a DataArray or Dataset, as dates wherever CF makes them so.

    A value with time bounds is labelled with the start of its span.
    """
    if dim not in array.coords:
        return pd.RangeIndex(array.sizes[dim], name=dim)
    axis, units = array[dim], _stated(array[dim], "units")
    if " since " in units and axis.dtype.kind in "fiu" and not is_encoded(axis):
        raise EVTError(f"Cannot make dates of {dim!r}, in {units!r}. Correct or delete its units.")
    return _labels(array, dim, notes)


def with_times(dataset: Any, notes: list[str]) -> Any:
    """The Dataset with `times` on each time axis, and without the bounds that were obeyed."""
    for name, variable in list(dataset.variables.items()):
        if variable.ndim != 1 or not (is_encoded(variable) or is_dated(variable)):
            continue
        labels, bounds = _labels(dataset, name, notes), _stated(variable, "bounds")
        spent = ("units", "calendar", "bounds")
        attrs = {key: value for key, value in variable.attrs.items() if key not in spent}
        dataset = dataset.drop_vars([bounds] if bounds in dataset.variables else [])
        assign = dataset.assign_coords if name in dataset.coords else dataset.assign
        dataset = assign({name: (variable.dims, labels, attrs)})
    return dataset


def is_dated(labels: Any) -> bool:
    """Whether an index or a variable holds dates, of any calendar."""
    if labels.dtype.kind != "O" or not labels.size:
        return bool(labels.dtype.kind == "M")
    return hasattr(np.asarray(labels[:1]).flat[0], "calendar")


def _stated(variable: Any, key: str) -> str:
    """xarray moves an attribute to the encoding when it has acted on it."""
    return str(variable.attrs.get(key, variable.encoding.get(key, "")))


def _unit(units: str) -> str | None:
    """The unit of a time axis that can be decoded."""
    if absolute := _ABSOLUTE.match(units):
        return "day" if absolute[3] else "month" if absolute[2] else "year"
    found = _SINCE.match(units)
    word = found[1].lower() if found else ""
    word = _SHORT.get(word) or _SHORT.get(word.removesuffix("s"), word.removesuffix("s"))
    return word if word in _FIXED or word in _MONTHS_IN else None


def is_encoded(variable: Any) -> bool:
    """Whether a variable holds dates that are still numbers."""
    return variable.dtype.kind in "fiu" and bool(_unit(str(variable.attrs.get("units", ""))))


def _labels(array: Any, name: Hashable, notes: list[str]) -> pd.Index:
    axis = array[name]
    stamps = array.indexes[name] if name in array.indexes else _index(axis.values)
    if is_encoded(axis):
        stamps = _decoded(axis.values, axis)
    if not is_dated(stamps):
        return stamps
    stamps, bounds = stamps.rename(name), _stated(axis, "bounds")
    fields = array.data_vars.values() if hasattr(array, "data_vars") else [array]
    methods = [str(v.attrs["cell_methods"]) for v in fields if "cell_methods" in v.attrs]
    if not bounds or (methods and all(f"{name}: point" in text for text in methods)):
        return stamps
    if bounds not in getattr(array, "variables", array.coords):
        if _look_like_ends(stamps, _stated(axis, "units")):
            warn(
                notes,
                f"The times look like the ends of their spans, so that a year's last value counts "
                f"in the next year, and their bounds {bounds!r} are not with the data. Label each "
                "value with the start of its span, as bayesevt.read does in a file with bounds.",
            )
        return stamps
    starts, ends = (_bound(array[bounds], axis, side) for side in (np.min, np.max))
    if starts is None or ends is None or starts.nunique() < stamps.nunique():
        notes.append(f"The time bounds {bounds!r} give no span to each value, and were not used.")
        return stamps
    if type(starts) is type(stamps) and ((starts < stamps) & (stamps < ends)).all():
        return stamps
    if not (starts := _within(starts, ends)).equals(stamps):
        notes.append(f"Each value is dated by the start of its span in {bounds!r}.")
    return starts.rename(name)


def _bound(bounds: Any, axis: Any, side: Any) -> pd.Index | None:
    if bounds.ndim != 2 or axis.dims[0] not in bounds.dims or bounds.isnull().any():
        return None
    found = side(bounds.transpose(axis.dims[0], ...).values, axis=1)
    if found.dtype.kind not in "fiu":
        return _index(found)
    with contextlib.suppress(EVTError):  # bounds that were never written hold fill values
        return _decoded(found, axis, str(bounds.attrs.get("units", "")))
    return None


def _within(starts: Any, ends: Any) -> pd.Index:
    """Days, months and years that start late on the evening before are dated from midnight."""
    if type(starts) is not type(ends) or ends[0] - starts[0] < datetime.timedelta(hours=22):
        return starts
    return starts.ceil("D") if (starts.hour > 12).all() else starts


def _look_like_ends(stamps: pd.Index, units: str) -> bool:
    """Whether the record covers whole years only if each stamp closes its span."""
    if len(stamps) < 3 or stamps.hasnans:
        return False
    first, second, last = stamps[0], stamps[1], stamps[-1]

    def new_year(time: Any) -> bool:
        return (time.month, time.day, time.hour, time.minute) == (1, 1, 0, 0)

    if new_year(first):  # yearly stamps: only the origin of the axis can tell
        origin = _SINCE.match(units)
        return new_year(second) and origin is not None and int(origin[2]) == first.year - 1
    return new_year(last) or new_year(first - (second - first))


def _index(values: np.ndarray) -> pd.Index:
    if not (values.dtype.kind == "O" and is_dated(values)):
        return pd.Index(values)
    from xarray import CFTimeIndex

    return CFTimeIndex(values)


def _decoded(numbers: np.ndarray, axis: Any, units: str = "") -> pd.Index:
    """Dates for numbers in the units of `axis`: pandas's where they can be, or else cftime's."""
    units = units if _unit(units) else _stated(axis, "units")
    calendar = _stated(axis, "calendar").strip().lower() or "standard"
    calendar += "_day" * calendar.isdecimal()
    counted = _unit(units) in _FIXED and not _ABSOLUTE.match(units)
    decode = partial(_counted if counted else _by_calendar, numbers, units, calendar)
    if calendar in REAL_CALENDARS:
        with contextlib.suppress(ValueError, OverflowError):
            return _of_pandas(decode(False))
    need("cftime", f"A time in {units!r} of the {calendar} calendar")
    try:
        if not np.isfinite(numbers).all():
            raise ValueError("some are missing")
        dates = decode(True)
    except (ValueError, OverflowError) as error:
        raise EVTError(
            f"Cannot make dates of {axis.name!r}, in {units!r} of the calendar {calendar!r} "
            f"({str(error).split('. ')[0]}). Correct its values, units or calendar."
        ) from error
    if calendar in REAL_CALENDARS:  # only the origin may lie out of pandas's reach
        with contextlib.suppress(ValueError, OverflowError):
            return _of_pandas(np.array([date.isoformat() for date in dates], "M8[us]"))
    return _index(dates)


def _of_pandas(dates: np.ndarray) -> pd.Index:
    """Raises beyond the years that nanoseconds reach, where xarray too turns to cftime."""
    return pd.DatetimeIndex(dates).as_unit("ns").round("us").as_unit("us")


def _counted(numbers: np.ndarray, units: str, calendar: str, use_cftime: bool) -> np.ndarray:
    import xarray as xr

    origin = re.sub(r"^\d+", lambda year: year[0].zfill(4), re.split(r"(?i)since\s+", units)[1])
    units = f"{_unit(units)}s since {origin.strip()}"
    variable = xr.Variable("time", numbers, {"units": units, "calendar": calendar})
    return np.asarray(xr.coders.CFDatetimeCoder(use_cftime=use_cftime).decode(variable).values)


def _by_calendar(numbers: np.ndarray, units: str, calendar: str, use_cftime: bool) -> np.ndarray:
    """Years and months since a date, and CDO's absolute axes. A fraction is one of that unit."""
    date: Callable[..., Any] = datetime.datetime
    if use_cftime:
        import cftime

        date = partial(cftime.datetime, calendar=calendar)
    unit, origin = _unit(units) or "", _SINCE.match(units)

    def month_start(months: int) -> Any:
        return date(months // 12, months % 12 + 1, 1)

    def at(whole: int) -> Any:
        if origin is None:
            digits = whole * {"day": 1, "month": 100, "year": 10_000}[unit]
            return date(digits // 10_000, digits // 100 % 100 or 1, digits % 100 or 1)
        year, month, day, hour, minute = (int(part or 0) for part in origin.groups()[1:])
        months = 12 * year + max(month, 1) - 1 + whole * _MONTHS_IN[unit]
        length = (month_start(months + 1) - month_start(months)).days
        return month_start(months) + datetime.timedelta(
            min(max(day, 1), length) - 1, hours=hour, minutes=minute
        )

    def one(number: float) -> Any:
        whole = int(np.floor(number + 1e-7))
        start, seconds = at(whole), 86400.0
        if unit != "day":
            months = 12 * start.year + start.month - 1 + _MONTHS_IN[unit]
            seconds = ((at(whole + 1) if origin else month_start(months)) - start).total_seconds()
        return start + datetime.timedelta(seconds=round(max(number - whole, 0) * seconds))

    return np.array([one(number) for number in numbers.tolist()], object)
