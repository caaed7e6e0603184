"""Return levels from the draws of a user's own model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.core.risk import Tail
from bayesevt.errors import EVTError
from bayesevt.results.draws import Draws
from bayesevt.results.periods import Periods

_SAMPLE_DIMS = ["chain", "draw", "sample"]


def _labelled(value: Any, role: str, source: Mapping[str, Any]) -> Any:
    import xarray as xr

    if isinstance(value, str):
        if value not in source:
            raise EVTError(
                f"The trace has no variable {value!r}; it has {list(source)}. "
                f"Give {role}= the right name, an array or a number."
            )
        value = source[value]
    if isinstance(value, xr.DataArray):
        return value
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise EVTError(f"{role}= must be a variable's name, an array or a number.") from None
    further = [f"dim_{i}" for i in range(array.ndim - 2)]
    return xr.DataArray(array, dims=[*_SAMPLE_DIMS[: min(array.ndim, 2)], *further])


def from_trace(
    trace: Any,
    *,
    mu: Any = "mu",
    sigma: Any = "sigma",
    xi: Any = "xi",
    threshold: float | None = None,
    rate: Any = "rate",
    per_year: float | None = None,
) -> Draws:
    """The summaries of a `Posterior`, from `return_level` on, for draws of your own.

    `trace` is what `pm.sample` returns, its posterior group, or a mapping of arrays whose axes are
    draws, or chains by draws by any others. Each parameter is a variable's name, an array or a
    number. Further dims, such as sites, become outer levels of each table's index.

    The parameters are a block maximum's, and periods are in blocks unless `per_year` says how many
    blocks make a year. For a GPD give `threshold`, and the exceedances a year as `rate`.
    """
    import xarray as xr

    source = getattr(trace, "posterior", trace)
    source = getattr(source, "data_vars", source)
    if not isinstance(source, Mapping):
        raise EVTError(f"The trace must hold named draws, not be a {type(trace).__name__}.")
    wanted = {"mu": mu, "sigma": sigma, "xi": xi, "rate": rate}
    del wanted["rate" if threshold is None else "mu"]
    try:
        found = [_labelled(value, role, source) for role, value in wanted.items()]
        arrays = xr.broadcast(*xr.align(*found, join="exact"))
    except ValueError as error:
        if isinstance(error, EVTError):
            raise
        raise EVTError(f"The draws of {', '.join(wanted)} do not line up: {error}") from error
    over = [dim for dim in _SAMPLE_DIMS if dim in arrays[0].dims]
    further = [dim for dim in arrays[0].dims if dim not in over]
    if not over or not arrays[0].size:
        raise EVTError("The trace has no draws: it needs the dims chain and draw, or sample.")
    cells = None
    if further:
        cells = pd.MultiIndex.from_product([arrays[0].get_index(d) for d in further], names=further)
    flat = {
        role: array.transpose(*further, *over)
        .to_numpy()
        .astype(float)
        .reshape(1 if cells is None else len(cells), -1)
        for role, array in zip(wanted, arrays, strict=True)
    }
    for role, values in flat.items():
        if not np.isfinite(values).all() or (role in ("sigma", "rate") and values.min() <= 0):
            raise EVTError(
                f"The draws of {role} must be finite, and those of a scale or rate positive."
            )
    if threshold is None:
        blocks = 1.0 if per_year is None else checks.number(per_year, "per_year=", above=0)
        tail = Tail(flat["mu"], flat["sigma"], flat["xi"]).over(blocks)
        return Draws(flat, tail, Periods("blocks" if per_year is None else "years"), cells)
    threshold = checks.number(threshold, "threshold=")
    lowest = float(np.median(flat["rate"], axis=1).min())
    tail = Tail(threshold, flat["sigma"], flat["xi"]).over(flat["rate"])
    return Draws(flat, tail, Periods("years", 1, "recurrence", threshold, lowest), cells)
