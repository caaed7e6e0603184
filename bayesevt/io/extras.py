"""The packages that only some formats and calendars need."""

import importlib
from types import ModuleType

from bayesevt.errors import EVTError


def need(module: str, purpose: str, otherwise: str = "") -> ModuleType:
    """The module, or an error that says which extra brings it. `otherwise` is another remedy."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        extra = "dask" if package == "zarr" else "files"
        raise EVTError(
            f"{purpose} needs the package {package}. Install it with "
            f'pip install "bayesevt[{extra}]"{otherwise and ", or "}{otherwise}.'
        ) from error
