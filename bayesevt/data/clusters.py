"""Telling one event from the next."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesevt import checks
from bayesevt.data.times.timeline import Timeline, duration
from bayesevt.errors import EVTError, plural
from bayesevt.numerics.special import Array, Rows


def ruler(size: int, timeline: Timeline | None, length: Any, name: str) -> tuple[Array, float, str]:
    """Where each row lies, `length` on that scale, and `length` in words.

    A number counts steps, those in a gap too. Anything else is a duration.
    """
    if isinstance(length, numbers.Real) and not isinstance(length, np.timedelta64):
        steps = checks.whole(length, name, least=0)
        places = np.arange(size, dtype=float) if timeline is None else timeline.steps
        return places, steps, plural(steps, "step")
    seconds = duration(length, f"{name} must be a number of steps")
    if timeline is None or timeline.years_only:
        raise EVTError(f"The record has no dates, so {name} must be a number of steps.")
    return np.round(timeline.times * 1e3), round(seconds * 1e3), str(length)


def peaks_of_runs(values: Array, rows: Rows, places: Array, run: float) -> Rows:
    """The largest of each cluster of `rows`; of equals, the first. More than `run` parts two."""
    opens = np.diff(places[rows], prepend=-np.inf) > run
    cluster, sizes = np.cumsum(opens) - 1, values[rows]
    tops = np.flatnonzero(sizes == np.maximum.reduceat(sizes, np.flatnonzero(opens))[cluster])
    return rows[tops[np.diff(cluster[tops], prepend=-1) > 0]]


def separated(values: Array, rows: Rows, places: Array, separation: float) -> Rows:
    """From the largest down, those of `rows` that lie at least `separation` from all before."""
    at = places[rows]
    begins = np.searchsorted(at, at - separation, side="right").tolist()
    ends = np.searchsorted(at, at + separation, side="left").tolist()
    shadowed, kept = bytearray(rows.size), []
    for i in np.argsort(-values[rows], kind="stable").tolist():
        if not shadowed[i]:
            kept.append(i)
            shadowed[begins[i] : ends[i]] = b"\1" * (ends[i] - begins[i])
    return rows[np.sort(kept)]


def crests(values: Array, rows: Rows, places: Array, reach: float) -> Rows:
    """Those of `rows` that the series rises to and falls from; of a level crest, the first.

    Neighbours that lie further apart than `reach`, and than a step, are of different events.
    """
    if not rows.size:
        return rows
    every = np.flatnonzero(~np.isnan(values))
    at, is_near = every.searchsorted(rows), np.zeros(every.size + 2, bool)
    is_near[at] = is_near[at + 1] = is_near[at + 2] = True  # only these and their neighbours count
    near = np.flatnonzero(is_near[1:-1])
    known = every[near]
    apart, rises = np.diff(places[known]), np.diff(values[known].clip(min=-1e308) / 2)
    if (cut := (apart > reach) & (np.diff(near) == 1)).any():
        cut &= apart > 1.5 * np.median(np.diff(places[every]))
    starts = np.flatnonzero(np.append(True, cut | (rises != 0)))
    turns = starts[1:] - 1
    up = np.append(True, cut[turns] | (rises[turns] > 0))
    down = np.append(cut[turns] | (rises[turns] < 0), True)
    return np.intersect1d(rows, known[starts[up & down]], assume_unique=True)


def usual_run(timeline: Timeline | None) -> int | str:
    """What parts the r largest by default: a day, or one step without dates."""
    return 1 if timeline is None or timeline.elapsed else 0 if timeline.years_only else "1D"


def _window_maxima(values: Array, *windows: tuple[Rows, Rows]) -> Array:
    """Along the last axis, from each start up to its stop; NaN where there is no value.

    Two stretches of 1, 2, 4... rows cover each window, and their maxima come by doubling.
    """
    levels = np.array([np.frexp(stops - starts)[1] - 1 for starts, stops in windows], np.int8)
    found, stretches = np.full((len(windows), *values.shape), np.nan), values
    for level in range(levels.max() + 1):
        width = 1 << level
        if half := width // 2:
            stretches = np.fmax(stretches[..., :-half], stretches[..., half:])
        for own, (starts, stops), fits in zip(found, windows, levels == level, strict=True):
            rows = np.flatnonzero(fits)
            first, last = stretches.take(starts[rows], -1), stretches.take(stops[rows] - width, -1)
            own[..., rows] = np.fmax(first, last)
    return found


def local_peaks(values: Array, places: Array, reach: float) -> NDArray[np.bool_]:
    """Which values are the largest within `reach` on either side; of equals, the first."""
    rows, starts = np.arange(places.size), np.searchsorted(places, places - reach)
    stops = np.bincount(starts, minlength=rows.size).cumsum()
    before, after = _window_maxima(values, (starts, rows), (rows + 1, stops))
    return ~((before >= values) | (after > values))
