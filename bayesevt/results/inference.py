"""Draws in ArviZ's container."""

from typing import Any

import numpy as np

from bayesevt import compat
from bayesevt.data.observations import Observations
from bayesevt.numerics.special import Array
from bayesevt.results.predictive import observed


def dims_of(data: Observations) -> list[str]:
    """The axes of the observed data."""
    return {"GEV": ["block"], "r-largest": ["block", "rank"]}.get(data.kind, ["peak"])


def dataset(variables: dict[str, Array], dims: list[str]) -> Any:
    """Copies of arrays that share their axes."""
    import xarray as xr

    shape = next(iter(variables.values())).shape
    coords = {dim: np.arange(size) for dim, size in zip(dims, shape, strict=True)}
    return xr.Dataset({name: (dims, value.copy()) for name, value in variables.items()}, coords)


def by_draw(variables: dict[str, Array], *dims: str) -> Any:
    return dataset(variables, ["chain", "draw", *dims])


def replica_group(data: Observations, values: Array, chains: int) -> Any:
    dims = ["slot"] if data.kind == "NHPP" else dims_of(data)
    return by_draw({"y": values.reshape(chains, -1, *values.shape[1:])}, *dims)


def marks(data: Observations) -> dict[str, float]:
    """What `from_trace` needs to know of some draws."""
    return {"minima": int(data.sign < 0)} | ({} if data.floor is None else {"floor": data.floor})


def container(data: Observations, **groups: Any) -> Any:
    for name in {"posterior", "prior"} & groups.keys():
        groups[name].attrs |= marks(data)
    return compat.container(
        {**groups, "observed_data": dataset({"y": observed(data)}, dims_of(data))}
    )
