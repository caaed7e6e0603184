"""The fitted distribution that the extremes of a figure are set against."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.families import Family, GenExtreme
from bayesevt.model.risk import UNLIMITED, Range
from bayesevt.numerics.special import Array
from bayesevt.plots.view import View
from bayesevt.results.wording import full_block


@dataclass(frozen=True)
class OrderStatistic:
    """The distribution of a whole block's value of some rank, or of one peak. A row is a draw."""

    #: Of the block's maximum; for peaks, of a span that holds one on average.
    maximum: Family
    #: None for peaks.
    rank: int | None
    threshold: float = -np.inf
    range: Range = UNLIMITED

    @classmethod
    def of(cls, view: View, rank: int = 1) -> Self:
        """With covariates it is that of the residuals, which is the same in every family."""
        data = view.data
        ranks = 1 if data.count else data.values.shape[1]
        if checks.whole(rank, "rank=") > ranks:
            raise EVTError(f"rank= is {rank}, and this fit has no rank beyond {ranks}.")
        if view.shows_residuals:
            gumbel = GenExtreme(np.zeros((1, 1)), 1.0, 0.0)
            return cls(gumbel, None, 0.0) if data.count else cls(gumbel, int(rank))
        fitted, limits = view.fitted.at_data(view.some_draws()), view.periods.range
        if data.threshold is not None:
            return cls(fitted.over(1 / fitted.rate(data.threshold)), None, data.threshold, limits)
        usual = full_block(data) if rank == 1 or data.coverage is None else data.coverage.mean()
        return cls(fitted.over(usual), int(rank), range=limits)

    def sf(self, y: Array) -> Array:
        from scipy.special import gammainc

        rate = self.maximum.rate(y)
        return np.minimum(rate, 1.0) if self.rank is None else gammainc(self.rank, rate)

    def isf(self, chance: Array) -> Array:
        from scipy.special import gammaincinv

        rate = chance if self.rank is None else gammaincinv(self.rank, chance)
        return self.range.clip(self.maximum.level(rate))

    def pdf(self, y: Array) -> Array:
        from scipy.special import gammaln, xlogy

        log = self.maximum.log_intensity(y)
        if self.rank is not None:
            rate = self.maximum.rate(y)
            with np.errstate(invalid="ignore"):
                log = log - rate + xlogy(self.rank - 1, rate) - gammaln(self.rank)
        return np.where(np.isnan(log) | (y < self.threshold), 0.0, np.exp(log))
