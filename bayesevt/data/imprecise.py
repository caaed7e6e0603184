"""Rounding, and the joining of all that is known short of a measurement."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.data.history import history_of
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError, warn
from bayesevt.numerics.special import Array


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
        warn(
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


def added(data: Observations, historical: Any, resolution: Any) -> Observations:
    """`data` with their history and their bounds. Rounding moves a censoring level or a threshold
    to the edge between two recorded values."""
    if historical is None and resolution is None and data.limits is None:
        return data
    notes, limits = list(data.notes), data.limits
    history = history_of(historical, data, notes)
    if len(history) and data.formulas:
        raise EVTError(
            "historical= has no covariates for its years. Give each of them a row, with "
            "(None, threshold) in intervals= for one that had no flood."
        )
    if limits is not None and np.count_nonzero(~np.isinf(limits).any(axis=1)) < 5:
        raise EVTError("A fit needs at least five values that are exact or have both bounds.")
    if resolution is not None:
        if data.thresholds is not None:
            raise EVTError("resolution= needs a threshold that does not vary.")
        limits = np.full((len(data.values), 2), np.nan) if limits is None else limits.copy()
        exact = np.isnan(limits[:, 0])
        if not exact.any():
            raise EVTError("resolution= has no value to apply to: intervals= bounds them all.")
        limits[exact], on_grid = _rounding(data.values.ravel()[exact], resolution, notes)
        capped = (limits[:, 0] == data.values.max()) & (limits[:, 1] == np.inf)
        limits[capped, 0] -= resolution / 2  # a value that was rounded to the cap reached that
        for name in ("censor", "threshold") if on_grid else ():
            if (level := getattr(data, name)) is not None:
                moved: Any = _edge(level, limits[exact])
                data = replace(data, **{name: moved})
                notes.append(
                    f"Before rounding, {name}={data.sign * level + 0:g} stands for "
                    f"{data.sign * moved + 0:g}, and the fit uses that."
                )
    return replace(data, notes=tuple(notes), limits=limits, history=history)
