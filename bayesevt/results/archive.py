"""A posterior as one netCDF file, with no code in it. docs/saving.md has the format."""

import json
import os
import uuid
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

import bayesevt
from bayesevt.bayes.prior_spec import from_spec, to_spec
from bayesevt.bayes.sampling import Chains
from bayesevt.core.count import Count
from bayesevt.core.dependence import KGaps
from bayesevt.errors import EVTError
from bayesevt.records.extremes import Extremes
from bayesevt.results.inference import by_draw

FORMAT = 1
_OWN = "constant_data"
_PREFIX = "bayesevt_"


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise EVTError(f"The path must be a string or a Path, not {type(path).__name__}.")
    return Path(path).expanduser()


def write(path: Any, chains: Chains, groups: dict[str, Any]) -> None:
    """Write beside the target and rename, so that no reader meets half a file."""
    import xarray as xr

    data = {field.name: getattr(chains.data, field.name) for field in fields(Extremes)}
    arrays = {
        _PREFIX + name: ([f"{_PREFIX}{name}_{i}" for i in range(value.ndim)], data.pop(name))
        for name, value in list(data.items())
        if isinstance(value, np.ndarray)
    }
    record = {
        "data": data,
        "prior": to_spec(chains.prior, chains.data),
        "parameters": list(chains.draws),
        "method": chains.method,
        "notes": chains.notes,
    }
    root = {
        "bayesevt_format": FORMAT,
        "bayesevt_version": bayesevt.__version__,
        "bayesevt": json.dumps(record, default=asdict),
    }
    groups = groups | {
        "posterior": groups["posterior"].assign(by_draw(chains.draws)),
        _OWN: groups.get(_OWN, xr.Dataset()).assign(arrays),
    }
    checksums = {
        f"/{name}": {
            key: {"fletcher32": True}
            for key, v in group.data_vars.items()
            if v.dtype.kind == "f" and v.ndim and v.size
        }
        for name, group in groups.items()
    }
    target = _path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        scratch.touch(exist_ok=False)
        tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups})
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=checksums)
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        raise EVTError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if scratch.exists():
            scratch.unlink()


def read(path: Any) -> tuple[Chains, dict[str, Any]]:
    """The chains, and the groups of their ArviZ container."""
    import xarray as xr

    if not _path(path).is_file():
        raise EVTError(f"There is no file {path}.")
    foreign = f"{path} is not a fit that bayesevt saved"
    try:
        with xr.open_datatree(_path(path), engine="h5netcdf", phony_dims="sort") as tree:
            root = dict(tree.attrs)
            ours = tree.children.items() if "bayesevt_format" in root else []
            groups = {name: node.to_dataset().load().drop_encoding() for name, node in ours}
    except (OSError, ValueError, KeyError, RuntimeError, TypeError, IndexError) as error:
        raise EVTError(f"{foreign}, or it is truncated or damaged: {error}") from error
    if "bayesevt_format" not in root:
        raise EVTError(f"{foreign}. For other draws, open it with ArviZ and use from_trace.")
    if str(root["bayesevt_format"]) != str(FORMAT):
        raise EVTError(
            f"{path} has format {root['bayesevt_format']}, and this version reads format "
            f"{FORMAT}. Upgrade bayesevt."
        )
    try:
        return _chains(json.loads(root["bayesevt"]), groups), groups
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise EVTError(
            f"{path} is damaged, or was changed after it was saved: {error!r}"
        ) from error


def _chains(record: dict[str, Any], groups: dict[str, Any]) -> Chains:
    """Rebuild the chains, and take the arrays that only they need out of `groups`."""
    own, data = groups.pop(_OWN), record["data"]
    names = [name for name in own.data_vars if name.startswith(_PREFIX)]
    data |= {name.removeprefix(_PREFIX): own[name].values for name in names}
    data |= {"notes": tuple(data["notes"]), "count": data["count"] and Count(**data["count"])}
    data["k_gaps"] = data["k_gaps"] and KGaps(**data["k_gaps"])
    if (rest := own.drop_vars(names)).data_vars:
        groups[_OWN] = rest
    draws = {name: groups["posterior"][name].values.copy() for name in record["parameters"]}
    prior = from_spec(record["prior"])
    return Chains(Extremes(**data), prior, draws, record["method"], tuple(record["notes"]))
