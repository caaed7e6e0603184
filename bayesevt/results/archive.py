"""A posterior as one netCDF file, with no code in it. docs/saving.md has the format."""

import io
import json
import os
from functools import partial
from pathlib import Path
from typing import Any

import bayesevt
from bayesevt.errors import EVTError
from bayesevt.io import checksum
from bayesevt.io.exports import as_netcdf, format_of
from bayesevt.io.sources import was_read
from bayesevt.io.writing import Writer, as_path
from bayesevt.numerics.special import Array
from bayesevt.results.packing import pack, unpack

FORMAT = 4
#: Those that were written without a checksum.
_UNCHECKED = ("1", "2")
DAMAGED = "{path} is damaged, or was changed after it was saved: {cause}"
_OWN = "constant_data"
_PREFIX = "bayesevt_"


def write(path: Any, record: dict[str, Any], groups: dict[str, Any], overwrite: bool) -> None:
    """`record` has a "type", and may hold arrays, indexes and tables. `groups` are ArviZ's."""
    import xarray as xr

    target = as_path(path, "The fit's path")
    format_of(target, "A saved fit")
    aside: list[Array] = []
    root = {
        **checksum.ATTRIBUTE,
        "bayesevt_format": FORMAT,
        "bayesevt_version": bayesevt.__version__,
        "bayesevt": json.dumps(record, default=partial(pack, arrays=aside)),
    }
    arrays = {
        f"{_PREFIX}{key}": ([f"{_PREFIX}{key}_{i}" for i in range(value.ndim)], value)
        for key, value in enumerate(aside)
    }
    groups = groups | {_OWN: groups.get(_OWN, xr.Dataset()).assign(arrays)}
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups})
    writer = Writer(overwrite, [target] * was_read(target))
    writer.write({target: checksum.appended(as_netcdf(tree))})


def _mismatch(path: Path) -> EVTError:
    return EVTError(
        f"{path} is truncated or damaged, or was changed after it was saved: its checksum does "
        "not match. Use another copy, or fit again."
    )


def _verified(path: Path) -> io.BytesIO | None:
    """The content, or None for a file that shows no sign of a checksum."""
    if not os.path.isfile(path):
        raise EVTError(f"There is no file {path}.")
    try:
        if checksum.is_present(path):
            if checksum.matches(content := path.read_bytes()):
                return io.BytesIO(content)
        elif not checksum.is_announced(path):
            return None
    except OSError as error:
        raise EVTError(f"Cannot read {path}: {error.strerror or error}.") from error
    raise _mismatch(path)


def read(path: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The record and the groups, as `write` was given them."""
    import xarray as xr

    verified = _verified(path := as_path(path, "The fit's path"))
    foreign = f"{path} is not a fit that bayesevt saved"
    try:
        with xr.open_datatree(verified or path, engine="h5netcdf", phony_dims="sort") as tree:
            root = dict(tree.attrs)
            ours = tree.children.items() if "bayesevt_format" in root else []
            groups = {name: node.to_dataset().load().drop_encoding() for name, node in ours}
    except (OSError, ValueError, KeyError, RuntimeError, TypeError, IndexError) as error:
        raise EVTError(f"{foreign}, or it is truncated or damaged: {error}") from error
    if "bayesevt_format" not in root:
        raise EVTError(f"{foreign}. For other draws, open it with ArviZ and use from_trace.")
    if (version := str(root["bayesevt_format"])) not in map(str, range(1, FORMAT + 1)):
        raise EVTError(
            f"{path} has format {version}, and this version reads formats up to {FORMAT}. "
            "Upgrade bayesevt."
        )
    if verified is None and version not in _UNCHECKED:
        raise _mismatch(path)
    try:
        own = groups.pop(_OWN)
        names = [name for name in own.data_vars if name.startswith(_PREFIX)]
        arrays = {name.removeprefix(_PREFIX): own[name].values for name in names}
        if (rest := own.drop_vars(names)).data_vars:
            groups[_OWN] = rest
        record = json.loads(root["bayesevt"], object_hook=partial(unpack, arrays=arrays))
        if version == "1":  # it had one type, and named each array for its field
            record |= {"type": "stationary", "data": record["data"] | arrays}
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise EVTError(DAMAGED.format(path=path, cause=repr(error))) from error
    return record, groups
