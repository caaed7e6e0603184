"""The stationary likelihood as points and weighted cut-offs, written with SciPy."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats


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

    def loglik(self, mu, sigma, xi):
        gev, frozen = stats.genextreme, (-xi, mu, sigma)
        densities = gev.logpdf(self.points, *frozen)
        if densities.min() == -np.inf:
            return -np.inf
        intensities = densities - gev.logcdf(self.points, *frozen)
        return intensities.sum() + self.weights @ gev.logcdf(self.cutoffs, *frozen)

    def score(self, *theta):
        """In the free parameters, by a complex step. xi must not be 0."""
        mu, sigma, xi = (np.array(theta) + 1e-30j * np.eye(3)).T[..., None]
        at_points, at_cutoffs = (
            np.log(1 + xi * (y - mu) / sigma) / xi for y in (self.points, self.cutoffs)
        )
        total = (-np.log(sigma) - (1 + xi) * at_points).sum(1) - np.exp(-at_cutoffs) @ self.weights
        return 1e30 * total.imag[self.threshold is not None :]
