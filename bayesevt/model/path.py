"""The covariates along a design life, in rows that are equal parts of it."""

from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.covariates.matching import OF_TIME, of_time
from bayesevt.data.labels import looks_like_time, time_of
from bayesevt.data.times.dates import seconds
from bayesevt.data.times.spans import Spans
from bayesevt.data.times.timeline import DAY, YEAR
from bayesevt.errors import EVTError, warn
from bayesevt.model.model import Model, Prediction
from bayesevt.model.prediction import is_coded, needed, prediction_of, requested

_NOT_YEARLY = (
    "The rows of path= are not one a year. Give years=, the time that they cover in equal parts."
)


def _counted(table: pd.DataFrame, names: list[str]) -> float:
    """The years of a path that has no time: a row each."""
    for name, column in table.items():
        steps = np.abs(np.diff(column)) if column.dtype.kind in "if" else np.zeros(1)
        if np.allclose(steps, 1) or not looks_like_time(column):
            continue
        if name == "year":
            raise EVTError(_NOT_YEARLY)
        if name not in names:
            warn(
                [],
                f"The column {name!r} of path= looks like time, and was not used: each row is "
                "taken as a year. Name it year, make it dates, or give years=.",
            )
    return len(table)


def _each_year(table: pd.DataFrame, years: Any, model: Model) -> pd.DataFrame:
    """Numbers go in straight lines between the rows, and a category holds until the next."""
    table, years = table.iloc[np.argsort(years)], np.sort(years)
    every = np.arange(years[0], years[-1] + 1)
    filled = table.iloc[np.searchsorted(years, every, side="right") - 1].reset_index(drop=True)
    for name, column in table.select_dtypes("number").items():
        if not is_coded(name, model):
            filled[name] = np.interp(every, years, column.to_numpy(float, na_value=np.nan))
    return filled


def _recurs(spans: Spans) -> bool:
    """Whether the rows are the same season of each year."""
    counts = np.unique(spans.years, return_counts=True)[1][1:-1]
    return spans.length > 0 and counts.size > 1 and np.ptp(counts) <= 0.02 * counts.max()


def _timed(
    table: pd.DataFrame, spans: Spans, years: float | None, model: Model
) -> tuple[pd.DataFrame, float]:
    """The rows as equal parts, and their years."""
    steps = np.diff(np.sort(seconds(spans.stamps))) / YEAR
    even = np.ptp(steps) <= min(3.1 * DAY / YEAR, 0.12 * steps.max()) + 0.01 * steps.min()
    extent, by_year = steps.sum(), spans.annual and np.unique(spans.years).size == len(table)
    if by_year:
        life = float(np.ptp(spans.years) + 1)
        if years is None and model.seasonal:
            raise EVTError(_NOT_YEARLY)
        if years in (None, life) or not even:
            table = _each_year(table, spans.years, model)
    elif even:
        life = extent + steps.mean()
        months = round(12 * life)
        life = months / 12 if months and abs(12 * life - months) < 0.15 else life
    elif years is None or not _recurs(spans):
        raise EVTError(
            "The times of path= are uneven. Give it a row for each year, or rows at one step; or "
            "leave out its times, and give years=, the time that the rows cover in equal parts."
        )
    else:
        life = extent + steps.max()
    is_a_cycle = life <= 1.01  # one year's course stands for any number of years
    if years and not is_a_cycle and not 0.98 * extent <= years <= 1.02 * (extent + steps.max()):
        raise EVTError(
            f"The times of path= cover {life:.4g} years, and years={years:g} says otherwise. Leave "
            "out years=, or give the path the times of the design life."
        )
    return table, years or life


def prediction_along(model: Model, path: Any, years: Any) -> tuple[Prediction, float]:
    """Its design rows, and its years: from its own time, from `years`, or else a row a year."""
    known = needed(model)
    years = None if years is None else checks.number(years, "years=", above=0)
    table, constants = requested(known, path, "path=", timed=True)
    time = time_of(table) if len(table.columns) or len(table) > 1 else None
    spans = None if time is None else Spans.of(time)
    lacking = [name for name in OF_TIME if name in known and name not in {*table, *constants}]
    for name in lacking:
        if spans is not None and not (name == "month" and spans.annual):
            values = of_time(name, spans)
            table[name] = values if (known[name] % 1).any() else np.floor(values)
    if spans is not None and 1 < len(table) == np.unique(spans.stamps).size:
        table, years = _timed(table, spans, years, model)
    elif years is None:
        if model.seasonal or table.columns.empty or (spans is not None and len(table) > 1):
            raise EVTError(_NOT_YEARLY)
        years = _counted(table, list(known))
    return prediction_of(model, table, constants, "path="), years
