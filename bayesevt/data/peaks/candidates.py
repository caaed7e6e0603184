"""The thresholds to choose among."""

from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.data.peaks.declustering import Declustering
from bayesevt.data.peaks.exceedances import Exceedances
from bayesevt.data.peaks.record import Record
from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array

#: Exceedances that a threshold must leave, and that the default ones leave.
_FEWEST, _FEWEST_BY_DEFAULT = 10, 20
_LONG = 2000
#: The most exceedances that a default threshold leaves, which bounds the time.
_MOST = 25_000
#: The rise in density that makes a start sharp.
_JUMP = 2.5


def _ordered(record: Record) -> Array:
    return np.sort(record.values[np.isfinite(record.values)])


def _above_sharp_start(ordered: Array) -> int:
    """How many values lie above a jump in the density, from 4% of them to the next; else 0."""
    ordered = ordered[np.searchsorted(ordered, ordered[0], side="right") :]  # without dry days
    block = max(ordered.size // 25, 80)
    at = np.arange(2 * block, ordered.size - block, block // 20)
    below, above = ordered[at] - ordered[at - block], ordered[at + block] - ordered[at]
    distinct = np.cumsum(np.diff(ordered, prepend=-np.inf) > 0)
    measured = distinct[at + block] - distinct[at] >= 5  # or rounding decides the ratio
    rises = below[measured] / above[measured]
    return ordered.size - at[measured][rises.argmax()] if rises.max(initial=0) > _JUMP else 0


def _default(ordered: Array) -> Array:
    n = ordered.size
    above = n * (1 - np.arange(20) / 20)
    if n > _LONG:
        # Deep in a smooth bulk, a misfit too slight for any test outweighs the interval's width.
        usual = np.clip(n / 10, 1000, 5000)
        most = min(_above_sharp_start(ordered) + n / 20, _MOST)
        deeper = above[(usual < above) & (above < most)]
        above = np.append(deeper, np.geomspace(usual, 50, 20))
    # Halfway between two recorded values, rounding does not shift the excesses.
    distinct = np.unique(ordered)
    below = np.searchsorted(distinct, ordered[np.maximum(n - np.round(above).astype(int) - 1, 0)])
    below = np.unique(below[below < distinct.size - 1])
    thresholds = (distinct[below] + distinct[below + 1]) / 2
    enough = n - np.searchsorted(ordered, thresholds, side="right") >= _FEWEST_BY_DEFAULT
    return thresholds[enough & (distinct.size - 1 - below >= 5)]


def _thresholds(record: Record, given: Any) -> Array:
    ordered = _ordered(record)
    if given is None:
        thresholds = _default(ordered)
        if thresholds.size < 2:
            raise EVTError(
                f"There are too few different values to choose a threshold: each must leave "
                f"{_FEWEST_BY_DEFAULT}. Give one as threshold=, or candidates as thresholds=."
            )
        return thresholds
    thresholds = np.unique(
        [Exceedances.of(record, u).threshold for u in checks.vector(given, "thresholds=")]
    )
    top = ordered[ordered > thresholds[-1]]
    if top.size < _FEWEST or np.unique(top).size < 3:
        raise EVTError(
            f"The threshold {record.sign * thresholds[-1]:g} leaves {top.size} exceedances, of "
            f"{np.unique(top).size} different values. Each of thresholds= must leave {_FEWEST}, of "
            "3."
        )
    return thresholds


def candidates(record: Record, given: Any, declustering: Declustering) -> list[Exceedances]:
    """Over rising thresholds, in the record declustered once, at the lowest, if that is asked for.

    One sample of peaks then serves every threshold, which makes their fits comparable.
    """
    if declustering.is_asked:
        lowest = _thresholds(record, given)[0]
        if given is None and not record.is_events:  # any lower, and clusters run together
            lowest = max(lowest, float(np.quantile(_ordered(record), 0.8)))
        record = declustering.applied(Exceedances(record, lowest)).record
    return [Exceedances(record, float(threshold)) for threshold in _thresholds(record, given)]
