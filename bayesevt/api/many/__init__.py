"""One fit for every series of a grid or a wide table."""

from bayesevt.api.many.interface import fit_many

__all__ = ["fit_many"]
