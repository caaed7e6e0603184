"""What differs between PyMC 5 with ArviZ 0, and PyMC 6 with ArviZ 1."""

from typing import Any, Protocol

import numpy as np

from bayesevt.numerics.special import Array


class InferenceData(Protocol):
    """ArviZ's container: its `InferenceData` before version 1, and xarray's `DataTree` since."""

    def __getitem__(self, group: str, /) -> Any: ...

    def __getattr__(self, name: str, /) -> Any: ...


class PyMCModel(Protocol):
    """A `pymc.Model`, named without loading PyMC."""

    def __enter__(self) -> Any: ...

    def __exit__(self, *error: Any) -> Any: ...

    def __getattr__(self, name: str, /) -> Any: ...


def _is_old() -> bool:
    import arviz as az

    return az.__version__.startswith("0.")


def container(groups: dict[str, Any]) -> InferenceData:
    """ArviZ's own container for these datasets."""
    import arviz as az
    import xarray as xr

    return az.InferenceData(**groups) if _is_old() else xr.DataTree.from_dict(groups)


def groups_of(idata: Any) -> dict[str, Any]:
    if _is_old():
        return {name: idata[name] for name in idata.groups()}
    return {name: node.to_dataset() for name, node in idata.children.items()}


def set_group(idata: Any, name: str, dataset: Any) -> None:
    if _is_old():
        idata.extend(container({name: dataset}), join="right")
    else:
        idata[name] = dataset


def loo(idata: Any) -> tuple[Array, Array, float]:
    """Each term's elpd and Pareto k, and the effective number of parameters.

    Every argument that ArviZ would take from its `rcParams` is given.
    """
    import arviz as az

    groups = groups_of(idata)
    loglik, posterior = groups["log_likelihood"]["y"].to_numpy(), groups["posterior"]
    if not np.ptp(loglik, axis=(0, 1)).any():  # the prior fixes all that the terms depend on
        return loglik[0, 0], np.zeros(loglik.shape[2]), 0.0
    options: dict[str, Any] = {"scale": "log"}
    if not _is_old():
        options = {"reff": 1.0}
        if posterior.sizes["chain"] > 1:
            ess = az.ess(posterior, sample_dims=["chain", "draw"], method="mean", relative=True)
            options["reff"] = np.hstack([value.to_numpy().ravel() for value in ess.values()]).mean()
    found = az.loo(idata, pointwise=True, var_name="y", **options)
    terms, p = (found.loo_i, found.p_loo) if _is_old() else (found.elpd_i, found.p)
    return terms.to_numpy(), found.pareto_k.to_numpy(), float(p)
