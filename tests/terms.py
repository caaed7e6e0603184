"""The stationary likelihood as points and weighted cut-offs, written out apart from the package."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Terms:
    """The fields are the arguments of `Profile`. With a `threshold` it is the GPD's."""

    points: np.ndarray
    cutoffs: np.ndarray
    weights: np.ndarray
    threshold: float | None = None

    @classmethod
    def blocks(cls, table, coverage=None):
        """The r largest of each block, a row each, padded with NaN."""
        weights = np.ones(len(table)) if coverage is None else coverage
        return cls(table[~np.isnan(table)], np.fmin.reduce(table, axis=1), weights)

    @classmethod
    def gpd(cls, peaks, threshold):
        return cls(peaks, np.empty(0), np.empty(0), threshold)

    @classmethod
    def nhpp(cls, peaks, threshold, blocks):
        return cls(peaks, np.array([threshold]), np.array([blocks], dtype=float))

    def censored(self, level):
        points = self.points[self.points > level]
        return replace(self, points=points, cutoffs=np.maximum(self.cutoffs, level))

    def _sum(self, mu, sigma, xi):
        at_points, at_cutoffs = (
            np.log1p(xi * z) / xi if xi else z
            for z in ((self.points - mu) / sigma, (self.cutoffs - mu) / sigma)
        )
        return (-np.log(sigma) - (1 + xi) * at_points).sum() - np.exp(-at_cutoffs) @ self.weights

    def loglik(self, mu, sigma, xi):
        """Coles's (7.9). Every point and cut-off must lie inside the support."""
        with np.errstate(all="ignore"):
            total = self._sum(mu if self.threshold is None else self.threshold, sigma, xi)
        return total if np.isfinite(total) else -np.inf

    def score(self, *theta):
        """In the free parameters, by a complex step. xi must not be 0."""
        steps = np.array(theta) + 1e-30j * np.eye(3)[self.threshold is not None :]
        return np.array([1e30 * self._sum(*row).imag for row in steps])
