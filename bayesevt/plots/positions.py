"""Plotting positions: how rare each extreme is, by the record alone. Minima are negated."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayesevt import checks
from bayesevt.core.special import Array
from bayesevt.records.extremes import Extremes

#: The a of (i - a)/(n + 1 - 2a), the chance of exceeding the i-th largest of n.
FORMULAS = {"weibull": 0.0, "median": 0.3175, "cunnane": 0.4, "gringorten": 0.44, "hazen": 0.5}
_MOST_SHOWN = 2000


def thinned(size: int) -> NDArray[np.intp]:
    """The ranks to draw: all, or of very many, both ends and an even spread of the rest."""
    if size <= _MOST_SHOWN:
        return np.arange(size)
    ends = np.geomspace(1, size, _MOST_SHOWN // 2).astype(int) - 1
    return np.unique([*range(200), *ends, *(size - 1 - ends[::4]), *range(0, size, size // 500)])


def full_block(data: Extremes) -> float:
    """The weight in the likelihood of a block that was observed throughout."""
    scaled = data.kind == "r-largest"  # its parameters are a year's, whatever the block
    return float(data.coverage.max()) if scaled and data.coverage is not None else 1.0


@dataclass(frozen=True)
class Positions:
    """Extremes from the largest down, each with the chance that another like it is larger."""

    values: Array
    chance: Array
    #: For each, how many whole blocks or peaks are known to have been no larger.
    at_risk: Array

    @classmethod
    def ranked(cls, values: Array, formula: str = "weibull", coverage: Array | None = None) -> Self:
        """A partly observed block's maximum is too low. So each step from one value to the next,
        in the expected count of points, is divided by the mean coverage of the blocks below it."""
        a = FORMULAS[checks.choice(formula, "positions=", FORMULAS)]
        order, ranks = np.argsort(-values, kind="stable"), np.arange(1, values.size + 1)
        chance, at_risk = (ranks - a) / (values.size + 1 - 2 * a), ranks[::-1].astype(float)
        if coverage is not None and (coverage != 1).any():
            watched = np.cumsum(coverage[order][::-1])[::-1]
            steps = np.diff(-np.log1p(-chance), prepend=0.0)
            chance, at_risk = -np.expm1(-np.cumsum(steps * at_risk / watched)), watched
        return cls(values[order], chance, at_risk)

    @classmethod
    def of(cls, data: Extremes, formula: str = "weibull", rank: int = 1) -> Self:
        """Of the peaks, or of each block's value of this rank. Censored ones count, unseen."""
        if data.threshold is not None:
            return cls.ranked(data.values, formula)
        values = data.values[:, rank - 1]
        coverage = None if rank > 1 or data.coverage is None else data.coverage / full_block(data)
        found = cls.ranked(values[~np.isnan(values)], formula, coverage)
        return found if data.censor is None else found[found.values > data.censor]

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        return type(self)(self.values[rows], self.chance[rows], self.at_risk[rows])

    def rates(self, data: Extremes) -> Array:
        """The events a year above each value."""
        if data.count is not None:
            return self.chance * data.count.rate * data.scaling
        return -np.log1p(-self.chance) * data.scaling / full_block(data)

    def limits(self, prob: float, rows: NDArray[np.intp]) -> Array:
        """The range of each value's true chance: Beta(i, n + 1 - i) in a plain sample.

        One minus the chance is a product of independent Beta(at_risk, 1), matched by its moments.
        """
        from scipy.special import betaincinv

        log_mean = -np.cumsum(np.log1p(1 / self.at_risk))[rows]
        spread = np.expm1(np.cumsum(np.log1p(1 / (self.at_risk * (self.at_risk + 2)))))[rows]
        size = np.expm1(-log_mean) / spread - 1
        ends = 0.5 + np.array([[-0.5], [0.5]]) * checks.number(prob, "prob=", 0, 1)
        return betaincinv(-np.expm1(log_mean) * size, np.exp(log_mean) * size, ends)
