"""What a file says about a column: its units, its meaning, its station and its flags."""

import re
from collections import Counter

import numpy as np

from bayesevt.errors import plural
from bayesevt.io.headings import is_station, words
from bayesevt.io.table import TextTable, spread

_SYMBOL = (
    r"[kcmdµμun]?m|[mkµμun]?g|[kMm]?[lL]|[hkMG]?Pa|[kMG]?(?:W|Wh|N|J|V)|[mkMG]?t|s|sec|min|hr?|d|yr?|K"
    r"|(?i:ft|in|mi|nmi|cfs|cms|cumecs?|mgd|mph|kph|kmh|kts?|kn|mb|mbar|bar|psi|pp[mb]|dB|ha"
    r"|hpa|deg ?[CFT]?|(?:kilo|centi|milli)?met(?:er|re)s?|feet|foot|inch(?:es)?|miles?|knots?"
    r"|lit(?:er|re)s?|tonnes?|seconds?|minutes?|hours?|days?|years?|percent|celsius|fahrenheit"
    r"|kelvin|degrees?(?: (?:celsius|fahrenheit|[CF]))?|dollars|euros)"
    r"|°\s?[CF]?|%|[kMm]?[$€£¥]|US\$|USD|EUR|GBP|DKK|CHF|JPY"
)
_TERM = rf"(?:(?i:cubic|square) )?(?:{_SYMBOL})(?:(?:\^|\*\*)?-?[1-3]|⁻?[¹²³])?(?![\w$])"
_SCALE = r"(?:(?:0?[.,]0*1|1/10+|10{2,}|(?i:thousand|million|billion)s?(?: of)?) ?)?"
_UNITS = rf"{_SCALE}{_TERM}(?:(?: ?[/·*] ?| per |[ .](?=\w+\^?-[1-3])){_TERM})*"
_IN_PROSE = re.compile(
    rf"(?:\bin |, |[(\[])(?!(?:in|s|d|y|h|t|l|g|min|seconds?|days?|years?)\b)({_UNITS})"
    r"(?=$|[)\],;.]| \(| (?:above|at|over|below|from|during)\b)"
)
_FLAGS = r"[ _](cd|code|flags?|qc|quality|qualifiers?)"
_CODE = r"(cd|code|flag|qualifier|qual(ification)?(cd|code))s?"
_PEAK_CODES = re.compile(
    rf"(peak|pk)(va|value|q|flow|streamflow|discharge)?{_CODE}|(discharge)?qualificationcodes?"
)


def _is_unit(text: str) -> bool:
    """Not "min", "day" or "100 yr", which more often tell which statistic a column holds."""
    statistic = re.fullmatch(r"min|hour|day|year|\d+ ?(min|[hdy]\w*)", text, re.IGNORECASE)
    return len(text) <= 40 and not statistic and re.fullmatch(_UNITS, text) is not None


def _entry(lines: list[str], key: str) -> str | None:
    """What follows `key` in a legend above the table, with the lines that continue it."""
    spaced = r"[_ ]+".join(map(re.escape, key.split("_")))
    for i, line in enumerate(lines):
        if found := re.match(rf"([#%!\s]*){spaced}(?:\s*(?:=|:|\.\.\.)\s*|\s{{2,}})(\S.*)", line):
            text = [found[2]]
            for more in lines[i + 1 : i + 3]:
                rest = more.lstrip("#%! \t")
                if not rest or len(more) - len(rest) < found.start(2):
                    break
                text.append(rest)
            return " ".join(" ".join(text).split())
    return None


def units_of(table: TextTable, j: int) -> str | None:
    """From an attribute, the header's brackets, a row of units, or a legend that names just one."""
    if stated := table.attributes.get(table.names[j], {}).get("units"):
        return stated
    brackets = re.findall(r"[(\[]\s*(?:in )?(.*?)\s*[)\]]", table.names[j])
    if len(table.unit_row) == len(table.names):
        brackets.append(table.unit_row[j].strip("()[] "))
    in_prose = _IN_PROSE.findall(_entry(table.above, table.names[j]) or "")
    found = {text for text in brackets if _is_unit(text)} or set(in_prose)
    return found.pop() if len(found) == 1 else None


def _station(table: TextTable) -> str | None:
    """The one station that the rows are from, in the words of a line above them if there is one."""
    found = []
    for name, cells in zip(table.names, table.columns, strict=True):
        if is_station(name) and len(codes := set(spread(cells, 2000))) == 1:
            code = codes.pop()
            named = (line for line in table.above if len(code) > 3 and code in line.split())
            found.append(" ".join(next(named, code).lstrip("#%! ").split()))
    return ", ".join(dict.fromkeys(found)) or None


def _flags(table: TextTable, j: int) -> str | None:
    """How often each qualifying code stands beside the column, and what the legend says of it."""
    stem = re.escape(table.names[j].removesuffix("_va"))
    beside = [k for k, name in enumerate(table.names) if re.fullmatch(stem + _FLAGS, name, re.I)]
    if not beside:
        return None
    name, counts = table.names[beside[0]], Counter[str]()
    cells = table.columns[beside[0]][table.columns[j] != ""]
    for cell, count in zip(*np.unique(cells, return_counts=True), strict=True):
        counts.update(dict.fromkeys(re.findall(r"[^\s,:;]+", cell), int(count)))
    start = max((i for i, line in enumerate(table.above) if name in line), default=0)
    parts = []
    for code, count in counts.most_common(8):
        meaning = _entry(table.above[start:], code)
        parts.append(
            f"{code!r} in {plural(count, 'row')}" + (f" ({meaning.rstrip('.')})" if meaning else "")
        )
    return f"{name} is {'; '.join(parts)}" if parts else None


def check_historic(table: TextTable, time: list[int], j: int, values: np.ndarray) -> None:
    """Warn of the values of column j that have the USGS's code 7. Each digit there is a code."""
    of_peaks = "peak" in words(table.names[j])
    for name, cells in zip(table.names, table.columns, strict=True):
        key = words(name).replace(" ", "")
        if not (_PEAK_CODES.fullmatch(key) or (of_peaks and re.fullmatch(_CODE, key))):
            continue
        rows = np.flatnonzero((np.strings.find(cells, "7") >= 0) & ~np.isnan(values))
        if rows.size:
            dates = [table.columns[time[0]][k] if time else f"row {k + 1}" for k in rows[:10]]
            peaks = ", ".join(f"{v:.12g} ({d})" for v, d in zip(values[rows], dates, strict=False))
            table.log.warn(
                f"Code 7 in {name!r} marks {plural(rows.size, 'peak')} as historic: {peaks}"
                f"{' and more' * (rows.size > 10)}. Such a flood is listed because it was large, "
                "and raises the levels if it is fitted as a gauged year. Take these out of the "
                "record, and give them with historical=."
            )


def about(table: TextTable, j: int) -> dict[str, str]:
    """Whichever of "quantity", "station" and "flags" the file states."""
    name = table.names[j]
    quantity = table.attributes.get(name, {}).get("long_name") or _entry(table.above, name)
    found = {"quantity": quantity, "station": _station(table), "flags": _flags(table, j)}
    return {key: text for key, text in found.items() if text}
