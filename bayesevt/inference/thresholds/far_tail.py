"""Whether the larger excesses contradict the GPD that is fitted to all of them."""

import math

import numpy as np

from bayesevt.families.pareto import GenPareto
from bayesevt.inference.thresholds.discrepancy import fit_rows
from bayesevt.numerics.special import Array

_FEWEST = 30
#: About how many of the largest values the second test looks at.
_TOP = 10


def _two_sided(weights: Array, spacings: Array) -> float:
    """The p-value of a weighted sum of unit exponentials, by Wilson and Hilferty's cube root."""
    sd = math.sqrt(weights @ weights)
    z, skew = weights @ (spacings - 1) / sd, 2 * np.sum(weights**3) / sd**3
    root = np.cbrt(1 + skew * z / 2)
    return math.erfc(abs(3 * z / (root**2 + root + 1) + skew / 6) / math.sqrt(2))


def _untied(excesses: Array) -> Array:
    """In order, with equal values spread as the fit spreads those that round to them."""
    ordered = np.sort(excesses)
    distinct, first, counts = np.unique(ordered, return_index=True, return_counts=True)
    if distinct.size == ordered.size:
        return ordered
    gpd = GenPareto(0.0, *fit_rows(ordered[None]))
    middles = (distinct[1:] + distinct[:-1]) / 2
    edges = gpd.cdf(np.concatenate([[0], middles, [2 * distinct[-1] - middles[-1]]]))
    cell = np.repeat(np.arange(distinct.size), counts)
    share = (np.arange(ordered.size) - first[cell] + 0.5) / counts[cell]
    spread = gpd.ppf(edges[cell] + share * np.diff(edges)[cell])
    return np.where(counts[cell] > 1, spread, ordered)


def p_value(excesses: Array) -> float:
    """Of two score tests: that the hazard drifts from the GPD's, and that it leaves it at the top.

    The fit maps the excesses to exponential ones. Their spacings, each times the number of values
    beyond it, are then independent unit exponentials, which should follow no pattern in the rank.
    """
    ordered, n = _untied(excesses), excesses.size
    sigma, xi = (each.item() for each in fit_rows(ordered[None]))
    if n < _FEWEST or xi <= -1:  # at -1 the fit ends on the largest value, and has no score
        return 1.0
    ranks = np.arange(n, 0, -1)
    spacings = ranks * np.diff(np.log1p(xi * ordered / sigma) / xi, prepend=0)
    # The fit absorbs the patterns that the log hazard's derivatives in sigma and xi span.
    absorbed = np.column_stack([np.ones(n), np.expm1(-xi * np.cumsum(1 / ranks)) / xi])
    patterns = np.column_stack([ranks / n, np.exp(-ranks / _TOP)])
    patterns -= absorbed @ np.linalg.lstsq(absorbed, patterns, rcond=None)[0]
    drift, top = (_two_sided(weights, spacings) for weights in patterns.T)
    return min(drift / 0.8, top / 0.2, 1.0)  # Bonferroni's bound, with most for the stronger test
