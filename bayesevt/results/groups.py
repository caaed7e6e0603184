"""The groups of ArviZ's container."""

from typing import Any

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.families import GenExtreme, name_of
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array
from bayesevt.results import predictive
from bayesevt.results.fitted import Fitted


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


def marks(model: Model) -> dict[str, Any]:
    """What `from_trace` needs to know of some draws."""
    family = None if model.family is GenExtreme else name_of(model.family)
    found = {"minima": int(model.data.sign < 0), "floor": model.data.floor, "family": family}
    return {key: value for key, value in found.items() if value is not None}


def parameters(fitted: Fitted, shape: tuple[int, ...]) -> Any:
    """The draws by chain. The coefficients of a formula are one variable, along its terms."""
    named = {name: draws.reshape(shape) for name, draws in fitted.named.items()}
    group = by_draw(named).assign_attrs(marks(fitted.model))
    for name, terms in fitted.model.coefficients.terms.items():
        if terms:
            labels, dim = [f"{name}[{term}]" for term in terms], f"{name}_term"
            values = np.stack([named[label] for label in labels], -1)
            group = group.drop_vars(labels).assign(
                {f"beta_{name}": (("chain", "draw", dim), values)}
            )
            group = group.assign_coords({dim: np.array(terms, dtype=object)})
    return group


def observed(data: Observations) -> Any:
    return dataset({"y": predictive.observed(data)}, dims_of(data))


def replicas(data: Observations, values: Array, chains: int) -> Any:
    dims = ["slot"] if data.kind == "NHPP" else dims_of(data)
    return by_draw({"y": values.reshape(chains, -1, *values.shape[1:])}, *dims)
