"""Figures of records, fits and their diagnostics. The manual's page on plots shows them.

Each function draws on `ax`, or on a new figure, and returns the axes; `diagnostics` returns its
figure. None changes Matplotlib's settings.
"""

from bayesevt.plots.along import level_along
from bayesevt.plots.forest import side_by_side
from bayesevt.plots.goodness import density, pp, qq
from bayesevt.plots.levels import return_level
from bayesevt.plots.panel import diagnostics
from bayesevt.plots.papers import paper
from bayesevt.plots.priors import prior_posterior
from bayesevt.plots.profiles import profile
from bayesevt.plots.records import record
from bayesevt.plots.replicas import predictive_check
from bayesevt.plots.threshold_choice import (
    dispersion,
    mean_residual_life,
    stability,
    threshold_weights,
)

__all__ = [
    "density",
    "diagnostics",
    "dispersion",
    "level_along",
    "mean_residual_life",
    "paper",
    "pp",
    "predictive_check",
    "prior_posterior",
    "profile",
    "qq",
    "record",
    "return_level",
    "side_by_side",
    "stability",
    "threshold_weights",
]


def __dir__() -> list[str]:
    return __all__
