"""The extreme-value families as PyMC distributions."""

from bayesevt.distributions.gev import GEV
from bayesevt.distributions.gpd import GPD
from bayesevt.distributions.gpd_tail import GPDTail
from bayesevt.distributions.nhpp import NHPP
from bayesevt.distributions.r_largest import RLargest

__all__ = ["GEV", "GPD", "NHPP", "GPDTail", "RLargest"]
