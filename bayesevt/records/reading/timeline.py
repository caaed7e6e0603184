"""Which columns hold the time, and what it is."""

import re

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.records.reading import names
from bayesevt.records.reading.axis import (
    Axis,
    duration,
    from_parts,
    from_years,
    since,
    spans_two_years,
    time_of_day,
    whole_numbers,
)
from bayesevt.records.reading.cells import Kind, share
from bayesevt.records.reading.date_forms import ZONES, month_number
from bayesevt.records.reading.dates import NO_ZONE, parse_clock, parse_dates
from bayesevt.records.reading.numerals import loose_numbers
from bayesevt.records.reading.options import Options
from bayesevt.records.reading.table import TEXT, Table, listing, quote, spread

_ORDER = ("year", "month", "day", "hour", "minute", "second")
_MOST = {"month": 12, "day": 31, "doy": 366, "hour": 24, "minute": 59, "second": 60}
_MONTH = r"(1\d|2[0-4])\d\d(0\d|1[0-2])"
_DAY = re.compile(_MONTH + r"([0-2]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?")
_SERIAL_ORIGIN = np.datetime64("1899-12-30", "us")
_UNIX_ORIGIN = np.datetime64("1970-01-01", "us")


def find_time(table: Table, options: Options, values: list[int]) -> Axis:
    """The time of the rows. The columns in `values` are the user's, and hold no time."""
    if options.time == ():
        return Axis([])
    if options.time:
        return _Finder(table, options, [table.find(t, "time") for t in options.time]).stated()
    free = [j for j in range(len(table.names)) if j not in values]
    return _Finder(table, options, free).found(spare=0 if values else 1)


