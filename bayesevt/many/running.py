"""Running a job over a whole grid: now on threads, or later under Dask.

`data` is an xarray Variable, and `threshold` one over some of its dimensions other than time.
"""

import itertools
import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from bayesevt import progress
from bayesevt.core.special import Array
from bayesevt.many.job import Job
from bayesevt.many.years import Years

#: Values that are read at a time, from data that may still be in a file.
_SLAB = 1 << 24
#: Under Dask, the most series in one task.
_TASK = 1 << 13


def cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _extents(shape: tuple[int, ...], most: int) -> list[int]:
    """The sides of a box within `shape` that holds up to `most` cells, and spans the last axes."""
    sides = []
    for size in reversed(shape):
        sides.append(max(min(size, most), 1))
        most //= sides[-1]
    return sides[::-1]


def _boxes(shape: tuple[int, ...], most: int) -> Iterator[tuple[slice, ...]]:
    sides = zip(shape, _extents(shape, most), strict=True)
    return itertools.product(*([slice(i, i + s) for i in range(0, n, s)] for n, s in sides))


def _read(data: Any, dim: Any, box: tuple[slice, ...], rows: slice = slice(None)) -> Array:
    """Transposing comes last, as xarray indexes a transposed file value by value."""
    others = [name for name in data.dims if name != dim]
    part = data.isel({**dict(zip(others, box, strict=True)), dim: rows})
    return np.moveaxis(part.values, data.get_axis_num(dim), -1)


def _annual(data: Any, dim: Any, box: tuple[slice, ...], groups: list[Any]) -> Array:
    return np.concatenate([years(_read(data, dim, box, rows)) for rows, years in groups], axis=-1)


def now(
    job: Job, years: Years | None, data: Any, dim: Any, threshold: Any, workers: int, show: bool
) -> Array:
    sizes = {name: size for name, size in data.sizes.items() if name != dim}
    shape, length, groups = tuple(sizes.values()), data.sizes[dim], []
    threshold = threshold.set_dims(sizes).values
    if years is not None:  # a file that is stored by time is then read once, and in its own order
        groups = years.groups(data.encoding.get("preferred_chunks", {}).get(dim, 1))
        length = max(4 * len(years.years), *(rows.stop - rows.start for rows, _ in groups))
    found, pool = np.empty((*shape, job.width)), ThreadPoolExecutor(workers)
    try:
        with progress.bar(math.prod(shape), "Fitting", show) as advance:
            for box in _boxes(shape, _SLAB // max(length, job.width)):
                values = _annual(data, dim, box, groups) if groups else _read(data, dim, box)
                values = values.reshape(-1, *values.shape[len(shape) :])
                size = len(values)
                step = min(job.piece_size(values.shape[-1]), max(-(-size // workers), 32))
                cuts = range(step, size, step)
                pieces = np.split(values, cuts), np.split(threshold[box].ravel(), cuts)
                done = []
                for rows in pool.map(job.piece, *pieces):
                    done.append(rows)
                    advance(len(rows))
                found[box] = np.concatenate(done).reshape(found[box].shape)
    finally:
        pool.shutdown(cancel_futures=True)
    return found


def _whole_in_time(array: Any, axes: int, most: float) -> Any:
    """With the last axes in one chunk, and each chunk cut to at most so many series."""
    leading = array.chunks[:-axes]
    sides = _extents(tuple(map(max, leading)), int(most))
    chunks = [
        tuple(min(side, size - i) for size in sizes for i in range(0, size, side))
        for sizes, side in zip(leading, sides, strict=True)
    ]
    return array.rechunk((*chunks, *[-1] * axes))


def later(job: Job, years: Years | None, data: Any, dim: Any, threshold: Any) -> Any:
    """A Dask array. No chunk on the way is larger than one of the data's, or than a slab."""
    import dask.array as da

    data = data.transpose(..., dim)
    array = data.data
    room = max(math.prod(array.chunksize), _SLAB)
    if years is not None:  # reduce first, so that only the maxima have to meet across time
        parts = []
        for rows, group in years.groups(array.chunksize[-1]):
            part = _whole_in_time(array[..., rows], 1, room / (rows.stop - rows.start))
            chunks = (*part.chunks[:-1], (2,), (len(group.years),))
            meta = np.empty((0,) * len(chunks))
            parts.append(part.map_blocks(group, chunks=chunks, new_axis=part.ndim, meta=meta))
        array = da.concatenate(parts, axis=-1)
    axes = job.series_axes
    array = _whole_in_time(array, axes, min(room / math.prod(array.shape[-axes:]), _TASK))
    cells = tuple(range(array.ndim - axes))
    levels = threshold.chunk().set_dims(dict(zip(data.dims[:-1], array.shape, strict=False))).data
    return da.blockwise(
        job,
        (*cells, array.ndim),
        array,
        tuple(range(array.ndim)),
        levels.rechunk(array.chunks[:-axes]),
        cells,
        new_axes={array.ndim: job.width},
        concatenate=True,
        meta=np.empty((0,) * (len(cells) + 1)),
        token="fit_many",
    )
