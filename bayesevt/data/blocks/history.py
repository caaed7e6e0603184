"""Floods from before the gauge."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.data.blocks.intervals import bounds_of, oriented
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError, plural, warn
from bayesevt.hints import Bounds
from bayesevt.numerics.special import Array


@dataclass(frozen=True)
class Historical:
    """A period without a gauge, in which every flood above `threshold` was recorded.

    For minima, read "below" for "above".

    Parameters
    ----------
    floods : list, optional
        The largest of each year that had one; there may be none. Each is a number, or a pair
        (low, high) whose `high` may be None.
    threshold : float
        The perception threshold.
    years : float
        The period's length, the years with a flood included.

    References
    ----------
    Stedinger, J. R. and Cohn, T. A. (1986). Flood frequency analysis with historical and paleoflood
    information. Water Resources Research, 22, 785-793.

    Examples
    --------
    >>> past = evt.Historical([4.8, (4.6, 4.9), (4.6, None)], threshold=4.6, years=120)
    >>> evt.GEVModel(evt.example("portpirie"), historical=past).n
    65
    """

    floods: Collection[Bounds] = ()
    _: KW_ONLY
    threshold: float
    years: float

    def __post_init__(self) -> None:
        if isinstance(self.floods, str | Mapping) or not np.iterable(self.floods):
            raise EVTError(f"The historical floods must be a list, not {self.floods!r}.")
        floods = tuple(bounds_of(flood, "A historical flood") for flood in self.floods)
        object.__setattr__(self, "floods", floods)
        checks.number(self.threshold, "The perception threshold")
        if checks.number(self.years, "The historical years", 0, 1e6) < len(floods):
            raise EVTError(
                f"{len(floods)} historical floods do not fit in {self.years:g} years. "
                "Give only the largest of each year."
            )


def _note_conflict(period: Historical, data: Observations, notes: list[str]) -> None:
    """Warn where the threshold is exceeded at another rate than in the gauge's record."""
    from scipy.special import bdtr

    reaches = np.greater_equal if period.threshold in (data.floor, data.cap) else np.greater
    gauged = int(np.count_nonzero(reaches(data.values, data.sign * period.threshold)))
    known, years = len(period.floods), len(data.values) / data.scaling
    share = period.years / (period.years + years)
    if min(bdtr(known, known + gauged, share), bdtr(gauged, known + gauged, 1 - share)) < 0.002:
        warn(
            notes,
            f"The threshold {period.threshold:g} was passed {plural(known, 'time')} in "
            f"{period.years:g} historical years but {gauged} in the gauge's {years:.4g}, which one "
            "distribution can hardly explain. Check that the list is complete and in the gauge's "
            "units.",
        )


def _note_slips(floods: Array, data: Observations, notes: list[str]) -> None:
    """Say how pairs were read, and warn of years taken for bounds and of other units."""
    low, high = floods.T
    if (pairs := low < high).any():
        text = (
            f"{plural(pairs.sum(), 'historical flood')} given as (low, high), within those bounds."
        )
        years = (low % 1 == 0) & (low > 1000) & (low < 2100)
        if pairs.all() and years.all() and (low % 50).any() and np.isfinite(high).all():
            warn(notes, f"{text} If the first numbers are years, leave them out.")
        else:
            notes.append(text)
    if (far := low[low > data.hi + 5 * data.span]).size:
        warn(
            notes,
            f"The historical flood {data.sign * far[0]:g} lies far beyond all that the gauge has "
            "seen, and will rule the tail. Check its units.",
        )


def with_history(data: Observations, given: Any) -> Observations:
    """With the periods of `historical=`."""
    periods = [] if given is None else given if isinstance(given, list | tuple) else [given]
    if not periods:
        return data
    if data.formulas:
        raise EVTError(
            "historical= has no covariates for its years. Give each of them a row, with "
            "(None, threshold) in intervals= for one that had no flood."
        )
    rows, notes = [], list(data.notes)
    for period in periods:
        if not isinstance(period, Historical):
            raise EVTError(
                "historical= takes bayesevt.Historical(floods, threshold=, years=), or a list of "
                f"them, not {period!r}."
            )
        level, floods = data.sign * period.threshold, oriented(period.floods, data.sign)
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
    return replace(data, history=np.vstack(rows) * [1, 1, data.scaling], notes=tuple(notes))
