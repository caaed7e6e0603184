"""Return levels from the draws of a user's own model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesevt import checks
from bayesevt.compat import InferenceData
from bayesevt.errors import EVTError
from bayesevt.families import FAMILIES
from bayesevt.model.risk import Range
from bayesevt.results.annual import Annual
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


def _is_of_minima(group: Any, source: Mapping[str, Any]) -> bool:
    """A Posterior marks its draws, and in those of `to_pymc` mu is minus the first of theta."""
    if {"theta", "mu"} <= source.keys() and np.shape(source["theta"])[:-1] == np.shape(
        source["mu"]
    ):
        if not np.any(source["mu"]):
            raise EVTError("With mu fixed at 0 the trace does not show its tail. Give minima=.")
        return np.array_equal(np.asarray(source["theta"])[..., 0], np.negative(source["mu"]))
    return bool(getattr(group, "attrs", {}).get("minima", False))


def _is_given(value: Any, default: str) -> bool:
    return value != default if isinstance(value, str) else value is not None


def _first(
    source: Mapping[str, Any], mu: Any, threshold: Any, rate: Any, per_year: Any
) -> dict[str, Any]:
    """What stands beside sigma and xi: a block's mu, or a GPD's rate and threshold."""
    if "threshold" in source and "mu" not in source and not _is_given(mu, "mu"):
        if threshold is not None and not isinstance(threshold, str):
            raise EVTError("The trace has draws of the threshold. Leave out threshold=.")
        threshold = threshold or "threshold"
    if threshold is None:
        if _is_given(rate, "rate"):
            raise EVTError(
                "rate= is a GPD's exceedances a year, and needs threshold=. "
                "For block maxima, per_year= gives the blocks in a year."
            )
        return {"mu": mu}
    if _is_given(mu, "mu"):
        raise EVTError(
            "mu= is for block maxima, and threshold= for a GPD, which has no other location. "
            "Leave out one of them; the parameters of an NHPP need no threshold=."
        )
    if per_year is not None:
        raise EVTError(
            "per_year= counts blocks, and a GPD over a threshold has none. Leave it out, and give "
            "rate= as exceedances a year: the chance of an exceedance times the values in a year."
        )
    return {"rate": rate, "threshold": threshold}


def from_trace(
    trace: InferenceData | Mapping[str, ArrayLike],
    *,
    mu: ArrayLike = "mu",
    sigma: ArrayLike = "sigma",
    xi: ArrayLike = "xi",
    threshold: ArrayLike | None = None,
    rate: ArrayLike = "rate",
    per_year: float | None = None,
    minima: bool | None = None,
) -> Draws:
    """Return levels and the other risks of a `Posterior`, from draws of your own.

    Parameters
    ----------
    trace : InferenceData, DataTree, Dataset or mapping
        What `pm.sample` returns, its posterior group, or a mapping of arrays whose axes are draws,
        or chains by draws by any others. Further dims, such as sites, become outer levels of each
        table's index.
    mu, sigma, xi : str, array_like or float
        A variable's name, or the values. They are those of a block maximum's GEV, or of the
        family that the package's own trace names. A GPD refuses `mu`.
    threshold, rate : str, array_like or float, optional
        For a GPD: its threshold, and the exceedances a year. Draws named "extremal_index" multiply
        the rate. Blocks refuse `rate`.
    per_year : float, optional
        The blocks in a year. Without it, periods are in blocks. A GPD refuses it.
    minima : bool, optional
        Whether the draws are for minima, as the package's own traces say themselves. `mu` and
        `threshold` are those of the data, and not of the negated data.

    Returns
    -------
    Draws
        With `return_level`, `return_period` and the other tables.

    Examples
    --------
    >>> draws = evt.from_trace({"mu": [3.8, 3.9]}, sigma=0.2, xi=0, per_year=1)
    >>> draws.return_level(100)["estimate"].round(2).item()
    4.77
    """
    import xarray as xr

    group = getattr(trace, "posterior", trace)
    source = getattr(group, "data_vars", group)
    if not isinstance(source, Mapping):
        raise EVTError(f"The trace must hold named draws, not be a {type(trace).__name__}.")
    if minima is None:
        minima = _is_of_minima(group, source)
    sign = -1 if checks.flag(minima, "minima=") else 1
    attrs = getattr(group, "attrs", {})
    family = FAMILIES[checks.choice(attrs.get("family", "gev"), "The trace's family", FAMILIES)]
    if not family.has_shape and _is_given(xi, "xi"):
        raise EVTError(f"The trace is of the {family.title} family, which has no xi.")
    xi = xi if family.has_shape else 0.0
    first, shared = _first(source, mu, threshold, rate, per_year), {"sigma": sigma, "xi": xi}
    wanted = first | shared if "mu" in first else shared | first
    if "mu" not in wanted and "extremal_index" in source:
        wanted["extremal_index"] = "extremal_index"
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
    rows = None
    if further:
        rows = pd.MultiIndex.from_product([arrays[0].get_index(d) for d in further], names=further)
    flat = {
        role: array.transpose(*further, *over)
        .to_numpy()
        .astype(float)
        .reshape(1 if rows is None else len(rows), -1)
        for role, array in zip(wanted, arrays, strict=True)
    }
    for role, values in flat.items():
        if not np.isfinite(values).all() or (role in ("sigma", "rate") and values.min() <= 0):
            raise EVTError(
                f"The draws of {role} must be finite, and those of a scale or rate positive."
            )
    floor, shape = Range.of(sign, attrs.get("floor")), getattr(rows, "levshape", ())
    if "mu" in flat:
        blocks = 1.0 if per_year is None else checks.number(per_year, "per_year=", above=0)
        annual = family(sign * flat["mu"], flat["sigma"], flat["xi"]).over(blocks)
        periods = Periods("blocks" if per_year is None else "years", sign, range=floor)
    else:
        levels = sign * (flat["threshold"] if np.ptp(flat["threshold"]) else flat.pop("threshold"))
        events = flat["rate"] * flat.get("extremal_index", 1)
        annual = family(levels, flat["sigma"], flat["xi"]).over(events)
        highest = levels.max(axis=1, keepdims=True)
        reach = float(highest.min()), float(np.median(annual.rate(highest), axis=1).min())
        periods = Periods("years", sign, "recurrence", *reach, range=floor)
    if not family.has_shape:
        del flat["xi"]
    return Draws(Annual(annual, periods, flat, rows, shape))
