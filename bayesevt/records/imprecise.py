"""What is known short of a measurement: historical floods, bounds and rounding.

Bounds are held as (low, high) with minima negated, and an exact value has both ends equal.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.core.special import Array
from bayesevt.errors import EVTError, caution
from bayesevt.records.blocks import spans_of
from bayesevt.records.evidence import Evidence
from bayesevt.records.extremes import Extremes
from bayesevt.records.spans import Spans, shifted
from bayesevt.records.timeline import seconds, start_of_years
from bayesevt.records.values import plural


def _bounds(given: Any, name: str) -> tuple[float, float]:
    """A number, or a pair in which None, NaN or an infinity leaves that end open."""
    if isinstance(given, pd.Interval):
        given = given.left, given.right
    if not isinstance(given, tuple | list | np.ndarray) or np.ndim(given) == 0:
        return (checks.number(given, name),) * 2
    if len(given) != 2:
        raise EVTError(f"{name} must be a number or a pair (low, high), not {given!r}.")
    low, high = (
        far if pd.isna(end) is True or end == far else checks.number(end, f"An end of {name}")
        for end, far in zip(given, (-np.inf, np.inf), strict=True)
    )
    if low > high or (low, high) == (-np.inf, np.inf):
        raise EVTError(f"{name} must be (low, high), with at least one end, not {given!r}.")
    return low, high


def _oriented(bounds: Any, sign: int) -> Array:
    return (sign * np.array(bounds, dtype=float).reshape(-1, 2))[:, ::sign]


def _nominal(bounds: Array) -> Array:
    """One value to stand for each pair: its middle, or its only end."""
    return np.where(np.isinf(bounds), bounds[:, ::-1], bounds).mean(axis=1)


@dataclass(frozen=True)
class Historical:
    """A period without a gauge, in which every flood above `threshold` was recorded.

    `floods` holds the largest of each year that had one, and may be empty. Each is a number, or a
    pair (low, high) whose `high` may be None. `years` is the period's length, those years included.
    For minima, read "below" for "above".

        evt.Historical([5200, (4500, 6000), (4000, None)], threshold=4000, years=120)
    """

    floods: Any = ()
    _: KW_ONLY
    threshold: float
    years: float

    def __post_init__(self) -> None:
        if isinstance(self.floods, str | Mapping) or not np.iterable(self.floods):
            raise EVTError(f"The historical floods must be a list, not {self.floods!r}.")
        floods = tuple(_bounds(flood, "A historical flood") for flood in self.floods)
        object.__setattr__(self, "floods", floods)
        checks.number(self.threshold, "The perception threshold")
        if checks.number(self.years, "The historical years", 0, 1e6) < len(floods):
            raise EVTError(
                f"{len(floods)} historical floods do not fit in {self.years:g} years. "
                "Give only the largest of each year."
            )


def _note_conflict(period: Historical, data: Extremes, notes: list[str]) -> None:
    """Warn where the threshold is exceeded at another rate than in the gauge's record."""
    from scipy.special import bdtr

    gauged = int(np.count_nonzero(data.values > data.sign * period.threshold))
    known, years = len(period.floods), len(data.values) / data.scaling
    share = period.years / (period.years + years)
    if min(bdtr(known, known + gauged, share), bdtr(gauged, known + gauged, 1 - share)) < 0.002:
        caution(
            notes,
            f"The threshold {period.threshold:g} was passed {plural(known, 'time')} in "
            f"{period.years:g} historical years but {gauged} in the gauge's {years:.4g}, which one "
            "law can hardly explain. Check that the list is complete and in the gauge's units.",
        )


def _note_slips(floods: Array, data: Extremes, notes: list[str]) -> None:
    """Say how pairs were read, and warn of years taken for bounds and of other units."""
    low, high = floods.T
    if (pairs := low < high).any():
        text = (
            f"{plural(pairs.sum(), 'historical flood')} given as (low, high), within those bounds."
        )
        years = (low % 1 == 0) & (low > 1000) & (low < 2100)
        if pairs.all() and years.all() and (low % 50).any() and np.isfinite(high).all():
            caution(notes, f"{text} If the first numbers are years, leave them out.")
        else:
            notes.append(text)
    if (far := low[low > data.frame.hi + 5 * data.frame.span]).size:
        caution(
            notes,
            f"The historical flood {data.sign * far[0]:g} lies far beyond all that the gauge has "
            "seen, and will rule the tail. Check its units.",
        )


