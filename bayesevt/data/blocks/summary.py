"""All that is needed of each block's values, taken in one pass over any number of series.

Blocks are summarised one by one, so a long record can be read in parts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesevt.data.blocks.partition import Partition
from bayesevt.data.times import seasons
from bayesevt.numerics.special import Array, Rows

#: Minima are negated. The numbers are NaN for a block without a value.
SUMMARY = np.dtype(
    [
        ("highest", float),
        ("lowest", float),
        ("first", float),
        ("last", float),
        # Whether the highest lies in the first sixth of the block, and in the last.
        ("early", bool),
        ("late", bool),
        ("count", np.int64),
        ("zeros", np.int64),
        ("coverage", float),
        # Bits for the days of the year that were observed, in this block or in its neighbours.
        ("seen", np.uint8, -(-seasons.DAYS // 8)),
    ],
    align=True,
)
Summary = NDArray[np.void]


def _reduced(ufunc: np.ufunc, values: Any, starts: Rows, stops: Rows, empty: float) -> Array:
    """Over the rows from each start up to its stop, in the place of the last axis."""
    if values.strides[-1] != values.itemsize and values[..., 0].size > starts.size:
        # With time as the slow axis, as in a grid's file, reduceat would jump through memory.
        parts = (values[..., start:stop] for start, stop in zip(starts, stops, strict=True))
        return np.stack([ufunc.reduce(part, axis=-1, initial=empty) for part in parts], axis=-1)
    found, size = np.full((*values.shape[:-1], starts.size), empty), values.shape[-1]
    if (filled := stops > starts).any():
        edges = np.column_stack([starts[filled], stops[filled]]).ravel()
        part = values[..., : edges[-1]] if edges[-1] < size else values
        found[..., filled] = ufunc.reduceat(part, edges[:-1], axis=-1)[..., ::2]
    return found


def _coverage(valid: Any, blocks: Partition, count: Any) -> Array:
    if blocks.weights is None:
        return (count > 0).astype(float)
    observed = _reduced(np.add, valid * blocks.weights, blocks.starts, blocks.stops, 0.0)
    observed += blocks.carried * valid[..., np.maximum(blocks.starts - 1, 0)]
    return np.minimum(observed / blocks.lengths, 1.0)


def summarised(values: Array, blocks: Partition, sign: int) -> Summary:
    """With the blocks in the place of the last axis. `values` are not negated for minima."""
    starts, stops, size = blocks.starts, blocks.stops, values.shape[-1]
    found = np.zeros((*values.shape[:-1], len(blocks)), SUMMARY)
    values = values if values.dtype.kind == "f" else values.astype(float)
    most, least = (np.fmax, np.fmin)[::sign]
    sixth = -(-(stops - starts) // 6)
    cuts = starts, starts + sixth, stops - sixth, stops
    head, middle, tail = (
        sign * _reduced(most, values, cuts[i], cuts[i + 1], np.nan) for i in range(3)
    )
    highest = found["highest"] = np.fmax(np.fmax(head, middle), tail)
    found["early"], found["late"] = head == highest, tail == highest
    # Most series have every value or none. NaN passes through this, and so shows the others.
    lowest = _reduced((np.minimum, np.maximum)[sign < 0], values, starts, stops, sign * np.inf)
    some = np.isnan(lowest).any(axis=-1) | np.isnan(values[..., (starts - 1).clip(0)]).any(axis=-1)
    _exposure(found, ~some, np.ones(size, bool), blocks)
    if (gappy := some & ~np.isnan(highest).all(axis=-1)).any():
        own = values if gappy.all() else values[gappy]
        lowest[gappy] = _reduced(least, own, starts, stops, np.nan).reshape(-1, len(blocks))
        _exposure(found, gappy, ~np.isnan(own).reshape(-1, size), blocks)
    found["lowest"] = np.where(np.isnan(highest), np.nan, sign * lowest)
    found["first"] = sign * values[..., np.minimum(starts, size - 1)]
    found["last"] = sign * values[..., stops - 1]
    if sign > 0:  # a block's lowest value is enough to show that zeros repeat
        found["zeros"] = (found["lowest"] == 0) | (highest == 0)
    elif (highest == 0).any():
        found["zeros"] = _reduced(np.add, (values == 0).astype(float), starts, stops, 0.0)
    return found


def _exposure(found: Summary, series: Any, valid: Any, blocks: Partition) -> None:
    count = _reduced(np.add, valid.astype(np.float32), blocks.starts, blocks.stops, 0.0)
    found["count"][series], found["coverage"][series] = count, _coverage(valid, blocks, count)
    if blocks.days is not None:
        found["seen"][series, 0] = np.packbits(blocks.days.counts(valid) > 0, axis=-1)


def days_seen(summary: Summary) -> NDArray[np.bool_]:
    """In any block of any member, which are the last two axes."""
    bits = np.bitwise_or.reduce(summary["seen"], axis=(-3, -2))
    return np.unpackbits(bits, axis=-1, count=seasons.DAYS).astype(bool)
