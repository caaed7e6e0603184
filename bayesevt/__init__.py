"""Bayesian extreme-value analysis."""

from bayesevt.errors import EVTError, EVTWarning

__version__ = "0.1.0"
__all__ = ["EVTError", "EVTWarning"]