def _history(given: Any, data: Extremes, notes: list[str]) -> Array:
    """Rows of low, high and the number of blocks of which that is the maximum."""
    periods = [] if given is None else given if isinstance(given, list | tuple) else [given]
    rows = [np.empty((0, 3))]
    for period in periods:
        if not isinstance(period, Historical):
            raise EVTError(
                "historical= takes bayesevt.Historical(floods, threshold=, years=), or a list of "
                f"them, not {period!r}."
            )
        level, floods = data.sign * period.threshold, _oriented(period.floods, data.sign)
        beyond = "above" if data.sign > 0 else "below"
        if (
            short := (floods[:, 1] < level)
            | (floods[:, 0] < floods[:, 1]) & (floods[:, 1] == level)
        ).any():
            raise EVTError(
                f"The historical flood {data.sign * floods[short, 1][0]:g} is not {beyond} its "
                f"threshold, {period.threshold:g}. Leave it out, or give it a period of its own."
            )
        rows.append(np.column_stack([np.maximum(floods, level), np.ones(len(floods))]))
        if quiet := period.years - len(floods):
            rows.append(np.array([[-np.inf, level, quiet]]))
        notes.append(
            f"Added {period.years:g} historical years, {len(floods)} of them with a value {beyond} "
            f"{period.threshold:g}. The others are known only to have had none."
        )
        _note_slips(floods, data, notes)
        _note_conflict(period, data, notes)
    return np.vstack(rows) * [1, 1, data.scaling]


def _moment(label: Any) -> tuple[int | None, pd.Timestamp]:
    """The year, if the label is no more than that, and a time within it."""
    try:
        if isinstance(label, int | np.integer) or (isinstance(label, str) and label.isdigit()):
            return int(label), pd.Timestamp(start_of_years(np.array([int(label)]))[0])
        stamp = label.to_timestamp() if isinstance(label, pd.Period) else pd.Timestamp(label)
        return None, stamp.tz_localize(None)
    except (TypeError, ValueError):
        raise EVTError(f"{label!r} in intervals= is neither a year nor a date.") from None


def _place(label: Any, series: pd.Series) -> tuple[Any, Any]:
    """The rows of the block that a label names, and the label to give it if the record has none."""
    index, spans = series.index, Spans.of(series.index, spans_of(series))
    if spans is None or isinstance(index, pd.TimedeltaIndex):
        return np.flatnonzero(index == label), label
    (year, stamp), (starts, ends) = _moment(label), spans.edges.T
    time = seconds(stamp.to_datetime64())
    if not spans.annual:
        if year is not None:
            raise EVTError(f"The blocks are not years, so give {label} in intervals= as a date.")
        rows, new = np.flatnonzero((starts <= time) & (time < np.maximum(ends, starts + 1))), stamp
    else:
        if year is None:  # that of the block which starts last before it
            opening = shifted(spans.edges[0], stamp.year - spans.years[0] + 1)[0]
            year = stamp.year + (time >= opening)
        rows, years = np.flatnonzero(spans.years == year), int(year - spans.years[0])
        if index.dtype.kind in "iuf":
            return rows, year
        first = (
            index[0].to_timestamp() if isinstance(index, pd.PeriodIndex) else pd.Timestamp(index[0])
        )
        new = first.tz_localize(None) + pd.DateOffset(years=years)
    if isinstance(index, pd.PeriodIndex):
        return rows, new.to_period(index.freq)
    return rows, new.tz_localize(getattr(index, "tz", None))


