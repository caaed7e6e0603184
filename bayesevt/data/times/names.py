"""What the name of a column, an index or a dimension says about time."""

import re
from typing import Any

import pandas as pd

_SPELLINGS = {
    "year": "years?|yr|yyyy",
    "water_year": r"(wy|(w|wat|water|wtr|hyd(ro(l(ogic(al)?)?)?)?)(years?|yrs?))(\(.*\))?",
    "month": "months?|mon|mnth",
    "day": "day|dayofmonth",
    "day_of_year": "doy|dayofyear|yday",
    "hour": "hours?|hr",
    "date": "dates?|time|datetime|timestamp",
}
_PATTERN = re.compile("|".join(f"(?P<{name}>{words})" for name, words in _SPELLINGS.items()))
#: The names of a column that labels rows by itself.
WHOLE_TIMES = ("year", "water_year", "date")


def with_water_years(data: Any) -> Any:
    """`read` names any index of years "year", and says in attrs if they are water years."""
    is_water = data.attrs.get("water_years") and data.index.name == "year"
    return data.rename_axis("water_year") if is_water else data


def time_name(label: Any) -> str | None:
    """The key of `_SPELLINGS` that a label spells, whatever its case and punctuation."""
    if not isinstance(label, str):
        return None
    found = _PATTERN.fullmatch(re.sub(r"[\s_.-]", "", label.lower()))
    return found and found.lastgroup


def in_water_years(index: pd.Index) -> bool:
    return [kind for name in index.names if (kind := time_name(name))] == ["water_year"]
