"""Fixed rules for integrals over a tail."""

from functools import cache

import numpy as np

from bayesevt.numerics.special import Array


@cache
def widening_rule(panels: int) -> tuple[Array, Array]:
    """Nodes and weights of Gauss-Legendre panels on (0, 1) that widen towards 1."""
    x, weights = np.polynomial.legendre.leggauss(12)
    edges = np.linspace(0, 1, panels + 1) ** 3
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (x + 1)).ravel(), (half * weights).ravel()
