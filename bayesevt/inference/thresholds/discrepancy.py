"""The expected quantile discrepancy of Murphy, Tawn and Varty (2024)."""

import numpy as np

from bayesevt.families.pareto import GenPareto
from bayesevt.numerics.special import Array

_RESAMPLES = 100
_PROBABILITIES = np.arange(1, 501) / 501
_EXACT = 200
_GOLDEN = (np.sqrt(5) - 1) / 2


def _grouped(ordered: Array) -> tuple[Array, Array]:
    """Sorted rows, and each column's share of them.

    Long rows are cut to the means of neighbours whose ranks from the top differ by under 5%, which
    moves the fit by about 1e-4.
    """
    n = ordered.shape[1]
    if n <= _EXACT:
        return ordered, np.full(n, 1 / n)
    starts = np.unique(n - np.geomspace(1, n, round(20 * np.log(n))).round().astype(int))
    sizes = np.diff(starts, append=n)
    return np.add.reduceat(ordered, starts, axis=1) / sizes, sizes / n


def fit_rows(ordered: Array) -> tuple[Array, Array]:
    """The GPD's MLE of sigma and xi for sorted rows, by golden section on Grimshaw's profile.

    The batch engine takes 2 to 20 times as long, and leaves some resamples of short rows unsettled.
    """
    top, (excesses, shares) = ordered[:, -1], _grouped(ordered)
    u = excesses / top[:, None]

    def at(t: Array) -> Array:
        """The mean log likelihood, sigma and xi, with sigma in units of the largest excess."""
        theta = np.expm1(t)
        xi = np.maximum(np.log1p(theta[:, None] * u) @ shares, -1.0)
        return np.array([-np.log(xi / theta) - xi - 1, xi / theta, xi])

    scan = np.sinh(np.linspace(-3.9, 4.6, 12))
    best = np.argmax([at(np.full(top.size, t))[0] for t in scan], axis=0).clip(1, scan.size - 2)
    outer, far = scan[best - 1], scan[best + 1]
    inner = outer + _GOLDEN * (far - outer)
    found = at(inner)
    for _ in range(18):
        trial = outer + _GOLDEN * (inner - outer)
        tried = at(trial)
        better = tried[0] > found[0]
        outer, inner, far = np.where(better, [outer, trial, inner], [far, inner, trial])
        found = np.where(better, tried, found)
    _, sigma, xi = np.where(found[0] < 0, [[0], [1], [-1]], found)  # the uniform distribution has 0
    return sigma * top, xi


def discrepancy(excesses: Array, rng: np.random.Generator) -> float:
    """The mean distance between a resample's quantiles and those of its own fitted GPD."""
    total, n = 0.0, excesses.size
    place = _PROBABILITIES * (n - 1)
    below = place.astype(int)
    for rows in np.array_split(np.arange(_RESAMPLES), min(1 + n // 5000, _RESAMPLES)):
        drawn = np.sort(rng.choice(excesses, (rows.size, n)))
        observed = drawn[:, below] + place % 1 * (drawn[:, below + 1] - drawn[:, below])
        sigma, xi = fit_rows(drawn)
        total += np.abs(
            GenPareto(0.0, sigma[:, None], xi[:, None]).ppf(_PROBABILITIES) - observed
        ).sum()
    return float(total) / (_RESAMPLES * _PROBABILITIES.size)
