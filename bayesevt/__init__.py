"""Bayesian extreme-value analysis: return levels with honest uncertainty."""

# ruff: noqa: E402
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

# The command imports all this before it can handle Ctrl-C, which until then just ends it.
_words = sys.orig_argv[-len(sys.argv) :] if sys.argv[:1] == ["-m"] else sys.argv
if (
    os.path.basename("".join(_words[:1])).removesuffix(".exe") == "bayesevt"
    and signal.getsignal(signal.SIGINT) is signal.default_int_handler
):
    with suppress(ValueError):  # not in the main thread
        signal.signal(signal.SIGINT, signal.SIG_DFL)

from bayesevt.api import priors
from bayesevt.api.blocks import BlockModel, GEVModel, RLargestModel
from bayesevt.api.peaks import GPDModel, NHPPModel
from bayesevt.api.selection import select_threshold
from bayesevt.api.stability import threshold_table
from bayesevt.data.blocks.history import Historical
from bayesevt.data.blocks.tables import block_maxima, r_largest
from bayesevt.data.examples import example
from bayesevt.data.peaks.tables import decluster, extremal_index
from bayesevt.errors import EVTError, EVTWarning
from bayesevt.io import read
from bayesevt.model.transforms.sharkey_tawn import sharkey_tawn_m1, sharkey_tawn_m2
from bayesevt.results import convert
from bayesevt.results.estimate import Estimate
from bayesevt.results.loading import load
from bayesevt.results.loo import compare
from bayesevt.results.posterior import Posterior
from bayesevt.results.trace import from_trace

if TYPE_CHECKING:
    from bayesevt import plots
    from bayesevt.api.many import fit_many
    from bayesevt.api.regional import RegionalModel
    from bayesevt.distributions import GEV, GPD, NHPP, GPDTail, RLargest
    from bayesevt.distributions.wall_free import wall_free
    from bayesevt.report import write_report

__version__ = "0.1.0"
__all__ = [
    "GEV",
    "GPD",
    "NHPP",
    "BlockModel",
    "EVTError",
    "EVTWarning",
    "Estimate",
    "GEVModel",
    "GPDModel",
    "GPDTail",
    "Historical",
    "NHPPModel",
    "Posterior",
    "RLargest",
    "RLargestModel",
    "RegionalModel",
    "block_maxima",
    "compare",
    "convert",
    "decluster",
    "example",
    "extremal_index",
    "fit_many",
    "from_trace",
    "load",
    "plots",
    "priors",
    "r_largest",
    "read",
    "select_threshold",
    "sharkey_tawn_m1",
    "sharkey_tawn_m2",
    "threshold_table",
    "wall_free",
    "write_report",
]

# These load PyMC, xarray or Matplotlib, so they are imported on first use.
_LAZY = dict.fromkeys(["GEV", "GPD", "GPDTail", "NHPP", "RLargest"], "distributions")
_LAZY |= {"wall_free": "distributions.wall_free", "RegionalModel": "api.regional"}
_LAZY |= {"fit_many": "api.many", "write_report": "report"}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(f"{__name__}.plots")
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
