"""Estimators of the extremal index, from the steps between successive exceedances.

The extremal index is one over the mean size of a cluster of exceedances. A high season packs
exceedances together too, so gaps are measured in the time in which their rate is constant. Where it
is constant already, each estimator is the published one.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesevt.numerics.special import Array, normal_bound

_GRID = (np.arange(20_000) + 0.5) / 20_000


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Gaps:
    """The `rows` of the exceedances among the observed steps, and each step's `chance` of one."""

    rows: NDArray[np.intp]
    chance: Array

    @cached_property
    def steps(self) -> NDArray[np.intp]:
        return np.diff(self.rows)

    @cached_property
    def _elapsed(self) -> Array:
        return np.cumsum(self.chance)

    def _past(self, k: int, running: Array) -> Array:
        """What a running total gains in each gap, after its first k steps."""
        return running[self.rows[1:]] - running[np.minimum(self.rows[:-1] + k, self.rows[1:])]

    def lengths(self, k: int) -> Array:
        """Each gap less its first k steps, as the exceedances that are expected in that time."""
        return self._past(k, self._elapsed)

    def squares(self, k: int) -> Array:
        """The square of `lengths`, less each step's product with itself."""
        return self.lengths(k) ** 2 - self._past(k, np.cumsum(self.chance**2))

    def sizes(self, run: int) -> NDArray[np.intp]:
        """The exceedances in each cluster."""
        return np.diff(np.flatnonzero(self.steps > run), prepend=-1, append=self.steps.size)

    def crowded(self, k: int, theta: float) -> float:
        """How many more clusters start within k steps of the last than would at a constant rate."""
        if self.chance.min() == self.chance.max():
            return 0.0
        hazard = np.cumsum(-np.log1p(-self.chance))
        starts = self.rows[:-1]
        near = hazard[np.minimum(starts + k, hazard.size - 1)] - hazard[starts]
        even = (1 - self.chance.mean()) ** (k * theta)
        return theta * float(np.sum(even - np.exp(-theta * near)))


def intervals(gaps: Gaps, prob: float = 0.95) -> Interval:
    """Ferro and Segers's (2003) moment estimator, with a delta-method interval on the log scale."""
    if gaps.steps.max() > 2:
        first, second = gaps.lengths(1), gaps.squares(1)
    else:
        first, second = gaps.lengths(0), gaps.lengths(0) ** 2
    if not second.mean() > 0:  # all the longer gaps lie where no exceedance is expected
        return Interval(1.0, 0.0, 1.0)
    theta = 2 * first.mean() ** 2 / second.mean()
    error = np.std(2 * first / first.mean() - second / second.mean()) / math.sqrt(first.size)
    z = normal_bound(prob)
    return Interval(*np.minimum(theta * np.exp([0, -z * error, z * error]), 1.0))


def runs(gaps: Gaps, run: int, prob: float = 0.95) -> Interval:
    """Clusters over exceedances, with Jeffreys' interval for that share."""
    from scipy.special import betaincinv

    clusters, n = 1 + KGaps.of(gaps, run).between, gaps.rows.size
    lower, upper = betaincinv(clusters + 0.5, n - clusters + 0.5, [0.5 - prob / 2, 0.5 + prob / 2])
    return Interval(clusters / n, lower, max(upper, clusters / n))


def suggested_run(gaps: Gaps) -> int:
    """The run length that leaves as many clusters as the intervals estimator expects."""
    clusters = math.floor(intervals(gaps).estimate * gaps.rows.size) + 1
    return 1 if clusters > gaps.steps.size else int(np.sort(gaps.steps)[-clusters])


@dataclass(frozen=True)
class KGaps:
    """Suveges and Davison's (2010) likelihood for the gaps, each less K steps.

    It is (1 - theta)^within * theta^(2*between) * exp(-theta*exposure).
    """

    within: float
    between: float
    exposure: float
    #: The variance of the clusters' sizes over their mean. Only sampling needs it.
    unevenness: float = field(default=0.0, compare=False)

    @classmethod
    def of(cls, gaps: Gaps, k: int) -> "KGaps":
        """Short gaps that only a high season accounts for count as lying between clusters."""
        sizes, exposure = gaps.sizes(k), float(gaps.lengths(k).sum())
        within, between = gaps.rows.size - sizes.size, sizes.size - 1
        unevenness = float(sizes.var() / sizes.mean())
        found = cls(within, between, exposure, unevenness)
        for _ in range(8 if within and between else 0):  # to the fixed point in theta
            moved = min(max(gaps.crowded(k, found.mle), 0), within)
            left = unevenness * (1 - moved / within)
            found = cls(within - moved, between + moved, exposure + moved / found.mle, left)
        return found

    @property
    def weight(self) -> float:
        """What one exceedance is worth: one over the mean size of the cluster that it lies in."""
        return 1 / (1 / self.mle + self.unevenness)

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
