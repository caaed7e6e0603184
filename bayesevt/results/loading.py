"""`load`."""

from importlib import import_module
from typing import Any

from bayesevt.errors import EVTError
from bayesevt.results import archive

#: For each type of file, the module whose `restore(record, groups)` rebuilds it.
_MODULES = {"stationary": "posterior", "regression": "regression.posterior", "regional": "regional"}


def load(path: Any) -> Any:
    """Open a posterior that `save` wrote."""
    record, groups = archive.read(path)
    try:
        return import_module(f"{__package__}.{_MODULES[record['type']]}").restore(record, groups)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = error if isinstance(error, EVTError) else repr(error)
        raise EVTError(archive.DAMAGED.format(path=path, cause=cause)) from error