def with_intervals(
    series: pd.Series, given: Any, sign: int, notes: list[str]
) -> tuple[pd.Series, Array]:
    """The maxima with a value for each interval, new blocks last; and their bounds, or NaN."""
    if isinstance(given, pd.DataFrame) and given.shape[1] == 2:
        given = pd.Series(list(given.itertuples(index=False, name=None)), given.index)
    if not isinstance(given, Mapping | pd.Series):
        raise EVTError(
            "intervals= maps a block's label or year to (low, high), as in {1953: (4.2, 4.8)}, or "
            f"is a DataFrame of those two columns, not {type(given).__name__}."
        )
    index, places, pairs = series.index, [], []
    for label, pair in given.items():
        rows, new = _place(label, series)
        rows = rows if len(rows) else np.flatnonzero(index == new)
        if len(rows) > 1 or (len(rows) and rows[0] in places):
            raise EVTError(f"{label} in intervals= names more than one block, or one block twice.")
        places.append(rows[0] if len(rows) else len(index))
        pairs.append(_bounds(pair, f"The interval for {label}"))
        index = index if len(rows) else index.append(pd.Index([new], name=index.name))
    values = np.append(series.to_numpy(), np.full(len(index) - len(series), np.nan))
    limits = np.full((values.size, 2), np.nan)
    limits[places] = _oriented(pairs, sign)
    replaced = np.count_nonzero(~np.isnan(values[places]))
    values[places] = sign * _nominal(limits[places])
    notes.append(
        f"{plural(len(places), 'block')} known only within bounds (intervals=): {replaced} in "
        f"place of a recorded value, and {len(places) - replaced} added."
    )
    filled = pd.Series(values, index, name=series.name)
    filled.attrs = series.attrs
    return filled, limits


def _rounding(values: Array, resolution: Any, notes: list[str]) -> tuple[Array, bool]:
    """The bounds of rounded values, and whether they lie on one grid of that step."""
    step = checks.number(resolution, "resolution=", above=0)
    steps = (values - values.min()) / step
    if steps.max() > 1e9:
        raise EVTError(f"resolution={step:g} is too fine to matter for these data. Leave it out.")
    if np.unique(steps.round()).size < 3:
        raise EVTError(f"At resolution={step:g} the extremes take fewer than three values.")
    notes.append(f"Each value is taken as rounded to the nearest {step:g}.")
    if off := np.count_nonzero(np.abs(steps - steps.round()) > 0.02):
        caution(
            notes,
            f"{off} of the {values.size} values are not a whole number of steps of {step:g} from "
            "the least extreme one. Check resolution= and its units.",
        )
    return values[:, None] + [-step / 2, step / 2], not off


def _edge(level: float, bounds: Array) -> float:
    """The true level at which rounded values pass from at most `level` to above it."""
    low, high = bounds[0]
    step = high - low
    return float(high + step * np.floor((level - (low + high) / 2) / step + 1e-6))


def added(evidence: Evidence, historical: Any, limits: Array | None, resolution: Any) -> Evidence:
    """`evidence` with its history and its bounds. Rounding moves a censoring level or a threshold
    to the edge between two recorded values."""
    data, notes = evidence.data, list(evidence.data.notes)
    history = _history(historical, data, notes)
    if len(history) and evidence.varies:
        raise EVTError(
            "historical= has no covariates for its years. Give each of them a row, with "
            "(None, threshold) in intervals= for one that had no flood."
        )
    if limits is not None and np.count_nonzero(~np.isinf(limits).any(axis=1)) < 5:
        raise EVTError("A fit needs at least five values that are exact or have both bounds.")
    if resolution is not None:
        if evidence.thresholds is not None:
            raise EVTError("resolution= needs a threshold that does not vary.")
        limits = np.full((evidence.size, 2), np.nan) if limits is None else limits.copy()
        exact = np.isnan(limits[:, 0])
        if not exact.any():
            raise EVTError("resolution= has no value to apply to: intervals= bounds them all.")
        limits[exact], on_grid = _rounding(data.values.ravel()[exact], resolution, notes)
        for name in ("censor", "threshold") if on_grid else ():
            if (level := getattr(data, name)) is not None:
                moved: Any = _edge(level, limits[exact])
                data = replace(data, **{name: moved})
                notes.append(
                    f"Before rounding, {name}={data.sign * level + 0:g} stands for "
                    f"{data.sign * moved + 0:g}, and the fit uses that."
                )
    return replace(evidence, data=replace(data, notes=tuple(notes)), limits=limits, history=history)
