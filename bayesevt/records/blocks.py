"""The largest values of each calendar year."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesevt import checks
from bayesevt.core.special import Array
from bayesevt.errors import EVTError, caution
from bayesevt.records.timeline import Timeline, in_time_order
from bayesevt.records.values import as_series, notes_of, plural


def block_maxima(series: Any, *, minima: bool = False, min_coverage: float = 0.5) -> pd.Series:
    """The largest value of each calendar year of a dated series; with `minima`, the smallest.

    The result is indexed by year, and carries each year's coverage and the notes in its `attrs`.
    `GEVModel` gives a partly observed year that fraction of a full year's weight. A year with less
    than `min_coverage` is left out and reported. A record that has no more than one value a year,
    or a water year, keeps them all, under their own dates.
    """
    series, values, timeline = _dated(series)
    if timeline.one_a_year:
        series.attrs["notes"] = [
            *notes_of(series),
            "The record has one value a year: all are kept.",
        ]
        return series
    table = _largest(series, values, timeline, 1, None, minima, min_coverage)
    return table["r1"].rename(series.name)


def r_largest(
    series: Any, *, r: int, run: int | str = "1D", minima: bool = False, min_coverage: float = 0.5
) -> pd.DataFrame:
    """The `r` largest events of each calendar year, a row a year, padded with NaN.

    A value is an event if none within `run` of it, before or after, is larger. `run` is a duration
    such as "3D" or a number of steps; 0 counts every value. The other options are those of
    `block_maxima`.
    """
    series, values, timeline = _dated(series)
    return _largest(series, values, timeline, checks.whole(r, "r="), run, minima, min_coverage)


def _dated(data: Any) -> tuple[pd.Series, Array, Timeline]:
    series = as_series(data)
    values, timeline = in_time_order(series)
    if timeline is None:
        raise EVTError(
            "The record has no dates, so it cannot be cut into years. Give it a DatetimeIndex, "
            "or fit it as it is if it already holds block maxima."
        )
    return series, values, timeline


def _window(run: Any) -> int | pd.Timedelta:
    if isinstance(run, int | float | np.number) and not isinstance(run, np.timedelta64):
        return checks.whole(run, "run=", least=0)
    try:
        window = pd.Timedelta(run)
    except (TypeError, ValueError):
        window = pd.NaT
    if not window >= pd.Timedelta(1, "ms"):
        raise EVTError(f"run= must be a number of steps or a duration such as '3D', not {run!r}.")
    return window


def _events(values: Array, timeline: Timeline, window: int | pd.Timedelta) -> NDArray[np.bool_]:
    """Which values are the largest within the window on either side; of equals, the first."""

    def largest_before(values: Array, elapsed: Array) -> Array:
        series = pd.Series(values, index=np.round(elapsed * 1e3).astype("timedelta64[ms]"))
        return series.rolling(window, min_periods=1, closed="left").max().to_numpy()

    times = timeline.times
    before = largest_before(values, times - times[0])
    after = largest_before(values[::-1], times[-1] - times[::-1])[::-1]
    return ~((before >= values) | (after > values))


def _listed(years: NDArray[np.int64], coverage: Array | None = None) -> str:
    shown = [str(year) for year in years[:8]]
    if coverage is not None:
        shown = [
            f"{y} ({np.floor(1000 * c) / 10:g}%)" for y, c in zip(shown, coverage, strict=False)
        ]
    return ", ".join(shown) + (f" and {years.size - 8} more" if years.size > 8 else "")


def _usable_years(
    timeline: Timeline, valid: NDArray[np.bool_], min_coverage: float, notes: list[str]
) -> tuple[NDArray[np.int64], Array]:
    """The years that are observed well enough, and their coverage."""
    years = np.unique(timeline.years[valid])
    coverage = timeline.coverage(valid, years)
    empty = np.setdiff1d(np.arange(timeline.years[0], timeline.years[-1] + 1), years)
    if timeline.durations is None:
        caution(
            notes,
            "The times follow no regular step, so gaps cannot be told from quiet spells: each "
            "year with a value is taken as fully observed, and any other as not observed.",
        )
    if empty.size:
        notes.append(f"No value in {plural(empty.size, 'year')}: {_listed(empty)}.")
    thin = (coverage < min_coverage) | (coverage == 0)
    if thin.all():
        raise EVTError(
            f"No year is observed for {min_coverage:.0%} of its length; the most is "
            f"{coverage.max():.0%}. Use a longer record, or lower min_coverage= if the gaps are "
            "like the rest of the year. For a record of one season, fit each season's maximum."
        )
    if thin.any():
        caution(
            notes,
            f"Left out {plural(thin.sum(), 'year')} observed for less than {min_coverage:.0%} "
            f"of the time (min_coverage=): {_listed(years[thin], coverage[thin])}.",
        )
    years, coverage = years[~thin], coverage[~thin]
    partial = coverage < 0.9995
    if partial.any():
        notes.append(
            f"Weighted {plural(partial.sum(), 'partly observed year')} by the fraction observed: "
            f"{_listed(years[partial], coverage[partial])}."
        )
    if coverage.mean() < 0.9:
        caution(
            notes,
            f"The years used are only {coverage.mean():.0%} observed, and the fit takes the gaps "
            "to be like the rest. If they are a quiet season, or low values that were left out, "
            "the levels are too high: pass each year's maximum as plain numbers instead.",
        )
    return years, coverage


def _largest(
    series: pd.Series,
    values: Array,
    timeline: Timeline,
    r: int,
    run: Any,
    minima: bool,
    min_coverage: float,
) -> pd.DataFrame:
    sign = -1 if checks.flag(minima, "minima=") else 1
    if not 0 <= checks.number(min_coverage, "min_coverage=") <= 1:
        raise EVTError(f"min_coverage= must be a fraction from 0 to 1, not {min_coverage:g}.")
    values, valid, notes = sign * values, ~np.isnan(values), notes_of(series)
    extreme = "smallest" if minima else "largest"
    notes.append(
        f"Took the {extreme if r == 1 else f'{r} {extreme}'} of each calendar year, "
        f"from {plural(valid.sum(), 'value')}."
    )
    if not valid.all():
        notes.append(f"Left out {plural((~valid).sum(), 'missing value')} (NaN).")
    years, coverage = _usable_years(timeline, valid, min_coverage, notes)
    window = 0 if run is None else _window(run)
    if window and not timeline.years_only:
        valid &= _events(values, timeline, window)
        apart = plural(window, "step") if isinstance(window, int) else run
        notes.append(f"A value counts as an event if it is the {extreme} within {apart} (run=).")

    values, owners = values[valid], timeline.years[valid]
    table = np.full((years.size, r), np.nan)
    starts, stops = np.searchsorted(owners, years), np.searchsorted(owners, years + 1)
    for row, start, stop in zip(table, starts, stops, strict=True):
        top = np.sort(values[start:stop])[::-1][:r]
        row[: top.size] = sign * top
    columns = [f"r{rank + 1}" for rank in range(r)]
    frame = pd.DataFrame(table, index=pd.Index(years, name="year"), columns=columns)
    frame.attrs = {
        "notes": notes,
        "blocks": {
            "year": years.tolist(),
            "coverage": coverage.tolist(),
            "extreme": table[:, 0].tolist(),
            "minima": bool(minima),
        },
    }
    return frame


def coverage_of(
    blocks: pd.Series | pd.DataFrame, extremes: Array, minima: bool, notes: list[str]
) -> Array:
    """The coverage that `block_maxima` or `r_largest` recorded for these rows, or else 1."""
    record = blocks.attrs.get("blocks")
    if not isinstance(record, dict) or "coverage" not in record:
        return np.ones(len(blocks))
    rows = pd.Index(record["year"]).get_indexer(blocks.index)
    if (rows < 0).any():
        if min(record["coverage"]) < 0.9995:
            caution(notes, "The blocks' years were relabelled, so each now counts as a full year.")
        return np.ones(len(blocks))
    if record["minima"] != minima and (np.array(record["extreme"])[rows] == extremes).all():
        taken, asked = ("minima", "maxima") if record["minima"] else ("maxima", "minima")
        raise EVTError(
            f"The data are annual {taken}, but the model is for {asked}. "
            "Give minima=True to both steps or to neither."
        )
    return np.array(record["coverage"])[rows]