class _Finder:
    def __init__(self, table: Table, options: Options, free: list[int]) -> None:
        self.table, self.options, self.free = table, options, free
        self.samples = {j: spread(table.columns[j]) for j in free}

    def stated(self) -> Axis:
        table, (first, *others) = self.table, self.free
        if dates := [j for j in self.free if self._holds_dates(j, named=True)]:
            axis: Axis | None = self._dated(dates[0])
        elif others:
            parts = self._named_parts(0)
            if len(parts) < len(self.free):
                parts = dict(zip(_ORDER, self.free, strict=False))
            axis = from_parts(table, parts)
        elif names.is_part(table.names[first], "year"):
            axis = from_years(table, first)
        else:
            axis = self._numeric(first, stated=True)
        if axis is None or set(axis.used) < set(self.free):
            raise EVTError(
                f"{table.source}: cannot make a time from "
                f"{listing(table.names[j] for j in self.free)}. Give time= a column of dates, "
                "years or seconds; a date and a time of day; or year, month, day and so on."
            )
        return axis

    def found(self, spare: int) -> Axis:
        """`spare` columns must be left over for the values."""
        table = self.table
        if len(self.free) <= spare:
            return Axis([])
        parts = self._named_parts(spare)
        dates = [j for j in self.free if self._holds_dates(j, names.heads_time(table.names[j]))]
        varying = [j for j in dates if len(set(self.samples[j])) > 1] or dates
        if varying:
            filled = {j: (table.columns[j] != "").mean() for j in varying}
            best = next(j for j in varying if filled[j] >= 0.9 * max(filled.values()))
            constant = len(set(self.samples[best])) == 1 < len(self.samples[best])
            # A year beside the date of its peak labels the block, which may be a water year.
            labelled = list(parts) == ["year"] and self._one_row_a_year(parts["year"])
            if not parts or not (labelled or constant or filled[best] < 0.9):
                axis = self._dated(best)
                if len(varying) > 1:
                    self._say(axis, "gave the time; time= can name another column of dates")
                axis.used += parts.values()
                return axis
        if parts:
            axis = from_parts(table, parts)
            if dates:
                self._say(axis, "gave the time; time= can name the column of dates instead")
            return axis
        for j in self.free:
            if self._names_time(j) and (named := self._numeric(j, stated=False)):
                return named
        if unnamed := self._unnamed(spare):
            return unnamed
        for j in self.free:
            cells = self.samples[j]
            unread = names.says_date(table.names[j]) or names.bare(table.names[j]) == "time"
            if cells and unread and share(cells, Kind.CLOCK) < 0.5:
                raise EVTError(
                    f"{table.source}: column {table.names[j]!r} holds {quote(cells[0])}, which is "
                    'no known form of date. Write dates as 2024-01-31, or give time="none".'
                )
        return Axis([])

    def _say(self, axis: Axis, text: str) -> None:
        self.table.log.note(f"{listing(self.table.names[j] for j in axis.used)} {text}.")

    def _names_time(self, j: int) -> bool:
        name = self.table.names[j]
        return names.says_date(name) or names.says_time(name) or bool(names.elapsed_unit(name))

    def _one_row_a_year(self, j: int) -> bool:
        years = whole_numbers(self.table.columns[j])
        return len(years) > 1 and years.min() > 0 and len(np.unique(years)) == len(years)

    def _holds_dates(self, j: int, named: bool) -> bool:
        cells, name = self.samples[j], self.table.names[j]
        if not cells or spans_two_years(self.table.columns[j]):
            return False
        if share(cells, Kind.DATE) > 0.5:
            return True
        days = np.mean([bool(_DAY.fullmatch(cell)) for cell in cells])
        if not named:
            return days == 1 and len(set(cells)) > 2 and not names.is_label(name)
        if names.says_date(name) and all(re.fullmatch(r"0\d{7}", cell) for cell in cells[:1]):
            return True
        months = all(re.fullmatch(_MONTH, cell) for cell in cells) and len(set(cells)) > 1
        return bool(days > 0.9) or (months and not names.elapsed_unit(name))

    def _fits(self, j: int, part: str) -> bool:
        cells = self.samples[j]
        if part == "month" and cells and all(month_number(cell) for cell in cells):
            return True
        values = loose_numbers(np.array(cells, TEXT))
        if part == "hour" and len(values) and (values >= 100).mean() > 0.5:
            values = values // 100
        valid = (values >= 0) & (values <= _MOST[part])
        if part not in ("second", "doy", "hour"):
            valid &= values == np.rint(values)
        return bool(len(values) and valid.mean() > 0.9)

    def _part(self, part: str, taken: dict[str, int], called: str | None = None) -> int | None:
        for j in self.free:
            named = j not in taken.values() and names.is_part(self.table.names[j], called or part)
            if named and self.samples[j] and (part == "year" or self._fits(j, part)):
                return j
        return None

    def _named_parts(self, spare: int) -> dict[str, int]:
        """Each part counts only after the one before it: alone, "mm" and "min" are values."""
        parts: dict[str, int] = {}
        for part in _ORDER:
            j = self._part(part, parts)
            if part == "month" and j is None:
                j = self._part("doy", parts)
                if j is None and self._part("day", parts) is None:
                    j = self._part("doy", parts, called="day")
                part = "doy"
            if part == "day" and "doy" in parts:
                continue
            if j is None or len(parts) + spare >= len(self.free):
                break
            parts[part] = j
        return parts

    def _dated(self, j: int) -> Axis:
        times, zones = parse_dates(self.table, j, self.options.date_order)
        return self._with_clock(Axis([j], times, zones))

    def _with_clock(self, axis: Axis) -> Axis:
        """Add a time of day and a time zone that stand in columns of their own."""
        table, times = self.table, axis.times
        assert times is not None
        others = [j for j in self.free if j not in axis.used and self.samples[j]]
        if not (times > times.astype("M8[D]")).any():
            parts: dict[str, int] = {}
            for part in _ORDER[3:]:
                if (k := self._part(part, parts)) is None:
                    break
                parts[part] = k
            clocks = [j for j in others if self._is_clock(j, axis.used[0])]
            numeric = [
                j
                for j in others
                if (self.options.time or names.bare(table.names[j]) in ("time", "hhmm"))
                and self._fits(j, "hour")
            ]
            if clocks:
                clock, zones = parse_clock(table.columns[clocks[0]])
                axis = Axis([*axis.used, clocks[0]], times + clock, zones)
            elif parts := parts or dict(zip(_ORDER[3:], numeric, strict=False)):
                axis = Axis([*axis.used, *parts.values()], times + time_of_day(table, parts))
        for j in others:
            if set(self.samples[j]) <= set(ZONES) - {"Z"}:
                axis.zones = np.full(len(times), NO_ZONE, np.int16)
                for zone, hours in ZONES.items():
                    axis.zones[table.columns[j] == zone] = 60 * hours
                axis.used.append(j)
                break
        return axis

    def _is_clock(self, j: int, date: int) -> bool:
        name = self.table.names[j]
        near = abs(j - date) == 1 or names.bare(name) == "time" or bool(self.options.time)
        return near and share(self.samples[j], Kind.CLOCK) > 0.5

    def _numeric(self, j: int, *, stated: bool) -> Axis | None:
        """Time from one column of numbers: its name gives the unit, or else its range does."""
        table, name = self.table, self.table.names[j]
        if spans_two_years(table.columns[j]):
            return from_years(table, j)
        values = loose_numbers(table.columns[j])
        known = values[~np.isnan(values)]
        if len(known) <= 0.5 * len(values):
            return None
        low, high, steps = known.min(), known.max(), np.diff(known)
        rising = len(steps) > 0 and (steps > 0).mean() > 0.9
        evident = stated or rising or names.says_date(name) or names.bare(name) == "time"
        if unit := names.elapsed_unit(name):
            origin = re.search(r"since (\d{4})-(\d\d?)-(\d\d?)(?:[ T](\d\d:\d\d))?", name)
            if origin:
                text = f"{origin[1]}-{origin[2]:0>2}-{origin[3]:0>2}T{origin[4] or '00:00'}"
                try:
                    return Axis([j], since(np.datetime64(text, "us"), values * unit))
                except ValueError:
                    return None
            return Axis([j], duration(values * unit)) if evident or names.says_time(name) else None
        if not evident:
            return None
        if low >= 1000 and high <= 2500:
            self._say(Axis([j]), "was read as years")
            return from_years(table, j)
        if 1e8 < max(-low, high) < 5e12 and low != 0:
            scale, word = (1e-3, "milliseconds") if max(-low, high) > 1e10 else (1, "seconds")
            table.log.warn(f"{name!r} was read as {word} since 1970-01-01 UTC.")
            return Axis([j], since(_UNIX_ORIGIN, values * scale))
        if names.says_date(name):
            if not (low >= 0 and 2500 < high < 110_000):
                return None
            table.log.warn(
                f"{name!r} was read as a spreadsheet's day numbers, in which 36526 is 2000-01-01."
            )
            return self._with_clock(Axis([j], since(_SERIAL_ORIGIN, np.rint(values * 86400))))
        if not stated and low in (0, 1) and (steps == 1).all():
            self._say(Axis([j]), "only counts the rows, so the record has no time")
            return Axis([j])
        if not (stated or rising):
            return None
        (table.log.note if stated else table.log.warn)(
            f'{name!r} was read as elapsed seconds. For another unit, head it "time (h)" or '
            '"time (days)".'
        )
        return Axis([j], duration(values))

    def _unnamed(self, spare: int) -> Axis | None:
        """Years or seconds that no name announces, from the first column that varies."""
        table = self.table
        varying = [j for j in self.free if len(set(self.samples[j])) > 1]
        numeric = [j for j in varying if share(self.samples[j], Kind.TEXT) < 0.5]
        for j in self.free:
            if spans_two_years(table.columns[j]):
                return from_years(table, j)
            if not table.has_header and (parts := self._unnamed_parts(j, spare)):
                axis = from_parts(table, parts)
                self._say(axis, f"were read as {', '.join(parts)}")
                return axis
        if len(numeric) <= spare or len(table.lines) < 3 or names.is_label(table.names[numeric[0]]):
            return None
        j = numeric[0]
        values = loose_numbers(table.columns[j])
        steps = np.diff(values)
        ordered = (steps >= 0).all() or (steps <= 0).all()
        dense = ordered and np.median(np.abs(steps)) <= 2
        if dense and values.min() >= 1000 and values.max() <= 2300:
            self._say(Axis([j]), "was read as years")
            return from_years(table, j)
        step = np.median(steps)
        regular = (steps > 0).all() and np.isclose(steps, step, rtol=0.01).mean() > 0.9
        if table.has_header or not regular or (steps == 1).all():
            return None
        (table.log.note if step < 1 else table.log.warn)(
            f"{table.names[j]!r} rises in steps of {step:.6g}, and was read as elapsed seconds."
        )
        return Axis([j], duration(values))

    def _unnamed_parts(self, j: int, spare: int) -> dict[str, int] | None:
        """Year, month, day... side by side, as many as it takes to tell the rows apart."""
        if not self.samples[j] or not all(re.fullmatch(r"[12]\d{3}", c) for c in self.samples[j]):
            return None
        parts, key = {"year": j}, whole_numbers(self.table.columns[j])
        for k, part in enumerate(_ORDER[1:], j + 1):
            if len(np.unique(key)) > 0.9 * len(key):
                break
            if k not in self.free or len(parts) + spare >= len(self.free):
                break
            if not self._fits(k, part):
                break
            parts[part] = k
            key = key * 100 + whole_numbers(self.table.columns[k], months=part == "month")
        return parts if len(parts) > 1 and len(np.unique(key)) > 0.9 * len(key) else None
