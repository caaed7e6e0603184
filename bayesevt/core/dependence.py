"""Estimators of the extremal index, from the steps between successive exceedances.

The extremal index is one over the mean size of a cluster of exceedances.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesevt.core.special import Array, normal_bound

_GRID = (np.arange(20_000) + 0.5) / 20_000


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


def intervals(gaps: Array, prob: float = 0.95) -> Interval:
    """Ferro and Segers's (2003) moment estimator, with a delta-method interval on the log scale."""
    first, second = (gaps - 1, (gaps - 1) * (gaps - 2)) if gaps.max() > 2 else (gaps, gaps**2)
    theta = 2 * first.mean() ** 2 / second.mean()
    error = np.std(2 * first / first.mean() - second / second.mean()) / math.sqrt(gaps.size)
    z = normal_bound(prob)
    return Interval(*np.minimum(theta * np.exp([0, -z * error, z * error]), 1.0))


def runs(gaps: Array, run: int, prob: float = 0.95) -> Interval:
    """Clusters over exceedances, with Jeffreys' interval for that share."""
    from scipy.special import betaincinv

    clusters, n = 1 + np.count_nonzero(gaps > run), gaps.size + 1
    lower, upper = betaincinv(clusters + 0.5, n - clusters + 0.5, [0.5 - prob / 2, 0.5 + prob / 2])
    return Interval(clusters / n, lower, 1.0 if clusters == n else upper)


def suggested_run(gaps: Array) -> int:
    """The run length that leaves as many clusters as the intervals estimator expects."""
    clusters = math.floor(intervals(gaps).estimate * (gaps.size + 1)) + 1
    return 1 if clusters > gaps.size else int(np.sort(gaps)[-clusters])


@dataclass(frozen=True)
class KGaps:
    """Suveges and Davison's (2010) likelihood for the gaps, each less K steps.

    It is (1 - theta)^within * theta^(2*between) * exp(-theta*exposure).
    """

    within: int
    between: int
    exposure: float

    @classmethod
    def of(cls, gaps: Array, k: int, p_exceed: float) -> "KGaps":
        between = int(np.count_nonzero(gaps > k))
        return cls(gaps.size - between, between, p_exceed * float(np.maximum(gaps - k, 0).sum()))

    def _loglik(self, theta: Array) -> Array:
        within = self.within * np.log1p(-theta) if self.within else 0.0
        return (
            within
            + (2 * self.between * np.log(theta) if self.between else 0)
            - theta * self.exposure
        )

    @property
    def mle(self) -> float:
        b = self.exposure + self.within + 2 * self.between
        return 4 * self.between / (b + math.sqrt(max(b * b - 8 * self.between * self.exposure, 0)))

    def interval(self, prob: float = 0.95) -> Interval:
        """The MLE, and the likelihood-ratio interval."""
        drop = normal_bound(prob) ** 2 / 2
        inside = _GRID[self._loglik(_GRID) >= self._loglik(_GRID).max() - drop]
        return Interval(self.mle, min(inside[0], self.mle), max(inside[-1], self.mle))

    def quantile(self, p: Array) -> Array:
        """Of the posterior under a uniform prior."""
        loglik = self._loglik(_GRID)
        cdf = np.append(0.0, np.cumsum(np.exp(loglik - loglik.max())))
        return np.interp(p * cdf[-1], cdf, np.linspace(0, 1, cdf.size))
