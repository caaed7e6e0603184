"""Bayesian extreme-value analysis: return levels with honest uncertainty."""

from bayesevt.bayes import priors
from bayesevt.errors import EVTError, EVTWarning
from bayesevt.models.blocks import GEVModel, RLargestModel
from bayesevt.models.peaks import GPDModel, NHPPModel
from bayesevt.records.blocks import block_maxima, r_largest
from bayesevt.records.examples import example
from bayesevt.records.reading import read
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior

__version__ = "0.1.0"
__all__ = [
    "EVTError",
    "EVTWarning",
    "Estimate",
    "GEVModel",
    "GPDModel",
    "NHPPModel",
    "Posterior",
    "RLargestModel",
    "block_maxima",
    "example",
    "priors",
    "r_largest",
    "read",
]
