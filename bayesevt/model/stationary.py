"""The one likelihood behind all four models, with its score and observed information.

    loglik = -n*log(sigma) - (1 + xi) * sum_i h(y_i) - sum_j w_j * exp(-h(c_j))

for points y_i, and cut-offs c_j above which w_j blocks were watched.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesevt.families.gev import GenExtreme, h_derivatives
from bayesevt.numerics.special import Array

# Values differentiated at once: few enough to stay in the processor's cache.
_PIECE = 4096


@dataclass(frozen=True, eq=False)
class StationaryLikelihood:
    """Points and weighted cut-offs. With a `threshold`, mu is held there: the GPD."""

    points: Array
    cutoffs: Array
    weights: Array
    threshold: float | None = None

    @classmethod
    def blocks(cls, table: Array, coverage: Array | None = None) -> Self:
        """The r largest of each block, a row each, padded with NaN. One column is the GEV."""
        weights = np.ones(len(table)) if coverage is None else coverage
        return cls(table[~np.isnan(table)], np.fmin.reduce(table, axis=1), weights)

    @classmethod
    def gpd(cls, peaks: Array, threshold: float) -> Self:
        return cls(peaks, np.empty(0), np.empty(0), threshold)

    @classmethod
    def nhpp(cls, peaks: Array, threshold: float, blocks: float) -> Self:
        return cls(peaks, np.array([threshold]), np.array([blocks], dtype=float))

    def censored(self, level: float) -> Self:
        """The same data, with points at or below `level` known only to be so."""
        points = self.points[self.points > level]
        return replace(self, points=points, cutoffs=np.maximum(self.cutoffs, level))

    @property
    def free(self) -> slice:
        """Which of (mu, sigma, xi) are parameters."""
        return slice(0 if self.threshold is None else 1, 3)

    def loglik(self, mu: float, sigma: float, xi: float) -> float:
        """The log likelihood: -inf where the support leaves out a point."""
        law = GenExtreme(mu, sigma, xi)
        terms = np.append(law.log_intensity(self.points), self.weights @ law.logcdf(self.cutoffs))
        return -np.inf if terms.min() == -np.inf else float(terms.sum())

    def score(self, mu: float, sigma: float, xi: float) -> Array:
        """The gradient of `loglik` in the free parameters; NaN outside the support."""
        return self._derivatives(mu, sigma, xi)[0][self.free]

    def information(self, mu: float, sigma: float, xi: float) -> Array:
        """Minus the Hessian of `loglik` in the free parameters; NaN outside the support."""
        return -self._derivatives(mu, sigma, xi)[1][self.free, self.free]

    def _derivatives(self, mu: float, sigma: float, xi: float) -> tuple[Array, Array]:
        n, columns = self.points.size, (self.points, self.cutoffs, self.weights)
        if (size := max(n, self.cutoffs.size)) > _PIECE:  # the log likelihood is a sum
            cuts = range(_PIECE, size, _PIECE)
            pieces = zip(*(np.split(column, cuts) for column in columns), strict=True)
            parts = [
                StationaryLikelihood(y, c, w)._derivatives(mu, sigma, xi) for y, c, w in pieces
            ]
            gradients, hessians = zip(*parts, strict=True)
            return np.sum(gradients, axis=0), np.sum(hessians, axis=0)
        z = (np.concatenate([self.points, self.cutoffs]) - mu) / sigma
        if np.any(xi * z <= -1):
            return np.full(3, np.nan), np.full((3, 3), np.nan)
        h, first, second = h_derivatives(z, xi)
        expected = self.weights * np.exp(-h[n:])
        by_h = np.concatenate([np.full(n, -1 - xi), expected])
        gradient = first @ by_h - [0, n, h[:n].sum()]
        hessian = second @ by_h - (first[:, n:] * expected) @ first[:, n:].T
        hessian[1, 1] += n
        cross = first[:, :n].sum(axis=1)
        hessian[2] -= cross
        hessian[:, 2] -= cross
        units = np.array([sigma, sigma, 1.0])
        return gradient / units, hessian / np.outer(units, units)
